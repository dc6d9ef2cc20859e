//! The command `reproduce`.

use std::ops::ControlFlow;
use std::path::PathBuf;

use clap::Args;
use serde_json::{Map, json};

use super::progress::Meter;
use super::{Options, columns, tell};
use crate::case::Case;
use crate::driver::RunEvent;
use crate::error::{Error, ErrorKind, Result};
use crate::reproduce::{Findings, Reproduction, reproduce, tally};

#[derive(Args)]
pub struct ReproduceArguments {
    /// One benchmark, by the name of its built-in case [default: all]
    name: Option<String>,
    /// Coarse versions, which take minutes instead of hours, and miss more of the same tolerances
    #[arg(long)]
    quick: bool,
    /// A folder of published curves, to check against and to draw beside ours
    #[arg(long, value_name = "DIR")]
    reference: Option<PathBuf>,
    /// Keep the runs that are done, and go on with the others
    #[arg(long)]
    resume: bool,
    /// Exit with 0 if every miss is a known one, and its error has grown by at most a tenth
    #[arg(long)]
    allow_known_misses: bool,
}

pub fn execute(arguments: &ReproduceArguments, options: &Options) -> Result<()> {
    let ReproduceArguments { name, quick, reference, resume, allow_known_misses } = arguments;
    let folder = options.out.clone().unwrap_or(if *quick { "reproduction-quick" } else { "reproduction" }.into());
    let overrides = options.overrides();
    let destination = options.destination(&folder, *resume);
    let reproduction = Reproduction {
        name: name.as_deref(),
        quick: *quick,
        reference: reference.as_deref(),
        overrides: &overrides,
        destination,
    };
    let mut meter = Meter::new(options.quiet);
    let all = reproduce(&reproduction, &mut |run: &str, case: &Case, event: RunEvent| {
        match event {
            RunEvent::Started { .. } => meter.say(&format!("Running {run}")),
            RunEvent::Stepped { time, .. } => meter.show((time / case.time.end).min(1.0), || run.into()),
            _ => {}
        }
        if meter.is_interrupted() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    })?;
    drop(meter);

    let tally = tally(&all);
    let benchmarks: Map<_, _> = all.iter().map(|findings| (findings.name.into(), json!(findings.checks))).collect();
    let warnings: Vec<_> = all.iter().flat_map(warnings).collect();
    let json =
        json!({ "passed": tally.misses() == 0, "counts": tally, "benchmarks": benchmarks, "warnings": warnings });
    let text: String =
        all.iter().map(|findings| format!("{}\n{}\n", findings.title, columns(&findings.table()))).collect();
    options.report(&json, &text);
    warnings.iter().for_each(|warning| tell(&format!("warning: {warning}")));

    let report = folder.join("report.html");
    if tally.new_misses > 0 || (tally.known_misses > 0 && !allow_known_misses) {
        let remedy = if tally.new_misses == 0 { "; --allow-known-misses fails only on a new miss" } else { "" };
        let message = format!("values are out of tolerance: {tally}\nhelp: see {}{remedy}", report.display());
        return Err(Error::new(ErrorKind::Computation, message));
    }
    if !options.quiet {
        tell(&format!("Checks: {tally}. The report is {}", report.display()));
    }
    Ok(())
}

fn warnings(findings: &Findings) -> Vec<String> {
    findings.notes().iter().map(|note| format!("{}: {note}", findings.name)).collect()
}
