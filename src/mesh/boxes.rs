//! Meshes of a rectangle or a box.

use super::{Across, Mesh};
use crate::element::{Point, Shape};

/// The names of the lower and the upper side along each axis.
const SIDES: [[&str; 2]; 3] = [["left", "right"], ["bottom", "top"], ["back", "front"]];

#[derive(Clone, Debug)]
pub struct BoxMesh {
    pub shape: Shape,
    pub min: Point,
    pub max: Point,
    /// Squares or cubes along each axis; one along an axis that is not there.
    pub counts: [usize; 3],
    /// The length of the last element along each axis, over that of the first.
    pub grading: [f64; 3],
}

impl BoxMesh {
    pub fn build(&self) -> Mesh {
        let dimension = self.shape.dimension();
        let mut mesh = Mesh::default();
        let lines = [0, 1, 2].map(|axis| if axis < dimension { self.grid_lines(axis) } else { vec![0.0] });
        for &z in &lines[2] {
            for &y in &lines[1] {
                mesh.points.extend(lines[0].iter().map(|&x| [x, y, z]));
            }
        }
        let pieces: &[&[usize]] = match self.shape {
            Shape::Quadrilateral => &[&[0, 1, 2, 3]],
            Shape::Triangle => &[&[0, 1, 2], &[3, 2, 1]],
            Shape::Hexahedron => &[&[0, 1, 2, 3, 4, 5, 6, 7]],
        };
        let [nx, ny, nz] = self.counts;
        for index in 0..nx * ny * nz {
            let (i, j, k) = (index % nx, index / nx % ny, index / (nx * ny));
            let point =
                |corner: usize| i + (corner & 1) + (nx + 1) * (j + (corner >> 1 & 1) + (ny + 1) * (k + (corner >> 2)));
            for piece in pieces {
                mesh.push(self.shape, 1, piece.iter().map(|&corner| point(corner) as u32));
            }
        }
        mesh.boundaries = SIDES[..dimension].as_flattened().iter().map(|&name| vec![name.into()]).collect();
        for face in mesh.connect().expect("the cells of a box fit together") {
            let on_side = |&side: &usize| {
                let (axis, plane) = (side / 2, [self.min, self.max][side % 2]);
                mesh.corners(face).all(|corner| mesh.points[corner as usize][axis] == plane[axis])
            };
            let side = (0..2 * dimension).find(on_side).expect("an outer face lies on a side");
            mesh.set_across(face, Across::Boundary(side as u32));
        }
        mesh
    }

    /// The coordinates of the element edges along an axis, spaced in geometric progression.
    pub fn grid_lines(&self, axis: usize) -> Vec<f64> {
        let count = self.counts[axis];
        let growth = self.grading[axis].ln() / (count.max(2) - 1) as f64;
        let position = |index: usize| if growth == 0.0 { index as f64 } else { (growth * index as f64).exp_m1() };
        let (min, max) = (self.min[axis], self.max[axis]);
        (0..count).map(|index| min + (max - min) * position(index) / position(count)).chain([max]).collect()
    }
}
