//! Dual numbers, which give the forward-mode derivative of any code that is generic over [`Real`].

use super::{Real, operator};

/// A value and its derivative in one direction.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Dual<R> {
    pub value: R,
    pub tangent: R,
}

impl<R: Real> Dual<R> {
    #[inline(always)]
    pub fn new(value: R, tangent: R) -> Self {
        Self { value, tangent }
    }

    /// A constant: its derivative is zero.
    #[inline(always)]
    pub fn fixed(value: R) -> Self {
        Self::new(value, value.zero())
    }
}

impl Dual<f64> {
    pub fn ln(self) -> Self {
        Self::new(self.value.ln(), self.tangent / self.value)
    }

    pub fn cbrt(self) -> Self {
        let root = self.value.cbrt();
        Self::new(root, self.tangent / (3.0 * root * root))
    }

    pub fn tanh(self) -> Self {
        let value = self.value.tanh();
        Self::new(value, self.tangent * (1.0 - value * value))
    }

    /// Turns `point` into dual numbers whose derivatives are taken by its coordinate number `by`.
    pub fn variables<const N: usize>(point: [f64; N], by: usize) -> [Self; N] {
        std::array::from_fn(|index| Self::new(point[index], f64::from(index == by)))
    }
}

operator!([R: Real] Dual<R>, Add<Dual<R>>::add, |a, b| Dual::new(a.value + b.value, a.tangent + b.tangent));
operator!([R: Real] Dual<R>, Sub<Dual<R>>::sub, |a, b| Dual::new(a.value - b.value, a.tangent - b.tangent));
operator!([R: Real] Dual<R>, Mul<Dual<R>>::mul, |a, b| {
    Dual::new(a.value * b.value, a.value.mul_add(b.tangent, a.tangent * b.value))
});
operator!([R: Real] Dual<R>, Div<Dual<R>>::div, |a, b| {
    let inverse = b.value.recip();
    let quotient = a.value * inverse;
    Dual::new(quotient, (a.tangent - quotient * b.tangent) * inverse)
});
operator!([R: Real] Dual<R>, Add<f64>::add, |a, b| Dual::new(a.value + b, a.tangent));
operator!([R: Real] Dual<R>, Sub<f64>::sub, |a, b| Dual::new(a.value - b, a.tangent));
operator!([R: Real] Dual<R>, Mul<f64>::mul, |a, b| Dual::new(a.value * b, a.tangent * b));

impl<R: Real> std::ops::Neg for Dual<R> {
    type Output = Self;
    #[inline(always)]
    fn neg(self) -> Self {
        Self::new(-self.value, -self.tangent)
    }
}

impl<R: Real> Real for Dual<R> {
    #[inline(always)]
    fn constant(self, value: f64) -> Self {
        Self::fixed(self.value.constant(value))
    }

    #[inline(always)]
    fn mul_add(self, factor: Self, addend: Self) -> Self {
        let tangent = self.tangent.mul_add(factor.value, addend.tangent);
        Self::new(self.value.mul_add(factor.value, addend.value), self.value.mul_add(factor.tangent, tangent))
    }

    #[inline(always)]
    fn sqrt(self) -> Self {
        let root = self.value.sqrt();
        Self::new(root, self.tangent * root.recip() * 0.5)
    }

    #[inline(always)]
    fn if_negative(self, negative: Self, otherwise: Self) -> Self {
        Self::new(
            self.value.if_negative(negative.value, otherwise.value),
            self.value.if_negative(negative.tangent, otherwise.tangent),
        )
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn derivative_matches_calculus() {
        let x = Dual::new(3.0, 1.0);
        // d/dx [ sqrt(x² + 16) / (x - 1) + 2x² ] = (3/5 · 2 - 5)/4 + 12 at x = 3.
        let f = (x * 2.0).mul_add(x, (x.square() + 16.0).sqrt() / (x - 1.0));
        assert!((f.value - 20.5).abs() < 1e-14);
        assert!((f.tangent - 11.05).abs() < 1e-14);
        assert_eq!((-x).max(x * -2.0).tangent, -1.0);
    }
}
