//! Estimates how far the mesh has shifted the fitted parameters, from one Gauss-Newton step on a finer one.

use nalgebra::{DMatrix, DVector};

use super::trials::ResidualJacobian;
use crate::adjoint::{Evaluation, Progress, ProgressCallback};
use crate::case::{Case, Stepping};
use crate::error::Result;
use crate::simulation::Description;

/// A way to halve the distance between solution points, or to come near that.
pub struct Refinement {
    /// The override that does it.
    pub change: String,
}

impl Refinement {
    /// Doubles the elements of a box along each axis. A mesh from a file gets a higher degree instead.
    pub fn of(case: &Case) -> Result<Self> {
        let count = |axis: usize| case.number_at(&["mesh", "elements", &axis.to_string()].map(String::from));
        let counts: Option<Vec<_>> =
            (0..case.domain.dimension).map(|axis| Some(2 * count(axis)?.round() as usize)).collect();
        if let Some(counts) = counts {
            return Ok(Self { change: format!("mesh.elements={counts:?}") });
        }
        let highest = case.domain.mesh.whole.shapes().map(|(shape, _)| shape.max_degree()).min().unwrap_or(0);
        if case.domain.degree >= highest {
            let problem = "--mesh-bias refines a mesh from a file by raising the degree, and this one is the highest";
            return Err(case.error(&["discretisation", "degree"], problem, "fit again on a finer mesh, and compare"));
        }
        Ok(Self { change: format!("discretisation.degree={}", highest.min(2 * case.domain.degree + 1)) })
    }

    /// The fitted value of each parameter, less the one that the finer mesh would give. `fitted` is the case at the
    /// fitted `values`.
    pub fn bias(&self, fitted: &Case, values: &[f64], report: ProgressCallback) -> Result<Vec<f64>> {
        let mut finer = fitted.with_overrides(&[&self.change])?;
        if let Stepping::Fixed(step) = fitted.time.stepping {
            // A fixed step shrinks with the stable one, and at least as the spacing does.
            let ratio = Description::new(&finer)?.stable_step / Description::new(fitted)?.stable_step;
            finer = finer.with_overrides(&[&format!("time.step={:e}", step * ratio.min(0.5))])?;
        }
        let run =
            Evaluation::new(&finer, &mut |simulation| report(Progress::Forward(simulation.time() / finer.time.end)))?;
        let jacobian = ResidualJacobian::new(&run, values, report)?;
        let residuals: Vec<_> = run.misfit.residuals().collect();

        // The Gauss-Newton step is -(JᵀJ)⁻¹ Jᵀr. Columns of unit length make the damping independent of the units.
        let mut matrix = DMatrix::from_fn(residuals.len(), values.len(), |row, column| jacobian.columns[column][row]);
        let lengths: Vec<_> = matrix.column_iter().map(|column| column.norm().max(f64::MIN_POSITIVE)).collect();
        matrix.column_iter_mut().zip(&lengths).for_each(|(mut column, &length)| column /= length);
        let damped = matrix.tr_mul(&matrix) + DMatrix::identity(values.len(), values.len()) * 1e-9;
        let gradient = matrix.tr_mul(&DVector::from_vec(residuals));
        let bias = damped.cholesky().map_or(&gradient * f64::NAN, |factors| factors.solve(&gradient));
        Ok(bias.iter().zip(lengths).map(|(bias, length)| bias / length).collect())
    }
}
