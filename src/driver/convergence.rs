//! A whole study of convergence: a run on each mesh, and then the study's own files.

use std::ops::{ControlFlow, RangeInclusive};

use super::events::RunEvent;
use super::run::{RunResults, run_and_keep};
use crate::case::Case;
use crate::converge::{ColumnStudy, FinishedLevel, Level, Refinement, doubts};
use crate::error::{Error, ErrorKind, Result};
use crate::output::{Convergence, OutputTarget};

/// The numbers of meshes that a study may have.
pub const RUNS: RangeInclusive<usize> = 3..=12;
/// The ratios between meshes that it may have. Meshes that are more alike would differ by noise as much as by their error.
pub const RATIOS: RangeInclusive<f64> = 1.1..=4.0;

/// Is told of each event of each run, with the run's number from 1 and its level.
pub type LevelCallback<'a> = &'a mut (dyn FnMut(usize, &Level, RunEvent) -> ControlFlow<()> + Send);

/// Runs a case on so many meshes, each `ratio` times as fine as the last, and writes all outputs.
pub fn converge(
    case: &Case,
    destination: OutputTarget,
    count: usize,
    ratio: f64,
    on_event: LevelCallback,
) -> Result<Convergence> {
    if !RUNS.contains(&count) || !RATIOS.contains(&ratio) {
        return Err(Error::input(format!(
            "a study cannot have {count} runs at a ratio of {ratio}\nhelp: give {} to {} runs, and a ratio from {} to {}",
            RUNS.start(),
            RUNS.end(),
            RATIOS.start(),
            RATIOS.end()
        )));
    }
    let levels = Level::series(case, count, ratio)?;
    let folder = Convergence::claim(destination)?;
    let run = |(number, level)| run_level(number, level, destination, on_event);
    let runs = (1..).zip(levels).map(run).collect::<Result<Vec<_>>>()?;

    let columns = ColumnStudy::all(&runs);
    let by_degree = matches!(Refinement::none(case), Refinement::Degree(_)).then(|| {
        "a mesh from a file is refined by its degree, so the orders are rough, and errors in its own shape do not show".into()
    });
    let warnings = doubts(&columns).into_iter().chain(by_degree).collect();
    let convergence = Convergence { runs, columns, warnings };
    convergence.write(&folder)?;
    Ok(convergence)
}

/// Runs a level in a folder of its name, within that of the study.
fn run_level(number: usize, level: Level, study: OutputTarget, on_event: LevelCallback) -> Result<FinishedLevel> {
    let folder = &study.folder.join(&level.name);
    let results =
        run_and_keep(&level.case, OutputTarget { folder, ..study }, &mut |event| on_event(number, &level, event));
    let RunResults { outcome, rows, .. } =
        results.map_err(|error| Error::new(error.kind(), format!("on the mesh {}, {error}", level.name)))?;
    let Some(error) = outcome.error else { return Ok(FinishedLevel { level, summary: outcome.summary, rows }) };
    let rest = match error.kind() {
        ErrorKind::Computation => format!("The report of that run is in {}.", folder.display()),
        _ => "Go on from there with --resume.".into(),
    };
    Err(Error::new(error.kind(), format!("on the mesh {}, {error}\n{rest}", level.name)))
}
