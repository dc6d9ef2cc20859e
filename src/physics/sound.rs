//! Sound, as a term apart from advection, for steps that are too long to resolve it.
//!
//! Transport is the sum of these two parts, where `s` is the [share] of a change of volume that fluid 1 takes:
//!
//! | Rate of | Sound | Advection |
//! |---|---|---|
//! | φ | | `-∇·(φu) + s ∇·u` |
//! | ρu | `-∇P` | `-∇·(ρu u)` |
//! | ρE | `-∇·(Pu) - ρe(s) ∇·u` | `-∇·(ρE u) + ρe(s) ∇·u` |
//!
//! So sound changes the pressure by `-ρc² ∇·u`, and advection only carries it along. Nothing in advection is fast.
//!
//! On a face, sound has the mean pressure, and both parts have the velocity
//!
//! ```text
//! u* = {u}·m + τ [Π]
//! ```
//!
//! Without the term in τ, some patterns of the pressure would have no gradient, and the solve could not find them. With the
//! jump of P itself, that term would drive currents wherever gravity or surface tension holds a jump. So it has that of
//! the *free pressure* Π. Under levelling, that is P less the [head](super::gravity), and otherwise it is what P has
//! risen by in the stage's solve.

use super::fields::{Fields, add_force, component, conserved, primitive};
use super::interface::clamp;
use super::parameters::Parameters;
use super::point::{FacePoint, Local};
use super::{compaction, surface_tension};
use crate::real::{Real, Vector};

/// The speed at which advection damps jumps in a fluid at rest, in units of the creeping speed: 5 % of the case's speed.
const DAMPING_SPEED: f64 = 50.0;

/// An incompressible fluid yields this many times less than its stand-in equation of state says. That is far below
/// round-off, and spares the solver and the equations a case of their own.
const RIGIDITY: f64 = 1e12;

/// The weights of inertia and of viscosity in the [permeance]. With ones, a solve takes up to twice the iterations.
const INERTIA: f64 = 3.0;
const FRICTION: f64 = 8.0;

/// The speed in the [drag], over that of the shortest waves. More makes the solves slower, and is no quieter.
const DRAG_SPEED: f64 = 2.0;

/// What the sound of a flow meets at a boundary.
#[derive(Clone, Copy, PartialEq)]
pub enum Passage {
    /// The normal velocity is given.
    Closed,
    /// The pressure is given.
    Open,
    /// Sound leaves: the normal velocity exceeds the given one by the [admittance] times the excess of the pressure.
    Radiating,
}

/// The speed that takes the place of the sound speed where advection damps jumps.
#[inline(always)]
pub fn damping_speed<R: Real>(parameters: &Parameters<R>) -> R {
    parameters.creeping_speed * DAMPING_SPEED
}

/// The stress that a unit jump of the velocity makes between two elements: ρ times twice the speed of the shortest waves on an
/// interface, `√(σ/(ερ_heavy) + gε)`. Explicit sound damps those waves. Without either, they would stir the air over water.
#[inline(always)]
pub fn drag<R: Real>(parameters: &Parameters<R>, phi: R) -> R {
    let Parameters { surface_tension, thickness, creeping_speed, .. } = *parameters;
    let of_gravity =
        (Vector(parameters.gravity).norm_squared() * thickness.square() + creeping_speed.square().square()).sqrt();
    let speed = (surface_tension / (thickness * parameters.light_and_heavy()[1]) + of_gravity).sqrt();
    parameters.mixture(clamp(phi)).density * speed * DRAG_SPEED
}

/// `τ = 1/(3ρ/(aη) + 8μη)`, on a face with this φ and the penalty η, in a stage of the weight `a`. It is about the velocity
/// that a unit jump of the pressure would drive in that time, against inertia and viscosity.
#[inline(always)]
pub fn permeance<R: Real>(parameters: &Parameters<R>, phi: R, penalty: R) -> R {
    let phi = clamp(phi);
    let mixture = parameters.mixture(phi);
    let viscosity = mixture.viscosity + surface_tension::stage_viscosity(parameters, phi);
    let reach = parameters.stage_weight * penalty;
    reach / (viscosity * penalty * FRICTION).mul_add(reach, mixture.density * INERTIA)
}

/// `1/(ρc)`, at a boundary with this φ and this given pressure.
#[inline(always)]
pub fn admittance<R: Real>(parameters: &Parameters<R>, phi: R, pressure: R) -> R {
    let mixture = parameters.mixture(clamp(phi));
    (mixture.energy_per_pressure / (mixture.density * stiffness(parameters, phi, pressure))).sqrt()
}

/// `u*`, between two elements.
#[inline(always)]
pub fn face_speed<R: Real, const D: usize>(
    parameters: &Parameters<R>,
    face: FacePoint<R, D>,
    inside: &impl Local<R, D>,
    outside: &impl Local<R, D>,
) -> R {
    let phi = inside.value(primitive::PHI).mean(outside.value(primitive::PHI));
    let jump = inside.value(primitive::free_pressure(D)) - outside.value(primitive::free_pressure(D));
    permeance(parameters, phi, face.penalty).mul_add(jump, inside.velocity().mean(outside.velocity()).dot(face.normal))
}

/// The share `s` of `∇·u` that goes to fluid 1. Between compressible fluids it is that of [compaction], and an incompressible fluid takes none.
/// If both are incompressible, `∇·u` is only the residual of the solve. The lighter fluid then takes it all, so that
/// both volumes are kept, and the heavier one's density too. In the first stage of a step it is φ: no solve has balanced the
/// divergence of that velocity, and that rate is not in the new state.
#[inline(always)]
pub fn share<R: Real>(parameters: &Parameters<R>, phi: R, pressure: R) -> R {
    let [one, two] = parameters.fluids;
    let both = one.rigidity * two.rigidity;
    let if_both = (one.density - two.density).if_negative(both, both.zero());
    let if_rigid = two.rigidity - both + if_both;
    let share = (-(one.rigidity + two.rigidity)).if_negative(if_rigid, compacted(parameters, phi, pressure));
    (-parameters.stage_weight).if_negative(share, clamp(phi))
}

/// The share of compaction, in a flow without shocks.
#[inline(always)]
fn compacted<R: Real>(parameters: &Parameters<R>, phi: R, pressure: R) -> R {
    compaction::share(
        parameters,
        phi,
        pressure,
        #[inline(always)]
        || phi.zero(),
    )
}

/// `ρc²/(γ - 1)`: the internal energy that sound adds for each unit of compression. Between compressible fluids it is
/// the enthalpy of the volume that is lost. Beside an incompressible fluid, only the other one's part of the volume yields.
#[inline(always)]
pub fn stiffness<R: Real>(parameters: &Parameters<R>, phi: R, pressure: R) -> R {
    let yielding = -parameters.mixture(clamp(phi)).rigidity + 1.0;
    parameters.enthalpy(compacted(parameters, phi, pressure), pressure) / (yielding.max(-yielding) + RIGIDITY.recip())
}

/// Adds the flux of sound: the force of the `pressure` on a surface element, and its work at the `volume` flux `u·s`.
#[inline(always)]
pub fn add_flux<R: Real, const D: usize>(pressure: R, volume: R, direction: Vector<R, D>, flux: &mut Fields<R>) {
    add_force(flux, direction * pressure, Vector([volume.zero(); D]));
    flux[conserved::energy(D)] = pressure.mul_add(volume, flux[conserved::energy(D)]);
    flux[component::velocity(D)] = volume;
}

/// Adds the part of sound that is no divergence to the rate of the energy.
#[inline(always)]
pub fn add_source<R: Real, const D: usize>(
    parameters: &Parameters<R>,
    point: &impl Local<R, D>,
    divergence: &Fields<R>,
    rates: &mut Fields<R>,
) {
    let pressure = point.value(primitive::pressure(D));
    let held = pressure - stiffness(parameters, point.value(primitive::PHI), pressure);
    rates[conserved::energy(D)] = held.mul_add(divergence[component::velocity(D)], rates[conserved::energy(D)]);
}
