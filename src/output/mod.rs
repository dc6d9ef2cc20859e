//! The files of runs and of studies.

mod canvas;
pub mod charts;
pub mod checkpoint;
pub mod envelope;
pub mod fit;
mod folder;
pub mod html;
mod outcome;
pub mod pictures;
mod plot;
mod raster;
mod report;
mod series;
mod stored_array;
mod stored_raster;
mod studies;
pub mod vtk;

pub use canvas::Figure;
pub use checkpoint::{Checkpoint, Resumed, Written};
pub use fit::Comparison;
pub use folder::{CALIBRATED, CASE, CASE_HEADER, FIT, Folder, HISTORY, REPORT, SUMMARY, plain_text};
pub use outcome::{Destination, Event, Outcome, Watcher};
pub use plot::{Curve, Plot, Scale};
pub use raster::{Raster, View};
pub use report::Report;
pub use series::Series;
pub use studies::{Study, Swept};
