//! The Jacobian of an implicit stage, as an operator.

use pulp::Simd;

use super::chain::{Chain, Record};
use super::{Batch, Operator};
use crate::real::{Block, Lanes, Real, vectorise};

/// `1 - weight (∂q/∂w)⁻¹ ∂I/∂w`, for one group.
pub struct Jacobian<'a> {
    pub chain: Chain<'a>,
    pub record: &'a [Block],
    pub compliance: &'a [Block],
    pub weight: f64,
}

impl Jacobian<'_> {
    pub fn apply(&self, operator: &mut Operator, vector: &[Block], product: &mut [Block]) {
        let part = |batch: &Batch| &vector[batch.nodal(self.chain.inputs)];
        let fill = |batch: &Batch, change: &mut [Block]| change.copy_from_slice(part(batch));
        operator.apply(&self.chain, &fill, Record::Read(self.record), product, &|batch, product| {
            self.complete(batch, part(batch), product)
        });
    }

    /// Turns the change in a batch's rates into the product with `vector`.
    pub fn complete(&self, batch: &Batch, vector: &[Block], product: &mut [Block]) {
        let compliance = &self.compliance[batch.nodal(1)];
        vectorise!(self.chain.space.isa, |lanes| complete(lanes, compliance, vector, product));
    }
}

#[inline(always)]
fn complete<S: Simd>(lanes: Lanes<S>, compliance: &[Block], vector: &[Block], product: &mut [Block]) {
    for (vector, product) in vector.chunks_exact(compliance.len()).zip(product.chunks_exact_mut(compliance.len())) {
        for ((compliance, vector), product) in compliance.iter().zip(vector).zip(product) {
            lanes.store(product, lanes.load(product).mul_add(-lanes.load(compliance), lanes.load(vector)));
        }
    }
}
