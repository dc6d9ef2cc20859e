//! Checks a gradient against finite differences, from runs at nearby values of each parameter.

use serde::Serialize;

use super::{Gradient, ProgressCallback};
use crate::error::{ErrorKind, Result};

/// The shortest step over the parameter's size: the usual one, then one for an objective that is
/// rough, and one for a parameter whose effect is near round-off.
const SHORTEST_STEPS: [f64; 3] = [1e-4, 5e-6, 2e-3];
/// The same for a parameter whose effect is so faint that round-off blurs it at the last of those too.
const FAINT_STEP: f64 = 1e-2;
/// A discrepancy so small that no other step is tried.
const CLOSE: f64 = 2e-7;
/// The largest discrepancy that passes.
const AGREEMENT: f64 = 1e-4;
/// What rounding and the solves leave uncertain of the objective, relative to it.
const NOISE: f64 = 1e-12;

/// How the adjoint's derivative compares with the differences.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Verdict {
    /// They agree, or differ by less than round-off lets the runs show.
    Agrees,
    /// The differences agree with each other, but not with the adjoint.
    Disagrees,
    /// The differences depend on their step, so the objective has no slope that either could give.
    TooRough,
}

/// The test of the derivative by one parameter θ, of the objective J.
#[derive(Serialize)]
pub struct TaylorTest {
    /// The steps h, each half of the one before.
    pub steps: [f64; 3],
    /// `|J(θ + h) - J(θ) - h J'(θ)|` for each step.
    pub remainders: [f64; 3],
    /// The order at which the remainders fall, which is 2 for an exact derivative. It is taken between the two shortest steps,
    /// which are the least likely to pass a kink. There is none if they are at the level of round-off. Chance can give a good
    /// order, so the verdict does not rest on it.
    pub order: Option<f64>,
    /// The derivative from the same runs: central differences, or one-sided ones at the end of
    /// the parameter's range, extrapolated to a step of zero.
    pub difference: f64,
    /// The relative difference between the adjoint's derivative and that one.
    pub discrepancy: f64,
    pub verdict: Verdict,
    pub passed: bool,
}

/// A slope to be tested.
struct Claim<'a> {
    objective: f64,
    derivative: f64,
    /// J(θ + h) - J(θ) for a step h.
    change: &'a mut dyn FnMut(f64) -> Result<f64>,
}

impl TaylorTest {
    /// Tests the parameter with this index. The runs keep the schedule of the gradient's own.
    pub fn new(gradient: &Gradient, values: &[f64], index: usize, report: ProgressCallback) -> Result<Self> {
        let change = &mut |step: f64| {
            let mut values = values.to_vec();
            values[index] += step;
            Ok(gradient.run.replay(&values, report)?.objective() - gradient.objective)
        };
        let size = gradient.run.case.calibration.parameters[index].size(values[index]);
        Self::of(Claim { objective: gradient.objective, derivative: gradient.derivatives[index], change }, size)
    }

    /// Tries steps of several sizes, and keeps the test that comes closest.
    fn of(mut claim: Claim, size: f64) -> Result<Self> {
        let mut best = Self::with_step(&mut claim, SHORTEST_STEPS[0] * size)?;
        let mut differences = vec![best.difference];
        for step in &SHORTEST_STEPS[1..] {
            if best.discrepancy > CLOSE {
                let other = Self::with_step(&mut claim, step * size)?;
                differences.push(other.difference);
                best = best.or_closer(other);
            }
        }
        let is_faint = (best.difference - claim.derivative).abs() * SHORTEST_STEPS[2] * size <= NOISE * claim.objective;
        if best.discrepancy > CLOSE && is_faint {
            best = best.or_closer(Self::with_step(&mut claim, FAINT_STEP * size)?);
        }
        // The objective is smooth if two sizes of step agree as well as the adjoint has to.
        differences.sort_by(f64::total_cmp);
        let allowed = AGREEMENT * best.difference.abs();
        if !best.passed && differences.windows(2).all(|pair| pair[1] - pair[0] > allowed) {
            best.verdict = Verdict::TooRough;
        }
        Ok(best)
    }

    fn or_closer(self, other: Self) -> Self {
        if other.discrepancy < self.discrepancy { other } else { self }
    }

    fn with_step(&mut Claim { objective, derivative, ref mut change }: &mut Claim, shortest: f64) -> Result<Self> {
        let steps = [4.0, 2.0, 1.0].map(|factor| factor * shortest);
        let ahead = [change(steps[0])?, change(steps[1])?, change(steps[2])?];
        let slopes = [0, 1, 2].map(|k| ahead[k] / steps[k]);
        let difference = match change(-steps[1]) {
            Ok(behind) => (8.0 * (ahead[2] - change(-steps[2])?) - (ahead[1] - behind)) / (12.0 * steps[2]),
            Err(error) if error.kind() == ErrorKind::Input => (slopes[0] - 6.0 * slopes[1] + 8.0 * slopes[2]) / 3.0,
            Err(error) => return Err(error),
        };
        let remainders = [0, 1, 2].map(|k| (ahead[k] - steps[k] * derivative).abs());
        let noise = NOISE * objective;
        let order = (remainders[2] > noise).then(|| (remainders[1] / remainders[2]).log2());
        // At a minimum the derivative is zero, and what matters is its size against the curvature.
        let scale = derivative.abs().max(difference.abs()).max(remainders[2] / steps[2]);
        let miss = (derivative - difference).abs();
        let discrepancy = if scale > 0.0 { miss / scale } else { 0.0 };
        let passed = discrepancy < AGREEMENT || miss * steps[2] <= noise;
        let verdict = if passed { Verdict::Agrees } else { Verdict::Disagrees };
        Ok(Self { steps, remainders, order, difference, discrepancy, verdict, passed })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Tests a claimed slope of exp(θ) + ripple × sin(1e7 θ) at θ = 0.
    fn verdict(derivative: f64, ripple: f64) -> Verdict {
        let change = &mut |step: f64| Ok(step.exp_m1() + ripple * (1e7 * step).sin());
        TaylorTest::of(Claim { objective: 1.0, derivative, change }, 1.0).unwrap().verdict
    }

    #[test]
    fn a_wrong_slope_and_a_rough_objective_are_told_apart() {
        assert_eq!(verdict(1.0, 0.0), Verdict::Agrees);
        assert_eq!(verdict(1.001, 0.0), Verdict::Disagrees);
        assert_eq!(verdict(0.77, 0.0), Verdict::Disagrees);
        for ripple in [1e-6, 1e-4] {
            assert_eq!(verdict(1.0 + 1e7 * ripple, ripple), Verdict::TooRough);
        }
    }

    #[test]
    fn a_faint_effect_gets_a_longer_step() {
        // The changes of 1 + 1e-10 θ are rounded away from zero, to whole units in the last place.
        let change = &mut |step: f64| Ok((1e-10 * step.abs() / f64::EPSILON).ceil().copysign(step) * f64::EPSILON);
        let claim = Claim { objective: 1.0, derivative: 1e-10, change };
        assert_eq!(TaylorTest::of(claim, 1.0).unwrap().steps[2], FAINT_STEP);
    }

    #[test]
    fn a_kink_within_the_longest_step_leaves_the_order() {
        let change = &mut |step: f64| Ok(step.exp_m1() + (step - 3e-4).max(0.0));
        let test = TaylorTest::of(Claim { objective: 1.0, derivative: 1.0, change }, 1.0).unwrap();
        assert!((test.order.unwrap() - 2.0).abs() < 1e-3 && test.remainders[0] > 1e-4);
    }
}
