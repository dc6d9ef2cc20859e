//! The time scheme, and what it treats implicitly.

use crate::case::{Case, Stepping};
use crate::dg::SpectralBounds;
use crate::physics::Terms;
use crate::time::{ARK3, RK4, Tableau};

/// The part of the stability limit that an adaptive step may use.
const SAFETY: f64 = 0.95;

/// What a step of `ark3` costs beyond one of `rk4`, in those, for each implicit term.
const COST_OF_VISCOSITY: f64 = 10.0;
const COST_OF_REGULARISATION: f64 = 10.0;

/// The same in a kinematic case, whose explicit steps are cheap.
const COST_OF_REGULARISATION_ALONE: f64 = 16.0;

/// How much cheaper another splitting must be, for a run to change to it.
const WORTH_A_CHANGE: f64 = 1.25;

#[derive(Clone, Copy, PartialEq)]
pub struct Splitting {
    pub scheme: &'static Tableau,
    /// Between them, the terms that the problem has.
    pub explicit: Terms,
    pub implicit: Terms,
    pub implicit_reinitialisation: bool,
}

impl Splitting {
    pub fn new(scheme: &'static Tableau, terms: Terms, implicit: Terms, implicit_reinitialisation: bool) -> Self {
        let explicit = terms.without(if scheme.is_imex() { implicit.diffusive() } else { Terms::NONE });
        let implicit_reinitialisation = implicit_reinitialisation && scheme.is_imex();
        Self { scheme, explicit, implicit: terms.diffusive().without(explicit), implicit_reinitialisation }
    }

    /// What the case asks for; where it leaves the choice, the cheapest splitting for a state. The
    /// `current` one stays unless another is clearly cheaper.
    pub fn choose(case: &Case, terms: Terms, bounds: &SpectralBounds, current: Option<Self>) -> Self {
        if let Some(scheme) = case.time.scheme {
            let (implicit, reinitialisation) = case.time.implicit.unwrap_or((terms, true));
            return Self::new(scheme, terms, implicit, reinitialisation);
        }
        Self::cheapest(Self::candidates(case.time.implicit, terms), |splitting| {
            let cost = match case.time.stepping {
                Stepping::Adaptive(_) => splitting.cost_per_time(case, bounds),
                Stepping::Fixed(step) if splitting.allows(step, bounds) => splitting.cost(case),
                // The limit is a bound, so a step a little above it may well be stable.
                Stepping::Fixed(step) if splitting.allows(step / 1.5, bounds) => {
                    1e3 * step / splitting.stable_step(bounds)
                }
                Stepping::Fixed(_) => f64::INFINITY,
            };
            if current == Some(*splitting) { cost / WORTH_A_CHANGE } else { cost }
        })
    }

    /// `rk4`, then `ark3` with the given implicit terms, or with each set of them.
    pub fn candidates(implicit: Option<(Terms, bool)>, terms: Terms) -> (Self, impl Iterator<Item = Self> + Clone) {
        // The diffusion of reinitialisation is never stiff enough to pay for a solve.
        let each = [Terms { viscosity: true, ..Terms::NONE }, Terms { regularisation: true, ..Terms::NONE }, terms];
        let pairs = each
            .map(|these| implicit.unwrap_or((these, false)))
            .map(|(implicit, more)| Self::new(&ARK3, terms, implicit, more));
        (
            Self::new(&RK4, terms, Terms::NONE, false),
            pairs.into_iter().filter(|splitting| splitting.implicit != Terms::NONE),
        )
    }

    /// The first of the cheapest.
    pub fn cheapest((explicit, pairs): (Self, impl Iterator<Item = Self>), cost: impl Fn(&Self) -> f64) -> Self {
        pairs.fold(explicit, |best, splitting| if cost(&splitting) < cost(&best) { splitting } else { best })
    }

    pub fn cost_per_time(&self, case: &Case, bounds: &SpectralBounds) -> f64 {
        self.cost(case) / self.stable_step(bounds)
    }

    fn cost(&self, case: &Case) -> f64 {
        let regularisation =
            if case.motion.is_coupled() { COST_OF_REGULARISATION } else { COST_OF_REGULARISATION_ALONE };
        1.0 + f64::from(self.implicit.viscosity) * COST_OF_VISCOSITY
            + f64::from(self.implicit.regularisation) * regularisation
    }

    /// The longest adaptive step.
    pub fn stable_step(&self, bounds: &SpectralBounds) -> f64 {
        SAFETY * self.scheme.stability_limit / bounds.radius(self.explicit)
    }

    /// Whether a fixed step is within the stability limit.
    pub fn allows(&self, step: f64, bounds: &SpectralBounds) -> bool {
        SAFETY * step <= self.stable_step(bounds)
    }

    /// The implicit terms, as a case names them.
    pub fn implicit_names(&self) -> Vec<&'static str> {
        let implicit = [self.implicit.regularisation, self.implicit.viscosity, self.implicit_reinitialisation];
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
