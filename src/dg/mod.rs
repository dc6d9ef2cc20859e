//! The discontinuous Galerkin discretisation of any [`Equations`](crate::physics::Equations).
//!
//! The operator is a [chain] of linear stages, which belong to the reference element, and
//! [pointwise](kernels) ones, which call the physics. Neither knows the other's specialisation.

mod kernels;
mod linearisation;
mod mode;
mod operator;
mod reverse;
mod rhs;
mod schedule;
mod semidiscretisation;
mod spectral_bounds;

pub use linearisation::Linearisation;
pub use mode::{Change, Group};
pub use operator::{Hook, Operator};
pub use reverse::{LinearisationPoint, ResidualPullback};
pub use rhs::{ElementResidual, Record};
pub use semidiscretisation::{BoundaryData, Semidiscretisation};
pub use spectral_bounds::SpectralBounds;

#[cfg(test)]
mod tests;
