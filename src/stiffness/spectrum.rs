//! All eigenvalues of a small case, beside the stability region of its scheme.

use super::no_eigenvalues;
use crate::case::{Case, Stepping};
use crate::error::Result;
use crate::simulation::Setup;
use crate::solve::eigenvalues;
use crate::time::Tableau;

/// A dense eigenproblem of this size takes about a minute.
const MAX_UNKNOWNS: usize = 4000;

pub struct Spectrum {
    pub scheme: &'static Tableau,
    /// The fixed step of the case, or else the stable step.
    pub step: f64,
    /// The real and imaginary parts of the eigenvalues of the terms that the scheme treats explicitly.
    pub eigenvalues: Vec<(f64, f64)>,
}

impl Spectrum {
    pub fn of(case: &Case, Setup { problem, state, splitting, bounds, .. }: &Setup) -> Result<Self> {
        let mut linearisation = problem.linearise(splitting.explicit, state);
        if linearisation.numbering.len() > MAX_UNKNOWNS {
            let problem = format!(
                "a whole spectrum is for at most {MAX_UNKNOWNS} unknowns, and this case has {}",
                linearisation.numbering.len()
            );
            return Err(case.error(&["mesh"], &problem, "use fewer elements, as in --set \"mesh.elements=[4, 4]\""));
        }
        let step = match case.time.stepping {
            Stepping::Fixed(step) => step,
            Stepping::Adaptive(_) => splitting.longest_step(case, bounds),
        };
        let eigenvalues = eigenvalues(&linearisation.assemble()).ok_or_else(|| no_eigenvalues("explicit"))?;
        Ok(Self { scheme: splitting.scheme, step, eigenvalues })
    }
}
