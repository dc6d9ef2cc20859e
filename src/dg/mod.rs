//! The discontinuous Galerkin discretisation of any [`Equations`](crate::physics::Equations).
//!
//! The operator is a [chain] of linear stages, which belong to the reference element, and
//! [pointwise](kernels) ones, which call the physics. Neither knows the other's specialisation.

mod block_jacobi;
mod chain;
mod coarse;
mod faces;
mod gather;
mod iterate;
mod jacobian;
mod kernels;
mod limiter;
mod linearisation;
mod metrics;
mod mode;
mod model;
mod numbering;
mod operator;
mod preconditioner;
mod predictor;
mod space;
mod stage;
mod survey;
mod sweep;

pub use limiter::limit_density;
pub use linearisation::Linearisation;
pub use model::Model;
pub use numbering::Numbering;
pub use operator::Operator;
pub use preconditioner::Method;
pub use space::{Batch, Coordinates, Extent, Node, Space, place_in};
pub use stage::{SolverSettings, StageSolver};
pub use survey::Survey;

#[cfg(test)]
mod tests;
