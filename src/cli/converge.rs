//! The command `converge`.

use std::path::{Path, PathBuf};

use clap::Args;
use serde_json::{Map, Value, json};

use super::progress::RunProgress;
use super::{Options, columns, tell};
use crate::converge::{ColumnStudy, FinishedLevel, Level, Refinement, doubts};
use crate::driver::{RunResults, run_and_keep};
use crate::error::{Error, ErrorKind, Result};
use crate::output::Convergence;

#[derive(Args)]
pub struct ConvergeArguments {
    /// A case file, or the name of a built-in case. Its mesh is the coarsest
    case: PathBuf,
    /// The number of meshes. The finest three give the estimates
    #[arg(long, value_name = "N", default_value_t = 3, value_parser = clap::value_parser!(u8).range(3..=12))]
    runs: u8,
    /// How much finer each mesh is than the last, along each axis
    #[arg(long, value_name = "R", default_value_t = 1.5, value_parser = read_ratio)]
    ratio: f64,
    /// Keep the runs that are done, and go on with the others
    #[arg(long)]
    resume: bool,
}

/// Meshes that are more alike than this would differ by noise as much as by their error.
fn read_ratio(text: &str) -> std::result::Result<f64, &'static str> {
    text.parse().ok().filter(|ratio| (1.1..=4.0).contains(ratio)).ok_or("give a number from 1.1 to 4")
}

pub fn execute(arguments: &ConvergeArguments, options: &Options) -> Result<()> {
    let case = options.load(&arguments.case)?;
    let levels = Level::series(&case, arguments.runs.into(), arguments.ratio)?;
    let folder =
        Convergence::claim(options.destination(&options.folder(&arguments.case, "convergence"), arguments.resume))?;
    let mut runs = Vec::new();
    for (index, level) in levels.into_iter().enumerate() {
        if !options.quiet {
            tell(&format!("Run {} of {}: {}", index + 1, arguments.runs, level.name));
        }
        runs.push(run_level(level, &folder.path, arguments.resume, options)?);
    }

    let studies = ColumnStudy::all(&runs);
    let by_degree = matches!(Refinement::none(&case), Refinement::Degree(_)).then(|| {
        "a mesh from a file is refined by its degree, so the orders are rough, and errors in its own shape do not show".into()
    });
    let warnings: Vec<_> = doubts(&studies).into_iter().chain(by_degree).collect();
    let convergence = Convergence { runs: &runs, columns: &studies, warnings: &warnings };
    let report = convergence.write(&folder)?;
    let text = columns(&convergence.table()) + &convergence.steady().unwrap_or_default();
    options.report(&to_json(&convergence), &text);
    warnings.iter().for_each(|warning| tell(&format!("warning: {warning}")));
    if !options.quiet {
        tell(&format!("The report is {}", report.display()));
    }
    Ok(())
}

/// Runs a level in a folder of its name, within that of the study.
fn run_level(level: Level, study: &Path, resume: bool, options: &Options) -> Result<FinishedLevel> {
    let folder = study.join(&level.name);
    let mut progress = RunProgress::new(&level.case, options.quiet);
    let RunResults { outcome, rows, .. } =
        run_and_keep(&level.case, options.destination(&folder, resume), &mut |event| progress.show(event))?;
    drop(progress);
    let Some(error) = outcome.error else { return Ok(FinishedLevel { level, summary: outcome.summary, rows }) };
    let rest = match error.kind() {
        ErrorKind::Computation => format!("The report of that run is in {}.", folder.display()),
        _ => "Go on from there with --resume.".into(),
    };
    Err(Error::new(error.kind(), format!("on the mesh {}, {error}\n{rest}", level.name)))
}

fn to_json(Convergence { runs, columns, warnings }: &Convergence) -> Value {
    let of_run = |FinishedLevel { level, summary, .. }: &FinishedLevel| {
        json!({
            "mesh": level.name,
            "dx": level.case.domain.dx,
            "epsilon": level.case.parameters.thickness,
            "points": summary.points,
            "steps": summary.steps,
            "wall_seconds": summary.wall_seconds,
        })
    };
    let of_column = |ColumnStudy { name, values, estimate, .. }: &ColumnStudy| {
        let mut entry = json!(estimate);
        entry["values"] = json!(values);
        (name.clone(), entry)
    };
    json!({
        "runs": Vec::from_iter(runs.iter().map(of_run)),
        "final": Map::from_iter(columns.iter().map(of_column)),
        "warnings": warnings,
    })
}
