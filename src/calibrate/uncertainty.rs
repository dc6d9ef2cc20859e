//! How well the data determine the parameters, from the Gauss-Newton matrix at the optimum.

use nalgebra::DMatrix;

use super::goodness::Goodness;
use crate::case::Case;
use crate::error::wording::brief;

/// A combination of the parameters whose effects cancel to within this part of their sizes is not determined.
const CANCELLING: f64 = 0.05;

pub struct Uncertainty {
    /// The standard error of each parameter, or `None` for one that has no effect.
    pub standard_errors: Vec<Option<f64>>,
    pub correlations: Vec<Vec<f64>>,
    pub warnings: Vec<String>,
}

impl Uncertainty {
    /// The covariance of the parameters is the inverse of the Gauss-Newton `matrix`. Unless the case gives every
    /// `sigma`, it is scaled by the reduced χ².
    pub fn new(case: &Case, values: &[f64], goodness: &Goodness, matrix: &[Vec<f64>]) -> Self {
        let parameters = &case.calibration.parameters;
        let count = values.len();
        let scatter = if goodness.sigmas_are_given { 1.0 } else { goodness.scatter() };
        let mut warnings = Vec::new();

        // Once the matrix is scaled to a unit diagonal, its eigenvalues say how nearly the parameters' effects cancel.
        let effects: Vec<_> = (0..count).map(|index| matrix[index][index].sqrt()).collect();
        let entry = |i: usize, j: usize| {
            if effects[i] * effects[j] > 0.0 { matrix[i][j] / (effects[i] * effects[j]) } else { f64::from(i == j) }
        };
        let mut eigen = DMatrix::from_fn(count, count, entry).symmetric_eigen();
        for (_, mode) in eigen
            .eigenvalues
            .iter()
            .zip(eigen.eigenvectors.column_iter())
            .filter(|(value, _)| **value < CANCELLING.powi(2))
        {
            let involved: Vec<_> = (0..count).filter(|&index| mode[index].abs() > 0.1).collect();
            let keys: Vec<_> = involved.iter().map(|&index| parameters[index].key.as_str()).collect();
            let known = match involved[..] {
                // The data fix a × bᵖ, for the power p that makes this product constant along the mode.
                [a, b] if values[a] * values[b] != 0.0 => {
                    let power = -(mode[a] / (effects[a] * values[a])) / (mode[b] / (effects[b] * values[b]));
                    let power = if (power.abs() - 1.0).abs() < 0.05 {
                        format!("{} ", if power < 0.0 { '/' } else { '*' }) + keys[1]
                    } else {
                        format!("* {}^{power:.2}", keys[1])
                    };
                    format!("only {} {power}", keys[0])
                }
                _ => "only combinations of them".into(),
            };
            warnings.push(format!(
                "the data do not determine {} separately, but {known}: add data of another kind, or fix one",
                keys.join(" and ")
            ));
        }
        eigen.eigenvalues.apply(|value| *value = value.max(1e-14).recip());
        let inverse = eigen.recompose();

        let error = |index: usize| {
            Some(inverse[(index, index)].sqrt() / effects[index] * scatter).filter(|error| error.is_finite())
        };
        let standard_errors: Vec<_> = (0..count).map(error).collect();
        for ((parameter, &value), error) in parameters.iter().zip(values).zip(&standard_errors) {
            let reason = match *error {
                None => "it has no effect on them".into(),
                Some(error) if error > 0.5 * parameter.size(value) => format!("its standard error is {}", brief(error)),
                _ => continue,
            };
            warnings.push(format!("the data do not determine {}: {reason}", parameter.key));
        }
        let row = |i: usize| (0..count).map(|j| inverse[(i, j)] / (inverse[(i, i)] * inverse[(j, j)]).sqrt()).collect();
        Self { standard_errors, correlations: (0..count).map(row).collect(), warnings }
    }
}
