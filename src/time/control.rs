//! Chooses the length of the next time step.

use super::tableau::Tableau;

/// The next step is this fraction of the one whose error is expected to equal the tolerance.
const SAFETY: f64 = 0.9;
const MAX_GROWTH: f64 = 2.0;
const MIN_GROWTH: f64 = 0.2;

/// Two times count as equal if they differ by less than this fraction of their size.
pub const SAME_TIME: f64 = 1e-12;

/// Adapts the step to the embedded error estimate: `next = SAFETY taken error^(-1/(p + 1))`, where `p` is the
/// embedded order, within the limits on growth.
#[derive(Clone, Copy, Debug, serde::Serialize, serde::Deserialize)]
pub struct Controller {
    exponent: f64,
    /// The step to try next.
    pub step: f64,
    just_rejected: bool,
}

impl Controller {
    pub fn new(embedded_order: i32, first_step: f64) -> Self {
        Self { exponent: -1.0 / f64::from(embedded_order + 1), step: first_step, just_rejected: false }
    }

    /// Whether the values are possible ones, which those of a damaged checkpoint may not be.
    pub fn is_sound(&self) -> bool {
        let is_of = |scheme: &Tableau| Self::new(scheme.embedded_order, self.step).exponent == self.exponent;
        self.step > 0.0 && Tableau::ALL.into_iter().any(is_of)
    }

    /// Returns whether to accept a step of length `taken` whose error is `error` times the tolerance, and sets the
    /// step to try next. A step that failed outright has an infinite error.
    pub fn judge(&mut self, taken: f64, error: f64) -> bool {
        let accepted = error <= 1.0;
        let ideal = taken * (SAFETY * error.powf(self.exponent)).max(MIN_GROWTH);
        let growth = if self.just_rejected { 1.0 } else { MAX_GROWTH };
        // A step that was cut short to land on an output says nothing against the longer one.
        self.step = ideal.min(self.step.max(growth * taken));
        self.just_rejected = !accepted;
        accepted
    }
}

/// The length of the fewest equal steps of at most `longest` that cover `distance`. Equal steps leave no sliver at
/// the end.
pub fn even_step(distance: f64, longest: f64) -> f64 {
    /// Lets 0.3 be three steps of 0.1.
    const SLACK: f64 = 1e-6;
    distance / (distance / longest - SLACK).ceil().max(1.0)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn failure_shrinks_the_step_and_holds_back_its_growth() {
        for failure in [f64::INFINITY, f64::NAN] {
            let mut controller = Controller::new(2, 1.0);
            assert!(!controller.judge(1.0, failure));
            assert_eq!(controller.step, 0.2);
            assert!(controller.judge(0.2, 0.0));
            assert_eq!(controller.step, 0.2);
            assert!(controller.judge(0.2, 0.0));
            assert_eq!(controller.step, 0.4);
        }
    }

    #[test]
    fn steps_are_evened_out() {
        assert_eq!(even_step(0.25, 0.1), 0.25 / 3.0);
        assert_eq!(even_step(0.1 + 0.2, 0.1), (0.1 + 0.2) / 3.0);
        assert_eq!(even_step(0.05, f64::INFINITY), 0.05);
    }
}
