//! Shares the cells of a mesh among the ranks, by recursive coordinate bisection.

use super::{Across, Face, Mesh};
use crate::comm::{rank, ranks};
use crate::element::{Point, Shape};

/// What every rank knows of the whole mesh.
#[derive(Clone, Debug, Default)]
pub struct GlobalMesh {
    /// The number of cells of each of [`Shape::ALL`].
    pub counts: [usize; Shape::ALL.len()],
    /// The lowest and the highest coordinates.
    pub bounds: [Point; 2],
}

impl GlobalMesh {
    pub fn cells(&self) -> usize {
        self.counts.iter().sum()
    }

    /// The shapes that the mesh has, each with its number of cells.
    pub fn shapes(&self) -> impl Iterator<Item = (Shape, usize)> + use<> {
        Shape::ALL.into_iter().zip(self.counts).filter(|&(_, count)| count > 0)
    }
}

/// The ranks and the global numbers of the cells of a mesh, or of a piece of it.
#[derive(Default)]
pub struct Partition {
    /// The number of cells of each of [`Shape::ALL`] in the whole mesh.
    pub(super) counts: [usize; Shape::ALL.len()],
    pub(super) cells: Vec<Assignment>,
    /// The global number of each point, in rising order.
    pub(super) points: Vec<u32>,
}

/// The rank that gets a cell, and the cell's global number. Global numbers go shape by shape.
#[derive(Clone, Copy)]
pub(super) struct Assignment {
    pub rank: u32,
    pub number: u32,
}

impl Partition {
    /// Partitions a mesh that this rank holds whole.
    pub fn bisect(mesh: &Mesh) -> Self {
        let counts = Shape::ALL.map(|shape| mesh.cells.iter().filter(|cell| cell.shape == shape).count());
        let mut next = Shape::ALL.map(|shape| counts[..shape as usize].iter().sum::<usize>());
        let numbered = mesh.cells.iter().map(|cell| {
            next[cell.shape as usize] += 1;
            Assignment { rank: 0, number: next[cell.shape as usize] as u32 - 1 }
        });
        let mut partition = Self { counts, cells: numbered.collect(), points: (0..mesh.points.len() as u32).collect() };
        if ranks() > 1 {
            let middle = |[low, high]: [Point; 2]| std::array::from_fn(|axis| low[axis].midpoint(high[axis]));
            let mut cells: Vec<_> = (0..mesh.cells.len()).map(|cell| (middle(mesh.cell_bounds(cell)), cell)).collect();
            partition.assign(&mut cells, 0, ranks());
        }
        partition
    }

    /// Gives some cells, each with its centre, to `count` ranks from `first` on. Cuts them across their longest
    /// extent, in proportion to the ranks on each side.
    fn assign(&mut self, cells: &mut [(Point, usize)], first: usize, count: usize) {
        if count == 1 {
            return cells.iter().for_each(|&(_, cell)| self.cells[cell].rank = first as u32);
        }
        let lengths = [0, 1, 2].map(|axis| {
            let along = cells.iter().map(|cell| cell.0[axis]);
            along.clone().fold(f64::MIN, f64::max) - along.fold(f64::MAX, f64::min)
        });
        let axis = (0..3).max_by(|&a, &b| lengths[a].total_cmp(&lengths[b])).unwrap_or(0);
        let half = count / 2;
        let cut = cells.len() * half / count;
        cells.select_nth_unstable_by(cut, |a, b| a.0[axis].total_cmp(&b.0[axis]).then(a.1.cmp(&b.1)));
        self.assign(&mut cells[..cut], first, half);
        self.assign(&mut cells[cut..], first + half, count - half);
    }
}

impl Mesh {
    /// Keeps only the cells of this rank. The mesh must hold their neighbours too, and reach the bounds of the
    /// whole.
    pub fn into_part(self, Partition { counts, cells, points }: Partition) -> Self {
        let is_own = |cell: usize| cells[cell].rank as usize == rank();
        let vertices = self.vertices();
        let mut part = Self { whole: GlobalMesh { counts, bounds: self.bounds() }, ..Self::default() };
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
            part.numbers.push(cells[cell].number);
            part.push(self.cells[cell].shape, self.cells[cell].order, points);
        }
        let across = own().flat_map(|cell| self.faces_of(cell)).map(|face| match self.across(face) {
            Across::Cell(Face { cell, side }, orientation) => match cells[cell as usize] {
                _ if is_own(cell as usize) => Across::Cell(Face { cell: positions[cell as usize], side }, orientation),
                Assignment { rank, number } => Across::Remote { rank, face: Face { cell: number, side }, orientation },
            },
            outer => outer,
        });
        let across = across.collect();
        let rejoined = self.rejoined.iter().filter(|face| is_own(face.cell as usize));
        let rejoined = rejoined.map(|&face| Face { cell: positions[face.cell as usize], ..face }).collect();
        let Self { boundaries, periodic, periods, inner, baffles, .. } = self;
        Self { across, rejoined, boundaries, periodic, periods, inner, baffles, ..part }
    }

    /// The global number of the cell across a face, unless that is on a boundary.
    pub fn number_across(&self, face: Face) -> Option<u32> {
        match self.across(face) {
            Across::Cell(other, _) => Some(self.numbers[other.cell as usize]),
            Across::Remote { face: other, .. } => Some(other.cell),
            Across::Boundary(_) | Across::Open => None,
        }
    }

    /// This rank's cells in the order of their global numbers.
    pub fn by_number(&self) -> Vec<usize> {
        let mut cells: Vec<_> = (0..self.cells.len()).collect();
        cells.sort_unstable_by_key(|&cell| self.numbers[cell]);
        cells
    }
}
