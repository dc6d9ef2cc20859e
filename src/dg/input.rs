//! The arrays that a pointwise kernel reads, and one point of them as the physics sees it.

use std::marker::PhantomData;

use pulp::Simd;

use super::mode::Mode;
use crate::physics::Local;
use crate::real::{Lanes, Packet, Vector};

/// Fields at a run of points, one field after another, and the gradients of the leading ones.
#[derive(Clone, Copy, Default)]
pub struct Samples<'a> {
    pub values: &'a [Packet],
    pub gradients: &'a [Packet],
}

impl<'a> Samples<'a> {
    /// Splits an array that has `length` packets of values, and then the gradients.
    pub fn split(array: &'a [Packet], length: usize) -> Self {
        let (values, gradients) = array.split_at(length.min(array.len()));
        Self { values, gradients }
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
    #[inline(always)]
    pub fn at<M: Mode, S: Simd>(self, lanes: Lanes<S>, point: usize) -> InputPoint<'a, M, S> {
        InputPoint { input: self, lanes, point, mode: PhantomData }
    }
}

/// One point of an [`Input`].
pub struct InputPoint<'a, M, S> {
    input: Input<'a>,
    lanes: Lanes<S>,
    point: usize,
    mode: PhantomData<M>,
}

impl<M: Mode, S: Simd> InputPoint<'_, M, S> {
    /// Reads one of the `width` components of a field.
    #[inline(always)]
    fn read(&self, live: &[Packet], recorded: &[Packet], field: usize, component: usize, width: usize) -> M::Scalar<S> {
        let lanes = self.lanes;
        let stride = width * self.input.points;
        let offset = component * self.input.points + self.point;
        if M::LIVE.start <= field && field < M::LIVE.end {
            let live = lanes.load(&live[(field - M::LIVE.start) * stride + offset]);
            M::combine(
                live,
                #[inline(always)]
                || lanes.load(&recorded[field * stride + offset]),
            )
        } else {
            M::fixed(lanes.load(&recorded[field * stride + offset]))
        }
    }
}

impl<M: Mode, S: Simd, const D: usize> Local<M::Scalar<S>, D> for InputPoint<'_, M, S> {
    const HAS_MASSES: bool = M::HAS_ALL_TERMS;

    #[inline(always)]
    fn value(&self, field: usize) -> M::Scalar<S> {
        self.read(self.input.live.values, self.input.recorded.values, field, 0, 1)
    }

    #[inline(always)]
    fn gradient(&self, field: usize) -> Vector<M::Scalar<S>, D> {
        Vector::from_fn(
            #[inline(always)]
            |axis| self.read(self.input.live.gradients, self.input.recorded.gradients, field, axis, D),
        )
    }
}
