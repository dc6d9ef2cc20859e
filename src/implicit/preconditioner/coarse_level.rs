//! The coarsest level of multigrid: continuous functions of degree one, with an unknown for each
//! field at each vertex. Its matrix is the Galerkin product, which stays true to a viscosity that
//! changes a thousandfold within an element. Every rank holds and solves all of it, so the
//! iterations do not depend on the ranks.

use crate::comm::{add_up, any, concatenate};
use crate::dg::{Hook, Operator};
use crate::element::{Basis, Element};
use crate::implicit::jacobian::StageJacobian;
use crate::real::{Packet, Real, vectorise, with_scratch};
use crate::solve::{BlockMatrix, Factors};
use crate::space::{Batch, Layout, Space};

/// The asymmetry, relative to the diagonal, up to which the matrix is factorised as a symmetric one.
/// The smoother makes up for it.
const HARMLESS_ASYMMETRY: f64 = 1e-3;

/// A function that writes the matrix of each cell of a batch, given the function of each corner at the nodes. Its rows and
/// columns go by corner, and within that by field.
type CellIntegrals<'a> = &'a dyn Fn(&Batch, &[Packet], &mut [Packet]);

pub struct CoarseLevel {
    transfer: Transfer,
    matrix: BlockMatrix,
    factors: Factors,
    vector: Vec<f64>,
}

/// Prolongation to the fine level, and restriction from it.
struct Transfer {
    fields: usize,
    /// The vertices at the corners of each cell.
    vertices: Vec<[u32; 8]>,
    /// For each reference element, each corner's hat function at the nodes.
    hats: Vec<Vec<Packet>>,
}

impl CoarseLevel {
    pub fn new(space: &Space, fields: usize) -> Self {
        let own: Vec<_> = (0..space.mesh.cells.len()).map(|cell| space.mesh.vertices_of(cell)).collect();
        let all = concatenate(own.clone());
        let mut numbers = all.as_flattened().to_vec();
        numbers.sort_unstable();
        numbers.dedup();
        let positions =
            |corners: [u32; 8]| corners.map(|vertex| numbers.partition_point(|&other| other < vertex) as u32);
        let count = numbers.len();
        let vertices = own.into_iter().map(positions).collect();
        let mut coupled = vec![Vec::new(); count];
        for corners in all.into_iter().map(positions) {
            let corners = &corners[..1 << space.dimension];
            corners
                .iter()
                .for_each(|&vertex| coupled[vertex as usize].extend(corners.iter().map(|&other| other as usize)));
        }
        for others in &mut coupled {
            others.sort_unstable();
            others.dedup();
        }
        let hats = |element: &Element| {
            let basis = &Basis::even(element.shape, 1);
            (0..element.shape.lattice_len(1))
                .flat_map(|corner| {
                    element.nodes.points.iter().map(move |&node| Packet::splat(basis.at(node)[corner].0))
                })
                .collect()
        };
        let matrix = BlockMatrix::new(&coupled, (0..=count).map(|vertex| vertex * fields).collect());
        let transfer = Transfer { fields, vertices, hats: space.elements.iter().map(hats).collect() };
        Self { transfer, factors: Factors::default(), vector: vec![0.0; matrix.size()], matrix }
    }

    /// Assembles and factorises the matrix, with `fine` and `product` as memory on the fine level.
    /// Returns whether memory sufficed for the factors.
    pub fn build(
        &mut self,
        jacobian: &StageJacobian,
        operator: &mut Operator,
        fine: &mut [Packet],
        product: &mut [Packet],
    ) -> bool {
        self.matrix.assemble(|vector, result| {
            self.transfer.prolong(jacobian.derivative.space, vector, fine);
            jacobian.apply(operator, fine, product);
            let weigh = |batch: &Batch, weights: &mut [Packet]| jacobian.times_capacity(batch, weights);
            self.transfer.restrict(jacobian.derivative.space, &weigh, product, result);
        });
        !any(!self.factors.factorise(&self.matrix.matrix, HARMLESS_ASYMMETRY))
    }

    /// Like [`Self::build`], for a symmetric matrix that is a sum over the cells.
    pub fn build_from_cells(&mut self, space: &Space, integrate: CellIntegrals) -> bool {
        let Transfer { fields, hats, .. } = &self.transfer;
        let matrix = &mut self.matrix.matrix;
        matrix.data_mut().fill(0.0);
        for batch in &space.batches {
            let corners = hats[batch.kind].len() / batch.size.nodes;
            let size = corners * fields;
            with_scratch(size * size, |of_cells| {
                integrate(batch, &hats[batch.kind], of_cells);
                for (lane, &cell) in batch.cells[..batch.filled].iter().enumerate() {
                    for (column, entries) in of_cells.chunks_exact(size).enumerate() {
                        let column = self.transfer.index(cell, column / fields, column % fields);
                        for (corner, entries) in entries.chunks_exact(*fields).enumerate() {
                            // The rows of a vertex's fields follow each other.
                            let first = matrix.nnz_index(self.transfer.index(cell, corner, 0), column);
                            let sums = &mut matrix.data_mut()[first.expect("a cell's corners are coupled").0..];
                            sums.iter_mut().zip(entries).for_each(|(sum, entry)| *sum += entry.0[lane]);
                        }
                    }
                }
            });
        }
        add_up(matrix.data_mut());
        !any(!self.factors.factorise(matrix, f64::INFINITY))
    }

    /// Restricts a right side, solves on the coarse level, and prolongs the solution. `weigh` turns the quadrature weights
    /// into those that make the operator symmetric.
    pub fn solve(&mut self, space: &Space, weigh: Hook, right: &[Packet], solution: &mut [Packet]) {
        self.transfer.restrict(space, weigh, right, &mut self.vector);
        self.factors.solve(&mut self.vector);
        self.transfer.prolong(space, &self.vector, solution);
    }
}

impl Transfer {
    #[inline(always)]
    fn index(&self, cell: u32, corner: usize, field: usize) -> usize {
        self.vertices[cell as usize][corner] as usize * self.fields + field
    }

    fn prolong(&self, space: &Space, coarse: &[f64], fine: &mut [Packet]) {
        space.for_each_batch(16 * self.fields, [(fine, Layout::nodal(self.fields))], |batch, [fine]| {
            fine.fill(Packet::ZERO);
            for (field, fine) in fine.chunks_exact_mut(batch.size.nodes).enumerate() {
                for (corner, hat) in self.hats[batch.kind].chunks_exact(batch.size.nodes).enumerate() {
                    let value = Packet(batch.cells.map(|cell| coarse[self.index(cell, corner, field)]));
                    vectorise!(space.isa, |lanes| for (sum, hat) in fine.iter_mut().zip(hat) {
                        lanes.store(sum, lanes.load(hat).mul_add(lanes.load(&value), lanes.load(sum)));
                    });
                }
            }
        });
    }

    /// Integrates against each vertex's function.
    fn restrict(&self, space: &Space, weigh: Hook, fine: &[Packet], coarse: &mut [f64]) {
        coarse.fill(0.0);
        for batch in &space.batches {
            with_scratch(batch.size.nodes, |weights| {
                weights.copy_from_slice(&space.weights[batch.nodal(1)]);
                weigh(batch, weights);
                for (field, fine) in fine[batch.nodal(self.fields)].chunks_exact(batch.size.nodes).enumerate() {
                    for (corner, hat) in self.hats[batch.kind].chunks_exact(batch.size.nodes).enumerate() {
                        let mut integral = Packet::ZERO;
                        vectorise!(space.isa, |lanes| {
                            let mut sum = lanes.splat(0.0);
                            for ((value, hat), weight) in fine.iter().zip(hat).zip(&*weights) {
                                sum = (lanes.load(hat) * lanes.load(weight)).mul_add(lanes.load(value), sum);
                            }
                            lanes.store(&mut integral, sum);
                        });
                        for lane in 0..batch.filled {
                            coarse[self.index(batch.cells[lane], corner, field)] += integral.0[lane];
                        }
                    }
                }
            });
        }
        add_up(coarse);
    }
}
