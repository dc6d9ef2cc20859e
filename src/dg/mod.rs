//! The discontinuous Galerkin discretisation of any [`Equations`](crate::physics::Equations): the
//! right-hand side, its Jacobian, and the transpose of that.
//!
//! Start with [`rhs`], which has the steps of the right-hand side on one batch of elements.
//! [`operator`] takes them over the whole mesh.
//!
//! Each step is either *linear* or *pointwise*. The linear ones belong to the reference element, and
//! are compiled for each shape and degree. The pointwise [`kernels`] call the physics, and are compiled
//! for each system and dimension. Neither kind knows what the other was compiled for.

mod batch_order;
mod boundary_data;
mod dispatch;
mod input;
mod kernels;
mod linearisation;
mod mode;
mod nodal;
mod operator;
mod record;
mod reverse;
mod rhs;
mod semidiscretisation;
mod shared_faces;
mod spectral_bounds;

pub use boundary_data::{BoundaryData, BoundarySlope};
pub use linearisation::Linearisation;
pub use mode::Change;
pub use operator::{Hook, Operator, Output, Work};
pub use record::Record;
pub use reverse::{LinearisationPoint, ResidualPullback};
pub use rhs::{ElementResidual, Neighbours};
pub use semidiscretisation::Semidiscretisation;
pub use spectral_bounds::SpectralBounds;

#[cfg(test)]
mod tests;
