//! The options that all commands share.

use std::path::{Path, PathBuf};

use clap::{Arg, ArgAction, Args};

use super::answer;
use crate::case::Case;
use crate::error::Result;
use crate::output::OutputTarget;

/// `--set`, which the program and each command take separately. If it were a global option, clap would keep only the
/// values after the command.
pub fn set_option() -> Arg {
    Arg::new("set")
        .long("set")
        .value_name("KEY=VALUE")
        .action(ArgAction::Append)
        .help("Change a key of the case, as in time.end=2 or \"mesh.elements=[8, 16]\"; may be repeated")
}

#[derive(Args)]
pub struct Options {
    /// The values of `--set`, in the order in which they were given.
    #[arg(skip)]
    pub set: Vec<String>,
    /// The folder to write into [default: NAME-out, NAME-stiffness and so on; for `new`, the current folder]
    #[arg(long, value_name = "DIR", global = true)]
    pub out: Option<PathBuf>,
    /// Replace an earlier run, or other files that are in the way
    #[arg(long, global = true)]
    pub force: bool,
    /// The number of threads; results do not depend on it [default: all cores, shared among MPI ranks]
    #[arg(long, value_name = "N", global = true, value_parser = clap::value_parser!(u16).range(1..=1024))]
    pub threads: Option<u16>,
    /// Print no progress and no description; warnings and errors still show
    #[arg(long, global = true)]
    pub quiet: bool,
    /// Print the result as one JSON object on standard output
    #[arg(long, global = true)]
    pub json: bool,
}

impl Options {
    pub fn overrides(&self) -> Vec<&str> {
        self.set.iter().map(String::as_str).collect()
    }

    /// Reads a case file. A bare name that is no file stands for `NAME.toml` if that exists, or else for a built-in case.
    pub fn load(&self, case: &Path) -> Result<Case> {
        let name = case.to_string_lossy();
        let is_bare_name = case.extension().is_none() && case.parent() == Some(Path::new(""));
        if is_bare_name && !case.is_file() {
            let file = case.with_extension("toml");
            if file.is_file() {
                // Running the built-in case of that name would silently ignore the user's edits.
                return Case::from_file(file, &self.overrides());
            }
            return Case::built_in(&name, &self.overrides());
        }
        Case::from_file(case, &self.overrides())
    }

    /// The folder to write into, by default named after the case.
    pub fn folder(&self, case: &Path, ending: &str) -> PathBuf {
        self.out
            .clone()
            .unwrap_or_else(|| format!("{}-{ending}", case.file_stem().unwrap_or_default().to_string_lossy()).into())
    }

    pub fn destination<'a>(&self, folder: &'a Path, resume: bool) -> OutputTarget<'a> {
        OutputTarget { folder, force: self.force, resume }
    }

    /// Prints the result of a command, as JSON or as text.
    pub fn report(&self, json: &serde_json::Value, text: &str) {
        if self.json {
            answer(&format!("{json:#}"));
        } else if !self.quiet {
            answer(text);
        }
    }
}
