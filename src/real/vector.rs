//! Vectors in two or three dimensions, whose components are any [`Real`].

use super::{Real, operator};

#[derive(Clone, Copy, Debug)]
pub struct Vector<R, const D: usize>(pub [R; D]);

impl<T: Copy, const D: usize> Vector<T, D> {
    /// Builds a vector like `std::array::from_fn`, which kernels must avoid because it is not always inlined.
    #[inline(always)]
    pub fn from_fn(component: impl Fn(usize) -> T) -> Self {
        let mut components = [component(0); D];
        for (axis, slot) in components.iter_mut().enumerate().skip(1) {
            *slot = component(axis);
        }
        Self(components)
    }
}

impl<R: Real, const D: usize> Vector<R, D> {
    #[inline(always)]
    pub fn dot(self, other: Self) -> R {
        let mut sum = self[0] * other[0];
        for axis in 1..D {
            sum = self[axis].mul_add(other[axis], sum);
        }
        sum
    }

    #[inline(always)]
    pub fn norm_squared(self) -> R {
        self.dot(self)
    }

    /// `self + direction * length`.
    #[inline(always)]
    pub fn moved(self, direction: Self, length: R) -> Self {
        Self::from_fn(
            #[inline(always)]
            |axis| direction[axis].mul_add(length, self[axis]),
        )
    }

    /// `v - (v·n) n`: the part of the vector that is perpendicular to the unit vector `normal`.
    #[inline(always)]
    pub fn tangential(self, normal: Self) -> Self {
        self.moved(normal, -self.dot(normal))
    }

    #[inline(always)]
    pub fn mean(self, other: Self) -> Self {
        Self::from_fn(
            #[inline(always)]
            |axis| self[axis].mean(other[axis]),
        )
    }
}

impl<T, const D: usize> std::ops::Index<usize> for Vector<T, D> {
    type Output = T;
    #[inline(always)]
    fn index(&self, axis: usize) -> &T {
        &self.0[axis]
    }
}

operator!([R: Real, const D: usize] Vector<R, D>, Add<Vector<R, D>>::add, |a, b| {
    Self::from_fn(#[inline(always)] |axis| a[axis].add(b[axis]))
});
operator!([R: Real, const D: usize] Vector<R, D>, Sub<Vector<R, D>>::sub, |a, b| {
    Self::from_fn(#[inline(always)] |axis| a[axis].sub(b[axis]))
});
operator!([R: Real, const D: usize] Vector<R, D>, Mul<R>::mul, |a, b| {
    Self::from_fn(#[inline(always)] |axis| a[axis].mul(b))
});

impl<R: Real, const D: usize> Vector<Vector<R, D>, D> {
    /// The vectors whose dot product is one with the vector of the same index among these, and zero with the others.
    #[inline(always)]
    pub fn dual_basis(self) -> Self {
        let mut cofactors = self;
        for row in 0..D {
            for column in 0..D {
                let [next, last] = [self[(row + 1) % D], self[(row + 2) % D]];
                cofactors.0[row].0[column] = match D {
                    2 if row == column => next[1 - column],
                    2 => -next[1 - column],
                    _ => {
                        next[(column + 1) % D] * last[(column + 2) % D]
                            - next[(column + 2) % D] * last[(column + 1) % D]
                    }
                };
            }
        }
        let inverse = cofactors[0].dot(self[0]).recip();
        for row in &mut cofactors.0 {
            *row = *row * inverse;
        }
        cofactors
    }
}
