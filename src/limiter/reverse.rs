//! The transposed derivative of the [limiter](super::limiter). It acts rarely, so this goes one
//! element at a time.

use super::{falls_below, masses, onset, shrinking, squared_shortfall, with_densities};
use crate::physics::conserved;
use crate::real::{Dual, LANES, Packet};
use crate::space::{Batch, Space};

/// Turns derivatives by the limited state into those by `state`. Returns that by `floor`.
pub fn pull_limiter(space: &Space, batch: &Batch, floor: f64, state: &[Packet], seeds: &mut [Packet]) -> Packet {
    with_densities(space, batch, state, |traces, state| {
        let mut by_floor = Packet::ZERO;
        if falls_below(space, batch, floor, traces, state) {
            let mut by_traces = Packet::zeros(traces.len());
            for lane in 0..LANES {
                by_floor.0[lane] =
                    LimitedElement { space, batch, lane }.pull(floor, [state, traces], [seeds, &mut by_traces]);
            }
            let first = conserved::masses(space.dimension);
            space.element(batch).contractions.trace_transpose(
                &by_traces,
                0,
                &mut seeds[batch.fields(first..first + 2)],
            );
        }
        by_floor
    })
}

#[derive(Clone, Copy)]
struct LimitedElement<'a> {
    space: &'a Space,
    batch: &'a Batch,
    lane: usize,
}

impl LimitedElement<'_> {
    fn pull(&self, floor: f64, [state, traces]: [&[Packet]; 2], [seeds, by_traces]: [&mut [Packet]; 2]) -> f64 {
        let Self { space, batch, lane } = *self;
        let nodes = self.batch.size.nodes;
        let weights = &space.weights[batch.nodal(1)];
        let volume: f64 = weights.iter().map(|weight| weight.0[lane]).sum();
        let share = |node: usize| weights[node % nodes].0[lane] / volume;
        let mean =
            |values: &[Packet]| values.iter().enumerate().map(|(node, value)| share(node) * value.0[lane]).sum::<f64>();

        let first = conserved::masses(space.dimension);
        let density = mean(masses(space, batch, state));
        let start = onset(floor, density);
        let groups = || traces.chunks(2 * space.on_face()).chain([masses(space, batch, state)]);
        // Both partial densities of a point have the same derivative.
        let total =
            |both: &[Packet], point: usize| both[point].0[lane] + both[(point + both.len() / 2) % both.len()].0[lane];
        let shortfall =
            |both: &[Packet], point| squared_shortfall(Dual::new(total(both, point), 1.0), Dual::fixed(start));
        let all = groups().flat_map(|both| (0..both.len() / 2).map(move |point| shortfall(both, point)));
        let squares = all.fold(Dual::fixed(0.0), |sum, square| sum + square);

        let partial = |by| {
            let [squares, onset, mean] = Dual::seed([squares.value, start, density], by);
            shrinking(squares, onset, mean)
        };
        let part = partial(0).value;
        let mut by_part = 0.0;
        for (field, (values, seeds)) in state.chunks(nodes).zip(seeds.chunks_mut(nodes)).enumerate() {
            if field != conserved::PSI {
                let mean = mean(values);
                let by_mean = part * seeds.iter().map(|seed| seed.0[lane]).sum::<f64>();
                for (node, (value, seed)) in values.iter().zip(seeds).enumerate() {
                    by_part += seed.0[lane] * (mean - value.0[lane]);
                    seed.0[lane] += share(node) * by_mean - part * seed.0[lane];
                }
            }
        }

        let [by_squares, by_start, by_density] = [0, 1, 2].map(|by| by_part * partial(by).tangent);
        let by_start = by_start - by_squares * squares.tangent;
        let [by_floor, through_start] = [0, 1].map(|by| {
            let [floor, mean] = Dual::seed([floor, density], by);
            by_start * onset(floor, mean).tangent
        });
        let by_masses = &mut seeds[batch.fields(first..first + 2)];
        for (node, seed) in by_masses.iter_mut().enumerate() {
            seed.0[lane] += share(node) * (by_density + through_start);
        }
        for (both, seeds) in groups().zip(by_traces.chunks_mut(2 * space.on_face()).chain([by_masses])) {
            for (point, seed) in seeds.iter_mut().enumerate() {
                seed.0[lane] += by_squares * shortfall(both, point).tangent;
            }
        }
        by_floor
    }
}
