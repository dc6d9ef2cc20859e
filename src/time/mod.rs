//! Additive Runge-Kutta steps and the choice of their length.

mod control;
mod reverse;
mod step;
mod tableau;

pub use control::{Controller, SAME_TIME, step_towards};
pub use reverse::{PulledSystem, StepPullback};
pub use step::{SplitSystem, Stages, Stepper, StoredStep};
pub use tableau::{ARK3, RK4, Tableau};
