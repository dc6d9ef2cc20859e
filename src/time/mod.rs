//! Time integration by explicit and additive (IMEX) Runge-Kutta schemes: their tableaux, one step and its
//! transpose, and the control of the step length.

mod control;
mod reverse;
mod step;
mod tableau;

pub use control::{Controller, SAME_TIME, even_step};
pub use reverse::{PulledSystem, RECORDS, SolvedStage, StepPullback};
pub use step::{SplitSystem, Stages, Stepper, StoredStep};
pub use tableau::{ARK3, ARS2, RK4, SSP4, Tableau};
