//! From a case to the problem on its mesh, and the choices that depend on the initial state.

use std::sync::Arc;

use super::memory::memory_needed;
use crate::analysis::Inspector;
use crate::case::{Case, Stepping};
use crate::comm::{agree, largest, memory_shortage};
use crate::dg::{Semidiscretisation, SpectralBounds};
use crate::error::Result;
use crate::error::wording::brief;
use crate::physics::{Flow, Kinematic, Parameters, Terms};
use crate::problem::{Forcing, Initial, Problem, Scales, Splitting, check_forcing};
use crate::real::{Isa, Packet};
use crate::space::Space;

/// Up to this density ratio, φ's overshoot cannot come near a negative density.
const SAFE_DENSITY_RATIO: f64 = 20.0;

/// A case that is ready to run, before any memory for steps is taken.
pub struct Setup {
    pub problem: Problem,
    pub state: Vec<Packet>,
    pub bounds: SpectralBounds,
    pub scales: Scales,
    pub splitting: Splitting,
    /// Of the rank that needs most.
    pub memory_bytes: f64,
    pub warnings: Vec<String>,
}

/// What another run has settled, so that this one goes on from it or can be compared with it.
#[derive(Clone, Copy, Default)]
pub struct Frozen {
    /// The estimate of [`Scales::speed`].
    pub speed: Option<f64>,
    pub pseudo_steps: Option<usize>,
    /// Parameters whose terms are there even where they are zero, because their derivative is not.
    pub varied: Parameters<bool>,
}

impl Frozen {
    pub fn varying(varied: Parameters<bool>) -> Self {
        Self { varied, ..Self::default() }
    }
}

impl Setup {
    pub fn new(case: &Case) -> Result<Self> {
        Self::with(case, Frozen::default())
    }

    /// With another state in place of the initial one.
    pub fn at(mut self, case: &Case, time: f64, state: &[Packet]) -> Self {
        self.problem.set_time(time);
        let bounds = self.problem.spectral_bounds(state);
        Self {
            splitting: Splitting::choose(case, self.problem.terms, &bounds, None),
            state: state.to_vec(),
            bounds,
            ..self
        }
    }

    pub fn with(case: &Case, frozen: Frozen) -> Result<Self> {
        let space = Arc::new(Space::new(case.domain.mesh.clone(), case.domain.degree, Isa::new()));
        let initial = agree(Initial::new(case, &space))?;
        agree(check_forcing(case, &space))?;
        let scales = Scales::new(case, &space, &initial);
        let scales = Scales { speed: frozen.speed.unwrap_or(scales.speed), ..scales };
        let problem = problem(case, space, &scales, frozen.varied);
        let state = initial.into_state(&problem.space, &problem.semi.parameters);
        let bounds = problem.spectral_bounds(&state);
        if bounds.broken_cell.is_some() || !bounds.radius(problem.terms).is_normal() {
            let problem = "the initial state or its time scales are beyond the range of double precision";
            return Err(case.error(&["initial"], problem, "use units in which the numbers are closer to one"));
        }
        let mut warnings = Inspector::new(case, &problem, &state).at_start(&scales);
        let splitting = Splitting::choose(case, problem.terms, &bounds, None);
        let stable = splitting.stable_step(&bounds);
        match case.time.stepping {
            Stepping::Fixed(step) if !splitting.allows(step, &bounds) => {
                warnings.push(format!(
                    "`time.step` is above the stable step of {}, about {}",
                    splitting.scheme.name,
                    brief(stable)
                ));
            }
            Stepping::Adaptive(_) if case.time.end > 1e8 * stable => {
                warnings.push(format!(
                    "the run needs at least {} steps: check the units, and the sound speeds",
                    brief(case.time.end / stable)
                ));
            }
            _ => {}
        }
        let memory_bytes = largest(memory_needed(case, &problem, &splitting, &bounds));
        if let Some(shortage) = memory_shortage(memory_bytes) {
            return Err(case.error(&["mesh"], &shortage, "use fewer elements, a lower degree, or the scheme rk4"));
        }
        Ok(Self { problem, state, bounds, scales, splitting, memory_bytes, warnings })
    }
}

fn problem(case: &Case, space: Arc<Space>, scales: &Scales, varied: Parameters<bool>) -> Problem {
    let mut parameters = Parameters { creeping_speed: 1e-3 * scales.speed, ..case.parameters };
    if case.interface.estimates_gamma {
        parameters.regularisation_speed = scales.speed;
    }
    let present = parameters.map(|position, value| value != 0.0 || varied.list()[position]);
    let terms = Terms {
        transport: true,
        gravity: present.gravity.contains(&true),
        surface_tension: present.surface_tension,
        regularisation: present.regularisation_speed,
        viscosity: present.fluids.iter().any(|fluid| fluid.viscosity),
    };
    let conditions: Vec<_> = case.boundaries.iter().map(|boundary| boundary.condition).collect();
    let build =
        if case.motion.is_coupled() { Semidiscretisation::new::<Flow> } else { Semidiscretisation::new::<Kinematic> };
    let mut model = build(&space, parameters, &conditions);
    let forcing = Forcing::new(case, &space, &mut model);
    let [one, two] = parameters.fluids.map(|fluid| fluid.density);
    let density_floor = (one.max(two) > SAFE_DENSITY_RATIO * one.min(two)).then_some(0.5 * one.min(two));
    Problem { space, semi: model, forcing, terms, density_floor }
}
