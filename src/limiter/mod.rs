//! Keeps the density positive where φ overshoots at a large density ratio.
//!
//! The state of an element is scaled towards its mean (Zhang and Shu 2010), by a factor that is a
//! smooth function of how far the density at its nodes and on its faces falls short. One factor
//! for all fields conserves them and keeps interface equilibrium. ψ is left alone.

mod reverse;

use pulp::Simd;

use crate::physics::conserved;
use crate::real::{Lanes, Packet, Real, Register, vectorise, with_scratch};
use crate::space::{Batch, Space};
pub use reverse::pull_limiter;

/// The density below which the limiter acts: `floor`, and less in an element that is nearly empty.
#[inline(always)]
pub fn onset<R: Real>(floor: R, mean: R) -> R {
    floor * mean / (floor + mean.max(-mean))
}

#[inline(always)]
pub fn squared_shortfall<R: Real>(density: R, onset: R) -> R {
    (density - onset).if_negative((density - onset).square(), onset.zero())
}

/// The part of the way to the mean that keeps the density above half of `onset`, given the sum of
/// the squared shortfalls.
#[inline(always)]
pub fn shrinking<R: Real>(squares: R, onset: R, mean: R) -> R {
    let least = onset * 0.5;
    let deficit = squares / ((squares + least.square()).sqrt() + least);
    deficit / (deficit + mean - least)
}

pub fn limit_density(space: &Space, batch: &Batch, floor: f64, state: &mut [Packet]) {
    with_densities(space, batch, state, |traces, state| {
        if falls_below(space, batch, floor, traces, state) {
            vectorise!(space.isa, |lanes| limit(lanes, space, batch, floor, traces, state));
        }
    });
}

/// Lends the traces of the partial densities.
pub fn with_densities<State: AsRef<[Packet]>, T>(
    space: &Space,
    batch: &Batch,
    state: State,
    task: impl FnOnce(&[Packet], State) -> T,
) -> T {
    with_scratch(2 * batch.size.face_points, |traces| {
        space.element(batch).contractions.trace(masses(space, batch, state.as_ref()), 0, traces);
        task(traces, state)
    })
}

#[inline(always)]
pub fn masses<'a>(space: &Space, batch: &Batch, state: &'a [Packet]) -> &'a [Packet] {
    let first = conserved::masses(space.dimension);
    &state[batch.fields(first..first + 2)]
}

/// Whether the limiter may have to act on any element of a batch.
pub fn falls_below(space: &Space, batch: &Batch, floor: f64, traces: &[Packet], state: &[Packet]) -> bool {
    let mut squares = Packet::ZERO;
    vectorise!(space.isa, |lanes| {
        lanes.store(&mut squares, sum_shortfalls(lanes, space, batch, lanes.splat(floor), traces, state))
    });
    squares != Packet::ZERO
}

#[inline(always)]
fn sum_shortfalls<S: Simd>(
    lanes: Lanes<S>,
    space: &Space,
    batch: &Batch,
    onset: Register<S>,
    traces: &[Packet],
    state: &[Packet],
) -> Register<S> {
    let mut squares = lanes.splat(0.0);
    for both in traces.chunks_exact(2 * space.on_face()).chain([masses(space, batch, state)]) {
        for (one, two) in both.iter().zip(&both[both.len() / 2..]) {
            squares = squares + squared_shortfall(lanes.load(one) + lanes.load(two), onset);
        }
    }
    squares
}

#[inline(always)]
fn limit<S: Simd>(lanes: Lanes<S>, space: &Space, batch: &Batch, floor: f64, traces: &[Packet], state: &mut [Packet]) {
    let (one, two) = masses(space, batch, state).split_at(batch.size.nodes);
    let density = mean(lanes, space, batch, one) + mean(lanes, space, batch, two);
    let onset = onset(lanes.splat(floor), density);
    let shrinking = shrinking(sum_shortfalls(lanes, space, batch, onset, traces, state), onset, density);
    for (field, values) in state.chunks_exact_mut(batch.size.nodes).enumerate() {
        if field != conserved::PSI {
            let mean = mean(lanes, space, batch, values);
            for value in values {
                lanes.store(value, shrinking.mul_add(mean - lanes.load(value), lanes.load(value)));
            }
        }
    }
}

#[inline(always)]
fn mean<S: Simd>(lanes: Lanes<S>, space: &Space, batch: &Batch, values: &[Packet]) -> Register<S> {
    let mut integral = lanes.splat(0.0);
    let mut volume = lanes.splat(0.0);
    for (value, weight) in values.iter().zip(&space.weights[batch.nodal(1)]) {
        (integral, volume) = (lanes.load(value).mul_add(lanes.load(weight), integral), volume + lanes.load(weight));
    }
    integral / volume
}
