//! The command `reproduce`.

use std::ops::ControlFlow;
use std::path::PathBuf;

use clap::Args;
use serde_json::{Map, json};

use super::progress::Meter;
use super::{Options, columns, tell};
use crate::case::Case;
use crate::error::{Error, ErrorKind, Result};
use crate::output::Event;
use crate::reproduce;
use crate::reproduce::reproduce;

#[derive(Args)]
pub struct Request {
    /// One benchmark, by the name of its built-in case [default: all]
    name: Option<String>,
    /// Coarse versions with wider tolerances, which take minutes instead of hours
    #[arg(long)]
    quick: bool,
    /// A folder of reference curves to lay over ours
    #[arg(long, value_name = "DIR")]
    reference: Option<PathBuf>,
    /// Keep the runs that are done, and go on with the others
    #[arg(long)]
    resume: bool,
}

pub fn execute(Request { name, quick, reference, resume }: &Request, options: &Options) -> Result<()> {
    let folder = options.out.clone().unwrap_or(if *quick { "reproduction-quick" } else { "reproduction" }.into());
    let overrides = options.overrides();
    let destination = options.destination(&folder, *resume);
    let request = reproduce::Request {
        name: name.as_deref(),
        quick: *quick,
        reference: reference.as_deref(),
        overrides: &overrides,
        destination,
    };
    let mut meter = Meter::new(options.quiet);
    let all = reproduce(&request, &mut |run: &str, case: &Case, event: Event| {
        match event {
            Event::Started(..) => meter.say(&format!("Running {run}")),
            Event::Stepped { time, .. } => meter.show((time / case.time.end).min(1.0), || run.into()),
            _ => {}
        }
        if meter.is_interrupted() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    })?;
    drop(meter);

    let missed = all.iter().flat_map(|findings| &findings.checks).filter(|check| !check.passed).count();
    let benchmarks: Map<_, _> = all.iter().map(|findings| (findings.name.into(), json!(findings.checks))).collect();
    let text: String =
        all.iter().map(|findings| format!("{}\n{}\n", findings.title, columns(&findings.table()))).collect();
    options.report(&json!({ "passed": missed == 0, "benchmarks": benchmarks }), &text);
    let report = folder.join("report.html");
    if missed > 0 {
        return Err(Error::new(
            ErrorKind::Computation,
            format!("{missed} of the values are out of tolerance\nhelp: see {}", report.display()),
        ));
    }
    if !options.quiet {
        tell(&format!("All values are within their tolerances. The report is {}", report.display()));
    }
    Ok(())
}
