//! The implicit stages of an IMEX step: Newton-Krylov solves, their preconditioners, and their adjoint.

mod jacobian;
mod preconditioner;
mod predictor;
mod restart;
mod reverse;
mod solver;
mod stage;

pub use preconditioner::PreconditionerKind;
pub use restart::BlockRestart;
pub use reverse::StagePullback;
pub use solver::{SolverSettings, StageSolver};
