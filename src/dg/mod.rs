//! The discontinuous Galerkin discretisation of any [`Equations`](crate::physics::Equations).
//!
//! The operator is a [chain] of linear stages, which belong to the reference element, and
//! [pointwise](kernels) ones, which call the physics. Neither knows the other's specialisation.

mod block_jacobi;
mod border;
mod chain;
mod coarse;
mod extent;
mod faces;
mod gather;
mod iterate;
mod jacobian;
mod kernels;
mod limiter;
mod limiter_pullback;
mod linearisation;
mod metrics;
mod mode;
mod model;
mod numbering;
mod operator;
mod preconditioner;
mod predictor;
mod solver_memory;
mod space;
mod stage;
mod stage_pullback;
mod survey;
mod sweep;
mod traced;
mod transpose;

pub use extent::Extent;
pub use limiter::limit_density;
pub use limiter_pullback::pull_limiter;
pub use linearisation::Linearisation;
pub use model::{BoundaryData, Model};
pub use numbering::Numbering;
pub use operator::Operator;
pub use preconditioner::Method;
pub use solver_memory::GroupMemory;
pub use space::{Batch, Coordinates, Node, Space, place_in};
pub use stage::{SolverSettings, StageSolver};
pub use stage_pullback::StagePullback;
pub use survey::Survey;
pub use transpose::{About, Transpose};

#[cfg(test)]
mod tests;
