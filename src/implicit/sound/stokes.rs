//! The operator of the velocity and the pressure together, whose equations are in [`coefficients`](super::coefficients).
//! Without the pressure it is the operator of the velocity alone, `ρu - a ∇·τ(u)`.

use super::coefficients::{AtNodes, Coefficients, OnFaces};
use super::operator::{FaceArrays, LinearFlux, load_vector, store_masked};
use crate::physics::sound::Passage;
use crate::physics::viscosity::{hoop_rate, slip_velocity};
use crate::physics::{FacePoint, Stress, Traction};
use crate::real::{Lanes, Packet, Real, Register, Simd, Vector, vectorise};
use crate::space::{Batch, Space};

/// With the pressure, its fields are `(u, P)`, and its equations are scaled.
pub struct Stokes<'a> {
    pub space: &'a Space,
    pub coefficients: &'a Coefficients,
    pub has_pressure: bool,
}

type Tensor<S, const D: usize> = Vector<Vector<Register<S>, D>, D>;

/// Loads the gradient of each component of the velocity, from the rows of an array that start at `first`.
#[inline(always)]
fn load_gradient<S: Simd, const D: usize>(
    lanes: Lanes<S>,
    array: &[Packet],
    points: usize,
    first: usize,
    point: usize,
) -> Tensor<S, D> {
    Vector::from_fn(
        #[inline(always)]
        |axis| load_vector(lanes, array, points, first + axis * D, point),
    )
}

impl Stokes<'_> {
    /// Writes `w*` and the viscous flux on a face.
    #[inline(always)]
    fn viscous_face<S: Simd, const D: usize>(&self, lanes: Lanes<S>, batch: &Batch, side: usize, at: &mut FaceArrays) {
        let face = &batch.faces[side];
        let FaceArrays { points, inside, outside, .. } = *at;
        let first = D + usize::from(self.has_pressure);
        let viscosities = self.coefficients.on_face(batch, side, points, OnFaces::Viscosity);
        let drags = self.coefficients.on_face(batch, side, points, OnFaces::Drag);
        let penalty = lanes.load(&face.penalty);
        for point in 0..points {
            let normal = face.metrics.vector::<S, D>(lanes, point, 0);
            let factor = -lanes.load(&viscosities[point]) * face.metrics.load(lanes, point, D);
            let own = load_vector::<S, D>(lanes, inside, points, 0, point);
            let other = load_vector::<S, D>(lanes, outside, points, 0, point);
            let own_gradient = load_gradient::<S, D>(lanes, inside, points, first, point);
            let mut gradient = load_gradient(lanes, outside, points, first, point);
            for axis in 0..D {
                gradient.0[axis] =
                    gradient[axis].mean(own_gradient[axis]).moved(normal, penalty * (other[axis] - own[axis]));
            }
            let drag = lanes.load(&drags[point]) * face.metrics.load(lanes, point, D);
            let inverse_radius = face.metrics.load_inverse_radius::<S, D>(lanes, point);
            let hoop = hoop_rate(own.mean(other), inverse_radius);
            let traction = Stress::of(factor, gradient, hoop).traction(normal).moved(own - other, drag);
            for axis in 0..D {
                lanes.store(&mut at.values[axis * points + point], own[axis].mean(other[axis]));
                lanes.store(&mut at.flux[axis * points + point], traction[axis]);
            }
            for patch in &face.patches {
                let kind = self.coefficients.conditions[patch.boundary].traction;
                let value = match kind {
                    Traction::Full => Vector([penalty.zero(); D]),
                    Traction::Navier => {
                        let length =
                            lanes.load(&self.coefficients.slip_lengths[patch.boundary][patch.first_point + point]);
                        slip_velocity(FacePoint { normal, penalty }, own, own_gradient, length)
                    }
                    Traction::Normal => own.tangential(normal),
                    Traction::Developed => own,
                };
                for axis in 0..D {
                    gradient.0[axis] = match kind {
                        Traction::Developed => own_gradient[axis].tangential(normal),
                        _ => own_gradient[axis].moved(normal, penalty * (value[axis] - own[axis]) * 2.0),
                    };
                }
                let mut traction = Stress::of(factor, gradient, hoop_rate(value, inverse_radius)).traction(normal);
                if kind == Traction::Normal {
                    traction = normal * traction.dot(normal);
                }
                for axis in 0..D {
                    store_masked(lanes, &patch.mask, &mut at.values[axis * points + point], value[axis]);
                    store_masked(lanes, &patch.mask, &mut at.flux[axis * points + point], traction[axis]);
                }
            }
        }
    }

    /// Adds the push of the pressure on a face, and writes `a u*`.
    #[inline(always)]
    fn sound_face<S: Simd, const D: usize>(&self, lanes: Lanes<S>, batch: &Batch, side: usize, at: &mut FaceArrays) {
        let face = &batch.faces[side];
        let FaceArrays { points, inside, outside, .. } = *at;
        let permeances = self.coefficients.on_face(batch, side, points, OnFaces::Permeance);
        for point in 0..points {
            let normal = face.metrics.vector::<S, D>(lanes, point, 0);
            let factor = face.metrics.load(lanes, point, D) * self.coefficients.weight;
            let permeance = lanes.load(&permeances[point]);
            let [own, other] = [lanes.load(&inside[D * points + point]), lanes.load(&outside[D * points + point])];
            let outward = load_vector(lanes, inside, points, 0, point).dot(normal);
            let mean = outward.mean(load_vector(lanes, outside, points, 0, point).dot(normal));
            let [mut speed, mut pressure] = [permeance.mul_add(own - other, mean), own.mean(other)];
            for patch in &face.patches {
                let [passing, held] = match self.coefficients.conditions[patch.boundary].passage {
                    Passage::Open => [outward, own.zero()],
                    Passage::Closed | Passage::Radiating => [permeance * own, own],
                };
                let mask = lanes.load(&patch.mask);
                [speed, pressure] = [mask.if_negative(passing, speed), mask.if_negative(held, pressure)];
            }
            lanes.store(&mut at.flux[D * points + point], speed * factor);
            for axis in 0..D {
                let entry = &mut at.flux[axis * points + point];
                let viscous = if self.coefficients.is_viscous { lanes.load(entry) } else { own.zero() };
                lanes.store(entry, normal[axis].mul_add(pressure * factor, viscous));
            }
        }
    }

    /// `-aτ` at a node.
    #[inline(always)]
    fn minus_stress<S: Simd, const D: usize>(
        &self,
        lanes: Lanes<S>,
        batch: &Batch,
        [viscosities, fields, gradients]: [&[Packet]; 3],
        node: usize,
    ) -> Stress<Register<S>, D> {
        let nodes = batch.size.nodes;
        let gradient = match self.coefficients.is_viscous {
            true => load_gradient::<S, D>(lanes, gradients, nodes, 0, node),
            false => Vector([Vector([lanes.splat(0.0); D]); D]),
        };
        let inverse_radius = batch.metrics.at_nodes.load_inverse_radius::<S, D>(lanes, node);
        let hoop = hoop_rate(load_vector::<S, D>(lanes, fields, nodes, 0, node), inverse_radius);
        Stress::of(-lanes.load(&viscosities[node]), gradient, hoop)
    }

    /// Subtracts `a (P - τ_θθ)/r`, times J, from the radial momentum's divergence in an axisymmetric case.
    #[inline(always)]
    fn hoop_kernel<S: Simd>(
        &self,
        lanes: Lanes<S>,
        batch: &Batch,
        [fields, gradients]: [&[Packet]; 2],
        product: &mut [Packet],
    ) {
        let nodes = batch.size.nodes;
        let metrics = &batch.metrics.at_nodes;
        let viscosities = self.coefficients.at_nodes(batch, AtNodes::Viscosity);
        for (node, product) in product[..nodes].iter_mut().enumerate() {
            let Some(inverse_radius) = metrics.load_inverse_radius::<S, 2>(lanes, node) else { return };
            let mut push = self.minus_stress::<S, 2>(lanes, batch, [viscosities, fields, gradients], node).hoop;
            if self.has_pressure {
                push = push + lanes.load(&fields[2 * nodes + node]) * self.coefficients.weight;
            }
            lanes.store(product, lanes.load(product) - push * inverse_radius / metrics.load(lanes, node, 4));
        }
    }

    #[inline(always)]
    fn volume_kernel<S: Simd, const D: usize>(
        &self,
        lanes: Lanes<S>,
        batch: &Batch,
        [fields, gradients]: [&[Packet]; 2],
        flux: &mut [Packet],
    ) {
        let nodes = batch.size.nodes;
        let viscosities = self.coefficients.at_nodes(batch, AtNodes::Viscosity);
        for node in 0..nodes {
            let stress = self.minus_stress::<S, D>(lanes, batch, [viscosities, fields, gradients], node);
            for axis in 0..D {
                let direction = batch.metrics.at_nodes.vector(lanes, node, axis);
                let mut force = stress.traction(direction);
                if self.has_pressure {
                    force = force.moved(direction, lanes.load(&fields[D * nodes + node]) * self.coefficients.weight);
                    let volume = load_vector(lanes, fields, nodes, 0, node).dot(direction) * self.coefficients.weight;
                    lanes.store(&mut flux[(D * D + axis) * nodes + node], volume);
                }
                for component in 0..D {
                    lanes.store(&mut flux[(component * D + axis) * nodes + node], force[component]);
                }
            }
        }
    }

    #[inline(always)]
    fn finish_kernel<S: Simd, const D: usize>(
        &self,
        lanes: Lanes<S>,
        batch: &Batch,
        fields: &[Packet],
        product: &mut [Packet],
    ) {
        let nodes = batch.size.nodes;
        for (field, (fields, product)) in fields.chunks_exact(nodes).zip(product.chunks_exact_mut(nodes)).enumerate() {
            let [capacity, scale] = match field < D {
                true => [AtNodes::Density, AtNodes::MomentumScale],
                false => [AtNodes::Compliance, AtNodes::PressureScale],
            };
            let capacities = self.coefficients.at_nodes(batch, capacity);
            let scales = self.coefficients.at_nodes(batch, scale);
            for node in 0..nodes {
                let divergence = lanes.load(&product[node]) * batch.metrics.at_nodes.load(lanes, node, D * D);
                let sum = lanes.load(&capacities[node]).mul_add(lanes.load(&fields[node]), divergence);
                lanes.store(&mut product[node], if self.has_pressure { sum * lanes.load(&scales[node]) } else { sum });
            }
        }
    }
}

impl LinearFlux for Stokes<'_> {
    fn counts(&self) -> [usize; 2] {
        let dimension = self.space.dimension;
        [dimension + usize::from(self.has_pressure), dimension * usize::from(self.coefficients.is_viscous)]
    }

    fn face(&self, batch: &Batch, side: usize, mut face: FaceArrays) {
        if self.coefficients.is_viscous {
            in_dimension!(self.space, |lanes| self.viscous_face::<_, D>(lanes, batch, side, &mut face));
        }
        if self.has_pressure {
            in_dimension!(self.space, |lanes| self.sound_face::<_, D>(lanes, batch, side, &mut face));
        }
    }

    fn volume(&self, batch: &Batch, fields: &[Packet], gradients: &[Packet], flux: &mut [Packet]) {
        in_dimension!(self.space, |lanes| self.volume_kernel::<_, D>(lanes, batch, [fields, gradients], flux));
    }

    fn finish(&self, batch: &Batch, fields: &[Packet], gradients: &[Packet], product: &mut [Packet]) {
        if self.space.is_axisymmetric() {
            vectorise!(self.space.isa, |lanes| self.hoop_kernel(lanes, batch, [fields, gradients], product));
        }
        in_dimension!(self.space, |lanes| self.finish_kernel::<_, D>(lanes, batch, fields, product));
    }
}
