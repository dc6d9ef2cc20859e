//! The implicit stages of a step with implicit [sound](crate::physics::sound).
//!
//! Every term is linear here, or nearly so, and the solves use operators with kernels of their own. Start with [`solver`].
//!
//! | File | Its job |
//! |---|---|
//! | [`solver`] | A stage: φ spreads, and then the velocity and the pressure are solved for together |
//! | [`formulas`], [`nodal`], [`tapes`] | What a stage does node by node: its formulas, their loops, and their pullbacks |
//! | [`offset`] | What levelling needs of the whole surface |
//! | [`coefficients`] | The density, viscosity and compliance of a stage |
//! | [`operator`] | The steps that linear operators on the mesh share |
//! | [`spreading`], [`stokes`], [`pressure`] | The operators: of φ, of the velocity with the pressure, and of the pressure alone |
//! | [`projection`] | The preconditioner of the coupled problem |
//! | [`cycle`], [`diagonal`], [`shares`], [`galerkin`] | Its multigrid cycle, and the diagonal and the coarse matrix that a cycle needs |

/// Like [`vectorise`](crate::real::vectorise), with the constant `D` set to the dimension of the space.
macro_rules! in_dimension {
    ($space:expr, |$lanes:ident| $body:expr) => {
        if $space.dimension == 2 {
            const D: usize = 2;
            $crate::real::vectorise!($space.isa, |$lanes| $body)
        } else {
            const D: usize = 3;
            $crate::real::vectorise!($space.isa, |$lanes| $body)
        }
    };
}

mod coefficients;
mod cycle;
mod diagonal;
mod formulas;
mod galerkin;
mod nodal;
mod offset;
mod operator;
mod pressure;
mod projection;
mod shares;
mod solver;
mod spreading;
mod stokes;
mod tapes;

pub use solver::{PullbackContext, SoundPullback, SoundRestart, SoundSolver};
