//! The discontinuous Galerkin discretisation of any [`Equations`](crate::physics::Equations).
//!
//! The operator is a [chain](chain) of linear stages, which belong to the reference element, and
//! [pointwise](kernels) ones, which call the physics. Neither knows the other's specialisation.

mod block_jacobi;
mod chain;
mod faces;
mod gather;
mod jacobian;
mod kernels;
mod limiter;
mod metrics;
mod mode;
mod model;
mod operator;
mod predictor;
mod space;
mod stage;
mod survey;
mod sweep;

pub use limiter::limit_density;
pub use model::Model;
pub use operator::Operator;
pub use space::{Batch, Coordinates, Extent, Node, Space, place_in};
pub use stage::{Preconditioner, SolverSettings, StageSolver};
pub use survey::Survey;

#[cfg(test)]
mod tests;
