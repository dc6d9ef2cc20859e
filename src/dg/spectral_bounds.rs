//! Upper bounds on the spectral radius of each term, from local speeds and element sizes. They set the
//! stable step, the IMEX splitting and the preconditioners.

use super::operator::Hook;
use super::semidiscretisation::Semidiscretisation;
use crate::mesh::length;
use crate::physics::{Parameters, Speeds, Terms, sound};
use crate::real::{LANES, Packet, with_scratch};
use crate::space::{Batch, Node};

/// A wave of the speed `c` under the diffusivity ν moves at a rate of at most this many times `c²/ν`, whatever its length.
/// Two would do in a uniform fluid. With that, ripples grow in the tail of a glycerol drop, and it relaxes a tenth too fast.
const DAMPED: f64 = 4.0;

/// The rate of the sharpening, in units of Γ/ε. Two would be stable for φ alone. But with a step over `0.4 ε/Γ`, what is
/// known of a stage has a negative density in the light tail of water under air.
const SHARPENING: f64 = 6.0;

/// Advection counts this many times. A mode that the implicit terms damp within a stage is still advected from the start of
/// the step, so its stable step is shorter than that of the explicit tableau alone. A uniform flow needs 1.6.
const BESIDE_STIFF_TERMS: f64 = 1.7;

/// The frequency of gravity waves within an interface, over `√(g/ε)`. Levelling's force is steeper than the density's profile.
const STEEPNESS: f64 = 1.8;

/// The limit of the pairs for implicit sound on the real axis, over that on the imaginary axis.
const NARROWNESS: f64 = 1.45;

/// The most that implicit surface tension lengthens a step by. Beyond it, the solves slow down as much as the step grows.
const BEYOND_CAPILLARY: f64 = 12.0;

/// The bounds for one state, in inverse time.
#[derive(Clone, Copy, Debug, Default, serde::Serialize, serde::Deserialize)]
pub struct SpectralBounds {
    pub transport: f64,
    /// Transport without sound, as it limits a step with implicit sound.
    pub advection: f64,
    pub capillary: f64,
    /// The same, but no more than viscosity lets capillary motion have.
    pub damped_capillary: f64,
    /// The frequency of gravity waves within the interface.
    pub buoyancy: f64,
    pub regularisation: f64,
    /// The regularisation without its spreading, as far as an implicit spreading does not damp it.
    pub sharpening: f64,
    pub viscous: f64,
    /// The largest share of an element's radius of advection that one direction has: from `1/√3` in a cube to one in a needle.
    #[serde(default)]
    pub slenderness: f64,
    /// The largest `|u|`.
    pub speed: f64,
    /// The least density. A kinematic case has none, and zero here.
    #[serde(default)]
    pub least_density: f64,
    /// A cell whose state is not admissible, by its number in the whole mesh.
    pub broken_cell: Option<u32>,
}

impl SpectralBounds {
    /// Computes the bounds over all ranks. `fill` writes the primitive variables of a batch.
    pub fn of(semi: &Semidiscretisation, fill: Hook) -> Self {
        let of_batch = |batch: &Batch| {
            let speeds = with_scratch(batch.nodal(semi.primitives).len(), |primitives| {
                fill(batch, primitives);
                semi.extremes(primitives)
            });
            let is_admissible = |lane: usize| speeds.margin.0[lane] > 0.0;
            Self {
                broken_cell: (0..LANES)
                    .find(|&lane| !is_admissible(lane))
                    .map(|lane| semi.space.mesh.numbers[batch.cells[lane] as usize]),
                ..Self::of_speeds(&semi.parameters, &speeds, batch.metrics.radii())
            }
        };
        semi.space.reduce_batches(6 * semi.primitives, of_batch, |a, b| Self {
            transport: a.transport.max(b.transport),
            advection: a.advection.max(b.advection),
            capillary: a.capillary.max(b.capillary),
            damped_capillary: a.damped_capillary.max(b.damped_capillary),
            buoyancy: a.buoyancy,
            sharpening: a.sharpening,
            regularisation: a.regularisation.max(b.regularisation),
            viscous: a.viscous.max(b.viscous),
            slenderness: a.slenderness.max(b.slenderness),
            speed: a.speed.max(b.speed),
            least_density: a.least_density.min(b.least_density),
            broken_cell: a.broken_cell.or(b.broken_cell),
        })
    }

    /// The bounds that the state at one node would give its element. `primitives` covers the whole mesh.
    pub fn at_node(semi: &Semidiscretisation, node: Node, primitives: &[Packet]) -> Self {
        let speeds = with_scratch(semi.primitives, |fields| {
            for (field, packet) in fields.iter_mut().enumerate() {
                *packet = Packet::splat(node.get(primitives, semi.primitives, field));
            }
            semi.extremes(fields)
        });
        let own = |unit: Packet| Packet::splat(unit.0[node.lane]);
        Self::of_speeds(&semi.parameters, &speeds, node.batch.metrics.radii().map(own))
    }

    /// Multiplies speeds and diffusivities by their elements' spectral radii at unit speed and at unit diffusivity.
    fn of_speeds(
        parameters: &Parameters<f64>,
        speeds: &Speeds<Packet>,
        [advection, upwind, diffusion]: [Packet; 3],
    ) -> Self {
        let radius = |speed: Packet, unit: Packet| Packet::from_fn(|lane| speed.0[lane] * unit.0[lane]).max();
        let capillary = Packet::from_fn(|lane| (speeds.capillary.0[lane] * diffusion.0[lane]).sqrt());
        let [light, heavy] = parameters.light_and_heavy();
        let weight = length(parameters.gravity) * if heavy > 0.0 { 1.0 - light / heavy } else { 0.0 };
        Self {
            transport: radius(speeds.wave, advection),
            advection: BESIDE_STIFF_TERMS * radius(speeds.flow, upwind)
                + sound::damping_speed(parameters) * advection.max(),
            capillary: capillary.max(),
            damped_capillary: Packet::from_fn(|lane| capillary.0[lane].min(DAMPED * speeds.creep.0[lane])).max(),
            buoyancy: STEEPNESS * (weight / parameters.thickness).sqrt(),
            sharpening: SHARPENING * parameters.regularisation_speed / parameters.thickness,
            regularisation: radius(speeds.regularisation, diffusion),
            viscous: radius(speeds.viscous, diffusion),
            slenderness: Packet::from_fn(|lane| upwind.0[lane] / advection.0[lane]).max().min(1.0),
            speed: speeds.flow.max(),
            least_density: speeds.density.0.into_iter().fold(f64::INFINITY, f64::min),
            broken_cell: None,
        }
    }

    /// A bound on the spectral radius of some terms together.
    pub fn radius(&self, terms: Terms) -> f64 {
        self.weighted_radius(terms, [1.0; 2])
    }

    /// The same, with a weight for the eigenvalues near the real axis, and one for those on the imaginary axis. Diffusion is
    /// `damped`, and capillary waves are `undamped`. Transport is the more damped, the more directions Lax-Friedrichs damps it in
    /// beside that of a wave.
    pub fn weighted_radius(&self, terms: Terms, [damped, undamped]: [f64; 2]) -> f64 {
        // The two diffusions damp different fields, so they do not add up.
        let diffusion = part(terms.spreading, self.regularisation).max(part(terms.viscosity, self.viscous));
        let sharpening = part(terms.regularisation && !terms.spreading, self.sharpening);
        let transport = if terms.sound { self.transport } else { part(terms.transport, self.advection) };
        let transport = transport * self.slenderness.max(damped);
        transport.hypot(sharpening) + part(terms.surface_tension, self.capillary) * undamped + diffusion * damped
    }

    /// What limits a step with implicit sound, as a spectral radius: the `explicit` terms, and the waves that the `forces`
    /// make by moving the interface. Those waves lie on the imaginary axis, and the stiffest explicit modes on the real one.
    pub fn slow_radius(&self, explicit: Terms, forces: Terms) -> f64 {
        let capillary = self.damped_capillary / if forces.capillary_stress { BEYOND_CAPILLARY } else { 1.0 };
        let waves = part(forces.surface_tension, capillary) + part(forces.gravity, self.buoyancy);
        self.radius(explicit).hypot(NARROWNESS * waves)
    }
}

fn part(is_present: bool, radius: f64) -> f64 {
    if is_present { radius } else { 0.0 }
}
