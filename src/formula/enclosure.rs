//! Interval arithmetic: bounds on a function's values, given bounds on its arguments.

use std::f64::consts::FRAC_PI_2;

use super::function::Function;
use crate::real::Span;

impl Function {
    /// A span that holds the function's values for all arguments within these spans, but for round-off.
    ///
    /// Between the points of [`Self::turning_points`], each function but `mod` is monotonic in each argument. Its
    /// extremes then lie at combinations of those points. `has_one_argument` holds for `sin(a)`, and for `a*a`.
    pub(super) fn enclose(self, [a, b, c]: [Span; 3], has_one_argument: bool) -> Span {
        if self == Self::Modulo && (a.min / b.min).floor() != (a.max / b.max).floor() {
            return Span::EMPTY.with(0.0).join(b);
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

    /// The ends of a span, and the points within it at which the function may turn or jump: zero, from both sides,
    /// and for a trigonometric function the multiples of π/2 in one period.
    fn turning_points(self, span: Span) -> impl Iterator<Item = f64> {
        let quarter = (span.min / FRAC_PI_2).ceil();
        let inner = match self {
            Self::Sin | Self::Cos | Self::Tan => [0.0, 1.0, 2.0, 3.0].map(|more| (quarter + more) * FRAC_PI_2),
            _ => [0.0, -0.0, f64::NAN, f64::NAN],
        };
        [span.min, span.max].into_iter().chain(inner.into_iter().filter(move |&x| span.min < x && x < span.max))
    }
}
