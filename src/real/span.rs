//! The range of some numbers.

/// The least and the largest of some numbers.
#[derive(Clone, Copy, serde::Serialize, serde::Deserialize)]
pub struct Span {
    pub min: f64,
    pub max: f64,
}

impl Span {
    pub const EMPTY: Self = Self { min: f64::INFINITY, max: f64::NEG_INFINITY };

    pub fn with(self, value: f64) -> Self {
        self.join(Self { min: value, max: value })
    }

    pub fn join(self, other: Self) -> Self {
        Self { min: self.min.min(other.min), max: self.max.max(other.max) }
    }

    pub fn width(self) -> f64 {
        (self.max - self.min).max(0.0)
    }
}
