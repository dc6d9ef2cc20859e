//! What is measured of a state: the series, fields for pictures, the misfit to data, and warnings.

mod compression;
mod diagnosis;
mod extent;
mod line_samples;
mod misfit;
mod region;
mod reverse;
mod row;
mod series;
mod small_features;
mod snapshot;
mod solution;
mod step_limit;
mod survey;
mod unwrapping;
mod warnings;

pub use compression::{prevailing, shows_compression};
pub use diagnosis::{Diagnosis, Failure};
pub use line_samples::{LineField, sample_lines};
pub use misfit::{Misfit, within};
pub use reverse::WeightedQuantity;
pub use row::Row;
pub use series::Observer;
pub use snapshot::Snapshot;
pub use step_limit::StepLimit;
pub use survey::InterfaceSurvey;
pub use warnings::Inspector;
