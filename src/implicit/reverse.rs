//! The transposed derivative of an implicit stage, whose rate is `K = I(w)` at `w = W(known + weight K)`.
//! `W` converts conserved variables to primitive ones, and a prime is a Jacobian.
//!
//! Given the *seed*, the derivative of an objective by `K`, its derivative `ω` by `w` solves
//! `ω = I'ᵀ (seed + weight W'ᵀ ω)`. That is block triangular too, so it is solved for the blocks in
//! reverse order.

use super::jacobian::StageJacobian;
use super::preconditioner::{Preconditioner, PreconditionerKind};
use super::solver::StageSolver;
use crate::dg::{
    Change, Hook, LinearisationPoint, Operator, Output, ResidualPullback, Semidiscretisation, SpectralBounds,
};
use crate::physics::Parameters;
use crate::real::{Packet, with_scratch};
use crate::solve::{Combination, LinearOperator, NotConverged, axpby, norm};
use crate::space::{Batch, Layout, Space};

/// One stage of a step, and the derivative of the objective by its implicit rate.
#[derive(Clone, Copy)]
pub struct StageSeed<'a> {
    /// The position of the stage in its step. The first stage has no solve, and a weight of zero.
    pub number: usize,
    pub weight: f64,
    pub by_rate: &'a Combination<'a>,
}

pub struct StagePullback {
    /// A solver whose preconditioners and predictors are those of the transposed problems.
    solver: StageSolver,
    /// `I'ᵀ` for all fields, and for each of the solver's blocks. Neither has derivatives by parameters.
    whole: ResidualPullback,
    blocks: Vec<ResidualPullback>,
    /// `ω`. After a solve it is zero for the fields that are in no block.
    multiplier: Vec<Packet>,
    /// The right side and the solution of one block's linear problem.
    right: Vec<Packet>,
    correction: Vec<Packet>,
}

impl StagePullback {
    pub fn new(semi: &Semidiscretisation, solver: StageSolver) -> Self {
        let pullback = |change| ResidualPullback::new(semi, solver.stage.terms, change, Parameters::default());
        Self {
            whole: pullback(Change::All),
            blocks: solver.blocks.iter().map(|solver| pullback(Change::Block(solver.index))).collect(),
            multiplier: semi.space.zeros(Layout::nodal(semi.primitives)),
            right: semi.space.zeros(Layout::nodal(solver.widest_block())),
            correction: semi.space.zeros(Layout::nodal(solver.widest_block())),
            solver,
        }
    }

    /// Solves for `ω`, at the stage whose solution `fill` writes as a state. `bounds` are those at the
    /// start of the step, and `work` is memory of a state's size.
    pub fn solve(
        &mut self,
        semi: &Semidiscretisation,
        operator: &mut Operator,
        bounds: &SpectralBounds,
        fill: Hook,
        seed: StageSeed,
        work: &mut [Packet],
    ) -> Result<(), NotConverged> {
        self.solver.stage.load(semi, fill, &|_| false);
        self.solver.stage.linearise(semi, operator, work);
        if seed.number == 0 {
            return Ok(());
        }
        self.multiplier.fill(Packet::ZERO);
        for solver in &mut self.solver.blocks {
            solver.predictors[seed.number - 1].predict(&semi.space, seed.weight, &mut self.multiplier);
        }
        for position in (0..self.blocks.len()).rev() {
            self.solve_block(semi, operator, bounds, position, seed)?;
        }
        for solver in &mut self.solver.blocks {
            solver.predictors[seed.number - 1].learn(&semi.space, seed.weight, &self.multiplier);
        }
        Ok(())
    }

    /// The record of the implicit terms at the stage that was solved last.
    pub fn record(&self) -> &[Packet] {
        &self.solver.stage.record
    }

    /// A batch's part of the state at that stage.
    pub fn state(&self, batch: &Batch) -> &[Packet] {
        &self.solver.stage.known[batch.nodal(self.whole.outputs)]
    }

    /// Writes a batch's part of the total derivative by the rate: `seed + weight W'ᵀ ω`.
    pub fn total_seed(&self, space: &Space, batch: &Batch, seed: StageSeed, total: &mut [Packet]) {
        let multiplier = &self.multiplier[batch.nodal(self.whole.inputs)];
        seed.by_rate.write(space.isa, batch.nodal(self.whole.outputs).start, total);
        if seed.weight != 0.0 {
            with_scratch(multiplier.len(), |scaled| {
                Combination::EMPTY.plus(seed.weight, multiplier).write(space.isa, 0, scaled);
                self.whole.pull_primitives(space, batch, self.state(batch), scaled, total, &mut []);
            });
        }
    }

    /// Replaces the solved fields of a batch's `I'ᵀ (seed + weight W'ᵀ ω)` by those of `ω`. The two
    /// differ by the residual of the solve, and in `ω` that error is not multiplied by the stiffness.
    pub fn take_solved(&self, batch: &Batch, by_primitives: &mut [Packet]) {
        let multiplier = &self.multiplier[batch.nodal(self.whole.inputs)];
        for fields in self.solver.blocks.iter().map(|solver| batch.fields(solver.block.fields())) {
            by_primitives[fields.clone()].copy_from_slice(&multiplier[fields]);
        }
    }

    /// Corrects one block's fields of `ω`. The unknown is the correction over the weights in which the
    /// forward problem is nearly symmetric, so that the same preconditioners serve for both.
    fn solve_block(
        &mut self,
        semi: &Semidiscretisation,
        operator: &mut Operator,
        bounds: &SpectralBounds,
        position: usize,
        seed: StageSeed,
    ) -> Result<(), NotConverged> {
        let space = &*semi.space;
        let index = self.solver.blocks[position].index;
        let block = self.solver.blocks[position].block;
        let width = Layout::nodal(block.field_count);
        let length = space.size.entries(width);
        self.solver.stage.set_capacity(semi, index, seed.weight);
        let mut right = std::mem::take(&mut self.right);
        let mut correction = std::mem::take(&mut self.correction);

        // The right side is the residual of the guess.
        let stage = &self.solver.stage;
        let forward = stage.jacobian(semi, index, seed.weight);
        let adjoint =
            StageJacobian { transpose: Some(&self.blocks[position]), ..stage.jacobian(semi, index, seed.weight) };
        let guess = |batch: &Batch| &self.multiplier[batch.nodal(semi.primitives)][batch.fields(block.fields())];
        operator.apply_transpose(
            &self.whole,
            LinearisationPoint { semi, record: &stage.record, boundary_slopes: &[] },
            &|batch, total| self.total_seed(space, batch, seed, total),
            Output { array: &mut right, width },
            Output::default(),
            &|batch, by_primitives, right, _| {
                let own = &by_primitives[batch.fields(block.fields())];
                Combination::of(own).plus(-1.0, guess(batch)).write(space.isa, 0, right);
                adjoint.weigh(batch, -1, right);
            },
        );

        // The tolerance is relative to the larger of that and the guess.
        space.for_each_batch(4, [(&mut correction, width)], |batch, [weighted_guess]| {
            weighted_guess.copy_from_slice(guess(batch));
            adjoint.weigh(batch, -1, weighted_guess);
        });
        let size = norm(space.isa, &correction[..length]).max(norm(space.isa, &right[..length]));
        let target = self.solver.settings.tolerance.max(self.solver.round_off(bounds, seed.weight)) * size;

        let kind = self.solver.settings.preconditioner_for(space, &block, stage.terms, bounds, seed.weight);
        let krylov = &mut self.solver.newton.krylov;
        let preconditioner = &mut self.solver.blocks[position].preconditioner;
        let before = krylov.begin_count();
        // Forward products are the cheaper ones.
        let approximation = if block.is_nearly_self_adjoint { &forward } else { &adjoint };
        let mut problem = TransposedProblem { jacobian: &adjoint, approximation, operator, preconditioner, kind };
        let outcome = krylov.solve(&mut problem, &right[..length], target, &mut correction[..length]);
        preconditioner.observe(krylov.iterations - before, krylov.digits);

        let arrays = [(&mut self.multiplier[..], Layout::nodal(semi.primitives)), (&mut correction[..], width)];
        space.for_each_batch(4, arrays, |batch, [multiplier, correction]| {
            adjoint.weigh(batch, 1, correction);
            axpby(space.isa, 1.0, &mut multiplier[batch.fields(block.fields())], 1.0, correction);
        });
        self.right = right;
        self.correction = correction;
        outcome
    }
}

/// The linear problem of one block's correction, for GMRES.
struct TransposedProblem<'a> {
    jacobian: &'a StageJacobian<'a>,
    /// The Jacobian that the preconditioner is built from.
    approximation: &'a StageJacobian<'a>,
    operator: &'a mut Operator,
    preconditioner: &'a mut Preconditioner,
    kind: PreconditionerKind,
}

impl LinearOperator for TransposedProblem<'_> {
    fn apply(&mut self, vector: &[Packet], product: &mut [Packet]) {
        self.jacobian.apply(self.operator, vector, product);
    }

    fn precondition(&mut self, vector: &[Packet], result: &mut [Packet]) {
        if self.preconditioner.is_stale(self.kind, self.jacobian.weight) {
            self.preconditioner.build(self.kind, self.approximation, self.operator);
        }
        self.preconditioner.apply(self.kind, self.approximation, self.operator, vector, result);
    }
}
