//! Whole runs and calibrations: each drives a computation, and writes its outputs as they fall due.

mod calibration;
mod events;
mod run;

pub use calibration::{calibrate, parameter_table};
pub use events::RunEvent;
pub use run::{RunResults, resume, run, run_and_keep};
