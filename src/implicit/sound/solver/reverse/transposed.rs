//! The transposed problem of a stage's velocity and pressure, `Aᵀ μ = b`. `A` is minus the derivative of the residuals by those
//! fields, `b` the derivative of the objective by them, and μ the *multipliers*.
//!
//! With the quadrature weights `M`, and `J` for a change of the pressure's sign, `A` is nearly `J M⁻¹ Aᵀ M J`. So the unknown
//! is `z = J M⁻¹ μ`, and the preconditioner is that of the stage itself. The products are exact transposes.

use super::SoundPullback;
use crate::dg::{LinearisationPoint, Operator, Output, ResidualPullback, Semidiscretisation};
use crate::implicit::predictor::Predictor;
use crate::implicit::sound::coefficients::{AtNodes, Coefficients};
use crate::implicit::sound::projection::CoupledProblem;
use crate::implicit::sound::solver::SoundSolver;
use crate::implicit::sound::solver::correction::is_rigid;
use crate::implicit::sound::tapes::{StageTapes, TapedStage};
use crate::physics::primitive;
use crate::real::{Packet, with_scratch};
use crate::solve::{LinearOperator, NotConverged, add_products, axpby, norm, scale_fields};
use crate::space::{Batch, Layout, Space};

/// A tighter solve would stall on the round-off of a transpose.
const LEAST_TOLERANCE: f64 = 1e-11;

pub(super) struct Multipliers {
    /// `z`.
    pub scaled: Vec<Packet>,
    /// One for each implicit stage of a step.
    predictors: Vec<Predictor>,
    /// The multiplier of the condition `∫ β (P - P_known) = 0`, in a domain that keeps its mean pressure.
    of_mean_pressure: f64,
}

impl Multipliers {
    pub fn new(space: &Space, stages: usize) -> Self {
        let fields = space.dimension + 1;
        Self {
            scaled: space.zeros(Layout::nodal(fields)),
            predictors: (0..stages).map(|_| Predictor::within(space, 0..fields, fields)).collect(),
            of_mean_pressure: 0.0,
        }
    }

    /// Writes what that condition gives to the derivative by a batch's known pressure.
    pub fn by_known_pressure(&self, space: &Space, all: &Coefficients, batch: &Batch, by_pressure: &mut [Packet]) {
        axpby(space.isa, 0.0, by_pressure, self.of_mean_pressure, all.at_nodes(batch, AtNodes::Compliance));
        space.weigh(batch, 1, by_pressure);
    }

    /// Shifts the pressure's part of `z`, so that `∫ β z` becomes `wanted`. `compliance` is `∫ β`.
    fn set_level(&mut self, space: &Space, all: &Coefficients, wanted: f64, compliance: f64) {
        let width = Layout::nodal(space.dimension + 1);
        let of_batch = |batch: &Batch| {
            let scaled = &self.scaled[batch.range(width)][batch.field(space.dimension)];
            with_scratch(scaled.len(), |weighted| {
                weighted.copy_from_slice(scaled);
                space.weigh(batch, 1, weighted);
                sum_of_products(space, batch, weighted, all.at_nodes(batch, AtNodes::Compliance))
            })
        };
        let shift = (wanted - space.reduce_batches(3, of_batch, |a, b| a + b)) / compliance;
        space.for_each_batch(1, [(&mut self.scaled, width)], |batch, [scaled]| {
            for value in &mut scaled[batch.field(space.dimension)] {
                *value = Packet(value.0.map(|value| value + shift));
            }
        });
    }
}

fn sum_of_products(space: &Space, batch: &Batch, first: &[Packet], second: &[Packet]) -> f64 {
    let mut sum = Packet::ZERO;
    add_products(space.isa, first, second, &mut sum);
    batch.sum_over_cells(&sum)
}

/// Writes `μ = M J z`.
pub(super) fn unscale(space: &Space, batch: &Batch, scaled: &[Packet], multipliers: &mut [Packet]) {
    let (of_velocity, of_pressure) = multipliers.split_at_mut(space.dimension * batch.size.nodes);
    axpby(space.isa, 0.0, of_pressure, -1.0, &scaled[of_velocity.len()..]);
    of_velocity.copy_from_slice(&scaled[..of_velocity.len()]);
    space.weigh(batch, 1, multipliers);
}

/// Writes the derivative of the residuals times their multipliers by the rate of the implicit terms, given `z`.
pub(super) fn pull_to_rate(
    stage: &TapedStage,
    tapes: &StageTapes,
    batch: &Batch,
    scaled: &[Packet],
    by_rate: &mut [Packet],
) {
    with_scratch(scaled.len(), |multipliers| {
        unscale(&stage.semi.space, batch, scaled, multipliers);
        by_rate.fill(Packet::ZERO);
        stage.run(&tapes.residuals_by_rate, batch, multipliers, &mut [by_rate], &mut []);
    });
}

/// Writes `J M⁻¹` times the derivatives by the solved fields. The free pressure rises with the pressure.
fn gather(space: &Space, batch: &Batch, by_primitives: &[Packet], output: &mut [Packet]) {
    let dimension = space.dimension;
    output.copy_from_slice(&by_primitives[batch.fields(primitive::VELOCITY..primitive::pressure(dimension) + 1)]);
    let by_free_pressure = &by_primitives[batch.field(primitive::free_pressure(dimension))];
    axpby(space.isa, -1.0, &mut output[batch.field(dimension)], -1.0, by_free_pressure);
    space.weigh(batch, -1, output);
}

/// Multiplies the velocity's and the pressure's parts of some `fields` by a coefficient each.
fn multiply(space: &Space, all: &Coefficients, names: [AtNodes; 2], batch: &Batch, fields: &mut [Packet]) {
    let (of_velocity, of_pressure) = fields.split_at_mut(space.dimension * batch.size.nodes);
    scale_fields(space.isa, all.at_nodes(batch, names[0]), 1, of_velocity);
    scale_fields(space.isa, all.at_nodes(batch, names[1]), 1, of_pressure);
}

const SCALES: [AtNodes; 2] = [AtNodes::MomentumScale, AtNodes::PressureScale];

impl SoundPullback {
    /// Solves for the multipliers of the stage with this `number`, whose `b` is among the derivatives by the primitive variables.
    pub(super) fn solve_transposed(
        &mut self,
        semi: &Semidiscretisation,
        operator: &mut Operator,
        number: usize,
        speed: f64,
    ) -> Result<(), NotConverged> {
        let space = &*semi.space;
        let Self { solver, multipliers, by_primitives, .. } = self;
        let SoundSolver { coefficients, projection, memory, krylov, right, correction, tolerance, .. } = solver;
        let coefficients = &*coefficients;
        let width = Layout::nodal(space.dimension + 1);
        let write_right = |batch: &Batch, [right]: [&mut [Packet]; 1]| {
            gather(space, batch, &by_primitives[batch.nodal(semi.primitives)], right);
            let weights = &space.weights[batch.nodal(1)];
            let [source, compliance] =
                [&right[batch.field(space.dimension)], coefficients.at_nodes(batch, AtNodes::Compliance)]
                    .map(|field| sum_of_products(space, batch, weights, field));
            [source, compliance, weights.iter().map(|weight| batch.sum_over_cells(weight)).sum()]
        };
        let add = |a: [f64; 3], b: [f64; 3]| std::array::from_fn(|index| a[index] + b[index]);
        let [source, compliance, volume] = space.write_and_reduce_batches(10, [(right, width)], write_right, add);

        let is_rigid = coefficients.is_closed() && is_rigid(&semi.parameters, compliance / volume, speed);
        let of_mean_pressure = if is_rigid { -source / compliance } else { 0.0 };
        multipliers.of_mean_pressure = of_mean_pressure;
        space.for_each_batch(6, [(right, width)], |batch, [right]| {
            let compliances = coefficients.at_nodes(batch, AtNodes::Compliance);
            axpby(space.isa, 1.0, &mut right[batch.field(space.dimension)], of_mean_pressure, compliances);
            multiply(space, coefficients, SCALES, batch, right);
        });

        // The multipliers do not grow with the stage's weight, so the predictor is not told it.
        multipliers.scaled.fill(Packet::ZERO);
        multipliers.predictors[number - 1].predict(space, 1.0, &mut multipliers.scaled);
        if coefficients.is_closed() {
            // The residual hardly sees the level, as in the stage itself.
            multipliers.set_level(space, coefficients, if is_rigid { 0.0 } else { source }, compliance);
        }
        let mut problem = TransposedProblem {
            forward: CoupledProblem { space, coefficients, projection, memory, iterations: 0 },
            stage: TapedStage::new(semi, [&solver.known, &solver.iterate, &self.rate, &solver.spread]),
            tapes: &self.tapes,
            pullback: &self.product,
            record: &self.flow.record,
            operator,
        };
        let size = norm(space.isa, right);
        problem.apply(&multipliers.scaled, correction);
        axpby(space.isa, 1.0, right, -1.0, correction);
        let target = tolerance.max(LEAST_TOLERANCE) * size.max(norm(space.isa, right));
        krylov.solve(&mut problem, right, target, correction)?;
        axpby(space.isa, 1.0, &mut multipliers.scaled, 1.0, correction);
        if is_rigid {
            multipliers.set_level(space, coefficients, 0.0, compliance);
        }
        multipliers.predictors[number - 1].learn(space, 1.0, &multipliers.scaled);
        Ok(())
    }
}

/// The scaled problem of a change of `z`, for GMRES.
struct TransposedProblem<'a> {
    forward: CoupledProblem<'a>,
    stage: TapedStage<'a>,
    tapes: &'a StageTapes,
    pullback: &'a ResidualPullback,
    record: &'a [Packet],
    operator: &'a mut Operator,
}

impl LinearOperator for TransposedProblem<'_> {
    fn apply(&mut self, vector: &[Packet], product: &mut [Packet]) {
        let CoupledProblem { space, coefficients, .. } = self.forward;
        let fields = space.dimension + 1;
        self.operator.apply_transpose(
            self.pullback,
            LinearisationPoint { semi: self.stage.semi, record: self.record, boundary_slopes: &[] },
            &|batch, by_rate| pull_to_rate(&self.stage, self.tapes, batch, &vector[batch.nodal(fields)], by_rate),
            Output::nodal(product, fields),
            Output::default(),
            &|batch, by_primitives, product, _| {
                product.copy_from_slice(&vector[batch.nodal(fields)]);
                multiply(space, coefficients, [AtNodes::Density, AtNodes::Compliance], batch, product);
                with_scratch(product.len(), |of_terms| {
                    gather(space, batch, by_primitives, of_terms);
                    axpby(space.isa, 1.0, product, -1.0, of_terms);
                });
                multiply(space, coefficients, SCALES, batch, product);
            },
        );
    }

    fn precondition(&mut self, vector: &[Packet], result: &mut [Packet]) {
        self.forward.precondition(vector, result);
    }
}
