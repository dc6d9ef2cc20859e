//! How much a case will compress its fluids, and which terms that calls for.

use super::scales::Scales;
use crate::case::Case;
use crate::mesh::length;
use crate::physics::{Fluid, conserved};

/// Up to this ratio of the bulk moduli, the paper's equation for φ is as good as Kapila's, and gives sharper shocks.
const LIKE_MODULI: f64 = 10.0;

/// The change of the soft fluid's volume, by gravity and inertia, from which it is compacted.
const NOTABLE: f64 = 0.05;

/// A liquid is *real* if its sound is this many times faster than the gas's. Fluids that were made soft to lengthen the step
/// stand for incompressible ones, and are closer to that without compaction.
const REAL_LIQUID: f64 = 2.0;

/// A compression is strong from this change of volume by the pressures that a case states, and from this Mach number.
const STRONG: f64 = 0.1;
const STRONG_MACH: f64 = 0.3;

/// The terms that only a case which compresses its fluids needs.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Compression {
    /// Whether the equation of φ has Kapila's term.
    pub has_compaction: bool,
    /// Whether the densities will be far from those of the fluids at rest, so that the regularisation must follow them.
    pub is_strong: bool,
}

impl Compression {
    /// What a flow with these scales is expected to need. `physics.compaction` overrules that.
    pub fn expected(case: &Case, scales: &Scales) -> Self {
        let parameters = &case.parameters;
        if parameters.has_incompressible_fluid() {
            // The compressible fluid takes every change of volume anyway.
            return Self::default();
        }
        let [low, high] = [scales.pressures.min, scales.pressures.max];
        let [mut soft, mut stiff] = parameters.fluids;
        if soft.bulk_modulus(high) > stiff.bulk_modulus(high) {
            (soft, stiff) = (stiff, soft);
        }
        let [_, heavy] = parameters.light_and_heavy();
        let sound_speed = |fluid: Fluid<f64>| (fluid.bulk_modulus(high) / fluid.density).sqrt();

        let of_forces =
            heavy * length(parameters.gravity) * scales.extent + 4.0 * parameters.surface_tension / scales.length;
        let of_flow = heavy * (length(parameters.gravity) * depth(case) + scales.relative_speed.powi(2));
        // Less than a millionth of the modulus is round-off, or too weak to matter.
        let imposed = scales.unforced_pressures - of_forces - 1e-6 * soft.bulk_modulus(high);
        let is_compressed = imposed > 0.0
            || is_filled(case)
            || of_flow > NOTABLE * soft.bulk_modulus(high) && sound_speed(stiff) > REAL_LIQUID * sound_speed(soft);
        let is_unlike = stiff.bulk_modulus(high) > LIKE_MODULI * soft.bulk_modulus(high);
        Self {
            has_compaction: case.compaction.unwrap_or(is_unlike && is_compressed),
            is_strong: imposed > STRONG * soft.bulk_modulus(low).max(0.0)
                || scales.sound_speed.is_some_and(|sound| scales.relative_speed > STRONG_MACH * sound),
        }
    }
}

/// The extent of the mesh along gravity.
fn depth(case: &Case) -> f64 {
    let [low, high] = case.domain.mesh.whole.bounds;
    let gravity = case.parameters.gravity;
    let head: f64 = (0..3).map(|axis| (high[axis] - low[axis]) * gravity[axis].abs()).sum();
    if head > 0.0 { head / length(gravity) } else { 0.0 }
}

/// Whether a source adds mass or heat, or fluid enters a domain that no boundary gives a pressure.
fn is_filled(case: &Case) -> bool {
    let dimension = case.domain.dimension;
    let open = || case.boundaries.iter().filter(|boundary| !boundary.condition.kind.is_solid());
    let is_vented = open().any(|boundary| boundary.given.iter().any(|given| given.key == "pressure"));
    case.fields.sources.iter().any(|source| source.field >= conserved::energy(dimension))
        || open().next().is_some() && !is_vented
}
