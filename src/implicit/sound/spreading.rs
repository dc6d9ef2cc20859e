//! The spreading of φ in a stage: `φ - a ∇·(Γε ∇φ) = known`.
//!
//! The sharpening limits the step to about ε/Γ, so this problem is never very stiff, and needs no preconditioner.

use super::operator::{FaceArrays, LinearFlux, TraceMemory, apply, load_vector, store_masked};
use crate::dg::Semidiscretisation;
use crate::physics::{LinearCondition, boundary_field, regularisation};
use crate::real::{Lanes, Packet, Real, Simd};
use crate::solve::LinearOperator;
use crate::space::Batch;

/// The operator `φ ↦ kept φ - a ∇·(Γε ∇φ)`.
#[derive(Clone, Copy)]
pub struct Spreading<'a> {
    semi: &'a Semidiscretisation,
    conditions: &'a [LinearCondition],
    /// `a Γε`.
    reach: f64,
    /// Whether it acts on φ itself, with the φ that boundaries give, and without the term in `kept`. Otherwise it acts on a
    /// change of φ, and keeps all of it.
    is_of_state: bool,
}

impl<'a> Spreading<'a> {
    pub fn new(semi: &'a Semidiscretisation, conditions: &'a [LinearCondition]) -> Self {
        let reach = semi.parameters.stage_weight * regularisation::diffusivity(&semi.parameters);
        Self { semi, conditions, reach, is_of_state: false }
    }

    /// Writes `a ∇·(Γε ∇φ)`.
    pub fn change(self, memory: &mut TraceMemory, phi: &[Packet], change: &mut [Packet]) {
        apply(&self.semi.space, memory, &Self { reach: -self.reach, is_of_state: true, ..self }, phi, change);
    }

    #[inline(always)]
    fn face_kernel<S: Simd, const D: usize>(&self, lanes: Lanes<S>, batch: &Batch, side: usize, at: &mut FaceArrays) {
        let face = &batch.faces[side];
        let FaceArrays { points, inside, outside, .. } = *at;
        let penalty = lanes.load(&face.penalty);
        for point in 0..points {
            let normal = face.metrics.vector::<S, D>(lanes, point, 0);
            let factor = face.metrics.load(lanes, point, D) * -self.reach;
            let [own, other] = [lanes.load(&inside[point]), lanes.load(&outside[point])];
            let slope = load_vector(lanes, inside, points, 1, point).dot(normal);
            let mean = slope.mean(load_vector(lanes, outside, points, 1, point).dot(normal));
            lanes.store(&mut at.values[point], own.mean(other));
            lanes.store(&mut at.flux[point], penalty.mul_add(other - own, mean) * factor);
            for patch in &face.patches {
                let [mut value, mut flux] = [own, own.zero()];
                if self.conditions[patch.boundary].passes_regularisation {
                    let given = &self.semi.boundaries[patch.boundary].fields[boundary_field::PHI];
                    value = lanes.load(&given[patch.first_point + point]) * f64::from(self.is_of_state);
                    flux = penalty.mul_add((value - own) * 2.0, slope) * factor;
                }
                store_masked(lanes, &patch.mask, &mut at.values[point], value);
                store_masked(lanes, &patch.mask, &mut at.flux[point], flux);
            }
        }
    }
}

impl LinearFlux for Spreading<'_> {
    fn counts(&self) -> [usize; 2] {
        [1, 1]
    }

    fn face(&self, batch: &Batch, side: usize, mut face: FaceArrays) {
        in_dimension!(self.semi.space, |lanes| self.face_kernel::<_, D>(lanes, batch, side, &mut face));
    }

    fn volume(&self, batch: &Batch, _: &[Packet], gradients: &[Packet], flux: &mut [Packet]) {
        let nodes = batch.size.nodes;
        in_dimension!(self.semi.space, |lanes| for node in 0..nodes {
            let gradient = load_vector::<_, D>(lanes, gradients, nodes, 0, node) * lanes.splat(-self.reach);
            for axis in 0..D {
                let direction = batch.metrics.at_nodes.vector(lanes, node, axis);
                lanes.store(&mut flux[axis * nodes + node], gradient.dot(direction));
            }
        });
    }

    fn finish(&self, batch: &Batch, fields: &[Packet], _: &[Packet], product: &mut [Packet]) {
        let kept = f64::from(!self.is_of_state);
        in_dimension!(
            self.semi.space,
            |lanes| for (node, (product, phi)) in product.iter_mut().zip(fields).enumerate() {
                let inverse_determinant = batch.metrics.at_nodes.load(lanes, node, D * D);
                lanes.store(product, lanes.load(product).mul_add(inverse_determinant, lanes.load(phi) * kept));
            }
        );
    }
}

/// The problem of a change of φ, for GMRES.
pub struct SpreadingProblem<'a> {
    pub operator: Spreading<'a>,
    pub memory: &'a mut TraceMemory,
}

impl LinearOperator for SpreadingProblem<'_> {
    fn apply(&mut self, vector: &[Packet], product: &mut [Packet]) {
        apply(&self.operator.semi.space, self.memory, &self.operator, vector, product);
    }

    fn precondition(&mut self, vector: &[Packet], result: &mut [Packet]) {
        result.copy_from_slice(vector);
    }
}
