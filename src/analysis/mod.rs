//! What is measured of a state: the series, fields for pictures, the misfit to data, and warnings.

mod compression;
mod contour;
mod diagnosis;
mod extent;
pub mod fields;
mod integrands;
mod mirrors;
mod misfit;
mod region;
mod reverse;
mod row;
mod selection;
mod series;
mod small_features;
mod snapshot;
mod solution;
mod step_limit;
mod survey;
mod unwrapping;
mod wall_forces;
mod warnings;

pub use compression::{prevailing, shows_compression};
pub use contour::Contour;
pub use diagnosis::{Diagnosis, Failure};
pub use fields::{Arrays, Field, check_array, sample_lines};
pub use misfit::{Misfit, within};
pub use reverse::{Variation, WeightedQuantity};
pub use row::Row;
pub use series::Observer;
pub use snapshot::{Derived, Snapshot};
pub use step_limit::StepLimit;
pub use survey::InterfaceSurvey;
pub use warnings::Inspector;
