//! Binds a case to an operator and an integrator, and measures what they compute.

mod description;
mod jacobian;
mod memory;
mod restart;
mod setup;
mod stepping;
mod summary;
mod timetable;

pub use summary::Summary;
#[cfg(feature = "benchmarks")]
pub mod workload;

use std::fmt;

use crate::analysis::{Inspector, Misfit, Observer, Row, Snapshot};
use crate::case::{Case, ReinitialisationTrigger};
use crate::comm::{concatenate, largest};
use crate::dg::{Operator, SpectralBounds};
use crate::error::{Error, Result};
use crate::problem::{Problem, Reinitialiser, SplitProblem, Splitting, error_norm};
use crate::real::Packet;
use crate::solve::Combination;
use crate::time::Stepper;
pub use description::Description;
pub use jacobian::{Jacobian, Term};
pub use restart::{RestartData, RestartHeader};
pub use setup::{Frozen, Setup};
use stepping::IntegratorState;
pub use stepping::Step;
pub use timetable::{Times, Timetable};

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
    pub(crate) case: Case,
    pub(crate) description: Description,
    pub(crate) dynamics: SplitProblem,
    pub(crate) operator: Operator,
    stepper: Stepper,
    reinitialiser: Option<Reinitialiser>,
    pub(crate) observer: Observer,
    /// Unless the case has no data.
    pub(crate) misfit: Option<Misfit>,
    /// Of the current state.
    pub(crate) bounds: SpectralBounds,
    pub(crate) course: IntegratorState,
    frozen: Frozen,
}

impl Simulation {
    /// Sets up the initial state, and refuses one that makes no sense.
    pub fn new(case: &Case) -> Result<Self> {
        Self::with(case, Frozen::default())
    }

    pub(crate) fn with(case: &Case, frozen: Frozen) -> Result<Self> {
        let setup = Setup::with(case, frozen)?;
        let description = Description::of(case, &setup);
        let Setup { problem, state, bounds, scales, splitting, .. } = setup;
        let mut simulation = Self {
            case: case.clone(),
            description,
            operator: Operator::new(&problem.space),
            stepper: Stepper::new(splitting.scheme, state),
            reinitialiser: None,
            observer: Observer::new(&problem.space),
            misfit: (!case.data.sets.is_empty()).then(|| Misfit { data: case.data.clone(), model: Vec::new() }),
            course: IntegratorState::new(splitting.scheme, scales.speed, bounds.radius(problem.terms)),
            bounds,
            dynamics: SplitProblem::new(problem, splitting, case.time.solver),
            frozen,
        };
        simulation.reinitialiser = (case.interface.reinitialisation != ReinitialisationTrigger::Never)
            .then(|| simulation.new_reinitialiser(splitting));
        simulation.follow_data(0.0);
        Ok(simulation)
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
                self.step_towards(time, &mut |_| ())?;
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
        let [newton_iterations, krylov_iterations] = self.iterations();
        Summary {
            scheme: self.dynamics.splitting.scheme.name,
            points: self.description.points,
            steps: self.course.steps,
            rejected_steps: self.course.rejected_steps,
            rhs_evaluations: self.operator.evaluations,
            newton_iterations,
            krylov_iterations,
            reinitialisations: self.course.reinitialisations,
            wall_seconds: self.course.wall_seconds,
            last: self.observe(),
            objective: self.misfit.as_ref().map(Misfit::objective).filter(|objective| objective.is_finite()),
        }
    }

    /// Of Newton's method and of GMRES, so far.
    fn iterations(&self) -> [usize; 2] {
        let solvers = self
            .reinitialiser
            .iter()
            .map(|other| &other.dynamics)
            .chain([&self.dynamics])
            .map(SplitProblem::iterations);
        solvers.fold(self.course.earlier_iterations, |sum, own| [sum[0] + own[0], sum[1] + own[1]])
    }

    /// Moves the solvers' counts into the course.
    fn take_iterations(&mut self) {
        self.course.earlier_iterations = self.iterations();
        self.reinitialiser
            .iter_mut()
            .map(|other| &mut other.dynamics)
            .chain([&mut self.dynamics])
            .for_each(SplitProblem::reset_iterations);
    }

    pub(crate) fn new_reinitialiser(&self, splitting: Splitting) -> Reinitialiser {
        let mut reinitialiser = Reinitialiser::new(&self.case, self.problem(), splitting);
        reinitialiser.steps = self.frozen.pseudo_steps.unwrap_or(reinitialiser.steps);
        reinitialiser
    }

    /// What makes a run of a slightly different case differ only smoothly from this one.
    pub(crate) fn frozen(&self) -> Frozen {
        let pseudo_steps = self.reinitialiser.as_ref().map(|reinitialiser| reinitialiser.steps);
        Frozen { speed: Some(self.course.speed_scale), pseudo_steps, ..self.frozen }
    }

    pub(crate) fn problem(&self) -> &Problem {
        &self.dynamics.problem
    }

    pub(crate) fn state(&self) -> &[Packet] {
        self.stepper.state()
    }

    /// Those of one step's outline, on the rank that has most.
    pub(crate) fn stage_packets(&self) -> usize {
        largest(self.stepper.attempted().packets())
    }

    pub(crate) fn splitting(&self) -> Splitting {
        self.dynamics.splitting
    }

    /// From another state on the same mesh, in the norm of a step's error.
    pub(crate) fn distance_from(&self, other: &Self) -> f64 {
        let difference = Combination::of(self.stepper.state()).plus(-1.0, other.stepper.state());
        error_norm(&self.dynamics.problem, &difference, other.stepper.state(), other.course.speed_scale)
    }

    /// The fields on a lattice of the given order in each of this rank's cells that `keep` holds for.
    pub(crate) fn snapshot(&self, order: usize, keep: &(dyn Fn(usize) -> bool + Sync)) -> Snapshot {
        Snapshot::new(&self.dynamics.problem, self.stepper.state(), order, keep)
    }

    /// The x and y of points on φ = ½.
    pub(crate) fn contour(&self) -> Vec<(f64, f64)> {
        let cells = self.case.domain.mesh.whole.cells() as f64;
        concatenate(self.snapshot(((400.0 / cells.sqrt()) as usize).clamp(2, 40), &|_| true).contour())
    }

    /// Warnings about the current state. Each kind keeps its position.
    pub(crate) fn warnings(&self) -> [Option<String>; 3] {
        Inspector::new(&self.case, &self.dynamics.problem, self.stepper.state()).at_any_time(self.bounds.speed)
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
