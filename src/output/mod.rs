//! The files of a run.

mod canvas;
mod charts;
mod folder;
mod pictures;
mod raster;
mod report;
mod run;
mod schedule;
mod series;
mod vtk;

pub use run::run;
pub(crate) use run::{Event, RunOptions, run_with};
