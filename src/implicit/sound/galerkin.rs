//! Each element's part of the matrix of the [coarse level](crate::implicit::preconditioner::CoarseLevel).
//!
//! The coarse functions are continuous, so faces add nothing but on boundaries, of whose terms only the penalty is kept.

use super::coefficients::{Coefficients, OnFaces};
use super::diagonal::Unknown;
use super::operator::load_vector;
use crate::physics::Traction;
use crate::physics::sound::Passage;
use crate::real::{Lanes, Packet, Real, Simd, Vector, with_scratch};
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
                // The terms of the hoop rates h/r: their product, and each with the other function's gradient.
                let mut hoops = zero;
                let [mut row_hoop, mut column_hoop] = [Vector([zero; D]); 2];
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
                    if let Some(inverse_radius) = self.batch.metrics.at_nodes.load_inverse_radius::<S, D>(lanes, node) {
                        let stiffness = lanes.load(&diffusivities[node]) * weight * inverse_radius;
                        hoops = (hats * inverse_radius).mul_add(stiffness, hoops);
                        row_hoop = row_hoop.moved(of_column, lanes.load(&self.hats[row * nodes + node]) * stiffness);
                        column_hoop =
                            column_hoop.moved(of_row, lanes.load(&self.hats[column * nodes + node]) * inverse_radius);
                    }
                }
                for axis in 0..D {
                    common = common + products[axis][axis];
                }
                common = common * if row == column { 1.0 + SHIFT } else { 1.0 };
                for i in 0..fields {
                    for j in 0..fields {
                        let [radial_i, radial_j] = [f64::from(i == 0), f64::from(j == 0)];
                        let dilatation = products[i][j] + row_hoop[j] * radial_i + column_hoop[i] * radial_j
                            - hoops * (2.0 * radial_i * radial_j);
                        let strain = if fields > 1 { products[j][i] - dilatation * (2.0 / 3.0) } else { zero };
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
            // The part of the penalty that acts along the boundary too.
            let grip = match (unknown, condition.traction) {
                (Unknown::Velocity, Traction::Normal) => 0.0,
                (Unknown::Velocity, Traction::Navier) => {
                    (1.0 + 2.0 * penalty * place.on_boundary.of(&coefficients.slip_lengths[place.boundary])).recip()
                }
                _ => 1.0,
            };
            for row in (0..size).filter(|row| hat(row / fields).abs() > SHIFT) {
                for column in 0..size {
                    let [i, j] = [row % fields, column % fields];
                    let held = grip * f64::from(i == j) + (1.0 - grip) * metric(i) * metric(j);
                    matrix[row * size + column].0[lane] += weight * held * hat(row / fields) * hat(column / fields);
                }
            }
        }
    }
}
