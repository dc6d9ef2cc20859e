//! The coarsest level of multigrid: continuous functions of degree one, with an unknown for each
//! field at each vertex. Its matrix is the Galerkin product, which stays true to a viscosity that
//! changes a thousandfold within an element. Every rank holds and solves all of it, so the
//! iterations do not depend on the ranks.

use crate::comm::{add_up, any, concatenate};
use crate::dg::Operator;
use crate::element::{Basis, Element};
use crate::implicit::jacobian::StageJacobian;
use crate::real::{LANES, Packet, with_scratch};
use crate::solve::{BlockMatrix, Factors};
use crate::space::{Layout, Space};

/// The asymmetry, relative to the diagonal, up to which the matrix is factorised as a symmetric one.
/// The smoother makes up for it.
const HARMLESS_ASYMMETRY: f64 = 1e-3;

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
    hats: Vec<Vec<Vec<f64>>>,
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
            let basis = Basis::even(element.shape, 1);
            (0..element.shape.lattice_len(1))
                .map(|corner| element.nodes.points.iter().map(|&node| basis.at(node)[corner].0).collect())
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
            self.transfer.restrict(jacobian, product, result);
        });
        !any(!self.factors.factorise(&self.matrix.matrix, HARMLESS_ASYMMETRY))
    }

    /// Restricts a right side, solves on the coarse level, and prolongs the solution.
    pub fn solve(&mut self, jacobian: &StageJacobian, right: &[Packet], solution: &mut [Packet]) {
        self.transfer.restrict(jacobian, right, &mut self.vector);
        self.factors.solve(&mut self.vector);
        self.transfer.prolong(jacobian.derivative.space, &self.vector, solution);
    }
}

impl Transfer {
    fn index(&self, cell: u32, corner: usize, field: usize) -> usize {
        self.vertices[cell as usize][corner] as usize * self.fields + field
    }

    fn prolong(&self, space: &Space, coarse: &[f64], fine: &mut [Packet]) {
        space.for_each_batch(16 * self.fields, [(fine, Layout::nodal(self.fields))], |batch, [fine]| {
            fine.fill(Packet::ZERO);
            for (field, fine) in fine.chunks_exact_mut(batch.size.nodes).enumerate() {
                for (corner, hat) in self.hats[batch.kind].iter().enumerate() {
                    let value = batch.cells.map(|cell| coarse[self.index(cell, corner, field)]);
                    fine.iter_mut()
                        .zip(hat)
                        .for_each(|(sum, hat)| *sum = Packet::from_fn(|lane| sum.0[lane] + hat * value[lane]));
                }
            }
        });
    }

    /// Integrates against each vertex's function, in the weight that makes the Jacobian symmetric.
    fn restrict(&self, jacobian: &StageJacobian, fine: &[Packet], coarse: &mut [f64]) {
        let space = jacobian.derivative.space;
        coarse.fill(0.0);
        for batch in &space.batches {
            let weights = &space.weights[batch.nodal(1)];
            let weight_over_capacity = &jacobian.weight_over_capacity[batch.nodal(1)];
            with_scratch(batch.size.nodes, |weighted| {
                for (field, fine) in fine[batch.nodal(self.fields)].chunks_exact(batch.size.nodes).enumerate() {
                    for (node, weighted) in weighted.iter_mut().enumerate() {
                        *weighted = Packet::from_fn(|lane| {
                            fine[node].0[lane] * weights[node].0[lane] * jacobian.weight
                                / weight_over_capacity[node].0[lane]
                        });
                    }
                    for (corner, hat) in self.hats[batch.kind].iter().enumerate() {
                        let sum = weighted.iter().zip(hat).fold([0.0; LANES], |sum, (value, hat)| {
                            Packet::from_fn(|lane| sum[lane] + hat * value.0[lane]).0
                        });
                        (0..batch.filled)
                            .for_each(|lane| coarse[self.index(batch.cells[lane], corner, field)] += sum[lane]);
                    }
                }
            });
        }
        add_up(coarse);
    }
}
