//! What the equations see at a point inside an element, on a face, and on a boundary.

use super::{Fields, primitive};
use crate::real::{Real, Vector};

/// Values and their gradients, fetched only when asked for.
pub trait Local<R: Real, const D: usize> {
    fn value(&self, field: usize) -> R;

    fn gradient(&self, field: usize) -> Vector<R, D>;

    #[inline(always)]
    fn velocity(&self) -> Vector<R, D> {
        Vector::from_fn(
            #[inline(always)]
            |axis| self.value(primitive::VELOCITY + axis),
        )
    }
}

/// A point on a face.
#[derive(Clone, Copy)]
pub struct FacePoint<R, const D: usize> {
    /// Of unit length, pointing out.
    pub normal: Vector<R, D>,
    /// What a jump counts for in the gradient, per length.
    pub penalty: R,
}

/// The symmetric interior penalty state: the mean of both sides, with the jump in the gradient.
pub struct Between<'a, R, Inside, Outside, const D: usize> {
    pub face: FacePoint<R, D>,
    pub inside: &'a Inside,
    pub outside: &'a Outside,
}

impl<R: Real, Inside: Local<R, D>, Outside: Local<R, D>, const D: usize> Local<R, D>
    for Between<'_, R, Inside, Outside, D>
{
    #[inline(always)]
    fn value(&self, field: usize) -> R {
        self.inside.value(field).mean(self.outside.value(field))
    }

    #[inline(always)]
    fn gradient(&self, field: usize) -> Vector<R, D> {
        let jump = self.outside.value(field) - self.inside.value(field);
        let mean = self.inside.gradient(field).mean(self.outside.gradient(field));
        mean.moved(self.face.normal, self.face.penalty * jump)
    }
}

/// The same on a boundary that holds the values at `held`.
pub struct OnBoundary<'a, R, Inside, const D: usize> {
    pub face: FacePoint<R, D>,
    pub inside: &'a Inside,
    pub held: Fields<R>,
    /// Takes normal derivatives as zero instead.
    pub developed: bool,
}

impl<R: Real, Inside: Local<R, D>, const D: usize> Local<R, D> for OnBoundary<'_, R, Inside, D> {
    #[inline(always)]
    fn value(&self, field: usize) -> R {
        self.held[field]
    }

    #[inline(always)]
    fn gradient(&self, field: usize) -> Vector<R, D> {
        let own = self.inside.gradient(field);
        if self.developed {
            return own.tangential(self.face.normal);
        }
        // The jump to a mirror image is twice that to the boundary.
        own.moved(self.face.normal, self.face.penalty * (self.held[field] - self.inside.value(field)) * 2.0)
    }
}

/// Values that are the same everywhere.
impl<R: Real, const D: usize> Local<R, D> for Fields<R> {
    #[inline(always)]
    fn value(&self, field: usize) -> R {
        self[field]
    }

    #[inline(always)]
    fn gradient(&self, _: usize) -> Vector<R, D> {
        Vector([self[0].zero(); D])
    }
}
