//! The time scheme, and what it treats implicitly.

use crate::case::{Case, Stepping};
use crate::dg::Survey;
use crate::physics::Terms;
use crate::time::{ARK3, RK4, Tableau};

/// The part of the stability limit that an adaptive step may use.
const SAFETY: f64 = 0.95;

/// What a step of `ark3` costs beyond one of `rk4`, in those, for each implicit term.
const COST_OF_VISCOSITY: f64 = 8.0;
const COST_OF_REGULARISATION: f64 = 16.0;

#[derive(Clone, Copy)]
pub struct Plan {
    pub scheme: &'static Tableau,
    /// Between them, the terms that the problem has.
    pub explicit: Terms,
    pub implicit: Terms,
    pub implicit_reinitialisation: bool,
}

impl Plan {
    pub fn new(scheme: &'static Tableau, terms: Terms, implicit: Terms, implicit_reinitialisation: bool) -> Self {
        let explicit = terms.without(if scheme.is_imex() { implicit } else { Terms::NONE });
        let implicit_reinitialisation = implicit_reinitialisation && scheme.is_imex();
        Self { scheme, explicit, implicit: terms.diffusive().without(explicit), implicit_reinitialisation }
    }

    /// What the case asks for; where it leaves the choice, the cheapest plan for a state.
    pub fn choose(case: &Case, terms: Terms, survey: &Survey) -> Self {
        let all = (terms.diffusive(), true);
        if let Some(scheme) = case.time.scheme {
            let (implicit, reinitialisation) = case.time.implicit.unwrap_or(all);
            return Self::new(scheme, terms, implicit, reinitialisation);
        }
        // The diffusion of reinitialisation is never stiff enough to pay for a solve.
        let each = [Terms { viscosity: true, ..Terms::NONE }, Terms { regularisation: true, ..Terms::NONE }, all.0]
            .map(|implicit| (implicit, false));
        let splits = if case.time.implicit.is_some() { case.time.implicit.as_slice() } else { &each };
        let pairs =
            splits.iter().map(|&(implicit, reinitialisation)| Self::new(&ARK3, terms, implicit, reinitialisation));
        let explicit = Self::new(&RK4, terms, Terms::NONE, false);
        let cost = |plan: &Self| match case.time.stepping {
            Stepping::Adaptive(_) => plan.cost() / plan.stable_step(survey),
            Stepping::Fixed(step) => {
                if plan.allows(step, survey) {
                    plan.cost()
                } else {
                    f64::INFINITY
                }
            }
        };
        pairs
            .filter(|plan| plan.implicit != Terms::NONE)
            .fold(explicit, |best, plan| if cost(&plan) < cost(&best) { plan } else { best })
    }

    fn cost(&self) -> f64 {
        1.0 + f64::from(self.implicit.viscosity) * COST_OF_VISCOSITY
            + f64::from(self.implicit.regularisation) * COST_OF_REGULARISATION
    }

    /// The longest adaptive step.
    pub fn stable_step(&self, survey: &Survey) -> f64 {
        SAFETY * self.scheme.reach / survey.radius(self.explicit)
    }

    /// Whether a fixed step is within the stability limit.
    pub fn allows(&self, step: f64, survey: &Survey) -> bool {
        SAFETY * step <= self.stable_step(survey)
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
