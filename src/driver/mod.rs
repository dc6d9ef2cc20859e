//! Whole runs, calibrations and studies of convergence: each drives a computation, and writes its outputs as they fall due.

mod calibration;
mod convergence;
mod events;
mod fit_report;
mod run;
mod run_report;

pub use calibration::calibrate;
pub use convergence::{RATIOS, RUNS, converge};
pub use events::RunEvent;
pub use fit_report::parameter_table;
pub use run::{RunResults, run_and_keep};
