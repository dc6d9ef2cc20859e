//! A problem as `dq/dt = E(t, q) + I(t, q)`, the form that a Runge-Kutta step advances. An explicit
//! scheme is the case without `I`.

use super::Problem;
use super::splitting::Splitting;
use crate::dg::{Operator, Record, SpectralBounds};
use crate::implicit::{SolverSettings, StageSolver};
use crate::real::Packet;
use crate::solve::{Combination, NotConverged};
use crate::space::Batch;
use crate::time::SplitSystem;

/// A problem with its terms split into explicit and implicit ones.
pub struct SplitProblem {
    pub problem: Problem,
    pub splitting: Splitting,
    /// None if no term is implicit.
    pub solver: Option<StageSolver>,
}

impl SplitProblem {
    pub fn new(problem: Problem, splitting: Splitting, settings: SolverSettings) -> Self {
        Self { solver: splitting.solver(&problem.semi, settings), problem, splitting }
    }

    pub fn set_splitting(&mut self, splitting: Splitting, settings: SolverSettings) {
        self.splitting = splitting;
        // The old solver's memory is freed first.
        self.solver = None;
        self.solver = splitting.solver(&self.problem.semi, settings);
    }

    /// The system for a step from a state with these bounds.
    pub fn system<'a>(&'a mut self, operator: &'a mut Operator, bounds: &'a SpectralBounds) -> impl SplitSystem + 'a {
        StepSystem { split: self, operator, bounds }
    }
}

struct StepSystem<'a> {
    split: &'a mut SplitProblem,
    operator: &'a mut Operator,
    bounds: &'a SpectralBounds,
}

// Without a solver, an implicit rate keeps the zeros that it was made with.
impl SplitSystem for StepSystem<'_> {
    fn explicit_rate(&mut self, time: f64, state: &Combination, rate: &mut [Packet]) {
        let SplitProblem { problem, splitting, .. } = self.split;
        problem.set_time(time);
        problem.rhs(self.operator, splitting.explicit, state, Record::None, rate);
    }

    fn implicit_rate(&mut self, time: f64, state: &Combination, rate: &mut [Packet]) {
        let SplitProblem { problem, solver: Some(solver), .. } = self.split else { return };
        problem.set_time(time);
        let fill = |batch: &Batch, part: &mut [Packet]| problem.form_known(state, batch, part);
        solver.start(&problem.semi, self.operator, &fill, rate);
    }

    fn solve_stage(
        &mut self,
        time: f64,
        weight: f64,
        known: &Combination,
        rate: &mut [Packet],
    ) -> Result<(), NotConverged> {
        let SplitProblem { problem, solver: Some(solver), .. } = self.split else { return Ok(()) };
        problem.set_time(time);
        let fill = |batch: &Batch, part: &mut [Packet]| problem.form_known(known, batch, part);
        solver.solve(&problem.semi, self.operator, self.bounds, &fill, weight, rate)
    }

    fn end_step(&mut self, state: &Combination, next: &mut [Packet]) {
        self.split.problem.form(state, next);
    }
}
