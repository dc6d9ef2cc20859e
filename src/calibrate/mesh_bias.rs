//! Estimates how far the mesh has shifted the fitted parameters, from one Gauss-Newton step on a finer one.

use nalgebra::{DMatrix, DVector};

use super::Fit;
use super::trials::{ResidualJacobian, TrialDerivatives};
use crate::adjoint::{Evaluation, Progress, ProgressCallback};
use crate::case::Case;
use crate::converge::Refinement;
use crate::error::Result;

/// The fitted value of each parameter, less the one that a finer mesh would give. `fitted` is the case at the values of `fit`.
pub fn mesh_bias(refinement: &Refinement, fitted: &Case, fit: &Fit, report: ProgressCallback) -> Result<Vec<f64>> {
    let finer = refinement.apply(fitted)?;
    let run = Evaluation::new(&finer, &mut |simulation| report(Progress::Forward(simulation.time() / finer.time.end)))?;
    let jacobian = ResidualJacobian::new(&run, &fit.values, report)?;
    let residuals: Vec<_> = run.misfit.residuals().collect();
    let on_finer =
        TrialDerivatives { gradient: jacobian.transpose_times(&residuals), gauss_newton: jacobian.gauss_newton() };
    // A fit that has ended on a bound has a step left on its own mesh too, which is no bias.
    Ok((gauss_newton_step(&fit.derivatives) - gauss_newton_step(&on_finer)).as_slice().to_vec())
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
