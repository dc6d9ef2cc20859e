//! The report of a calibration, and its table of parameters.

use crate::calibrate::Fit;
use crate::case::{Case, root_mean_square};
use crate::error::wording::{brief, precise};
use crate::error::{Error, Result};
use crate::output::html::{charts, heading, listing, page, paragraphs, table};
use crate::output::{Comparison, Folder, REPORT, fit};

/// The key of each parameter.
pub fn keys(case: &Case) -> impl Iterator<Item = &str> {
    case.calibration.parameters.iter().map(|parameter| parameter.key.as_str())
}

/// The table of the parameters, with its head.
pub fn parameter_table(case: &Case, fit: &Fit) -> Vec<Vec<String>> {
    let row = |(index, key): (usize, &str)| {
        let [low, high] = case.calibration.parameters[index].bounds.unwrap_or_default().map(brief);
        let start = fit.trials[0].values[index];
        let error = fit.uncertainty.standard_errors[index].map_or("none".into(), |error| format!("{error:.1e}"));
        let bias = fit.mesh_bias.as_ref().map(|bias| format!("{:+.1e}", bias[index]));
        let cells = [key.into(), precise(fit.values[index]), error].into_iter().chain(bias);
        cells.chain([brief(start), format!("{low} to {high}")]).collect()
    };
    let head = ["parameter", "fitted", "standard error"].into_iter().chain(fit.mesh_bias.as_ref().map(|_| "mesh bias"));
    let head = head.chain(["start", "bounds"]).map(String::from).collect();
    [head].into_iter().chain(keys(case).enumerate().map(row)).collect()
}

pub fn write_report(folder: &Folder, case: &Case, calibrated: &Case, fit: &Fit, runs: &[Comparison; 2]) -> Result<()> {
    let failed = |cause| Error::writing(&folder.path.join(REPORT), cause);
    let figures = fit::figures(case, &runs.each_ref()).map_err(failed)?;
    let residuals = fit::residual_figures(case, &runs[1]).map_err(failed)?;
    figures
        .iter()
        .chain(&residuals)
        .try_for_each(|figure| folder.write(&format!("{}.png", figure.name), &figure.png))?;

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
        heading("Residuals"),
        charts(&residuals),
        heading("Correlations"),
        table(&correlations),
        heading("History"),
        table(&history),
        listing("The calibrated case", &calibrated.portable_text()),
    ];
    let verdict = if fit.converged { "converged" } else { "stopped" };
    let status = format!(
        "{verdict} after {} evaluations: the objective went from {} to {}, with {}.",
        fit.trials.len(),
        brief(fit.initial_objective),
        brief(fit.objective),
        fit.goodness
    );
    folder.write(REPORT, page(&case.title, &status, &body))
}
