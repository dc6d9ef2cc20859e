//! The scalar that all pointwise code is generic over: `f64`, a SIMD register, a dual
//! number of either, or a symbol of the adjoint.
//!
//! Everything that a vectorised kernel calls is `#[inline(always)]`, closures included: a call
//! that is left standing is compiled without the kernel's instruction set.

mod dual;
mod lanes;
mod scratch;
mod simd;
mod span;
mod vector;

use std::ops::{Add, Div, Mul, Neg, Sub};

pub use dual::Dual;
pub(crate) use lanes::vectorise;
pub use lanes::{Coordinates, Isa, LANES, Lanes, Packet, Position, Register};
pub use scratch::{prefetch, take, with_scratch};
pub use simd::Simd;
pub use span::Span;
pub use vector::Vector;

/// Added to a square under a root, which keeps a norm differentiable at zero, in any units.
pub const MIN_SQUARE: f64 = 1e-150;

/// A number that the physics can compute with.
pub trait Real:
    Copy
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Div<Output = Self>
    + Neg<Output = Self>
    + Add<f64, Output = Self>
    + Sub<f64, Output = Self>
    + Mul<f64, Output = Self>
{
    /// `value` as this type. `self` only lends its proof that the instruction set is there.
    fn constant(self, value: f64) -> Self;

    /// `self * factor + addend`, fused in SIMD registers where the processor can, and never for `f64`.
    fn mul_add(self, factor: Self, addend: Self) -> Self;

    fn sqrt(self) -> Self;

    /// `negative` where `self < 0`, and `otherwise` elsewhere.
    fn if_negative(self, negative: Self, otherwise: Self) -> Self;

    /// Whether no lane is positive, so that a kernel may skip work that would change nothing. A scalar that carries
    /// derivatives always says no.
    #[inline(always)]
    fn is_nowhere_positive(self) -> bool {
        false
    }

    /// The start of a sum. Unlike `0.0 + x`, the compiler may simplify `-0.0 + x`.
    #[inline(always)]
    fn zero(self) -> Self {
        self.constant(-0.0)
    }

    #[inline(always)]
    fn square(self) -> Self {
        self * self
    }

    #[inline(always)]
    fn recip(self) -> Self {
        self.constant(1.0) / self
    }

    #[inline(always)]
    fn mean(self, other: Self) -> Self {
        (self + other) * 0.5
    }

    #[inline(always)]
    fn max(self, other: Self) -> Self {
        (self - other).if_negative(other, self)
    }

    #[inline(always)]
    fn min(self, other: Self) -> Self {
        (other - self).if_negative(other, self)
    }
}

impl Real for f64 {
    #[inline(always)]
    fn constant(self, value: f64) -> Self {
        value
    }

    #[inline(always)]
    fn mul_add(self, factor: Self, addend: Self) -> Self {
        self * factor + addend
    }

    #[inline(always)]
    fn sqrt(self) -> Self {
        f64::sqrt(self)
    }

    #[inline(always)]
    fn if_negative(self, negative: Self, otherwise: Self) -> Self {
        if self < 0.0 { negative } else { otherwise }
    }
}

/// Implements a binary operator, always inlined.
macro_rules! operator {
    ([$($generics:tt)*] $type:ty, $trait:ident<$right:ty>::$method:ident, |$a:ident, $b:ident| $result:expr) => {
        impl<$($generics)*> std::ops::$trait<$right> for $type {
            type Output = Self;
            #[inline(always)]
            fn $method(self, $b: $right) -> Self {
                let $a = self;
                $result
            }
        }
    };
}
pub(crate) use operator;
