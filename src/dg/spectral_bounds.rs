//! What a state allows: the spectral radius of each term, from local speeds and element sizes.

use super::semidiscretisation::Semidiscretisation;
use crate::physics::{Speeds, Terms};
use crate::real::{LANES, Packet, with_scratch};
use crate::space::{Batch, Space};

#[derive(Clone, Copy, Debug, Default, serde::Serialize, serde::Deserialize)]
pub struct SpectralBounds {
    pub hyperbolic: f64,
    pub capillary: f64,
    pub regularisation: f64,
    pub viscous: f64,
    /// The largest `|u|`.
    pub speed: f64,
    /// The number in the whole of a cell whose state makes no sense.
    pub broken_cell: Option<u32>,
}

impl SpectralBounds {
    /// `fill` writes the values of a batch.
    pub fn of(space: &Space, model: &Semidiscretisation, fill: crate::dg::Hook) -> Self {
        let visit = |batch: &Batch| {
            let zero = Packet::ZERO;
            let mut most =
                Speeds { flow: zero, wave: zero, capillary: zero, regularisation: zero, viscous: zero, margin: zero };
            with_scratch(batch.nodal(model.primitives).len(), |values| {
                fill(batch, values);
                model.system.extremes(model, values, &mut most);
            });
            let largest = |speed: Packet, radius: Packet| Packet::from_fn(|lane| speed.0[lane] * radius.0[lane]).max();
            let advection = batch.metrics.advection;
            let diffusion = batch.metrics.diffusion;
            let is_sound = |lane: usize| most.margin.0[lane] > 0.0;
            Self {
                hyperbolic: largest(most.wave, advection),
                capillary: largest(most.capillary, diffusion).sqrt(),
                regularisation: largest(most.regularisation, diffusion),
                viscous: largest(most.viscous, diffusion),
                speed: most.flow.max(),
                broken_cell: (0..LANES)
                    .find(|&lane| !is_sound(lane))
                    .map(|lane| space.mesh.numbers[batch.cells[lane] as usize]),
            }
        };
        space.reduce_batches(6 * model.primitives, visit, |a, b| Self {
            hyperbolic: a.hyperbolic.max(b.hyperbolic),
            capillary: a.capillary.max(b.capillary),
            regularisation: a.regularisation.max(b.regularisation),
            viscous: a.viscous.max(b.viscous),
            speed: a.speed.max(b.speed),
            broken_cell: a.broken_cell.or(b.broken_cell),
        })
    }

    /// A bound on the spectral radius of some terms together.
    pub fn radius(&self, terms: Terms) -> f64 {
        let part = |present: bool, radius: f64| if present { radius } else { 0.0 };
        // The two diffusions damp different fields, so they do not add up.
        let diffusion = part(terms.regularisation, self.regularisation).max(part(terms.viscosity, self.viscous));
        part(terms.transport, self.hyperbolic) + part(terms.surface_tension, self.capillary) + diffusion
    }
}
