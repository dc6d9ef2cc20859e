//! A run in memory: a problem, its state, and what advances it.
//!
//! To follow a run, read in this order:
//!
//! 1. [`march`]: the time loop.
//! 2. [`stepping`]: one step. It chooses a length, attempts the step, and accepts or repeats it.
//! 3. [`Stepper::attempt`]: the Runge-Kutta stages.
//! 4. [`SplitProblem`]: the rates of a stage, for every scheme. [`crate::implicit`] solves for the implicit
//!    ones, and [`Problem::rhs`] evaluates the explicit ones.
//! 5. [`crate::dg`]: the right-hand side, which calls [`crate::physics`] at each point.

mod description;
mod fields;
mod forecast;
mod integrator_state;
mod jacobian;
mod march;
mod memory;
mod restart;
mod setup;
mod stepping;
mod summary;
mod switching;
mod timetable;
mod upkeep;
#[cfg(feature = "benchmarks")]
pub mod workload;

use std::fmt;

use crate::analysis::{Contour, Derived, Inspector, Misfit, Observer, Row, Snapshot, sample_lines};
use crate::case::{Case, Line, ReinitialisationTrigger};
use crate::comm::{concatenate, largest};
use crate::dg::{Operator, SpectralBounds};
use crate::error::{Error, ErrorKind, Result};
use crate::problem::{Problem, Reinitialiser, SplitProblem, Splitting, Waveforms, error_norm};
use crate::real::Packet;
use crate::solve::Combination;
use crate::time::{Stepper, StoredStep};
pub use description::Description;
pub use forecast::Forecast;
pub use integrator_state::IntegratorState;
pub use jacobian::{Jacobian, Term};
pub use march::March;
pub use restart::{RestartData, RestartHeader};
pub use setup::{Frozen, Setup};
pub use stepping::Step;
pub use summary::Summary;
pub use timetable::{Due, Times};

/// The longest first step with implicit sound, as a share of the case's shortest time scale.
const FIRST_STEP: f64 = 0.05;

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
    description: Description,
    /// The equations. Between steps their boundary data are those at the current time.
    split: SplitProblem,
    operator: Operator,
    /// The current state, and the memory of a step.
    stepper: Stepper,
    /// The bounds of the current state.
    bounds: SpectralBounds,
    waveforms: Waveforms,
    integrator: IntegratorState,
    /// None if ψ is never reinitialised.
    reinitialiser: Option<Reinitialiser>,
    observer: Observer,
    /// The comparison with the case's data so far, if it has any.
    misfit: Option<Misfit>,
    frozen: Frozen,
}

/// The parts of a simulation that the adjoint computes with. See [`Simulation::lend`].
pub(crate) struct Workspace<'a> {
    pub case: &'a Case,
    pub problem: &'a mut Problem,
    pub operator: &'a mut Operator,
    pub observer: &'a Observer,
}

impl Simulation {
    /// Sets up the initial state, and refuses one that makes no sense.
    pub fn new(case: &Case) -> Result<Self> {
        Self::with(case, Frozen::default())
    }

    /// The time of the current state.
    pub fn time(&self) -> f64 {
        self.integrator.time
    }

    /// Steps until exactly `time`, which may lie beyond the case's end. After an error the state
    /// is the last good one.
    pub fn advance_to(&mut self, time: f64) -> Result<()> {
        self.advance_while(time, |_| true)
    }

    /// Like [`Self::advance_to`], and shows the simulation to `go_on` after each step. It stops early, without an
    /// error, if that returns false. Watching changes no step.
    pub fn advance_while(&mut self, time: f64, mut go_on: impl FnMut(&Self) -> bool + Send) -> Result<()> {
        if !(self.time()..f64::INFINITY).contains(&time) {
            return Err(Error::input(format!(
                "cannot advance from t = {} to t = {time}\nhelp: give a finite, later time",
                self.time()
            )));
        }
        // From within the pool, work is handed over without waking a thread for each pass.
        let outcome = rayon::scope(|_| {
            self.march(March::Until(time), &mut |simulation, _, _| match go_on(simulation) {
                true => Ok(()),
                false => Err(Error::stopped()),
            })
        });
        outcome.or_else(|error| if error.kind() == ErrorKind::Interrupted { Ok(()) } else { Err(error) })
    }

    /// Measures the current state: one row of `series.csv`.
    pub fn observe(&self) -> Row {
        self.observer.row(&self.case, self.problem(), self.state(), self.time(), self.integrator.last_step)
    }

    /// The work done so far, and the current row.
    pub fn summary(&self) -> Summary {
        self.summary_with(self.observe())
    }

    /// The work done so far, with a row that was measured before. One rank may call it alone.
    pub(crate) fn summary_with(&self, last: Row) -> Summary {
        Summary {
            scheme: self.splitting().scheme.name,
            points: self.description.points,
            steps: self.integrator.steps,
            rejected_steps: self.integrator.rejected_steps,
            rhs_evaluations: self.operator.work.rhs_evaluations,
            newton_iterations: self.operator.work.newton_iterations,
            krylov_iterations: self.operator.work.krylov_iterations,
            reinitialisations: self.integrator.reinitialisations,
            wall_seconds: self.integrator.wall_seconds,
            last,
            objective: self.misfit.as_ref().map(Misfit::objective).filter(|objective| objective.is_finite()),
        }
    }

    /// Assembles the Jacobian of the sum of some terms at the current state. It is refused if it
    /// would not fit in memory.
    pub fn jacobian(&self, terms: &[Term]) -> Result<Jacobian> {
        Jacobian::assemble(self.problem(), terms, self.state())
    }
}

/// What the rest of the crate may ask of a simulation.
impl Simulation {
    /// Like [`Self::new`], with choices that another run has made.
    pub(crate) fn with(case: &Case, frozen: Frozen) -> Result<Self> {
        Ok(Self::of(case, Setup::with(case, frozen)?, frozen))
    }

    /// Takes the memory for the steps of a case that is set up.
    fn of(case: &Case, setup: Setup, frozen: Frozen) -> Self {
        let description = Description::of(case, &setup);
        let Setup { problem, state, bounds, scales, compression, waveforms, splitting, .. } = setup;
        let integrator = starting_integrator(case, &problem, splitting, &bounds, &waveforms, scales.speed);
        let mut simulation = Self {
            case: case.clone(),
            description,
            operator: Operator::new(&problem.space),
            observer: Observer::new(case, &problem, &state),
            stepper: Stepper::new(splitting.scheme, state),
            reinitialiser: None,
            misfit: (!case.data.sets.is_empty()).then(|| Misfit { data: case.data.clone(), model: Vec::new() }),
            integrator,
            bounds,
            waveforms,
            split: SplitProblem::new(problem, splitting, case.time.solver),
            frozen: Frozen { compression: Some(compression), ..frozen },
        };
        simulation.set_levelling(splitting.is_level());
        simulation.reset_reinitialiser();
        simulation.compare_with_data(0.0);
        simulation
    }

    pub(crate) fn case(&self) -> &Case {
        &self.case
    }

    pub(crate) fn description(&self) -> &Description {
        &self.description
    }

    pub(crate) fn problem(&self) -> &Problem {
        &self.split.problem
    }

    pub(crate) fn splitting(&self) -> Splitting {
        self.split.splitting
    }

    /// The conserved variables at the current time.
    pub(crate) fn state(&self) -> &[Packet] {
        self.stepper.state()
    }

    pub(crate) fn integrator(&self) -> &IntegratorState {
        &self.integrator
    }

    pub(crate) fn misfit(&self) -> Option<&Misfit> {
        self.misfit.as_ref()
    }

    /// Gives a resumed run its values for the observations so far. Without them it has no objective.
    pub(crate) fn restore_misfit(&mut self, model: Option<Vec<f64>>) {
        self.misfit = self.misfit.take().zip(model).map(|(misfit, model)| Misfit { model, ..misfit });
    }

    /// The choices of this run that a run of a slightly different case must share, to differ from it smoothly.
    pub(crate) fn frozen(&self) -> Frozen {
        let pseudo_steps = self.reinitialiser.as_ref().map(|reinitialiser| reinitialiser.steps);
        Frozen { speed: Some(self.integrator.speed_scale), pseudo_steps, ..self.frozen }
    }

    /// Lends the problem and the operator to a task, which may set the problem to other times.
    pub(crate) fn lend<T>(&mut self, task: impl FnOnce(Workspace) -> T) -> T {
        let Self { case, split, operator, observer, .. } = self;
        let result = task(Workspace { case, problem: &mut split.problem, operator, observer });
        split.problem.set_time(self.integrator.time);
        result
    }

    /// Copies what the adjoint needs of the step that was just taken, into the memory of `spare` if
    /// there is one.
    pub(crate) fn store_last_step(&self, spare: Option<StoredStep>) -> StoredStep {
        self.stepper.store_last_step(spare)
    }

    /// The packets of such a copy, on the rank that has most.
    pub(crate) fn stored_step_packets(&self) -> usize {
        largest(self.stepper.stored_step_packets())
    }

    /// The distance from the state of another run on the same mesh, in the norm of a step's error.
    pub(crate) fn distance_from(&self, other: &Self) -> f64 {
        let difference = Combination::of(self.state()).plus(-1.0, other.state());
        error_norm(self.problem(), &difference, other.state(), other.integrator.speed_scale)
    }

    /// The fields on a lattice of the given order, in each of this rank's cells that `keep` holds for.
    pub(crate) fn snapshot(&self, order: usize, keep: &(dyn Fn(usize) -> bool + Sync)) -> Snapshot {
        Snapshot::new(self.problem(), self.state(), order, keep, Derived::default())
    }

    /// The fields along some lines, as [`sample_lines`] gives them.
    pub(crate) fn along(&self, lines: &[Line]) -> Vec<Vec<f64>> {
        sample_lines(&self.case, self.problem(), self.state(), lines)
    }

    /// The x and y of points on φ = ½.
    pub(crate) fn contour(&self) -> Vec<(f64, f64)> {
        let cells = self.case.domain.mesh.whole.cells() as f64;
        let snapshot = self.snapshot(((400.0 / cells.sqrt()) as usize).clamp(2, 40), &|_| true);
        let Contour { corners, points } = Contour::of(&snapshot, self.case.domain.dimension);
        concatenate(points.iter().step_by(corners).map(|point| (point[0], point[1])).collect())
    }

    /// Warnings about the current state. Each kind has a fixed position in the array, by which a run
    /// remembers that it has given it.
    pub(crate) fn warnings(&self) -> [Option<String>; 3] {
        Inspector::new(&self.case, self.problem(), self.state()).at_any_time()
    }

    /// Changes the scheme or its implicit terms, and keeps the state.
    fn set_splitting(&mut self, splitting: Splitting) {
        self.stepper = Stepper::new(splitting.scheme, std::mem::take(self.stepper.state_mut()));
        self.split.set_splitting(splitting, self.case.time.solver);
        self.reset_reinitialiser();
    }

    /// Makes the reinitialiser that goes with the current splitting.
    fn reset_reinitialiser(&mut self) {
        // The old one's memory is freed first.
        self.reinitialiser = None;
        if self.case.interface.reinitialisation != ReinitialisationTrigger::Never {
            let mut reinitialiser = Reinitialiser::new(&self.case, self.problem(), self.splitting());
            reinitialiser.steps = self.frozen.pseudo_steps.unwrap_or(reinitialiser.steps);
            self.reinitialiser = Some(reinitialiser);
        }
    }

    /// Adds the observations from `start`, the time before the last step, up to now.
    fn compare_with_data(&mut self, start: f64) {
        if let Some(misfit) = &mut self.misfit {
            let states = [self.stepper.proposal(), self.stepper.state()];
            misfit.follow(&self.observer, &mut self.split.problem, states, [start, self.integrator.time]);
        }
    }
}

/// The control of the steps at a start with these bounds, of a flow that is expected to reach this speed.
fn starting_integrator(
    case: &Case,
    problem: &Problem,
    splitting: Splitting,
    bounds: &SpectralBounds,
    waveforms: &Waveforms,
    speed: f64,
) -> IntegratorState {
    let time_scale = waveforms.shortest_duration().min(case.domain.dx / speed);
    // A start is rarely in balance, so the first step resolves all terms. Implicit sound must not be resolved, or the
    // steps would stay short enough to follow the ringing of the start.
    let first_radius = match splitting.implicit.sound {
        true => splitting.scheme.stability_limit / splitting.stable_step(bounds).min(FIRST_STEP * time_scale),
        false => bounds.radius(problem.terms),
    };
    IntegratorState::new(splitting.scheme, speed, first_radius, time_scale)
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
