//! Upper bounds on the spectral radius of each term, from local speeds and element sizes. They set the
//! stable step, the IMEX splitting and the preconditioners.

use super::operator::Hook;
use super::semidiscretisation::Semidiscretisation;
use crate::physics::{Speeds, Terms};
use crate::real::{LANES, Packet, with_scratch};
use crate::space::{Batch, Node};

/// The bounds for one state, in inverse time.
#[derive(Clone, Copy, Debug, Default, serde::Serialize, serde::Deserialize)]
pub struct SpectralBounds {
    pub transport: f64,
    pub capillary: f64,
    pub regularisation: f64,
    pub viscous: f64,
    /// The largest `|u|`.
    pub speed: f64,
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
                ..Self::of_speeds(&speeds, batch.metrics.advection, batch.metrics.diffusion)
            }
        };
        semi.space.reduce_batches(6 * semi.primitives, of_batch, |a, b| Self {
            transport: a.transport.max(b.transport),
            capillary: a.capillary.max(b.capillary),
            regularisation: a.regularisation.max(b.regularisation),
            viscous: a.viscous.max(b.viscous),
            speed: a.speed.max(b.speed),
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
        Self::of_speeds(&speeds, own(node.batch.metrics.advection), own(node.batch.metrics.diffusion))
    }

    /// Multiplies speeds and diffusivities by their elements' spectral radii at unit speed and at unit diffusivity.
    fn of_speeds(speeds: &Speeds<Packet>, advection: Packet, diffusion: Packet) -> Self {
        let radius = |speed: Packet, unit: Packet| Packet::from_fn(|lane| speed.0[lane] * unit.0[lane]).max();
        Self {
            transport: radius(speeds.wave, advection),
            capillary: radius(speeds.capillary, diffusion).sqrt(),
            regularisation: radius(speeds.regularisation, diffusion),
            viscous: radius(speeds.viscous, diffusion),
            speed: speeds.flow.max(),
            broken_cell: None,
        }
    }

    /// A bound on the spectral radius of some terms together.
    pub fn radius(&self, terms: Terms) -> f64 {
        let part = |present: bool, radius: f64| if present { radius } else { 0.0 };
        // The two diffusions damp different fields, so they do not add up.
        let diffusion = part(terms.regularisation, self.regularisation).max(part(terms.viscosity, self.viscous));
        part(terms.transport, self.transport) + part(terms.surface_tension, self.capillary) + diffusion
    }
}
