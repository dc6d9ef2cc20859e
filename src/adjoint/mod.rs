//! The derivative of a run's objective, by the discrete adjoint.
//!
//! A run goes forward and keeps its [`trajectory`]. Then a [`sweep`] goes back through each [`step`], and
//! gathers the derivatives by the parameters, which [`variations`] relates to the keys of the case.
//!
//! Up to the tolerance of the implicit solves, the result is exact for the run's own *schedule*: its steps,
//! splittings and reinitialisations, and the speed that the case was estimated to have.

mod evaluation;
mod objective;
mod step;
mod sweep;
mod taylor;
mod trajectory;
mod variations;

use std::time::Instant;

use serde_json::{Map, Value, json};

use crate::case::{Case, GAMMA};
use crate::comm::with_helpers_awake;
use crate::error::{Error, ErrorKind, Result};
use crate::physics::primitive;
use crate::problem::{Initial, is_sharp_start};
use crate::simulation::{Frozen, Setup, Simulation};
use crate::space::Numbering;
pub use evaluation::Evaluation;
pub use objective::{Objective, ObjectiveFunction};
use objective::{Rows, Seeds};
use sweep::ReverseSweep;
pub use taylor::{TaylorTest, Verdict};
use trajectory::Trajectory;
use variations::Variations;

/// The fraction of a pass that is done.
#[derive(Clone, Copy)]
pub enum Progress {
    Forward(f64),
    Backward(f64),
}

impl Progress {
    /// The name of the pass, and the fraction.
    pub fn in_words(self) -> (&'static str, f64) {
        match self {
            Self::Forward(done) => ("forward", done),
            Self::Backward(done) => ("adjoint", done),
        }
    }
}

/// A function that is told the progress, and may stop the work with an error.
pub type ProgressCallback<'a> = &'a mut (dyn FnMut(Progress) -> Result<()> + Send);

/// An objective, and its derivatives by the parameters of a case's `[calibrate]`.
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
    stored_states: usize,
    repeated_steps: usize,
    /// The time that the run and its adjoint took.
    wall_seconds: f64,
}

impl Gradient {
    /// ½ Σ ((model - data)/sigma)² over the case's `[[data]]`, or the value of an [`Objective`] of your own.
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

    /// What `gradient --json` prints.
    pub(crate) fn json(&self) -> Value {
        let case = &self.run.case;
        let values = case
            .calibration
            .parameters
            .iter()
            .map(|parameter| (parameter.key.clone(), json!(case.number_at(&parameter.path))));
        json!({
            "objective": self.objective,
            "gradient": Map::from_iter(self.iter().map(|(key, derivative)| (key.into(), derivative.into()))),
            "parameters": Map::from_iter(values),
            "steps": self.run.steps.len(),
            "repeated_steps": self.repeated_steps,
            "stored_states": self.stored_states,
            "forward_seconds": self.run.wall_seconds,
            "wall_seconds": self.wall_seconds,
        })
    }

    /// Computes the gradient of the misfit of a case whose parameters are [pinned](pin_parameters).
    pub(crate) fn compute(case: &Case, report: ProgressCallback) -> Result<Self> {
        Self::compute_of(case, None, report)
    }

    /// Like [`Self::compute`], for the sum of the misfit and an objective of the user's own, if there is one.
    pub(crate) fn compute_of(case: &Case, own: Option<ObjectiveFunction>, report: ProgressCallback) -> Result<Self> {
        let start = Instant::now();
        let cases = Variations::cases(case)?;
        let mut simulation = Simulation::with(case, Frozen::varying(Variations::varied(&cases)))?;
        let mut rows = Rows::default();
        let at_row = &mut |simulation: &Simulation| {
            if own.is_some() {
                rows.push(simulation);
            }
        };
        let (mut trajectory, steps) = Trajectory::run_forward(&mut simulation, at_row, report)?;
        let run = Evaluation::of(&simulation, steps)?;
        let own = own.map(|function| function(&rows.rows, &simulation)).transpose()?;
        let seeds = own.as_ref().map(|own| Seeds::new(own, case, &rows, &simulation)).transpose()?.unwrap_or_default();
        let objective = run.misfit.objective() + own.map_or(0.0, |own| own.value);

        let mut sweep = ReverseSweep::new(&mut simulation, &run.misfit, &seeds, &run.steps, cases);
        trajectory.reverse(&mut simulation, &run.steps, &mut |simulation, number, stored| {
            with_helpers_awake(|| simulation.lend(|workspace| sweep.pull_step(workspace, number, stored)))?;
            report(Progress::Backward(1.0 - number as f64 / run.steps.len() as f64))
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
        let wall_seconds = start.elapsed().as_secs_f64();
        Ok(Self { objective, derivatives, initial_state, run, stored_states, repeated_steps, wall_seconds })
    }
}

impl std::fmt::Debug for Gradient {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.debug_map().entry(&"objective", &self.objective).entries(self.iter()).finish()
    }
}

/// Returns the case with a plain number for each parameter, and those numbers. An estimate of Γ is
/// pinned too, because it has no derivative.
pub fn pin_parameters(case: &Case) -> Result<(Case, Vec<f64>)> {
    let parameters = &case.calibration.parameters;
    let gamma = GAMMA.map(String::from);
    if parameters.is_empty() {
        let remedy = "add [calibrate] with parameters = { \"interface.gamma\" = [0.1, 4] }";
        return Err(case.error(&["calibrate"], "no parameter is named", remedy));
    }
    let setup = Setup::new(case)?;
    let estimate = setup.problem.semi.parameters.regularisation_speed;
    let case = case.with_numbers(case.interface.estimates_gamma.then_some((&gamma[..], estimate)))?;
    let values: Vec<_> =
        parameters.iter().map(|parameter| case.number_at(&parameter.path).unwrap_or_default()).collect();
    let case = case.at_parameters(&values)?;
    if is_sharp_start(&case, &setup.problem.space) {
        check_step(&case, &values, primitive::PHI, "give `initial.distance` instead of `initial.phi`")?;
    } else if Initial::new(&case, &setup.problem.space)?.is_step {
        let remedy = r#"φ starts as a step because the pressure jumps; give `initial.phi = "0.5 + 0.5*tanh(…)"` too"#;
        check_step(&case, &values, primitive::PSI, remedy)?;
    }
    Ok((case, values))
}

/// Refuses a parameter that changes the formula of the `field` which places a step of φ at the start.
fn check_step(case: &Case, values: &[f64], field: usize, remedy: &str) -> Result<()> {
    let formula = |case: &Case| case.fields.initial.iter().find(|given| given.field == field).cloned();
    for (index, parameter) in case.calibration.parameters.iter().enumerate() {
        let mut moved = values.to_vec();
        moved[index] = moved[index].next_up() * (1.0 + 1e-9);
        if case.at_parameters(&moved).is_ok_and(|moved| formula(&moved) != formula(case)) {
            let problem = "this parameter moves a step in `initial.phi`, and a step has no derivative";
            return Err(case.parameter_error(parameter, problem, remedy));
        }
    }
    Ok(())
}
