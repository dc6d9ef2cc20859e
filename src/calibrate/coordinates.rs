//! Maps a parameter between its bounds to a number without any, whose steps are about relative changes.

/// `x = middle + reach sin(z/reach)`, where `x` is the parameter's logarithm if it is positive, and
/// else the parameter over a quarter of its range. Unlike a sigmoid, this arrives at the bounds.
#[derive(Clone, Copy)]
pub struct Coordinate {
    bounds: [f64; 2],
    /// Of `x`, unless that is a logarithm.
    unit: Option<f64>,
    middle: f64,
    reach: f64,
}

impl Coordinate {
    pub fn new([low, high]: [f64; 2]) -> Self {
        let unit = (low <= 0.0).then_some(0.25 * (high - low));
        let ends = [low, high].map(|bound| unit.map_or(bound.ln(), |unit| bound / unit));
        Self { bounds: [low, high], unit, middle: ends[0].midpoint(ends[1]), reach: 0.5 * (ends[1] - ends[0]) }
    }

    /// A little inside the bounds, because on them the parameter does not move with the coordinate.
    pub fn of(&self, value: f64) -> f64 {
        self.reach
            * ((self.unit.map_or(value.ln(), |unit| value / unit) - self.middle) / self.reach)
                .clamp(-0.995, 0.995)
                .asin()
    }

    /// The parameter, and its first derivative; then the second derivative of `x`, times that of the parameter by `x`.
    pub fn parameter(&self, coordinate: f64) -> [f64; 3] {
        let (sin, cos) = (coordinate / self.reach).sin_cos();
        let x = self.middle + self.reach * sin;
        let (value, slope) = self.unit.map_or((x.exp(), x.exp()), |unit| (x * unit, unit));
        [value.clamp(self.bounds[0], self.bounds[1]), slope * cos, -slope * sin / self.reach]
    }

    /// The bound that a value has all but reached, if any.
    pub fn bound_at(&self, value: f64) -> Option<f64> {
        self.bounds
            .into_iter()
            .find(|&bound| (value - bound).abs() <= 1e-3 * self.unit.unwrap_or(bound) * self.reach.min(1.0))
    }
}
