//! The IMEX splitting: the time scheme, the terms that it takes implicitly, and how `auto` chooses them.

use crate::case::{Case, ImplicitTerms, Stepping};
use crate::dg::{Semidiscretisation, SpectralBounds};
use crate::implicit::{SolverSettings, SoundSolver, StageSolver};
use crate::physics::Terms;
use crate::time::{ARK3, ARS2, RK4, Tableau};

/// The fraction of the stability limit that an adaptive step may use.
const SAFETY: f64 = 0.95;

// What each implicit term adds to the cost of a step, in steps of `rk4`.
const COST_OF_VISCOSITY: f64 = 10.0;
const COST_OF_REGULARISATION: f64 = 10.0;

/// What implicit regularisation adds in a kinematic case, whose explicit steps are cheap.
const COST_OF_REGULARISATION_ALONE: f64 = 16.0;

/// The stability limit is a bound, so a fixed step up to this factor above it may well be stable.
const TOLERATED_EXCESS: f64 = 1.5;

/// The cost of such a step, for each multiple of the limit. It is above that of any stable splitting.
const COST_OF_RISK: f64 = 1e3;

/// How much cheaper another splitting must be, for a run to change to it.
const WORTH_A_CHANGE: f64 = 1.25;

#[derive(Clone, Copy, PartialEq)]
pub struct Splitting {
    pub scheme: &'static Tableau,
    /// Each term of the problem is in one of these two sets.
    pub explicit: Terms,
    pub implicit: Terms,
    /// Whether reinitialisation takes its diffusion implicitly too.
    pub implicit_reinitialisation: bool,
}

impl Splitting {
    /// Splits `terms`. Of those in `implicit`, the diffusive ones become implicit if the scheme allows it.
    ///
    /// A pair that suits sound takes sound implicitly too, and with it the forces, which the pressure must balance in each
    /// stage. Of the regularisation it takes only the spreading, which is linear.
    pub fn new(scheme: &'static Tableau, terms: Terms, implicit: ImplicitTerms) -> Self {
        let Terms { spreading, viscosity, .. } = implicit.terms;
        let chosen = match scheme.is_imex() {
            true if scheme.suits_sound() => Terms { sound: true, spreading, viscosity, ..Terms::FORCES },
            true => implicit.terms.diffusive(),
            false => Terms::NONE,
        };
        let implicit_reinitialisation = implicit.reinitialisation && scheme.is_imex();
        Self { scheme, explicit: terms.without(chosen), implicit: terms.and(chosen), implicit_reinitialisation }
    }

    /// Whether either set has levelling.
    pub fn is_level(&self) -> bool {
        self.explicit.levelling || self.implicit.levelling
    }

    /// Adds levelling to the set that has the forces, or takes it out.
    pub fn set_levelling(&mut self, is_level: bool) {
        let forces = if self.implicit.sound { &mut self.implicit } else { &mut self.explicit };
        forces.levelling = is_level;
    }

    /// Whether it has the scheme and the implicit terms of another, whatever the levelling of either.
    pub fn is_like(&self, other: &Self) -> bool {
        let without_levelling = |mut splitting: Self| {
            splitting.set_levelling(false);
            splitting
        };
        without_levelling(*self) == without_levelling(*other)
    }

    /// The splitting that the case asks for or, where it leaves the choice, the cheapest for a state
    /// with these bounds. The `current` one stays unless another is clearly cheaper.
    pub fn choose(case: &Case, terms: Terms, bounds: &SpectralBounds, current: Option<Self>) -> Self {
        if let Some(scheme) = case.time.scheme {
            let default = if scheme.suits_sound() { ImplicitTerms::only(Terms::DIFFUSIVE) } else { ImplicitTerms::ALL };
            return Self::new(scheme, terms, case.time.implicit.unwrap_or(default));
        }
        if case.time.has_implicit_sound {
            return Self::new(&ARS2, terms, case.time.implicit.unwrap_or(ImplicitTerms::only(Terms::DIFFUSIVE)));
        }
        Self::cheapest(case.time.implicit, terms, |splitting| {
            let cost = match case.time.stepping {
                Stepping::Adaptive(_) => splitting.cost_per_time(case, bounds),
                Stepping::Fixed(step) if splitting.allows(step, bounds) => splitting.cost(case),
                Stepping::Fixed(step) if splitting.allows(step / TOLERATED_EXCESS, bounds) => {
                    COST_OF_RISK * step / splitting.stable_step(bounds)
                }
                Stepping::Fixed(_) => f64::INFINITY,
            };
            if current == Some(*splitting) { cost / WORTH_A_CHANGE } else { cost }
        })
    }

    /// The IMEX splittings that `auto` considers: `ark3` with the implicit terms that the case names or,
    /// if it names none, with each set of them.
    pub fn imex_candidates(implicit: Option<ImplicitTerms>, terms: Terms) -> impl Iterator<Item = Self> {
        // The diffusion of reinitialisation is never stiff enough to pay for a solve.
        let each = [Terms::VISCOSITY, Terms::REGULARISATION, terms];
        let pairs = each.map(|these| Self::new(&ARK3, terms, implicit.unwrap_or(ImplicitTerms::only(these))));
        pairs.into_iter().filter(|splitting| splitting.implicit != Terms::NONE)
    }

    /// The splitting with no implicit term.
    pub fn explicit(terms: Terms) -> Self {
        Self::new(&RK4, terms, ImplicitTerms::only(Terms::NONE))
    }

    /// The cheapest of `rk4` and the IMEX candidates. Among equals it is the first.
    pub fn cheapest(implicit: Option<ImplicitTerms>, terms: Terms, cost: impl Fn(&Self) -> f64) -> Self {
        let cheaper = |best, other| if cost(&other) < cost(&best) { other } else { best };
        Self::imex_candidates(implicit, terms).fold(Self::explicit(terms), cheaper)
    }

    /// The cost of a unit of time at the longest step, in steps of `rk4`.
    pub fn cost_per_time(&self, case: &Case, bounds: &SpectralBounds) -> f64 {
        self.cost(case) / self.longest_step(case, bounds)
    }

    /// The longest adaptive step: the stable one, unless the case sets a lower limit.
    pub fn longest_step(&self, case: &Case, bounds: &SpectralBounds) -> f64 {
        self.stable_step(bounds).min(case.time.max_step)
    }

    /// The cost of one step, in steps of `rk4`.
    pub fn cost(&self, case: &Case) -> f64 {
        let regularisation =
            if case.motion.is_coupled() { COST_OF_REGULARISATION } else { COST_OF_REGULARISATION_ALONE };
        1.0 + f64::from(self.implicit.viscosity) * COST_OF_VISCOSITY
            + f64::from(self.implicit.regularisation) * regularisation
    }

    /// The solver of its implicit stages, if any term is implicit and sound is not.
    pub fn solver(&self, semi: &Semidiscretisation, settings: SolverSettings) -> Option<StageSolver> {
        (self.implicit != Terms::NONE && !self.implicit.sound)
            .then(|| StageSolver::new(semi, self.implicit, self.scheme.implicit.len(), settings))
    }

    /// The solver of its implicit stages, if sound is implicit.
    pub fn sound_solver(&self, semi: &Semidiscretisation, settings: SolverSettings) -> Option<SoundSolver> {
        self.implicit.sound.then(|| SoundSolver::new(semi, self.implicit.viscosity, self.scheme, settings.tolerance))
    }

    /// The stable step: the scheme's stability limit over the spectral radius of the explicit
    /// terms, with a margin.
    pub fn stable_step(&self, bounds: &SpectralBounds) -> f64 {
        let radius = match self.implicit.sound {
            true => bounds.slow_radius(self.explicit, self.implicit),
            false => bounds.radius(self.explicit),
        };
        SAFETY * self.scheme.stability_limit / radius
    }

    /// Whether a fixed step is within the stability limit itself, without the margin of an adaptive one.
    pub fn allows(&self, step: f64, bounds: &SpectralBounds) -> bool {
        SAFETY * step <= self.stable_step(bounds)
    }

    /// The implicit terms, as a case names them.
    pub fn implicit_names(&self) -> Vec<&'static str> {
        let Terms { sound, spreading, viscosity, .. } = self.implicit;
        let implicit = [sound, spreading, viscosity, self.implicit_reinitialisation];
        crate::case::IMPLICIT_TERMS
            .into_iter()
            .zip(implicit)
            .filter_map(|(name, implicit)| implicit.then_some(name))
            .collect()
    }
}

impl std::fmt::Display for Splitting {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match &self.implicit_names()[..] {
            [] => out.write_str(self.scheme.name),
            names => write!(out, "{} with implicit {}", self.scheme.name, names.join(", ")),
        }
    }
}
