//! The commands `gradient` and `calibrate`.

use std::path::Path;

use serde_json::json;

use super::progress::Meter;
use super::{Options, columns, tell};
use crate::adjoint::{Gradient, Progress, TaylorTest, Verdict, pin_parameters};
use crate::calibrate::{FitEvent, Trial};
use crate::case::Case;
use crate::driver;
use crate::driver::parameter_table;
use crate::error::wording::{brief, precise};
use crate::error::{Error, ErrorKind, Result};

impl Meter {
    /// Shows the progress of a gradient. Returns an error if a signal asked to stop.
    fn follow(&mut self, progress: Progress) -> Result<()> {
        let (pass, done) = progress.in_words();
        self.show(done, || pass.into());
        if self.is_interrupted() { Err(Error::stopped()) } else { Ok(()) }
    }
}

pub fn gradient(path: &Path, verify: bool, options: &Options) -> Result<()> {
    let case = options.load(path)?;
    case.require_data()?;
    // Differences between nearby runs magnify the error of implicit solves, so a check needs a tight tolerance.
    let tolerance = ["solver", "tolerance"].map(String::from);
    let tight = verify.then(|| (&tolerance[..], case.time.solver.tolerance.min(1e-12)));
    let (case, values) = pin_parameters(&case.with_numbers(tight)?)?;
    let mut meter = Meter::new(options.quiet);
    case.warnings.iter().for_each(|warning| meter.warn(warning));
    let gradient = Gradient::compute(&case, &mut |progress| meter.follow(progress))?;
    let test = |index| TaylorTest::new(&gradient, &values, index, &mut |progress| meter.follow(progress));
    let tests = (0..if verify { values.len() } else { 0 }).map(test).collect::<Result<Vec<_>>>()?;
    drop(meter);

    let mut json = gradient.json();
    let head = ["parameter", "value", "derivative", "by differences", "discrepancy", "Taylor order"];
    let mut rows = vec![head[..if verify { 6 } else { 3 }].iter().map(|&name| name.into()).collect()];
    for (index, (key, derivative)) in gradient.iter().enumerate() {
        rows.push(vec![key.into(), brief(values[index]), format!("{derivative:.8e}")]);
        if let Some(test) = tests.get(index) {
            let order = test.order.map_or("round-off".into(), |order| format!("{order:.2}"));
            rows[index + 1].extend([format!("{:.8e}", test.difference), format!("{:.1e}", test.discrepancy), order]);
            json["verification"][key] = json!(test);
        }
    }
    options.report(&json, &format!("The objective is {}.\n{}", precise(gradient.objective()), columns(&rows)));
    let failure = |((key, _), test): ((&str, f64), &TaylorTest)| {
        let percent = brief(100.0 * test.discrepancy);
        match test.verdict {
            Verdict::Agrees => None,
            Verdict::Disagrees => Some(format!(
                "the derivative by {key} differs by {percent} % from the finite differences\nhelp: look for a formula \
                 with a kink or a jump at this value; if there is none, please report the case"
            )),
            Verdict::TooRough => Some(format!(
                "the objective is too rough in {key} for the adjoint or for finite differences: they are {percent} % \
                 apart, and the differences change with their step\nhelp: look for a formula with a jump in it, or a \
                 flow that amplifies small changes, as merging drops do; data that end earlier may help"
            )),
        }
    };
    gradient.iter().zip(&tests).find_map(failure).map_or(Ok(()), |text| Err(Error::new(ErrorKind::Computation, text)))
}

pub fn calibrate(path: &Path, resume: bool, mesh_bias: bool, options: &Options) -> Result<()> {
    let case = options.load(path)?;
    let folder = options.folder(path, "calibration");
    // Both the listener and the callback for warnings use the meter.
    let meter = std::sync::Mutex::new(Meter::new(options.quiet));
    let meter = || meter.lock().unwrap_or_else(std::sync::PoisonError::into_inner);
    let listener = &mut |event: FitEvent| match event {
        FitEvent::Working(progress) => meter().follow(progress),
        FitEvent::Tried(trials) => {
            trial_line(&case, trials).iter().for_each(|line| meter().say(line));
            Ok(())
        }
        FitEvent::Refining(change) => {
            meter().say(&format!("Estimating the bias of the mesh, with {change}"));
            Ok(())
        }
    };
    let outcome = driver::calibrate(&case, options.destination(&folder, resume), mesh_bias, listener, &|warning| {
        meter().warn(warning)
    });
    meter().finish();
    let (fit, summary) = outcome?;
    let objectives = format!(
        "The objective went from {} to {}, with {}.",
        brief(fit.initial_objective),
        brief(fit.objective),
        fit.goodness
    );
    options.report(&summary, &format!("{objectives}\n{}", columns(&parameter_table(&case, &fit))));
    if !options.quiet {
        tell(&format!("The fitted case is {}, beside the report.", folder.join("calibrated.toml").display()));
    }
    Ok(())
}

/// The line of progress about the last trial. There is none for a trial that was shown before it got its gradient.
fn trial_line(case: &Case, trials: &[Trial]) -> Option<String> {
    let trial = trials.last().filter(|trial| trial.derivatives.is_none() || trials.len() == 1)?;
    let values = case
        .calibration
        .parameters
        .iter()
        .zip(&trial.values)
        .map(|(parameter, &value)| format!("{} = {}", parameter.key, precise(value)));
    let result = trial.objective.as_ref().map_or_else(
        |failure| format!("backing off, as {failure}"),
        |&objective| format!("objective {}", precise(objective)),
    );
    Some(format!("{:3}  {}: {result}", trials.len(), values.collect::<Vec<_>>().join(", ")))
}
