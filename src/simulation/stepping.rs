//! One step of a run: its length, whether to take it, and what falls due after it.

use std::time::Instant;

use super::Simulation;
use super::memory::memory_needed;
use crate::analysis::{Diagnosis, Failure};
use crate::case::{ReinitialisationTrigger, Stepping};
use crate::comm::{memory_shortage, with_helpers_awake};
use crate::dg::SpectralBounds;
use crate::error::wording::brief;
use crate::error::{Error, ErrorKind, Result};
use crate::problem::{Splitting, error_norm};
use crate::time::{Controller, SAME_TIME, Stages, Stepper, Tableau, step_towards};

/// An adaptive run gives up at this step, times the spectral radius of all terms at the start.
const SHORTEST_STEP: f64 = 1e-4;

/// How often `auto` looks again.
const STEPS_BETWEEN_PLANS: usize = 100;

/// How far a run has come, and what steers it from there. Only `wall_seconds` depends on the
/// clock, and nothing depends on that.
/// Checkpoints hold it under these names.
#[derive(Clone, Copy, Debug, serde::Serialize, serde::Deserialize)]
pub struct IntegratorState {
    pub time: f64,
    pub last_step: f64,
    controller: Controller,
    /// What errors in the velocity are measured against, unless the flow is faster.
    pub speed_scale: f64,
    shortest_step: f64,
    /// By the fastest fluid, since ψ was last reinitialised.
    travelled: f64,
    pub steps: usize,
    pub rejected_steps: usize,
    pub reinitialisations: usize,
    pub changed_plan: bool,
    /// Of Newton and GMRES, beside those that the solvers still count.
    pub earlier_iterations: [usize; 2],
    pub wall_seconds: f64,
}

impl IntegratorState {
    pub fn new(scheme: &Tableau, speed_scale: f64, radius: f64) -> Self {
        Self {
            time: 0.0,
            last_step: 0.0,
            // A start is rarely in balance, so the first step resolves all terms.
            controller: Controller::new(scheme.embedded_order, scheme.stability_limit / radius),
            speed_scale,
            shortest_step: SHORTEST_STEP / radius,
            travelled: 0.0,
            steps: 0,
            rejected_steps: 0,
            reinitialisations: 0,
            changed_plan: false,
            earlier_iterations: [0; 2],
            wall_seconds: 0.0,
        }
    }

    /// Whether a run could have come to it.
    pub(super) fn is_sound(&self) -> bool {
        let counts = [
            self.steps,
            self.rejected_steps,
            self.reinitialisations,
            self.earlier_iterations[0],
            self.earlier_iterations[1],
        ];
        self.time >= 0.0
            && self.controller.is_sound()
            && self.shortest_step > 0.0
            && counts.iter().all(|&count| count < usize::MAX / 2)
    }

    /// For another scheme.
    pub(super) fn restart_control(&mut self, scheme: &Tableau) {
        self.controller =
            Controller::new(scheme.embedded_order, self.controller.step.min(self.last_step).max(self.shortest_step));
    }
}

/// A step that was taken.
#[derive(Clone, Copy)]
pub struct Step {
    /// What it was asked not to pass.
    pub goal: f64,
    pub start: f64,
    pub length: f64,
    /// The sum of those two, or a time that it lands on, which differs from that by round-off.
    pub end: f64,
    pub splitting: Splitting,
    /// Whether ψ is reinitialised at its end.
    pub reinitialises: bool,
}

impl Simulation {
    /// Takes one step, which does not pass `goal`. `watch` sees its stages.
    pub(crate) fn step_towards(&mut self, goal: f64, watch: &mut dyn FnMut(&Stages)) -> Result<Step> {
        self.timed(|simulation| {
            let (step, bounds) = simulation.choose_step(goal)?;
            watch(simulation.stepper.attempted());
            simulation.complete(&step, bounds).map(|()| step)
        })
    }

    /// Takes the step that another run took.
    pub(crate) fn replay(&mut self, step: &Step) -> Result<()> {
        self.timed(|simulation| {
            if step.splitting != simulation.splitting() {
                simulation.follow(step.splitting);
            }
            let bounds = with_helpers_awake(|| simulation.attempt(step.length, step.end));
            let bounds = bounds.map_err(|failure| simulation.fixed_step_error(failure, step.length, f64::INFINITY))?;
            simulation.complete(step, bounds)
        })
    }

    fn timed<T>(&mut self, task: impl FnOnce(&mut Self) -> T) -> T {
        let start = Instant::now();
        let outcome = task(self);
        self.dynamics.problem.set_time(self.course.time);
        self.course.wall_seconds += start.elapsed().as_secs_f64();
        outcome
    }

    fn reconsider_plan(&mut self) {
        let case = &self.case;
        let problem = &self.dynamics.problem;
        let splitting = Splitting::choose(case, problem.terms, &self.bounds, Some(self.dynamics.splitting));
        if splitting != self.dynamics.splitting
            && memory_shortage(memory_needed(case, problem, &splitting, &self.bounds)).is_none()
        {
            self.course.changed_plan = true;
            self.course.restart_control(splitting.scheme);
            self.follow(splitting);
        }
    }

    pub(super) fn follow(&mut self, splitting: Splitting) {
        self.take_iterations();
        self.stepper = Stepper::new(splitting.scheme, std::mem::take(self.stepper.state_mut()));
        self.dynamics.follow(splitting, self.case.time.solver);
        self.reinitialiser = self.reinitialiser.take().map(|_| self.new_reinitialiser(splitting));
    }

    /// Computes the next step, and surveys its result.
    fn choose_step(&mut self, goal: f64) -> Result<(Step, SpectralBounds)> {
        if self.case.time.scheme.is_none() && (self.course.steps + 1).is_multiple_of(STEPS_BETWEEN_PLANS) {
            self.reconsider_plan();
        }
        let start = self.course.time;
        let schedule = self.case.interface.reinitialisation;
        let due = match schedule {
            ReinitialisationTrigger::Every(every) => every * ((start * (1.0 + 2.0 * SAME_TIME) / every).floor() + 1.0),
            _ => f64::INFINITY,
        };
        let stop = if due < goal * (1.0 - SAME_TIME) { due } else { goal };
        let stable = self.dynamics.splitting.stable_step(&self.bounds);
        let (length, bounds) = with_helpers_awake(|| match self.case.time.stepping {
            Stepping::Fixed(longest) => {
                let length = step_towards(stop - start, longest);
                let bounds = self.attempt(length, end_of(start, length, stop));
                Ok((length, bounds.map_err(|failure| self.fixed_step_error(failure, length, stable))?))
            }
            Stepping::Adaptive(tolerance) => self.adapt(stop, stable, tolerance),
        })?;
        let end = end_of(start, length, stop);
        let is_far = matches!(schedule, ReinitialisationTrigger::After(distance) if self.course.travelled + length * bounds.speed >= distance);
        let reinitialises = is_far || end >= due * (1.0 - SAME_TIME);
        Ok((Step { goal, start, length, end, splitting: self.splitting(), reinitialises }, bounds))
    }

    /// Takes the step that was computed last.
    fn complete(&mut self, step: &Step, bounds: SpectralBounds) -> Result<()> {
        self.stepper.accept();
        if step.end != step.start + step.length {
            // So that the state and its time alone decide the next step.
            self.stepper.forget_first_rate();
        }
        self.bounds = bounds;
        let course = &mut self.course;
        (course.time, course.last_step) = (step.end, step.length);
        course.travelled += step.length * bounds.speed;
        course.steps += 1;
        self.follow_data(step.start);
        if step.reinitialises { with_helpers_awake(|| self.reinitialise()) } else { Ok(()) }
    }

    /// Tries ever shorter steps until one is good.
    fn adapt(&mut self, stop: f64, stable: f64, tolerance: f64) -> Result<(f64, SpectralBounds)> {
        if stable < self.course.shortest_step {
            let problem = format!("the stable step has fallen to {}", brief(stable));
            return Err(self.breakdown(
                &problem,
                "look for a vanishing density in the last fields; a larger ε or Γ, or a finer mesh, keeps φ in bounds",
            ));
        }
        loop {
            let step = step_towards(stop - self.course.time, stable.min(self.course.controller.step));
            let outcome = self.attempt(step, end_of(self.course.time, step, stop)).map(|bounds| {
                let speed = bounds.speed.max(self.course.speed_scale);
                (
                    bounds,
                    error_norm(&self.dynamics.problem, &self.stepper.error(step), self.stepper.state(), speed)
                        / tolerance,
                )
            });
            let accepted = self.course.controller.judge(step, outcome.map_or(f64::INFINITY, |(_, error)| error));
            let failure = match outcome {
                Ok((bounds, _)) if accepted => return Ok((step, bounds)),
                Ok((_, error)) => Failure::Inaccurate(error),
                Err(failure) => failure,
            };
            self.course.rejected_steps += 1;
            if self.course.controller.step < self.course.shortest_step {
                let Diagnosis { fault, remedy } = self.diagnose(failure, step);
                return Err(self.breakdown(&format!("{fault}, even with a step of {}", brief(step)), &remedy));
            }
        }
    }

    /// Computes a step, and surveys its result.
    fn attempt(&mut self, step: f64, end: f64) -> std::result::Result<SpectralBounds, Failure> {
        let time = self.course.time;
        self.stepper
            .attempt(&mut self.dynamics.system(&mut self.operator, &self.bounds), time, step)
            .map_err(Failure::Solve)?;
        self.dynamics.problem.set_time(end);
        let bounds = self.dynamics.problem.spectral_bounds(self.stepper.proposal());
        bounds.broken_cell.map_or(Ok(bounds), |_| Err(Failure::Broken))
    }

    fn reinitialise(&mut self) -> Result<()> {
        let Some(reinitialiser) = &mut self.reinitialiser else { return Ok(()) };
        if let Err(failure) = reinitialiser.apply(&mut self.operator, self.stepper.state_mut(), &mut |_| ()) {
            let problem = format!("in reinitialisation, {}", self.diagnose(Failure::Solve(failure), 0.0).fault);
            return Err(self.breakdown(&problem, "take \"reinitialisation\" out of `time.implicit`"));
        }
        self.course.travelled = 0.0;
        self.course.reinitialisations += 1;
        Ok(())
    }

    fn fixed_step_error(&self, failure: Failure, step: f64, stable: f64) -> Error {
        let Diagnosis { fault, remedy } = self.diagnose(failure, step);
        let remedy = match step > stable {
            true => format!(
                "the stable step is about {}: lower `time.step`, or remove it for an adaptive step",
                brief(stable)
            ),
            false => format!("remove `time.step` for an adaptive step, or {remedy}"),
        };
        self.breakdown(&format!("after a step of {}, {fault}", brief(step)), &remedy)
    }

    fn diagnose(&self, failure: Failure, step: f64) -> Diagnosis {
        failure.diagnose(&self.dynamics.problem, self.stepper.stages(step))
    }

    fn breakdown(&self, problem: &str, remedy: &str) -> Error {
        let time = brief(self.course.time);
        let step = self.course.steps + 1;
        Error::new(
            ErrorKind::Computation,
            format!("the run failed at t = {time}, in step {step}: {problem}\nhelp: {remedy}"),
        )
    }
}

fn end_of(start: f64, length: f64, stop: f64) -> f64 {
    if length == stop - start { stop } else { start + length }
}

impl Simulation {
    /// After a step from `start`, or at the start of the run.
    pub(super) fn follow_data(&mut self, start: f64) {
        if let Some(misfit) = &mut self.misfit {
            let states = [self.stepper.proposal(), self.stepper.state()];
            misfit.follow(&self.observer, &mut self.dynamics.problem, states, [start, self.course.time]);
        }
    }
}
