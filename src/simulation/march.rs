//! The time loop. Every run goes through it: with files or without, for a gradient or for a fit.

use std::time::Instant;

use super::Simulation;
use super::stepping::Step;
use super::timetable::{Due, Timetable};
use crate::error::Result;

/// How far to go, and who chooses the steps.
#[derive(Clone, Copy)]
pub enum March<'a> {
    /// To this time.
    Until(f64),
    /// To the end of the case, landing on each time of its series and its fields.
    ThroughOutputs,
    /// Through steps that this run has taken before, from the state that it had before them. It
    /// chooses them again, with any rejected attempts, so that it comes to the same bits.
    Recompute(&'a [Step]),
    /// Through the steps that a run of a slightly different case took, whatever their errors are.
    Prescribed(&'a [Step]),
}

/// A function that sees the simulation after each step, with the outputs that are due then. It may
/// stop the run with an error.
pub type AfterStep<'a> = &'a mut dyn FnMut(&Simulation, &Step, Due) -> Result<()>;

impl Simulation {
    /// Takes steps until the march is over. After an error the state is the last good one.
    pub(crate) fn march(&mut self, march: March, after_step: AfterStep) -> Result<()> {
        let mut timetable = matches!(march, March::ThroughOutputs).then(|| Timetable::new(&self.case, self.time()));
        for index in 0.. {
            let clock = Instant::now();
            let outcome = match march {
                March::Until(time) if self.time() < time => self.step_towards(time),
                March::ThroughOutputs
                    if let Some(timetable) = &timetable
                        && self.time() < self.case.time.end =>
                {
                    self.step_towards(timetable.goal())
                }
                March::Recompute(steps) if index < steps.len() => self.step_towards(steps[index].goal),
                March::Prescribed(steps) if index < steps.len() => self.take_prescribed(steps[index]),
                _ => break,
            };
            // The stages have left the boundary data at other times.
            self.split.problem.set_time(self.time());
            self.integrator.wall_seconds += clock.elapsed().as_secs_f64();
            let step = outcome?;
            let due = timetable.as_mut().map_or(Due::NOTHING, |timetable| timetable.take(step.end));
            after_step(self, &step, due)?;
        }
        Ok(())
    }
}
