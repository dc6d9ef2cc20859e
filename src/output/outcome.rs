//! What a run is told, what it tells on the way, and how it ends.

use std::ops::ControlFlow;
use std::path::Path;

use serde::Serialize;

use crate::comm::Traffic;
use crate::error::Error;
use crate::problem::Splitting;
use crate::simulation::{Description, Summary};

/// Where outputs go, and what to do about an earlier run there.
#[derive(Clone, Copy)]
pub struct OutputTarget<'a> {
    pub folder: &'a Path,
    /// Whether to replace an earlier run.
    pub force: bool,
    /// Whether to go on from an earlier run's checkpoint.
    pub resume: bool,
}

/// What a run tells whoever watches it, who may stop it in return.
pub enum Event<'a> {
    /// At a time, which is that of the checkpoint if there was one.
    Started(&'a Description, f64),
    Warning(&'a str),
    /// `auto` has changed to this plan.
    Replanned {
        time: f64,
        splitting: Splitting,
    },
    Stepped {
        time: f64,
        step: f64,
    },
}

pub type Watcher<'a> = &'a mut (dyn FnMut(Event) -> ControlFlow<()> + Send);

/// How a run ended, as `summary.json` holds it.
#[derive(Serialize)]
pub struct RunOutcome {
    pub status: &'static str,
    #[serde(flatten)]
    pub summary: Summary,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub communication: Option<Traffic>,
    pub warnings: Vec<String>,
    #[serde(skip_serializing_if = "Option::is_none", serialize_with = "message")]
    pub error: Option<Error>,
}

fn message<S: serde::Serializer>(error: &Option<Error>, serializer: S) -> Result<S::Ok, S::Error> {
    error.as_ref().map(Error::to_string).serialize(serializer)
}

impl RunOutcome {
    pub fn json(&self) -> String {
        format!("{:#}\n", serde_json::json!(self))
    }
}
