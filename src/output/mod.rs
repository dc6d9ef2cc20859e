//! The files of runs and of studies.

mod calibration;
mod canvas;
mod charts;
mod checkpoint;
mod envelope;
mod fit;
mod folder;
pub(crate) mod html;
mod outcome;
mod pictures;
mod plot;
mod raster;
mod report;
mod run;
mod series;
mod stored_array;
mod stored_raster;
mod studies;
mod vtk;

pub(crate) use calibration::{calibrate, parameter_table};
pub(crate) use canvas::Figure;
pub(crate) use checkpoint::Checkpoint;
pub(crate) use folder::Folder;
pub(crate) use outcome::{Destination, Event};
pub(crate) use plot::{Curve, Plot, Scale};
pub(crate) use run::run_and_keep;
pub use run::{resume, run};
pub(crate) use studies::{Study, Swept};
