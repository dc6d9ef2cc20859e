//! The edges of the elements, as the report's viewer draws them.

use super::raster::View;
use crate::comm::{gather, sum};
use crate::element::Point;
use crate::mesh::Mesh;

/// The ends of lines are whole multiples of the view's width and height over this number.
pub const UNITS: f64 = 8000.0;

/// More elements than this in the view would only be a grey haze.
const MAX_CELLS: usize = 16_000;

/// The straight pieces of the edges in the view, each as x and y of one end and then of the other, from the top left
/// corner. In 3D they are where the plane cuts the faces. All ranks must call it, and the first gets the result.
pub fn mesh_lines(mesh: &Mesh, view: &View) -> Vec<[u16; 4]> {
    let cells: Vec<_> = (0..mesh.cells.len()).filter(|&cell| view.shows(mesh, cell)).collect();
    if sum(cells.len()) > MAX_CELLS {
        return Vec::new();
    }
    let mut lines = Vec::new();
    for face in cells.into_iter().flat_map(|cell| mesh.faces_of(cell)) {
        let edges = mesh.edges_of(face);
        let points = match view.depth {
            None => edges.concat(),
            Some(depth) => {
                let pieces = edges.iter().flat_map(|edge| edge.array_windows());
                pieces.filter_map(|&ends| crossing(ends, view.axes[2], depth)).collect()
            }
        };
        for side in if mesh.is_axisymmetric { &[1.0, -1.0][..] } else { &[1.0] } {
            for ends in points.array_windows::<2>() {
                let mut ends =
                    ends.map(|[x, y, z]| view.shares([side * x, y, z]).map(|share| (share * UNITS).round() as u16));
                // Sorting makes the lines of two neighbours equal.
                ends.sort_unstable();
                lines.push([ends[0][0], ends[0][1], ends[1][0], ends[1][1]]);
            }
        }
    }
    let mut lines = gather(lines);
    lines.sort_unstable();
    lines.dedup();
    lines
}

/// Where a segment crosses the plane at `depth` along an axis, if it does.
fn crossing([from, to]: [Point; 2], axis: usize, depth: f64) -> Option<Point> {
    let fraction = (depth - from[axis]) / (to[axis] - from[axis]);
    ((from[axis] < depth) != (to[axis] < depth)).then(|| [0, 1, 2].map(|k| from[k] + fraction * (to[k] - from[k])))
}
