//! The stiffened-gas equation of state.

use crate::real::Real;

/// A stiffened gas, or a mixture of two. Its internal energy per volume is
/// `ρe = energy_per_pressure · P + energy_offset`.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Fluid<R> {
    /// ρ⁰, the density that the regularisation flux carries.
    pub density: R,
    /// μ, the dynamic viscosity.
    pub viscosity: R,
    /// `1/(γ - 1)`.
    pub energy_per_pressure: R,
    /// `γ p∞/(γ - 1)`.
    pub energy_offset: R,
    /// One if the fluid is incompressible, and otherwise zero. Its equation of state is then a stand-in, through which
    /// the energy holds the pressure.
    pub rigidity: R,
}

/// The `energy_per_pressure` of fluids that are both incompressible. At this size, no heat or kinetic energy shows in the
/// pressure.
const STAND_IN: f64 = (1u64 << 40) as f64;

impl<R: Real> Fluid<R> {
    pub fn new(density: R, viscosity: R, gamma: R, p_inf: R) -> Self {
        let energy_per_pressure = (gamma - 1.0).recip();
        let energy_offset = gamma * p_inf * energy_per_pressure;
        Self { density, viscosity, energy_per_pressure, energy_offset, rigidity: density.constant(0.0) }
    }

    /// An incompressible fluid. It borrows the equation of state of the `other` fluid, if that is compressible.
    pub fn incompressible(density: R, viscosity: R, other: Option<Self>) -> Self {
        Self {
            density,
            viscosity,
            energy_per_pressure: other.map_or(density.constant(STAND_IN), |other| other.energy_per_pressure),
            energy_offset: other.map_or(density.constant(0.0), |other| other.energy_offset),
            rigidity: density.constant(1.0),
        }
    }

    #[inline(always)]
    pub fn p_inf(&self) -> R {
        self.energy_offset / (self.energy_per_pressure + 1.0)
    }

    /// The enthalpy per volume, `ρe + P`.
    #[inline(always)]
    pub fn enthalpy(&self, pressure: R) -> R {
        (self.energy_per_pressure + 1.0).mul_add(pressure, self.energy_offset)
    }

    /// `ρc² = γ (P + p∞)`.
    #[inline(always)]
    pub fn bulk_modulus(&self, pressure: R) -> R {
        self.enthalpy(pressure) / self.energy_per_pressure
    }
}
