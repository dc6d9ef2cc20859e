//! Each element's part of the matrix of the [coarse level](crate::implicit::preconditioner::CoarseLevel).
//!
//! The coarse functions are continuous, so faces add nothing but on boundaries, of whose terms only the penalty is kept.

use pulp::Simd;

use super::coefficients::{Coefficients, OnFaces};
use super::diagonal::Unknown;
use super::operator::load_vector;
use crate::physics::Traction;
use crate::physics::sound::Passage;
use crate::real::{Lanes, Packet, Real, Vector, with_scratch};
use crate::space::{Batch, Space};

/// The share by which the diagonal is raised. In a closed box of incompressible fluids, the matrix would be singular.
const SHIFT: f64 = 1e-11;

/// The integrals of one batch. Their rows and columns go by corner, and within that by field.
pub struct Galerkin<'a> {
    pub space: &'a Space,
    pub coefficients: &'a Coefficients,
    pub unknown: Unknown,
    pub batch: &'a Batch,
    /// The coarse function of each corner, at the nodes.
    pub hats: &'a [Packet],
}

impl Galerkin<'_> {
    pub fn integrate(&self, matrix: &mut [Packet]) {
        let Self { space, batch, hats, .. } = *self;
        with_scratch(space.dimension * hats.len(), |gradients| {
            space.gradient(batch, hats, gradients);
            in_dimension!(space, |lanes| self.volume::<_, D>(lanes, gradients, matrix));
        });
        if batch.faces.iter().any(|face| !face.patches.is_empty()) {
            with_scratch(self.corners() * batch.size.face_points, |traces| {
                space.element(batch).contractions.trace(hats, 0, traces);
                self.add_boundaries(traces, matrix);
            });
        }
    }

    fn corners(&self) -> usize {
        self.hats.len() / self.batch.size.nodes
    }

    /// Writes `∫ m h h' + c ∇h·∇h'` for the pressure, and the like with the viscous stress for the velocity.
    #[inline(always)]
    fn volume<S: Simd, const D: usize>(&self, lanes: Lanes<S>, gradients: &[Packet], matrix: &mut [Packet]) {
        let nodes = self.batch.size.nodes;
        let weights = &self.space.weights[self.batch.nodal(1)];
        let ([capacities, diffusivities], factor) = self.unknown.coefficients(self.coefficients, self.batch);
        let fields = self.unknown.fields(self.space);
        let size = self.corners() * fields;
        let zero = lanes.splat(0.0);
        for row in 0..self.corners() {
            for column in 0..=row {
                let mut common = zero;
                let mut products = Vector([Vector([zero; D]); D]);
                for node in 0..nodes {
                    let weight = lanes.load(&weights[node]);
                    let hats =
                        lanes.load(&self.hats[row * nodes + node]) * lanes.load(&self.hats[column * nodes + node]);
                    common = hats.mul_add(lanes.load(&capacities[node]) * weight, common);
                    let of_row = load_vector::<S, D>(lanes, gradients, nodes, row * D, node)
                        * (lanes.load(&diffusivities[node]) * weight * factor);
                    let of_column = load_vector(lanes, gradients, nodes, column * D, node);
                    for axis in 0..D {
                        products.0[axis] = products[axis].moved(of_column, of_row[axis]);
                    }
                }
                for axis in 0..D {
                    common = common + products[axis][axis];
                }
                common = common * if row == column { 1.0 + SHIFT } else { 1.0 };
                for i in 0..fields {
                    for j in 0..fields {
                        let strain = if fields > 1 { products[j][i] - products[i][j] * (2.0 / 3.0) } else { zero };
                        let entry = if i == j { common + strain } else { strain };
                        let [i, j] = [row * fields + i, column * fields + j];
                        lanes.store(&mut matrix[i * size + j], entry);
                        lanes.store(&mut matrix[j * size + i], entry);
                    }
                }
            }
        }
    }

    /// Adds the penalties of the boundaries that hold the unknown.
    fn add_boundaries(&self, traces: &[Packet], matrix: &mut [Packet]) {
        let Self { space, batch, coefficients, unknown, .. } = *self;
        let points = space.on_face();
        let fields = unknown.fields(space);
        let size = self.corners() * fields;
        for place in space.points_on_boundaries(batch) {
            let lane = place.on_faces.lane;
            let (side, point) = (place.on_faces.index / points, place.on_faces.index % points);
            let face = &batch.faces[side];
            let of = |name| coefficients.on_face(batch, side, points, name)[point].0[lane];
            let condition = coefficients.conditions[place.boundary];
            let penalty = face.penalty.0[lane];
            let strength = match unknown {
                Unknown::Velocity if condition.traction == Traction::Developed => continue,
                Unknown::Velocity => 2.0 * penalty * of(OnFaces::Viscosity),
                Unknown::Pressure => match condition.passage {
                    Passage::Closed => continue,
                    Passage::Open => coefficients.weight * penalty * of(OnFaces::Mobility),
                    Passage::Radiating => coefficients.weight * of(OnFaces::Permeance),
                },
            };
            let metric = |entry: usize| face.metrics.get(point, entry).0[lane];
            let weight = strength * space.element(batch).face_rule.weights[point] * metric(space.dimension);
            let hat = |corner: usize| traces[(side * self.corners() + corner) * points + point].0[0];
            let slips = unknown == Unknown::Velocity && condition.traction == Traction::Normal;
            for row in (0..size).filter(|row| hat(row / fields).abs() > SHIFT) {
                for column in 0..size {
                    let [i, j] = [row % fields, column % fields];
                    let held = if slips { metric(i) * metric(j) } else { f64::from(i == j) };
                    matrix[row * size + column].0[lane] += weight * held * hat(row / fields) * hat(column / fields);
                }
            }
        }
    }
}
