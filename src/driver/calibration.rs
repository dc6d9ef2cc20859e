//! A whole calibration, with its checkpoints, its tables and its report.

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value, json};

use super::fit_report::{keys, write_report};
use crate::adjoint::{Evaluation, Progress};
use crate::analysis::Misfit;
use crate::calibrate::{Calibration, Fit, FitEvent, FitListener, Trial, mesh_bias};
use crate::case::{Case, Fingerprint};
use crate::converge::Refinement;
use crate::error::{Error, ErrorKind, Result};
use crate::output::{
    CALIBRATED, CASE, CASE_HEADER, Comparison, FIT, Folder, HISTORY, OutputTarget, SUMMARY, envelope, plain_text,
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
    wants_mesh_bias: bool,
    listener: FitListener,
    warn: &dyn Fn(&str),
) -> Result<(Fit, Value)> {
    fit_and_write(case, destination, wants_mesh_bias, listener, warn).map_err(|error| match error.kind() {
        ErrorKind::Interrupted => {
            Error::new(error.kind(), "the calibration was stopped\nhelp: go on with it with --resume")
        }
        _ => error,
    })
}

fn fit_and_write(
    case: &Case,
    destination: OutputTarget,
    wants_mesh_bias: bool,
    listener: FitListener,
    warn: &dyn Fn(&str),
) -> Result<(Fit, Value)> {
    let calibration = Calibration::new(case)?;
    let twice_as_fine =
        || Refinement::none(case).finer(case, 2.0, "leave out --mesh-bias, fit again on a finer mesh, and compare");
    let refinement = wants_mesh_bias.then(twice_as_fine).transpose()?;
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

    let calibrated = calibration.case.at_parameters(&fit.values)?;
    folder.write(CALIBRATED, calibrated.portable_text())?;
    write_history(&folder, case, &fit.trials)?;
    let runs = [compare("before", &calibration.case, listener)?, compare("after", &calibrated, listener)?];
    write_fit(&folder, case, &runs)?;
    let misfit = Misfit { data: case.data.clone(), model: runs[1].model.clone() };
    fit.uncertainty.warnings.extend(fit.goodness.warnings(&misfit));
    if let Some(refinement) = refinement {
        estimate_mesh_bias(&refinement, &calibrated, &mut fit, listener)?;
    }
    fit.uncertainty.warnings.iter().for_each(|warning| warn(warning));
    fit.uncertainty.warnings.extend(warnings);
    let summary = summary(case, &fit);
    write_report(&folder, &calibration.case, &calibrated, &fit, &runs)?;
    folder.write(SUMMARY, format!("{summary:#}\n"))?;
    Ok((fit, summary))
}

/// Adds the bias of the mesh to a fit. If the finer run fails, the fit still stands, and gets a warning instead.
fn estimate_mesh_bias(refinement: &Refinement, calibrated: &Case, fit: &mut Fit, listener: FitListener) -> Result<()> {
    listener(FitEvent::Refining(&refinement.change()))?;
    match mesh_bias(refinement, calibrated, fit, &mut |progress| listener(FitEvent::Working(progress))) {
        Ok(bias) => fit.mesh_bias = Some(bias),
        Err(error) if error.kind() == ErrorKind::Interrupted => return Err(error),
        Err(error) => {
            let cause = error.to_string().lines().next().unwrap_or_default().to_owned();
            fit.uncertainty.warnings.push(format!("the mesh's bias is unknown: with {}, {cause}", refinement.change()));
        }
    }
    Ok(())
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
        "chi_squared": fit.goodness.chi_squared,
        "degrees_of_freedom": fit.goodness.degrees_of_freedom,
        "parameters": each(&|index| fit.values[index].into()),
        "standard_errors": each(&|index| fit.uncertainty.standard_errors[index].into()),
        "mesh_bias": fit.mesh_bias.as_ref().map(|bias| each(&|index| bias[index].into())),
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
