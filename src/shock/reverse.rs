//! The transposed derivative of shock capturing. A name `by_x` means the derivative of the objective by `x`.
//!
//! The rate is `-σ W⁻¹ K q`, with the strength σ, the weights W of the nodes, and the symmetric K. So one product
//! `K W⁻¹ by_rate` gives the derivatives both by q and by σ.

use super::{ShockCapturing, diffused_fields, subtract};
use crate::real::{Packet, take, with_scratch};
use crate::solve::add_products;
use crate::space::{Batch, Space};

/// A batch's variables at one stage, or the derivatives by them.
pub struct Variables<T> {
    pub state: T,
    pub primitives: T,
}

impl ShockCapturing {
    /// Adds to `by` what follows from the derivatives by a batch's rates. `by_rates` writes those, if it has a shock.
    pub fn pull(
        &self,
        space: &Space,
        batch: &Batch,
        at: Variables<&[Packet]>,
        by_rates: impl FnOnce(&mut [Packet]),
        by: Variables<&mut [Packet]>,
    ) {
        let sensor = &self.sensors[batch.kind];
        let Some(strength) = sensor.strength(space, at.primitives) else { return };
        let mut work = Packet::ZERO;
        with_scratch(at.state.len() + batch.size.nodes, |mut seeds| {
            let diffused = take(&mut seeds, batch.size.nodes);
            by_rates(seeds);
            space.weigh(batch, -1, seeds);
            for field in diffused_fields(space).map(|field| batch.field(field)) {
                self.apply_stiffness(space, batch, &seeds[field.clone()], diffused);
                add_products(space.isa, diffused, &at.state[field.clone()], &mut work);
                subtract(space, &strength, diffused, &mut by.state[field]);
            }
        });
        sensor.pull(space, at.primitives, &Packet(work.0.map(|work| -work)), by.primitives);
    }
}
