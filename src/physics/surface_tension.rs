//! Surface tension, as the continuum surface force `f = σ κ ∇φ`, with the curvature `κ = -∇·n`.
//!
//! The normal `n` comes from the level set ψ, which is smooth where φ is steep. It is a flux
//! component, so the discretisation takes its divergence together with those of the fluxes. `σκ∇φ`
//! stands for `σκ n |∇φ|`: it is the form that a discrete pressure gradient can balance.
//!
//! ψ moves explicitly, so capillary waves limit the step. Their frequency is at most
//! `√(σ φ (1 - φ)/(ερ) · r)`, where `r` is the spectral radius of the element's Laplacian. That bound is
//! added to the others in [`SpectralBounds::radius`](crate::dg::SpectralBounds::radius).
//!
//! *Implicit* surface tension lifts that limit. Within a stage of the weight `a`, a velocity u bends the interface, and so
//! changes the force by about `∇·(aσ |∇φ| ∇u)` (Hysing 2006). The *capillary stress* is θ times that, as a viscous stress.
//! It acts only on what the velocity gains in the stage's solve, so it is an inertia and not a friction. It lowers each
//! frequency ω to about `ω/√(1 + θa²ω²)`, which a step can always follow, and its error is of second order in the step.
//!
//! The angle at which the interface meets a boundary is set by that boundary's [`Contact`].

use super::fields::{Fields, add_force, component, primitive};
use super::interface::{gradient_norm, normal};
use super::parameters::Parameters;
use super::point::Local;
use crate::real::{Real, Vector};

/// The `φ (1 - φ)` on a wall below which the interface does not touch it: 3.5ε away. If the far tail of a drop felt
/// the contact angle, the wall would pull on it and drive currents in the air.
const CONTACT_MIXING: f64 = 0.03;

/// The `|n·m|` below which a tail crosses a wall, and does not lie along it. There it must keep the right angle too: levels
/// with a free angle draw energy from the wall, and their waves would stir the light fluid.
const FACING: f64 = 0.5;

/// θ. The stress of a stretched layer is twice its viscosity times the strain rate, so `ars2` needs about two, and this has a margin.
pub const LOOK_AHEAD: f64 = 4.0;

/// How the interface meets a boundary.
#[derive(Clone, Copy)]
pub enum Contact {
    /// `n·m = 0` where it touches or crosses. It acts only through the curvature: ψ itself has no condition there.
    RightAngle,
    /// `n·m` is that inside, so the interface keeps its angle.
    Free,
}

/// Sets the flux component `n`, through a surface element.
#[inline(always)]
pub fn set_normal_flux<R: Real, const D: usize>(normal: Vector<R, D>, direction: Vector<R, D>, flux: &mut Fields<R>) {
    flux[component::normal(D)] = normal.dot(direction);
}

/// Sets the flux component `n` on a boundary with the unit normal `outward`.
#[inline(always)]
pub fn set_boundary_flux<R: Real, const D: usize>(
    contact: Contact,
    inside: &impl Local<R, D>,
    outward: Vector<R, D>,
    flux: &mut Fields<R>,
) {
    match contact {
        Contact::RightAngle => {
            let phi = inside.value(primitive::PHI);
            let contact = ((phi - phi.square()) * CONTACT_MIXING.recip()).square().square();
            let facing = normal(inside).dot(outward);
            let beside = (facing * FACING.recip()).square().square().square();
            flux[component::normal(D)] = facing * beside / ((beside + 1.0) * (contact + 1.0));
        }
        Contact::Free => set_normal_flux(normal(inside), outward, flux),
    }
}

/// Adds the force `σκ∇φ` and its work to the rates.
#[inline(always)]
pub fn add_source<R: Real, const D: usize>(
    parameters: &Parameters<R>,
    point: &impl Local<R, D>,
    divergence: &Fields<R>,
    rates: &mut Fields<R>,
) {
    let curvature = interface_curvature(parameters, point, -divergence[component::normal(D)]);
    add_force(rates, point.gradient(primitive::PHI) * (parameters.surface_tension * curvature), point.velocity());
}

/// The curvature of the interface, from the curvature κ of the level of ψ through a point: `κ/(1 + s)`, with
/// `s = κψ/|∇ψ|`. Below `s = -½` it is `κ (-1 - 3s)/s²` instead, which has the same slope there and stays below `3/|ψ|`.
/// So it always grows with κ. If it fell anywhere, surface tension would sharpen a corner rather than round it.
///
/// The first formula is exact for parallel curves and cylinders. On a sphere it turns `2/(R - ψ)` into `2/(R + ψ)`,
/// which is no nearer to `2/R`.
#[inline(always)]
fn interface_curvature<R: Real, const D: usize>(
    parameters: &Parameters<R>,
    point: &impl Local<R, D>,
    level_curvature: R,
) -> R {
    // `spread` is s times |∇ψ|, which saves a division.
    let slope = gradient_norm(point.gradient(primitive::PSI));
    let spread = parameters.corrects_curvature * level_curvature * point.value(primitive::PSI);
    let margin = spread + slope * 0.5;
    let numerator = margin.if_negative(spread * -3.0 - slope, slope.constant(1.0));
    level_curvature * slope * numerator / margin.if_negative(spread.square(), spread + slope)
}

/// `θa σ |∇φ|`, the viscosity of the capillary stress.
#[inline(always)]
pub fn stage_viscosity<R: Real>(parameters: &Parameters<R>, clamped_phi: R) -> R {
    parameters.look_ahead * parameters.surface_tension / parameters.thickness * (clamped_phi - clamped_phi.square())
}

/// `σ |∇φ|/ρ`, the square of the speed of the shortest capillary waves, with `|∇φ| = φ (1 - φ)/ε`.
#[inline(always)]
pub fn wave_speed_squared<R: Real>(parameters: &Parameters<R>, clamped_phi: R, specific_volume: R) -> R {
    parameters.surface_tension / parameters.thickness * (clamped_phi - clamped_phi.square()) * specific_volume
}

/// `σ |∇φ|/μ`, the rate at which an interface straightens where viscosity damps its waves.
#[inline(always)]
pub fn creep_rate<R: Real>(parameters: &Parameters<R>, clamped_phi: R) -> R {
    let viscosity = parameters.mixture(clamped_phi).viscosity;
    wave_speed_squared(parameters, clamped_phi, viscosity.max(viscosity.constant(1e-100)).recip())
}
