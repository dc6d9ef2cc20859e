//! A model on a mesh, as the system that a Runge-Kutta step advances.

use std::sync::Arc;

use super::forcing::Forcing;
use super::plan::Plan;
use crate::comm::with_scratch;
use crate::dg::{Batch, Extent, Model, Operator, SolverSettings, Space, StageSolver, Survey, limit_density};
use crate::physics::{Terms, field};
use crate::real::Block;
use crate::solve::{Combination, NotConverged};
use crate::time::SplitSystem;

/// The equations, with all that they are told from outside.
pub struct Problem {
    pub space: Arc<Space>,
    pub model: Model,
    pub forcing: Forcing,
    /// Those that the case has.
    pub terms: Terms,
    /// What the limiter keeps the density above, if one is needed.
    pub density_floor: Option<f64>,
}

impl Problem {
    pub fn set_time(&mut self, time: f64) {
        self.forcing.set_time(time, &mut self.model);
    }

    /// A batch's part of a stage, through the limiter.
    pub fn end_stage(&self, sum: &Combination, batch: &Batch, state: &mut [Block]) {
        sum.write(self.space.isa, batch.nodal(self.model.unknowns).start, state);
        if let Some(floor) = self.density_floor {
            limit_density(&self.space, batch, floor, state);
        }
    }

    /// A stage on the whole mesh.
    pub fn form(&self, sum: &Combination, state: &mut [Block]) {
        let state = [(state, Extent::nodal(self.model.unknowns))];
        self.space.for_each_batch(6 * self.model.unknowns, state, |batch, [part]| self.end_stage(sum, batch, part));
    }

    /// All values of a batch, from its own part of the state.
    pub fn values(&self, batch: &Batch, state: &[Block], values: &mut [Block]) {
        self.model.values_of(state, values);
        self.prescribe(batch, values);
    }

    /// The same from a stage.
    pub fn stage_values(&self, sum: &Combination, batch: &Batch, values: &mut [Block]) {
        let state = batch.fields(0..self.model.unknowns);
        if self.model.unknowns + self.model.prescribed == self.model.values {
            // The state is its own values, and need not be copied.
            self.end_stage(sum, batch, &mut values[state]);
            return self.prescribe(batch, values);
        }
        with_scratch(state.len(), |state| {
            self.end_stage(sum, batch, state);
            self.values(batch, state, values);
        });
    }

    fn prescribe(&self, batch: &Batch, values: &mut [Block]) {
        self.forcing
            .prescribe(batch, &mut values[batch.fields(self.model.values - self.model.prescribed..self.model.values)]);
    }

    /// The values on the whole mesh.
    pub fn all_values(&self, state: &[Block]) -> Vec<Block> {
        let width = Extent::nodal(self.model.values);
        let mut values = self.space.zeros(width);
        self.space.for_each_batch(4 * self.model.values, [(&mut values, width)], |batch, [values]| {
            self.values(batch, &state[batch.nodal(self.model.unknowns)], values);
        });
        values
    }

    /// From the values at a point; none where the velocity is prescribed.
    pub fn density(&self, value: impl Fn(usize) -> f64) -> Option<f64> {
        let masses = field::masses(self.space.dimension);
        (masses < self.model.unknowns).then(|| value(masses) + value(masses + 1))
    }

    pub fn survey(&self, state: &[Block]) -> Survey {
        Survey::of(&self.space, &self.model, &|batch, values| {
            self.values(batch, &state[batch.nodal(self.model.unknowns)], values)
        })
    }
}

/// A problem with its terms split into explicit and implicit ones.
pub struct Dynamics {
    pub problem: Problem,
    pub plan: Plan,
    pub solver: Option<StageSolver>,
}

impl Dynamics {
    pub fn new(problem: Problem, plan: Plan, settings: SolverSettings) -> Self {
        let mut dynamics = Self { problem, plan, solver: None };
        dynamics.follow(plan, settings);
        dynamics
    }

    /// Changes the plan.
    pub fn follow(&mut self, plan: Plan, settings: SolverSettings) {
        let (Problem { space, model, .. }, stages) = (&self.problem, plan.scheme.implicit.len());
        // The old solver's memory goes first.
        (self.plan, self.solver) = (plan, None);
        self.solver =
            (plan.implicit != Terms::NONE).then(|| StageSolver::new(space, model, plan.implicit, stages, settings));
    }

    /// Ready for steps from a state with this survey.
    pub fn system<'a>(&'a mut self, operator: &'a mut Operator, survey: &Survey) -> impl SplitSystem + 'a {
        if let Some(solver) = &mut self.solver {
            solver.survey = *survey;
        }
        System { dynamics: self, operator }
    }

    /// Of Newton's method and of GMRES, since the last call of [`Self::reset_iterations`].
    pub fn iterations(&self) -> [usize; 2] {
        self.solver.as_ref().map_or([0; 2], |solver| [solver.newton.iterations, solver.newton.krylov.iterations])
    }

    pub fn reset_iterations(&mut self) {
        if let Some(solver) = &mut self.solver {
            (solver.newton.iterations, solver.newton.krylov.iterations) = (0, 0);
        }
    }
}

struct System<'a> {
    dynamics: &'a mut Dynamics,
    operator: &'a mut Operator,
}

impl System<'_> {
    /// Evaluates the implicit terms or, given a weight, solves for them.
    fn implicit(
        &mut self,
        time: f64,
        weight: Option<f64>,
        state: &Combination,
        rate: &mut [Block],
    ) -> Result<(), NotConverged> {
        // Without a solver the rate keeps the zeros that it was made with.
        let Dynamics { problem, solver: Some(solver), .. } = self.dynamics else { return Ok(()) };
        problem.set_time(time);
        solver.set_time(time);
        let (on, fill) = ((&*problem.space, &problem.model), |batch: &Batch, part: &mut [Block]| {
            problem.end_stage(state, batch, part)
        });
        match weight {
            Some(weight) => solver.solve(on, self.operator, &fill, weight, rate)?,
            None => solver.start(on, self.operator, &fill, rate),
        }
        Ok(())
    }
}

impl SplitSystem for System<'_> {
    fn explicit_rate(&mut self, time: f64, state: &Combination, rate: &mut [Block]) {
        self.dynamics.problem.set_time(time);
        let problem = &self.dynamics.problem;
        let fill = |batch: &Batch, values: &mut [Block]| problem.stage_values(state, batch, values);
        let finish = |batch: &Batch, rates: &mut [Block]| problem.forcing.add_sources(batch, rates);
        self.operator.residual((&problem.space, &problem.model, self.dynamics.plan.explicit), &fill, rate, &finish);
    }

    fn implicit_rate(&mut self, time: f64, state: &Combination, rate: &mut [Block]) {
        // Only a solve can fail.
        let _ = self.implicit(time, None, state, rate);
    }

    fn solve_stage(
        &mut self,
        time: f64,
        weight: f64,
        known: &Combination,
        rate: &mut [Block],
    ) -> Result<(), NotConverged> {
        self.implicit(time, Some(weight), known, rate)
    }

    fn end_step(&mut self, state: &Combination, next: &mut [Block]) {
        self.dynamics.problem.form(state, next);
    }
}
