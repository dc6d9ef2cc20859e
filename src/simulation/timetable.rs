//! The times of outputs, on which steps land.

use crate::case::Case;
use crate::time::SAME_TIME;

/// A sequence of times: the start, the multiples of an interval, and the end.
pub struct Times {
    every: f64,
    end: f64,
    done: usize,
    next: f64,
}

impl Times {
    /// An interval of zero leaves only the start and the end.
    pub fn new(every: f64, end: f64) -> Self {
        Self { every: if every > 0.0 { every } else { end }, end, done: 0, next: 0.0 }
    }

    /// Returns whether one of the times is due, and moves on past all that are.
    pub fn take(&mut self, time: f64) -> bool {
        let is_due = |next: f64| time >= next * (1.0 - SAME_TIME);
        let due = is_due(self.next);
        while self.next < self.end && is_due(self.next) {
            self.done += 1;
            // It is rounded through decimal, so that three times 0.1 is 0.3.
            let next = self.every * self.done as f64;
            let next = format!("{next:.14e}").parse().unwrap_or(next);
            // An interval such as 0.3333333333 leaves no sliver before the end.
            self.next = if next < self.end - 1e-6 * self.every.min(self.end) { next } else { self.end };
        }
        due
    }
}

/// The outputs that are due at some time.
#[derive(Clone, Copy)]
pub struct Due {
    /// A row of the series.
    pub row: bool,
    pub fields: bool,
}

impl Due {
    pub const NOTHING: Self = Self { row: false, fields: false };
    pub const ALL: Self = Self { row: true, fields: true };
}

/// The times of the series and of the fields. The run of a gradient lands on them too, so that its
/// steps are those of a run with files.
pub struct Timetable {
    series: Times,
    fields: Times,
}

impl Timetable {
    /// The times that come after `now`.
    pub fn new(case: &Case, now: f64) -> Self {
        let times = |every| Times::new(every, case.time.end);
        let mut timetable = Self { series: times(case.output.series_every), fields: times(case.output.fields_every) };
        timetable.take(now);
        timetable
    }

    /// Returns what is due at `time`, and moves on past it. Until a step reaches the goal, nothing is due.
    pub fn take(&mut self, time: f64) -> Due {
        if time < self.goal() {
            return Due::NOTHING;
        }
        Due { row: self.series.take(time), fields: self.fields.take(time) }
    }

    /// The next time to land on.
    pub fn goal(&self) -> f64 {
        self.series.next.min(self.fields.next)
    }
}
