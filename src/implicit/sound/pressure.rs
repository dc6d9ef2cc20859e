//! The operator of the pressure alone: `βP + a ∇·v*`, where `v = -(a/ρ) ∇P` is the velocity that the pressure drives.
//!
//! It is what the [coupled operator](super::stokes) leaves for the pressure if there is no viscosity. It reaches the
//! neighbours of an element's neighbours, so a product has two halves with an exchange before each.

use super::coefficients::{AtNodes, Coefficients, OnFaces};
use super::operator::{TraceMemory, load_vector, on_faces, store_masked};
use crate::physics::sound::Passage;
use crate::real::{Lanes, Packet, Real, Simd, take, vectorise, with_scratch};
use crate::space::{Batch, ExchangeBuffers, Layout, Link, Space, TracesAround};

#[derive(Clone, Copy)]
pub struct Pressure<'a> {
    pub space: &'a Space,
    pub coefficients: &'a Coefficients,
}

impl Pressure<'_> {
    /// Multiplies by the operator. `velocity` is memory for `v`.
    pub fn apply(self, memory: &mut TraceMemory, pressure: &[Packet], velocity: &mut [Packet], product: &mut [Packet]) {
        self.drive(memory, pressure, velocity);
        self.finish(&memory.traces[1], &mut memory.buffers, velocity, Some(pressure), product);
    }

    /// Writes `v`, and leaves the [outflows](Self::outflows) in the second array of `memory`.
    pub fn drive(self, memory: &mut TraceMemory, pressure: &[Packet], velocity: &mut [Packet]) {
        let space = self.space;
        let [traces, outflows] = memory.traces.each_mut().map(|traces| on_faces(space, traces, 1));
        space.for_each_batch(4, [(traces, Layout::on_faces(1))], |batch, [traces]| {
            space.element(batch).contractions.trace(&pressure[batch.nodal(1)], 0, traces);
        });
        let outputs = [(velocity, Layout::nodal(space.dimension)), (outflows, Layout::on_faces(1))];
        space.for_each_batch_across(1, traces, &mut memory.buffers, outputs, |batch, traces, [velocity, outflows]| {
            // The outflows' memory first holds the pressure on the faces.
            self.across(batch, traces, 1.0, outflows);
            space.lifted_gradient(batch, &pressure[batch.nodal(1)], outflows, velocity);
            in_dimension!(space, |lanes| self.to_velocity::<_, D>(lanes, batch, velocity));
            self.outflows(batch, velocity, Some(traces.own), outflows);
        });
    }

    /// Writes `a ∇·u*` for a velocity without a pressure.
    pub fn dilatation(self, memory: &mut TraceMemory, velocity: &[Packet], product: &mut [Packet]) {
        let outflows = on_faces(self.space, &mut memory.traces[1], 1);
        self.space.for_each_batch(8, [(outflows, Layout::on_faces(1))], |batch, [outflows]| {
            self.outflows(batch, &velocity[batch.nodal(self.space.dimension)], None, outflows);
        });
        self.finish(outflows, &mut memory.buffers, velocity, None, product);
    }

    /// Writes each element's `v·m + 2τP` on its faces, times the area element. Half the difference of both sides is `v*`.
    /// On a boundary it writes `v*` itself.
    fn outflows(self, batch: &Batch, velocity: &[Packet], pressures: Option<&[Packet]>, outflows: &mut [Packet]) {
        with_scratch(self.space.dimension * batch.size.face_points, |traces| {
            self.space.element(batch).contractions.trace(velocity, 0, traces);
            in_dimension!(self.space, |lanes| self.outflow_kernel::<_, D>(lanes, batch, traces, pressures, outflows));
        });
    }

    #[inline(always)]
    fn outflow_kernel<S: Simd, const D: usize>(
        self,
        lanes: Lanes<S>,
        batch: &Batch,
        velocities: &[Packet],
        pressures: Option<&[Packet]>,
        outflows: &mut [Packet],
    ) {
        let points = self.space.on_face();
        for (side, face) in batch.faces.iter().enumerate() {
            let permeances = self.coefficients.on_face(batch, side, points, OnFaces::Permeance);
            for point in 0..points {
                let at = side * points + point;
                let normal = face.metrics.vector::<S, D>(lanes, point, 0);
                let outward = load_vector(lanes, velocities, points, side * D, point).dot(normal);
                let seeping = match pressures {
                    Some(pressures) => lanes.load(&permeances[point]) * lanes.load(&pressures[at]),
                    None => outward.zero(),
                };
                let mut outflow = seeping.mul_add(lanes.splat(2.0), outward);
                for patch in &face.patches {
                    let is_open = self.coefficients.conditions[patch.boundary].passage == Passage::Open;
                    outflow = lanes.load(&patch.mask).if_negative(if is_open { outward } else { seeping }, outflow);
                }
                lanes.store(&mut outflows[at], outflow * face.metrics.load(lanes, point, D));
            }
        }
    }

    /// Writes `½ (inside + sign outside)` on all faces. On a boundary it writes the value inside, but zero for the pressure,
    /// whose `sign` is positive, on an open one.
    fn across(self, batch: &Batch, traces: TracesAround, sign: f64, common: &mut [Packet]) {
        let points = self.space.on_face();
        let sides = traces.own.chunks_exact(points).zip(common.chunks_exact_mut(points));
        with_scratch(points, |gathered| {
            for (face, (own, common)) in batch.faces.iter().zip(sides) {
                let is_boundary = matches!(face.link, Link::None);
                let other = if is_boundary { own } else { self.space.outside(&face.link, traces.all, gathered) };
                vectorise!(self.space.isa, |lanes| {
                    for (common, (own, other)) in common.iter_mut().zip(own.iter().zip(other)) {
                        lanes.store(common, lanes.load(own).mean(lanes.load(other) * sign));
                    }
                    for patch in &face.patches {
                        let is_open = self.coefficients.conditions[patch.boundary].passage == Passage::Open;
                        for (common, own) in common.iter_mut().zip(own) {
                            store_masked(
                                lanes,
                                &patch.mask,
                                common,
                                lanes.load(own) * f64::from(!is_open || sign < 0.0),
                            );
                        }
                    }
                });
            }
        });
    }

    /// Turns the gradient of the pressure in reference coordinates into `v`.
    #[inline(always)]
    fn to_velocity<S: Simd, const D: usize>(self, lanes: Lanes<S>, batch: &Batch, velocity: &mut [Packet]) {
        let nodes = batch.size.nodes;
        let metrics = &batch.metrics.at_nodes;
        for (node, mobility) in self.coefficients.at_nodes(batch, AtNodes::Mobility).iter().enumerate() {
            let reference = load_vector::<S, D>(lanes, velocity, nodes, 0, node);
            let mut gradient = metrics.vector::<S, D>(lanes, node, 0) * reference[0];
            for axis in 1..D {
                gradient = gradient.moved(metrics.vector(lanes, node, axis), reference[axis]);
            }
            let factor = -lanes.load(mobility) * metrics.load(lanes, node, D * D);
            for axis in 0..D {
                lanes.store(&mut velocity[axis * nodes + node], gradient[axis] * factor);
            }
        }
    }

    /// The second half: the divergence of a velocity whose outflows are known, plus `βP`.
    fn finish(
        self,
        outflows: &[Packet],
        buffers: &mut ExchangeBuffers,
        velocity: &[Packet],
        pressure: Option<&[Packet]>,
        product: &mut [Packet],
    ) {
        let space = self.space;
        space.for_each_batch_across(
            1,
            outflows,
            buffers,
            [(product, Layout::nodal(1))],
            |batch, outflows, [product]| {
                let nodes = batch.size.nodes;
                let metrics = &batch.metrics.at_nodes;
                let velocity = &velocity[batch.nodal(space.dimension)];
                with_scratch(velocity.len() + batch.size.face_points, |mut surface_flux| {
                    let flux = take(&mut surface_flux, velocity.len());
                    self.across(batch, outflows, -1.0, surface_flux);
                    in_dimension!(space, |lanes| for node in 0..nodes {
                        let velocity = load_vector::<_, D>(lanes, velocity, nodes, 0, node);
                        for axis in 0..D {
                            lanes
                                .store(&mut flux[axis * nodes + node], velocity.dot(metrics.vector(lanes, node, axis)));
                        }
                    });
                    space.element(batch).contractions.divergence(flux, surface_flux, product);
                });
                let compliances = self.coefficients.at_nodes(batch, AtNodes::Compliance);
                let pressure = pressure.map(|pressure| &pressure[batch.nodal(1)]);
                let determinant = space.dimension * space.dimension;
                vectorise!(space.isa, |lanes| for (node, product) in product.iter_mut().enumerate() {
                    let factor = metrics.load(lanes, node, determinant) * self.coefficients.weight;
                    let stored = match pressure {
                        Some(pressure) => lanes.load(&compliances[node]) * lanes.load(&pressure[node]),
                        None => factor.zero(),
                    };
                    lanes.store(product, lanes.load(product).mul_add(factor, stored));
                });
            },
        );
    }
}
