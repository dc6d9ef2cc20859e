//! The regularisation, which keeps the interface at its thickness ε: `∂φ/∂t + … = ∇·a`.

use super::fields::{Fields, add_force, component, conserved, primitive};
use super::parameters::Parameters;
use super::point::Local;
use crate::real::{Real, Vector};

/// `a = Γ (ε ∇φ - φ (1 - φ) n)`: diffusion against sharpening. It vanishes on the equilibrium profile.
#[inline(always)]
pub fn vector<R: Real, const D: usize>(
    parameters: &Parameters<R>,
    point: &impl Local<R, D>,
    clamped_phi: R,
    normal: Vector<R, D>,
) -> Vector<R, D> {
    let diffusion = point.gradient(primitive::PHI) * parameters.thickness;
    diffusion.moved(normal, clamped_phi * (clamped_phi - 1.0)) * parameters.regularisation_speed
}

/// Adds to `flux` a `volume` of fluid 1 that trades places with fluid 2, with the mass, momentum and
/// energy that it carries. One discrete flux in every equation keeps a uniform velocity and pressure
/// uniform.
#[inline(always)]
pub fn add_exchange<R: Real, const D: usize>(
    parameters: &Parameters<R>,
    velocity: Vector<R, D>,
    pressure: R,
    volume: R,
    flux: &mut Fields<R>,
) {
    let [one, two] = &parameters.fluids;
    let density = one.density - two.density;
    let energy = one.enthalpy(pressure) - two.enthalpy(pressure) + density * velocity.norm_squared() * 0.5;
    let carried =
        [(conserved::masses(D), one.density), (conserved::masses(D) + 1, -two.density), (conserved::energy(D), energy)];
    flux[conserved::PHI] = flux[conserved::PHI] + volume;
    for (field, amount) in carried {
        flux[field] = amount.mul_add(volume, flux[field]);
    }
    for axis in 0..D {
        flux[conserved::MOMENTUM + axis] = (density * velocity[axis]).mul_add(volume, flux[conserved::MOMENTUM + axis]);
    }
}

/// Adds what that exchange lacks in a fluid that is compressed by `χ = ρ/ρ⁰(φ)`: the masses `±(χ - 1) ρₖ⁰` in each unit of
/// `volume`, with their momentum and kinetic energy. At ρ⁰ alone it would take more mass from an expanded liquid than is there.
#[inline(always)]
pub fn add_compressed_mass<R: Real, const D: usize>(
    parameters: &Parameters<R>,
    point: &impl Local<R, D>,
    clamped_phi: R,
    volume: R,
    flux: &mut Fields<R>,
) {
    let [one, two] = &parameters.fluids;
    let density = point.value(primitive::masses(D)) + point.value(primitive::masses(D) + 1);
    let excess = (density.max(density.zero()) / parameters.mixture(clamped_phi).density - 1.0) * volume;
    flux[conserved::masses(D)] = one.density.mul_add(excess, flux[conserved::masses(D)]);
    flux[conserved::masses(D) + 1] = flux[conserved::masses(D) + 1] - two.density * excess;
    let velocity = point.velocity();
    add_force(flux, velocity * ((one.density - two.density) * excess), velocity * excess.constant(0.5));
}

/// Sets the flux component `Γε ∇φ`, through a surface element.
#[inline(always)]
pub fn set_spreading_flux<R: Real, const D: usize>(
    parameters: &Parameters<R>,
    point: &impl Local<R, D>,
    direction: Vector<R, D>,
    flux: &mut Fields<R>,
) {
    flux[component::spreading(D)] = diffusivity(parameters) * point.gradient(primitive::PHI).dot(direction);
}

/// Γε, the diffusivity of φ.
#[inline(always)]
pub fn diffusivity<R: Real>(parameters: &Parameters<R>) -> R {
    parameters.regularisation_speed * parameters.thickness
}
