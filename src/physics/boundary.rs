//! The states that boundary conditions set.

use super::fluid::{Parameters, Primitive};
use super::{Fields, vector_at};
use crate::real::{Real, Vector};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum BoundaryType {
    Slip,
    Wall,
    Inflow,
    Outflow,
    FarField,
}

impl BoundaryType {
    /// Whether nothing passes through.
    #[inline(always)]
    pub fn is_solid(self) -> bool {
        matches!(self, Self::Slip | Self::Wall)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Condition {
    pub kind: BoundaryType,
    /// Whether what flows in has the given φ, or else the one inside.
    pub gives_phi: bool,
    /// Whether an inflow has the given pressure, or else the one inside.
    pub gives_pressure: bool,
}

/// The position of each field that a boundary is given, in `d` dimensions.
pub mod given {
    pub use crate::physics::primitive::{PHI, PSI, VELOCITY, pressure};

    pub const fn count(d: usize) -> usize {
        3 + d
    }
}

/// The velocity that the viscous stress and the lifted gradient see.
#[inline(always)]
pub fn held_velocity<R: Real, const D: usize>(
    kind: BoundaryType,
    inside: Vector<R, D>,
    given: &Fields<R>,
    normal: Vector<R, D>,
) -> Vector<R, D> {
    match kind {
        BoundaryType::Slip => inside.tangential(normal),
        BoundaryType::Wall => vector_at(given, given::VELOCITY).tangential(normal),
        BoundaryType::Inflow => vector_at(given, given::VELOCITY),
        BoundaryType::Outflow | BoundaryType::FarField => inside,
    }
}

/// The state outside, for the Lax-Friedrichs flux.
#[inline(always)]
pub fn ghost<R: Real, const D: usize>(
    parameters: &Parameters<R>,
    condition: Condition,
    inside: Primitive<R, D>,
    given: &Fields<R>,
    normal: Vector<R, D>,
) -> Primitive<R, D> {
    let velocity = vector_at(given, given::VELOCITY);
    let pressure = given[given::pressure(D)];
    let outflow = inside.velocity.dot(normal);
    let mut ghost = inside;
    match condition.kind {
        BoundaryType::Slip | BoundaryType::Wall => ghost.velocity = inside.velocity.moved(normal, outflow * -2.0),
        BoundaryType::Inflow if condition.gives_pressure => (ghost.velocity, ghost.pressure) = (velocity, pressure),
        BoundaryType::Inflow => ghost.velocity = velocity.moved(normal, velocity.dot(normal) - outflow),
        BoundaryType::Outflow => {
            let supersonic = inside.sound_speed - outflow;
            ghost.pressure = supersonic.if_negative(inside.pressure, pressure * 2.0 - inside.pressure);
            // Backflow that kept the velocity along the boundary would feed on itself.
            ghost.velocity = inside.velocity.moved(inside.velocity.tangential(normal), -entering(parameters, outflow));
        }
        BoundaryType::FarField => ghost = far_field(parameters, inside, velocity, pressure, normal),
    }
    if condition.gives_phi {
        let entering = match condition.kind {
            BoundaryType::Inflow => outflow.constant(1.0),
            _ => entering(parameters, ghost.velocity.dot(normal)),
        };
        let [one, two] = &parameters.fluids;
        let phi = given[given::PHI];
        ghost.phi = towards(ghost.phi, phi, entering);
        ghost.psi = towards(ghost.psi, given[given::PSI], entering);
        ghost.masses[0] = towards(ghost.masses[0], one.density * phi, entering);
        ghost.masses[1] = towards(ghost.masses[1], two.density * (-phi + 1.0), entering);
    }
    ghost
}

/// The state with the outgoing Riemann invariants of `inside` and the incoming ones of the far
/// field. The invariants are `P ± ρc u·m`, with the impedance inside.
#[inline(always)]
fn far_field<R: Real, const D: usize>(
    parameters: &Parameters<R>,
    inside: Primitive<R, D>,
    velocity: Vector<R, D>,
    pressure: R,
    normal: Vector<R, D>,
) -> Primitive<R, D> {
    let outflow = inside.velocity.dot(normal);
    let sound = inside.sound_speed;
    let impedance = inside.density() * sound;
    let slip = velocity - inside.velocity;
    let excess = pressure - inside.pressure;
    // The pressure in each acoustic wave, where it runs inwards.
    let against = (outflow - sound).if_negative((excess - impedance * slip.dot(normal)) * 0.5, sound.zero());
    let along = (outflow + sound).if_negative((excess + impedance * slip.dot(normal)) * 0.5, sound.zero());
    let compression = (against + along) / (impedance * sound) + 1.0;
    let sheared = inside.velocity.moved(slip.tangential(normal), entering(parameters, outflow));
    Primitive {
        velocity: sheared.moved(normal, (along - against) / impedance),
        pressure: inside.pressure + against + along,
        masses: [inside.masses[0] * compression, inside.masses[1] * compression],
        ..inside
    }
}

/// One where the flow enters, and smoothly zero where it rests or leaves.
#[inline(always)]
fn entering<R: Real>(parameters: &Parameters<R>, outflow: R) -> R {
    outflow.if_negative(outflow.square() / (outflow.square() + parameters.creeping_speed.square()), outflow.zero())
}

#[inline(always)]
fn towards<R: Real>(from: R, to: R, fraction: R) -> R {
    fraction.mul_add(to - from, from)
}
