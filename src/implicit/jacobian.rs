//! The Jacobian of an implicit stage, as an operator.

use pulp::Simd;

use crate::dg::{ElementResidual, LinearisationPoint, Operator, Record, ResidualPullback};
use crate::real::{Lanes, Packet, Real, vectorise};
use crate::space::{Batch, Layout};

/// `1 - weight (∂q/∂w)⁻¹ ∂I/∂w`, for one group.
pub struct StageJacobian<'a> {
    pub chain: ElementResidual<'a>,
    pub record: &'a [Packet],
    pub compliance: &'a [Packet],
    pub weight: f64,
    /// Makes it the adjoint of that, in the inner product of [`Self::weigh`].
    pub transpose: Option<&'a ResidualPullback>,
}

impl StageJacobian<'_> {
    pub fn apply(&self, operator: &mut Operator, vector: &[Packet], product: &mut [Packet]) {
        let space = self.chain.space;
        let part = |batch: &Batch| &vector[batch.nodal(self.chain.inputs)];
        let fill = |batch: &Batch, change: &mut [Packet]| change.copy_from_slice(part(batch));
        let finish = |batch: &Batch, product: &mut [Packet]| self.complete(batch, part(batch), product);
        let Some(transpose) = self.transpose else {
            return operator.apply(&self.chain, &fill, Record::Read(self.record), product, &finish);
        };
        let weights = |batch: &Batch| &space.weights[batch.nodal(1)];
        operator.pull(
            (
                transpose,
                LinearisationPoint { space, model: self.chain.model, record: self.record, boundary_changes: &[] },
            ),
            &|batch, seed| {
                fill(batch, seed);
                vectorise!(space.isa, |lanes| scale(lanes, weights(batch), 1, seed));
            },
            [(product, Layout::nodal(self.chain.inputs)), (&mut [], Layout::default())],
            &|batch, values, [product, _]| {
                product.copy_from_slice(values);
                vectorise!(space.isa, |lanes| scale(lanes, weights(batch), -1, product));
                finish(batch, product);
            },
        );
    }

    /// Turns the change in a batch's rates into the product with `vector`.
    pub fn complete(&self, batch: &Batch, vector: &[Packet], product: &mut [Packet]) {
        let compliance = &self.compliance[batch.nodal(1)];
        vectorise!(self.chain.space.isa, |lanes| complete(lanes, compliance, vector, product));
    }

    /// Multiplies a batch's fields by the weights in which diffusion is symmetric, to the power 1 or -1.
    pub fn weigh(&self, batch: &Batch, power: i32, fields: &mut [Packet]) {
        let space = self.chain.space;
        for (factors, power) in [(&space.weights[..], power), (self.compliance, -power)] {
            vectorise!(space.isa, |lanes| scale(lanes, &factors[batch.nodal(1)], power, fields));
        }
    }
}

#[inline(always)]
fn scale<S: Simd>(lanes: Lanes<S>, factors: &[Packet], power: i32, fields: &mut [Packet]) {
    for (node, factor) in factors.iter().enumerate() {
        let factor = if power < 0 { lanes.load(factor).recip() } else { lanes.load(factor) };
        for field in fields.chunks_exact_mut(factors.len()) {
            let scaled = lanes.load(&field[node]) * factor;
            lanes.store(&mut field[node], scaled);
        }
    }
}

#[inline(always)]
fn complete<S: Simd>(lanes: Lanes<S>, compliance: &[Packet], vector: &[Packet], product: &mut [Packet]) {
    for (vector, product) in vector.chunks_exact(compliance.len()).zip(product.chunks_exact_mut(compliance.len())) {
        for ((compliance, vector), product) in compliance.iter().zip(vector).zip(product) {
            lanes.store(product, lanes.load(product).mul_add(-lanes.load(compliance), lanes.load(vector)));
        }
    }
}
