//! One step of a run: its length, whether to take it, and what falls due after it.

use std::time::Instant;

use super::Simulation;
use super::diagnosis::{Diagnosis, Failure};
use super::error_norm::error_norm;
use super::memory::memory_needed;
use super::plan::Plan;
use crate::case::limits::memory_shortage;
use crate::case::wording::brief;
use crate::case::{Schedule, Stepping};
use crate::comm::with_helpers_awake;
use crate::dg::Survey;
use crate::error::{Error, ErrorKind, Result};
use crate::time::{Controller, Stages, Stepper, Tableau, step_towards};

/// An adaptive run gives up at this step, times the spectral radius of all terms at the start.
const SHORTEST_STEP: f64 = 1e-4;

/// How often `auto` looks again.
const STEPS_BETWEEN_PLANS: usize = 100;

/// Times are one if they differ by less than this part of their size.
pub const SAME_TIME: f64 = 1e-12;

/// How far a run has come, and what steers it from there. Only `wall_seconds` depends on the
/// clock, and nothing depends on that.
/// Checkpoints hold it under these names.
#[derive(Clone, Copy, Debug, serde::Serialize, serde::Deserialize)]
pub struct Course {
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

impl Course {
    pub fn new(scheme: &Tableau, speed_scale: f64, radius: f64) -> Self {
        Self {
            time: 0.0,
            last_step: 0.0,
            // A start is rarely in balance, so the first step resolves all terms.
            controller: Controller::new(scheme.embedded_order, scheme.reach / radius),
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
    pub plan: Plan,
    /// Whether ψ is reinitialised at its end.
    pub reinitialises: bool,
}

impl Simulation {
    /// Takes one step, which does not pass `goal`. `watch` sees its stages.
    pub(crate) fn step_towards(&mut self, goal: f64, watch: &mut dyn FnMut(&Stages)) -> Result<Step> {
        self.timed(|simulation| {
            let (step, survey) = simulation.choose_step(goal)?;
            watch(simulation.stepper.attempted());
            simulation.complete(&step, survey).map(|()| step)
        })
    }

    /// Takes the step that another run took.
    pub(crate) fn replay(&mut self, step: &Step) -> Result<()> {
        self.timed(|simulation| {
            if step.plan != simulation.plan() {
                simulation.follow(step.plan);
            }
            let survey = with_helpers_awake(|| simulation.attempt(step.length, step.end));
            let survey = survey.map_err(|failure| simulation.fixed_step_error(failure, step.length, f64::INFINITY))?;
            simulation.complete(step, survey)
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
        let (case, problem) = (&self.case, &self.dynamics.problem);
        let plan = Plan::choose(case, problem.terms, &self.survey, Some(self.dynamics.plan));
        if plan != self.dynamics.plan && memory_shortage(memory_needed(case, problem, &plan, &self.survey)).is_none() {
            self.course.changed_plan = true;
            self.course.restart_control(plan.scheme);
            self.follow(plan);
        }
    }

    pub(super) fn follow(&mut self, plan: Plan) {
        self.take_iterations();
        self.stepper = Stepper::new(plan.scheme, std::mem::take(self.stepper.state_mut()));
        self.dynamics.follow(plan, self.case.time.solver);
        self.reinitialiser = self.reinitialiser.take().map(|_| self.new_reinitialiser(plan));
    }

    /// Computes the next step, and surveys its result.
    fn choose_step(&mut self, goal: f64) -> Result<(Step, Survey)> {
        if self.case.time.scheme.is_none() && (self.course.steps + 1).is_multiple_of(STEPS_BETWEEN_PLANS) {
            self.reconsider_plan();
        }
        let (start, schedule) = (self.course.time, self.case.interface.reinitialisation);
        let due = match schedule {
            Schedule::Every(every) => every * ((start * (1.0 + 2.0 * SAME_TIME) / every).floor() + 1.0),
            _ => f64::INFINITY,
        };
        let (stop, stable) =
            (if due < goal * (1.0 - SAME_TIME) { due } else { goal }, self.dynamics.plan.stable_step(&self.survey));
        let (length, survey) = with_helpers_awake(|| match self.case.time.stepping {
            Stepping::Fixed(longest) => {
                let length = step_towards(stop - start, longest);
                let survey = self.attempt(length, end_of(start, length, stop));
                Ok((length, survey.map_err(|failure| self.fixed_step_error(failure, length, stable))?))
            }
            Stepping::Adaptive(tolerance) => self.adapt(stop, stable, tolerance),
        })?;
        let end = end_of(start, length, stop);
        let is_far =
            matches!(schedule, Schedule::After(distance) if self.course.travelled + length * survey.speed >= distance);
        let reinitialises = is_far || end >= due * (1.0 - SAME_TIME);
        Ok((Step { goal, start, length, end, plan: self.plan(), reinitialises }, survey))
    }

    /// Takes the step that was computed last.
    fn complete(&mut self, step: &Step, survey: Survey) -> Result<()> {
        self.stepper.accept();
        if step.end != step.start + step.length {
            // So that the state and its time alone decide the next step.
            self.stepper.forget_first_rate();
        }
        self.survey = survey;
        let course = &mut self.course;
        (course.time, course.last_step) = (step.end, step.length);
        course.travelled += step.length * survey.speed;
        course.steps += 1;
        self.follow_data(step.start);
        if step.reinitialises { with_helpers_awake(|| self.reinitialise()) } else { Ok(()) }
    }

    /// Tries ever shorter steps until one is good.
    fn adapt(&mut self, stop: f64, stable: f64, tolerance: f64) -> Result<(f64, Survey)> {
        if stable < self.course.shortest_step {
            let problem = format!("the stable step has fallen to {}", brief(stable));
            return Err(self.breakdown(
                &problem,
                "look for a vanishing density in the last fields; a larger ε or Γ, or a finer mesh, keeps φ in bounds",
            ));
        }
        loop {
            let step = step_towards(stop - self.course.time, stable.min(self.course.controller.step));
            let outcome = self.attempt(step, end_of(self.course.time, step, stop)).map(|survey| {
                let speed = survey.speed.max(self.course.speed_scale);
                (
                    survey,
                    error_norm(&self.dynamics.problem, &self.stepper.error(step), self.stepper.state(), speed)
                        / tolerance,
                )
            });
            let accepted = self.course.controller.judge(step, outcome.map_or(f64::INFINITY, |(_, error)| error));
            let failure = match outcome {
                Ok((survey, _)) if accepted => return Ok((step, survey)),
                Ok((_, error)) => Failure::Inaccurate(error),
                Err(failure) => failure,
            };
            self.course.rejected_steps += 1;
            if self.course.controller.step < self.course.shortest_step {
                let (fault, remedy) = self.diagnose(failure, step);
                return Err(self.breakdown(&format!("{fault}, even with a step of {}", brief(step)), &remedy));
            }
        }
    }

    /// Computes a step, and surveys its result.
    fn attempt(&mut self, step: f64, end: f64) -> std::result::Result<Survey, Failure> {
        let time = self.course.time;
        self.stepper
            .attempt(&mut self.dynamics.system(&mut self.operator, &self.survey), time, step)
            .map_err(Failure::Solve)?;
        self.dynamics.problem.set_time(end);
        let survey = self.dynamics.problem.survey(self.stepper.proposal());
        survey.broken_cell.map_or(Ok(survey), |_| Err(Failure::Broken))
    }

    fn reinitialise(&mut self) -> Result<()> {
        let Some(reinitialiser) = &mut self.reinitialiser else { return Ok(()) };
        if let Err(failure) = reinitialiser.apply(&mut self.operator, self.stepper.state_mut(), &mut |_| ()) {
            let problem = format!("in reinitialisation, {}", self.diagnose(Failure::Solve(failure), 0.0).0);
            return Err(self.breakdown(&problem, "take \"reinitialisation\" out of `time.implicit`"));
        }
        self.course.travelled = 0.0;
        self.course.reinitialisations += 1;
        Ok(())
    }

    fn fixed_step_error(&self, failure: Failure, step: f64, stable: f64) -> Error {
        let (fault, remedy) = self.diagnose(failure, step);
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
        let (time, step) = (brief(self.course.time), self.course.steps + 1);
        Error::new(
            ErrorKind::Computation,
            format!("the run failed at t = {time}, in step {step}: {problem}\nhelp: {remedy}"),
        )
    }
}

fn end_of(start: f64, length: f64, stop: f64) -> f64 {
    if length == stop - start { stop } else { start + length }
}
