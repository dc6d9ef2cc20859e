//! How `auto` chooses a splitting: by the cost of a unit of time.
//!
//! Costs are in steps of `rk4`. They come from counts of work and never from the clock, so that a run can be repeated. The
//! weight of each count is from `benches/sound.py costs`. The Krylov iterations are first estimated, and then counted.

use serde::{Deserialize, Serialize};

use super::Problem;
use super::splitting::Splitting;
use crate::case::{Case, ImplicitTerms, Stepping};
use crate::dg::SpectralBounds;
use crate::physics::Terms;
use crate::time::{ARK3, ARS2, RK4, SSP4, even_step};

/// The stability limit is a bound, so a fixed step up to this factor above it may well be stable.
const TOLERATED_EXCESS: f64 = 1.5;

/// The cost of such a step, for each multiple of the limit. It is above that of any stable splitting.
const COST_OF_RISK: f64 = 1e3;

/// How much cheaper another splitting must be, for a run to change to it.
const WORTH_A_CHANGE: f64 = 1.25;

/// The power to which a family's effort is raised while another is in use. So a costly start does not bar it for ever.
const FADING: f64 = 0.9;

/// The cost of a step of `ssp4`. It has ten stages for four, but controls its step only once.
const COST_OF_SSP4: f64 = 2.4;

/// The most that an effort can be.
const MOST_EFFORT: f64 = 50.0;

/// The Krylov iterations that a run has counted, over those that were estimated: with explicit sound, and with implicit sound.
/// Checkpoints hold it.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Efforts([f64; 2]);

impl Default for Efforts {
    fn default() -> Self {
        Self([1.0; 2])
    }
}

impl Efforts {
    /// Takes the `iterations` that each of the last steps has needed, on average, with this splitting.
    pub fn learn(&mut self, case: &Case, splitting: &Splitting, iterations: f64) {
        self.0 = self.0.map(|effort| effort.powf(FADING));
        if splitting.implicit != Terms::NONE {
            let effort = iterations / StepWork::of(case, splitting).iterations;
            self.0[usize::from(splitting.implicit.sound)] = effort.clamp(0.2, MOST_EFFORT);
        }
    }

    /// The same, after implicit sound has gone wrong. It then stays out for a while, unless explicit sound costs far more.
    pub fn against_implicit_sound(self) -> Self {
        Self([self.0[0], MOST_EFFORT])
    }
}

/// What an IMEX step is expected to do.
struct StepWork {
    /// The cost of all but its Krylov iterations.
    besides: f64,
    iterations: f64,
    /// The cost of an iteration where the implicit terms are mild, and where they are stiff and need multigrid.
    each: [f64; 2],
}

impl StepWork {
    fn of(case: &Case, Splitting { implicit, .. }: &Splitting) -> Self {
        if implicit.sound {
            let digits = -case.time.solver.sound_tolerance.log10();
            let (besides, per_digit) = if implicit.capillary_stress { (1.8, 4.5) } else { (1.3, 3.0) };
            return Self { besides, iterations: per_digit * digits, each: [0.3, 1.3] };
        }
        Self {
            besides: if implicit.regularisation { 2.6 } else { 1.9 },
            iterations: 15.0 * f64::from(implicit.viscosity) + 11.0 * f64::from(implicit.regularisation),
            // The explicit steps of a kinematic case are cheap.
            each: if case.motion.is_coupled() { [0.19, 0.55] } else { [0.45, 1.3] },
        }
    }
}

/// The choice for one state of a problem.
pub struct Choice<'a> {
    pub case: &'a Case,
    pub problem: &'a Problem,
    pub bounds: &'a SpectralBounds,
    pub efforts: Efforts,
    /// The step that a formula has lately held an explicit run to, or infinity.
    held_step: f64,
}

impl<'a> Choice<'a> {
    /// The choice before any work has been counted.
    pub fn new(case: &'a Case, problem: &'a Problem, bounds: &'a SpectralBounds) -> Self {
        Self { case, problem, bounds, efforts: Efforts::default(), held_step: f64::INFINITY }
    }

    /// The choice of a run that has counted these `efforts`. With its `current` splitting, its error allows the step `allowed`,
    /// and it has `taken` another.
    pub fn having_seen(self, efforts: Efforts, current: &Splitting, allowed: f64, taken: f64) -> Self {
        // A formula halves a step at least. It would do the same to a step of any other scheme.
        let is_held =
            !current.scheme.is_imex() && taken < 0.55 * allowed.min(current.longest_step(self.case, self.bounds));
        Self { efforts, held_step: if is_held { taken } else { f64::INFINITY }, ..self }
    }

    /// The splitting that the case asks for or, where it leaves the choice, the cheapest. The `current` one stays unless
    /// another is clearly cheaper.
    pub fn splitting(&self, current: Option<Splitting>) -> Splitting {
        let Self { case, bounds, .. } = *self;
        if let Some(scheme) = case.time.scheme {
            let default = if scheme.suits_sound() { ImplicitTerms::only(Terms::DIFFUSIVE) } else { ImplicitTerms::ALL };
            return Splitting::new(scheme, self.problem.terms, case.time.implicit.unwrap_or(default));
        }
        let cost = |splitting: &Splitting, longest: f64| {
            let cost = match case.time.stepping {
                Stepping::Adaptive(_) => self.cost_within(splitting, longest),
                Stepping::Fixed(step) if splitting.allows(step, bounds) => self.cost(splitting, step),
                Stepping::Fixed(step) if splitting.allows(step / TOLERATED_EXCESS, bounds) => {
                    COST_OF_RISK * step / splitting.stable_step(bounds)
                }
                Stepping::Fixed(_) => f64::INFINITY,
            };
            if current == Some(*splitting) { cost / WORTH_A_CHANGE } else { cost }
        };
        let cheapest = self.cheapest(self.candidates(), |splitting| cost(splitting, f64::INFINITY));
        if cheapest.scheme.is_imex() {
            return cheapest;
        }
        self.cheapest(self.explicit(), |splitting| cost(splitting, self.held_step))
    }

    /// The splittings that `auto` may take.
    pub fn candidates(&self) -> Vec<Splitting> {
        let time = &self.case.time;
        // A preconditioner by name is one for explicit sound.
        let is_left_open = time.implicit.is_none() && time.solver.preconditioner.is_none();
        let mut candidates = Vec::new();
        if !time.has_implicit_sound {
            candidates.extend(self.explicit());
            candidates.extend(self.with_explicit_sound(time.implicit));
        }
        if time.has_implicit_sound || is_left_open && self.problem.may_skip_sound {
            candidates.extend(self.with_implicit_sound(time.implicit));
        }
        candidates
    }

    /// The explicit schemes.
    pub fn explicit(&self) -> Vec<Splitting> {
        [&RK4, &SSP4].map(|scheme| Splitting::new(scheme, self.problem.terms, ImplicitTerms::only(Terms::NONE))).into()
    }

    /// `ark3` with the `implicit` terms or, if none are named, with each set of them.
    pub fn with_explicit_sound(&self, implicit: Option<ImplicitTerms>) -> Vec<Splitting> {
        let terms = self.problem.terms;
        // The diffusion of reinitialisation is never stiff enough to pay for a solve.
        let each = [Terms::VISCOSITY, Terms::REGULARISATION, terms];
        let pairs = each.map(|these| Splitting::new(&ARK3, terms, implicit.unwrap_or(ImplicitTerms::only(these))));
        pairs.into_iter().filter(|splitting| splitting.implicit != Terms::NONE).collect()
    }

    /// `ars2` with the `implicit` terms or, if none are named, with the diffusive ones, and then with surface tension too.
    pub fn with_implicit_sound(&self, implicit: Option<ImplicitTerms>) -> Vec<Splitting> {
        // Implicit surface tension changes a result by some tenths of a percent. A fit would take that for a jump in its objective.
        let capillary_stress = self.case.calibration.parameters.is_empty();
        let each = [Terms::DIFFUSIVE, Terms { capillary_stress, ..Terms::DIFFUSIVE }];
        each.map(|these| Splitting::new(&ARS2, self.problem.terms, implicit.unwrap_or(ImplicitTerms::only(these))))
            .into()
    }

    /// The cheapest of some candidates. Among equals it is the first.
    pub fn cheapest(&self, candidates: Vec<Splitting>, cost: impl Fn(&Splitting) -> f64) -> Splitting {
        let cheaper = |best, other| if cost(&other) < cost(&best) { other } else { best };
        candidates.into_iter().reduce(cheaper).unwrap_or(Splitting::explicit(self.problem.terms))
    }

    /// The cost of a unit of time, at the longest adaptive steps that land on the outputs.
    pub fn cost_per_time(&self, splitting: &Splitting) -> f64 {
        self.cost_within(splitting, f64::INFINITY)
    }

    /// The same, if no step may be longer than `longest` either.
    fn cost_within(&self, splitting: &Splitting, longest: f64) -> f64 {
        let interval = self.case.output.interval(self.case.time.end);
        let step = even_step(interval, splitting.longest_step(self.case, self.bounds).min(longest));
        self.cost(splitting, step) / step
    }

    /// The cost of one step of this length.
    pub fn cost(&self, splitting: &Splitting, step: f64) -> f64 {
        /// An iteration costs the mean of its two figures at this many times the step of `rk4`.
        const HALF_STIFF: f64 = 35.0;
        if splitting.implicit == Terms::NONE {
            return if *splitting.scheme == SSP4 { COST_OF_SSP4 } else { 1.0 };
        }
        let StepWork { besides, iterations, each: [mild, stiff] } = StepWork::of(self.case, splitting);
        let gain = step / Splitting::explicit(self.problem.terms).stable_step(self.bounds);
        let each = stiff - (stiff - mild) * HALF_STIFF / (gain + HALF_STIFF);
        besides + self.efforts.0[usize::from(splitting.implicit.sound)] * iterations * each
    }
}
