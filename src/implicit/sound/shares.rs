//! What the coefficient at each point of a reference element adds to the [diagonal](super::diagonal) of a diffusion operator.

use crate::element::Element;
use crate::real::{Packet, Real, vectorise};
use crate::space::{Layout, Space};

/// Factors below this are round-off.
const NEGLIGIBLE: f64 = 1e-10;

/// The part that a point has in the diagonal of a node.
pub struct Share {
    pub point: usize,
    pub factor: f64,
}

/// The shares in the diagonals of one reference element.
pub struct DiagonalTable {
    /// For each node and each pair of reference axes, the shares of the nodes.
    pub volume: Vec<Vec<Share>>,
    /// For each node, the shares of the face points.
    pub surface: Vec<Vec<Share>>,
    /// For each face point, the shares of the nodes. They add up to one.
    near: Vec<Vec<Share>>,
}

/// The pairs of reference axes, each once.
pub fn pairs(dimension: usize) -> &'static [[usize; 2]] {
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
        let mut table = Self { volume: Vec::new(), surface: Vec::new(), near: Vec::new() };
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
        for point in 0..face_points {
            let of = |shares: &Vec<Share>| {
                shares.iter().find(|share| share.point == point).map_or(0.0, |share| share.factor)
            };
            let sum: f64 = table.surface.iter().map(of).sum();
            table.near.push(shares(&mut table.surface.iter().map(|shares| of(shares) / sum)));
        }
        table
    }

    /// Writes the mean of a field near each face point, as the second of the two fields of `traces`. Unlike a trace, it is
    /// positive if the field is.
    pub fn average_on_faces(&self, space: &Space, field: &[Packet], traces: &mut [Packet]) {
        let points = space.on_face();
        vectorise!(space.isa, |lanes| for (near, traces) in
            self.near.chunks_exact(points).zip(traces.chunks_exact_mut(2 * points))
        {
            for (shares, mean) in near.iter().zip(&mut traces[points..]) {
                let mut sum = lanes.splat(0.0);
                for share in shares {
                    sum = lanes.load(&field[share.point]).mul_add(lanes.splat(share.factor), sum);
                }
                lanes.store(mean, sum);
            }
        });
    }
}
