//! Whether a pointwise kernel computes its results or their derivative. The kernels are written once
//! for both.
//!
//! A kernel reads and writes *live* arrays. In a right-hand side these hold the fields themselves. In a
//! Jacobian product they hold changes of the fields, and the fields come from a [record](super::record).

use std::marker::PhantomData;
use std::ops::Range;

use crate::physics::{Equations, Fields, ImplicitBlock, MAX_FIELDS, Terms};
use crate::real::{Dual, Real, Register, Simd};

/// The primitive variables that a derivative is taken by.
#[derive(Clone, Copy)]
pub enum Change {
    /// The fields of the [`ImplicitBlock`] with this index, for the rates of those same fields.
    Block(usize),
    /// All of them, for all rates.
    All,
}

/// What a kernel computes with, and which fields are live.
pub trait Mode {
    type Scalar<S: Simd>: Real;

    /// The fields that are in the live arrays. The others are only in the record.
    const LIVE: Range<usize>;

    /// Whether it can be asked for any term, or only for the diffusive ones.
    const HAS_ALL_TERMS: bool = true;

    /// Whether it computes a derivative.
    const IS_DERIVATIVE: bool;

    /// Drops the terms that cannot contribute, so that they are not even compiled.
    fn terms(terms: Terms) -> Terms;

    /// Whether the live rates of these terms are more than minus the divergence of their fluxes.
    #[inline(always)]
    fn has_source(_: Terms, _is_axisymmetric: bool) -> bool {
        true
    }

    /// A number that does not change.
    fn fixed<S: Simd>(value: Register<S>) -> Self::Scalar<S>;

    /// A live field, from its number in the live arrays and, if that is a change, its recorded value.
    fn combine<S: Simd>(live: Register<S>, recorded: impl Fn() -> Register<S>) -> Self::Scalar<S>;

    /// The part of a result that goes into the live arrays.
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

/// The mode of a right-hand side: the live arrays hold all fields.
pub struct Plain;

impl Mode for Plain {
    type Scalar<S: Simd> = Register<S>;
    const LIVE: Range<usize> = 0..MAX_FIELDS;
    const IS_DERIVATIVE: bool = false;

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

/// The `BLOCK` of a [`Tangent`] that stands for [`Change::All`].
pub const ALL_FIELDS: usize = usize::MAX;

/// The mode of a Jacobian product: the live arrays hold a change of one of `E`'s implicit blocks, or
/// of all fields. It computes on dual numbers.
pub struct Tangent<E, const D: usize, const BLOCK: usize>(PhantomData<E>);

impl<E: Equations<D>, const D: usize, const BLOCK: usize> Tangent<E, D, BLOCK> {
    const IMPLICIT_BLOCK: Option<ImplicitBlock> =
        if BLOCK < E::IMPLICIT_BLOCKS.len() { Some(E::IMPLICIT_BLOCKS[BLOCK]) } else { None };
}

impl<E: Equations<D>, const D: usize, const BLOCK: usize> Mode for Tangent<E, D, BLOCK> {
    type Scalar<S: Simd> = Dual<Register<S>>;
    const LIVE: Range<usize> = match Self::IMPLICIT_BLOCK {
        Some(block) => block.fields(),
        None => Plain::LIVE,
    };
    const HAS_ALL_TERMS: bool = BLOCK == ALL_FIELDS;
    const IS_DERIVATIVE: bool = true;

    #[inline(always)]
    fn terms(terms: Terms) -> Terms {
        match Self::IMPLICIT_BLOCK {
            Some(block) => terms.and(block.terms),
            None => terms,
        }
    }

    #[inline(always)]
    fn has_source(terms: Terms, is_axisymmetric: bool) -> bool {
        match Self::IMPLICIT_BLOCK {
            Some(block) => block.has_source(terms, is_axisymmetric),
            None => true,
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
