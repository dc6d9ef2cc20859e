//! The commands as the library offers them, with a way to watch and to cancel each.

use std::fmt;
use std::ops::ControlFlow;
use std::path::Path;
use std::sync::{Mutex, PoisonError};

use serde_json::Value;

use crate::adjoint::{Gradient, Objective, ObjectiveFunction, Progress, pin_parameters};
use crate::analysis::Row;
use crate::calibrate::FitEvent;
use crate::case::Case;
use crate::driver::{self, RunEvent, run_and_keep};
use crate::error::wording::brief;
use crate::error::{Error, Result};
use crate::output::{OutputTarget, RunOutcome};
use crate::simulation::{Setup, Simulation, Summary};
use crate::stiffness::Stiffness;

/// What a [`Task`] tells its watcher.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Event<'a> {
    /// A step was taken, forward or back.
    #[non_exhaustive]
    Progress {
        /// What is being done, in words for people, such as `t = 0.25` or `evaluation 3, adjoint`.
        label: &'a str,
        /// The share of this pass through the case's time that is done, from 0 to 1.
        done: f64,
    },
    /// A warning that the command would print.
    Warning(&'a str),
}

type Watcher<'a> = Box<dyn FnMut(Event) -> ControlFlow<()> + Send + 'a>;

/// The options for a run, a gradient, a calibration or a study of convergence.
///
/// ```
/// use std::ops::ControlFlow;
///
/// use meniscus::{Case, ErrorKind, Event, Task};
///
/// # let folder = tempfile::tempdir().unwrap();
/// let case = Case::built_in("rising-bubble", &["mesh.elements=[4, 8]", "time.end=0.2"])?;
/// let until_half_way = |event: Event| match event {
///     Event::Progress { done, .. } if done > 0.5 => ControlFlow::Break(()),
///     _ => ControlFlow::Continue(()),
/// };
/// let error = Task::new().watch(until_half_way).run(&case, &folder).unwrap_err();
/// assert_eq!(error.kind(), ErrorKind::Interrupted);
///
/// let summary = Task::new().resume(true).run(&case, &folder)?;
/// assert_eq!(summary.last.get("t"), Some(0.2));
/// # Ok::<(), meniscus::Error>(())
/// ```
#[derive(Default)]
#[must_use]
pub struct Task<'a> {
    force: bool,
    resume: bool,
    mesh_bias: bool,
    watcher: Option<Watcher<'a>>,
    /// Whether the watcher has asked to stop.
    is_cancelled: bool,
}

impl<'a> Task<'a> {
    /// The options that a command has without flags.
    pub fn new() -> Self {
        Self::default()
    }

    /// Whether to replace what an earlier task left in the folder, as `--force` does.
    pub fn force(self, force: bool) -> Self {
        Self { force, ..self }
    }

    /// Whether to go on from what the folder holds, as `--resume` does.
    pub fn resume(self, resume: bool) -> Self {
        Self { resume, ..self }
    }

    /// Whether a calibration also estimates the bias of its mesh, as `--mesh-bias` does.
    pub fn mesh_bias(self, mesh_bias: bool) -> Self {
        Self { mesh_bias, ..self }
    }

    /// Tells `watcher` of each event. If that answers `Break`, the task stops after its current step, with an error of
    /// the kind [`Interrupted`](crate::ErrorKind::Interrupted). A task with a folder can then be resumed.
    pub fn watch(self, watcher: impl FnMut(Event) -> ControlFlow<()> + Send + 'a) -> Self {
        Self { watcher: Some(Box::new(watcher)), ..self }
    }

    /// Runs a case, and writes its outputs, as `meniscus run` does.
    pub fn run(self, case: &Case, folder: impl AsRef<Path>) -> Result<Summary> {
        let outcome = self.run_to_outcome(case, folder.as_ref())?;
        outcome.error.map_or(Ok(outcome.summary), Err)
    }

    /// Computes the misfit to a case's data and its gradient, as `meniscus gradient` does.
    pub fn gradient(self, case: &Case) -> Result<Gradient> {
        case.require_data()?;
        self.differentiate(case, None)
    }

    /// Computes the gradient of an objective of your own, by the parameters of the case's `[calibrate]`.
    ///
    /// After the run, `objective` gets the rows of the series and the simulation at its end. It takes the place of the
    /// misfit to any `[[data]]`.
    ///
    /// ```
    /// use meniscus::{Case, Objective, Task};
    ///
    /// let overrides = ["mesh.elements=[4, 8]", "time.end=0.1", "calibrate.parameters=['physics.gravity.1']"];
    /// let gradient = Task::new().gradient_of(&Case::built_in("rising-bubble", &overrides)?, |rows, _| {
    ///     // The objective is the bubble's last height.
    ///     let last = rows.len() - 1;
    ///     let mut objective = Objective::new(rows[last].get("centroid_y").unwrap());
    ///     objective.by_series.insert("centroid_y".into(), (0..=last).map(|row| f64::from(row == last)).collect());
    ///     objective
    /// })?;
    /// // Gravity is negative, so the bubble rises less as it grows.
    /// assert!(gradient.get("physics.gravity.1").unwrap() < 0.0);
    /// # Ok::<(), meniscus::Error>(())
    /// ```
    pub fn gradient_of(
        self,
        case: &Case,
        mut objective: impl FnMut(&[Row], &Simulation) -> Objective + Send,
    ) -> Result<Gradient> {
        self.differentiate(case, Some(&mut |rows, end| Ok(objective(rows, end))))
    }

    /// Fits a case's parameters to its data, and writes the outputs. Returns what `meniscus calibrate --json` prints.
    pub fn calibrate(self, case: &Case, folder: impl AsRef<Path>) -> Result<Value> {
        let (destination, mesh_bias) = (self.destination(folder.as_ref()), self.mesh_bias);
        // Both the listener and the callback for warnings tell the watcher.
        let task = Mutex::new(self);
        let task = || task.lock().unwrap_or_else(PoisonError::into_inner);
        let mut stage = String::from("evaluation 1, ");
        let listener = &mut |event: FitEvent| {
            match event {
                FitEvent::Working(progress) => return task().follow_pass(&stage, progress),
                FitEvent::Tried(trials) => stage = format!("after evaluation {}, ", trials.len()),
                FitEvent::Refining(_) => stage = "finer mesh, ".into(),
            }
            Ok(())
        };
        let warn = |warning: &str| _ = task().tell(Event::Warning(warning));
        rayon::scope(|_| driver::calibrate(case, destination, mesh_bias, listener, &warn)).map(|(_, summary)| summary)
    }

    /// Runs a case on so many meshes, each `ratio` times as fine as the last, and writes the outputs. Returns what
    /// `meniscus converge --json` prints. That command takes 3 runs at a ratio of 1.5.
    pub fn converge(mut self, case: &Case, folder: impl AsRef<Path>, runs: usize, ratio: f64) -> Result<Value> {
        let destination = self.destination(folder.as_ref());
        let convergence = driver::converge(case, destination, runs, ratio, &mut |number, level, event| {
            self.follow_run(&format!("run {number} of {runs}, "), &level.case, event)
        })?;
        convergence.warnings.iter().for_each(|warning| _ = self.tell(Event::Warning(warning)));
        Ok(convergence.json())
    }
}

impl Task<'_> {
    /// Like [`Self::run`], except that the error of a run that failed on the way is in its outcome.
    pub(crate) fn run_to_outcome(mut self, case: &Case, folder: &Path) -> Result<RunOutcome> {
        let destination = self.destination(folder);
        Ok(run_and_keep(case, destination, &mut |event| self.follow_run("", case, event))?.outcome)
    }

    /// Computes the gradient of an objective, or without one, of the misfit to the data.
    pub(crate) fn differentiate(mut self, case: &Case, objective: Option<ObjectiveFunction>) -> Result<Gradient> {
        case.warnings.iter().for_each(|warning| _ = self.tell(Event::Warning(warning)));
        let case = if objective.is_some() { &case.for_own_objective()? } else { case };
        rayon::scope(|_| {
            Gradient::compute_of(&pin_parameters(case)?.0, objective, &mut |progress| self.follow_pass("", progress))
        })
    }

    fn destination<'f>(&self, folder: &'f Path) -> OutputTarget<'f> {
        OutputTarget { folder, force: self.force, resume: self.resume }
    }

    /// Tells the watcher of an event. A request to stop holds from then on, since not every event can stop the work.
    fn tell(&mut self, event: Event) -> ControlFlow<()> {
        self.is_cancelled |= self.watcher.as_mut().is_some_and(|watcher| watcher(event).is_break());
        if self.is_cancelled { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    }

    /// Passes on the event of a run. Its label starts with `stage`.
    fn follow_run(&mut self, stage: &str, case: &Case, event: RunEvent) -> ControlFlow<()> {
        match event {
            RunEvent::Started { description, .. } => {
                description.warnings.iter().for_each(|warning| _ = self.tell(Event::Warning(warning)));
                ControlFlow::Continue(())
            }
            RunEvent::Warning(warning) => self.tell(Event::Warning(warning)),
            RunEvent::SplittingChanged { .. } => ControlFlow::Continue(()),
            RunEvent::Stepped { time, .. } => {
                self.tell(Event::Progress { label: &format!("{stage}t = {}", brief(time)), done: time / case.time.end })
            }
        }
    }

    /// Passes on the progress of a gradient's pass. Its label starts with `stage`.
    fn follow_pass(&mut self, stage: &str, progress: Progress) -> Result<()> {
        let (pass, done) = progress.in_words();
        match self.tell(Event::Progress { label: &format!("{stage}{pass}"), done }) {
            ControlFlow::Continue(()) => Ok(()),
            ControlFlow::Break(()) => Err(Error::stopped()),
        }
    }
}

impl fmt::Debug for Task<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Task").field("force", &self.force).field("resume", &self.resume).finish_non_exhaustive()
    }
}

/// Runs a case to its end, and writes all its outputs into `folder`, as `meniscus run` does.
///
/// A folder that holds another run is refused. If the run fails, the folder has the report, the
/// fields and a checkpoint of the last good state.
pub fn run(case: &Case, folder: impl AsRef<Path>) -> Result<Summary> {
    Task::new().run(case, folder)
}

/// Goes on from the checkpoint in `folder`, or starts if there is none, as `meniscus run --resume` does.
pub fn resume(case: &Case, folder: impl AsRef<Path>) -> Result<Summary> {
    Task::new().resume(true).run(case, folder)
}

/// Computes the objective of a case and its gradient, as `meniscus gradient` does.
pub fn gradient(case: &Case) -> Result<Gradient> {
    Task::new().gradient(case)
}

/// Measures the spectral radius of each term at the start of a case. Returns what `meniscus stiffness --json` prints.
pub fn stiffness(case: &Case) -> Result<Value> {
    rayon::scope(|_| Ok(Stiffness::measure(case, &Setup::new(case)?)?.json(case, &[])))
}
