//! Keeps the density positive where φ overshoots at a large density ratio.
//!
//! The state of an element is scaled towards its mean (Zhang and Shu 2010), by a factor that is a
//! smooth function of how far the density at its nodes and on its faces falls short. One factor
//! for all fields conserves them and keeps interface equilibrium. ψ is left alone.

mod reverse;

use pulp::Simd;

use crate::physics::{Parameters, conserved};
use crate::real::{Lanes, Packet, Real, Register, vectorise, with_scratch};
use crate::space::{Batch, Space};

/// Up to this density ratio, φ's overshoot cannot come near a negative density.
const SAFE_DENSITY_RATIO: f64 = 20.0;

/// The floor, as a fraction of the lighter fluid's density.
const FLOOR_FRACTION: f64 = 0.5;

/// The positivity limiter, which every Runge-Kutta stage passes through.
#[derive(Clone, Copy)]
pub struct DensityLimiter {
    /// The density below which it starts to act.
    floor: f64,
    /// The index of the lighter fluid.
    lighter: usize,
}

impl DensityLimiter {
    /// The limiter for two fluids, if their density ratio calls for one.
    pub fn new(parameters: &Parameters<f64>) -> Option<Self> {
        let densities = parameters.fluids.map(|fluid| fluid.density);
        let lighter = usize::from(densities[1] < densities[0]);
        let is_needed = densities[1 - lighter] > SAFE_DENSITY_RATIO * densities[lighter];
        is_needed.then_some(Self { floor: FLOOR_FRACTION * densities[lighter], lighter })
    }

    /// Limits the state of a batch: `q ← q + θ (mean(q) - q)`, with one θ for each element.
    pub fn apply(&self, space: &Space, batch: &Batch, state: &mut [Packet]) {
        with_densities(space, batch, state, |traces, state| {
            if falls_below(space, batch, self.floor, traces, state) {
                vectorise!(space.isa, |lanes| limit(lanes, space, batch, self.floor, traces, state));
            }
        });
    }
}

/// The density below which the limiter acts: `floor ρ̄/(floor + |ρ̄|)`. That is near the floor, unless the
/// element's `mean` density ρ̄ is as low as that.
#[inline(always)]
fn onset<R: Real>(floor: R, mean: R) -> R {
    floor * mean / (floor + mean.max(-mean))
}

/// `(onset - ρ)²` where the density is below the onset, and zero elsewhere.
#[inline(always)]
fn squared_shortfall<R: Real>(density: R, onset: R) -> R {
    (density - onset).if_negative((density - onset).square(), onset.zero())
}

/// θ: the fraction of the way to the mean that keeps the density above half of `onset`, given the sum
/// of the squared shortfalls. With `ℓ = onset/2`, the smooth deficit is `d = √(squares + ℓ²) - ℓ`, and
/// `θ = d/(d + ρ̄ - ℓ)`. Zhang and Shu's θ is one minus this.
#[inline(always)]
fn shrinking<R: Real>(squares: R, onset: R, mean: R) -> R {
    let least = onset * 0.5;
    let deficit = squares / ((squares + least.square()).sqrt() + least);
    deficit / (deficit + mean - least)
}

/// Calls `task` with the traces of the partial densities on the faces, and the state.
fn with_densities<State: AsRef<[Packet]>, T>(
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

/// The two partial densities at the nodes.
#[inline(always)]
fn masses<'a>(space: &Space, batch: &Batch, state: &'a [Packet]) -> &'a [Packet] {
    let first = conserved::masses(space.dimension);
    &state[batch.fields(first..first + 2)]
}

/// Whether the limiter may have to act on any element of a batch.
fn falls_below(space: &Space, batch: &Batch, floor: f64, traces: &[Packet], state: &[Packet]) -> bool {
    let mut squares = Packet::ZERO;
    vectorise!(space.isa, |lanes| {
        lanes.store(&mut squares, sum_shortfalls(lanes, space, batch, lanes.splat(floor), traces, state))
    });
    squares != Packet::ZERO
}

/// The sum of the squared shortfalls over the face points and the nodes of each element.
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

/// The mean of one field over each element.
#[inline(always)]
fn mean<S: Simd>(lanes: Lanes<S>, space: &Space, batch: &Batch, values: &[Packet]) -> Register<S> {
    let mut integral = lanes.splat(0.0);
    let mut volume = lanes.splat(0.0);
    for (value, weight) in values.iter().zip(&space.weights[batch.nodal(1)]) {
        (integral, volume) = (lanes.load(value).mul_add(lanes.load(weight), integral), volume + lanes.load(weight));
    }
    integral / volume
}
