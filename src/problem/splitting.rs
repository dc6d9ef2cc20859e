//! The IMEX splitting: the time scheme, and the terms that it takes implicitly.

use crate::case::{Case, ImplicitTerms};
use crate::dg::{Semidiscretisation, SpectralBounds};
use crate::implicit::{SolverSettings, SoundSolver, StageSolver};
use crate::physics::surface_tension::LOOK_AHEAD;
use crate::physics::{Parameters, Terms};
use crate::time::{RK4, Tableau};

/// The fraction of the stability limit that an adaptive step may use.
const SAFETY: f64 = 0.95;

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
        let capillary_stress = chosen.sound && terms.surface_tension && implicit.terms.capillary_stress;
        let implicit = Terms { capillary_stress, ..terms.and(chosen) };
        Self { scheme, explicit: terms.without(chosen), implicit, implicit_reinitialisation }
    }

    /// Sets the parameters that belong to a stage with this weight.
    pub fn set_stage(&self, parameters: &mut Parameters<f64>, weight: f64) {
        parameters.stage_weight = weight;
        parameters.look_ahead = if self.implicit.capillary_stress { LOOK_AHEAD * weight } else { 0.0 };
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

    /// `rk4`, which other splittings are measured against.
    pub fn explicit(terms: Terms) -> Self {
        Self::new(&RK4, terms, ImplicitTerms::only(Terms::NONE))
    }

    /// The longest adaptive step: the stable one, unless the case sets a lower limit.
    pub fn longest_step(&self, case: &Case, bounds: &SpectralBounds) -> f64 {
        self.stable_step(bounds).min(case.time.max_step)
    }

    /// The solver of its implicit stages, if any term is implicit and sound is not.
    pub fn solver(&self, semi: &Semidiscretisation, settings: SolverSettings) -> Option<StageSolver> {
        (self.implicit != Terms::NONE && !self.implicit.sound)
            .then(|| StageSolver::new(semi, self.implicit, self.scheme.implicit.len(), settings))
    }

    /// The solver of its implicit stages, if sound is implicit.
    pub fn sound_solver(&self, semi: &Semidiscretisation, settings: SolverSettings) -> Option<SoundSolver> {
        self.implicit
            .sound
            .then(|| SoundSolver::new(semi, self.implicit, self.scheme.stages(), settings.sound_tolerance))
    }

    /// The stable step: the scheme's stability limit over the spectral radius of the explicit
    /// terms, with a margin.
    pub fn stable_step(&self, bounds: &SpectralBounds) -> f64 {
        let radius = match self.implicit.sound {
            true => bounds.slow_radius(self.explicit, self.implicit),
            false => bounds.weighted_radius(self.explicit, self.scheme.weights_of_radii),
        };
        SAFETY * self.scheme.stability_limit / radius
    }

    /// Whether a fixed step is within the stability limit itself, without the margin of an adaptive one.
    pub fn allows(&self, step: f64, bounds: &SpectralBounds) -> bool {
        SAFETY * step <= self.stable_step(bounds)
    }

    /// The implicit terms, as a case names them.
    pub fn implicit_names(&self) -> Vec<&'static str> {
        let Terms { sound, spreading, viscosity, capillary_stress, .. } = self.implicit;
        let implicit = [sound, spreading, viscosity, capillary_stress, self.implicit_reinitialisation];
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
