//! Linear and nonlinear solvers, over operator traits.

mod algebra;
mod dense;
mod eigen;
mod factors;
mod gmres;
mod newton;
mod sparse;

pub use algebra::{Combination, add_products, axpby, norm};
pub use dense::{invert, multiply, transpose};
pub use eigen::{KRYLOV_VECTORS, dominant_mode, eigenvalues};
pub use factors::Factors;
pub use gmres::LinearOperator;
pub use newton::{Newton, NonlinearProblem, Tolerance};
pub use sparse::BlockMatrix;

/// A solve that did not reach its tolerance.
#[derive(Clone, Copy, Debug)]
pub struct NotConverged {
    pub iterations: usize,
    /// The residual that was left, over the one that was asked for.
    pub excess: f64,
}
