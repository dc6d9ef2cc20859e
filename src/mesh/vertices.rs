//! Finds the vertices of a mesh: the corners that cells share, with periodic images counted as one.

use super::sets::DisjointSets;
use super::{Across, Face, Mesh};

impl Mesh {
    /// Maps each point to the lowest of the points that are the same vertex.
    pub(super) fn vertices(&self) -> Vec<u32> {
        let mut same = DisjointSets::new(self.points.len());
        for face in self.faces() {
            let Across::Cell(other, orientation) = self.across(face) else { continue };
            for (corner, point) in self.corners(face).enumerate() {
                let image = self.corners(other).nth(orientation.point(2, corner)).unwrap_or(point);
                same.unite(point, image);
            }
        }
        same.lowest_members()
    }

    /// The global numbers of the vertices at the corners of a face.
    pub fn vertices_on(&self, face: Face) -> impl Iterator<Item = u32> {
        self.corners(face).map(|point| self.vertices[point as usize])
    }

    /// The global number of the vertex at each corner of a cell. A cell with fewer than eight corners repeats them.
    pub fn vertices_of(&self, cell: usize) -> [u32; 8] {
        let points = self.points_of(cell);
        let cell = self.cells[cell];
        let point = |corner: usize| points[cell.shape.corner_index(cell.order, corner % cell.shape.lattice_len(1))];
        std::array::from_fn(|corner| self.vertices[point(corner) as usize])
    }
}
