//! How much the fluids are compressed, each apart from the other, so that their interface does not hide their waves.

use crate::element::Lattice;
use crate::mesh::length;
use crate::physics::{conserved, primitive};
use crate::problem::Problem;
use crate::real::{Packet, Span};
use crate::space::Batch;

/// Compression shows once the density of a fluid varies by this share.
const NOTICEABLE: f64 = 0.01;
/// A fluid's density is judged where it fills this share of the volume.
const PURE: f64 = 0.99;
/// A relative change of the density from one point to the next that is only round-off.
const ROUND_OFF: f64 = 1e-10;

/// Whether the density of a fluid varies noticeably, in a flow that is fast or makes sound. Slow flows are often given
/// a low sound speed to save steps, and their compression means nothing. All ranks must call it.
pub fn shows_compression(problem: &Problem, state: &[Packet]) -> bool {
    let masses = conserved::masses(problem.space.dimension);
    let unknowns = problem.semi.unknowns;
    if problem.may_skip_sound || masses >= unknowns {
        return false;
    }
    let of_batch = |batch: &Batch| {
        let mut spans = [Span::EMPTY; 2];
        for node in batch.nodes() {
            let (fluid, share) = prevailing(node.get(state, unknowns, conserved::PHI));
            if share > PURE && is_compressible(problem, fluid) {
                let density = node.get(state, unknowns, masses + fluid) / share;
                spans[fluid] = spans[fluid].join(Span { min: density, max: density });
            }
        }
        spans
    };
    let spans = problem.space.reduce_batches(100, of_batch, |a, b| [a[0].join(b[0]), a[1].join(b[1])]);
    spans.iter().any(|span| span.max > (1.0 + NOTICEABLE) * span.min)
}

/// The index of the fluid that fills most of the volume at a point, and its share.
pub fn prevailing(phi: f64) -> (usize, f64) {
    if phi > 0.5 { (0, phi) } else { (1, 1.0 - phi) }
}

fn is_compressible(problem: &Problem, fluid: usize) -> bool {
    problem.semi.parameters.fluids[fluid].rigidity == 0.0
}

/// `|∇ρₖ|/ρₖ` of the prevailing fluid k, on the lattice of a batch. `nodal` holds the primitive variables at the nodes,
/// and `sampled` those on the lattice.
pub(super) fn density_slopes(
    problem: &Problem,
    batch: &Batch,
    lattice: &Lattice,
    nodal: &[Packet],
    sampled: &[Packet],
) -> Vec<Packet> {
    let space = &problem.space;
    let masses = primitive::masses(space.dimension);
    let [of_phi, of_masses @ ..] = [primitive::PHI, masses, masses + 1].map(|field| {
        let mut gradient = Packet::zeros(batch.nodal(space.dimension).len());
        space.gradient(batch, &nodal[batch.field(field)], &mut gradient);
        lattice.sample(space.isa, &gradient)
    });
    let slope = |point: usize, lane: usize| {
        let at =
            |fields: &[Packet], field: usize| fields.get(field * lattice.len() + point).map_or(0.0, |all| all.0[lane]);
        let (fluid, share) = prevailing(at(sampled, primitive::PHI));
        // ρₖ is the partial density over the share, which for fluid 2 falls as φ rises.
        let signed_share = if fluid == 0 { share } else { -share };
        let along = |axis| at(&of_masses[fluid], axis) / at(sampled, masses + fluid) - at(&of_phi, axis) / signed_share;
        let slope = length([0, 1, 2].map(along));
        let is_real = slope.is_finite() && slope * problem.semi.parameters.spacing > ROUND_OFF;
        if is_real && is_compressible(problem, fluid) { slope } else { 0.0 }
    };
    (0..lattice.len()).map(|point| Packet::from_fn(|lane| slope(point, lane))).collect()
}
