//! Whether a fit explains its data: χ², and tests for a pattern in the residuals.

use crate::analysis::Misfit;
use crate::case::{Case, DataKind};
use crate::error::wording::brief;

/// A test fails beyond this many standard deviations, which chance exceeds once in a thousand times.
const SIGNIFICANT: f64 = 3.09;
/// Without a `sigma`, residuals below this part of the values count as a perfect fit, whatever their pattern.
const PERFECT: f64 = 1e-4;

pub struct Goodness {
    /// Σ ((model - data)/sigma)².
    pub chi_squared: f64,
    /// The number of observations less the number of parameters.
    pub degrees_of_freedom: usize,
    /// Whether the case gives every `sigma`. If not, χ² says nothing about the fit.
    pub sigmas_are_given: bool,
}

impl Goodness {
    pub fn new(case: &Case, objective: f64) -> Self {
        Self {
            chi_squared: 2.0 * objective,
            degrees_of_freedom: case.data.until(case.time.end).len().saturating_sub(case.calibration.parameters.len()),
            sigmas_are_given: case.data.sets.iter().all(|set| set.sigma_is_given),
        }
    }

    /// The root of the reduced χ²: the size of the residuals in units of `sigma`.
    pub fn scatter(&self) -> f64 {
        (self.chi_squared / self.degrees_of_freedom.max(1) as f64).sqrt()
    }

    /// Warns of a χ² that chance does not explain, and of residuals that follow a pattern.
    pub fn warnings(&self, misfit: &Misfit) -> Vec<String> {
        let excess = deviations_above_chance(self.chi_squared, self.degrees_of_freedom.max(1) as f64);
        let poor = (self.sigmas_are_given && excess > SIGNIFICANT).then(|| {
            format!(
                "the fit is poor, with {self}: the residuals are {} times `sigma`. The parameters may be off by far more \
                 than their standard errors: check `sigma`, the model, and the bias that --mesh-bias gives",
                brief(self.scatter())
            )
        });
        let sets = misfit.data.sets.iter().enumerate().filter_map(|(index, set)| {
            let own = misfit.residuals().zip(&misfit.data.observations).filter(|(_, row)| row.set == index);
            let residuals: Vec<_> = own.map(|(residual, _)| residual).collect();
            let floor = if set.sigma_is_given { 1.0 } else { PERFECT };
            has_pattern(&residuals, floor, set.kind == DataKind::Series).then_some(&*set.name)
        });
        let sets: Vec<_> = sets.collect();
        let correlated = (!sets.is_empty()).then(|| {
            format!(
                "the residuals of {} are correlated or one-sided, as the report's plots show: the model errs \
                 systematically, which the standard errors leave out. --mesh-bias shows whether the mesh is the cause",
                sets.join(", ")
            )
        });
        poor.into_iter().chain(correlated).collect()
    }
}

impl std::fmt::Display for Goodness {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(out, "χ² = {} on {} degrees of freedom", brief(self.chi_squared), self.degrees_of_freedom)?;
        out.write_str(if self.sigmas_are_given { "" } else { ", which means little unless each `sigma` is given" })
    }
}

/// The standard normal value that is as unlikely as this χ² on k degrees of freedom. The cube root of χ²/k is nearly
/// normal, with the mean 1 - 2/9k and the variance 2/9k (Wilson and Hilferty 1931).
fn deviations_above_chance(chi_squared: f64, freedom: f64) -> f64 {
    let variance = 2.0 / (9.0 * freedom);
    ((chi_squared / freedom).cbrt() - 1.0 + variance) / variance.sqrt()
}

/// Whether residuals lean to one side or, if they are in the order of time, follow their neighbours. For n independent
/// ones of the size s, Σ rᵢ has the deviation s √n, and Σ rᵢ rᵢ₊₁ has s² √n. Their size is taken to be at least `floor`.
fn has_pattern(residuals: &[f64], floor: f64, is_ordered: bool) -> bool {
    let root = (residuals.len() as f64).sqrt();
    let size = crate::case::root_mean_square(residuals).max(floor);
    let lean = residuals.iter().sum::<f64>() / (size * root);
    let correlation = residuals.windows(2).map(|pair| pair[0] * pair[1]).sum::<f64>() / (size * size * root);
    lean.abs() > SIGNIFICANT || is_ordered && correlation > SIGNIFICANT
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_limit_on_chi_squared_is_the_tabulated_one() {
        // The values that χ² exceeds with the probability 0.001.
        for (freedom, critical) in [(5.0, 20.515), (30.0, 59.703), (100.0, 149.449)] {
            assert!((deviations_above_chance(critical, freedom) - SIGNIFICANT).abs() < 0.05);
        }
    }

    #[test]
    fn waves_and_offsets_are_patterns_unless_they_are_small() {
        let residuals = |value: fn(f64) -> f64| (0..40).map(|row| value(f64::from(row))).collect::<Vec<_>>();
        let wave = residuals(|row| 1.5 * (0.314 * row).sin());
        assert!(has_pattern(&wave, 1.0, true) && !has_pattern(&wave, 1.0, false) && !has_pattern(&wave, 10.0, true));
        assert!(has_pattern(&residuals(|row| 1.0 + (2.0 * row).sin()), 1.0, false));
        assert!(!has_pattern(&residuals(|row| 1.5 * (row * row).sin()), 1.0, true));
    }
}
