//! Runs of a case at trial values of its parameters. No trial is run twice, so a calibration that is given the
//! trials of an earlier one retraces its path at no cost, and goes on from where that ended.

use serde::{Deserialize, Serialize};

use super::FitEvent;
use crate::adjoint::{Evaluation, Gradient, Progress, ProgressCallback};
use crate::case::Case;
use crate::error::{ErrorKind, Result};

/// The relative change of a parameter for the differences that give the Jacobian of the residuals. That Jacobian steers
/// the search and gives the standard errors. The optimum itself is where the adjoint's exact gradient vanishes.
const EXPLICIT_NUDGE: f64 = 1e-6;
/// The change is larger with an IMEX scheme, to stay above the error of its solves.
const IMEX_NUDGE: f64 = 3e-4;

/// One evaluation of the objective. The serialised names of the members are part of the checkpoint format.
#[derive(Clone, Serialize, Deserialize)]
pub struct Trial {
    /// The value of each parameter.
    pub values: Vec<f64>,
    /// The objective, or why the run failed.
    pub objective: std::result::Result<f64, String>,
    /// The derivatives, which are computed only for trials that the optimiser accepted.
    #[serde(rename = "slopes")]
    pub derivatives: Option<TrialDerivatives>,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct TrialDerivatives {
    pub gradient: Vec<f64>,
    /// `JᵀJ`, where `J` is the Jacobian of the residuals with respect to the parameters.
    pub gauss_newton: Vec<Vec<f64>>,
}

/// Is told of each event of a calibration. An error from it stops the calibration.
pub type FitListener<'a> = &'a mut (dyn FnMut(FitEvent) -> Result<()> + Send);

/// The derivatives of the residuals by the parameters, from one more run for each.
pub struct ResidualJacobian {
    /// A column for each parameter, with a row for each observation.
    columns: Vec<Vec<f64>>,
}

impl ResidualJacobian {
    /// Differentiates a run, whose parameters have these values.
    pub fn new(run: &Evaluation, values: &[f64], report: ProgressCallback) -> Result<Self> {
        let is_imex = run.steps.iter().any(|step| step.splitting.scheme.is_imex());
        let nudge = if is_imex { IMEX_NUDGE } else { EXPLICIT_NUDGE };
        let mut columns = Vec::new();
        for (index, parameter) in run.case.calibration.parameters.iter().enumerate() {
            let mut nudged = values.to_vec();
            let step = nudge * parameter.size(values[index]);
            let step = if parameter.bounds.is_some_and(|[_, high]| values[index] + step > high) { -step } else { step };
            nudged[index] += step;
            let other = run.replay(&nudged, report)?;
            columns
                .push(other.residuals().zip(run.misfit.residuals()).map(|(other, own)| (other - own) / step).collect());
        }
        Ok(Self { columns })
    }

    /// Jᵀv.
    pub fn transpose_times(&self, vector: &[f64]) -> Vec<f64> {
        self.columns.iter().map(|column| column.iter().zip(vector).map(|(a, b)| a * b).sum()).collect()
    }

    /// JᵀJ.
    pub fn gauss_newton(&self) -> Vec<Vec<f64>> {
        self.columns.iter().map(|column| self.transpose_times(column)).collect()
    }
}

pub struct Trials<'a> {
    pub case: &'a Case,
    pub done: Vec<Trial>,
    pub listener: FitListener<'a>,
}

impl Trials<'_> {
    fn known(&self, values: &[f64]) -> Option<&Trial> {
        self.done.iter().find(|trial| trial.values == values)
    }

    fn add(&mut self, trial: Trial) -> Result<()> {
        self.done.retain(|earlier| earlier.values != trial.values);
        self.done.push(trial);
        (self.listener)(FitEvent::Tried(&self.done))
    }

    /// The objective at some values, or why the run fails there. The outer error is one that ends the calibration.
    pub fn objective(&mut self, values: &[f64]) -> Result<std::result::Result<f64, String>> {
        if let Some(trial) = self.known(values) {
            return Ok(trial.objective.clone());
        }
        let run = self.case.at_parameters(values).and_then(|case| {
            Evaluation::new(&case, &mut |simulation| {
                (self.listener)(FitEvent::Working(Progress::Forward(simulation.time() / case.time.end)))
            })
        });
        let objective = match run {
            Err(error) if !matches!(error.kind(), ErrorKind::Computation | ErrorKind::Input) => return Err(error),
            run => run
                .map(|run| run.misfit.objective())
                .map_err(|error| error.to_string().lines().next().unwrap_or_default().to_owned()),
        };
        self.add(Trial { values: values.to_vec(), objective: objective.clone(), derivatives: None }).map(|()| objective)
    }

    /// The objective and its derivatives at some values.
    pub fn derivatives(&mut self, values: &[f64]) -> Result<(f64, TrialDerivatives)> {
        // A trial from a checkpoint is used only if its arrays have the right sizes.
        let fits = |derivatives: &TrialDerivatives| {
            derivatives
                .gauss_newton
                .iter()
                .chain([&derivatives.gradient])
                .map(Vec::len)
                .eq(vec![values.len(); values.len() + 1])
        };
        if let Some(Trial { objective: Ok(objective), derivatives: Some(derivatives), .. }) = self.known(values)
            && fits(derivatives)
        {
            return Ok((*objective, derivatives.clone()));
        }
        let on_progress = &mut |progress| (self.listener)(FitEvent::Working(progress));
        let gradient = Gradient::compute(&self.case.at_parameters(values)?, on_progress)?;
        let derivatives = TrialDerivatives {
            gradient: gradient.iter().map(|(_, derivative)| derivative).collect(),
            gauss_newton: ResidualJacobian::new(&gradient.run, values, on_progress)?.gauss_newton(),
        };
        self.add(Trial {
            values: values.to_vec(),
            objective: Ok(gradient.objective()),
            derivatives: Some(derivatives.clone()),
        })?;
        Ok((gradient.objective(), derivatives))
    }
}
