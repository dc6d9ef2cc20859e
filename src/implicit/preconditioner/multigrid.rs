//! Two-level multigrid: an exact solve on the [coarse level](super::coarse_level), then smoothing.

use super::block_jacobi::BlockJacobi;
use super::coarse_level::CoarseLevel;
use crate::dg::Operator;
use crate::implicit::jacobian::StageJacobian;
use crate::real::Packet;
use crate::solve::axpby;
use crate::space::{Layout, Space};

/// A bound on the eigenvalues of a Jacobian under block Jacobi, since each face joins two elements.
const SMOOTHED_RADIUS: f64 = 2.1;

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

    /// Factorises the coarse level. Returns whether memory sufficed.
    pub fn build(&mut self, jacobian: &StageJacobian, operator: &mut Operator) -> bool {
        self.coarse.build(jacobian, operator, &mut self.residual, &mut self.step)
    }

    /// Solves on the coarse level, and improves that solution by Chebyshev's iteration of the fourth
    /// kind on block Jacobi (Lottes 2023). The higher the degree, the more is left between the elements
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
            let k = 2.0 * index as f64;
            let kept = (k - 1.0).max(0.0) / (k + 3.0);
            axpby(space.isa, kept, step, 4.0 * (k + 1.0) / ((k + 3.0) * SMOOTHED_RADIUS), product);
            axpby(space.isa, 1.0, solution, 1.0, step);
        }
    }
}
