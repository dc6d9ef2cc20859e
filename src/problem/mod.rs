//! A model on a mesh, as the system that a Runge-Kutta step advances.

mod checks;
mod error_norm;
mod forcing;
mod initial;
mod reinitialise;
mod scales;
mod splitting;

use std::sync::Arc;

use crate::dg::{Operator, Semidiscretisation, SpectralBounds};
use crate::implicit::{SolverSettings, StageSolver};
use crate::limiter::limit_density;
use crate::physics::{Terms, primitive};
use crate::real::{Packet, with_scratch};
use crate::solve::{Combination, NotConverged};
use crate::space::{Batch, Layout, Space};
use crate::time::SplitSystem;
pub use checks::check_forcing;
pub use error_norm::error_norm;
pub use forcing::Forcing;
pub use initial::{Initial, initial_change};
pub use reinitialise::Reinitialiser;
pub use scales::Scales;
pub use splitting::Splitting;

/// The equations, with all that they are told from outside.
pub struct Problem {
    pub space: Arc<Space>,
    pub semi: Semidiscretisation,
    pub forcing: Forcing,
    /// Those that the case has.
    pub terms: Terms,
    /// What the limiter keeps the density above, if one is needed.
    pub density_floor: Option<f64>,
}

impl Problem {
    pub fn set_time(&mut self, time: f64) {
        self.forcing.set_time(time, &mut self.semi);
    }

    /// A batch's part of a stage, through the limiter.
    pub fn end_stage(&self, sum: &Combination, batch: &Batch, state: &mut [Packet]) {
        sum.write(self.space.isa, batch.nodal(self.semi.unknowns).start, state);
        if let Some(floor) = self.density_floor {
            limit_density(&self.space, batch, floor, state);
        }
    }

    /// A stage on the whole mesh.
    pub fn form(&self, sum: &Combination, state: &mut [Packet]) {
        let state = [(state, Layout::nodal(self.semi.unknowns))];
        self.space.for_each_batch(6 * self.semi.unknowns, state, |batch, [part]| self.end_stage(sum, batch, part));
    }

    /// All values of a batch, from its own part of the state.
    pub fn values(&self, batch: &Batch, state: &[Packet], values: &mut [Packet]) {
        self.semi.to_primitive(state, values);
        self.prescribe(batch, values);
    }

    /// The same from a stage.
    pub fn stage_primitives(&self, sum: &Combination, batch: &Batch, values: &mut [Packet]) {
        let state = batch.fields(0..self.semi.unknowns);
        if self.semi.unknowns + self.semi.prescribed == self.semi.primitives {
            // The state is its own values, and need not be copied.
            self.end_stage(sum, batch, &mut values[state]);
            return self.prescribe(batch, values);
        }
        with_scratch(state.len(), |state| {
            self.end_stage(sum, batch, state);
            self.values(batch, state, values);
        });
    }

    fn prescribe(&self, batch: &Batch, values: &mut [Packet]) {
        self.forcing.prescribe(
            batch,
            &mut values[batch.fields(self.semi.primitives - self.semi.prescribed..self.semi.primitives)],
        );
    }

    /// The values on the whole mesh.
    pub fn all_primitives(&self, state: &[Packet]) -> Vec<Packet> {
        let width = Layout::nodal(self.semi.primitives);
        let mut values = self.space.zeros(width);
        self.space.for_each_batch(4 * self.semi.primitives, [(&mut values, width)], |batch, [values]| {
            self.values(batch, &state[batch.nodal(self.semi.unknowns)], values);
        });
        values
    }

    /// From the values at a point; none where the velocity is prescribed.
    pub fn density(&self, value: impl Fn(usize) -> f64) -> Option<f64> {
        let masses = primitive::masses(self.space.dimension);
        (masses < self.semi.unknowns).then(|| value(masses) + value(masses + 1))
    }

    pub fn spectral_bounds(&self, state: &[Packet]) -> SpectralBounds {
        SpectralBounds::of(&self.space, &self.semi, &|batch, values| {
            self.values(batch, &state[batch.nodal(self.semi.unknowns)], values)
        })
    }
}

/// A problem with its terms split into explicit and implicit ones.
pub struct SplitProblem {
    pub problem: Problem,
    pub splitting: Splitting,
    pub solver: Option<StageSolver>,
}

impl SplitProblem {
    pub fn new(problem: Problem, splitting: Splitting, settings: SolverSettings) -> Self {
        let mut dynamics = Self { problem, splitting, solver: None };
        dynamics.follow(splitting, settings);
        dynamics
    }

    /// Changes the splitting.
    pub fn follow(&mut self, splitting: Splitting, settings: SolverSettings) {
        let Problem { space, semi: model, .. } = &self.problem;
        let stages = splitting.scheme.implicit.len();
        // The old solver's memory goes first.
        (self.splitting, self.solver) = (splitting, None);
        self.solver = (splitting.implicit != Terms::NONE)
            .then(|| StageSolver::new(space, model, splitting.implicit, stages, settings));
    }

    /// Ready for steps from a state with this bounds.
    pub fn system<'a>(&'a mut self, operator: &'a mut Operator, bounds: &SpectralBounds) -> impl SplitSystem + 'a {
        if let Some(solver) = &mut self.solver {
            solver.bounds = *bounds;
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
    dynamics: &'a mut SplitProblem,
    operator: &'a mut Operator,
}

impl System<'_> {
    /// Evaluates the implicit terms or, given a weight, solves for them.
    fn implicit(
        &mut self,
        time: f64,
        weight: Option<f64>,
        state: &Combination,
        rate: &mut [Packet],
    ) -> Result<(), NotConverged> {
        // Without a solver the rate keeps the zeros that it was made with.
        let SplitProblem { problem, solver: Some(solver), .. } = self.dynamics else { return Ok(()) };
        problem.set_time(time);
        solver.set_time(time);
        let (on, fill) = ((&*problem.space, &problem.semi), |batch: &Batch, part: &mut [Packet]| {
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
    fn explicit_rate(&mut self, time: f64, state: &Combination, rate: &mut [Packet]) {
        self.dynamics.problem.set_time(time);
        let problem = &self.dynamics.problem;
        let fill = |batch: &Batch, values: &mut [Packet]| problem.stage_primitives(state, batch, values);
        let finish = |batch: &Batch, rates: &mut [Packet]| problem.forcing.add_sources(batch, rates);
        self.operator.residual((&problem.space, &problem.semi, self.dynamics.splitting.explicit), &fill, rate, &finish);
    }

    fn implicit_rate(&mut self, time: f64, state: &Combination, rate: &mut [Packet]) {
        // Only a solve can fail.
        let _ = self.implicit(time, None, state, rate);
    }

    fn solve_stage(
        &mut self,
        time: f64,
        weight: f64,
        known: &Combination,
        rate: &mut [Packet],
    ) -> Result<(), NotConverged> {
        self.implicit(time, Some(weight), known, rate)
    }

    fn end_step(&mut self, state: &Combination, next: &mut [Packet]) {
        self.dynamics.problem.form(state, next);
    }
}
