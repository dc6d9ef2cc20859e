//! The transposed derivative of the limiter. The limiter acts rarely, so this goes one element at a
//! time. A name `by_x` means the derivative of the objective by `x`.

use super::{DensityLimiter, FLOOR_FRACTION, falls_below, masses, onset, shrinking, squared_shortfall, with_densities};
use crate::physics::{Parameters, conserved};
use crate::real::{Dual, LANES, Packet};
use crate::space::{Batch, Space};

impl DensityLimiter {
    /// Turns `seeds`, the derivatives by a batch's limited state, into those by the `state` before the
    /// limiter. Adds the derivative by the lighter density, which sets the floor, to `sums`.
    pub fn pull(&self, space: &Space, batch: &Batch, state: &[Packet], seeds: &mut [Packet], sums: &mut [Packet]) {
        with_densities(space, batch, state, |traces, state| {
            if !falls_below(space, batch, self.floor, traces, state) {
                return;
            }
            let by_density = &mut sums[Parameters::positions().fluids[self.lighter].density];
            let mut by_traces = Packet::zeros(traces.len());
            for lane in 0..LANES {
                let element = LimitedElement { space, batch, lane, state, traces };
                by_density.0[lane] += FLOOR_FRACTION * element.pull(self.floor, seeds, &mut by_traces);
            }
            let first = conserved::masses(space.dimension);
            let by_masses = &mut seeds[batch.fields(first..first + 2)];
            space.element(batch).contractions.trace_transpose(&by_traces, 0, by_masses);
        });
    }
}

/// One lane of a batch, with the batch's state and the traces of its partial densities.
#[derive(Clone, Copy)]
struct LimitedElement<'a> {
    space: &'a Space,
    batch: &'a Batch,
    lane: usize,
    state: &'a [Packet],
    traces: &'a [Packet],
}

impl LimitedElement<'_> {
    /// Changes `seeds` and adds to `by_traces`, in this lane. Returns the derivative by the floor.
    fn pull(&self, floor: f64, seeds: &mut [Packet], by_traces: &mut [Packet]) -> f64 {
        let Self { space, batch, lane, state, traces } = *self;
        let nodes = self.batch.size.nodes;
        let weights = &space.weights[batch.nodal(1)];
        let volume: f64 = weights.iter().map(|weight| weight.0[lane]).sum();
        let share = |node: usize| weights[node % nodes].0[lane] / volume;
        let mean =
            |values: &[Packet]| values.iter().enumerate().map(|(node, value)| share(node) * value.0[lane]).sum::<f64>();

        // Forward again, to the sum of the squared shortfalls.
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

        // Back through q + θ (mean(q) - q), to q and to θ.
        let partial = |by| {
            let [squares, onset, mean] = Dual::variables([squares.value, start, density], by);
            shrinking(squares, onset, mean)
        };
        let theta = partial(0).value;
        let mut by_theta = 0.0;
        for (field, (values, seeds)) in state.chunks(nodes).zip(seeds.chunks_mut(nodes)).enumerate() {
            if field != conserved::PSI {
                let mean = mean(values);
                let by_mean = theta * seeds.iter().map(|seed| seed.0[lane]).sum::<f64>();
                for (node, (value, seed)) in values.iter().zip(seeds).enumerate() {
                    by_theta += seed.0[lane] * (mean - value.0[lane]);
                    seed.0[lane] += share(node) * by_mean - theta * seed.0[lane];
                }
            }
        }

        // Back through θ, to the floor and to the densities.
        let [by_squares, by_start, by_density] = [0, 1, 2].map(|by| by_theta * partial(by).tangent);
        let by_start = by_start - by_squares * squares.tangent;
        let [by_floor, through_start] = [0, 1].map(|by| {
            let [floor, mean] = Dual::variables([floor, density], by);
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
