//! From a case to the problem on its mesh, and the choices that depend on the initial state.

use std::sync::Arc;

use super::checks::check_forcing;
use super::dynamics::Problem;
use super::forcing::Forcing;
use super::initial::Initial;
use super::memory::memory_needed;
use super::plan::Plan;
use super::scales::Scales;
use super::warnings::Inspector;
use crate::case::limits::memory_shortage;
use crate::case::wording::brief;
use crate::case::{Case, Motion, Stepping};
use crate::comm::{agree, largest};
use crate::dg::{Model, Space, Survey};
use crate::error::Result;
use crate::physics::{Flow, Kinematic, Parameters, Terms};
use crate::real::{Block, Isa};

/// Up to this density ratio, φ's overshoot cannot come near a negative density.
const SAFE_DENSITY_RATIO: f64 = 20.0;

/// A case that is ready to run, before any memory for steps is taken.
pub struct Setup {
    pub problem: Problem,
    pub state: Vec<Block>,
    pub survey: Survey,
    pub scales: Scales,
    pub plan: Plan,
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
    pub fn at(mut self, case: &Case, time: f64, state: &[Block]) -> Self {
        self.problem.set_time(time);
        let survey = self.problem.survey(state);
        Self { plan: Plan::choose(case, self.problem.terms, &survey, None), state: state.to_vec(), survey, ..self }
    }

    pub fn with(case: &Case, frozen: Frozen) -> Result<Self> {
        let space = Arc::new(Space::new(case.domain.mesh.clone(), case.domain.degree, Isa::new()));
        let initial = agree(Initial::new(case, &space))?;
        agree(check_forcing(case, &space))?;
        let scales = Scales::new(case, &space, &initial);
        let scales = Scales { speed: frozen.speed.unwrap_or(scales.speed), ..scales };
        let problem = problem(case, space, &scales, frozen.varied);
        let state = initial.into_state(&problem.space, &problem.model.parameters);
        let survey = problem.survey(&state);
        if survey.broken_cell.is_some() || !survey.radius(problem.terms).is_normal() {
            let problem = "the initial state or its time scales are beyond the range of double precision";
            return Err(case.error(&["initial"], problem, "use units in which the numbers are closer to one"));
        }
        let mut warnings = Inspector::new(case, &problem, &state).at_start(&scales);
        let plan = Plan::choose(case, problem.terms, &survey, None);
        let stable = plan.stable_step(&survey);
        match case.time.stepping {
            Stepping::Fixed(step) if !plan.allows(step, &survey) => {
                warnings.push(format!(
                    "`time.step` is above the stable step of {}, about {}",
                    plan.scheme.name,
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
        let memory_bytes = largest(memory_needed(case, &problem, &plan, &survey));
        if let Some(shortage) = memory_shortage(memory_bytes) {
            return Err(case.error(&["mesh"], &shortage, "use fewer elements, a lower degree, or the scheme rk4"));
        }
        Ok(Self { problem, state, survey, scales, plan, memory_bytes, warnings })
    }
}

fn problem(case: &Case, space: Arc<Space>, scales: &Scales, varied: Parameters<bool>) -> Problem {
    let gamma = case.interface.speed.unwrap_or(scales.speed);
    let flow = match &case.motion {
        Motion::Coupled(parameters) => **parameters,
        Motion::Prescribed(_) => Parameters::default(),
    };
    let parameters = Parameters {
        regularisation_speed: gamma,
        thickness: case.interface.thickness,
        spacing: case.domain.dx,
        creeping_speed: 1e-3 * scales.speed,
        correction: f64::from(case.interface.corrects_curvature),
        ..flow
    };
    let present = parameters.map(|position, value| value != 0.0 || varied.list()[position]);
    let terms = Terms {
        transport: true,
        gravity: present.gravity.contains(&true),
        surface_tension: present.surface_tension,
        regularisation: present.regularisation_speed,
        viscosity: present.fluids.iter().any(|fluid| fluid.viscosity),
    };
    let conditions: Vec<_> = case.boundaries.iter().map(|boundary| boundary.condition).collect();
    let build = if case.motion.is_coupled() { Model::new::<Flow> } else { Model::new::<Kinematic> };
    let mut model = build(&space, parameters, &conditions);
    let forcing = Forcing::new(case, &space, &mut model);
    let [one, two] = flow.fluids.map(|fluid| fluid.density);
    let density_floor = (one.max(two) > SAFE_DENSITY_RATIO * one.min(two)).then_some(0.5 * one.min(two));
    Problem { space, model, forcing, terms, density_floor }
}
