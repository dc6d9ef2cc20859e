//! Kapila's compaction term: in a mixture, the softer fluid takes more than its part of a change of volume.
//!
//! With the bulk moduli `Kₖ = γₖ (P + p∞ₖ)`, both fluids keep one pressure if
//!
//! ```text
//! ∂φ/∂t + ∇·(φu) = s ∇·u,    s = φ K₂/(φ K₂ + (1 - φ) K₁)
//! ```
//!
//! (Kapila, Menikoff, Bdzil, Son and Stewart 2001). The mixture then has Wood's modulus, `1/K = φ/K₁ + (1 - φ)/K₂`. The
//! paper's equation has `s = φ`. With that, a trace of water makes air nearly as stiff as water, so the air within 10ε of an
//! interface cannot be compressed.

use super::interface::clamp;
use super::parameters::Parameters;
use crate::real::Real;

/// The least modulus, as a fraction of the sum of both. A gas under tension has none, and would take any change of volume at
/// any φ. Water vapour at room temperature is ten times stiffer than this.
const SOFTEST: f64 = 1e-7;

/// The share `s` of `∇·u` that goes to fluid 1. Without [compaction](Parameters::compaction) it is the clamped φ.
///
/// The `strain` is the change of volume that one step of explicit sound could make. At a shock, the soft fluid would have
/// to give up more volume than it has. So `s - φ` is divided by `√(1 + x²)`, where x is the relative change of the
/// rarer fluid's volume by that strain.
#[inline(always)]
pub fn share<R: Real>(parameters: &Parameters<R>, phi: R, pressure: R, strain: impl FnOnce() -> R) -> R {
    if parameters.compaction.is_nowhere_positive() {
        return clamp(phi);
    }
    // Each modulus is taken times `A₁A₂`, with `A = 1/(γ - 1)`, which saves two divisions.
    let [one, two] = &parameters.fluids;
    let moduli = [one.enthalpy(pressure) * two.energy_per_pressure, two.enthalpy(pressure) * one.energy_per_pressure];
    let sum = moduli[0].max(-moduli[0]) + moduli[1].max(-moduli[1]);
    let least = sum.mul_add(sum.constant(SOFTEST), one.density * parameters.creeping_speed.square() * SOFTEST);
    let [one, two] = [moduli[0].max(least), moduli[1].max(least)];

    // An overshoot of φ must not count as a negative volume of the soft fluid, which would outweigh all of the stiff one.
    let bounded = phi.max(phi.zero()).min(phi.constant(1.0));
    let contrast = two - one;
    let weight = (bounded.mul_add(contrast, one).square() + (contrast * strain()).square()).sqrt();
    (parameters.compaction * contrast / weight).mul_add(bounded - bounded.square(), clamp(phi))
}
