//! The transposed derivative of an implicit [stage](super::stage), `K = I(w)` at `w = V(known + weight K)`.
//!
//! The derivative `ω` by the values solves `ω = I'ᵀ (seed + weight V'ᵀ ω)`. That is block triangular
//! too, so it is solved for the groups in reverse order.

use super::jacobian::StageJacobian;
use super::preconditioner::{Preconditioner, PreconditionerKind};
use super::solver::StageSolver;
use crate::dg::{Change, Group, Hook, LinearisationPoint, Operator, ResidualPullback, Semidiscretisation};
use crate::physics::Parameters;
use crate::real::{Packet, with_scratch};
use crate::solve::{Combination, LinearOperator, NotConverged, axpby, norm};
use crate::space::{Batch, Layout, Space};

pub struct StagePullback {
    /// Its preconditioners and predictors are those of the transposed problems.
    pub solver: StageSolver,
    /// By all values and by each group, without derivatives by parameters.
    whole: ResidualPullback,
    groups: Vec<ResidualPullback>,
    /// `ω`. After a solve it is zero for the fields that are in no group.
    multiplier: Vec<Packet>,
    right: Vec<Packet>,
    step: Vec<Packet>,
}

impl StagePullback {
    pub fn new(space: &Space, model: &Semidiscretisation, solver: StageSolver) -> Self {
        let by = |change| ResidualPullback::by(space, model, solver.stage.terms, change, Parameters::default());
        Self {
            whole: by(Change::State),
            groups: solver.groups.iter().map(|solver| by(Change::Group(solver.group))).collect(),
            multiplier: space.zeros(Layout::nodal(model.primitives)),
            right: space.zeros(Layout::nodal(space.dimension)),
            step: space.zeros(Layout::nodal(space.dimension)),
            solver,
        }
    }

    /// That of the implicit terms at the last state that [`Self::solve`] was given.
    pub fn record(&self) -> &[Packet] {
        &self.solver.stage.record
    }

    /// A batch's part of that state.
    pub fn state(&self, batch: &Batch) -> &[Packet] {
        &self.solver.stage.known[batch.nodal(self.whole.rates)]
    }

    /// Writes a batch's part of the derivative by the rate: `seed + weight V'ᵀ ω`.
    pub fn total_seed(&self, space: &Space, batch: &Batch, (seed, weight): (&Combination, f64), total: &mut [Packet]) {
        let multiplier = &self.multiplier[batch.nodal(self.whole.values)];
        seed.write(space.isa, batch.nodal(self.whole.rates).start, total);
        if weight != 0.0 {
            with_scratch(multiplier.len(), |scaled| {
                Combination::EMPTY.plus(weight, multiplier).write(space.isa, 0, scaled);
                self.whole.pull_values(space, batch, [self.state(batch), scaled], total, &mut []);
            });
        }
    }

    /// Replaces the solved fields of a batch's `I'ᵀ (seed + weight V'ᵀ ω)` by those of `ω`. The
    /// two differ by the residual, and `ω` does not have that error times the stiffness.
    pub fn take_solved(&self, dimension: usize, batch: &Batch, values: &mut [Packet]) {
        for fields in self.solver.groups.iter().map(|solver| batch.fields(solver.group.fields(dimension))) {
            values[fields.clone()].copy_from_slice(&self.multiplier[batch.nodal(self.whole.values)][fields]);
        }
    }

    /// For the stage with this number, whose solution `fill` writes as a state. The first stage has no weight.
    pub fn solve(
        &mut self,
        on: (&Space, &Semidiscretisation),
        operator: &mut Operator,
        fill: Hook,
        (number, weight): (usize, f64),
        seed: &Combination,
        work: &mut [Packet],
    ) -> Result<(), NotConverged> {
        let (space, model) = on;
        self.solver.stage.load(on, fill, &|_| false);
        self.solver.stage.evaluate(on, operator, true, work);
        if number == 0 {
            return Ok(());
        }
        self.multiplier.fill(Packet::ZERO);
        for solver in &mut self.solver.groups {
            solver.predictors[number - 1].predict(space, weight, (&mut self.multiplier, model.primitives));
        }
        for index in (0..self.groups.len()).rev() {
            self.solve_group(on, operator, index, (seed, weight))?;
        }
        for solver in &mut self.solver.groups {
            solver.predictors[number - 1].learn(space, weight, (&self.multiplier, model.primitives));
        }
        Ok(())
    }

    /// The unknown is `ω` over the weights in which the forward problem is nearly symmetric. The
    /// preconditioners then serve for both.
    fn solve_group(
        &mut self,
        on: (&Space, &Semidiscretisation),
        operator: &mut Operator,
        index: usize,
        (seed, weight): (&Combination, f64),
    ) -> Result<(), NotConverged> {
        let (space, model) = on;
        let group = self.solver.groups[index].group;
        let fields = group.fields(space.dimension);
        let width = Layout::nodal(fields.len());
        let length = fields.len() * space.size.nodes;
        self.solver.stage.set_compliance(on, group, weight);
        let [mut right, mut step] = [&mut self.right, &mut self.step].map(std::mem::take);

        let stage = &self.solver.stage;
        let jacobian = StageJacobian { transpose: Some(&self.groups[index]), ..stage.jacobian(on, group, weight) };
        let guess = |batch: &Batch| &self.multiplier[batch.nodal(model.primitives)][batch.fields(fields.clone())];
        operator.pull(
            (&self.whole, LinearisationPoint { space, model, record: &stage.record, boundary_changes: &[] }),
            &|batch, total| self.total_seed(space, batch, (seed, weight), total),
            [(&mut right, width), (&mut [], Layout::default())],
            &|batch, values, [right, _]| {
                Combination::of(&values[batch.fields(fields.clone())])
                    .plus(-1.0, guess(batch))
                    .write(space.isa, 0, right);
                jacobian.weigh(batch, -1, right);
            },
        );
        space.for_each_batch(4, [(&mut step, width)], |batch, [step]| {
            step.copy_from_slice(guess(batch));
            jacobian.weigh(batch, -1, step);
        });
        let size = norm(space.isa, &step[..length]).max(norm(space.isa, &right[..length]));
        let target = self.solver.settings.tolerance.max(self.solver.round_off(weight)) * size;

        let method = self.solver.settings.method(space, group, stage.terms, &self.solver.bounds, weight);
        let krylov = &mut self.solver.newton.krylov;
        let preconditioner = &mut self.solver.groups[index].preconditioner;
        let before = krylov.begin_count();
        // Viscosity is its own adjoint but for small terms, and forward products are the cheaper ones.
        let forward = stage.jacobian(on, group, weight);
        let approximation = if group == Group::Velocity { &forward } else { &jacobian };
        let mut problem = TransposedProblem { jacobian: &jacobian, approximation, operator, preconditioner, method };
        let outcome = krylov.solve(&mut problem, &right[..length], target, &mut step[..length]);
        preconditioner.observe(krylov.iterations - before, krylov.digits);

        let arrays = [(&mut self.multiplier[..], Layout::nodal(model.primitives)), (&mut step[..], width)];
        space.for_each_batch(4, arrays, |batch, [multiplier, step]| {
            jacobian.weigh(batch, 1, step);
            axpby(space.isa, 1.0, &mut multiplier[batch.fields(fields.clone())], 1.0, step);
        });
        (self.right, self.step) = (right, step);
        outcome
    }
}

struct TransposedProblem<'a> {
    jacobian: &'a StageJacobian<'a>,
    /// What the preconditioner is that of.
    approximation: &'a StageJacobian<'a>,
    operator: &'a mut Operator,
    preconditioner: &'a mut Preconditioner,
    method: PreconditionerKind,
}

impl LinearOperator for TransposedProblem<'_> {
    fn apply(&mut self, vector: &[Packet], product: &mut [Packet]) {
        self.jacobian.apply(self.operator, vector, product);
    }

    fn precondition(&mut self, vector: &[Packet], result: &mut [Packet]) {
        if self.preconditioner.is_stale(self.method, self.jacobian.weight) {
            self.preconditioner.build(self.method, self.approximation, self.operator);
        }
        self.preconditioner.apply(self.method, (self.approximation, self.operator), vector, result);
    }
}
