//! The translations under which a periodic mesh repeats.

use nalgebra::{Matrix3, Vector3};

use crate::element::Point;

/// Linearly independent periods Pₖ. A point x has the same solution as x + Pₖ.
#[derive(Clone, Debug, Default)]
pub struct Periods(Vec<Period>);

#[derive(Clone, Copy, Debug)]
pub struct Period {
    /// The translation P, whose largest component is positive.
    pub shift: Point,
    /// The reciprocal vector b: b·P = 1, and b is normal to the other periods.
    pub reciprocal: Point,
}

impl Period {
    /// b·x: the position of a point along this period, in periods.
    pub fn phase(&self, point: Point) -> f64 {
        Vector3::from(self.reciprocal).dot(&Vector3::from(point))
    }
}

impl Periods {
    pub fn iter(&self) -> impl Iterator<Item = &Period> {
        self.0.iter()
    }

    /// The length of the period that lies along an axis, if there is one.
    pub fn along(&self, axis: usize) -> Option<f64> {
        let is_along = |shift: &Point| shift[axis] > (1.0 - 1e-12) * Vector3::from(*shift).norm();
        self.iter().map(|period| period.shift).find(is_along).map(|shift| shift[axis])
    }

    /// Adds a translation, unless it is a combination of those before it.
    pub(super) fn add(&mut self, shift: Point) {
        let shift = Vector3::from(shift);
        let shift = shift * shift[shift.iamax()].signum();
        let spanned: Vector3<f64> =
            self.iter().map(|period| Vector3::from(period.shift) * period.phase(shift.into())).sum();
        let normal = shift - spanned;
        if normal.norm() < 1e-3 * shift.norm() {
            return;
        }
        // The new reciprocal vector lies along that normal. Projecting keeps the others normal to the new period.
        let reciprocal = normal / normal.norm_squared();
        let projection = Matrix3::identity() - reciprocal * shift.transpose();
        self.0.iter_mut().for_each(|period| period.reciprocal = (projection * Vector3::from(period.reciprocal)).into());
        self.0.push(Period { shift: shift.into(), reciprocal: reciprocal.into() });
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_hexagon_has_two_periods_that_their_reciprocal_vectors_tell_apart() {
        let mut periods = Periods::default();
        let height = 3f64.sqrt();
        [[-2.0, 0.0, 0.0], [1.0, height, 0.0], [-1.0, height, 0.0]].into_iter().for_each(|shift| periods.add(shift));
        assert_eq!((periods.0.len(), periods.along(0), periods.along(1)), (2, Some(2.0), None));
        for (i, j) in [(0, 0), (0, 1), (1, 0), (1, 1)] {
            assert!((periods.0[i].phase(periods.0[j].shift) - f64::from(i == j)).abs() < 1e-15);
        }
    }
}
