//! The hyperbolic terms: advection and pressure.
//!
//! `u·∇φ` is taken as `∇·(uφ) - φ ∇·u`, with the same discrete divergence as in all other
//! equations. That keeps interface equilibrium on any mesh, and keeps φ in step with the partial
//! densities where they are not resolved. `u·∇ψ` is taken point by point, like the surface force
//! that it trades energy with; in flux form, grid-scale capillary waves grow. So ψ's only flux is
//! the damping of its jumps.

use super::fields::{Fields, MAX_FIELDS, add_force, component, conserved, primitive, put_vector};
use super::parameters::Parameters;
use super::point::{FacePoint, Local};
use super::variables::Primitive;
use super::{bounds, compaction, regularisation, sound};
use crate::real::{Real, Vector};

/// The fraction of the sound speed that rounds off the kinks of the largest wave speed.
const ROUNDING: f64 = 0.01;

/// A pressure that is small for a case, in units of ρ times the square of its creeping speed. At a hundred times this,
/// a level surface on an unstructured mesh stirs the air ten times faster.
const SMALL_PRESSURE: f64 = 20.0;

/// The jump `σκ [φ]` over `σφ (1 - φ)/ε`, for a radius of 10ε and a φ that is resolved to 2 %.
const CAPILLARY_SHARE: f64 = 0.002;

/// The most that transport makes up for the regularisation's penalty, in units of its own damping. More would be stiff.
const MAX_PULL: f64 = 2.0;

/// The part of the mean sound speed by which λ is at least above the faster side's flow. Positivity needs `√((γ - 1)/2γ)` of that
/// side's own.
const LEAST_SOUND: f64 = 0.75;

/// The Mach number from which a flow keeps its [`pressure_damping`] up to the pressure `ρ|u|²`.
const STIRRING_MACH: f64 = 0.1;

/// `q u·s` through a surface element `s`, plus the force `P s` and its work if it `has_sound`. `state` is `q`.
#[inline(always)]
pub fn flux<R: Real, const D: usize>(
    primitive: &Primitive<R, D>,
    state: &Fields<R>,
    direction: Vector<R, D>,
    has_sound: bool,
) -> Fields<R> {
    let volume = primitive.velocity.dot(direction);
    let mut flux = [volume.zero(); MAX_FIELDS];
    for field in 0..conserved::count(D) {
        flux[field] = state[field] * volume;
    }
    flux[conserved::PSI] = volume.zero();
    flux[component::velocity(D)] = volume;
    if has_sound {
        add_force(&mut flux, direction * primitive.pressure, primitive.velocity);
    }
    flux
}

/// The Lax-Friedrichs flux from inside (⁻) to outside (⁺) along the unit normal `m`, in a form that keeps kinetic energy.
///
/// With `{}` for the mean of both sides and `[q] = q⁻ - q⁺`, the flux of φ, of each partial density and of the internal
/// energy is `{q u·m} + ½ λ [q]`. The mass flux `M` then carries the momentum `M {u}` and the kinetic energy `½ M u⁻·u⁺`,
/// and the force `{P} m + ½ λ {ρ} [u]` does its work at `{u}`. The part of `[ρe]` that is due to `[P]` is damped only by
/// the share `pressure_damping`.
///
/// `λ = {c} + s`, with `s² = {(u·m)²} + (0.01 {c})² + (½ [c])²`. This λ is smooth, near `|u·m| + c` where both sides
/// agree, and near the larger `c` where they rest. Across a strong shock it is raised to the larger `|u·m|` plus a part of
/// `{c}`, which keeps the density and the pressure positive. Interface equilibrium needs this one speed for all fields but ψ.
///
/// The traces of φ are [bounded](bounded_traces), and those of the density and the pressure made [admissible], so that no
/// element takes fluid, mass or energy from one that has none.
///
/// With a `face_speed` this is the flux of advection alone. That speed replaces `{u·m}`, the
/// [damping speed](sound::damping_speed) replaces `c`, and the pressure does not push.
#[inline(always)]
pub fn lax_friedrichs<R: Real, const D: usize>(
    parameters: &Parameters<R>,
    sides @ [inside, outside]: &[Primitive<R, D>; 2],
    FacePoint { normal, penalty }: FacePoint<R, D>,
    pressure_damping: R,
    face_speed: Option<R>,
) -> Fields<R> {
    let mut normal_speeds = [inside.velocity.dot(normal), outside.velocity.dot(normal)];
    // Beside a strong shock, the trace of the sound speed can be negative.
    let sounds = [inside.sound_speed.max(penalty.zero()), outside.sound_speed.max(penalty.zero())];
    let mut sound = sounds[0].mean(sounds[1]);
    let mut contrast = (sounds[0] - sounds[1]) * 0.5;
    if let Some(face_speed) = face_speed {
        let half_jump = (normal_speeds[0] - normal_speeds[1]) * 0.5;
        normal_speeds = [face_speed + half_jump, face_speed - half_jump];
        [sound, contrast] = [sound::damping_speed(parameters), penalty.zero()];
    }
    let flow_squared = normal_speeds[0].square().mean(normal_speeds[1].square());
    let rounding = (sound * ROUNDING).square();
    let mut speed = sound + contrast.mul_add(contrast, flow_squared + rounding).sqrt();
    if face_speed.is_none() {
        let fastest = normal_speeds[0].max(-normal_speeds[0]).max(normal_speeds[1].max(-normal_speeds[1]));
        speed = speed.max(sound.mul_add(sound.constant(LEAST_SOUND), fastest));
    }
    let [mut inside, mut outside] = bounded_traces(parameters, sides, penalty, speed);
    let mut push = penalty.zero();
    if face_speed.is_none() {
        [inside, outside] = [admissible(parameters, inside), admissible(parameters, outside)];
        push = inside.pressure.mean(outside.pressure);
    }
    let weights = Vector([normal_speeds[0].mean(speed), normal_speeds[1].mean(-speed)]);

    let mut flux = [speed.zero(); MAX_FIELDS];
    flux[component::velocity(D)] = normal_speeds[0].mean(normal_speeds[1]);
    flux[conserved::PHI] = weights.dot(Vector([inside.phi, outside.phi]));
    for fluid in 0..2 {
        flux[conserved::masses(D) + fluid] = weights.dot(Vector([inside.masses[fluid], outside.masses[fluid]]));
    }
    let mass = flux[conserved::masses(D)] + flux[conserved::masses(D) + 1];
    let velocity = inside.velocity.mean(outside.velocity);
    put_vector(&mut flux, conserved::MOMENTUM, velocity * mass);

    let phi = inside.phi.mean(outside.phi);
    let of_pressure = parameters.mixture(phi).energy_per_pressure * (inside.pressure - outside.pressure);
    let kinetic = mass * inside.velocity.dot(outside.velocity);
    flux[conserved::energy(D)] = weights
        .dot(Vector([inside.internal_energy(parameters), outside.internal_energy(parameters)]))
        + (speed * of_pressure).mul_add(pressure_damping - 1.0, kinetic) * 0.5;

    let density = inside.density().mean(outside.density());
    let drag = (inside.velocity - outside.velocity) * (speed * density.max(-density) * 0.5);
    add_force(&mut flux, drag.moved(normal, push), velocity);

    // ψ is upwinded. Within the interface its jumps are damped at rest too, which steadies the normal on a crease.
    // Elsewhere that would spread the kinks of ψ from face to face, until they bent the interface.
    let resting = rounding * (phi - phi.square()).square() * 16.0 + parameters.creeping_speed.square();
    flux[conserved::PSI] = (flow_squared + resting).sqrt() * (inside.psi - outside.psi) * 0.5;
    flux
}

/// The traces as transport sees them. Their φ overshoots more than that at the nodes, which the limiter bounds, and would
/// drain the neighbour. So its overshoot levels off, at three eighths of what the limiter allows.
///
/// The regularisation's `penalty` sees the overshoot too. That penalty is `pull` times the damping of transport at `speed`,
/// and must stay as it is for an implicit stage to solve. So φ is moved further back here, by as much as makes up for it.
#[inline(always)]
fn bounded_traces<R: Real, const D: usize>(
    parameters: &Parameters<R>,
    sides: &[Primitive<R, D>; 2],
    penalty: R,
    speed: R,
) -> [Primitive<R, D>; 2] {
    let slack = bounds::overshoot(parameters) * 0.25;
    let mut beyond = [sides[0].phi, sides[1].phi];
    for phi in &mut beyond {
        *phi = *phi - phi.max(-slack).min(slack + 1.0);
    }
    if Vector(beyond).norm_squared().is_nowhere_positive() {
        return *sides;
    }
    let pull = (regularisation::diffusivity(parameters) * penalty * 2.0 / speed).min(speed.constant(MAX_PULL));
    let mut bounded = *sides;
    for (trace, beyond) in bounded.iter_mut().zip(beyond) {
        let size = beyond.max(-beyond);
        *trace = trace.with_phi(parameters, trace.phi - (pull + 1.0) * (beyond * size / (size + slack * 0.5)));
    }
    bounded
}

/// A trace with `ρ ≥ 0` and `P ≥ -p∞`. Beside a strong shock, a polynomial that keeps those bounds at its nodes can break them on a face.
///
/// Where a gas is the larger part, p∞ is that of the gas alone. A trace of liquid could bear more tension, but the regularisation
/// takes the liquid away again, and would leave the tension to the gas.
#[inline(always)]
pub fn admissible<R: Real, const D: usize>(parameters: &Parameters<R>, trace: Primitive<R, D>) -> Primitive<R, D> {
    let [one, two] = &parameters.fluids;
    let density = trace.density();
    if (-density.min(one.enthalpy(trace.pressure).min(two.enthalpy(trace.pressure)))).is_nowhere_positive() {
        return trace;
    }
    let zero = density.zero();
    let phi = trace.phi.max(zero).min(zero + 1.0);
    let bearing = (two.p_inf() - one.p_inf()).if_negative(phi * 2.0 - 1.0, phi * 2.0);
    let mixture = parameters.mixture(bearing.max(zero).min(zero + 1.0));
    let enthalpy = mixture.enthalpy(trace.pressure);
    let lack = density.min(zero);
    Primitive {
        pressure: trace.pressure - enthalpy.min(zero) / (mixture.energy_per_pressure + 1.0),
        masses: [trace.masses[0] - lack * phi, lack.mul_add(phi - 1.0, trace.masses[1])],
        ..trace
    }
}

/// The share of Lax-Friedrichs's damping that a jump of the pressure gets, between traces with these φ.
///
/// Within an interface, gravity and surface tension hold a jump of the pressure, of about
/// `J = (|ρ₁⁰ - ρ₂⁰| g ε + 0.002 σ/ε) φ (1 - φ)`. Damping that would drive currents. So the share is `1/(1 + (J/p)²)`, where
/// `p` is a pressure that is small for the case, plus `ρ|u|² (|u|/0.1c)²`: a fast flow needs the full damping, and does not
/// feel the currents that it drives. Jumps of the velocity keep their damping, and so sound does too.
#[inline(always)]
pub fn pressure_damping<R: Real>(
    parameters: &Parameters<R>,
    [inside, outside]: [R; 2],
    speed_squared: R,
    sound_speed: R,
) -> R {
    let Parameters { fluids: [one, two], thickness, .. } = *parameters;
    let weight = ((one.density - two.density) * thickness).square() * Vector(parameters.gravity).norm_squared();
    let phi = inside.mean(outside);
    let mixing = (phi - phi.square()).square() + (inside - outside).square();
    let held = mixing * (weight + (parameters.surface_tension / thickness * CAPILLARY_SHARE).square());
    // Both pressures are taken times (0.1c)², which saves a division.
    let scale = (sound_speed * STIRRING_MACH).square();
    let per_density = (parameters.creeping_speed.square() * SMALL_PRESSURE).mul_add(scale, speed_squared.square());
    let small = (parameters.mixture(phi).density * per_density).square();
    small / held.mul_add(scale.square(), small)
}

/// Adds the terms that are no divergence: `s ∇·u` to the rate of φ, and `-u·∇ψ` to that of ψ. Without [compaction], s is φ,
/// clamped because it sets the stiffness of the mixture, which φ = -0.0005 would make negative for water in air.
/// Unless it `has_sound`, the energy gets back what [sound] takes.
#[inline(always)]
pub fn add_source<R: Real, const D: usize>(
    parameters: &Parameters<R>,
    point: &impl Local<R, D>,
    divergence: &Fields<R>,
    has_sound: bool,
    rates: &mut Fields<R>,
) {
    let dilatation = divergence[component::velocity(D)];
    let phi = point.value(primitive::PHI);
    let pressure = point.value(primitive::pressure(D));
    let share = match has_sound {
        true => compaction::share(
            parameters,
            phi,
            pressure,
            #[inline(always)]
            || dilatation * parameters.spacing / point.value(primitive::sound_speed(D)),
        ),
        false => sound::share(parameters, phi, pressure),
    };
    rates[conserved::PHI] = share.mul_add(dilatation, rates[conserved::PHI]);
    if !has_sound {
        let energy = Primitive { phi: share, ..Primitive::without_masses(point) }.internal_energy(parameters);
        rates[conserved::energy(D)] = energy.mul_add(dilatation, rates[conserved::energy(D)]);
    }
    rates[conserved::PSI] = rates[conserved::PSI] - point.velocity().dot(point.gradient(primitive::PSI));
}
