//! The work-precision diagram: the time that each scheme takes for a given error.

use serde::Serialize;

use crate::case::Case;
use crate::error::{ErrorKind, Result};
use crate::simulation::{Description, Simulation};
use crate::time::Tableau;

/// The step lengths that each scheme is run at, as fractions of its stable step.
const FRACTIONS: [f64; 3] = [0.9, 0.45, 0.225];

/// One run to the end of the case, with a fixed step.
#[derive(Serialize)]
pub struct WorkPoint {
    pub scheme: &'static str,
    pub step: f64,
    pub wall_seconds: f64,
    /// The distance from a run with far shorter steps, in the norm of `time.tolerance`. A run that
    /// failed has none.
    pub error: Option<f64>,
}

pub fn work_against_error(case: &Case) -> Result<Vec<WorkPoint>> {
    let run = |scheme: &str, fraction: f64, more: &[&str]| -> Result<_> {
        // Reinitialisation would fall on different times in each run, and hide the error of the steps.
        let case = case
            .with_overrides(&[&[&*format!("time.scheme={scheme}"), "interface.reinitialise_every=0"], more].concat())?;
        let step = fraction * Description::new(&case)?.stable_step.min(case.time.end);
        let mut simulation = Simulation::new(&case.with_overrides(&[&format!("time.step={step:e}")])?)?;
        let outcome = simulation.advance_to(case.time.end);
        Ok((step, simulation, outcome))
    };
    // Implicit sound damps jumps less, so its runs do not tend to those with explicit sound.
    let has_sound = case.time.has_implicit_sound;
    let schemes = Tableau::ALL.into_iter().filter(|scheme| scheme.suits_sound() == has_sound);
    let (_, reference, outcome) = run(if has_sound { "ars3" } else { "ark4" }, 0.04, &["solver.tolerance=1e-10"])?;
    outcome?;
    let mut points = Vec::new();
    for (scheme, fraction) in schemes.flat_map(|scheme| FRACTIONS.map(|fraction| (scheme.name, fraction))) {
        let (step, simulation, outcome) = run(scheme, fraction, &[])?;
        let error = match outcome {
            Err(error) if error.kind() != ErrorKind::Computation => return Err(error),
            outcome => outcome.ok().map(|()| simulation.distance_from(&reference)),
        };
        points.push(WorkPoint { scheme, step, wall_seconds: simulation.summary().wall_seconds, error });
    }
    Ok(points)
}
