//! Generates the structured mesh of a rectangle or a box. Each rank makes only its own piece.

use std::collections::BTreeSet;
use std::ops::Range;

use super::partition::{Assignment, Partition};
use super::{Across, Mesh};
use crate::comm::{rank, ranks};
use crate::element::{Point, Shape};
use crate::real::LANES;

/// The names of the lower and the upper side along each axis.
const SIDES: [[&str; 2]; 3] = [["left", "right"], ["bottom", "top"], ["back", "front"]];

/// The description of a structured mesh. With triangles, each square is cut in two.
#[derive(Clone, Debug)]
pub struct BoxMesh {
    pub shape: Shape,
    pub min: Point,
    pub max: Point,
    /// The number of squares or cubes along each axis. In two dimensions the last is one.
    pub counts: [usize; 3],
    /// The length of the last element along each axis, over that of the first.
    pub grading: [f64; 3],
}

/// A block of squares or cubes, given by the range of their positions along each axis.
type Brick = [Range<usize>; 3];

impl BoxMesh {
    /// Builds the cells of this rank and a margin: their neighbours, and the layers at both ends of each axis. The
    /// piece then has all sides of the box, which can be made periodic as those of the whole would be.
    pub fn build(&self) -> (Mesh, Partition) {
        let dimension = self.shape.dimension();
        let (own, _) = self.bisect(|_, _, middle| rank() < middle);
        let layers = [0, 1, 2].map(|axis| {
            let Range { start, end } = own[axis].clone();
            let count = self.counts[axis];
            sorted((start.saturating_sub(1)..count.min(end + 1)).chain([0, count - 1]))
        });
        let lines = [0, 1, 2]
            .map(|axis| sorted(layers[axis].iter().flat_map(|&layer| [layer, layer + usize::from(axis < dimension)])));
        let mut mesh = Mesh::default();
        let mut partition = Partition::default();
        let coordinates = [0, 1, 2].map(|axis| if axis < dimension { self.grid_lines(axis) } else { vec![0.0] });
        for line in product(&lines) {
            mesh.points.push([0, 1, 2].map(|axis| coordinates[axis][line[axis]]));
            partition.points.push(number(line, self.counts.map(|count| count + 1)));
        }
        let pieces: &[&[usize]] = match self.shape {
            Shape::Quadrilateral => &[&[0, 1, 2, 3]],
            Shape::Triangle => &[&[0, 1, 2], &[3, 2, 1]],
            Shape::Hexahedron => &[&[0, 1, 2, 3, 4, 5, 6, 7]],
        };
        partition.counts[self.shape as usize] = pieces.len() * self.counts.iter().product::<usize>();
        let margin = product(&layers).filter(|place| (0..3).any(|axis| !own[axis].contains(&place[axis])));
        for place in batch_order(&own).chain(margin) {
            let first = [0, 1, 2].map(|axis| lines[axis].partition_point(|&line| line < place[axis]));
            let point = |&corner: &usize| {
                number([0, 1, 2].map(|axis| first[axis] + (corner >> axis & 1)), lines.each_ref().map(Vec::len))
            };
            let (_, owner) = self.bisect(|axis, cut, _| place[axis] < cut);
            for (piece, index) in pieces.iter().zip(0..) {
                mesh.push(self.shape, 1, piece.iter().map(point));
                partition.cells.push(Assignment {
                    rank: owner as u32,
                    number: number(place, self.counts) * pieces.len() as u32 + index,
                });
            }
        }
        self.name_sides(&mut mesh);
        (mesh, partition)
    }

    /// Connects the cells, and puts each outer face on its side of the box.
    fn name_sides(&self, mesh: &mut Mesh) {
        let dimension = self.shape.dimension();
        mesh.boundaries = SIDES[..dimension].as_flattened().iter().map(|&name| vec![name.into()]).collect();
        for face in mesh.connect().expect("the cells of a box fit together") {
            let on_side = |&side: &usize| {
                let axis = side / 2;
                let plane = [self.min, self.max][side % 2];
                mesh.corners(face).all(|corner| mesh.points[corner as usize][axis] == plane[axis])
            };
            if let Some(side) = (0..2 * dimension).find(on_side) {
                mesh.set_across(face, Across::Boundary(side as u32));
            }
        }
    }

    /// Halves the box and the ranks until one rank is left, and returns its brick and its number. `is_lower` picks
    /// a half, given the axis, the cut along it, and the first rank of the upper half.
    fn bisect(&self, is_lower: impl Fn(usize, usize, usize) -> bool) -> (Brick, usize) {
        let mut brick = self.counts.map(|count| 0..count);
        let mut ranks = 0..ranks();
        while ranks.len() > 1 {
            let axis = (0..3).max_by_key(|&axis| brick[axis].len()).unwrap_or(0);
            let count = ranks.len();
            let length = brick[axis].len();
            let lower = ((length * (count / 2) + count / 2) / count).max(1);
            let layer = brick.iter().map(Range::len).product::<usize>() / length;
            // No half may get more ranks than cells.
            let share = ((count * lower + length / 2) / length)
                .clamp(count.saturating_sub((length - lower) * layer).max(1), (lower * layer).min(count - 1));
            let cut = brick[axis].start + lower;
            let middle = ranks.start + share;
            match is_lower(axis, cut, middle) {
                true => (brick[axis].end, ranks.end) = (cut, middle),
                false => (brick[axis].start, ranks.start) = (cut, middle),
            }
        }
        (brick, ranks.start)
    }

    /// The coordinates of the element edges along an axis, spaced in geometric progression.
    pub fn grid_lines(&self, axis: usize) -> Vec<f64> {
        let count = self.counts[axis];
        let growth = self.grading[axis].ln() / (count.max(2) - 1) as f64;
        let position = |index: usize| if growth == 0.0 { index as f64 } else { (growth * index as f64).exp_m1() };
        let min = self.min[axis];
        let max = self.max[axis];
        (0..count).map(|index| min + (max - min) * position(index) / position(count)).chain([max]).collect()
    }
}

/// The indices in rising order, each once.
fn sorted(indices: impl Iterator<Item = usize>) -> Vec<usize> {
    BTreeSet::from_iter(indices).into_iter().collect()
}

/// The positions in a grid with these counts, with x running fastest.
fn grid([nx, ny, nz]: [usize; 3]) -> impl Iterator<Item = [usize; 3]> {
    (0..nx * ny * nz).map(move |index| [index % nx, index / nx % ny, index / (nx * ny)])
}

/// The index of a position in [`grid`].
fn number([i, j, k]: [usize; 3], [nx, ny, _]: [usize; 3]) -> u32 {
    (i + nx * (j + ny * k)) as u32
}

/// All combinations of one index for each axis, with x running fastest.
fn product(indices: &[Vec<usize>; 3]) -> impl Iterator<Item = [usize; 3]> {
    grid(indices.each_ref().map(Vec::len)).map(|place| [0, 1, 2].map(|axis| indices[axis][place[axis]]))
}

/// The squares or cubes of a brick, in an order that keeps the neighbours of a batch in the same lanes. If the
/// brick divides into one congruent block for each lane, the order is block by block, along the same Z-order
/// (Morton) curve in each. Otherwise it is row by row.
fn batch_order(brick: &Brick) -> impl Iterator<Item = [usize; 3]> {
    let counts = brick.each_ref().map(Range::len);
    let halved = (0..LANES.ilog2()).try_fold(counts, |mut block, _| {
        let axis = (0..3).filter(|&axis| block[axis].is_multiple_of(2)).max_by_key(|&axis| block[axis])?;
        block[axis] /= 2;
        Some(block)
    });
    let block = halved.unwrap_or(counts);
    let mut curve: Vec<_> = grid(block).collect();
    if halved.is_some() {
        curve.sort_by_cached_key(|place| {
            (0..3 * u32::BITS as usize).map(|bit| (place[bit % 3] as u128 >> (bit / 3) & 1) << bit).sum::<u128>()
        });
    }
    let places = grid([0, 1, 2].map(|axis| counts[axis] / block[axis]))
        .flat_map(move |corner| (0..block.iter().product()).map(move |index: usize| (corner, index)));
    places.map(move |(corner, index)| {
        [0, 1, 2].map(|axis| brick[axis].start + corner[axis] * block[axis] + curve[index][axis])
    })
}
