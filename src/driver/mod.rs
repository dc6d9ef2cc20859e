//! Whole runs and calibrations: each drives a computation, and writes its outputs as they fall due.

mod calibration;
mod events;
mod fit_report;
mod run;

pub use calibration::calibrate;
pub use events::RunEvent;
pub use fit_report::parameter_table;
pub use run::{RunResults, resume, run, run_and_keep};
