//! Maps a bounded parameter to an unbounded coordinate, in which steps are roughly relative changes.

/// The map from the optimiser's coordinate z to a parameter p, through `x = middle + half_width sin(z/half_width)`.
///
/// If the bounds are positive, `x = ln p`. Otherwise `x = p/unit`, where the unit is a quarter of their distance.
/// Unlike a sigmoid, the sine reaches the bounds.
#[derive(Clone, Copy)]
pub struct Coordinate {
    bounds: [f64; 2],
    /// The unit of a linear `x`. A logarithmic `x` has none.
    unit: Option<f64>,
    middle: f64,
    half_width: f64,
}

/// A parameter at one value of its coordinate.
pub struct MappedParameter {
    pub value: f64,
    /// dp/dz.
    pub slope: f64,
    /// dp/dx · d²x/dz²: the part of d²p/dz² that comes from the sine.
    pub curvature: f64,
}

impl Coordinate {
    pub fn new([low, high]: [f64; 2]) -> Self {
        let unit = (low <= 0.0).then_some(0.25 * (high - low));
        let [first, last] = [low, high].map(|bound| unit.map_or(bound.ln(), |unit| bound / unit));
        Self { bounds: [low, high], unit, middle: first.midpoint(last), half_width: 0.5 * (last - first) }
    }

    /// The coordinate of a value. A value on a bound is moved a little inside, because dp/dz is zero on the bounds.
    pub fn of(&self, value: f64) -> f64 {
        let x = self.unit.map_or(value.ln(), |unit| value / unit);
        self.half_width * ((x - self.middle) / self.half_width).clamp(-0.995, 0.995).asin()
    }

    pub fn parameter(&self, coordinate: f64) -> MappedParameter {
        let (sin, cos) = (coordinate / self.half_width).sin_cos();
        let x = self.middle + self.half_width * sin;
        let value = self.unit.map_or(x.exp(), |unit| x * unit);
        let by_x = self.unit.unwrap_or(value);
        MappedParameter {
            value: value.clamp(self.bounds[0], self.bounds[1]),
            slope: by_x * cos,
            curvature: -by_x * sin / self.half_width,
        }
    }

    /// The bound that a value has all but reached, if any.
    pub fn bound_at(&self, value: f64) -> Option<f64> {
        self.bounds
            .into_iter()
            .find(|&bound| (value - bound).abs() <= 1e-3 * self.unit.unwrap_or(bound) * self.half_width.min(1.0))
    }
}
