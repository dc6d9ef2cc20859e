//! The hyperbolic fluxes.
//!
//! `u·∇φ` is taken as `∇·(uφ) - φ ∇·u`, with the same discrete divergence as in all other
//! equations. That keeps interface equilibrium on any mesh, and keeps φ in step with the partial
//! densities where they are not resolved. `u·∇ψ` is taken point by point, like the surface force
//! that it trades energy with; in flux form, grid-scale capillary waves grow. So ψ's only flux is
//! the damping of its jumps.

use super::fluid::{Parameters, Primitive};
use super::{Fields, MAX_FIELDS, primitive};
use crate::real::{Real, Vector};

/// The part of the sound speed that rounds off the kinks of the largest wave speed.
const ROUNDING: f64 = 0.01;

/// The channel that holds `u`.
pub const fn dilatation(d: usize) -> usize {
    5 + d
}

/// Advection of the state, and the force and work of the pressure.
#[inline(always)]
pub fn flux<R: Real, const D: usize>(
    primitive: &Primitive<R, D>,
    state: &Fields<R>,
    direction: Vector<R, D>,
) -> Fields<R> {
    let volume = primitive.velocity.dot(direction);
    let mut flux = [volume.zero(); MAX_FIELDS];
    for field in 0..dilatation(D) {
        flux[field] = state[field] * volume;
    }
    (flux[primitive::PSI], flux[dilatation(D)]) = (volume.zero(), volume);
    add_force(&mut flux, direction * primitive.pressure, primitive.velocity);
    flux
}

/// Adds a force that passes through a surface, and its work.
#[inline(always)]
pub fn add_force<R: Real, const D: usize>(flux: &mut Fields<R>, force: Vector<R, D>, velocity: Vector<R, D>) {
    for axis in 0..D {
        flux[primitive::VELOCITY + axis] = flux[primitive::VELOCITY + axis] + force[axis];
    }
    flux[primitive::pressure(D)] = flux[primitive::pressure(D)] + force.dot(velocity);
}

/// The Lax-Friedrichs flux. Interface equilibrium needs one speed for all fields but ψ, which is
/// upwinded instead: damping it at the speed of sound doubles its error.
#[inline(always)]
pub fn lax_friedrichs<R: Real, const D: usize>(
    parameters: &Parameters<R>,
    inside: &Primitive<R, D>,
    outside: &Primitive<R, D>,
    normal: Vector<R, D>,
) -> Fields<R> {
    let states = [inside.state(parameters), outside.state(parameters)];
    let fluxes = [flux(inside, &states[0], normal), flux(outside, &states[1], normal)];
    // |u·m| + c where both sides agree, and the larger c where they are at rest.
    let sound = inside.sound_speed.mean(outside.sound_speed);
    let advection =
        fluxes[0][dilatation(D)].square().mean(fluxes[1][dilatation(D)].square()) + (sound * ROUNDING).square();
    let contrast = (inside.sound_speed - outside.sound_speed) * 0.5;
    let slow = contrast.mul_add(contrast, advection).sqrt();
    let speed = sound + slow;
    let mut common = fluxes[0];
    for field in 0..dilatation(D) {
        common[field] = speed.mul_add(states[0][field] - states[1][field], fluxes[0][field] + fluxes[1][field]) * 0.5;
    }
    common[primitive::PSI] = slow * (inside.psi - outside.psi) * 0.5;
    common[dilatation(D)] = fluxes[0][dilatation(D)].mean(fluxes[1][dilatation(D)]);
    common
}
