//! The hyperbolic terms: advection and pressure.
//!
//! `u·∇φ` is taken as `∇·(uφ) - φ ∇·u`, with the same discrete divergence as in all other
//! equations. That keeps interface equilibrium on any mesh, and keeps φ in step with the partial
//! densities where they are not resolved. `u·∇ψ` is taken point by point, like the surface force
//! that it trades energy with; in flux form, grid-scale capillary waves grow. So ψ's only flux is
//! the damping of its jumps.

use super::fields::{Fields, MAX_FIELDS, add_force, component, conserved, primitive};
use super::parameters::Parameters;
use super::point::Local;
use super::variables::Primitive;
use crate::real::{Real, Vector};

/// The fraction of the sound speed that rounds off the kinks of the largest wave speed.
const ROUNDING: f64 = 0.01;

/// `q u·s` through a surface element `s`, plus the force `P s` and its work. `state` is `q`.
#[inline(always)]
pub fn flux<R: Real, const D: usize>(
    primitive: &Primitive<R, D>,
    state: &Fields<R>,
    direction: Vector<R, D>,
) -> Fields<R> {
    let volume = primitive.velocity.dot(direction);
    let mut flux = [volume.zero(); MAX_FIELDS];
    for field in 0..conserved::count(D) {
        flux[field] = state[field] * volume;
    }
    flux[conserved::PSI] = volume.zero();
    flux[component::velocity(D)] = volume;
    add_force(&mut flux, direction * primitive.pressure, primitive.velocity);
    flux
}

/// The Lax-Friedrichs flux, `½ (F⁻ + F⁺)·m + ½ λ (q⁻ - q⁺)`, from inside (⁻) to outside (⁺) along the
/// unit normal `m`.
///
/// With `{}` for the mean of both sides, `λ = {c} + s` and `s² = {(u·m)²} + (0.01 {c})² + (½ (c⁻ - c⁺))²`.
/// This λ is smooth, near `|u·m| + c` where both sides agree, and near the larger `c` where they rest.
///
/// Interface equilibrium needs one speed for all fields but ψ, whose jump is damped at `s` instead:
/// damping it at the speed of sound doubles its error.
#[inline(always)]
pub fn lax_friedrichs<R: Real, const D: usize>(
    parameters: &Parameters<R>,
    inside: &Primitive<R, D>,
    outside: &Primitive<R, D>,
    normal: Vector<R, D>,
) -> Fields<R> {
    let states = [inside.to_conserved(parameters), outside.to_conserved(parameters)];
    let fluxes = [flux(inside, &states[0], normal), flux(outside, &states[1], normal)];
    let normal_speeds = [fluxes[0][component::velocity(D)], fluxes[1][component::velocity(D)]];
    let sound = inside.sound_speed.mean(outside.sound_speed);
    let flow_squared = normal_speeds[0].square().mean(normal_speeds[1].square()) + (sound * ROUNDING).square();
    let contrast = (inside.sound_speed - outside.sound_speed) * 0.5;
    let beyond_sound = contrast.mul_add(contrast, flow_squared).sqrt();
    let speed = sound + beyond_sound;
    let mut common = fluxes[0];
    for field in 0..conserved::count(D) {
        common[field] = speed.mul_add(states[0][field] - states[1][field], fluxes[0][field] + fluxes[1][field]) * 0.5;
    }
    common[conserved::PSI] = beyond_sound * (inside.psi - outside.psi) * 0.5;
    common[component::velocity(D)] = normal_speeds[0].mean(normal_speeds[1]);
    common
}

/// Adds the terms that are no divergence: `φ ∇·u` to the rate of φ, and `-u·∇ψ` to that of ψ.
#[inline(always)]
pub fn add_source<R: Real, const D: usize>(point: &impl Local<R, D>, divergence: &Fields<R>, rates: &mut Fields<R>) {
    rates[conserved::PHI] =
        point.value(primitive::PHI).mul_add(divergence[component::velocity(D)], rates[conserved::PHI]);
    rates[conserved::PSI] = rates[conserved::PSI] - point.velocity().dot(point.gradient(primitive::PSI));
}
