//! A problem as `dq/dt = E(t, q) + I(t, q)`, the form that a Runge-Kutta step advances. An explicit
//! scheme is the case without `I`.

use super::splitting::Splitting;
use super::{Problem, Stage};
use crate::dg::{Operator, Record, SpectralBounds};
use crate::implicit::{SolverSettings, SoundSolver, StageSolver};
use crate::real::Packet;
use crate::solve::{Combination, NotConverged};
use crate::space::Batch;
use crate::time::SplitSystem;

/// A problem with its terms split into explicit and implicit ones.
pub struct SplitProblem {
    pub problem: Problem,
    pub splitting: Splitting,
    /// The solver of the implicit stages while sound is explicit. None if no term is implicit.
    pub solver: Option<StageSolver>,
    /// The solver that takes its place if sound is implicit.
    pub sound_solver: Option<SoundSolver>,
}

impl SplitProblem {
    pub fn new(problem: Problem, splitting: Splitting, settings: SolverSettings) -> Self {
        let mut split = Self { problem, splitting, solver: None, sound_solver: None };
        split.set_splitting(splitting, settings);
        split
    }

    pub fn set_splitting(&mut self, splitting: Splitting, settings: SolverSettings) {
        self.splitting = splitting;
        // The old solver's memory is freed first.
        (self.solver, self.sound_solver) = (None, None);
        self.solver = splitting.solver(&self.problem.semi, settings);
        self.sound_solver = splitting.sound_solver(&self.problem.semi, settings);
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
    fn explicit_rate(&mut self, time: f64, state: &Combination, sum: Option<&[Packet]>, rate: &mut [Packet]) {
        let SplitProblem { problem, splitting, sound_solver, .. } = self.split;
        problem.set_time(time);
        let impose = |batch: &Batch, primitives: &mut [Packet]| {
            sound_solver.iter().for_each(|solver| solver.impose(&problem.semi, batch, primitives));
        };
        problem.rhs(self.operator, splitting.explicit, Stage { state, impose: &impose, sum }, Record::None, rate);
    }

    fn implicit_rate(&mut self, time: f64, state: &Combination, rate: &mut [Packet]) {
        let SplitProblem { problem, splitting, solver, sound_solver } = self.split;
        problem.set_time(time);
        splitting.set_stage(&mut problem.semi.parameters, 0.0);
        let fill = |batch: &Batch, part: &mut [Packet]| problem.form_known(state, batch, part);
        match (solver, sound_solver) {
            (Some(solver), _) => solver.start(&problem.semi, self.operator, &fill, rate),
            // The pairs for implicit sound never read this rate.
            (_, Some(solver)) => solver.start(&problem.semi, &fill),
            (None, None) => {}
        }
    }

    fn solve_stage(
        &mut self,
        time: f64,
        weight: f64,
        known: &Combination,
        rate: &mut [Packet],
    ) -> Result<(), NotConverged> {
        let SplitProblem { problem, splitting, solver, sound_solver } = self.split;
        problem.set_time(time);
        splitting.set_stage(&mut problem.semi.parameters, weight);
        let fill = |batch: &Batch, part: &mut [Packet]| problem.form_known(known, batch, part);
        match (solver, sound_solver) {
            (Some(solver), _) => solver.solve(&problem.semi, self.operator, self.bounds, &fill, weight, rate),
            (_, Some(solver)) => {
                let speed = problem.speed_at(self.bounds);
                solver.solve(&problem.semi, self.operator, splitting.implicit, speed, &fill, rate)
            }
            (None, None) => Ok(()),
        }
    }

    fn end_step(&mut self, state: &Combination, next: &mut [Packet]) {
        self.split.problem.form(state, next);
    }
}
