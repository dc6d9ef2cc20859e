//! Corrects the velocity and the pressure of a stage, until their residual is small.
//!
//! A loose solve leaves a divergence of much the same shape in each step, which would add up in the density and in φ. So the
//! volume that the residuals have made is kept as a *debt*, and later stages take it back.

use super::SoundSolver;
use crate::dg::{ElementResidual, Operator, Record, Semidiscretisation};
use crate::implicit::sound::coefficients::AtNodes;
use crate::implicit::sound::nodal::{Evaluated, Sizes};
use crate::implicit::sound::operator::apply;
use crate::implicit::sound::projection::CoupledProblem;
use crate::implicit::sound::stokes::Stokes;
use crate::physics::{Terms, primitive};
use crate::real::{Packet, Real, vectorise};
use crate::solve::NotConverged;
use crate::space::{Batch, Layout};

/// The most corrections of a stage.
const MAX_CORRECTIONS: usize = 10;

/// The least share of a residual that a correction is trusted to remove, without a look at the new residual.
const LEAST_NONLINEARITY: f64 = 1e-4;

/// A domain whose mean `ρ U²/(ρc²)` is below this holds no compressible fluid that could set the level of the pressure.
const LEAST_COMPLIANCE: f64 = 1e-15;

impl SoundSolver {
    /// Solves for the iterate's velocity and pressure. `rate` is memory of a state's size.
    pub(super) fn solve_flow(
        &mut self,
        semi: &Semidiscretisation,
        operator: &mut Operator,
        terms: Terms,
        speed: f64,
        rate: &mut [Packet],
    ) -> Result<(), NotConverged> {
        let space = &*semi.space;
        let iterations_before = self.krylov.iterations;
        let mut first_target = None;
        let mut excess = f64::INFINITY;
        for _ in 0..MAX_CORRECTIONS {
            self.coefficients.update(semi, &mut self.memory, &self.known, &self.iterate);
            let sizes = self.evaluate(semi, operator, terms, rate);
            let residual = sizes.residual.sqrt();
            // The absolute parts keep a good guess, and a flow at rest, from making the goal harder to reach.
            let least = semi.parameters.creeping_speed * (space.points() as f64).sqrt();
            let relative = self.tolerance * residual.max(sizes.change.sqrt()).max(least);
            let target = *first_target.get_or_insert(relative.max(f64::EPSILON * sizes.terms.sqrt()));
            excess = residual / target;
            if !excess.is_finite() {
                break;
            }
            let Self { coefficients, projection, memory, .. } = self;
            let mut problem = CoupledProblem { space, coefficients, projection, memory, iterations: 0 };
            self.krylov.solve(&mut problem, &self.right, target, &mut self.correction)?;
            operator.work.newton_iterations += usize::from(excess > 1.0);
            self.correct(semi, &sizes, speed);
            // What the operator leaves out grows with the square of the Mach number in a flow, and with the number itself in sound.
            let mach = speed * sizes.slowness_squared.sqrt();
            if excess * (mach * (0.1 + mach)).clamp(LEAST_NONLINEARITY, 1.0) <= 1.0 {
                self.update_debt(semi, rate);
                return Ok(());
            }
        }
        Err(NotConverged { iterations: self.krylov.iterations - iterations_before, excess })
    }

    /// Writes the scaled residual of the iterate as the right side, and measures it.
    fn evaluate(
        &mut self,
        semi: &Semidiscretisation,
        operator: &mut Operator,
        terms: Terms,
        rate: &mut [Packet],
    ) -> Sizes {
        let fill = |batch: &Batch, primitives: &mut [Packet]| {
            primitives.copy_from_slice(&self.iterate[batch.nodal(semi.primitives)]);
            self.impose(semi, batch, primitives);
        };
        operator.work.rhs_evaluations += 1;
        operator.apply(&ElementResidual::new(semi, terms), &fill, Record::None, rate, &|_, _| ());
        let [repaid, _] = self.stage_shares();
        let visit = |batch: &Batch, [right]: [&mut [Packet]; 1]| {
            let evaluated = Evaluated {
                semi,
                coefficients: &self.coefficients,
                batch,
                known: &self.known[batch.nodal(semi.unknowns)],
                known_pressure: &self.known_pressure[batch.nodal(1)],
                debt: &self.debt[batch.nodal(1)],
                repaid,
                iterate: &self.iterate[batch.nodal(semi.primitives)],
                rate: &rate[batch.nodal(semi.unknowns)],
            };
            evaluated.residual(right)
        };
        let right = [(&mut self.right[..], Layout::nodal(semi.space.dimension + 1))];
        semi.space.write_and_reduce_batches(8 * semi.unknowns, right, visit, Sizes::merge)
    }

    /// Adds the correction to the iterate, whose residual had these sizes.
    fn correct(&mut self, semi: &Semidiscretisation, sizes: &Sizes, speed: f64) {
        let space = &*semi.space;
        let dimension = space.dimension;
        let shift = if self.coefficients.is_closed() { self.level_shift(semi, sizes, speed) } else { 0.0 };
        let arrays = [
            (&mut self.iterate[..], Layout::nodal(semi.primitives)),
            (&mut self.correction[..], Layout::nodal(dimension + 1)),
        ];
        space.for_each_batch(3 * dimension, arrays, |batch, [iterate, correction]| {
            let solved = &mut iterate[batch.fields(primitive::VELOCITY..primitive::pressure(dimension) + 1)];
            vectorise!(space.isa, |lanes| {
                for correction in &mut correction[batch.field(dimension)] {
                    lanes.store(correction, lanes.load(correction) + shift);
                }
                for (value, correction) in solved.iter_mut().zip(&*correction) {
                    lanes.store(value, lanes.load(value) + lanes.load(correction));
                }
            });
        });
    }

    /// What the pressure needs beyond the correction, in a closed domain. A stiff fluid's residual hardly sees the level of
    /// the pressure, so that is set here, to make the residual's integral zero. Incompressible fluids keep their mean pressure.
    fn level_shift(&self, semi: &Semidiscretisation, sizes: &Sizes, speed: f64) -> f64 {
        let space = &*semi.space;
        let of_batch = |batch: &Batch| {
            let correction = &self.correction[batch.nodal(space.dimension + 1)][batch.field(space.dimension)];
            let compliances = self.coefficients.at_nodes(batch, AtNodes::Compliance);
            let mut sums = [Packet::ZERO; 2];
            vectorise!(space.isa, |lanes| for (node, weight) in space.weights[batch.nodal(1)].iter().enumerate() {
                let yielded = lanes.load(&compliances[node]) * lanes.load(&correction[node]);
                let so_far = [lanes.load(&sums[0]), lanes.load(&sums[1])];
                lanes.store(&mut sums[0], yielded.mul_add(lanes.load(weight), so_far[0]));
                lanes.store(&mut sums[1], so_far[1] + lanes.load(weight));
            });
            sums.map(|sum| batch.sum_over_cells(&sum))
        };
        let [yielded, volume] = space.reduce_batches(3, of_batch, |a, b| [a[0] + b[0], a[1] + b[1]]);
        let [_, heavy] = semi.parameters.light_and_heavy();
        let is_rigid = semi.parameters.is_incompressible()
            || semi.parameters.has_incompressible_fluid()
                && sizes.compliance * heavy * speed * speed < LEAST_COMPLIANCE * volume;
        (if is_rigid { -sizes.yielded_volume } else { sizes.excess_volume } - yielded) / sizes.compliance
    }

    /// The stage's weight and the weight of its rate in the new state, both as shares of the step.
    fn stage_shares(&self) -> [f64; 2] {
        let stage = self.solved_stages + 1;
        [self.scheme.implicit[stage][stage], self.scheme.weights[stage]]
    }

    /// Takes what the stage has repaid off the debt, and adds what the last correction has left of its residual.
    fn update_debt(&mut self, semi: &Semidiscretisation, memory: &mut [Packet]) {
        let space = &*semi.space;
        let [own, in_step] = self.stage_shares();
        let coefficients = &self.coefficients;
        apply(space, &mut self.memory, &Stokes { space, coefficients, has_pressure: true }, &self.correction, memory);
        space.for_each_batch(5, [(&mut self.debt, Layout::nodal(1))], |batch, [debt]| {
            let [right, removed] = [&self.right[..], &*memory]
                .map(|array| &array[batch.nodal(space.dimension + 1)][batch.field(space.dimension)]);
            let scales = coefficients.at_nodes(batch, AtNodes::PressureScale);
            vectorise!(space.isa, |lanes| for (node, debt) in debt.iter_mut().enumerate() {
                let left = (lanes.load(&right[node]) - lanes.load(&removed[node])) / lanes.load(&scales[node]);
                lanes.store(debt, lanes.load(debt) * (1.0 - in_step) - left * (in_step / own));
            });
        });
    }
}
