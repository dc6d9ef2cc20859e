//! Checks a gradient against runs at nearby values of each parameter.

use serde::Serialize;

use super::{Gradient, Watcher};
use crate::error::{ErrorKind, Result};

/// Of the parameter's size.
const STEPS: [f64; 3] = [4e-4, 2e-4, 1e-4];
/// What rounding and the solves leave uncertain of the objective, relative to it.
const NOISE: f64 = 1e-12;

/// For one parameter.
#[derive(Serialize)]
pub struct TaylorTest {
    pub steps: [f64; 3],
    /// `|J(θ + h) - J(θ) - h J'(θ)|` for each.
    pub remainders: [f64; 3],
    /// From the first to the last; none if they are at the level of round-off.
    pub order: Option<f64>,
    /// The derivative from the same runs: central differences, or one-sided ones at the end of
    /// the parameter's range, extrapolated to a step of zero.
    pub difference: f64,
    /// Of the adjoint's derivative from that, relative.
    pub discrepancy: f64,
    pub passed: bool,
}

impl TaylorTest {
    /// For the parameter with this number. The runs keep the schedule of the gradient's own.
    pub fn new(gradient: &Gradient, values: &[f64], index: usize, watcher: Watcher) -> Result<Self> {
        let size = gradient.run.case.calibration.parameters[index].size(values[index]);
        let mut change = |step: f64| -> Result<f64> {
            let mut values = values.to_vec();
            values[index] += step;
            Ok(gradient.run.replay(&values, watcher)?.objective() - gradient.objective)
        };
        let (steps, derivative) = (STEPS.map(|step| step * size), gradient.derivatives[index]);
        let ahead = [change(steps[0])?, change(steps[1])?, change(steps[2])?];
        let slopes = [0, 1, 2].map(|k| ahead[k] / steps[k]);
        let difference = match change(-steps[1]) {
            Ok(behind) => (8.0 * (ahead[2] - change(-steps[2])?) - (ahead[1] - behind)) / (12.0 * steps[2]),
            Err(error) if error.kind() == ErrorKind::Input => (slopes[0] - 6.0 * slopes[1] + 8.0 * slopes[2]) / 3.0,
            Err(error) => return Err(error),
        };
        let (remainders, noise) =
            ([0, 1, 2].map(|k| (ahead[k] - steps[k] * derivative).abs()), NOISE * gradient.objective);
        let order = (remainders[2] > noise).then(|| (remainders[0] / remainders[2]).log(STEPS[0] / STEPS[2]));
        // At a minimum the derivative is zero, and what matters is its size against the curvature.
        let scale = derivative.abs().max(difference.abs()).max(remainders[2] / steps[2]);
        let discrepancy = if scale > 0.0 { (derivative - difference).abs() / scale } else { 0.0 };
        let passed = order.is_none_or(|order| order > 1.8) || discrepancy < 1e-4;
        Ok(Self { steps, remainders, order, difference, discrepancy, passed })
    }
}
