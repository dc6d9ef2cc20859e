//! Runs of a case at values of its parameters. None is done twice, so a calibration that is given
//! the trials of an earlier one repeats its path at no cost, and goes on from where that ended.

use serde::{Deserialize, Serialize};

use super::FitEvent;
use crate::adjoint::{Evaluation, Gradient, Progress};
use crate::case::Case;
use crate::error::{ErrorKind, Result};

/// The relative change of a parameter from which the residuals' slopes are taken, without and with
/// implicit solves. Those slopes steer the steps and give the errors; the optimum is that of the exact gradient.
const NUDGES: [f64; 2] = [1e-6, 3e-4];

/// Checkpoints hold it under these names.
#[derive(Clone, Serialize, Deserialize)]
pub struct Trial {
    pub values: Vec<f64>,
    /// Or why the run failed.
    pub objective: std::result::Result<f64, String>,
    /// Only where the optimiser went on from.
    pub slopes: Option<Slopes>,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Slopes {
    pub gradient: Vec<f64>,
    /// `JᵀJ` of the residuals.
    pub gauss_newton: Vec<Vec<f64>>,
}

pub type Listener<'a> = &'a mut (dyn FnMut(FitEvent) -> Result<()> + Send);

pub struct Trials<'a> {
    pub case: &'a Case,
    pub done: Vec<Trial>,
    pub listener: Listener<'a>,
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

    /// Or why there is none at these values.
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
        self.add(Trial { values: values.to_vec(), objective: objective.clone(), slopes: None }).map(|()| objective)
    }

    pub fn slopes(&mut self, values: &[f64]) -> Result<(f64, Slopes)> {
        let fits = |slopes: &Slopes| {
            slopes.gauss_newton.iter().chain([&slopes.gradient]).map(Vec::len).eq(vec![values.len(); values.len() + 1])
        };
        if let Some(Trial { objective: Ok(objective), slopes: Some(slopes), .. }) = self.known(values)
            && fits(slopes)
        {
            return Ok((*objective, slopes.clone()));
        }
        let watcher = &mut |progress| (self.listener)(FitEvent::Working(progress));
        let gradient = Gradient::compute(&self.case.at_parameters(values)?, watcher)?;
        let run = &gradient.run;
        let mut columns = Vec::<Vec<f64>>::new();
        let nudge = NUDGES[usize::from(run.steps.iter().any(|step| step.splitting.scheme.is_imex()))];
        for (index, parameter) in self.case.calibration.parameters.iter().enumerate() {
            let mut nudged = values.to_vec();
            let step = nudge * parameter.size(values[index]);
            let step = if parameter.bounds.is_some_and(|[_, high]| values[index] + step > high) { -step } else { step };
            nudged[index] += step;
            let other = run.replay(&nudged, watcher)?;
            columns
                .push(other.residuals().zip(run.misfit.residuals()).map(|(other, own)| (other - own) / step).collect());
        }
        let products = |a: &Vec<f64>| columns.iter().map(|b| a.iter().zip(b).map(|(a, b)| a * b).sum()).collect();
        let slopes = Slopes {
            gradient: gradient.iter().map(|entry| entry.1).collect(),
            gauss_newton: columns.iter().map(products).collect(),
        };
        self.add(Trial { values: values.to_vec(), objective: Ok(gradient.objective()), slopes: Some(slopes.clone()) })?;
        Ok((gradient.objective(), slopes))
    }
}
