//! `summary.json`.

use serde::Serialize;

use crate::comm::Traffic;
use crate::error::Error;
use crate::simulation::Summary;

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
    /// The status in a report that is written while the run goes on.
    pub const RUNNING: &str = "running";

    pub fn json(&self) -> String {
        format!("{:#}\n", serde_json::json!(self))
    }
}
