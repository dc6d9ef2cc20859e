//! The size of a step's error, without units.

use super::Problem;
use crate::physics::conserved;
use crate::real::{Lanes, Packet, Real, Simd, vectorise, with_scratch};
use crate::solve::Combination;
use crate::space::Batch;

/// The root mean square over the nodes of the errors in φ, in the partial densities over the
/// density, and in the momentum over the density and `speed`. The energy is left out, since
/// its errors show in these, and so is ψ, which only supplies normals.
pub fn error_norm(problem: &Problem, error: &Combination, state: &[Packet], speed: f64) -> f64 {
    let space = &problem.space;
    let unknowns = problem.semi.unknowns;
    let visit = |batch: &Batch| {
        let part = batch.nodal(unknowns);
        let mut sum = Packet::ZERO;
        with_scratch(part.len(), |local| {
            error.write(space.isa, part.start, local);
            let state = &state[part];
            vectorise!(space.isa, |lanes| sum_squares(
                lanes,
                space.dimension,
                batch.size.nodes,
                local,
                state,
                speed,
                &mut sum
            ));
        });
        (sum.0[..batch.filled].iter().sum::<f64>(), batch.filled * batch.size.nodes)
    };
    let (sum, count) = space.reduce_batches(4 * unknowns, visit, |a, b| (a.0 + b.0, a.1 + b.1));
    (sum / count as f64).sqrt()
}

/// Sums `e(φ)² + (e(ρ₁φ₁)² + e(ρ₂φ₂)² + |e(ρu)|²/speed²)/ρ²` over the nodes of each element, for the error `e`.
#[inline(always)]
fn sum_squares<S: Simd>(
    lanes: Lanes<S>,
    dimension: usize,
    nodes: usize,
    error: &[Packet],
    state: &[Packet],
    speed: f64,
    result: &mut Packet,
) {
    let masses = conserved::masses(dimension) * nodes;
    let mut sum = lanes.splat(0.0);
    for node in 0..nodes {
        sum = sum + lanes.load(&error[conserved::PHI * nodes + node]).square();
        // A kinematic case has no partial densities and no momentum.
        if masses < state.len() {
            let mut squares =
                lanes.load(&error[masses + node]).square() + lanes.load(&error[masses + nodes + node]).square();
            for axis in 0..dimension {
                squares = squares
                    + (lanes.load(&error[(conserved::MOMENTUM + axis) * nodes + node]) * speed.recip()).square();
            }
            sum = sum
                + squares / (lanes.load(&state[masses + node]) + lanes.load(&state[masses + nodes + node])).square();
        }
    }
    lanes.store(result, sum);
}
