//! What a case can choose about its implicit solves.

use super::preconditioner::PreconditionerKind;
use crate::dg::SpectralBounds;
use crate::physics::{ImplicitBlock, Terms};
use crate::space::Space;

#[derive(Clone, Copy, Debug)]
pub struct SolverSettings {
    /// The relative residual at which a solve stops.
    pub tolerance: f64,
    /// The tolerance of a stage with implicit sound. It differs from the other only if the case gives no tolerance, and
    /// leaves the scheme to `auto`.
    pub sound_tolerance: f64,
    /// The preconditioner of every stiff block. If there is none, each gets the one that suits its stiffness.
    pub preconditioner: Option<PreconditionerKind>,
}

impl SolverSettings {
    /// The preconditioner for a block, in a stage of this weight with these implicit terms.
    pub(super) fn preconditioner_for(
        &self,
        space: &Space,
        block: &ImplicitBlock,
        terms: Terms,
        bounds: &SpectralBounds,
        weight: f64,
    ) -> PreconditionerKind {
        let stiff_terms = terms.and(block.stiff_terms);
        if stiff_terms == Terms::NONE {
            return PreconditionerKind::None;
        }
        let stiffness = weight * bounds.radius(stiff_terms);
        self.preconditioner.unwrap_or_else(|| PreconditionerKind::suited(space, block.field_count, stiffness))
    }
}
