//! Shares a mesh among the ranks, by recursive bisection: along a Z-shaped curve that follows its cells.

use super::{Across, Face, Mesh};
use crate::comm::{rank, ranks};
use crate::element::{Point, Shape};

/// What every part of a mesh knows of the whole.
#[derive(Clone, Debug, Default)]
pub struct Whole {
    /// Of the cells of each of [`Shape::ALL`].
    pub counts: [usize; 3],
    /// The lowest and the highest coordinates.
    pub bounds: [Point; 2],
}

impl Whole {
    pub fn cells(&self) -> usize {
        self.counts.iter().sum()
    }

    /// Those that it has, with their counts.
    pub fn shapes(&self) -> impl Iterator<Item = (Shape, usize)> + use<> {
        Shape::ALL.into_iter().zip(self.counts).filter(|&(_, count)| count > 0)
    }
}

/// How the cells of a mesh, or of a piece of it, lie in the whole.
#[derive(Default)]
pub struct Partition {
    pub counts: [usize; 3],
    /// The rank and the number of each cell. Numbers go shape by shape.
    pub cells: Vec<(u32, u32)>,
    /// The number of each point. They rise.
    pub points: Vec<u32>,
}

impl Partition {
    /// Of a whole mesh.
    pub fn bisect(mesh: &Mesh) -> Self {
        let counts = Shape::ALL.map(|shape| mesh.cells.iter().filter(|cell| cell.shape == shape).count());
        let mut next = [0, counts[0], counts[0] + counts[1]];
        let numbered = mesh.cells.iter().map(|cell| {
            next[cell.shape as usize] += 1;
            (0, next[cell.shape as usize] as u32 - 1)
        });
        let mut partition = Self { counts, cells: numbered.collect(), points: (0..mesh.points.len() as u32).collect() };
        if ranks() > 1 {
            let middle = |[low, high]: [Point; 2]| std::array::from_fn(|axis| low[axis].midpoint(high[axis]));
            let mut cells: Vec<_> = (0..mesh.cells.len()).map(|cell| (middle(mesh.cell_bounds(cell)), cell)).collect();
            partition.assign(&mut cells, 0, ranks());
        }
        partition
    }

    /// Gives some cells, each with its middle, to `count` ranks from `first` on.
    fn assign(&mut self, cells: &mut [(Point, usize)], first: usize, count: usize) {
        if count == 1 {
            return cells.iter().for_each(|&(_, cell)| self.cells[cell].0 = first as u32);
        }
        let lengths = [0, 1, 2].map(|axis| {
            let along = cells.iter().map(|cell| cell.0[axis]);
            along.clone().fold(f64::MIN, f64::max) - along.fold(f64::MAX, f64::min)
        });
        let axis = (0..3).max_by(|&a, &b| lengths[a].total_cmp(&lengths[b])).unwrap_or(0);
        let half = count / 2;
        let cut = cells.len() * (count / 2) / count;
        cells.select_nth_unstable_by(cut, |a, b| a.0[axis].total_cmp(&b.0[axis]).then(a.1.cmp(&b.1)));
        self.assign(&mut cells[..cut], first, half);
        self.assign(&mut cells[cut..], first + half, count - half);
    }
}

impl Mesh {
    /// The cells of this rank. The mesh must hold their neighbours too, and reach the bounds of the whole.
    pub fn into_part(self, Partition { counts, cells, points }: Partition) -> Self {
        let is_own = |cell: usize| cells[cell].0 as usize == rank();
        let vertices = self.vertices();
        let mut part = Self { whole: Whole { counts, bounds: self.bounds() }, ..Self::default() };
        let mut positions = vec![0; cells.len()];
        let mut kept = vec![None; points.len()];
        let own = || (0..cells.len()).filter(|&cell| is_own(cell));
        for cell in own() {
            let mut keep = |&point: &u32| {
                *kept[point as usize].get_or_insert_with(|| {
                    part.points.push(self.points[point as usize]);
                    part.vertices.push(points[vertices[point as usize] as usize]);
                    part.points.len() as u32 - 1
                })
            };
            let points: Vec<_> = self.points_of(cell).iter().map(&mut keep).collect();
            positions[cell] = part.cells.len() as u32;
            part.numbers.push(cells[cell].1);
            part.push(self.cells[cell].shape, self.cells[cell].order, points);
        }
        let across = own().flat_map(|cell| self.faces_of(cell)).map(|face| match self.across(face) {
            Across::Cell(Face { cell, side }, orientation) => match cells[cell as usize] {
                _ if is_own(cell as usize) => Across::Cell(Face { cell: positions[cell as usize], side }, orientation),
                (rank, cell) => Across::Remote(rank, Face { cell, side }, orientation),
            },
            outer => outer,
        });
        Self { across: across.collect(), boundaries: self.boundaries, periodic: self.periodic, ..part }
    }

    /// The number in the whole of the cell across a face.
    pub fn number_across(&self, face: Face) -> Option<u32> {
        match self.across(face) {
            Across::Cell(other, _) => Some(self.numbers[other.cell as usize]),
            Across::Remote(_, other, _) => Some(other.cell),
            _ => None,
        }
    }

    /// The cells in the order of their numbers.
    pub fn by_number(&self) -> Vec<usize> {
        let mut cells: Vec<_> = (0..self.cells.len()).collect();
        cells.sort_unstable_by_key(|&cell| self.numbers[cell]);
        cells
    }
}
