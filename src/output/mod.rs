//! The files that runs, calibrations and studies write: tables, fields, pictures, reports and checkpoints.

pub mod animation;
mod canvas;
pub mod charts;
pub mod checkpoint;
mod convergence;
pub mod envelope;
mod film;
pub mod fit;
mod folder;
mod frame;
pub mod html;
pub mod lines;
mod long_axis;
mod mesh_lines;
mod outcome;
mod painter;
pub mod pictures;
mod plot;
mod profiles;
mod raster;
mod report;
mod schlieren;
mod series;
mod signal;
mod stored_array;
mod stored_pictures;
mod stored_raster;
mod story;
mod studies;
mod styles;
mod sweep;
mod viewer;
pub mod vtk;

pub use canvas::{Drawn, Figure};
pub use checkpoint::{Checkpoint, OutputProgress, ResumedRun};
pub use convergence::Convergence;
pub use film::Film;
pub use fit::Comparison;
pub use folder::{
    ANIMATION, CALIBRATED, CASE, CASE_HEADER, FIT, Folder, HISTORY, OutputTarget, REPORT, SUMMARY, plain_text,
};
pub use mesh_lines::mesh_lines;
pub use outcome::RunOutcome;
pub use plot::{Curve, Plot, Scale};
pub use profiles::Profiles;
pub use raster::{Raster, View};
pub use report::Report;
pub use series::Series;
pub use stored_pictures::{Pictured, StoredPictures};
pub use studies::Study;
pub use sweep::SweepPoint;
pub use viewer::Viewer;
