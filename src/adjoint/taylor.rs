//! Checks a gradient against runs at nearby values of each parameter.

use serde::Serialize;

use super::{Gradient, ProgressCallback};
use crate::error::{ErrorKind, Result};

/// The shortest step over the parameter's size: the usual one, then one for an objective that is
/// rough, and one for a parameter whose effect is near round-off.
const SHORTEST_STEPS: [f64; 3] = [1e-4, 5e-6, 2e-3];
/// A discrepancy so small that no other step is tried.
const CLOSE: f64 = 2e-7;
/// What rounding and the solves leave uncertain of the objective, relative to it.
const NOISE: f64 = 1e-12;

/// The Taylor test of the derivative by one parameter θ, of the objective J.
#[derive(Serialize)]
pub struct TaylorTest {
    /// The steps h, each half of the one before.
    pub steps: [f64; 3],
    /// `|J(θ + h) - J(θ) - h J'(θ)|` for each step.
    pub remainders: [f64; 3],
    /// The order at which the remainders fall, which is 2 for an exact derivative. There is none if
    /// they are at the level of round-off.
    pub order: Option<f64>,
    /// The derivative from the same runs: central differences, or one-sided ones at the end of
    /// the parameter's range, extrapolated to a step of zero.
    pub difference: f64,
    /// The relative difference between the adjoint's derivative and that one.
    pub discrepancy: f64,
    pub passed: bool,
}

impl TaylorTest {
    /// Tests the parameter with this index. The runs keep the schedule of the gradient's own.
    pub fn new(gradient: &Gradient, values: &[f64], index: usize, report: ProgressCallback) -> Result<Self> {
        let size = gradient.run.case.calibration.parameters[index].size(values[index]);
        let mut best = Self::with_step(gradient, values, index, SHORTEST_STEPS[0] * size, report)?;
        for step in &SHORTEST_STEPS[1..] {
            if best.discrepancy > CLOSE {
                let other = Self::with_step(gradient, values, index, step * size, report)?;
                best = if other.discrepancy < best.discrepancy { other } else { best };
            }
        }
        Ok(best)
    }

    fn with_step(
        gradient: &Gradient,
        values: &[f64],
        index: usize,
        shortest: f64,
        report: ProgressCallback,
    ) -> Result<Self> {
        let mut change = |step: f64| -> Result<f64> {
            let mut values = values.to_vec();
            values[index] += step;
            Ok(gradient.run.replay(&values, report)?.objective() - gradient.objective)
        };
        let steps = [4.0, 2.0, 1.0].map(|factor| factor * shortest);
        let derivative = gradient.derivatives[index];
        let ahead = [change(steps[0])?, change(steps[1])?, change(steps[2])?];
        let slopes = [0, 1, 2].map(|k| ahead[k] / steps[k]);
        let difference = match change(-steps[1]) {
            Ok(behind) => (8.0 * (ahead[2] - change(-steps[2])?) - (ahead[1] - behind)) / (12.0 * steps[2]),
            Err(error) if error.kind() == ErrorKind::Input => (slopes[0] - 6.0 * slopes[1] + 8.0 * slopes[2]) / 3.0,
            Err(error) => return Err(error),
        };
        let remainders = [0, 1, 2].map(|k| (ahead[k] - steps[k] * derivative).abs());
        let noise = NOISE * gradient.objective;
        let order = (remainders[2] > noise).then(|| (remainders[0] / remainders[2]).log(4.0));
        // At a minimum the derivative is zero, and what matters is its size against the curvature.
        let scale = derivative.abs().max(difference.abs()).max(remainders[2] / steps[2]);
        let discrepancy = if scale > 0.0 { (derivative - difference).abs() / scale } else { 0.0 };
        let passed = order.is_none_or(|order| order > 1.8) || discrepancy < 1e-4;
        Ok(Self { steps, remainders, order, difference, discrepancy, passed })
    }
}
