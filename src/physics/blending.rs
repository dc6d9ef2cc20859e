//! How the weight and the viscosity pass from one fluid to the other.
//!
//! In the paper both are linear in φ. The interface is then too stiff in shear, by a layer whose thickness goes with ε, and
//! the buoyancy of a bubble is spread over its tail. So they are linear in a *blend* instead, which is up to three times as
//! steep as the profile:
//!
//! ```text
//! φ + θ (H - φ),    H = φ³/(φ³ + (1 - φ)³)
//! ```
//!
//! The inertia stays linear in φ, as the masses are. Where one fluid is far heavier, its tail would then have mass but no
//! weight, and a drop would not fall freely. Where one is far more viscous, surface tension would push a tail that no viscosity
//! holds. So θ fades from one to zero as either ratio passes 50: water under air has linear properties.

use super::parameters::Parameters;
use crate::real::Real;

/// The ratio of two densities or viscosities at which θ is about a half. With θ = 1, the error of first order in the frequency
/// of a gravity wave vanishes at a density ratio of 10, and with θ = ½ at 100.
const FADING_RATIO: f64 = 50.0;

/// μ, the viscosity of the mixture.
#[inline(always)]
pub fn viscosity<R: Real>(parameters: &Parameters<R>, clamped_phi: R) -> R {
    let [one, two] = &parameters.fluids;
    let steepness = steepness_of_weight(parameters) * likeness(one.viscosity, two.viscosity);
    parameters.mixture(steepening(clamped_phi).mul_add(steepness, clamped_phi)).viscosity
}

/// What gravity pulls on beyond the density: `(ρ₁⁰ - ρ₂⁰) θ (H - φ)`.
#[inline(always)]
pub fn added_weight<R: Real>(parameters: &Parameters<R>, clamped_phi: R) -> R {
    let [one, two] = &parameters.fluids;
    steepening(clamped_phi) * ((one.density - two.density) * steepness_of_weight(parameters))
}

/// θ for the weight, which only the densities limit.
#[inline(always)]
fn steepness_of_weight<R: Real>(parameters: &Parameters<R>) -> R {
    parameters.steepens_blend * likeness(parameters.fluids[0].density, parameters.fluids[1].density)
}

/// `H - φ`.
#[inline(always)]
fn steepening<R: Real>(phi: R) -> R {
    phi.square() * phi / ((phi.square() - phi) * 3.0 + 1.0) - phi
}

/// A smooth function of two values that is one if they are equal, and falls with the square of their ratio beyond [`FADING_RATIO`].
#[inline(always)]
fn likeness<R: Real>(one: R, two: R) -> R {
    let alike = (one * two).square();
    let sum = alike + ((one - two).square() * FADING_RATIO.recip()).square();
    alike / (-sum).if_negative(sum, sum.constant(1.0))
}
