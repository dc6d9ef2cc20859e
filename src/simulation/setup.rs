//! From a case to the problem on its mesh, and the choices that depend on the initial state.

use std::sync::Arc;

use super::Simulation;
use super::memory::memory_needed;
use crate::analysis::{Inspector, InterfaceSurvey};
use crate::case::{Case, Stepping};
use crate::comm::{agree, largest, memory_shortage};
use crate::dg::SpectralBounds;
use crate::error::Result;
use crate::error::wording::brief;
use crate::physics::Parameters;
use crate::problem::{
    Choice, Compression, Initial, Problem, Scales, Splitting, Waveforms, add_balance, check_forcing, may_skip_sound,
};
use crate::real::{Isa, Packet};
use crate::space::Space;

/// A case that is ready to run, before any memory for steps is taken.
pub struct Setup {
    pub problem: Problem,
    pub state: Vec<Packet>,
    pub bounds: SpectralBounds,
    pub scales: Scales,
    pub compression: Compression,
    pub waveforms: Waveforms,
    pub splitting: Splitting,
    /// The memory that a run will take, on the rank that needs most.
    pub memory_bytes: f64,
    pub warnings: Vec<String>,
}

/// Choices that another run has made, which this one keeps so that it can go on from that run or be
/// compared with it.
#[derive(Clone, Copy, Default)]
pub struct Frozen {
    /// The estimate of [`Scales::speed`].
    pub speed: Option<f64>,
    pub compression: Option<Compression>,
    /// The number of steps of a reinitialisation.
    pub pseudo_steps: Option<usize>,
    /// The parameters that derivatives are taken by. Their terms stay even if they are zero, because
    /// their derivatives are not.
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

    /// Puts the state of a run in place of the initial one, with its Γ and levelling, and chooses the splitting for that.
    pub fn at(mut self, case: &Case, run: &Simulation) -> Self {
        let state = run.state();
        self.problem.set_time(run.time());
        self.problem.semi.parameters = run.problem().semi.parameters;
        self.problem.terms.levelling = run.problem().terms.levelling;
        let bounds = self.problem.spectral_bounds(state);
        Self {
            splitting: Choice::new(case, &self.problem, &bounds).splitting(None),
            state: state.to_vec(),
            bounds,
            ..self
        }
    }

    pub fn with(case: &Case, frozen: Frozen) -> Result<Self> {
        let space = Arc::new(Space::new(case.domain.mesh.clone(), case.domain.degree, Isa::new()));
        let initial = agree(Initial::new(case, &space))?;
        agree(check_forcing(case, &space))?;
        let mut waveforms = Waveforms::new(case);
        let scales = Scales::new(case, &space, &initial, &waveforms);
        let compression = frozen.compression.unwrap_or_else(|| Compression::expected(case, &scales, &space, &initial));
        let scales = Scales { speed: frozen.speed.unwrap_or(scales.speed), ..scales };
        let mut problem = Problem::new(case, space, &scales, compression, frozen.varied);
        problem.may_skip_sound = may_skip_sound(case, &problem.space, &initial, &scales, &waveforms);
        let mut state = initial.into_state(&problem.space, &problem.semi.parameters);
        problem.terms.levelling = InterfaceSurvey::of(&problem, &state).is_level(false);
        if case.fields.balance {
            add_balance(&problem, &mut state);
        }
        let bounds = problem.spectral_bounds(&state);
        if bounds.broken_cell.is_some() || !bounds.radius(problem.terms).is_normal() {
            let problem = "the initial state or its time scales are beyond the range of double precision";
            return Err(case.error(&["initial"], problem, "use units in which the numbers are closer to one"));
        }
        let splitting = Choice::new(case, &problem, &bounds).splitting(None);
        let mut warnings = Inspector::new(case, &problem, &state).at_start(&scales, compression);
        warnings.extend(step_warning(case, &splitting, &bounds));
        match case.time.stepping {
            Stepping::Fixed(step) => warnings.extend(waveforms.fixed_step_warning(step, case.time.end)),
            Stepping::Adaptive(tolerance) => {
                // An explicit run can change to `rk4`, whose steps a formula shortens less.
                let usual = if splitting.scheme.is_imex() { splitting } else { Splitting::explicit(problem.terms) };
                warnings.extend(waveforms.drop_restless(usual.longest_step(case, &bounds), case.time.end, tolerance));
            }
        }
        let memory_bytes = largest(memory_needed(case, &problem, &splitting, &bounds));
        if let Some(shortage) = memory_shortage(memory_bytes) {
            return Err(case.error(&["mesh"], &shortage, "use fewer elements, a lower degree, or the scheme rk4"));
        }
        Ok(Self { problem, state, bounds, scales, compression, waveforms, splitting, memory_bytes, warnings })
    }
}

/// Warns of a fixed step that is unstable, and of an adaptive one that would never reach the end.
fn step_warning(case: &Case, splitting: &Splitting, bounds: &SpectralBounds) -> Option<String> {
    let stable = splitting.stable_step(bounds);
    match case.time.stepping {
        Stepping::Fixed(step) if !splitting.allows(step, bounds) => {
            Some(format!("`time.step` is above the stable step of {}, about {}", splitting.scheme.name, brief(stable)))
        }
        Stepping::Adaptive(_) if case.time.end > 1e8 * stable => Some(format!(
            "the run needs at least {} steps: check the units, and the sound speeds",
            brief(case.time.end / stable)
        )),
        _ => None,
    }
}
