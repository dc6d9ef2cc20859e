//! How much a case will compress its fluids, and which terms that calls for.

use super::initial::Initial;
use super::scales::Scales;
use crate::case::Case;
use crate::comm::combine;
use crate::mesh::length;
use crate::physics::{Fluid, conserved, primitive};
use crate::space::Space;

/// Up to this ratio of the bulk moduli, the paper's equation for φ is as good as Kapila's, and gives sharper shocks.
const LIKE_MODULI: f64 = 10.0;

/// A change of the soft fluid's volume that is round-off, or too small to matter.
const NEGLIGIBLE: f64 = 1e-6;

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
    /// Whether the densities will be far from those of the fluids at rest.
    pub is_strong: bool,
    /// Whether the regularisation follows those densities.
    pub has_local_exchange: bool,
}

impl Compression {
    /// What a flow with these scales is expected to need. `physics.compaction` and `interface.exchange` overrule that.
    /// All ranks must call it.
    pub fn expected(case: &Case, scales: &Scales, space: &Space, initial: &Initial) -> Self {
        let parameters = &case.parameters;
        if !case.motion.is_coupled() || parameters.has_incompressible_fluid() {
            // Nothing has a pressure, or the compressible fluid takes every change of volume anyway.
            return Self::default();
        }
        let low = scales.pressures.min;
        let is_first_stiff = parameters.fluids[0].bulk_modulus(low) > parameters.fluids[1].bulk_modulus(low);
        let [stiff, soft] = [!is_first_stiff, is_first_stiff].map(|index| parameters.fluids[usize::from(index)]);
        let modulus = soft.bulk_modulus(low).max(0.0);
        let sound_speed = |fluid: Fluid<f64>| (fluid.bulk_modulus(low) / fluid.density).sqrt();
        let [_, heavy] = parameters.light_and_heavy();

        let of_forces =
            heavy * length(parameters.gravity) * scales.extent + 4.0 * parameters.surface_tension / scales.length;
        let of_flow = heavy * (length(parameters.gravity) * depth(case) + scales.relative_speed.powi(2));
        let is_fast = scales.sound_speed.is_some_and(|sound| scales.relative_speed > STRONG_MACH * sound);
        let is_strong = is_fast || scales.pressures.width() - of_forces > STRONG * modulus;
        let is_compressed = is_strong
            || scales.unforced_pressures - of_forces > NEGLIGIBLE * modulus
            || is_filled(case)
            || of_flow > NOTABLE * modulus && sound_speed(stiff) > REAL_LIQUID * sound_speed(soft);

        // A liquid at rest under a pressure near its own modulus crushes the mixture, with the term or without it.
        let in_stiff = space.nodes().filter(|&node| (initial.at(node, primitive::PHI) > 0.5) == is_first_stiff);
        let pressures = in_stiff.map(|node| initial.at(node, primitive::pressure(space.dimension)));
        let load = if is_fast { low } else { combine(pressures.fold(low, f64::max), f64::max) };
        let is_unlike = stiff.bulk_modulus(load) > LIKE_MODULI * soft.bulk_modulus(load);
        // A source of mass, as that of a manufactured solution, is derived for the paper's equation.
        let has_mass_source =
            case.fields.sources.iter().any(|source| source.field >= conserved::masses(space.dimension));
        Self {
            has_compaction: case.compaction.unwrap_or(is_unlike && is_compressed),
            is_strong,
            has_local_exchange: case.interface.local_exchange.unwrap_or(is_strong && !has_mass_source),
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
