//! The offset δψ and the head that [levelling](crate::physics::gravity) needs where sound is implicit.

use crate::dg::Semidiscretisation;
use crate::physics::{gravity, primitive};
use crate::real::{Packet, Real, Vector, vectorise};
use crate::space::{Batch, Layout};

/// The constant c of the offset, and the integral of the weights of which it is the mean.
#[derive(Clone, Copy, Default)]
pub struct Level {
    pub constant: f64,
    pub area: f64,
}

/// Writes `δψ = ψ - b·x/|b| - c` to the primitive variables, and takes `H δψ` off their head. The constant c makes the mean
/// of δψ over the interface zero, so a surface at rest has no force but a gradient.
pub fn set_offset(semi: &Semidiscretisation, primitives: &mut [Packet]) -> Level {
    let space = &*semi.space;
    let width = Layout::nodal(semi.primitives);
    let [head, offset] = [primitive::head, primitive::offset].map(|field| field(space.dimension));

    let integrate = |batch: &Batch, [fields]: [&mut [Packet]; 1]| {
        let nodes = batch.size.nodes;
        let mut integrals = [Packet::ZERO; 2];
        in_dimension!(space, |lanes| {
            let parameters = semi.parameters.lift(lanes.splat(0.0));
            let mut sums = [lanes.splat(0.0); 2];
            for (node, at) in batch.nodal(1).enumerate() {
                let mut place = Vector([sums[0]; D]);
                for axis in 0..D {
                    place.0[axis] = lanes.load(&space.coordinates[axis][at]);
                }
                let psi = lanes.load(&fields[primitive::PSI * nodes + node]);
                let beyond = gravity::offset_and_constant(&parameters, psi, place);
                lanes.store(&mut fields[offset * nodes + node], beyond);
                let phi = lanes.load(&fields[primitive::PHI * nodes + node]);
                let weight = gravity::weight_in_surface(phi) * lanes.load(&space.weights[at]);
                sums = [weight.mul_add(beyond, sums[0]), sums[1] + weight];
            }
            lanes.store(&mut integrals[0], sums[0]);
            lanes.store(&mut integrals[1], sums[1]);
        });
        integrals.map(|integral| batch.sum_over_cells(&integral))
    };
    let [moment, area] =
        space.write_and_reduce_batches(6, [(primitives, width)], integrate, |a, b| [a[0] + b[0], a[1] + b[1]]);
    let constant = if area > 0.0 { moment / area } else { 0.0 };

    space.for_each_batch(6, [(primitives, width)], |batch, [fields]| {
        let nodes = batch.size.nodes;
        vectorise!(space.isa, |lanes| {
            let parameters = semi.parameters.lift(lanes.splat(0.0));
            for node in 0..nodes {
                let phi = lanes.load(&fields[primitive::PHI * nodes + node]);
                let beyond = lanes.load(&fields[offset * nodes + node]) - constant;
                let lowered = gravity::lowered_head(&parameters, phi, lanes.load(&fields[head * nodes + node]), beyond);
                lanes.store(&mut fields[offset * nodes + node], beyond);
                lanes.store(&mut fields[head * nodes + node], lowered);
            }
        });
    });
    Level { constant, area }
}
