//! The regularisation, which keeps the interface at its thickness ε: `∂φ/∂t + … = ∇·a`.

use super::fields::{Fields, MAX_FIELDS, component, conserved, primitive};
use super::interface::clamp;
use super::parameters::Parameters;
use super::point::Local;
use super::variables::Primitive;
use crate::real::{Real, Vector};

/// An exchange of less than this share of Γ takes its fluids from both sides alike.
const NO_DONOR: f64 = 1e-10;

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

/// Adds what that exchange, at the velocity and pressure of a `point`, lacks in a strong compression.
///
/// Each fluid must carry the state of the place that it leaves, or it would take more mass from an expanded liquid, and more
/// energy from the cold side of a shock, than is there. The first of the `sides` lies behind a surface element, and the second before it.
#[inline(always)]
pub fn add_local_exchange<R: Real, const D: usize, const K: usize>(
    parameters: &Parameters<R>,
    point: &impl Local<R, D>,
    sides: &[Primitive<R, D>; 2],
    a: Vector<R, D>,
    directions: Vector<Vector<R, D>, K>,
    fluxes: &mut [Fields<R>; K],
) {
    let mut volumes = [a[0]; K];
    for k in 0..K {
        volumes[k] = -a.dot(directions[k]);
    }
    // This loop is too long to be unrolled. If it indexed `fluxes`, they would leave the registers in every flow.
    let mut lacks = [[a[0].zero(); MAX_FIELDS]; K];
    for k in 0..K {
        lacks[k] =
            lack_of_exchange(parameters, point.velocity(), point.value(primitive::pressure(D)), sides, volumes[k]);
    }
    for k in 0..K {
        for field in conserved::MOMENTUM..conserved::count(D) {
            fluxes[k][field] = fluxes[k][field] + lacks[k][field];
        }
    }
}

/// A positive `volume` takes fluid 1 from the first of the `sides`, and fluid 2 from the second. Fluid k has the density
/// `χρₖ⁰` there, where `χ = ρ/ρ⁰(φ)` is the compression of that side.
#[inline(always)]
fn lack_of_exchange<R: Real, const D: usize>(
    parameters: &Parameters<R>,
    velocity: Vector<R, D>,
    pressure: R,
    sides: &[Primitive<R, D>; 2],
    volume: R,
) -> Fields<R> {
    let mut flux = [volume.zero(); MAX_FIELDS];
    let compressions = [compression(parameters, &sides[0]), compression(parameters, &sides[1])];
    // On a plane of symmetry the volume is round-off. Both sides of a face must agree on its donor, or their derivatives
    // would not add up to that of one flux.
    let least = parameters.regularisation_speed * NO_DONOR;
    let half = volume.constant(0.5);
    let of_second = (volume + least).if_negative(half + 0.5, (least - volume).if_negative(half.zero(), half));
    for (index, fluid) in parameters.fluids.iter().enumerate() {
        let (own_volume, of_second) = if index == 0 { (volume, of_second) } else { (-volume, -of_second + 1.0) };
        let donor_velocity = sides[0].velocity.moved(sides[1].velocity - sides[0].velocity, of_second);
        let donor_pressure = of_second.mul_add(sides[1].pressure - sides[0].pressure, sides[0].pressure);
        let carried = fluid.density * own_volume;
        let mass = carried * of_second.mul_add(compressions[1] - compressions[0], compressions[0]);
        let kinetic = (mass * donor_velocity.norm_squared() - carried * velocity.norm_squared()) * 0.5;
        let enthalpy = (fluid.energy_per_pressure + 1.0) * (donor_pressure - pressure);
        flux[conserved::masses(D) + index] = mass - carried;
        flux[conserved::energy(D)] = flux[conserved::energy(D)] + enthalpy.mul_add(own_volume, kinetic);
        for axis in 0..D {
            let momentum = mass * donor_velocity[axis] - carried * velocity[axis];
            flux[conserved::MOMENTUM + axis] = flux[conserved::MOMENTUM + axis] + momentum;
        }
    }
    flux
}

/// `χ = ρ/ρ⁰(φ)`.
#[inline(always)]
fn compression<R: Real, const D: usize>(parameters: &Parameters<R>, state: &Primitive<R, D>) -> R {
    state.density().max(state.phi.zero()) / parameters.mixture(clamp(state.phi)).density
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
