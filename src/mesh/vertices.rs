//! Finds the vertices of a mesh: the corners that cells share, with periodic images counted as one.

use super::{Across, Mesh};

impl Mesh {
    /// Maps each point to the lowest of the points that are the same vertex, by union-find.
    pub(super) fn vertices(&self) -> Vec<u32> {
        let mut parents: Vec<_> = (0..self.points.len() as u32).collect();
        for face in self.faces() {
            let Across::Cell(other, orientation) = self.across(face) else { continue };
            for (corner, point) in self.corners(face).enumerate() {
                let image = self.corners(other).nth(orientation.point(2, corner)).unwrap_or(point);
                let [a, b] = [point, image].map(|point| root(&mut parents, point));
                parents[a.max(b) as usize] = a.min(b);
            }
        }
        (0..parents.len() as u32).map(|point| root(&mut parents, point)).collect()
    }

    /// The global number of the vertex at each corner of a cell. A cell with fewer than eight corners repeats them.
    pub fn vertices_of(&self, cell: usize) -> [u32; 8] {
        let points = self.points_of(cell);
        let cell = self.cells[cell];
        let point = |corner: usize| points[cell.shape.corner_index(cell.order, corner % cell.shape.lattice_len(1))];
        std::array::from_fn(|corner| self.vertices[point(corner) as usize])
    }
}

/// The representative of a point's set. Shortens the path to it on the way.
fn root(parents: &mut [u32], mut point: u32) -> u32 {
    while parents[point as usize] != point {
        parents[point as usize] = parents[parents[point as usize] as usize];
        point = parents[point as usize];
    }
    point
}
