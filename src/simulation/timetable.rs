//! The times of outputs, on which steps land.

use crate::case::Case;
use crate::time::SAME_TIME;

/// The start, the multiples of an interval, and the end.
pub struct Times {
    every: f64,
    end: f64,
    done: usize,
    next: f64,
}

impl Times {
    /// With `every` zero there is only the start and the end.
    pub fn new(every: f64, end: f64) -> Self {
        Self { every: if every > 0.0 { every } else { end }, end, done: 0, next: 0.0 }
    }

    /// Whether one of them is due, and if so moves on to the next.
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

/// Those of the series and of the fields. A gradient lands on them too, so that its steps are those of a run.
pub struct Timetable([Times; 2]);

impl Timetable {
    pub fn new(case: &Case) -> Self {
        Self([case.output.series_every, case.output.fields_every].map(|every| Times::new(every, case.time.end)))
    }

    /// Whether a row is due, and whether fields are. Until a step reaches the goal, nothing is.
    pub fn take(&mut self, time: f64) -> [bool; 2] {
        if time >= self.goal() { self.0.each_mut().map(|times| times.take(time)) } else { [false; 2] }
    }

    /// The next time to land on.
    pub fn goal(&self) -> f64 {
        self.0[0].next.min(self.0[1].next)
    }
}
