//! Meshes of a rectangle or a box.

use super::{Across, Mesh};
use crate::element::{Point, Shape};
use crate::real::LANES;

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
        let [nx, ny, _] = self.counts;
        for [i, j, k] in self.order() {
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

    /// The squares or cubes in an order that suits batches: if the box divides into a congruent
    /// block for each lane, block by block along the same Z-shaped curve; else row by row.
    fn order(&self) -> Vec<[usize; 3]> {
        let grid = |[nx, ny, nz]: [usize; 3]| {
            (0..nx * ny * nz).map(move |index| [index % nx, index / nx % ny, index / (nx * ny)])
        };
        let (mut block, mut blocks) = (self.counts, [1; 3]);
        for _ in 0..LANES.ilog2() {
            let Some(axis) = (0..3).filter(|&axis| block[axis].is_multiple_of(2)).max_by_key(|&axis| block[axis])
            else {
                return grid(self.counts).collect();
            };
            (block[axis], blocks[axis]) = (block[axis] / 2, blocks[axis] * 2);
        }
        let mut curve: Vec<_> = grid(block).collect();
        curve.sort_by_cached_key(|place| {
            (0..3 * u32::BITS as usize).map(|bit| (place[bit % 3] as u128 >> (bit / 3) & 1) << bit).sum::<u128>()
        });
        grid(blocks)
            .flat_map(|corner| {
                curve.iter().map(move |place| std::array::from_fn(|axis| corner[axis] * block[axis] + place[axis]))
            })
            .collect()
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
