//! The files that runs, calibrations and studies write: tables, fields, pictures, reports and checkpoints.

mod canvas;
pub mod charts;
pub mod checkpoint;
mod convergence;
pub mod envelope;
pub mod fit;
mod folder;
pub mod html;
pub mod lines;
mod long_axis;
mod outcome;
pub mod pictures;
mod plot;
mod profiles;
mod raster;
mod report;
mod schlieren;
mod series;
mod stored_array;
mod stored_raster;
mod studies;
pub mod vtk;

pub use canvas::Figure;
pub use checkpoint::{Checkpoint, OutputProgress, ResumedRun};
pub use convergence::Convergence;
pub use fit::Comparison;
pub use folder::{CALIBRATED, CASE, CASE_HEADER, FIT, Folder, HISTORY, OutputTarget, REPORT, SUMMARY, plain_text};
pub use outcome::RunOutcome;
pub use plot::{Curve, Plot, Scale};
pub use profiles::Profiles;
pub use raster::{Raster, View};
pub use report::Report;
pub use series::Series;
pub use studies::{Study, SweepPoint};
