//! Additive Runge-Kutta steps and the choice of their length.

mod control;
mod pullback;
mod step;
mod tableau;

pub use control::{Controller, step_towards};
pub use pullback::{PulledSystem, StepPullback};
pub use step::{Outline, SplitSystem, Stages, Stepper};
pub use tableau::{ARK3, RK4, Tableau};
