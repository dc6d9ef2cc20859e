//! The offset δψ and the head that [levelling](crate::physics::steep_phase) needs where sound is implicit.

use crate::dg::Semidiscretisation;
use crate::mesh::length;
use crate::physics::{buoyancy, primitive, steep_phase};
use crate::real::{Packet, Real, vectorise};
use crate::space::{Batch, Layout};

/// Writes `δψ = ψ - b·x/|b| - c` to the primitive variables, and takes `H δψ` off their head. The constant c makes the mean
/// of δψ over the interface zero, so a surface at rest has no force but a gradient.
pub fn set_offset(semi: &Semidiscretisation, primitives: &mut [Packet]) {
    let space = &*semi.space;
    let width = Layout::nodal(semi.primitives);
    let buoyancy = buoyancy(&semi.parameters);
    let slope = buoyancy.map(|component| component / length(buoyancy));
    let [head, offset] = [primitive::head, primitive::offset].map(|field| field(space.dimension));

    let integrate = |batch: &Batch, [fields]: [&mut [Packet]; 1]| {
        let nodes = batch.size.nodes;
        let mut integrals = [Packet::ZERO; 2];
        in_dimension!(space, |lanes| {
            let mut sums = [lanes.splat(0.0); 2];
            for (node, at) in batch.nodal(1).enumerate() {
                let mut beyond = lanes.load(&fields[primitive::PSI * nodes + node]);
                for axis in 0..D {
                    beyond = beyond - lanes.load(&space.coordinates[axis][at]) * slope[axis];
                }
                lanes.store(&mut fields[offset * nodes + node], beyond);
                let phi = lanes.load(&fields[primitive::PHI * nodes + node]);
                let weight = (phi - phi.square()).square() * lanes.load(&space.weights[at]);
                sums = [weight.mul_add(beyond, sums[0]), sums[1] + weight];
            }
            lanes.store(&mut integrals[0], sums[0]);
            lanes.store(&mut integrals[1], sums[1]);
        });
        integrals.map(|integral| batch.sum_over_cells(&integral))
    };
    let [moment, area] =
        space.write_and_reduce_batches(6, [(primitives, width)], integrate, |a, b| [a[0] + b[0], a[1] + b[1]]);
    let mean = if area > 0.0 { moment / area } else { 0.0 };

    space.for_each_batch(6, [(primitives, width)], |batch, [fields]| {
        let nodes = batch.size.nodes;
        vectorise!(space.isa, |lanes| {
            let parameters = semi.parameters.lift(lanes.splat(0.0));
            for node in 0..nodes {
                let [steep, _] = steep_phase(&parameters, lanes.load(&fields[primitive::PHI * nodes + node]));
                let beyond = lanes.load(&fields[offset * nodes + node]) - mean;
                let lowered = lanes.load(&fields[head * nodes + node]) - steep * beyond;
                lanes.store(&mut fields[offset * nodes + node], beyond);
                lanes.store(&mut fields[head * nodes + node], lowered);
            }
        });
    });
}
