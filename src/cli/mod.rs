//! The command line: its arguments, what it prints, and its exit status.

mod commands;
mod progress;
mod stiffness;

use std::io::Write;
use std::path::PathBuf;
use std::process::ExitCode;

use clap::{Args, Parser, Subcommand};

use crate::error::{Error, ErrorKind, Result};

/// Compressible two-phase flow by a high-order discontinuous Galerkin method
#[derive(Parser)]
#[command(name = "meniscus", version, after_help = "To see it work: meniscus run rising-bubble")]
struct Arguments {
    #[command(subcommand)]
    command: Command,
    #[command(flatten)]
    options: Options,
}

#[derive(Subcommand)]
enum Command {
    /// List the built-in cases, or write one as NAME.toml to start from
    New {
        /// A built-in case
        name: Option<String>,
    },
    /// Validate a case and describe it, without running it
    Check {
        /// A case file, or the name of a built-in case
        case: PathBuf,
    },
    /// Run a case, and write its series, fields and report
    Run {
        /// A case file, or the name of a built-in case
        case: PathBuf,
    },
    /// Measure the spectral radius of each term, and say what limits the step
    Stiffness(stiffness::Request),
}

#[derive(Args)]
struct Options {
    /// Change a key of the case, as in time.end=2 or "mesh.elements=[8, 16]"; repeatable
    #[arg(long, value_name = "KEY=VALUE", global = true)]
    set: Vec<String>,
    /// The folder to write into [default: NAME-out, NAME-stiffness, or here for a new case]
    #[arg(long, value_name = "DIR", global = true)]
    out: Option<PathBuf>,
    /// Replace an earlier run, or other files that would be written
    #[arg(long, global = true)]
    force: bool,
    /// Threads to compute on; results do not depend on them [default: all cores]
    #[arg(long, value_name = "N", global = true, value_parser = clap::value_parser!(u16).range(1..=1024))]
    threads: Option<u16>,
    /// Print no progress and no description; warnings and errors still show
    #[arg(long, global = true)]
    quiet: bool,
    /// Print the result as one JSON object on standard output
    #[arg(long, global = true)]
    json: bool,
}

/// The whole of the program `meniscus`.
pub fn main() -> ExitCode {
    match execute(Arguments::parse()) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            tell(&format!("error: {error}"));
            ExitCode::from(match error.kind() {
                ErrorKind::Input => 2,
                ErrorKind::Computation | ErrorKind::Output => 3,
                ErrorKind::Interrupted => 130,
            })
        }
    }
}

fn execute(Arguments { command, options }: Arguments) -> Result<()> {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(options.threads.map_or(0, usize::from)).build();
    let pool = pool.map_err(|cause| {
        Error::input(format!("cannot start the threads: {cause}\nhelp: ask for fewer with --threads"))
    })?;
    pool.install(|| match command {
        Command::New { name: None } => {
            commands::list(&options);
            Ok(())
        }
        Command::New { name: Some(name) } => commands::new(&name, &options),
        Command::Check { case } => commands::check(&case, &options),
        Command::Run { case } => commands::run(&case, &options),
        Command::Stiffness(request) => stiffness::execute(&request, &options),
    })
}

/// Prints a result. A reader that has gone away is no reason to fail.
fn answer(text: &str) {
    let _ = writeln!(std::io::stdout(), "{}", text.trim_end());
}

/// Prints what is no result: progress, warnings and errors.
fn tell(text: &str) {
    let _ = writeln!(std::io::stderr(), "{}", text.trim_end());
}
