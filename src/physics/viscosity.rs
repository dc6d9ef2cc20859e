//! The viscous stress.

use super::point::Local;
use super::primitive;
use crate::real::{Real, Vector};

/// `τ = μ (∇u + ∇uᵀ - ⅔ ∇·u I)`.
pub struct Stress<R, const D: usize>(Vector<Vector<R, D>, D>);

impl<R: Real, const D: usize> Stress<R, D> {
    #[inline(always)]
    pub fn new(viscosity: R, point: &impl Local<R, D>) -> Self {
        let gradient = Vector::<_, D>::from_fn(
            #[inline(always)]
            |axis| point.gradient(primitive::VELOCITY + axis),
        );
        let mut dilatation = gradient[0][0];
        for axis in 1..D {
            dilatation = dilatation + gradient[axis][axis];
        }
        Self(Vector::from_fn(
            #[inline(always)]
            |i| {
                Vector::from_fn(
                    #[inline(always)]
                    |j| {
                        let strain = gradient[i][j] + gradient[j][i];
                        viscosity * if i == j { strain - dilatation * (2.0 / 3.0) } else { strain }
                    },
                )
            },
        ))
    }

    /// The force on a surface element.
    #[inline(always)]
    pub fn traction(&self, direction: Vector<R, D>) -> Vector<R, D> {
        Vector::from_fn(
            #[inline(always)]
            |axis| self.0[axis].dot(direction),
        )
    }
}
