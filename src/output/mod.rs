//! The files of a run.

mod canvas;
mod charts;
mod folder;
mod pictures;
mod plot;
mod raster;
mod report;
mod run;
mod schedule;
mod series;
mod studies;
mod vtk;

pub use run::run;
pub(crate) use run::{Event, RunOptions, run_with};
pub(crate) use studies::{Study, Swept};
