//! Linear and nonlinear solvers, over operator traits.

mod algebra;
mod dense;
mod gmres;
mod newton;

pub use algebra::{Combination, norm};
pub use dense::{invert, multiply};
pub use gmres::{Gmres, LinearOperator};
pub use newton::{Newton, NonlinearProblem, Tolerance};

/// A solve that did not reach its tolerance.
#[derive(Clone, Copy, Debug)]
pub struct NotConverged {
    pub iterations: usize,
    /// The residual that was left, over the one that was asked for.
    pub excess: f64,
}
