//! Whether a pointwise stage computes values or their derivative. The kernels are written once
//! for both.

use std::marker::PhantomData;
use std::ops::Range;

use pulp::Simd;

use crate::physics::{Fields, Local, MAX_FIELDS, Terms, primitive};
use crate::real::{Dual, Lanes, Packet, Real, Register, Vector};

/// Fields that an implicit stage solves for together. Each group depends only on those before.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Group {
    /// The first field: φ, or ψ in reinitialisation.
    Phase,
    Velocity,
    Pressure,
}

impl Group {
    pub const ALL: [Self; 3] = [Self::Phase, Self::Velocity, Self::Pressure];

    #[inline(always)]
    pub const fn fields(self, dimension: usize) -> Range<usize> {
        match self {
            Self::Phase => 0..1,
            Self::Velocity => primitive::VELOCITY..primitive::VELOCITY + dimension,
            Self::Pressure => primitive::pressure(dimension)..primitive::pressure(dimension) + 1,
        }
    }
}

/// What a derivative is taken by.
#[derive(Clone, Copy)]
pub enum Change {
    /// The values of one group, under diffusive terms.
    Group(Group),
    State,
}

pub trait Mode {
    type Scalar<S: Simd>: Real;

    /// The fields that are read from, and written to, the live arrays.
    const LIVE: Range<usize>;

    /// Whether the rates read recorded values. Diffusive ones are linear in the divergence.
    const RECORDS_RATES: bool = false;

    /// Drops the terms that cannot contribute, so that they are not even compiled.
    fn terms(terms: Terms) -> Terms;

    fn fixed<S: Simd>(value: Register<S>) -> Self::Scalar<S>;

    /// From the number in the live arrays and, if asked for, the recorded one.
    fn combine<S: Simd>(live: Register<S>, recorded: impl Fn() -> Register<S>) -> Self::Scalar<S>;

    /// What goes into the live arrays.
    fn result<S: Simd>(scalar: Self::Scalar<S>) -> Register<S>;

    /// Calls `store` with the position and the result of each of the first `count` live fields.
    #[inline(always)]
    fn results<S: Simd>(fields: &Fields<Self::Scalar<S>>, count: usize, mut store: impl FnMut(usize, Register<S>)) {
        for field in Self::LIVE {
            if field - Self::LIVE.start < count {
                store(field - Self::LIVE.start, Self::result(fields[field]));
            }
        }
    }
}

/// The live arrays hold the values of all fields.
pub struct Plain;

impl Mode for Plain {
    type Scalar<S: Simd> = Register<S>;
    const LIVE: Range<usize> = 0..MAX_FIELDS;

    #[inline(always)]
    fn terms(terms: Terms) -> Terms {
        terms
    }

    #[inline(always)]
    fn fixed<S: Simd>(value: Register<S>) -> Register<S> {
        value
    }

    #[inline(always)]
    fn combine<S: Simd>(live: Register<S>, _: impl Fn() -> Register<S>) -> Register<S> {
        live
    }

    #[inline(always)]
    fn result<S: Simd>(scalar: Register<S>) -> Register<S> {
        scalar
    }
}

/// The `GROUP` that stands for all fields, under any terms.
pub const WHOLE: usize = Group::ALL.len();

/// The live arrays hold a change of one [`Group`] about recorded values, under diffusive terms.
pub struct Tangent<const GROUP: usize, const D: usize>;

impl<const GROUP: usize, const D: usize> Mode for Tangent<GROUP, D> {
    type Scalar<S: Simd> = Dual<Register<S>>;
    const LIVE: Range<usize> = if GROUP == WHOLE { Plain::LIVE } else { Group::ALL[GROUP % WHOLE].fields(D) };
    const RECORDS_RATES: bool = GROUP == WHOLE;

    #[inline(always)]
    fn terms(terms: Terms) -> Terms {
        if GROUP == WHOLE {
            terms
        } else {
            Terms { viscosity: terms.viscosity && GROUP == Group::Velocity as usize, ..terms.diffusive() }
        }
    }

    #[inline(always)]
    fn fixed<S: Simd>(value: Register<S>) -> Dual<Register<S>> {
        Dual::fixed(value)
    }

    #[inline(always)]
    fn combine<S: Simd>(live: Register<S>, recorded: impl Fn() -> Register<S>) -> Dual<Register<S>> {
        Dual::new(recorded(), live)
    }

    #[inline(always)]
    fn result<S: Simd>(scalar: Dual<Register<S>>) -> Register<S> {
        scalar.tangent
    }
}

/// Fields at a run of points, and the gradients of the leading ones.
#[derive(Clone, Copy, Default)]
pub struct Samples<'a> {
    pub values: &'a [Packet],
    pub gradients: &'a [Packet],
}

impl<'a> Samples<'a> {
    /// From an array whose first `length` packets are the values.
    pub fn split(array: &'a [Packet], length: usize) -> Self {
        let (values, gradients) = array.split_at(length.min(array.len()));
        Self { values, gradients }
    }
}

/// What a pointwise stage reads.
#[derive(Clone, Copy)]
pub struct Input<'a> {
    pub points: usize,
    pub live: Samples<'a>,
    /// Empty unless a derivative is taken.
    pub recorded: Samples<'a>,
}

impl<'a> Input<'a> {
    #[inline(always)]
    pub fn at<M: Mode, S: Simd>(self, lanes: Lanes<S>, point: usize) -> At<'a, M, S> {
        At { input: self, lanes, point, mode: PhantomData }
    }
}

/// One point of an [`Input`].
pub struct At<'a, M, S> {
    input: Input<'a>,
    lanes: Lanes<S>,
    point: usize,
    mode: PhantomData<M>,
}

impl<M: Mode, S: Simd> At<'_, M, S> {
    /// One of the `width` components of a field.
    #[inline(always)]
    fn read(&self, [live, recorded]: [&[Packet]; 2], field: usize, component: usize, width: usize) -> M::Scalar<S> {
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

impl<M: Mode, S: Simd, const D: usize> Local<M::Scalar<S>, D> for At<'_, M, S> {
    #[inline(always)]
    fn value(&self, field: usize) -> M::Scalar<S> {
        self.read([self.input.live.values, self.input.recorded.values], field, 0, 1)
    }

    #[inline(always)]
    fn gradient(&self, field: usize) -> Vector<M::Scalar<S>, D> {
        let arrays = [self.input.live.gradients, self.input.recorded.gradients];
        Vector::from_fn(
            #[inline(always)]
            |axis| self.read(arrays, field, axis, D),
        )
    }
}
