//! Binds a case to an operator and an integrator, and measures what they compute.

mod checks;
mod description;
mod diagnosis;
mod dynamics;
mod error_norm;
mod forcing;
mod initial;
mod jacobian;
mod memory;
mod observe;
mod plan;
mod region;
mod reinitialise;
mod results;
mod scales;
mod setup;
mod snapshot;
mod stepping;
mod warnings;
#[cfg(feature = "benchmarks")]
pub(crate) mod workload;

use std::fmt;

pub(crate) use description::Description;
use dynamics::Dynamics;
pub(crate) use dynamics::Problem;
pub use jacobian::{Jacobian, Term};
use observe::Observer;
pub(crate) use plan::Plan;
pub(crate) use reinitialise::Reinitialiser;
pub use results::{Row, Summary};
pub(crate) use setup::Setup;
pub(crate) use snapshot::Snapshot;
use stepping::Course;
pub(crate) use stepping::SAME_TIME;

use crate::case::{Case, Schedule};
use crate::dg::{Operator, Survey};
use crate::error::{Error, Result};
use crate::solve::Combination;
use crate::time::Stepper;

/// A run in memory, for those who want to steer it. [`run`](crate::run) does a whole one, with
/// its files.
///
/// It computes on the current [rayon](https://docs.rs/rayon) thread pool. Results do not depend
/// on the number of threads.
///
/// ```
/// use meniscus::{Case, Simulation};
///
/// let case = Case::built_in("vortex", &["mesh.elements=[8, 8]"])?;
/// let mut simulation = Simulation::new(&case)?;
/// let before = simulation.observe().get("volume1").unwrap();
/// simulation.advance_to(0.5)?;
/// let after = simulation.observe().get("volume1").unwrap();
/// assert!((after - before).abs() < 1e-14);
/// # Ok::<(), meniscus::Error>(())
/// ```
pub struct Simulation {
    case: Case,
    pub(crate) description: Description,
    dynamics: Dynamics,
    operator: Operator,
    stepper: Stepper,
    reinitialiser: Option<Reinitialiser>,
    observer: Observer,
    /// Of the current state.
    survey: Survey,
    course: Course,
}

impl Simulation {
    /// Sets up the initial state, and refuses one that makes no sense.
    pub fn new(case: &Case) -> Result<Self> {
        let setup = Setup::new(case)?;
        let description = Description::of(case, &setup);
        let Setup { problem, state, survey, scales, plan, .. } = setup;
        let reinitialises = case.interface.reinitialisation != Schedule::Never;
        Ok(Self {
            case: case.clone(),
            description,
            operator: Operator::new(&problem.space),
            stepper: Stepper::new(plan.scheme, state),
            reinitialiser: reinitialises.then(|| Reinitialiser::new(case, &problem, plan)),
            observer: Observer::new(&problem.space),
            course: Course::new(plan.scheme, scales.speed, survey.radius(problem.terms)),
            survey,
            dynamics: Dynamics::new(problem, plan, case.time.solver),
        })
    }

    /// The time of the current state.
    pub fn time(&self) -> f64 {
        self.course.time
    }

    /// Steps until exactly `time`, which may lie beyond the case's end. After an error the state
    /// is the last good one.
    pub fn advance_to(&mut self, time: f64) -> Result<()> {
        if !(self.time()..f64::INFINITY).contains(&time) {
            return Err(Error::input(format!(
                "cannot advance from t = {} to t = {time}\nhelp: give a finite, later time",
                self.time()
            )));
        }
        // From within the pool, work is handed over without waking a thread for each pass.
        rayon::scope(|_| {
            while self.time() < time {
                self.step_towards(time)?;
            }
            Ok(())
        })
    }

    /// Measures the current state: one row of `series.csv`.
    pub fn observe(&self) -> Row {
        self.observer.row(&self.case, &self.dynamics.problem, self.stepper.state(), self.time(), self.course.last_step)
    }

    /// The work done so far, and the current row.
    pub fn summary(&self) -> Summary {
        let iterations = |which: usize| {
            self.course.earlier_iterations[which]
                + self.dynamics.iterations()[which]
                + self.reinitialiser.as_ref().map_or(0, |other| other.dynamics.iterations()[which])
        };
        Summary {
            scheme: self.dynamics.plan.scheme.name,
            points: self.description.points,
            steps: self.course.steps,
            rejected_steps: self.course.rejected_steps,
            rhs_evaluations: self.operator.evaluations,
            newton_iterations: iterations(0),
            krylov_iterations: iterations(1),
            reinitialisations: self.course.reinitialisations,
            wall_seconds: self.course.wall_seconds,
            last: self.observe(),
        }
    }

    pub(crate) fn plan(&self) -> Plan {
        self.dynamics.plan
    }

    pub(crate) fn has_changed_plan(&self) -> bool {
        self.course.changed_plan
    }

    /// From another state on the same mesh, in the norm of a step's error.
    pub(crate) fn distance_from(&self, other: &Self) -> f64 {
        let difference = Combination::of(self.stepper.state()).plus(-1.0, other.stepper.state());
        error_norm::error_norm(&self.dynamics.problem, &difference, other.stepper.state(), other.course.speed_scale)
    }

    pub(crate) fn last_step(&self) -> f64 {
        self.course.last_step
    }

    /// The fields on a lattice of the given order in each cell that `keep` holds for.
    pub(crate) fn snapshot(&self, order: usize, keep: &(dyn Fn(usize) -> bool + Sync)) -> Snapshot {
        Snapshot::new(&self.dynamics.problem, self.stepper.state(), order, keep)
    }

    /// Warnings about the current state. Each kind keeps its position.
    pub(crate) fn warnings(&self) -> [Option<String>; 3] {
        warnings::Inspector::new(&self.case, &self.dynamics.problem, self.stepper.state())
            .at_any_time(self.survey.speed)
    }
}

impl fmt::Debug for Simulation {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("Simulation")
            .field("case", &self.case)
            .field("time", &self.time())
            .finish_non_exhaustive()
    }
}
