//! The derivative of a run's objective, by the discrete adjoint.
//!
//! It is exact for the run's own *schedule*: its steps, schemes and reinitialisations, and the
//! speed that the case was estimated to have.

mod sweep;
mod system;
mod taylor;
mod trajectory;
mod variations;

use crate::analysis::Misfit;
use crate::case::{Case, GAMMA};
use crate::comm::with_helpers_awake;
use crate::error::{Error, ErrorKind, Result};
use crate::simulation::{Description, Frozen, Simulation, Step, Timetable};
use crate::space::Numbering;
use sweep::ReverseSweep;
pub use taylor::TaylorTest;
use trajectory::Trajectory;
use variations::Variations;

/// The part of a pass that is done.
#[derive(Clone, Copy)]
pub enum Progress {
    Forward(f64),
    Backward(f64),
}

/// Is told the progress, and may stop the work with an error.
pub type ProgressCallback<'a> = &'a mut (dyn FnMut(Progress) -> Result<()> + Send);

/// The objective of a case's `[[data]]`, and its derivatives by the parameters of its `[calibrate]`.
///
/// ```
/// let case = meniscus::Case::built_in("calibrate-vortex", &[])?;
/// let gradient = meniscus::gradient(&case)?;
/// // The data come from a run with a smaller ε.
/// assert!(gradient.get("interface.epsilon").unwrap() > 0.0);
/// # Ok::<(), meniscus::Error>(())
/// ```
pub struct Gradient {
    objective: f64,
    derivatives: Vec<f64>,
    initial_state: Vec<f64>,
    pub(crate) run: Evaluation,
    pub(crate) stored_states: usize,
    pub(crate) repeated_steps: usize,
}

/// Computes the objective of a case and its gradient, as `meniscus gradient` does.
pub fn gradient(case: &Case) -> Result<Gradient> {
    rayon::scope(|_| Gradient::compute(&pin_parameters(case)?.0, &mut |_| Ok(())))
}

impl Gradient {
    /// ½ Σ ((model - data)/sigma)².
    pub fn objective(&self) -> f64 {
        self.objective
    }

    /// The derivative by a parameter, under the key that the case gives it.
    pub fn get(&self, parameter: &str) -> Option<f64> {
        self.iter().find(|&(key, _)| key == parameter).map(|(_, derivative)| derivative)
    }

    /// Each parameter with its derivative, in the order of the case.
    pub fn iter(&self) -> impl Iterator<Item = (&str, f64)> {
        self.run
            .case
            .calibration
            .parameters
            .iter()
            .map(|parameter| parameter.key.as_str())
            .zip(self.derivatives.iter().copied())
    }

    /// The derivative by each unknown of the initial state, numbered as those of a [`Jacobian`](crate::Jacobian).
    pub fn initial_state(&self) -> &[f64] {
        &self.initial_state
    }

    /// For a case whose parameters are [pinned](pin_parameters).
    pub(crate) fn compute(case: &Case, watcher: ProgressCallback) -> Result<Self> {
        let cases = Variations::cases(case)?;
        let mut simulation = Simulation::with(case, Frozen::varying(Variations::varied(&cases)))?;
        let (mut trajectory, steps) = Trajectory::record(&mut simulation, watcher)?;
        let run = Evaluation::of(&mut simulation, steps)?;

        let steps = &run.steps;
        let mut sweep = ReverseSweep::new(&mut simulation, run.misfit.clone(), &run.steps, cases);
        trajectory.reverse(&mut simulation, steps, &mut |simulation, number, outline| {
            with_helpers_awake(|| sweep.pull_step(simulation, number, outline))?;
            watcher(Progress::Backward(1.0 - number as f64 / steps.len() as f64))
        })?;
        let problem = simulation.problem();
        let (derivatives, by_state) = sweep.finish(problem);
        let numbering = Numbering::own(&problem.space, problem.semi.unknowns);
        if let Some(index) = derivatives.iter().position(|derivative| !derivative.is_finite()) {
            let key = &case.calibration.parameters[index].key;
            let remedy = "look for a formula whose slope is infinite at this value, such as a root of zero";
            return Err(Error::new(
                ErrorKind::Computation,
                format!("the derivative by {key} is not finite\nhelp: {remedy}"),
            ));
        }
        let mut initial_state = vec![0.0; numbering.len()];
        numbering.gather(&problem.space, &by_state, &mut initial_state);
        let stored_states = trajectory.max_states;
        let repeated_steps = trajectory.repeated_steps;
        Ok(Self { objective: run.misfit.objective(), derivatives, initial_state, run, stored_states, repeated_steps })
    }
}

impl std::fmt::Debug for Gradient {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.debug_map().entry(&"objective", &self.objective).entries(self.iter()).finish()
    }
}

/// The case with a plain number for each parameter, and those numbers. An estimate of Γ is pinned
/// too, because it has no derivative.
pub fn pin_parameters(case: &Case) -> Result<(Case, Vec<f64>)> {
    if case.data.sets.is_empty() {
        let remedy = "add [[data]] with a `file` and its `columns`; `meniscus new calibrate-drop` writes an example";
        return Err(case.error(&["data"], "there is nothing to compare the run with", remedy));
    }
    let parameters = &case.calibration.parameters;
    let gamma = GAMMA.map(String::from);
    if parameters.is_empty() {
        let remedy = "add [calibrate] with parameters = { \"interface.gamma\" = [0.1, 4] }";
        return Err(case.error(&["calibrate"], "no parameter is named", remedy));
    }
    let estimate = Description::new(case)?.gamma;
    let case = case.at(case.interface.estimates_gamma.then_some((&gamma[..], estimate)))?;
    let values: Vec<_> = parameters.iter().map(|parameter| case.value(&parameter.path).unwrap_or_default()).collect();
    Ok((case.at_parameters(&values)?, values))
}

/// A run to the end: how it compares with the data, and its schedule.
pub struct Evaluation {
    pub case: Case,
    pub misfit: Misfit,
    pub steps: Vec<Step>,
    frozen: Frozen,
    /// Of the steps.
    pub wall_seconds: f64,
}

impl Evaluation {
    /// `look` sees the simulation at the start, and after each step.
    pub fn new(case: &Case, look: &mut dyn FnMut(&Simulation) -> Result<()>) -> Result<Self> {
        let mut simulation = Simulation::with(case, Frozen::varying(Variations::varied(&Variations::cases(case)?)))?;
        let mut steps = Vec::new();
        let mut timetable = Timetable::new(case);
        look(&simulation)?;
        while simulation.time() < case.time.end {
            timetable.take(simulation.time());
            steps.push(simulation.step_towards(timetable.goal(), &mut |_| ())?);
            look(&simulation)?;
        }
        Self::of(&mut simulation, steps)
    }

    fn of(simulation: &mut Simulation, steps: Vec<Step>) -> Result<Self> {
        let case = simulation.case.clone();
        let frozen = simulation.frozen();
        let wall_seconds = simulation.course.wall_seconds;
        Ok(Self { misfit: take_misfit(simulation)?, case, steps, frozen, wall_seconds })
    }

    /// Runs at other values of the parameters, on the same schedule.
    pub fn replay(&self, values: &[f64], watcher: ProgressCallback) -> Result<Misfit> {
        let mut simulation = Simulation::with(&self.case.at_parameters(values)?, self.frozen)?;
        for step in &self.steps {
            simulation.replay(step)?;
            watcher(Progress::Forward(step.end / self.case.time.end))?;
        }
        take_misfit(&mut simulation)
    }
}

fn take_misfit(simulation: &mut Simulation) -> Result<Misfit> {
    let misfit =
        simulation.misfit.take().unwrap_or_else(|| Misfit { data: simulation.case.data.clone(), model: Vec::new() });
    let broken = misfit.residuals().position(|residual| !(residual * residual).is_finite());
    match broken.map(|index| &misfit.data.observations[index]) {
        Some(observation) => {
            let problem =
                format!("{} has no finite value at t = {}", misfit.data.sets[observation.set].name, observation.time);
            Err(Error::new(
                ErrorKind::Computation,
                format!("{problem}\nhelp: check that fluid 1 is there, and the size of `sigma`"),
            ))
        }
        None => Ok(misfit),
    }
}
