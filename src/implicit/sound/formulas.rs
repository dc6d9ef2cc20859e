//! The formulas of a stage at one node, for any scalar type. [`nodal`](super::nodal) evaluates them, and
//! [`tapes`](super::tapes) differentiates them.

use crate::physics::{Equations, Fields, Flow, Parameters, Primitive, conserved, regularisation, sound};
use crate::real::{Real, Vector};

/// The primitive variables of the `known` state after its φ has changed by `spread`, and that state's own pressure.
#[inline(always)]
pub fn after_spreading<R: Real, const D: usize>(
    parameters: &Parameters<R>,
    mut known: Fields<R>,
    spread: R,
) -> (Fields<R>, R) {
    let Primitive { velocity, pressure, .. } = Primitive::<_, D>::from_conserved(parameters, &known);
    regularisation::add_exchange(parameters, velocity, pressure, spread, &mut known);
    (<Flow as Equations<D>>::to_primitive(parameters, known), pressure)
}

/// `β = 1/(ρc²)`: the volume that a fluid with this φ and this pressure yields to a unit of pressure.
#[inline(always)]
pub fn compliance<R: Real>(parameters: &Parameters<R>, known_phi: R, phi: R, pressure: R) -> R {
    parameters.mixture(known_phi).energy_per_pressure / sound::stiffness(parameters, phi, pressure)
}

/// The residuals `ρ (u' - u)` and `β (P' - P)` of the `iterate`, where u' and P' are those of `known + weight rate`.
#[inline(always)]
pub fn residuals<R: Real, const D: usize>(
    parameters: &Parameters<R>,
    known: &Fields<R>,
    mut rate: Fields<R>,
    iterate: &Primitive<R, D>,
) -> (Vector<R, D>, R) {
    for field in 0..conserved::count(D) {
        rate[field] = rate[field].mul_add(parameters.stage_weight, known[field]);
    }
    let implied = Primitive::<_, D>::from_conserved(parameters, &rate);
    let compliance = compliance(parameters, known[conserved::PHI], iterate.phi, iterate.pressure);
    ((implied.velocity - iterate.velocity) * implied.density(), compliance * (implied.pressure - iterate.pressure))
}

/// The rate that takes the `known` state to that of the `iterate` within the stage's weight.
#[inline(always)]
pub fn rate_of_stage<R: Real, const D: usize>(
    parameters: &Parameters<R>,
    known: &Fields<R>,
    iterate: Primitive<R, D>,
) -> Fields<R> {
    let mut rate = iterate.to_conserved(parameters);
    for field in 0..conserved::count(D) {
        rate[field] = (rate[field] - known[field]) * parameters.stage_weight.recip();
    }
    rate
}
