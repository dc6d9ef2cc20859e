//! The diffuse interface: its profile, its normal, and the flux that keeps its thickness.

use super::fluid::Parameters;
use super::point::Local;
use super::{Fields, primitive};
use crate::real::{Dual, Real, Vector};

/// How far beyond `[0, 1]` a coefficient follows φ.
const OVERSHOOT: f64 = 2e-5;

/// Below this slope of ψ, as on its ridges, the normal fades to zero.
const MIN_SLOPE: f64 = 0.05;

/// Keeps the logarithm of φ's noisy tails out of ψ.
const TAIL: f64 = 1e-3;

/// The equilibrium profile.
pub fn phase_from_distance(distance: Dual<f64>, thickness: Dual<f64>) -> Dual<f64> {
    (distance / (thickness * 2.0)).tanh() * 0.5 + 0.5
}

/// The inverse of the profile near the interface. It levels off at about 7ε.
pub fn distance_from_phase(phi: Dual<f64>, thickness: Dual<f64>) -> Dual<f64> {
    let phi = clamp(phi);
    thickness * ((phi + TAIL) / (-phi + 1.0 + TAIL)).ln()
}

/// A smooth stand-in for "φ > ½", four times as steep as the profile, and its derivative by φ.
#[inline(always)]
pub fn sharp_indicator<R: Real>(phi: R) -> (R, R) {
    let one = phi.square().square();
    let two = (phi - 1.0).square().square();
    let inverse = (one + two).recip();
    let product = phi - phi.square();
    (one * inverse, product.square() * product * inverse.square() * 4.0)
}

/// φ for use in coefficients: exact on `[0, 1]`, and led smoothly back to it outside.
#[inline(always)]
pub fn clamp<R: Real>(phi: R) -> R {
    let bounded = phi.if_negative(phi.zero(), (phi - 1.0).if_negative(phi, phi.constant(1.0)));
    let excess = phi - bounded;
    let fade = (excess * OVERSHOOT.recip()).square() - 1.0;
    fade.if_negative(bounded - excess * fade * fade.square(), bounded)
}

/// `|∇ψ|`: exact unless it is small, and then rounded off so that it has derivatives.
#[inline(always)]
pub fn slope<R: Real, const D: usize>(gradient: Vector<R, D>) -> R {
    let square = gradient.norm_squared();
    let least = MIN_SLOPE * MIN_SLOPE;
    let shortfall = (square - least).if_negative(square - least, square.zero());
    (square - shortfall.square() * shortfall * (3.0 * least * least).recip()).sqrt()
}

/// `n = ∇ψ/|∇ψ|`, which points into fluid 1.
#[inline(always)]
pub fn normal<R: Real, const D: usize>(point: &impl Local<R, D>) -> Vector<R, D> {
    let gradient = point.gradient(primitive::PSI);
    gradient * slope(gradient).recip()
}

/// The curvature of the interface, from that of the level of ψ through a point. That is exact
/// for parallel curves and cylinders. It fades where the result would be infinite.
#[inline(always)]
pub fn interface_curvature<R: Real, const D: usize>(
    parameters: &Parameters<R>,
    point: &impl Local<R, D>,
    curvature: R,
) -> R {
    let spread =
        parameters.correction * curvature * point.value(primitive::PSI) / slope(point.gradient(primitive::PSI));
    curvature / (spread + 1.0 + spread.if_negative(spread.square().square(), spread.zero()))
}

/// `a = Γ (ε ∇φ - φ (1 - φ) n)`.
#[inline(always)]
pub fn regularisation<R: Real, const D: usize>(
    parameters: &Parameters<R>,
    point: &impl Local<R, D>,
    clamped_phi: R,
    normal: Vector<R, D>,
) -> Vector<R, D> {
    let diffusion = point.gradient(primitive::PHI) * parameters.thickness;
    diffusion.moved(normal, clamped_phi * (clamped_phi - 1.0)) * parameters.regularisation_speed
}

/// Adds what a `volume` of fluid 1 carries as it trades places with fluid 2. One discrete flux in
/// every equation is what keeps a uniform velocity and pressure uniform.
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
    let carried = [
        (primitive::masses(D), one.density),
        (primitive::masses(D) + 1, -two.density),
        (primitive::pressure(D), energy),
    ];
    flux[primitive::PHI] = flux[primitive::PHI] + volume;
    for (field, amount) in carried {
        flux[field] = amount.mul_add(volume, flux[field]);
    }
    for axis in 0..D {
        flux[primitive::VELOCITY + axis] = (density * velocity[axis]).mul_add(volume, flux[primitive::VELOCITY + axis]);
    }
}
