//! Linear algebra and solvers: GMRES, Newton and Arnoldi on operators that are known by their products, and the
//! assembly and factorisation of matrices.

mod algebra;
mod amg;
mod dense;
mod eigen;
mod factors;
mod gmres;
mod newton;
mod sparse;

pub use algebra::{Combination, add_products, axpby, norm, scale_fields};
pub use amg::Amg;
pub use dense::{invert, multiply, transpose};
pub use eigen::{KRYLOV_VECTORS, dominant_mode, eigenvalues};
pub use factors::Factors;
pub use gmres::{Gmres, LinearOperator};
pub use newton::{Newton, NonlinearProblem, Tolerance};
pub use sparse::{BlockMatrix, by_rows};

/// A solve that did not reach its tolerance.
#[derive(Clone, Copy, Debug)]
pub struct NotConverged {
    pub iterations: usize,
    /// The norm of the residual that was left, divided by the target.
    pub excess: f64,
}

/// The weights of step `index` in Chebyshev's iteration of the fourth kind (Lottes 2023), for eigenvalues of at most one: that of the
/// step before, and that of the residual. Its polynomials damp most what a coarse level leaves.
pub fn fourth_kind_weights(index: usize) -> [f64; 2] {
    let k = 2.0 * index as f64;
    [(k - 1.0).max(0.0) / (k + 3.0), 4.0 * (k + 1.0) / (k + 3.0)]
}
