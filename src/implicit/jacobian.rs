//! The Jacobian of one block of an implicit stage, as an operator.

use crate::dg::{ElementResidual, LinearisationPoint, Neighbours, Operator, Output, Record, ResidualPullback};
use crate::real::{Lanes, Packet, Real, Simd, vectorise, with_scratch};
use crate::solve::scale_fields;
use crate::space::Batch;

/// `A = 1 - weight (∂q/∂w)⁻¹ ∂I/∂w`, for the fields of one block.
pub struct StageJacobian<'a> {
    /// `∂I/∂w`, and the record that it is taken about.
    pub derivative: ElementResidual<'a>,
    pub record: &'a [Packet],
    pub weight_over_capacity: &'a [Packet],
    pub weight: f64,
    /// With the transpose of `∂I/∂w` here, the operator is the adjoint of `A` instead, in the inner
    /// product of [`Self::weigh`].
    pub transpose: Option<&'a ResidualPullback>,
}

impl StageJacobian<'_> {
    pub fn apply(&self, operator: &mut Operator, vector: &[Packet], product: &mut [Packet]) {
        let ElementResidual { space, semi, inputs: fields, .. } = self.derivative;
        let part = |batch: &Batch| &vector[batch.nodal(fields)];
        let fill = |batch: &Batch, change: &mut [Packet]| change.copy_from_slice(part(batch));
        let finish = |batch: &Batch, product: &mut [Packet]| self.complete(batch, part(batch), product);
        let Some(transpose) = self.transpose else {
            return operator.apply(&self.derivative, &fill, Record::Read(self.record), product, &finish);
        };
        // The adjoint of ∂I/∂w is M⁻¹ (∂I/∂w)ᵀ M, with the quadrature weights M.
        operator.apply_transpose(
            transpose,
            LinearisationPoint { semi, record: self.record, boundary_slopes: &[] },
            &|batch, seed| {
                fill(batch, seed);
                space.weigh(batch, 1, seed);
            },
            Output::nodal(product, fields),
            Output::default(),
            &|batch, pulled, product, _| {
                product.copy_from_slice(pulled);
                space.weigh(batch, -1, product);
                finish(batch, product);
            },
        );
    }

    /// Multiplies one batch's part of a vector by `A`, never by its adjoint, with something else in place of its neighbours.
    pub fn apply_within(&self, batch: &Batch, neighbours: Neighbours, vector: &[Packet], product: &mut [Packet]) {
        let derivative = &self.derivative;
        let record = Record::Read(&self.record[batch.range(derivative.record.width())]);
        with_scratch(batch.range(derivative.trace_width()).len(), |traces| {
            derivative.traces(batch, vector, traces);
            derivative.rates(batch, vector, traces, neighbours, record, product);
        });
        self.complete(batch, vector, product);
    }

    /// Turns `product`, a batch's part of `∂I/∂w` times `vector`, into its part of `A` times `vector`.
    fn complete(&self, batch: &Batch, vector: &[Packet], product: &mut [Packet]) {
        let factors = &self.weight_over_capacity[batch.nodal(1)];
        vectorise!(self.derivative.space.isa, |lanes| complete(lanes, factors, vector, product));
    }

    /// Multiplies one number at each of a batch's nodes by the capacity there.
    pub fn times_capacity(&self, batch: &Batch, numbers: &mut [Packet]) {
        let factors = &self.weight_over_capacity[batch.nodal(1)];
        vectorise!(self.derivative.space.isa, |lanes| for (number, factor) in numbers.iter_mut().zip(factors) {
            lanes.store(number, lanes.load(number) * self.weight / lanes.load(factor));
        });
    }

    /// Multiplies a batch's fields by the weights in which diffusion is symmetric, to the power 1 or -1.
    /// They are the quadrature weights times the capacity, over the stage's weight.
    pub fn weigh(&self, batch: &Batch, power: i32, fields: &mut [Packet]) {
        let space = self.derivative.space;
        space.weigh(batch, power, fields);
        scale_fields(space.isa, &self.weight_over_capacity[batch.nodal(1)], -power, fields);
    }
}

/// `product ← vector - factor · product`, with one factor for each node.
#[inline(always)]
fn complete<S: Simd>(lanes: Lanes<S>, factors: &[Packet], vector: &[Packet], product: &mut [Packet]) {
    for (vector, product) in vector.chunks_exact(factors.len()).zip(product.chunks_exact_mut(factors.len())) {
        for ((factor, vector), product) in factors.iter().zip(vector).zip(product) {
            lanes.store(product, lanes.load(product).mul_add(-lanes.load(factor), lanes.load(vector)));
        }
    }
}
