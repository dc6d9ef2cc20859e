//! Numbers the unknowns as one plain list, for sparse matrices: rank by rank, cell by cell, field by field, and
//! node by node.

use std::collections::HashMap;
use std::ops::Range;

use sprs::{CsMat, TriMat};

use super::{Node, Space};
use crate::comm::{add_up, concatenate, rank};
use crate::real::{LANES, Packet};
use crate::solve::BlockMatrix;

/// The position of each unknown in the plain list.
pub struct Numbering {
    fields: usize,
    /// Where each of this rank's cells starts, and where the last ends.
    offsets: Vec<usize>,
    length: usize,
    /// Whether the list also has the unknowns of the other ranks.
    is_whole: bool,
}

impl Numbering {
    /// Numbers the unknowns of all ranks. All ranks must call it.
    pub fn new(space: &Space, fields: usize) -> Self {
        let own = Self::own(space, fields);
        let lengths = concatenate(vec![own.length]);
        let first: usize = lengths[..rank()].iter().sum();
        let offsets = own.offsets.iter().map(|offset| first + offset).collect();
        Self { fields, offsets, length: lengths.iter().sum(), is_whole: true }
    }

    /// Numbers the unknowns of this rank alone. That serves for vectors, but not for matrices.
    pub fn own(space: &Space, fields: usize) -> Self {
        let offsets = running_sums((0..space.mesh.cells.len()).map(|cell| fields * space.home(cell).0.size.nodes));
        Self { fields, length: offsets[offsets.len() - 1], offsets, is_whole: false }
    }

    pub fn len(&self) -> usize {
        self.length
    }

    /// The positions of a cell's unknowns.
    pub fn part(&self, cell: usize) -> Range<usize> {
        self.offsets[cell]..self.offsets[cell + 1]
    }

    /// The position of a field at a node.
    pub fn index(&self, node: Node, field: usize) -> usize {
        self.offsets[node.batch.cells[node.lane] as usize] + field * node.batch.size.nodes + node.index
    }

    /// Copies this rank's unknowns from the plain list into a nodal array.
    pub fn scatter(&self, space: &Space, list: &[f64], array: &mut [Packet]) {
        for batch in &space.batches {
            for (entry, packet) in array[batch.nodal(self.fields)].iter_mut().enumerate() {
                *packet = Packet(batch.cells.map(|cell| list[self.offsets[cell as usize] + entry]));
            }
        }
    }

    /// Copies a nodal array into the plain list. If that has the unknowns of all ranks, each rank gets all of it.
    pub fn gather(&self, space: &Space, array: &[Packet], list: &mut [f64]) {
        list[..self.offsets[0]].fill(0.0);
        list[self.offsets[self.offsets.len() - 1]..].fill(0.0);
        for batch in &space.batches {
            for (entry, packet) in array[batch.nodal(self.fields)].iter().enumerate() {
                (0..LANES).for_each(|lane| list[self.offsets[batch.cells[lane] as usize] + entry] = packet.0[lane]);
            }
        }
        if self.is_whole {
            add_up(list);
        }
    }

    /// An upper bound on the number of entries of a matrix with [`Self::pattern`].
    pub fn entries(&self, space: &Space) -> f64 {
        let shapes = space.mesh.whole.shapes().zip(&space.elements);
        let blocks =
            shapes.map(|((_, count), element)| count as f64 * ((self.fields * element.node_count()) as f64).powi(2));
        blocks.sum::<f64>() * (2 * space.dimension + 1) as f64
    }

    /// A matrix of zeros whose pattern fits the Jacobian of any term: each cell couples only to itself and to the
    /// cells across its faces.
    pub fn pattern(&self, space: &Space) -> BlockMatrix {
        let mesh = &space.mesh;
        let describe = |cell: usize| {
            let across = mesh.faces_of(cell).filter_map(|face| mesh.number_across(face));
            (self.part(cell).len(), [mesh.numbers[cell]].into_iter().chain(across).collect())
        };
        let cells: Vec<(usize, Vec<u32>)> = concatenate((0..mesh.cells.len()).map(describe).collect());
        let positions: HashMap<_, _> = cells.iter().map(|(_, touched)| touched[0]).zip(0..).collect();
        let coupled = cells.iter().map(|(_, touched)| {
            let mut cells: Vec<_> = touched.iter().map(|number| positions[number]).collect();
            cells.sort_unstable();
            cells.dedup();
            cells
        });
        BlockMatrix::new(&coupled.collect::<Vec<_>>(), running_sums(cells.iter().map(|cell| cell.0)))
    }

    /// The mass matrix: the diagonal of the nodes' weights.
    pub fn mass(&self, space: &Space) -> CsMat<f64> {
        let of_node = |node| (0..self.fields).map(move |field| (self.index(node, field), space.weight(node)));
        let entries: Vec<_> = space.nodes().flat_map(of_node).collect();
        let mut mass = TriMat::new((self.len(), self.len()));
        concatenate(entries).into_iter().for_each(|(row, weight)| mass.add_triplet(row, row, weight));
        mass.to_csc()
    }
}

impl Space {
    /// A value for each of this rank's nodes, in the order of a [`Numbering`] of one field.
    pub fn list<T: Clone + Default>(&self, value: impl Fn(Node) -> T) -> Vec<T> {
        let numbering = Numbering::own(self, 1);
        let mut list = vec![T::default(); numbering.len()];
        self.nodes().for_each(|node| list[numbering.index(node, 0)] = value(node));
        list
    }
}

/// The partial sums of `lengths`, from zero to the total.
fn running_sums(lengths: impl Iterator<Item = usize>) -> Vec<usize> {
    let ends = lengths.scan(0, |end, length| {
        *end += length;
        Some(*end)
    });
    [0].into_iter().chain(ends).collect()
}
