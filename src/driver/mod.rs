//! Whole runs and calibrations: they steer a computation, and write its outputs as they fall due.

mod calibration;
mod run;

pub use calibration::{calibrate, parameter_table};
pub use run::{resume, run, run_and_keep};
