//! The implicit stages of an IMEX step.
//!
//! A stage solves `q = known + weight I(q)`, where `I` is the rate of the implicit terms. Its *weight* is
//! the step times the diagonal entry of the implicit tableau, `h ã_ii`.
//!
//! Start with [`solver`], which solves a [`stage`] one [`block`] of fields after another, by Newton's
//! method and GMRES. [`reverse`] is its adjoint. If sound is implicit too, [`sound`] solves the stages instead.

mod block;
mod jacobian;
mod preconditioner;
mod predictor;
mod restart;
mod reverse;
mod settings;
mod solver;
mod sound;
mod stage;

pub use preconditioner::PreconditionerKind;
pub use restart::BlockRestart;
pub use reverse::{StagePullback, StageSeed};
pub use settings::SolverSettings;
pub use solver::StageSolver;
pub use sound::{PullbackContext, SoundPullback, SoundRestart, SoundSolver};
