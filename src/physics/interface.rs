//! The diffuse interface: its profile and its normal.

use super::fields::primitive;
use super::point::Local;
use crate::real::{Dual, Real, Vector};

/// The distance beyond `[0, 1]` over which [`clamp`] leads φ back.
const OVERSHOOT: f64 = 2e-5;

/// Below this `|∇ψ|`, as on the ridges of ψ, the normal fades to zero.
const MIN_GRADIENT: f64 = 0.05;

/// The offset under the logarithm in [`distance_from_phase`], which keeps φ's noisy tails out of ψ.
const TAIL: f64 = 1e-3;

/// The equilibrium profile, `φ = ½ + ½ tanh(ψ/2ε)`.
pub fn phase_from_distance(distance: Dual<f64>, thickness: Dual<f64>) -> Dual<f64> {
    (distance / (thickness * 2.0)).tanh() * 0.5 + 0.5
}

/// `ψ = ε ln(φ/(1 - φ))`, the inverse of the profile near the interface. It levels off at about 7ε.
pub fn distance_from_phase(phi: Dual<f64>, thickness: Dual<f64>) -> Dual<f64> {
    let phi = clamp(phi);
    thickness * ((phi + TAIL) / (-phi + 1.0 + TAIL)).ln()
}

/// `φ⁴/(φ⁴ + (1 - φ)⁴)` and its derivative by φ: a smooth stand-in for "φ > ½", four times as steep
/// as the profile.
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
    let bounded = phi.max(phi.zero()).min(phi.constant(1.0));
    let excess = phi - bounded;
    let fade = ((excess * OVERSHOOT.recip()).square() - 1.0).min(phi.zero());
    (-excess * fade).mul_add(fade.square(), bounded)
}

/// `|∇ψ|`: exact unless it is small, and then rounded off so that it has derivatives.
#[inline(always)]
pub fn gradient_norm<R: Real, const D: usize>(gradient: Vector<R, D>) -> R {
    squared_gradient_norm(gradient).sqrt()
}

#[inline(always)]
fn squared_gradient_norm<R: Real, const D: usize>(gradient: Vector<R, D>) -> R {
    let square = gradient.norm_squared();
    let floor = MIN_GRADIENT * MIN_GRADIENT;
    let shortfall = (square - floor).min(square.zero());
    square - shortfall.square() * shortfall * (3.0 * floor * floor).recip()
}

/// `n = ∇ψ/|∇ψ|`, which points into fluid 1.
#[inline(always)]
pub fn normal<R: Real, const D: usize>(point: &impl Local<R, D>) -> Vector<R, D> {
    let gradient = point.gradient(primitive::PSI);
    gradient * gradient_norm(gradient).recip()
}

/// n between two elements whose gradients of ψ differ by `kink`. On a crease their mean is short, and its direction
/// would swing with any round-off. So there this n is short too, as the mean of both normals is.
#[inline(always)]
pub fn softened_normal<R: Real, const D: usize>(point: &impl Local<R, D>, kink: Vector<R, D>) -> Vector<R, D> {
    let gradient = point.gradient(primitive::PSI);
    let [of_mean, of_kink] = [squared_gradient_norm(gradient), kink.norm_squared() * 0.25];
    // The kink counts by its share of both, or the small ones of a coarse mesh would bias the curvature.
    // So the length is √(of_mean + of_kink (of_kink/both)²), here with one division.
    let both = of_mean + of_kink;
    gradient * (both / both.square().mul_add(of_mean, of_kink.square() * of_kink).sqrt())
}

/// A number that is positive for φ between -½ and 1½. Beyond those φ is not under-resolved, but blown up.
#[inline(always)]
pub fn phase_margin<R: Real>(phi: R) -> R {
    -(phi - 0.5).square() + 1.0
}
