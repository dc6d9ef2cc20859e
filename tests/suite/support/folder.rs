//! The program, in a folder of its own.

use std::path::{Path, PathBuf};
use std::process::{Child, Stdio};

use assert_cmd::Command;
use serde_json::Value;
use tempfile::TempDir;

use super::DROP;

pub struct Folder(TempDir);

impl Folder {
    pub fn new() -> Self {
        Self(TempDir::new().unwrap())
    }

    pub fn with_drop() -> Self {
        let folder = Self::new();
        folder.write("drop.toml", DROP);
        folder
    }

    /// Standard output and standard error, after asserting the exit status.
    #[track_caller]
    pub fn run(&self, status: i32, arguments: &[&str]) -> (String, String) {
        let output = Command::from_std(self.program(arguments)).assert().code(status);
        let text = |bytes: &[u8]| String::from_utf8(bytes.into()).unwrap();
        (text(&output.get_output().stdout), text(&output.get_output().stderr))
    }

    #[track_caller]
    pub fn json(&self, arguments: &[&str]) -> Value {
        serde_json::from_str(&self.run(0, &[arguments, &["--json"]].concat()).0).unwrap()
    }

    /// Starts it without waiting for its end.
    pub fn spawn(&self, arguments: &[&str]) -> Child {
        self.program(arguments).stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap()
    }

    pub fn program(&self, arguments: &[&str]) -> std::process::Command {
        let mut program = std::process::Command::new(env!("CARGO_BIN_EXE_meniscus"));
        program.current_dir(&self.0).args(arguments).env("RAYON_NUM_THREADS", "1");
        program
    }

    pub fn path(&self, name: impl AsRef<Path>) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn bytes(&self, name: impl AsRef<Path>) -> Vec<u8> {
        std::fs::read(self.path(name)).unwrap()
    }

    /// Copies the files of a folder of `tests/formats`.
    pub fn copy_stored(&self, name: &str) {
        std::fs::create_dir(self.path(name)).unwrap();
        for file in Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/formats").join(name).read_dir().unwrap() {
            let file = file.unwrap();
            std::fs::copy(file.path(), self.path(name).join(file.file_name())).unwrap();
        }
    }

    pub fn write(&self, name: &str, text: impl AsRef<[u8]>) {
        std::fs::write(self.path(name), text).unwrap();
    }

    pub fn read(&self, name: impl AsRef<Path>) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    pub fn has(&self, name: &str) -> bool {
        self.path(name).exists()
    }

    pub fn column(&self, run: &str, index: usize) -> Vec<f64> {
        self.read(Path::new(run).join("series.csv"))
            .lines()
            .skip(1)
            .map(|line| line.split(',').nth(index).unwrap().parse().unwrap())
            .collect()
    }
}

/// The arguments of a command, and then `--set` before each override.
pub fn with<'a>(command: &[&'a str], overrides: &[&'a str]) -> Vec<&'a str> {
    command.iter().copied().chain(overrides.iter().flat_map(|&change| ["--set", change])).collect()
}

#[track_caller]
pub fn number(value: &Value) -> f64 {
    value.as_f64().unwrap_or_else(|| panic!("{value} is no number"))
}
