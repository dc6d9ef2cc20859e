//! The range of a set of numbers, gathered one number at a time.

use super::{LANES, Packet};

/// The minimum and the maximum of a set of numbers.
#[derive(Clone, Copy, Debug, serde::Serialize, serde::Deserialize)]
pub struct Span {
    pub min: f64,
    pub max: f64,
}

impl Span {
    pub const EMPTY: Self = Self { min: f64::INFINITY, max: f64::NEG_INFINITY };

    /// The span of some numbers. It passes over any NaN.
    pub fn of(values: impl IntoIterator<Item = f64>) -> Self {
        values.into_iter().fold(Self::EMPTY, Self::with)
    }

    /// The span of each lane of some packets.
    pub fn of_lanes(packets: &[Packet]) -> [Self; LANES] {
        // Plain comparisons, lane by lane, vectorise. Like `f64::min`, they pass over a NaN.
        let mut min = [f64::INFINITY; LANES];
        let mut max = [f64::NEG_INFINITY; LANES];
        for Packet(values) in packets {
            for lane in 0..LANES {
                min[lane] = if values[lane] < min[lane] { values[lane] } else { min[lane] };
                max[lane] = if values[lane] > max[lane] { values[lane] } else { max[lane] };
            }
        }
        std::array::from_fn(|lane| Self { min: min[lane], max: max[lane] })
    }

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
