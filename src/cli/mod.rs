//! The command line: its arguments, what it prints, and its exit status.

mod commands;
mod converge;
mod fitting;
mod options;
mod progress;
mod reproduce;
mod signals;
mod stiffness;

use std::ffi::OsString;
use std::io::Write;
use std::path::PathBuf;
use std::process::ExitCode;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering};

use clap::{CommandFactory, FromArgMatches, Parser, Subcommand};

use crate::comm;
use crate::error::{Error, ErrorKind, Result};
use options::{Options, set_option};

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
    /// Validate a case, describe it, and say how long it will take
    Check {
        /// A case file, or the name of a built-in case
        case: PathBuf,
    },
    /// Run a case, and write its series, fields and report
    Run {
        /// A case file, or the name of a built-in case
        case: PathBuf,
        /// Continue from the checkpoint in the output folder, or start if there is none
        #[arg(long)]
        resume: bool,
    },
    /// Run a case on ever finer meshes, and extrapolate each column, with its order and uncertainty
    Converge(converge::ConvergeArguments),
    /// Measure the spectral radius of each term, and say what limits the step
    Stiffness(stiffness::StiffnessArguments),
    /// Compute the misfit of a run to its data, and the derivative with respect to each parameter
    Gradient {
        /// A case file with data and parameters, or the name of a built-in case
        case: PathBuf,
        /// Check each derivative against finite differences, which takes 5 to 15 more runs for each parameter
        #[arg(long)]
        verify: bool,
    },
    /// Fit parameters to data, and write calibrated.toml and a report
    Calibrate {
        /// A case file with data and parameters, or the name of a built-in case
        case: PathBuf,
        /// Continue from the evaluations that the checkpoint in the output folder holds
        #[arg(long)]
        resume: bool,
        /// Estimate how far the mesh shifts each parameter, from a run on a finer one, and one more for each parameter
        #[arg(long)]
        mesh_bias: bool,
    },
    /// Rerun published cases, and tabulate our values beside theirs
    Reproduce(reproduce::ReproduceArguments),
    /// Print the JSON Schema of case files, for an editor
    Schema,
    /// Print completions for a shell
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
}

impl Arguments {
    /// The commands and all their options.
    fn grammar() -> clap::Command {
        Self::command().arg(set_option()).mut_subcommands(|command| command.arg(set_option()))
    }

    fn of_words(words: Vec<OsString>) -> std::result::Result<Self, clap::Error> {
        let matches = Self::grammar().try_get_matches_from(words)?;
        let mut arguments = Self::from_arg_matches(&matches)?;
        let levels = std::iter::successors(Some(&matches), |matches| Some(matches.subcommand()?.1));
        arguments.options.set =
            levels.flat_map(|matches| matches.get_many::<String>("set")).flatten().cloned().collect();
        Ok(arguments)
    }
}

/// Why the result could not be printed, if it could not.
static LOST_ANSWER: OnceLock<Error> = OnceLock::new();

/// Whether a result was printed, so that an error must not add a second JSON object.
static HAS_ANSWERED: AtomicBool = AtomicBool::new(false);

/// The whole of the program `meniscus`.
pub fn main() -> ExitCode {
    run_program(std::env::args_os().collect()).into()
}

/// Runs the program with these words, of which the first is its name. Returns the exit status.
pub fn run_program(words: Vec<OsString>) -> u8 {
    let warnings = comm::join_launch();
    std::panic::set_hook(Box::new(|cause| {
        let _ = writeln!(std::io::stderr(), "{}", cause.to_string().replacen("panicked", "internal fault", 1));
    }));
    warnings.iter().for_each(|warning| tell(&format!("warning: {warning}")));
    let arguments = match Arguments::of_words(words) {
        Ok(arguments) => arguments,
        Err(refusal) if refusal.use_stderr() => {
            let _ = comm::is_first().then(|| refusal.print());
            return comm::conclude(Ok(()), |_| refusal.exit_code() as u8);
        }
        // clap also returns the text of `--help` and `--version` as an error.
        Err(text) => {
            print_answer(|| text.print());
            return conclude(Ok(()), false);
        }
    };
    let wants_json = arguments.options.json;
    let outcome = std::panic::catch_unwind(|| execute(arguments)).unwrap_or_else(|_| Err(Error::fault()));
    conclude(outcome, wants_json)
}

/// Ends the program on all ranks. A command whose result could not be printed has failed.
fn conclude(outcome: Result<()>, wants_json: bool) -> u8 {
    let outcome = outcome.and(LOST_ANSWER.get().cloned().map_or(Ok(()), Err));
    comm::conclude(outcome, |outcome| outcome.map_or_else(|error| fail(&error, wants_json), |()| 0))
}

/// Reports an error, and returns the exit status.
fn fail(error: &Error, wants_json: bool) -> u8 {
    tell(&format!("error: {error}"));
    if wants_json && !HAS_ANSWERED.load(Ordering::Relaxed) {
        let status = if error.kind() == ErrorKind::Interrupted { "interrupted" } else { "failed" };
        answer(&format!("{:#}", serde_json::json!({ "status": status, "error": error.to_string() })));
    }
    match error.kind() {
        ErrorKind::Input => 2,
        ErrorKind::Computation | ErrorKind::Output => 3,
        ErrorKind::Interrupted => 130,
    }
}

fn execute(Arguments { command, options }: Arguments) -> Result<()> {
    let threads = options.threads.map(usize::from).unwrap_or_else(|| match comm::sharing().cores {
        // One rank has these cores to itself, and 0 lets rayon choose.
        1 => 0,
        ranks => (std::thread::available_parallelism().map_or(1, usize::from) / ranks).max(1),
    });
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build();
    let pool = comm::agree(pool.map_err(|cause| {
        Error::input(format!("cannot start the threads: {cause}\nhelp: ask for fewer with --threads"))
    }))?;
    pool.install(|| match command {
        Command::New { name: None } => {
            commands::list(&options);
            Ok(())
        }
        Command::New { name: Some(name) } => comm::on_first(|| commands::new(&name, &options)),
        Command::Check { case } => commands::check(&case, &options),
        Command::Run { case, resume } => commands::run(&case, resume, &options),
        Command::Converge(arguments) => converge::execute(&arguments, &options),
        Command::Gradient { case, verify } => fitting::gradient(&case, verify, &options),
        Command::Calibrate { case, resume, mesh_bias } => fitting::calibrate(&case, resume, mesh_bias, &options),
        Command::Reproduce(arguments) => reproduce::execute(&arguments, &options),
        Command::Schema => {
            answer(&format!("{:#}", crate::case::schema()));
            Ok(())
        }
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Arguments::grammar(), "meniscus", &mut script);
            answer(&String::from_utf8_lossy(&script));
            Ok(())
        }
        Command::Stiffness(arguments) => stiffness::execute(&arguments, &options),
    })
}

/// Prints a result on standard output.
fn answer(text: &str) {
    print_answer(|| writeln!(std::io::stdout(), "{}", text.trim_end()));
}

/// Prints on the first rank, and notes a failure. A closed pipe is none: its reader has seen enough.
fn print_answer(print: impl FnOnce() -> std::io::Result<()>) {
    HAS_ANSWERED.store(true, Ordering::Relaxed);
    if comm::is_first()
        && let Err(cause) = print().and_then(|()| std::io::stdout().flush())
        && cause.kind() != std::io::ErrorKind::BrokenPipe
    {
        LOST_ANSWER.get_or_init(|| Error::writing("standard output".as_ref(), cause));
    }
}

/// Prints progress, a warning or an error on standard error.
fn tell(text: &str) {
    let _ = comm::is_first().then(|| writeln!(std::io::stderr(), "{}", text.trim_end()));
}

/// Formats rows of cells in aligned columns.
fn columns(rows: &[Vec<String>]) -> String {
    let width = |column: usize| {
        rows.iter().filter_map(|row| row.get(column)).map(|cell| cell.chars().count()).max().unwrap_or(0)
    };
    let line = |row: &Vec<String>| {
        row.iter().enumerate().map(|(column, cell)| format!("{cell:0$}   ", width(column))).collect::<String>()
    };
    rows.iter().map(|row| line(row).trim_end().to_owned() + "\n").collect()
}
