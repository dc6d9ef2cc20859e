//! What a run reports at its end.

use serde::Serialize;

use crate::analysis::Row;

/// The work that a run took, and where it ended.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Summary {
    /// The time scheme, never `auto`.
    pub scheme: &'static str,
    /// Solution points.
    pub points: usize,
    /// Steps that were taken.
    pub steps: usize,
    /// Steps that were computed, and then tried again shorter.
    pub rejected_steps: usize,
    /// Evaluations of explicit or implicit terms, those of reinitialisation included.
    pub rhs_evaluations: usize,
    /// Linearised problems that were solved.
    pub newton_iterations: usize,
    /// Jacobian-vector products in those solves.
    pub krylov_iterations: usize,
    /// Times that ψ was made a distance again.
    pub reinitialisations: usize,
    /// The time that the steps took, without set-up and output.
    pub wall_seconds: f64,
    /// ½ Σ ((model - data)/sigma)², over the case's data so far; none without data.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub objective: Option<f64>,
    /// The last row of the series.
    #[serde(rename = "final")]
    pub last: Row,
}
