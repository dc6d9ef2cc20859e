//! The diagonal of a diffusion operator, for the smoother of a [cycle](super::cycle).
//!
//! With the basis polynomial `l` of a node, its lifted gradient `G`, and the node's weight `w`, the diagonal is
//! `m + (∫ c |G|² + ∮ s l²)/w`. The metric terms are taken at the node itself, and a boundary is taken like any face.
//! That only changes the bound on the smoothed operator, which is measured.

use super::coefficients::{AtNodes, Coefficients, OnFaces};
use crate::element::Element;
use crate::real::{Packet, Real, vectorise, with_scratch};
use crate::space::{Batch, Layout, Space};

/// Factors below this, relative to a node's own weight, are round-off.
const NEGLIGIBLE: f64 = 1e-10;

/// One of the two problems that a cycle solves.
#[derive(Clone, Copy, PartialEq)]
pub enum Unknown {
    Velocity,
    Pressure,
}

impl Unknown {
    pub fn fields(self, space: &Space) -> usize {
        if self == Self::Velocity { space.dimension } else { 1 }
    }

    /// `m` and `c` of its operator `m x - ∇·(c ∇x)`, and a factor of `c`.
    pub fn coefficients<'a>(self, all: &'a Coefficients, batch: &Batch) -> ([&'a [Packet]; 2], f64) {
        let (names, factor) = match self {
            Self::Velocity => ([AtNodes::Density, AtNodes::Viscosity], 1.0),
            Self::Pressure => ([AtNodes::Compliance, AtNodes::Mobility], all.weight),
        };
        (names.map(|name| all.at_nodes(batch, name)), factor)
    }
}

/// The part that a point has in the diagonal of a node.
struct Share {
    point: usize,
    factor: f64,
}

/// The shares in the diagonals of one reference element.
pub struct DiagonalTable {
    /// For each node and each pair of reference axes, the shares of the nodes.
    volume: Vec<Vec<Share>>,
    /// For each node, the shares of the face points.
    surface: Vec<Vec<Share>>,
}

/// The pairs of reference axes, each once.
fn pairs(dimension: usize) -> &'static [[usize; 2]] {
    &[[0, 0], [0, 1], [1, 1], [0, 2], [1, 2], [2, 2]][..dimension * (dimension + 1) / 2]
}

impl DiagonalTable {
    pub fn new(element: &Element) -> Self {
        let Layout { nodes, face_points, .. } = Layout::of(element, 1);
        let dimension = element.shape.dimension();
        let weights = &element.nodes.weights;
        let shares = |factors: &mut dyn Iterator<Item = f64>| {
            let all = factors.enumerate().map(|(point, factor)| Share { point, factor });
            Vec::from_iter(all.filter(|share| share.factor.abs() > NEGLIGIBLE))
        };
        let mut table = Self { volume: Vec::new(), surface: Vec::new() };
        for node in 0..nodes {
            let unit = Packet::tabulate(nodes, |at| f64::from(at.index == node));
            let mut traces = Packet::zeros(face_points);
            element.contractions.trace(&unit, 0, &mut traces);
            let means = Packet::tabulate(face_points, |at| 0.5 * at.of(&traces));
            let mut gradient = Packet::zeros(dimension * nodes);
            element.contractions.lifted_gradient(&unit, &means, &mut gradient);
            for &[first, second] in pairs(dimension) {
                let count = if first == second { 1.0 } else { 2.0 };
                let product = |at: usize| gradient[first * nodes + at].0[0] * gradient[second * nodes + at].0[0];
                table.volume.push(shares(&mut (0..nodes).map(|at| count * product(at) * weights[at] / weights[node])));
            }
            let on_faces = traces.iter().zip(element.face_rule.weights.iter().cycle());
            table
                .surface
                .push(shares(&mut on_faces.map(|(trace, weight)| trace.0[0].powi(2) * weight / weights[node])));
        }
        table
    }

    /// Writes the inverse of the diagonal, for one batch.
    pub fn invert(&self, space: &Space, all: &Coefficients, unknown: Unknown, batch: &Batch, inverse: &mut [Packet]) {
        let ([capacities, diffusivities], factor) = unknown.coefficients(all, batch);
        let metrics = &batch.metrics.at_nodes;
        with_scratch(batch.size.face_points, |on_faces| {
            face_coefficients(space, all, unknown, batch, on_faces);
            in_dimension!(space, |lanes| for (node, inverse) in inverse.iter_mut().enumerate() {
                let inverse_determinant = metrics.load(lanes, node, D * D);
                let mut volume = lanes.splat(0.0);
                for (&[first, second], shares) in pairs(D).iter().zip(&self.volume[node * pairs(D).len()..]) {
                    let mut sum = lanes.splat(0.0);
                    for share in shares {
                        sum = lanes.load(&diffusivities[share.point]).mul_add(lanes.splat(share.factor), sum);
                    }
                    let metric = metrics.vector::<_, D>(lanes, node, first).dot(metrics.vector(lanes, node, second));
                    volume = metric.mul_add(sum, volume);
                }
                let mut sum = volume * inverse_determinant * factor;
                for share in &self.surface[node] {
                    sum = lanes.load(&on_faces[share.point]).mul_add(lanes.splat(share.factor), sum);
                }
                lanes.store(inverse, sum.mul_add(inverse_determinant, lanes.load(&capacities[node])).recip());
            });
        });
    }
}

/// Writes `s` times the area element. Half of a jump is lifted into each element, which is worth a quarter of the penalty.
/// The viscous penalty has that much less, and the pressure gets that much more from the neighbour.
fn face_coefficients(space: &Space, all: &Coefficients, unknown: Unknown, batch: &Batch, output: &mut [Packet]) {
    let points = space.on_face();
    for (side, (face, output)) in batch.faces.iter().zip(output.chunks_exact_mut(points)).enumerate() {
        let [permeances, viscosities, mobilities] = [OnFaces::Permeance, OnFaces::Viscosity, OnFaces::Mobility]
            .map(|name| all.on_face(batch, side, points, name));
        vectorise!(space.isa, |lanes| for (point, output) in output.iter_mut().enumerate() {
            let penalty = lanes.load(&face.penalty);
            let coefficient = match unknown {
                Unknown::Velocity => lanes.load(&viscosities[point]) * penalty * 0.75,
                Unknown::Pressure => {
                    lanes.load(&mobilities[point]).mul_add(penalty * 0.25, lanes.load(&permeances[point])) * all.weight
                }
            };
            lanes.store(output, coefficient * face.metrics.load(lanes, point, space.dimension));
        });
    }
}
