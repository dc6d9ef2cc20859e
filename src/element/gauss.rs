//! Gauss-Legendre quadrature rules on the unit interval, square, cube and triangle.

use std::f64::consts::PI;

use super::Rule;

/// The value and the slope at `x` of the Legendre polynomial of a degree on `[-1, 1]`.
pub(super) fn legendre(degree: usize, x: f64) -> (f64, f64) {
    let mut previous = 0.0;
    let mut value = 1.0;
    let mut slope = 0.0;
    for k in (0..degree).map(|k| k as f64) {
        slope = (k + 1.0) * value + x * slope;
        (previous, value) = (value, ((2.0 * k + 1.0) * x * value - k * previous) / (k + 1.0));
    }
    (value, slope)
}

/// A quadrature rule on `[0, 1]`.
pub struct LineRule {
    pub points: Vec<f64>,
    pub weights: Vec<f64>,
}

/// The rule with `count` points. They are the roots of a Legendre polynomial, found by Newton's method.
pub fn line(count: usize) -> LineRule {
    let (points, weights) = (0..count)
        .map(|index| {
            let mut root = -(PI * (index as f64 + 0.75) / (count as f64 + 0.5)).cos();
            for _ in 0..8 {
                let (value, slope) = legendre(count, root);
                root -= value / slope;
            }
            (0.5 + 0.5 * root, 1.0 / ((1.0 - root * root) * legendre(count, root).1.powi(2)))
        })
        .unzip();
    LineRule { points, weights }
}

/// The tensor product of `dimension` rules with `count` points each.
pub(super) fn product(count: usize, dimension: usize) -> Rule {
    let LineRule { points, weights } = line(count);
    let mut rule = Rule::default();
    for index in 0..count.pow(dimension as u32) {
        let along = |axis: usize| index / count.pow(axis as u32) % count;
        rule.points.push(std::array::from_fn(|axis| if axis < dimension { points[along(axis)] } else { 0.0 }));
        rule.weights.push((0..dimension).map(|axis| weights[along(axis)]).product());
    }
    rule
}

/// A rule on the triangle: that of the square under the Duffy map `(x, y) → (x (1 - y), y)`.
pub(super) fn collapsed(count: usize) -> Rule {
    let mut rule = product(count, 2);
    for ([x, y, _], weight) in rule.points.iter_mut().zip(&mut rule.weights) {
        *x *= 1.0 - *y;
        *weight *= 1.0 - *y;
    }
    rule
}
