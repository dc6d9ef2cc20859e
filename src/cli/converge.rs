//! The command `converge`.

use std::path::PathBuf;

use clap::Args;

use super::progress::RunProgress;
use super::{Options, columns, tell};
use crate::converge::Level;
use crate::driver::{RATIOS, RUNS, RunEvent, converge};
use crate::error::Result;
use crate::output::REPORT;

#[derive(Args)]
pub struct ConvergeArguments {
    /// A case file, or the name of a built-in case. Its mesh is the coarsest
    case: PathBuf,
    /// The number of meshes. The finest three give the estimates
    #[arg(long, value_name = "N", default_value_t = 3, value_parser = clap::value_parser!(u8).range(*RUNS.start() as i64..=*RUNS.end() as i64))]
    runs: u8,
    /// How much finer each mesh is than the last, along each axis
    #[arg(long, value_name = "R", default_value_t = 1.5, value_parser = read_ratio)]
    ratio: f64,
    /// Keep the runs that are done, and go on with the others
    #[arg(long)]
    resume: bool,
}

fn read_ratio(text: &str) -> std::result::Result<f64, String> {
    let refusal = || format!("give a number from {} to {}", RATIOS.start(), RATIOS.end());
    text.parse().ok().filter(|ratio| RATIOS.contains(ratio)).ok_or_else(refusal)
}

pub fn execute(arguments: &ConvergeArguments, options: &Options) -> Result<()> {
    let case = options.load(&arguments.case)?;
    let folder = options.folder(&arguments.case, "convergence");
    let destination = options.destination(&folder, arguments.resume);
    let mut progress = None;
    let show = &mut |number: usize, level: &Level, event: RunEvent| {
        if let RunEvent::Started { .. } = event {
            // The last run's bar goes before this run's first line.
            progress = None;
            if !options.quiet {
                tell(&format!("Run {number} of {}: {}", arguments.runs, level.name));
            }
        }
        progress.get_or_insert_with(|| RunProgress::new(options.quiet)).show(&level.case, event)
    };
    let convergence = converge(&case, destination, arguments.runs.into(), arguments.ratio, show);
    drop(progress);
    let convergence = convergence?;
    let text = columns(&convergence.table()) + &convergence.steady().unwrap_or_default();
    options.report(&convergence.json(), &text);
    convergence.warnings.iter().for_each(|warning| tell(&format!("warning: {warning}")));
    if !options.quiet {
        tell(&format!("The report is {}", folder.join(REPORT).display()));
    }
    Ok(())
}
