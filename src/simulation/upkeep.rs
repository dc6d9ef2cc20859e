//! Keeps the interface in order between steps: Γ follows the flow, ψ is mended when that is due, and
//! levelling begins or ends.

use super::Simulation;
use super::stepping::Step;
use crate::analysis::InterfaceSurvey;
use crate::case::ReinitialisationTrigger;
use crate::mesh::{Period, length};
use crate::physics::ReinitialisationMethod;
use crate::time::SAME_TIME;

/// The distance, in ε, that the fastest fluid or the regularisation goes between two surveys of the interface.
const SURVEY_DISTANCE: f64 = 2.0;

/// The [mismatch](InterfaceSurvey::mismatch) at which ψ has gone bad. Half of this mends thin filaments so often
/// that the vortex's error doubles.
const MAX_MISMATCH: f64 = 1.0;

/// What is left of the interface's peak speed after a survey that finds less.
const MEMORY: f64 = 0.95;

/// The ratio between the values that a following Γ can take. With few values it changes seldom.
const GAMMA_RATIO: f64 = 1.2;

impl Simulation {
    /// Surveys the interface at the end of the last attempt, if that is due after a `step` at this largest `speed`.
    pub(super) fn survey(&mut self, step: &Step, speed: f64) -> Option<InterfaceSurvey> {
        let parameters = self.problem().semi.parameters;
        self.integrator.unsurveyed += step.length * speed.max(parameters.regularisation_speed);
        (self.integrator.unsurveyed >= SURVEY_DISTANCE * parameters.thickness).then(|| {
            self.integrator.unsurveyed = 0.0;
            InterfaceSurvey::of(self.problem(), self.stepper.proposal())
        })
    }

    /// Whether ψ must be reinitialised after a `step` at this largest `speed`.
    pub(super) fn is_reinitialisation_due(&self, step: &Step, speed: f64, survey: Option<InterfaceSurvey>) -> bool {
        match self.case.interface.reinitialisation {
            ReinitialisationTrigger::Never => false,
            ReinitialisationTrigger::Every(_) => step.end >= self.next_reinitialisation_time() * (1.0 - SAME_TIME),
            ReinitialisationTrigger::After(distance) => {
                // The paper's method keeps the paper's schedule, which does not look at ψ.
                let mends = self.case.interface.method == ReinitialisationMethod::Anchored;
                self.integrator.travelled + step.length * speed >= distance
                    || mends && survey.is_some_and(|survey| survey.mismatch > MAX_MISMATCH)
            }
        }
    }

    /// The next time at which ψ is reinitialised, if the case does that by the clock. Otherwise infinity.
    pub(super) fn next_reinitialisation_time(&self) -> f64 {
        match self.case.interface.reinitialisation {
            ReinitialisationTrigger::Every(every) => {
                every * ((self.time() * (1.0 + 2.0 * SAME_TIME) / every).floor() + 1.0)
            }
            _ => f64::INFINITY,
        }
    }

    /// Lets levelling follow a survey, and Γ too if the case leaves it free to.
    pub(super) fn follow_flow(&mut self, survey: InterfaceSurvey) {
        self.set_levelling(survey.is_level(self.integrator.is_level));
        self.integrator.peak_speed = survey.speed.max(MEMORY * self.integrator.peak_speed);
        if self.set_following_gamma() {
            self.stepper.forget_first_rate();
            self.bounds = self.problem().spectral_bounds(self.state());
        }
    }

    /// Adds levelling to the terms, or takes it out.
    pub(super) fn set_levelling(&mut self, is_level: bool) {
        // With implicit sound, levelling needs the height of each point, which a period down a slope would make jump.
        let gravity = self.case.parameters.gravity;
        let descends = |period: &Period| {
            let drop: f64 = period.shift.iter().zip(gravity).map(|(shift, g)| shift * g).sum();
            drop.abs() > 1e-9 * length(period.shift) * length(gravity)
        };
        let is_level =
            is_level && !(self.splitting().implicit.sound && self.case.domain.mesh.periods.iter().any(descends));
        if is_level != self.split.splitting.is_level() {
            self.stepper.forget_first_rate();
        }
        self.integrator.is_level = is_level;
        self.split.problem.terms.levelling = is_level;
        self.split.splitting.set_levelling(is_level);
    }

    /// Sets a Γ that follows the flow to the first of its values that is at least the peak speed. Returns whether
    /// that changed it.
    pub(super) fn set_following_gamma(&mut self) -> bool {
        let least = self.description.gamma;
        if !self.case.interface.gamma_follows || least == 0.0 {
            return false;
        }
        let gamma = least * GAMMA_RATIO.powf((self.integrator.peak_speed / least).log(GAMMA_RATIO).ceil().max(0.0));
        std::mem::replace(&mut self.split.problem.semi.parameters.regularisation_speed, gamma) != gamma
    }
}
