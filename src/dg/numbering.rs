//! Unknowns as one plain list, for sparse matrices: cell by cell, then field by field, then node
//! by node.

use sprs::{CsMat, TriMat};

use super::{Node, Space};
use crate::mesh::Across;
use crate::real::{Block, LANES};
use crate::solve::BlockMatrix;

pub struct Numbering {
    fields: usize,
    /// Where each cell starts, and where the last ends.
    offsets: Vec<usize>,
}

impl Numbering {
    pub fn new(space: &Space, fields: usize) -> Self {
        let ends = (0..space.mesh.cells.len()).scan(0, |end, cell| {
            *end += fields * space.home(cell).0.size.nodes;
            Some(*end)
        });
        Self { fields, offsets: [0].into_iter().chain(ends).collect() }
    }

    pub fn len(&self) -> usize {
        self.offsets[self.offsets.len() - 1]
    }

    /// The position of a field at a node.
    pub fn index(&self, node: Node, field: usize) -> usize {
        self.offsets[node.batch.cells[node.lane] as usize] + field * node.batch.size.nodes + node.index
    }

    pub fn scatter(&self, space: &Space, list: &[f64], array: &mut [Block]) {
        for batch in &space.batches {
            for (entry, block) in array[batch.nodal(self.fields)].iter_mut().enumerate() {
                *block = Block(batch.cells.map(|cell| list[self.offsets[cell as usize] + entry]));
            }
        }
    }

    pub fn gather(&self, space: &Space, array: &[Block], list: &mut [f64]) {
        for batch in &space.batches {
            for (entry, block) in array[batch.nodal(self.fields)].iter().enumerate() {
                (0..LANES).for_each(|lane| list[self.offsets[batch.cells[lane] as usize] + entry] = block.0[lane]);
            }
        }
    }

    /// The entries that a matrix of [`Self::pattern`] has at most.
    pub fn entries(&self, space: &Space) -> f64 {
        self.offsets.windows(2).map(|cell| ((cell[1] - cell[0]) as f64).powi(2)).sum::<f64>()
            * (2 * space.dimension + 1) as f64
    }

    /// That of any term: none reaches beyond the cells across a face.
    pub fn pattern(&self, space: &Space) -> BlockMatrix {
        let coupled = |cell: usize| {
            let across = space.mesh.faces_of(cell).filter_map(|face| match space.mesh.across(face) {
                Across::Cell(other, _) => Some(other.cell as usize),
                _ => None,
            });
            let mut cells: Vec<_> = across.chain([cell]).collect();
            cells.sort_unstable();
            cells.dedup();
            cells
        };
        BlockMatrix::new(&(0..space.mesh.cells.len()).map(coupled).collect::<Vec<_>>(), self.offsets.clone())
    }

    /// What the rates are divided by: the reference mass matrix, times the determinant at each node.
    pub fn mass(&self, space: &Space) -> CsMat<f64> {
        let references: Vec<_> = space.elements.iter().map(|element| element.mass()).collect();
        let mut mass = TriMat::new((self.len(), self.len()));
        for node in space.nodes() {
            let determinant = space.weight(node) / space.element(node.batch).nodes.weights[node.index];
            for (index, entry) in references[node.batch.kind]
                .column(node.index)
                .iter()
                .enumerate()
                .filter(|(_, entry)| entry.abs() > 1e-15)
            {
                for field in 0..self.fields {
                    mass.add_triplet(
                        self.index(Node { index, ..node }, field),
                        self.index(node, field),
                        entry * determinant,
                    );
                }
            }
        }
        mass.to_csc()
    }
}
