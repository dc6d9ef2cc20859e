//! An implicit stage at its current iterate, and the equations of one group there.

use super::jacobian::StageJacobian;
use super::preconditioner::PreconditionerKind;
use super::solver::GroupSolver;
use crate::dg::{Change, ElementResidual, Group, Hook, Operator, Record, Semidiscretisation};
use crate::physics::Terms;
use crate::real::{Packet, take, with_scratch};
use crate::solve::{Combination, LinearOperator, NonlinearProblem};
use crate::space::{Batch, Layout, Space};

pub struct Stage {
    pub terms: Terms,
    pub known: Vec<Packet>,
    /// Between solves, the start for the next one.
    pub iterate: Vec<Packet>,
    pub record: Vec<Packet>,
    /// The weight over the capacity of the group in hand.
    pub compliance: Vec<Packet>,
    /// Whether the rate and the record are those of the iterate.
    pub evaluated: bool,
    /// That of the boundaries, which a preconditioner notes.
    pub time: f64,
}

impl Stage {
    pub fn new(space: &Space, model: &Semidiscretisation, terms: Terms) -> Self {
        Self {
            terms,
            known: space.zeros(Layout::nodal(model.unknowns)),
            iterate: space.zeros(Layout::nodal(model.primitives)),
            record: space.zeros(ElementResidual::residual(space, model, terms).record_width()),
            compliance: space.zeros(Layout::nodal(1)),
            evaluated: false,
            time: 0.0,
        }
    }

    /// Sets the known part, and from it the fields of the iterate that are not to be kept.
    pub fn load(
        &mut self,
        (space, model): (&Space, &Semidiscretisation),
        fill: Hook,
        keep: &(dyn Fn(usize) -> bool + Sync),
    ) {
        let outputs = [
            (&mut self.known[..], Layout::nodal(model.unknowns)),
            (&mut self.iterate[..], Layout::nodal(model.primitives)),
        ];
        space.for_each_batch(8 * model.unknowns, outputs, |batch, [known, iterate]| {
            fill(batch, known);
            with_scratch(iterate.len(), |values| {
                model.to_primitive(known, values);
                for field in (0..model.unknowns).filter(|&field| !keep(field)) {
                    iterate[batch.field(field)].copy_from_slice(&values[batch.field(field)]);
                }
            });
        });
        self.evaluated = false;
    }

    pub fn evaluate(
        &mut self,
        (space, model): (&Space, &Semidiscretisation),
        operator: &mut Operator,
        record: bool,
        rate: &mut [Packet],
    ) {
        if !std::mem::replace(&mut self.evaluated, true) {
            operator.evaluations += 1;
            let fill = |batch: &Batch, values: &mut [Packet]| {
                values.copy_from_slice(&self.iterate[batch.nodal(model.primitives)])
            };
            let record = if record { Record::Write(&mut self.record) } else { Record::None };
            operator.apply(&ElementResidual::residual(space, model, self.terms), &fill, record, rate, &|_, _| ());
        }
    }

    /// That of a group, at the known part.
    pub fn set_compliance(&mut self, (space, model): (&Space, &Semidiscretisation), group: Group, weight: f64) {
        space.for_each_batch(4, [(&mut self.compliance, Layout::nodal(1))], |batch, [compliance]| {
            let state = &self.known[batch.nodal(model.unknowns)];
            let field = group.fields(space.dimension).start;
            model.system.compliance(model, state, field, weight, compliance);
        });
    }

    /// Builds a group's preconditioner at the iterate, and keeps what it takes to do that again.
    pub fn build(
        &self,
        on: (&Space, &Semidiscretisation),
        operator: &mut Operator,
        solver: &mut GroupSolver,
        method: PreconditionerKind,
        weight: f64,
    ) {
        solver.preconditioner.build(method, &self.jacobian(on, solver.group, weight), operator);
        solver.preconditioner.built.iter_mut().for_each(|built| built.time = self.time);
        if method != PreconditionerKind::None {
            solver.origin[0].clone_from(&self.iterate);
            solver.origin[1].clone_from(&self.compliance);
        }
    }

    pub fn jacobian<'a>(
        &'a self,
        (space, model): (&'a Space, &'a Semidiscretisation),
        group: Group,
        weight: f64,
    ) -> StageJacobian<'a> {
        let chain = ElementResidual::residual(space, model, self.terms).derivative(Change::Group(group));
        StageJacobian { chain, record: &self.record, compliance: &self.compliance, weight, transpose: None }
    }
}

pub struct GroupProblem<'a> {
    pub space: &'a Space,
    pub model: &'a Semidiscretisation,
    pub operator: &'a mut Operator,
    pub stage: &'a mut Stage,
    pub solver: &'a mut GroupSolver,
    pub method: PreconditionerKind,
    pub weight: f64,
    pub rate: &'a mut [Packet],
}

impl LinearOperator for GroupProblem<'_> {
    fn apply(&mut self, vector: &[Packet], product: &mut [Packet]) {
        self.stage.jacobian((self.space, self.model), self.solver.group, self.weight).apply(
            self.operator,
            vector,
            product,
        );
    }

    fn precondition(&mut self, vector: &[Packet], result: &mut [Packet]) {
        if self.solver.preconditioner.is_stale(self.method, self.weight) {
            self.stage.build((self.space, self.model), self.operator, self.solver, self.method, self.weight);
        }
        let jacobian = self.stage.jacobian((self.space, self.model), self.solver.group, self.weight);
        self.solver.preconditioner.apply(self.method, (&jacobian, self.operator), vector, result);
    }
}

impl NonlinearProblem for GroupProblem<'_> {
    fn residual(&mut self, residual: &mut [Packet]) {
        let space = self.space;
        let model = self.model;
        let weight = self.weight;
        let fields = self.solver.group.fields(self.space.dimension);
        self.stage.evaluate((space, model), self.operator, true, self.rate);
        let Stage { known, iterate, compliance, .. } = self.stage;
        let state = Combination::of(known).plus(weight, self.rate);
        let outputs = [(residual, Layout::nodal(fields.len())), (&mut compliance[..], Layout::nodal(1))];
        space.for_each_batch(8 * model.unknowns, outputs, |batch, [residual, compliance]| {
            with_scratch(batch.nodal(model.unknowns + model.primitives).len(), |mut values| {
                let part = batch.nodal(model.unknowns);
                let fields = fields.clone();
                let local = take(&mut values, part.len());
                state.write(space.isa, part.start, local);
                model.to_primitive(local, values);
                model.system.compliance(model, local, fields.start, weight, compliance);
                let difference = Combination::of(&iterate[batch.nodal(model.primitives)]).plus(-1.0, values);
                difference.write(space.isa, batch.fields(fields).start, residual);
            });
        });
    }

    fn subtract_step(&mut self, step: &[Packet]) {
        let fields = self.solver.group.fields(self.space.dimension);
        let iterate = [(&mut self.stage.iterate[..], Layout::nodal(self.model.primitives))];
        self.space.for_each_batch(2 * fields.len(), iterate, |batch, [iterate]| {
            for (value, step) in iterate[batch.fields(fields.clone())].iter_mut().zip(&step[batch.nodal(fields.len())])
            {
                *value = Packet::from_fn(|lane| value.0[lane] - step.0[lane]);
            }
        });
        self.stage.evaluated = false;
    }

    fn is_linear(&self) -> bool {
        self.solver.group != Group::Phase
    }
}
