//! The times of outputs.

use crate::simulation::SAME_TIME;

/// The start, the multiples of an interval, and the end.
pub struct Schedule {
    every: f64,
    end: f64,
    done: usize,
    next: f64,
}

impl Schedule {
    /// With `every` zero there is only the start and the end.
    pub fn new(every: f64, end: f64) -> Self {
        Self { every: if every > 0.0 { every } else { end }, end, done: 0, next: 0.0 }
    }

    pub fn next(&self) -> f64 {
        self.next
    }

    /// Whether an output is due, and if so moves on to the next.
    pub fn take(&mut self, time: f64) -> bool {
        let is_due = |next: f64| time >= next * (1.0 - SAME_TIME);
        let due = is_due(self.next);
        while self.next < self.end && is_due(self.next) {
            self.done += 1;
            // Through decimal, so that three times 0.1 is 0.3.
            let next = self.every * self.done as f64;
            let next = format!("{next:.14e}").parse().unwrap_or(next);
            // An interval such as 0.3333333333 leaves no sliver before the end.
            self.next = if next < self.end - 1e-6 * self.every.min(self.end) { next } else { self.end };
        }
        due
    }
}
