//! Multigrid: a solve on the [coarse level](super::coarse_level), then smoothing.

use super::block_jacobi::BlockJacobi;
use super::coarse_level::{CoarseLevel, test_with_hats};
use crate::dg::{ElementResidual, Neighbours, Operator};
use crate::implicit::jacobian::StageJacobian;
use crate::real::{Packet, take, with_scratch};
use crate::solve::{axpby, fourth_kind_weights, transpose};
use crate::space::{Batch, Layout, Space};

/// A bound on the eigenvalues of a Jacobian under block Jacobi, since each face joins two elements.
const SMOOTHED_RADIUS: f64 = 2.1;

/// The asymmetry, relative to the diagonal, up to which the coarse matrix is factorised as a symmetric one. The smoother makes
/// up for it.
const HARMLESS_ASYMMETRY: f64 = 1e-3;

pub struct Multigrid {
    coarse: CoarseLevel,
    // Three vectors of the fine level, for the smoother.
    residual: Vec<Packet>,
    step: Vec<Packet>,
    product: Vec<Packet>,
}

impl Multigrid {
    pub fn new(space: &Space, fields: usize) -> Self {
        let vector = || space.zeros(Layout::nodal(fields));
        Self { coarse: CoarseLevel::new(space, fields), residual: vector(), step: vector(), product: vector() }
    }

    /// Builds the coarse level. Returns whether memory sufficed.
    pub fn build(&mut self, jacobian: &StageJacobian) -> bool {
        let ElementResidual { space, inputs: fields, .. } = jacobian.derivative;
        let weigh = |batch: &Batch, weights: &mut [Packet]| jacobian.times_capacity(batch, weights);
        self.coarse.build(space, HARMLESS_ASYMMETRY, &|batch, hats, matrix| {
            let size = fields * hats.len() / batch.size.nodes;
            with_scratch(2 * batch.nodal(fields).len(), |mut product| {
                let vector = take(&mut product, batch.nodal(fields).len());
                for (index, column) in matrix.chunks_exact_mut(size).enumerate() {
                    vector.fill(Packet::ZERO);
                    vector[batch.field(index % fields)].copy_from_slice(&hats[batch.field(index / fields)]);
                    jacobian.apply_within(batch, Neighbours::Continuous, vector, product);
                    test_with_hats(space, batch, hats, &weigh, product, column);
                }
            });
            // The columns are the rows of the adjoint's matrix.
            if jacobian.transpose.is_none() {
                transpose(size, matrix);
            }
        })
    }

    /// Solves on the coarse level, and improves that solution by Chebyshev's iteration of the fourth
    /// kind on block Jacobi. The higher the degree, the more is left between the elements
    /// and the coarse level, and the more steps the iteration takes.
    pub fn apply(
        &mut self,
        jacobian: &StageJacobian,
        operator: &mut Operator,
        block_jacobi: &BlockJacobi,
        right: &[Packet],
        solution: &mut [Packet],
    ) {
        let space = jacobian.derivative.space;
        let Self { coarse, residual, step, product } = self;
        coarse.solve(space, &|batch, weights| jacobian.times_capacity(batch, weights), right, solution);
        jacobian.apply(operator, solution, residual);
        axpby(space.isa, -1.0, residual, 1.0, right);
        for index in 0..space.elements[0].degree.max(2) {
            if index > 0 {
                jacobian.apply(operator, step, product);
                axpby(space.isa, 1.0, residual, -1.0, product);
            }
            block_jacobi.apply(space, residual, product);
            let [kept, gain] = fourth_kind_weights(index);
            axpby(space.isa, kept, step, gain / SMOOTHED_RADIUS, product);
            axpby(space.isa, 1.0, solution, 1.0, step);
        }
    }
}
