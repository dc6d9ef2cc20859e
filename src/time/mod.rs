//! Additive Runge-Kutta steps and the choice of their length.

mod control;
mod step;
mod tableau;

pub use control::{Controller, step_towards};
pub use step::{SplitSystem, Stepper};
pub use tableau::{ARK3, RK4, Tableau};
