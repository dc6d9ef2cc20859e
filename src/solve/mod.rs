//! Linear algebra and solvers: GMRES, Newton and Arnoldi on operators that are known by their products, and the
//! assembly and factorisation of matrices.

mod algebra;
mod dense;
mod eigen;
mod factors;
mod gmres;
mod newton;
mod sparse;

pub use algebra::{Combination, add_products, axpby, norm, scale_fields};
pub use dense::{invert, multiply, transpose};
pub use eigen::{KRYLOV_VECTORS, dominant_mode, eigenvalues};
pub use factors::Factors;
pub use gmres::{Gmres, LinearOperator};
pub use newton::{Newton, NonlinearProblem, Tolerance};
pub use sparse::BlockMatrix;

/// A solve that did not reach its tolerance.
#[derive(Clone, Copy, Debug)]
pub struct NotConverged {
    pub iterations: usize,
    /// The norm of the residual that was left, divided by the target.
    pub excess: f64,
}
