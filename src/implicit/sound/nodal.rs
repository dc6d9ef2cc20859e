//! What a stage with implicit sound does node by node, on one batch.

use serde::{Deserialize, Serialize};

use super::coefficients::{AtNodes, Coefficients};
use super::formulas;
use crate::dg::Semidiscretisation;
use crate::physics::{Fields, MAX_FIELDS, Primitive, conserved, primitive};
use crate::real::{Lanes, Packet, Real, Register, Simd};
use crate::space::Batch;

#[inline(always)]
fn load<S: Simd>(lanes: Lanes<S>, array: &[Packet], count: usize, nodes: usize, node: usize) -> Fields<Register<S>> {
    let mut fields = [lanes.splat(0.0); MAX_FIELDS];
    for field in 0..count {
        fields[field] = lanes.load(&array[field * nodes + node]);
    }
    fields
}

/// Sets the primitive variables of the `iterate`, but for u and P, to those of the `known` state after its φ has changed by
/// `spread`. Writes the known state's pressure too.
pub fn load_iterate(
    semi: &Semidiscretisation,
    known: &[Packet],
    spread: &[Packet],
    iterate: &mut [Packet],
    known_pressure: &mut [Packet],
) {
    let nodes = spread.len();
    in_dimension!(semi.space, |lanes| {
        let parameters = semi.parameters.lift(lanes.splat(0.0));
        for node in 0..nodes {
            let state = load(lanes, known, conserved::count(D), nodes, node);
            let (fields, pressure) = formulas::after_spreading::<_, D>(&parameters, state, lanes.load(&spread[node]));
            lanes.store(&mut known_pressure[node], pressure);
            for field in 0..primitive::count(D) {
                if field < primitive::VELOCITY || field > primitive::pressure(D) {
                    lanes.store(&mut iterate[field * nodes + node], fields[field]);
                }
            }
        }
    });
}

/// Writes the rate that takes the `known` state to that of the `iterate` within the stage's weight.
pub fn write_rate(semi: &Semidiscretisation, known: &[Packet], iterate: &[Packet], rate: &mut [Packet]) {
    let nodes = known.len() / semi.unknowns;
    in_dimension!(semi.space, |lanes| {
        let parameters = semi.parameters.lift(lanes.splat(0.0));
        for node in 0..nodes {
            let primitives = load(lanes, iterate, primitive::count(D), nodes, node);
            let known = load(lanes, known, conserved::count(D), nodes, node);
            let rates = formulas::rate_of_stage(&parameters, &known, Primitive::<_, D>::at(&primitives));
            for field in 0..conserved::count(D) {
                lanes.store(&mut rate[field * nodes + node], rates[field]);
            }
        }
    });
}

/// What is measured of a residual. The first three are sums of squared velocities over the nodes.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub struct Sizes {
    pub residual: f64,
    /// The velocity less that of the known state, which is about what the implicit terms change.
    pub change: f64,
    /// The terms of the residual, whose round-off it cannot fall below.
    pub terms: f64,
    /// `∫ β`.
    pub compliance: f64,
    /// The integral of the pressure's residual, before it is scaled.
    pub excess_volume: f64,
    /// `∫ β (P - P_known)`.
    pub yielded_volume: f64,
    /// The largest `1/c²`.
    pub slowness_squared: f64,
}

impl Sizes {
    pub fn merge(self, other: Self) -> Self {
        Self {
            residual: self.residual + other.residual,
            change: self.change + other.change,
            terms: self.terms + other.terms,
            compliance: self.compliance + other.compliance,
            excess_volume: self.excess_volume + other.excess_volume,
            yielded_volume: self.yielded_volume + other.yielded_volume,
            slowness_squared: self.slowness_squared.max(other.slowness_squared),
        }
    }
}

/// One batch's part of a stage, at an iterate whose implicit terms have been evaluated.
pub struct Evaluated<'a> {
    pub semi: &'a Semidiscretisation,
    pub coefficients: &'a Coefficients,
    pub batch: &'a Batch,
    pub known: &'a [Packet],
    pub known_pressure: &'a [Packet],
    pub iterate: &'a [Packet],
    pub rate: &'a [Packet],
}

impl Evaluated<'_> {
    /// Writes the scaled [residuals](formulas::residuals).
    pub fn residual(&self, residual: &mut [Packet]) -> Sizes {
        let mut sums = [Packet::ZERO; 7];
        in_dimension!(self.semi.space, |lanes| self.kernel::<_, D>(lanes, residual, &mut sums));
        // A norm counts the lanes that repeat a cell, and an integral does not.
        let integral = |sum: &Packet| self.batch.sum_over_cells(sum);
        Sizes {
            residual: sums[0].sum(),
            change: sums[1].sum(),
            terms: sums[2].sum(),
            compliance: integral(&sums[3]),
            excess_volume: integral(&sums[4]),
            yielded_volume: integral(&sums[5]),
            slowness_squared: sums[6].max(),
        }
    }

    #[inline(always)]
    fn kernel<S: Simd, const D: usize>(&self, lanes: Lanes<S>, residual: &mut [Packet], output: &mut [Packet; 7]) {
        let Self { semi, coefficients, batch, .. } = *self;
        let parameters = semi.parameters.lift(lanes.splat(0.0));
        let nodes = batch.size.nodes;
        let weights = &semi.space.weights[batch.nodal(1)];
        let reach = lanes.load(&batch.metrics.advection) * parameters.stage_weight;
        let mut sums = [lanes.splat(0.0); 7];
        for node in 0..nodes {
            let density = lanes.load(&coefficients.at_nodes(batch, AtNodes::Density)[node]);
            let compliance = lanes.load(&coefficients.at_nodes(batch, AtNodes::Compliance)[node]);
            let momentum_scale = lanes.load(&coefficients.at_nodes(batch, AtNodes::MomentumScale)[node]);
            let pressure_scale = lanes.load(&coefficients.at_nodes(batch, AtNodes::PressureScale)[node]);
            let known = load(lanes, self.known, conserved::count(D), nodes, node);
            let rate = load(lanes, self.rate, conserved::count(D), nodes, node);
            let own = Primitive::<_, D>::at(&load(lanes, self.iterate, primitive::count(D), nodes, node));

            let (of_momentum, excess) = formulas::residuals(&parameters, &known, rate, &own);
            let of_momentum = of_momentum * momentum_scale;
            for axis in 0..D {
                lanes.store(&mut residual[axis * nodes + node], of_momentum[axis]);
            }
            lanes.store(&mut residual[D * nodes + node], excess * pressure_scale);

            let change = own.velocity - Primitive::<_, D>::from_conserved(&parameters, &known).velocity;
            let push = own.pressure * reach * momentum_scale;
            let weight = lanes.load(&weights[node]);
            // The pressure is read off an energy of about ρc², so its round-off is a volume of that relative size.
            let of_energy = pressure_scale * compliance * known[conserved::energy(D)]
                / parameters.mixture(own.phi).energy_per_pressure;
            sums = [
                sums[0] + of_momentum.norm_squared() + (excess * pressure_scale).square(),
                sums[1] + change.norm_squared(),
                sums[2] + own.velocity.norm_squared() * 100.0 + push.square() + of_energy.square(),
                weight.mul_add(compliance, sums[3]),
                weight.mul_add(excess, sums[4]),
                (weight * compliance).mul_add(own.pressure - lanes.load(&self.known_pressure[node]), sums[5]),
                sums[6].max(compliance * density),
            ];
        }
        for index in 0..7 {
            lanes.store(&mut output[index], sums[index]);
        }
    }
}
