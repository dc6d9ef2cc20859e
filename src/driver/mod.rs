//! Whole runs and calibrations: each drives a computation, and writes its outputs as they fall due.

mod calibration;
mod run;

pub use calibration::{calibrate, parameter_table};
pub use run::{resume, run, run_and_keep};
