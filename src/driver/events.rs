//! What a run reports while it goes.

use std::ops::ControlFlow;

use crate::problem::Splitting;
use crate::simulation::Description;

pub enum RunEvent<'a> {
    /// The run is set up. `time` is zero, unless it resumes from a checkpoint.
    Started {
        description: &'a Description,
        time: f64,
    },
    Warning(&'a str),
    /// The scheme `auto` has switched to another splitting, from `time` on.
    SplittingChanged {
        time: f64,
        splitting: Splitting,
    },
    /// A step of the length `step` has ended at `time`.
    Stepped {
        time: f64,
        step: f64,
    },
}

/// Is told of each event of a run. It stops the run by answering `Break` to [`RunEvent::Stepped`].
pub type RunCallback<'a> = &'a mut (dyn FnMut(RunEvent) -> ControlFlow<()> + Send);
