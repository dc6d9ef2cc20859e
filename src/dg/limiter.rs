//! Keeps the density positive where φ overshoots at a large density ratio.

use pulp::Simd;

use super::{Batch, Space};
use crate::comm::with_scratch;
use crate::physics::field;
use crate::real::{Block, Lanes, Pack, Real, vectorise};

/// Scales the state of each element of a batch towards its mean, just far enough to bring the
/// density at its nodes and on its faces up to `floor`, or to half its mean if that is less (Zhang and Shu 2010).
///
/// One factor for all fields conserves them and keeps interface equilibrium. ψ is left alone.
pub fn limit_density(space: &Space, batch: &Batch, floor: f64, state: &mut [Block]) {
    let masses = field::masses(space.dimension);
    with_scratch(2 * batch.size.face_points, |traces| {
        space.element(batch).contractions.trace(&state[batch.fields(masses..masses + 2)], 0, traces);
        vectorise!(space.isa, |lanes| limit(lanes, space, batch, (masses, floor), traces, state));
    });
}

#[inline(always)]
fn limit<S: Simd>(
    lanes: Lanes<S>,
    space: &Space,
    batch: &Batch,
    (masses, floor): (usize, f64),
    traces: &[Block],
    state: &mut [Block],
) {
    let (mut least, mut shortfall) = (lanes.splat(floor), Block::ZERO);
    for both in traces.chunks_exact(2 * space.on_face()).chain([&state[batch.fields(masses..masses + 2)]]) {
        for (one, two) in both.iter().zip(&both[both.len() / 2..]) {
            least = least.smaller(lanes.load(one) + lanes.load(two));
        }
    }
    lanes.store(&mut shortfall, least - floor);
    if shortfall == Block::ZERO {
        return;
    }
    let mean_density = mean(lanes, space, batch, &state[batch.field(masses)])
        + mean(lanes, space, batch, &state[batch.field(masses + 1)]);
    let shortfall = least - lanes.splat(floor).smaller(mean_density * 0.5);
    let shrinking = shortfall.if_negative(shortfall / (least - mean_density), lanes.splat(0.0));
    for (field, values) in state.chunks_exact_mut(batch.size.nodes).enumerate() {
        if field != field::PSI {
            let mean = mean(lanes, space, batch, values);
            for value in values {
                lanes.store(value, shrinking.mul_add(mean - lanes.load(value), lanes.load(value)));
            }
        }
    }
}

#[inline(always)]
fn mean<S: Simd>(lanes: Lanes<S>, space: &Space, batch: &Batch, values: &[Block]) -> Pack<S> {
    let (mut integral, mut volume) = (lanes.splat(0.0), lanes.splat(0.0));
    for (value, weight) in values.iter().zip(&space.weights[batch.nodal(1)]) {
        (integral, volume) = (lanes.load(value).mul_add(lanes.load(weight), integral), volume + lanes.load(weight));
    }
    integral / volume
}
