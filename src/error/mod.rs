//! The library's error type, whose text is written for the user.

pub mod wording;

use std::fmt;
use std::path::Path;

/// The result of anything that can fail with an [`Error`].
pub type Result<T> = std::result::Result<T, Error>;

/// A failure. Its text names the place and the remedy.
#[derive(Clone)]
pub struct Error {
    kind: ErrorKind,
    message: String,
}

/// The sort of an [`Error`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The case, an option or a path is wrong. Nothing was computed.
    Input,
    /// The run broke down.
    Computation,
    /// A result could not be written.
    Output,
    /// The run was asked to stop.
    Interrupted,
}

impl Error {
    /// The sort of failure.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    pub(crate) fn new(kind: ErrorKind, message: impl Into<String>) -> Self {
        Self { kind, message: message.into() }
    }

    /// An error in what the user gave.
    pub(crate) fn input(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Input, message)
    }

    /// The error of work that was asked to stop.
    pub(crate) fn stopped() -> Self {
        Self::new(ErrorKind::Interrupted, "the work was stopped")
    }

    /// The error that stands for a panic, whose own message has been printed.
    pub(crate) fn fault() -> Self {
        let remedy = "please report it, with the case and the lines above";
        Self::new(ErrorKind::Computation, format!("this is a fault of Meniscus, not of the case\nhelp: {remedy}"))
    }

    /// The error of a file that cannot be written.
    pub(crate) fn writing(path: &Path, cause: impl fmt::Display) -> Self {
        let path = path.display();
        let remedy = "check the folder's permissions and free space";
        Self::new(ErrorKind::Output, format!("cannot write {path}: {cause}\nhelp: {remedy}"))
    }
}

impl fmt::Display for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.message)
    }
}

/// Prints as `Display` does, so that `?` in `main` and `unwrap` show the message as it was laid out.
impl fmt::Debug for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, formatter)
    }
}

impl std::error::Error for Error {}
