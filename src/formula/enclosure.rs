//! Interval arithmetic: bounds on a function's values, given bounds on its arguments.

use std::f64::consts::{FRAC_PI_2, PI};

use super::function::Function;
use crate::real::Span;

impl Function {
    /// A span that holds the function's values for all arguments within these spans, but for round-off.
    ///
    /// Between the points of [`Self::turning_points`], a function without jumps is monotonic in each argument. Its
    /// extremes then lie at combinations of those points. `has_one_argument` holds for `sin(a)`, and for `a*a`.
    pub(super) fn enclose(self, [a, b, c]: [Span; 3], has_one_argument: bool) -> Span {
        let quotients = || Self::Divide.enclose([a, b, c], false);
        let spanning = |values: &[f64]| values.iter().copied().fold(Span::EMPTY, Span::with);
        match self {
            // These three are most of a long formula, and have their extremes at the ends.
            Self::Add => return spanning(&[a.min + b.min, a.max + b.max]),
            Self::Subtract => return spanning(&[a.min - b.max, a.max - b.min]),
            Self::Multiply if !has_one_argument => {
                return spanning(&[a.min * b.min, a.min * b.max, a.max * b.min, a.max * b.max]);
            }
            Self::Modulo if quotients().min.floor() != quotients().max.floor() => return b.with(0.0),
            Self::Tan if (a.min / PI).round() != (a.max / PI).round() => return Span { min: f64::MIN, max: f64::MAX },
            Self::Equal | Self::Unequal if a.min <= b.max && b.min <= a.max => return Span { min: 0.0, max: 1.0 },
            _ => {}
        }
        let mut span = Span::EMPTY;
        for first in self.turning_points(a) {
            if has_one_argument {
                span = span.with(self.apply(first, first, first));
                continue;
            }
            for second in self.turning_points(b) {
                span = span.with(self.apply(first, second, c.min)).with(self.apply(first, second, c.max));
            }
        }
        span
    }

    /// The ends of a span, and the points within it at which the function may turn or its domain may end: zero from
    /// both sides and ±1 or, for a sine or cosine, the multiples of π/2 in one period.
    fn turning_points(self, span: Span) -> impl Iterator<Item = f64> {
        let quarter = (span.min / FRAC_PI_2).ceil();
        let inner = match self {
            Self::Sin | Self::Cos => [0.0, 1.0, 2.0, 3.0].map(|more| (quarter + more) * FRAC_PI_2),
            _ => [0.0, -0.0, 1.0, -1.0],
        };
        [span.min, span.max].into_iter().chain(inner.into_iter().filter(move |&x| span.min < x && x < span.max))
    }
}
