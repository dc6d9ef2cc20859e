//! The commands `new`, `check` and `run`.

use std::path::Path;

use serde_json::json;

use super::progress::{RunProgress, describe};
use super::{Options, answer, tell};
use crate::case::{BuiltIn, Case};
use crate::driver::run_and_keep;
use crate::error::wording::{brief, precise};
use crate::error::{Error, ErrorKind, Result};
use crate::simulation::Forecast;

pub fn list(options: &Options) {
    let lines: String = BuiltIn::ALL.iter().map(|case| format!("  {:20}{}\n", case.name, case.title())).collect();
    let titles: serde_json::Map<_, _> =
        BuiltIn::ALL.iter().map(|case| (case.name.into(), case.title().into())).collect();
    options.report(
        &json!({ "cases": titles }),
        &format!("Built-in cases:\n{lines}`meniscus new NAME` writes one to start from."),
    );
}

pub fn new(name: &str, options: &Options) -> Result<()> {
    let built_in = BuiltIn::named(name.strip_suffix(".toml").unwrap_or(name))?;
    let text = Case::built_in(built_in.name, &options.overrides())?.text();
    let folder = options.out.clone().unwrap_or_default();
    let name = format!("{}.toml", built_in.name);
    let files = [(name.as_str(), text.as_bytes())]
        .into_iter()
        .chain(built_in.files.iter().copied())
        .map(|(name, content)| (folder.join(name), content));
    if let Some((path, _)) = files.clone().find(|(path, _)| path.exists() && !options.force) {
        return Err(Error::input(format!(
            "{} exists\nhelp: replace it with --force, or choose another folder with --out",
            path.display()
        )));
    }
    for (path, content) in files {
        std::fs::create_dir_all(&folder)
            .and_then(|()| std::fs::write(&path, content))
            .map_err(|cause| Error::writing(&path, cause))?;
    }
    let path = folder.join(name).display().to_string();
    options.report(&json!({ "file": path }), &format!("Wrote {path}. To run it: meniscus run {path}"));
    Ok(())
}

pub fn check(case: &Path, options: &Options) -> Result<()> {
    let case = options.load(case)?;
    let forecast = Forecast::new(&case)?;
    let dimension = case.domain.dimension;
    let mut description = forecast.description.clone();
    description.lines.extend(forecast.lines(dimension));
    let numbers: serde_json::Map<_, _> =
        description.numbers.iter().map(|&(symbol, value)| (symbol.into(), value.into())).collect();
    let json = json!({
        "elements": case.domain.mesh.whole.cells(),
        "points": description.points,
        "volume": case.domain.volume,
        "boundaries": case.domain.mesh.boundary_names(),
        "inner_groups": case.domain.mesh.inner,
        "memory_bytes": description.memory_bytes as u64,
        "dx": case.domain.dx,
        "epsilon": case.parameters.thickness,
        "gamma": description.gamma,
        "scheme": description.splitting.scheme.name,
        "expected_steps": forecast.steps as u64,
        "expected_seconds": forecast.seconds,
        "step_limit": {
            "step": description.stable_step,
            "term": forecast.limit.term,
            "fluid": forecast.limit.fluid,
            "at": forecast.limit.place[..dimension],
        },
        "numbers": numbers,
        "warnings": description.warnings,
    });
    options.report(&json, &describe(&case, &description));
    description.warnings.iter().for_each(|warning| tell(&format!("warning: {warning}")));
    Ok(())
}

pub fn run(path: &Path, resume: bool, options: &Options) -> Result<()> {
    let case = options.load(path)?;
    let folder = options.folder(path, "out");
    let mut progress = RunProgress::new(options.quiet);
    let outcome = run_and_keep(&case, options.destination(&folder, resume), &mut |event| progress.show(&case, event));
    drop(progress);
    let outcome = outcome?.outcome;
    let report = folder.join("report.html");
    if options.json {
        answer(&outcome.json());
    }
    if let Some(error) = outcome.error {
        let rest = match error.kind() {
            ErrorKind::Computation => {
                format!("The last good state is in {}, beside the report.", folder.join("fields.pvd").display())
            }
            _ => "Go on from the last checkpoint with --resume.".into(),
        };
        return Err(Error::new(error.kind(), format!("{error}\n{rest}")));
    }
    if !options.quiet {
        outcome
            .summary
            .objective
            .iter()
            .for_each(|&objective| tell(&format!("The objective is {}.", precise(objective))));
        tell(&format!(
            "Done in {} steps and {} s. The report is {}",
            outcome.summary.steps,
            brief(outcome.summary.wall_seconds),
            report.display()
        ));
    }
    Ok(())
}
