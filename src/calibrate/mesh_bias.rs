//! Estimates how far the mesh has shifted the fitted parameters, from one Gauss-Newton step on a finer one.

use nalgebra::{DMatrix, DVector};

use super::Fit;
use super::trials::{ResidualJacobian, TrialDerivatives};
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
    /// values of `fit`.
    pub fn bias(&self, fitted: &Case, fit: &Fit, report: ProgressCallback) -> Result<Vec<f64>> {
        let mut finer = fitted.with_overrides(&[&self.change])?;
        if let Stepping::Fixed(step) = fitted.time.stepping {
            // A fixed step shrinks with the stable one, and at least as the spacing does.
            let ratio = Description::new(&finer)?.stable_step / Description::new(fitted)?.stable_step;
            finer = finer.with_overrides(&[&format!("time.step={:e}", step * ratio.min(0.5))])?;
        }
        let run =
            Evaluation::new(&finer, &mut |simulation| report(Progress::Forward(simulation.time() / finer.time.end)))?;
        let jacobian = ResidualJacobian::new(&run, &fit.values, report)?;
        let residuals: Vec<_> = run.misfit.residuals().collect();
        let on_finer =
            TrialDerivatives { gradient: jacobian.transpose_times(&residuals), gauss_newton: jacobian.gauss_newton() };
        // A fit that has ended on a bound has a step left on its own mesh too, which is no bias.
        Ok((gauss_newton_step(&fit.derivatives) - gauss_newton_step(&on_finer)).as_slice().to_vec())
    }
}

/// -(JᵀJ)⁻¹ Jᵀr. The slight damping leaves a parameter without effect where it is.
fn gauss_newton_step(TrialDerivatives { gradient, gauss_newton }: &TrialDerivatives) -> DVector<f64> {
    let damped = |i: usize, j: usize| match gauss_newton[i][j] {
        entry if i == j => (entry * (1.0 + 1e-9)).max(f64::MIN_POSITIVE),
        entry => entry,
    };
    let downhill = -DVector::from_column_slice(gradient);
    let factors = DMatrix::from_fn(gradient.len(), gradient.len(), damped).cholesky();
    factors.map_or(&downhill * f64::NAN, |factors| factors.solve(&downhill))
}
