//! How far the contour φ = ½ reaches along each axis.

use super::selection::{Selection, group_led_by};
use super::solution::{PHI, PhiTraces, Solution};
use super::unwrapping::Unwrapping;
use crate::element::{Lattice, Point};
use crate::quantity::StoredField;
use crate::real::{Coordinates, LANES, Packet, Span};
use crate::space::{Batch, Space, place_in};

/// A polynomial that is this near to 0 or to 1 at its nodes does not reach ½ between them, nor at its cell's corners.
const PURE: f64 = 4e-3;

/// Finds the contour by linear interpolation along the edges of an even lattice in each cell.
pub struct ExtentMeter {
    /// One grid for each reference element.
    grids: Vec<SearchGrid>,
}

struct SearchGrid {
    lattice: Lattice,
    /// The pairs of neighbouring points.
    edges: Vec<[usize; 2]>,
}

fn crosses_half(a: f64, b: f64) -> bool {
    (a > 0.5) != (b > 0.5)
}

impl ExtentMeter {
    /// `order` is the number of intervals along each edge of a cell.
    pub fn new(space: &Space, order: usize) -> Self {
        let grids = space.elements.iter().map(|element| SearchGrid {
            lattice: Lattice::even(element, order),
            edges: element.shape.lattice_edges(order),
        });
        Self { grids: grids.collect() }
    }

    /// The range of each unwrapped coordinate over the contour. The ranges are empty if there is no contour.
    pub fn measure(&self, solution: &Solution, unwrapping: &Unwrapping) -> [Span; 3] {
        let traces = PhiTraces::new(solution);
        let visit = |batch: &Batch| {
            let group = &solution.space.batches[group_led_by(solution.space, batch)];
            let mixed = Selection::of(
                group,
                |batch| solution.nodal(batch, PHI),
                |min, max| max.max(-min) > PURE && (max - 1.0).max(1.0 - min) > PURE,
            );
            let within = mixed.iter().flat_map(|cells| self.within_cells(solution, cells));
            within
                .chain(on_faces(solution.space, batch, &traces))
                .map(|point| unwrapping.of_point(point))
                .fold([Span::EMPTY; 3], |extents, point| std::array::from_fn(|axis| extents[axis].with(point[axis])))
        };
        solution.space.reduce_batches(1000, visit, |a, b| std::array::from_fn(|axis| a[axis].join(b[axis])))
    }

    /// The points of the contour on the edges of the lattice, in some cells.
    fn within_cells(&self, solution: &Solution, cells: &Selection) -> Vec<Point> {
        let space = solution.space;
        let SearchGrid { lattice, edges } = &self.grids[cells.batch().kind];
        let sample = |field| lattice.sample(space.isa, &cells.gather(|batch| solution.nodal(batch, field)));
        let phi = sample(PHI);
        let is_cut = |&lane: &usize| phi.iter().any(|other| crosses_half(phi[0].0[lane], other.0[lane]));
        let cut_lanes: Vec<_> = (0..cells.filled()).filter(is_cut).collect();
        let mut points = Vec::new();
        if cut_lanes.is_empty() {
            return points;
        }
        let along = |axis| if axis < space.dimension { sample(StoredField::Coordinate(axis)) } else { Vec::new() };
        let places = std::array::from_fn(along);
        for lane in cut_lanes {
            for &[a, b] in edges.iter().filter(|&&[a, b]| crosses_half(phi[a].0[lane], phi[b].0[lane])) {
                let fraction = (0.5 - phi[a].0[lane]) / (phi[b].0[lane] - phi[a].0[lane]);
                let [from, to] = [a, b].map(|end| place_in(&places, end, lane));
                points.push(std::array::from_fn(|axis| from[axis] + fraction * (to[axis] - from[axis])));
            }
        }
        points
    }
}

/// The face points at which φ passes ½ in its jump from one cell to the next.
fn on_faces(space: &Space, batch: &Batch, traces: &PhiTraces) -> Vec<Point> {
    let inside = traces.inside(batch);
    let outside = traces.outside(batch);
    let crosses =
        |(inside, outside): (&Packet, &Packet)| (0..LANES).any(|lane| crosses_half(inside.0[lane], outside.0[lane]));
    if !inside.iter().zip(&outside).any(crosses) {
        return Vec::new();
    }
    let mut places = Coordinates::default();
    for (places, coordinates) in places.iter_mut().zip(&space.coordinates[..space.dimension]) {
        *places = Packet::zeros(inside.len());
        space.element(batch).contractions.trace(&coordinates[batch.nodal(1)], 0, places);
    }
    let points = (0..inside.len()).flat_map(|point| (0..batch.filled).map(move |lane| (point, lane)));
    points
        .filter(|&(point, lane)| crosses_half(inside[point].0[lane], outside[point].0[lane]))
        .map(|(point, lane)| place_in(&places, point, lane))
        .collect()
}
