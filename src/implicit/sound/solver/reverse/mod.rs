//! The transposed derivative of a stage with implicit sound. A name `by_x` means the derivative of the objective by `x`.
//!
//! It takes the [stage](super) backwards:
//!
//! 1. from the stage's rate, and from what the explicit terms were given, to the iterate;
//! 2. through the solve for the velocity and the pressure, by the [transposed problem](transposed);
//! 3. from the rest of the iterate to the known state and the spreading;
//! 4. through the solve for the spreading.

mod transposed;

use super::SoundSolver;
use crate::autodiff::Pullback;
use crate::dg::{
    BoundarySlope, Change, ElementResidual, Hook, LinearisationPoint, Operator, Output, Record, ResidualPullback,
    Semidiscretisation,
};
use crate::implicit::StageSeed;
use crate::implicit::sound::offset::Level;
use crate::implicit::sound::spreading::{Spreading, SpreadingProblem};
use crate::implicit::sound::tapes::{StageTapes, TapedStage};
use crate::physics::{Parameters, Terms, conserved, primitive};
use crate::real::{Packet, take, with_scratch};
use crate::solve::{Combination, NotConverged, axpby, norm};
use crate::space::{Batch, Layout};
use transposed::{Multipliers, pull_to_rate, unscale};

/// The most corrections of the transposed spreading. Its operator is that of the spreading itself but for curved elements.
const MAX_CORRECTIONS: usize = 20;

/// A function that turns a batch's derivatives by the primitive variables into its part of a result.
type Finish<'a> = &'a (dyn Fn(&Batch, &[Packet], &mut [Packet]) + Sync);

/// Some terms, with their pullback and the record that it reads.
struct Recorded {
    pullback: ResidualPullback,
    record: Vec<Packet>,
}

impl Recorded {
    fn new(semi: &Semidiscretisation, terms: Terms, varied: Parameters<bool>) -> Self {
        let record = semi.space.zeros(ElementResidual::new(semi, terms).record.width());
        Self { pullback: ResidualPullback::new(semi, terms, Change::All, varied), record }
    }

    /// Multiplies by the transpose.
    fn pull(&self, at: &mut PullbackContext, seed: Hook, result: Output, finish: Finish) {
        let point = LinearisationPoint { semi: at.semi, record: &self.record, boundary_slopes: at.boundary_slopes };
        let finish =
            |batch: &Batch, by: &mut [Packet], result: &mut [Packet], _: &mut [Packet]| finish(batch, by, result);
        at.operator.apply_transpose(&self.pullback, point, seed, result, at.sums.reborrow(), &finish);
    }
}

/// What a pullback is taken on, and the sums that gather the derivatives by the parameters.
pub struct PullbackContext<'a> {
    pub semi: &'a Semidiscretisation,
    pub operator: &'a mut Operator,
    pub boundary_slopes: &'a [BoundarySlope],
    pub sums: Output<'a>,
}

pub struct SoundPullback {
    /// It holds the stage that was repeated last, and lends its preconditioner.
    solver: SoundSolver,
    /// The implicit terms, without the spreading.
    terms: Terms,
    level: Level,
    tapes: StageTapes,
    flow: Recorded,
    /// The pullback of the implicit terms without derivatives by the parameters, for the products of the transposed solve.
    product: ResidualPullback,
    known_stress: Option<Recorded>,
    spreading: Option<Recorded>,
    /// The rate of the terms at the iterate.
    rate: Vec<Packet>,
    /// The derivatives by the primitive variables: first of the explicit terms, and then of the iterate.
    pub by_primitives: Vec<Packet>,
    /// The derivatives by the spreading, and each node's part of that by the constant of the offset.
    by_start: Vec<Packet>,
    multipliers: Multipliers,
}

impl SoundSolver {
    /// The solver's current stage, as the tapes read it. `rate` is that of the implicit terms at its iterate.
    fn taped<'a>(&'a self, semi: &'a Semidiscretisation, rate: &'a [Packet]) -> TapedStage<'a> {
        TapedStage::new(semi, [&self.known, &self.iterate, rate, &self.spread])
    }
}

impl SoundPullback {
    pub fn new(semi: &Semidiscretisation, solver: SoundSolver, implicit: Terms, varied: Parameters<bool>) -> Self {
        let terms = Terms { spreading: false, ..implicit };
        let array = |fields| semi.space.zeros(Layout::nodal(fields));
        Self {
            terms,
            level: Level::default(),
            tapes: StageTapes::new(semi, terms.levelling, varied),
            flow: Recorded::new(semi, terms, varied),
            product: ResidualPullback::new(semi, terms, Change::All, Parameters::default()),
            known_stress: terms.capillary_stress.then(|| Recorded::new(semi, Terms::CAPILLARY_STRESS, varied)),
            spreading: implicit.spreading.then(|| Recorded::new(semi, Terms::SPREADING, varied)),
            rate: array(semi.unknowns),
            by_primitives: array(semi.primitives),
            by_start: array(2),
            multipliers: Multipliers::new(&semi.space, solver.predictors.len()),
            solver,
        }
    }

    /// Restores a stage from its known part, which `fill` writes, and from the `rate` that its solve gave.
    pub fn repeat(&mut self, semi: &Semidiscretisation, fill: Hook, rate: &[Packet]) {
        let solver = &mut self.solver;
        let weight = semi.parameters.stage_weight;
        if weight == 0.0 {
            return solver.start(semi, fill);
        }
        let isa = semi.space.isa;
        let outputs = [
            (&mut solver.known[..], Layout::nodal(semi.unknowns)),
            (&mut solver.iterate[..], Layout::nodal(semi.primitives)),
            (&mut solver.spread[..], Layout::nodal(1)),
        ];
        semi.space.for_each_batch(12 * semi.unknowns, outputs, |batch, [known, iterate, spread]| {
            let rate = &rate[batch.nodal(semi.unknowns)];
            fill(batch, known);
            axpby(isa, 0.0, spread, weight, &rate[batch.field(conserved::PHI)]);
            with_scratch(known.len(), |solved| {
                Combination::of(known).plus(weight, rate).write(isa, 0, solved);
                semi.to_primitive(solved, iterate);
            });
        });
        self.level = solver.load_stage(semi, self.terms);
    }

    /// Like [`SoundSolver::impose`], for that stage.
    pub fn impose(&self, semi: &Semidiscretisation, batch: &Batch, primitives: &mut [Packet]) {
        self.solver.impose(semi, batch, primitives);
    }

    /// Splits a batch's derivatives by what the explicit terms read. Those by the imposed fields stay, and the others move
    /// to `rest`.
    pub fn split_imposed(dimension: usize, batch: &Batch, by_primitives: &mut [Packet], rest: &mut [Packet]) {
        rest.fill(Packet::ZERO);
        for field in 0..primitive::count(dimension) {
            let is_solved = (primitive::VELOCITY..=primitive::pressure(dimension)).contains(&field);
            if !is_solved && field != primitive::free_pressure(dimension) {
                by_primitives[batch.field(field)].swap_with_slice(&mut rest[batch.field(field)]);
            }
        }
    }

    /// Writes the derivative by the known part of the stage that was repeated last. [`Self::by_primitives`] must hold the
    /// derivatives by the fields that it imposed. `speed` is that of [`SoundSolver::solve`].
    pub fn pull(
        &mut self,
        at: &mut PullbackContext,
        seed: StageSeed,
        speed: f64,
        by_known: &mut [Packet],
    ) -> Result<(), NotConverged> {
        by_known.fill(Packet::ZERO);
        if seed.number > 0 {
            self.record(at);
            self.pull_rate(at, seed.by_rate, by_known);
            self.solve_transposed(at.semi, at.operator, seed.number, speed)?;
            self.pull_residuals(at, by_known);
        }
        self.pull_start(at, seed.number > 0, by_known);
        if seed.number > 0 { self.pull_spreading(at, by_known) } else { Ok(()) }
    }

    /// Evaluates the implicit terms at the stage again, with their records.
    fn record(&mut self, PullbackContext { semi, operator, .. }: &mut PullbackContext) {
        let solver = &mut self.solver;
        solver.coefficients.update(semi, &mut solver.memory, &solver.known, &solver.iterate);
        if let Some(Recorded { record, .. }) = &mut self.known_stress {
            solver.evaluate_known_stress(semi, operator, Record::Write(record));
        }
        if let Some(Recorded { record, .. }) = &mut self.spreading {
            solver.evaluate_terms(semi, operator, Terms::SPREADING, Record::Write(record), &mut self.rate);
        }
        solver.evaluate_terms(semi, operator, self.terms, Record::Write(&mut self.flow.record), &mut self.rate);
    }

    fn pull_rate(&mut self, at: &mut PullbackContext, by_rate: &Combination, by_known: &mut [Packet]) {
        let semi = at.semi;
        let stage = self.solver.taped(semi, &self.rate);
        let outputs = [
            (by_known, Layout::nodal(semi.unknowns)),
            (&mut self.by_primitives[..], Layout::nodal(semi.primitives)),
            (&mut *at.sums.array, at.sums.width),
        ];
        semi.space.for_each_batch(50, outputs, |batch, [by_known, by_iterate, sums]| {
            with_scratch(by_known.len(), |seeds| {
                by_rate.write(semi.space.isa, batch.nodal(semi.unknowns).start, seeds);
                stage.run(&self.tapes.rate, batch, seeds, &mut [by_known, by_iterate], sums);
            });
        });
    }

    /// Adds the derivatives of the residuals, times the multipliers, by all but the solved fields. Those then take the
    /// derivatives by the known velocity and pressure instead.
    fn pull_residuals(&mut self, at: &mut PullbackContext, by_known: &mut [Packet]) {
        let Self { tapes, multipliers, by_primitives, .. } = self;
        let semi = at.semi;
        let (isa, dimension) = (semi.space.isa, semi.space.dimension);
        let stage = self.solver.taped(semi, &self.rate);
        let coefficients = &self.solver.coefficients;
        let by_rate = |batch: &Batch, by_rate: &mut [Packet]| {
            pull_to_rate(&stage, tapes, batch, &multipliers.scaled[batch.nodal(dimension + 1)], by_rate);
        };
        let add = |_: &Batch, by: &[Packet], sum: &mut [Packet]| axpby(isa, 1.0, sum, 1.0, by);
        self.flow.pull(at, &by_rate, Output::nodal(by_primitives, semi.primitives), &add);

        let outputs = [
            (by_known, Layout::nodal(semi.unknowns)),
            (&mut by_primitives[..], Layout::nodal(semi.primitives)),
            (&mut *at.sums.array, at.sums.width),
        ];
        semi.space.for_each_batch(80, outputs, |batch, [by_known, by_iterate, sums]| {
            with_scratch(batch.nodal(dimension + 1).len(), |seeds| {
                unscale(&semi.space, batch, &multipliers.scaled[batch.nodal(dimension + 1)], seeds);
                stage.run(&tapes.residuals, batch, seeds, &mut [by_known, by_iterate], sums);
            });
            let pressure = primitive::pressure(dimension);
            by_iterate[batch.fields(primitive::VELOCITY..pressure)].fill(Packet::ZERO);
            multipliers.by_known_pressure(&semi.space, coefficients, batch, &mut by_iterate[batch.field(pressure)]);
        });

        if let Some(known_stress) = &self.known_stress {
            let negated = |batch: &Batch, seeds: &mut [Packet]| {
                by_rate(batch, seeds);
                seeds.iter_mut().for_each(|seed| *seed = Packet(seed.0.map(|value| -value)));
            };
            known_stress.pull(at, &negated, Output::nodal(by_primitives, semi.primitives), &add);
        }
    }

    /// Goes from the primitive variables to the known state and the spreading. A stage that `is_solved` may have an offset.
    fn pull_start(&mut self, at: &mut PullbackContext, is_solved: bool, by_known: &mut [Packet]) {
        let semi = at.semi;
        let mut stage = self.solver.taped(semi, &self.rate);
        stage.constant = self.level.constant;
        self.by_start.fill(Packet::ZERO);
        let mut run = |stage: &TapedStage, tape: &Pullback| {
            let outputs = [
                (&mut *by_known, Layout::nodal(semi.unknowns)),
                (&mut self.by_start[..], Layout::nodal(2)),
                (&mut *at.sums.array, at.sums.width),
            ];
            let visit = |batch: &Batch, [by_known, by_start, sums]: [&mut [Packet]; 3]| {
                let seeds = &self.by_primitives[batch.nodal(semi.primitives)];
                stage.run(tape, batch, seeds, &mut [by_known, &mut *by_start], sums);
                by_start[batch.field(1)].iter().map(|part| batch.sum_over_cells(part)).sum::<f64>()
            };
            semi.space.write_and_reduce_batches(100, outputs, visit, |a, b| a + b)
        };
        let by_constant = run(&stage, &self.tapes.start);
        if is_solved && self.level.area > 0.0 {
            stage.by_constant = by_constant / self.level.area;
            run(&stage, &self.tapes.level);
        }
    }

    /// The spreading is `s = a D (φ + s)`. So `η = by_s + a Dᵀ η` is solved for, and `a Dᵀ η` added to the derivative by φ. All
    /// is linear in η, so each correction of it is pulled back by itself, and none is kept.
    fn pull_spreading(&mut self, at: &mut PullbackContext, by_known: &mut [Packet]) -> Result<(), NotConverged> {
        let Some(spreading) = &self.spreading else { return Ok(()) };
        let semi = at.semi;
        let space = &*semi.space;
        let SoundSolver { coefficients, memory, krylov, right, correction, tolerance, .. } = &mut self.solver;
        let (residual, mut correction) = (&mut right[..space.size.nodes], &mut correction[..]);
        let [change, pulled] = [(); 2].map(|()| take(&mut correction, space.size.nodes));
        let one = Layout::nodal(1);
        // η is kept over the quadrature weights, in which D is symmetric.
        space.for_each_batch(3, [(residual, one)], |batch, [residual]| {
            residual.copy_from_slice(&self.by_start[batch.nodal(2)][batch.field(0)]);
            space.weigh(batch, -1, residual);
        });
        let target = *tolerance * norm(space.isa, residual);
        let mut problem = SpreadingProblem { operator: Spreading::new(semi, &coefficients.conditions), memory };
        for _ in 0..MAX_CORRECTIONS {
            krylov.solve(&mut problem, residual, 0.5 * target, change)?;
            let seed = |batch: &Batch, seeds: &mut [Packet]| {
                seeds.fill(Packet::ZERO);
                let of_phi = &mut seeds[batch.field(conserved::PHI)];
                axpby(space.isa, 0.0, of_phi, semi.parameters.stage_weight, &change[batch.nodal(1)]);
                space.weigh(batch, 1, of_phi);
            };
            let keep_phi = |batch: &Batch, by: &[Packet], pulled: &mut [Packet]| {
                pulled.copy_from_slice(&by[batch.field(primitive::PHI)]);
            };
            spreading.pull(at, &seed, Output::nodal(pulled, 1), &keep_phi);
            let outputs = [(&mut *by_known, Layout::nodal(semi.unknowns)), (&mut *pulled, one), (&mut *residual, one)];
            space.for_each_batch(8, outputs, |batch, [by_known, pulled, residual]| {
                axpby(space.isa, 1.0, &mut by_known[batch.field(conserved::PHI)], 1.0, pulled);
                space.weigh(batch, -1, pulled);
                axpby(space.isa, 1.0, residual, 1.0, pulled);
                axpby(space.isa, 1.0, residual, -1.0, &change[batch.nodal(1)]);
            });
            if norm(space.isa, residual) <= target {
                return Ok(());
            }
        }
        Err(NotConverged { iterations: MAX_CORRECTIONS, excess: norm(space.isa, residual) / target })
    }
}
