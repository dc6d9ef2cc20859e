//! The parameters of the model, and the stiffened-gas mixture.

use super::interface::clamp;
use super::point::Local;
use super::{Fields, MAX_FIELDS, primitive, put_vector, vector_at};
use crate::real::{Real, Vector};

/// A stiffened gas. Its internal energy per volume is `compliance * P + energy_offset`.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Fluid<R> {
    /// ρ⁰, the density that the regularisation flux carries.
    pub density: R,
    pub viscosity: R,
    /// `1/(γ - 1)`.
    pub energy_per_pressure: R,
    /// `γ p∞/(γ - 1)`.
    pub energy_offset: R,
}

impl<R: Real> Fluid<R> {
    pub fn new(density: R, viscosity: R, gamma: R, p_inf: R) -> Self {
        let compliance = (gamma - 1.0).recip();
        Self { density, viscosity, energy_per_pressure: compliance, energy_offset: gamma * p_inf * compliance }
    }

    pub fn p_inf(&self) -> R {
        self.energy_offset / (self.energy_per_pressure + 1.0)
    }

    /// ρH, per volume.
    #[inline(always)]
    pub fn enthalpy(&self, pressure: R) -> R {
        (self.energy_per_pressure + 1.0).mul_add(pressure, self.energy_offset)
    }

    /// ρc².
    #[inline(always)]
    pub fn bulk_modulus(&self, pressure: R) -> R {
        self.enthalpy(pressure) / self.energy_per_pressure
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Parameters<R> {
    pub fluids: [Fluid<R>; 2],
    pub surface_tension: R,
    pub gravity: [R; 3],
    /// Γ.
    pub regularisation_speed: R,
    /// ε.
    pub thickness: R,
    /// dx, the mean distance between solution points.
    pub spacing: R,
    /// A speed that is small for the case, which rounds off the kink of `|u|`.
    pub creeping_speed: R,
    /// One if the surface force has the curvature of the interface, and zero if that of the local level.
    pub correction: R,
}

impl<R: Copy> Parameters<R> {
    /// The numbers, by their positions.
    pub fn list(&self) -> [R; Parameters::<f64>::COUNT] {
        let mut list = [self.spacing; Parameters::<f64>::COUNT];
        let cells = std::cell::Cell::from_mut(&mut list[..]).as_slice_of_cells();
        self.map(|position, value| cells[position].set(value));
        list
    }

    /// Converts each number, given its position among them.
    #[inline(always)]
    pub fn map<T: Copy>(&self, convert: impl Fn(usize, R) -> T) -> Parameters<T> {
        Parameters {
            fluids: Vector::from_fn(
                #[inline(always)]
                |index| {
                    let fluid = &self.fluids[index];
                    Fluid {
                        density: convert(index, fluid.density),
                        viscosity: convert(2 + index, fluid.viscosity),
                        energy_per_pressure: convert(4 + index, fluid.energy_per_pressure),
                        energy_offset: convert(6 + index, fluid.energy_offset),
                    }
                },
            )
            .0,
            gravity: Vector::from_fn(
                #[inline(always)]
                |axis| convert(8 + axis, self.gravity[axis]),
            )
            .0,
            surface_tension: convert(11, self.surface_tension),
            regularisation_speed: convert(12, self.regularisation_speed),
            thickness: convert(13, self.thickness),
            spacing: convert(14, self.spacing),
            creeping_speed: convert(15, self.creeping_speed),
            correction: convert(16, self.correction),
        }
    }
}

impl Parameters<f64> {
    /// The numbers that it holds.
    pub const COUNT: usize = 17;

    /// The same parameters as the scalar type of `like`.
    #[inline(always)]
    pub fn lift<R: Real>(&self, like: R) -> Parameters<R> {
        self.map(
            #[inline(always)]
            |_, value| like.constant(value),
        )
    }
}

impl<R: Real> Parameters<R> {
    /// The mixture at a volume fraction, in which every property is linear.
    #[inline(always)]
    pub fn mixture(&self, phi: R) -> Fluid<R> {
        let [one, two] = &self.fluids;
        Fluid {
            density: phi.mul_add(one.density - two.density, two.density),
            viscosity: phi.mul_add(one.viscosity - two.viscosity, two.viscosity),
            energy_per_pressure: phi
                .mul_add(one.energy_per_pressure - two.energy_per_pressure, two.energy_per_pressure),
            energy_offset: phi.mul_add(one.energy_offset - two.energy_offset, two.energy_offset),
        }
    }
}

/// The primitive variables of two-phase flow.
#[derive(Clone, Copy, Debug)]
pub struct Primitive<R, const D: usize> {
    pub phi: R,
    pub psi: R,
    pub velocity: Vector<R, D>,
    pub pressure: R,
    /// ρ₁φ₁ and ρ₂φ₂.
    pub masses: [R; 2],
    pub sound_speed: R,
}

impl<R: Real, const D: usize> Primitive<R, D> {
    #[inline(always)]
    pub fn at(point: &impl Local<R, D>) -> Self {
        Self {
            phi: point.value(primitive::PHI),
            psi: point.value(primitive::PSI),
            velocity: point.velocity(),
            pressure: point.value(primitive::pressure(D)),
            masses: [point.value(primitive::masses(D)), point.value(primitive::masses(D) + 1)],
            sound_speed: point.value(primitive::sound_speed(D)),
        }
    }

    #[inline(always)]
    pub fn from_state(parameters: &Parameters<R>, state: &Fields<R>) -> Self {
        let phi = state[primitive::PHI];
        let masses = [state[primitive::masses(D)], state[primitive::masses(D) + 1]];
        let mixture = parameters.mixture(phi);
        let density = masses[0] + masses[1];
        // One division serves for all.
        let inverse = (density * mixture.energy_per_pressure).recip();
        let momentum = vector_at(state, primitive::VELOCITY);
        let velocity = momentum * (inverse * mixture.energy_per_pressure);
        let internal_energy = state[primitive::pressure(D)] - momentum.dot(velocity) * 0.5;
        let pressure = (internal_energy - mixture.energy_offset) * (inverse * density);
        let sound_speed = (parameters.mixture(clamp(phi)).enthalpy(pressure) * inverse).sqrt();
        Self { phi, psi: state[primitive::PSI], velocity, pressure, masses, sound_speed }
    }

    #[inline(always)]
    pub fn density(&self) -> R {
        self.masses[0] + self.masses[1]
    }

    #[inline(always)]
    pub fn values(&self) -> Fields<R> {
        let mut values = self.arrange(self.velocity, self.pressure);
        values[primitive::sound_speed(D)] = self.sound_speed;
        values
    }

    #[inline(always)]
    pub fn state(&self, parameters: &Parameters<R>) -> Fields<R> {
        let mixture = parameters.mixture(self.phi);
        let momentum = self.velocity * self.density();
        let internal_energy = mixture.energy_per_pressure.mul_add(self.pressure, mixture.energy_offset);
        self.arrange(momentum, internal_energy + momentum.dot(self.velocity) * 0.5)
    }

    #[inline(always)]
    fn arrange(&self, motion: Vector<R, D>, energy: R) -> Fields<R> {
        let mut fields = [self.phi.zero(); MAX_FIELDS];
        (fields[primitive::PHI], fields[primitive::PSI], fields[primitive::pressure(D)]) = (self.phi, self.psi, energy);
        [fields[primitive::masses(D)], fields[primitive::masses(D) + 1]] = self.masses;
        put_vector(&mut fields, primitive::VELOCITY, motion);
        fields
    }
}
