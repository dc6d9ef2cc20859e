//! The transposed derivative of the limiter. The limiter acts rarely, so this goes one element at a time, and takes
//! the derivatives of the forward code from dual numbers. A name `by_x` means the derivative of the objective by `x`.

use super::{Limiter, Limits, for_state, rooms, squared_shortfalls, unknowns};
use crate::physics::bounds::Rooms;
use crate::physics::{Fields, MAX_FIELDS, Parameters, conserved};
use crate::real::{Dual, LANES, Packet};
use crate::space::{Batch, Space};

impl Limiter {
    /// Turns `seeds`, the derivatives by a batch's limited state, into those by the `state` before the
    /// limiter. Adds the derivatives by the parameters to `sums`.
    pub fn pull(&self, space: &Space, batch: &Batch, state: &[Packet], seeds: &mut [Packet], sums: &mut [Packet]) {
        let acts = self.may_act(space, batch, state);
        let weights = &space.weights[batch.nodal(1)];
        for lane in (0..LANES).filter(|&lane| acts.0[lane] != 0.0) {
            let element = LimitedElement { limiter: self, lane, weights, state };
            for_state!(self, space, D, element.pull::<D>(seeds, sums));
        }
    }
}

/// One lane of a batch.
struct LimitedElement<'a> {
    limiter: &'a Limiter,
    lane: usize,
    weights: &'a [Packet],
    state: &'a [Packet],
}

impl LimitedElement<'_> {
    /// Changes `seeds` and adds to `sums`, in this lane.
    fn pull<const D: usize>(&self, seeds: &mut [Packet], sums: &mut [Packet]) {
        let Self { limiter, lane, weights, state } = *self;
        let parameters = &limiter.parameters;
        let nodes = weights.len();
        let volume: f64 = weights.iter().map(|weight| weight.0[lane]).sum();
        let share = |node: usize| weights[node].0[lane] / volume;
        let at = |node: usize| -> Fields<f64> {
            std::array::from_fn(|field| state.get(field * nodes + node).map_or(0.0, |value| value.0[lane]))
        };

        // Forward again, to θ.
        let mut means = [0.0; MAX_FIELDS];
        for node in 0..nodes {
            means.iter_mut().zip(at(node)).for_each(|(mean, value)| *mean += share(node) * value);
        }
        let limits = Limits::new::<D>(limiter, parameters, &means);
        let of_node = |node| squared_shortfalls::<D, _>(parameters, &at(node), limits.onsets);
        let squares: Rooms<f64> = (0..nodes)
            .map(of_node)
            .fold([0.0; 4], |sums, squares| std::array::from_fn(|room| sums[room] + squares[room]));
        let theta = limits.shrinking::<D>(squares);

        // Back through q + θ (mean(q) - q).
        let mut by_theta = 0.0;
        let mut by_means = [0.0; MAX_FIELDS];
        for field in (0..unknowns(D)).filter(|&field| field != conserved::PSI) {
            for (value, seed) in state[field * nodes..][..nodes].iter().zip(&mut seeds[field * nodes..]) {
                by_theta += seed.0[lane] * (means[field] - value.0[lane]);
                by_means[field] += theta * seed.0[lane];
                seed.0[lane] *= 1.0 - theta;
            }
        }

        // Back through θ to the sums of squares, and through those to the nodes that fall short and to the onsets.
        let constant = Limits::new::<D>(limiter, &parameters.lift(Dual::fixed(0.0)), &means.map(Dual::fixed));
        let by_squares: Rooms<f64> =
            std::array::from_fn(|room| by_theta * constant.shrinking::<D>(Dual::variables(squares, room)).tangent);
        let weighted = |factors: Rooms<f64>, values: Rooms<Dual<f64>>| {
            (0..rooms(D)).fold(Dual::fixed(0.0), |sum, room| sum + values[room] * factors[room])
        };
        let mut by_onsets = [0.0; 4];
        for node in (0..nodes).filter(|&node| of_node(node)[..rooms(D)].iter().any(|&square| square > 0.0)) {
            let by_state = self.derivatives::<D>(at(node), sums, &|parameters, state| {
                weighted(by_squares, squared_shortfalls::<D, _>(parameters, state, constant.onsets))
            });
            (0..unknowns(D)).for_each(|field| seeds[field * nodes + node].0[lane] += by_state[field]);
            (0..rooms(D)).for_each(|room| by_onsets[room] += 2.0 * by_squares[room] * of_node(node)[room].sqrt());
        }

        // Back through the limits to the means, and from those to all nodes.
        let through_limits = self.derivatives::<D>(means, sums, &|parameters, means| {
            let limits = Limits::new::<D>(limiter, parameters, means);
            limits.shrinking::<D>(squares.map(Dual::fixed)) * by_theta + weighted(by_onsets, limits.onsets)
        });
        for (index, seed) in seeds.iter_mut().enumerate() {
            seed.0[lane] += share(index % nodes) * (by_means[index / nodes] + through_limits[index / nodes]);
        }
    }

    /// Returns the derivatives of a function by a state, and adds those by the parameters to `sums`.
    fn derivatives<const D: usize>(&self, state: Fields<f64>, sums: &mut [Packet], function: OfState) -> Fields<f64> {
        // The bounds depend on the fluids alone.
        let fluids = Parameters::positions().fluids;
        for by in fluids.iter().flat_map(|fluid| [fluid.density, fluid.energy_per_pressure, fluid.energy_offset]) {
            let varied = self.limiter.parameters.map(|position, value| Dual::new(value, f64::from(position == by)));
            sums[by].0[self.lane] += function(&varied, &state.map(Dual::fixed)).tangent;
        }
        let parameters = self.limiter.parameters.lift(Dual::fixed(0.0));
        let by = |field| function(&parameters, &Dual::variables(state, field)).tangent;
        std::array::from_fn(|field| if field < unknowns(D) { by(field) } else { 0.0 })
    }
}

/// A function of the parameters and of the conserved variables at one point.
type OfState<'a> = &'a dyn Fn(&Parameters<Dual<f64>>, &Fields<Dual<f64>>) -> Dual<f64>;
