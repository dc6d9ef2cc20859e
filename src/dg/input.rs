//! The arrays that a pointwise kernel reads, and one point of them as the physics sees it.

use std::marker::PhantomData;

use super::mode::Mode;
use crate::physics::{AtNode, Local, primitive};
use crate::real::{Lanes, Packet, Simd, Vector};
use crate::space::MetricTable;

/// Fields at a run of points, one field after another, and their derivatives.
#[derive(Clone, Copy, Default)]
pub struct Samples<'a> {
    pub values: &'a [Packet],
    /// The gradients of the leading fields.
    pub gradients: &'a [Packet],
    /// At the nodes only: the gradients of the element's own polynomials.
    pub own_gradients: &'a [Packet],
}

impl<'a> Samples<'a> {
    /// Splits an array that has `length` packets of values, and then the gradients.
    pub fn split(array: &'a [Packet], length: usize) -> Self {
        let (values, gradients) = array.split_at(length.min(array.len()));
        Self { values, gradients, ..Self::default() }
    }

    /// Splits the own gradients off `gradients`, in which they follow `length` packets of lifted ones.
    pub fn with_own_gradients(self, length: usize) -> Self {
        let (gradients, own_gradients) = self.gradients.split_at(length.min(self.gradients.len()));
        Self { values: self.values, gradients, own_gradients }
    }
}

/// What a pointwise kernel reads. See [`mode`](super::mode) for the two parts.
#[derive(Clone, Copy)]
pub struct Input<'a> {
    pub points: usize,
    pub live: Samples<'a>,
    /// Empty unless a derivative is taken.
    pub recorded: Samples<'a>,
}

impl<'a> Input<'a> {
    /// One of its points, whose geometry is in `metrics`.
    #[inline(always)]
    pub fn at<M: Mode, S: Simd>(self, lanes: Lanes<S>, metrics: &'a MetricTable, point: usize) -> InputPoint<'a, M, S> {
        InputPoint { input: self, lanes, metrics, point, mode: PhantomData }
    }
}

/// One point of an [`Input`].
pub struct InputPoint<'a, M, S> {
    input: Input<'a>,
    lanes: Lanes<S>,
    metrics: &'a MetricTable,
    point: usize,
    mode: PhantomData<M>,
}

impl<M: Mode, S: Simd> InputPoint<'_, M, S> {
    /// Reads one row of an array, which belongs to this field. The live array starts at the row `first_live`.
    #[inline(always)]
    fn read(&self, [live, recorded]: [&[Packet]; 2], field: usize, row: usize, first_live: usize) -> M::Scalar<S> {
        let Self { lanes, point, input: Input { points, .. }, .. } = *self;
        if M::LIVE.start <= field && field < M::LIVE.end {
            M::combine(
                lanes.load(&live[(row - first_live) * points + point]),
                #[inline(always)]
                || lanes.load(&recorded[row * points + point]),
            )
        } else {
            M::fixed(lanes.load(&recorded[row * points + point]))
        }
    }

    /// Reads the gradient of a field, which has this position in the recorded array. The live array starts at
    /// the position `first_live`.
    #[inline(always)]
    fn read_vector<const D: usize>(
        &self,
        arrays: [&[Packet]; 2],
        field: usize,
        position: usize,
        first_live: usize,
    ) -> Vector<M::Scalar<S>, D> {
        Vector::from_fn(
            #[inline(always)]
            |axis| self.read(arrays, field, position * D + axis, first_live * D),
        )
    }
}

impl<M: Mode, S: Simd, const D: usize> Local<M::Scalar<S>, D> for InputPoint<'_, M, S> {
    const HAS_MASSES: bool = M::HAS_ALL_TERMS;

    #[inline(always)]
    fn value(&self, field: usize) -> M::Scalar<S> {
        self.read([self.input.live.values, self.input.recorded.values], field, field, M::LIVE.start)
    }

    #[inline(always)]
    fn gradient(&self, field: usize) -> Vector<M::Scalar<S>, D> {
        self.read_vector([self.input.live.gradients, self.input.recorded.gradients], field, field, M::LIVE.start)
    }

    #[inline(always)]
    fn inverse_radius(&self) -> Option<M::Scalar<S>> {
        Some(M::fixed(self.metrics.load_inverse_radius::<S, D>(self.lanes, self.point)?))
    }
}

impl<M: Mode, S: Simd, const D: usize> AtNode<M::Scalar<S>, D> for InputPoint<'_, M, S> {
    #[inline(always)]
    fn own_gradient(&self, position: usize) -> Vector<M::Scalar<S>, D> {
        let arrays = [self.input.live.own_gradients, self.input.recorded.own_gradients];
        self.read_vector(arrays, primitive::with_own_gradient(D, position), position, 0)
    }
}
