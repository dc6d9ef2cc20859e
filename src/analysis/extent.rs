//! How far the contour φ = ½ reaches along each axis.

use super::solution::{PHI, PhiTraces, Solution};
use crate::element::Lattice;
use crate::real::{Packet, Span};
use crate::space::{Batch, Space};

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

    /// The range of each coordinate over the contour. The ranges are empty if there is no contour.
    pub fn measure(&self, solution: &Solution) -> [Span; 3] {
        let traces = PhiTraces::new(solution);
        let join = |a: [Span; 3], b: [Span; 3]| std::array::from_fn(|axis| a[axis].join(b[axis]));
        let visit = |batch: &Batch| join(self.within_cells(solution, batch), on_faces(solution.space, batch, &traces));
        solution.space.reduce_batches(1000, visit, join)
    }

    fn within_cells(&self, solution: &Solution, batch: &Batch) -> [Span; 3] {
        let space = solution.space;
        let SearchGrid { lattice, edges } = &self.grids[batch.kind];
        let phi = lattice.sample(space.isa, solution.nodal(batch, PHI));
        let is_cut = |&lane: &usize| phi.iter().any(|other| crosses_half(phi[0].0[lane], other.0[lane]));
        let cut_lanes: Vec<_> = (0..batch.filled).filter(is_cut).collect();
        let mut extents = [Span::EMPTY; 3];
        if cut_lanes.is_empty() {
            return extents;
        }
        let places = space.places_on(batch, lattice);
        for lane in cut_lanes {
            for &[a, b] in edges.iter().filter(|&&[a, b]| crosses_half(phi[a].0[lane], phi[b].0[lane])) {
                let fraction = (0.5 - phi[a].0[lane]) / (phi[b].0[lane] - phi[a].0[lane]);
                for (extent, x) in extents.iter_mut().zip(&places[..space.dimension]) {
                    *extent = extent.with(x[a].0[lane] + fraction * (x[b].0[lane] - x[a].0[lane]));
                }
            }
        }
        extents
    }
}

/// The extent of the face points at which φ passes ½ in its jump from one cell to the next.
fn on_faces(space: &Space, batch: &Batch, traces: &PhiTraces) -> [Span; 3] {
    let inside = traces.inside(batch);
    let outside = traces.outside(batch);
    let mut extents = [Span::EMPTY; 3];
    let mut places = Packet::zeros(inside.len());
    for (extent, coordinates) in extents.iter_mut().zip(&space.coordinates[..space.dimension]) {
        space.element(batch).contractions.trace(&coordinates[batch.nodal(1)], 0, &mut places);
        for ((inside, outside), place) in inside.iter().zip(&outside).zip(&places) {
            *extent = (0..batch.filled)
                .filter(|&lane| crosses_half(inside.0[lane], outside.0[lane]))
                .fold(*extent, |span, lane| span.with(place.0[lane]));
        }
    }
    extents
}
