//! The range of a set of numbers, gathered one number at a time.

/// The minimum and the maximum of a set of numbers.
#[derive(Clone, Copy, Debug, serde::Serialize, serde::Deserialize)]
pub struct Span {
    pub min: f64,
    pub max: f64,
}

impl Span {
    pub const EMPTY: Self = Self { min: f64::INFINITY, max: f64::NEG_INFINITY };

    /// Widens the span to hold `value`.
    pub fn with(self, value: f64) -> Self {
        self.join(Self { min: value, max: value })
    }

    /// The smallest span that holds both.
    pub fn join(self, other: Self) -> Self {
        Self { min: self.min.min(other.min), max: self.max.max(other.max) }
    }

    /// `max - min`, or zero for an empty span.
    pub fn width(self) -> f64 {
        (self.max - self.min).max(0.0)
    }
}
