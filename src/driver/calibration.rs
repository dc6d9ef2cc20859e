//! A whole calibration, with its checkpoints, its tables and its report.

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value, json};

use crate::adjoint::{Evaluation, Progress};
use crate::calibrate::{Calibration, Fit, FitEvent, FitListener, Trial};
use crate::case::{Case, Fingerprint, root_mean_square};
use crate::error::wording::{brief, precise};
use crate::error::{Error, Result};
use crate::output::html::{charts, heading, listing, page, paragraphs, table};
use crate::output::{
    CALIBRATED, CASE, CASE_HEADER, Comparison, FIT, Folder, HISTORY, OutputTarget, REPORT, SUMMARY, envelope, fit,
    plain_text,
};

/// What a calibration needs to resume. The names of the members are part of the checkpoint format.
#[derive(Serialize, Deserialize)]
struct CalibrationCheckpoint {
    case: Fingerprint,
    /// The key and the bounds of each parameter.
    parameters: Vec<(String, Option<[f64; 2]>)>,
    /// The measurement error of each set of data.
    sigmas: Vec<f64>,
    trials: Vec<Trial>,
}

impl CalibrationCheckpoint {
    fn new(case: &Case) -> Self {
        let parameters =
            case.calibration.parameters.iter().map(|parameter| (parameter.path.join("."), parameter.bounds)).collect();
        Self {
            case: case.fingerprint(),
            parameters,
            sigmas: case.data.sets.iter().map(|set| set.sigma).collect(),
            trials: Vec::new(),
        }
    }

    /// Returns the stored trials, or refuses a case that has changed so that they no longer hold.
    fn trials_for(self, case: &Case) -> Result<Vec<Trial>> {
        let now = Self::new(case);
        case.check_unchanged(&self.case)?;
        match (self.parameters == now.parameters, self.sigmas == now.sigmas) {
            (false, _) => Err(case.refusal(&["calibrate", "parameters"])),
            (_, false) => Err(case.refusal(&["data"])),
            _ => Ok(self.trials.into_iter().filter(|trial| trial.values.len() == now.parameters.len()).collect()),
        }
    }
}

/// Fits a case's parameters, and writes all outputs. Returns the fit, and what `summary.json` holds.
pub fn calibrate(
    case: &Case,
    destination: OutputTarget,
    listener: FitListener,
    warn: &dyn Fn(&str),
) -> Result<(Fit, Value)> {
    let calibration = Calibration::new(case)?;
    let mut warnings = case.warnings.clone();
    let folder = Folder::claim(destination.folder, case)?;
    let checkpoint = if destination.resume {
        envelope::newest(&folder, envelope::read::<CalibrationCheckpoint>, &mut warnings)?
    } else {
        None
    };
    let done = match checkpoint {
        Some((checkpoint, _)) => checkpoint.trials_for(case)?,
        None => folder.clear(destination.force, destination.resume).map(|()| Vec::new())?,
    };
    warnings.iter().for_each(|warning| warn(warning));
    folder.write(CASE, format!("{CASE_HEADER}{}", calibration.case.portable_text()))?;
    case.files().iter().try_for_each(|(name, content)| folder.write(name, content))?;

    let mut checkpoint = CalibrationCheckpoint::new(case);
    let mut fit = calibration.fit(done, &mut |event| {
        if let FitEvent::Tried(trials) = event {
            trials.clone_into(&mut checkpoint.trials);
            envelope::write(&folder, &checkpoint, std::iter::empty())?;
            write_history(&folder, case, trials)?;
        }
        listener(event)
    })?;
    fit.uncertainty.warnings.iter().for_each(|warning| warn(warning));
    fit.uncertainty.warnings.extend(warnings);

    let calibrated = calibration.case.at_parameters(&fit.values)?;
    let summary = summary(case, &fit);
    folder.write(CALIBRATED, calibrated.portable_text())?;
    write_history(&folder, case, &fit.trials)?;
    let runs = [compare("before", &calibration.case, listener)?, compare("after", &calibrated, listener)?];
    write_fit(&folder, case, &runs)?;
    write_report(&folder, &calibration.case, &calibrated, &fit, &runs)?;
    folder.write(SUMMARY, format!("{summary:#}\n"))?;
    Ok((fit, summary))
}

fn keys(case: &Case) -> impl Iterator<Item = &str> {
    case.calibration.parameters.iter().map(|parameter| parameter.key.as_str())
}

fn summary(case: &Case, fit: &Fit) -> Value {
    let each = |value: &dyn Fn(usize) -> Value| {
        keys(case).enumerate().map(|(index, key)| (key.into(), value(index))).collect::<Map<_, _>>()
    };
    json!({
        "objective": fit.objective,
        "initial_objective": fit.initial_objective,
        "evaluations": fit.trials.len(),
        "gradients": fit.trials.iter().filter(|trial| trial.derivatives.is_some()).count(),
        "converged": fit.converged,
        "parameters": each(&|index| fit.values[index].into()),
        "standard_errors": each(&|index| fit.uncertainty.standard_errors[index].into()),
        "correlations": each(&|row| each(&|column| fit.uncertainty.correlations[row][column].into()).into()),
        "warnings": fit.uncertainty.warnings,
    })
}

fn write_history(folder: &Folder, case: &Case, trials: &[Trial]) -> Result<()> {
    folder.table(HISTORY, |table| {
        table.write_record(["evaluation", "objective", "accepted"].into_iter().chain(keys(case)).map(plain_text))?;
        (1..).zip(trials).try_for_each(|(number, trial): (usize, _)| {
            table.serialize((number, trial.objective.as_ref().ok(), trial.derivatives.is_some(), &trial.values))
        })
    })
}

/// Runs a case once more, for the plots of its fit.
fn compare(label: &'static str, case: &Case, listener: FitListener) -> Result<Comparison> {
    let mut comparison = Comparison::new(label);
    let run = Evaluation::new(case, &mut |simulation| {
        comparison.look(simulation);
        listener(FitEvent::Working(Progress::Forward(simulation.time() / case.time.end)))
    })?;
    comparison.model = run.misfit.model;
    Ok(comparison)
}

fn write_fit(folder: &Folder, case: &Case, [before, after]: &[Comparison; 2]) -> Result<()> {
    folder.table(FIT, |table| {
        table.write_record(["set", "t", "data", "sigma", "before", "after"])?;
        case.data.observations.iter().zip(before.model.iter().zip(&after.model)).try_for_each(|(row, models)| {
            let set = &case.data.sets[row.set];
            table.serialize((plain_text(&set.name), row.time, row.value, set.sigma, models))
        })
    })
}

/// The table of the parameters, with its head.
pub fn parameter_table(case: &Case, fit: &Fit) -> Vec<Vec<String>> {
    let row = |(index, key): (usize, &str)| {
        let [low, high] = case.calibration.parameters[index].bounds.unwrap_or_default().map(brief);
        let start = fit.trials[0].values[index];
        let error = fit.uncertainty.standard_errors[index].map_or("none".into(), |error| format!("{error:.1e}"));
        vec![key.into(), precise(fit.values[index]), error, brief(start), format!("{low} to {high}")]
    };
    let head = ["parameter", "fitted", "standard error", "start", "bounds"].map(String::from).into();
    [head].into_iter().chain(keys(case).enumerate().map(row)).collect()
}

fn write_report(folder: &Folder, case: &Case, calibrated: &Case, fit: &Fit, runs: &[Comparison; 2]) -> Result<()> {
    let figures =
        fit::figures(case, &runs.each_ref()).map_err(|cause| Error::writing(&folder.path.join(REPORT), cause))?;
    figures.iter().try_for_each(|figure| folder.write(&format!("{}.png", figure.name), &figure.png))?;

    let row = |first: &str, others: &mut dyn Iterator<Item = String>| {
        [first.to_owned()].into_iter().chain(others).collect::<Vec<_>>()
    };
    let mut correlations = vec![row("", &mut keys(case).map(String::from))];
    correlations.extend(
        keys(case)
            .zip(&fit.uncertainty.correlations)
            .map(|(key, values)| row(key, &mut values.iter().map(|value| format!("{value:.4}")))),
    );
    let mut misfits =
        vec![row("data", &mut ["rows", "sigma", "RMS misfit before", "after"].into_iter().map(String::from))];
    misfits.extend(case.data.sets.iter().enumerate().map(|(index, set)| {
        let differences = |run: &Comparison| -> Vec<f64> {
            case.data
                .observations
                .iter()
                .zip(&run.model)
                .filter(|(row, _)| row.set == index)
                .map(|(row, model)| model - row.value)
                .collect()
        };
        let [before, after] = runs.each_ref().map(differences);
        row(
            &set.name,
            &mut [before.len() as f64, set.sigma, root_mean_square(&before), root_mean_square(&after)]
                .into_iter()
                .map(brief),
        )
    }));
    let mut history = vec![row("evaluation", &mut ["objective"].into_iter().chain(keys(case)).map(String::from))];
    history.extend((1..).zip(&fit.trials).map(|(number, trial): (usize, _)| {
        let objective = trial.objective.as_ref().map_or("the run failed".into(), |objective| precise(*objective));
        row(&number.to_string(), &mut [objective].into_iter().chain(trial.values.iter().map(|value| precise(*value))))
    }));
    let body = [
        paragraphs("warning", &fit.uncertainty.warnings),
        table(&parameter_table(case, fit)),
        heading("Fit"),
        charts(&figures),
        table(&misfits),
        heading("Correlations"),
        table(&correlations),
        heading("History"),
        table(&history),
        listing("The calibrated case", &calibrated.portable_text()),
    ];
    let verdict = if fit.converged { "converged" } else { "stopped" };
    let status = format!(
        "{verdict} after {} evaluations: the objective went from {} to {}.",
        fit.trials.len(),
        brief(fit.initial_objective),
        brief(fit.objective)
    );
    folder.write(REPORT, page(&case.title, &status, &body))
}
