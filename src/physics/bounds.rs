//! The bounds that a state should keep, each as a *room*: a number that is positive within the bound.
//!
//! The rooms are concave in the conserved variables, so a mean of states has at least the mean of their rooms.

use super::fields::{Fields, conserved, vector_at};
use super::parameters::Parameters;
use crate::real::Real;

/// The overshoot of φ at which limiting sets in, as a multiple of the lighter density over the heavier. With half as
/// much again, which is the bound, the density is still 0.6 of the lighter fluid's.
const OVERSHOOT: f64 = 0.25;
/// The most that this overshoot can be. It holds for like densities, and in a prescribed flow.
const MAX_OVERSHOOT: f64 = 8e-4;

/// The density at which limiting sets in, as a fraction of the lighter fluid's.
const LEAST_DENSITY: f64 = 0.5;
/// The `ρe - p∞` at which limiting sets in, in units of the lighter fluid's density times the square of the creeping
/// speed. That is a sound speed of about a quarter of the case's speed.
const LEAST_ENERGY: f64 = 1e5;
/// Neither onset is above this fraction of the element's own mean, so that a gas may expand freely.
const SHARE_OF_MEAN: f64 = 0.25;

/// A number for each bound: φ from below and from above, the density, and the sound speed.
pub type Rooms<R> = [R; 4];

/// `φ`, `1 - φ`, `ρ`, and `ρe - p∞ = ρc²/(γ (γ - 1))`. For `D = 0` the state has only φ and ψ, and only the first two count.
#[inline(always)]
pub fn rooms<R: Real, const D: usize>(parameters: &Parameters<R>, state: &Fields<R>) -> Rooms<R> {
    let phi = state[conserved::PHI];
    if D == 0 {
        return [phi, -phi + 1.0, phi, phi];
    }
    let density = state[conserved::masses(D)] + state[conserved::masses(D) + 1];
    let mixture = parameters.mixture(phi);
    let factor = mixture.energy_per_pressure + 1.0;
    let momentum = vector_at::<R, D>(state, conserved::MOMENTUM);
    let [light, _] = parameters.light_and_heavy();
    // The floor keeps the kinetic energy finite and positive at a node whose density is not.
    let inertia = density.max(light * 1e-6) * 2.0;
    let held = momentum.norm_squared().mul_add(factor, mixture.energy_offset * inertia) / (inertia * factor);
    // The pressure of incompressible fluids has no bound, so they get a room that is the same everywhere.
    let is_free = -parameters.fluids[0].rigidity * parameters.fluids[1].rigidity;
    let energy = is_free.if_negative(parameters.enthalpy(phi, phi), state[conserved::energy(D)] - held);
    [phi, -phi + 1.0, density, energy]
}

/// The overshoot of φ at which limiting sets in.
#[inline(always)]
pub fn overshoot<R: Real>(parameters: &Parameters<R>) -> R {
    let [light, heavy] = parameters.light_and_heavy();
    let most = light.constant(MAX_OVERSHOOT);
    (-light).if_negative((light / heavy * OVERSHOOT).min(most), most)
}

/// The rooms above which nothing is limited.
#[inline(always)]
pub fn floors<R: Real>(parameters: &Parameters<R>) -> Rooms<R> {
    let [light, _] = parameters.light_and_heavy();
    let overshoot = overshoot(parameters);
    [-overshoot, -overshoot, light * LEAST_DENSITY, light * parameters.creeping_speed.square() * LEAST_ENERGY]
}

/// For each room of an element with these `means`: where limiting sets in, and how far below that the bound lies.
#[inline(always)]
pub fn onsets_and_gaps<R: Real>(floors: Rooms<R>, means: Rooms<R>) -> [Rooms<R>; 2] {
    let [mut onsets, mut gaps] = [floors; 2];
    for room in 0..2 {
        gaps[room] = floors[room] * -0.5;
        // Where the mean itself is out of bounds, the onset stays below it.
        let excess = (means[room] * floors[room].recip()).max(means[room].zero());
        onsets[room] = floors[room] * (excess.square().square() * 2.0 + 1.0).sqrt().sqrt();
    }
    for room in 2..4 {
        let share = means[room].max(-means[room]) * SHARE_OF_MEAN;
        onsets[room] = floors[room] * share / (floors[room] + share);
        gaps[room] = onsets[room] * 0.5;
    }
    [onsets, gaps]
}
