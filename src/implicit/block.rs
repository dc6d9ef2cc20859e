//! One implicit block of a stage, as a problem for Newton's method.

use super::preconditioner::{Preconditioner, PreconditionerKind};
use super::predictor::Predictor;
use super::stage::{ImplicitStage, RateStatus};
use crate::dg::{Operator, Semidiscretisation};
use crate::physics::ImplicitBlock;
use crate::real::{Packet, take, with_scratch};
use crate::solve::{Combination, LinearOperator, NonlinearProblem};
use crate::space::Layout;

/// What the solves of one block keep from one to the next.
pub struct BlockSolver {
    /// The block's position among the implicit blocks of the equations.
    pub index: usize,
    pub block: ImplicitBlock,
    pub preconditioner: Preconditioner,
    /// The stage's iterate and `weight_over_capacity` when the preconditioner was built. A resumed
    /// run builds it again from them.
    pub built_at_iterate: Vec<Packet>,
    pub built_at_capacity: Vec<Packet>,
    /// One for each implicit stage of a step.
    pub predictors: Vec<Predictor>,
}

impl BlockSolver {
    /// The solver of the block with this index, for a scheme with so many stages.
    pub fn new(semi: &Semidiscretisation, index: usize, stages: usize) -> Self {
        let block = semi.implicit_blocks[index];
        Self {
            index,
            block,
            preconditioner: Preconditioner::default(),
            built_at_iterate: Vec::new(),
            built_at_capacity: Vec::new(),
            predictors: (1..stages).map(|_| Predictor::new(semi, block.fields())).collect(),
        }
    }

    /// Builds the preconditioner at the stage's iterate.
    pub fn build_preconditioner(
        &mut self,
        semi: &Semidiscretisation,
        operator: &mut Operator,
        stage: &ImplicitStage,
        kind: PreconditionerKind,
        weight: f64,
    ) {
        self.preconditioner.build(kind, &stage.jacobian(semi, self.index, weight), operator);
        if kind != PreconditionerKind::None {
            self.built_at_iterate.clear();
            for batch in &semi.space.batches {
                self.built_at_iterate
                    .extend(&stage.iterate[batch.nodal(semi.primitives)][batch.fields(0..semi.stored_primitives)]);
            }
            self.built_at_capacity.clone_from(&stage.weight_over_capacity);
        }
    }
}

/// The equation `w - W(known + weight I(w)) = 0` for the fields of one block, where `W` converts
/// conserved variables to primitive ones.
pub struct BlockProblem<'a> {
    pub semi: &'a Semidiscretisation,
    pub operator: &'a mut Operator,
    pub stage: &'a mut ImplicitStage,
    pub solver: &'a mut BlockSolver,
    pub kind: PreconditionerKind,
    pub weight: f64,
    /// `I` at the iterate.
    pub rate: &'a mut [Packet],
}

impl LinearOperator for BlockProblem<'_> {
    fn apply(&mut self, vector: &[Packet], product: &mut [Packet]) {
        self.stage.jacobian(self.semi, self.solver.index, self.weight).apply(self.operator, vector, product);
    }

    fn precondition(&mut self, vector: &[Packet], result: &mut [Packet]) {
        if self.solver.preconditioner.is_stale(self.kind, self.weight) {
            self.solver.build_preconditioner(self.semi, self.operator, self.stage, self.kind, self.weight);
        }
        let jacobian = self.stage.jacobian(self.semi, self.solver.index, self.weight);
        self.solver.preconditioner.apply(self.kind, &jacobian, self.operator, vector, result);
    }
}

impl NonlinearProblem for BlockProblem<'_> {
    fn residual(&mut self, residual: &mut [Packet]) {
        let Self { semi, weight, .. } = *self;
        let block = self.solver.block;
        self.stage.linearise(semi, self.operator, self.rate);
        let ImplicitStage { known, iterate, weight_over_capacity, .. } = self.stage;
        let sum = Combination::of(known).plus(weight, self.rate);
        let outputs = [(residual, Layout::nodal(block.field_count)), (&mut weight_over_capacity[..], Layout::nodal(1))];
        semi.space.for_each_batch(8 * semi.unknowns, outputs, |batch, [residual, weight_over_capacity]| {
            with_scratch(batch.nodal(semi.unknowns + semi.primitives).len(), |mut primitives| {
                let part = batch.nodal(semi.unknowns);
                let state = take(&mut primitives, part.len());
                sum.write(semi.space.isa, part.start, state);
                semi.to_primitive(state, primitives);
                semi.weight_over_capacity(state, block.first_field, weight, weight_over_capacity);
                let difference = Combination::of(&iterate[batch.nodal(semi.primitives)]).plus(-1.0, primitives);
                difference.write(semi.space.isa, batch.fields(block.fields()).start, residual);
            });
        });
    }

    fn subtract_step(&mut self, step: &[Packet]) {
        let block = self.solver.block;
        let iterate = [(&mut self.stage.iterate[..], Layout::nodal(self.semi.primitives))];
        self.semi.space.for_each_batch(2 * block.field_count, iterate, |batch, [iterate]| {
            let step = &step[batch.nodal(block.field_count)];
            for (value, step) in iterate[batch.fields(block.fields())].iter_mut().zip(step) {
                *value = Packet::from_fn(|lane| value.0[lane] - step.0[lane]);
            }
        });
        self.stage.evaluation = RateStatus::Stale;
    }

    fn is_linear(&self) -> bool {
        self.solver.block.is_linear
    }
}
