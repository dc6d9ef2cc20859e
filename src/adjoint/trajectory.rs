//! Hands out the steps of a run in reverse order, within a budget of memory.
//!
//! If the outlines of all steps fit, they are kept. Otherwise the run keeps states at even distances,
//! and the steps between them are done again: in *chunks* whose outlines fill half the budget, which
//! are reached by the binomial rule of Griewank (1992) with the states that fit the other half.

use super::{Progress, ProgressCallback};
use crate::comm::{combine, memory_available};
use crate::error::{Error, ErrorKind, Result};
use crate::real::Packet;
use crate::simulation::{RestartData, Simulation, Step, Timetable};
use crate::time::{Stages, StoredStep};

/// However small the budget.
const MIN_STATES: usize = 2;

pub struct Trajectory {
    /// In packets, for each rank.
    budget: f64,
    /// The steps of a chunk.
    chunk: usize,
    /// With the number of steps before each, which rises.
    states: Vec<(usize, RestartData)>,
    /// The packets of the largest so far.
    state_packets: usize,
    /// Of the last steps that are left to hand out.
    records: Vec<StoredStep>,
    pub max_states: usize,
    pub repeated_steps: usize,
}

impl Trajectory {
    /// Runs to the end, and returns the steps as well.
    pub fn record(simulation: &mut Simulation, watcher: ProgressCallback) -> Result<(Self, Vec<Step>)> {
        let memory = simulation.case.calibration.memory.min(0.5 * memory_available().unwrap_or(f64::INFINITY));
        let memory = combine(memory, f64::min);
        let budget = memory / size_of::<Packet>() as f64;
        let end = simulation.case.time.end;
        let chunk = ((0.5 * budget / simulation.stage_packets() as f64) as usize).max(1);
        let mut trajectory = Self {
            budget,
            chunk,
            states: Vec::new(),
            state_packets: 1,
            records: Vec::new(),
            max_states: 0,
            repeated_steps: 0,
        };
        let mut steps = Vec::new();
        let mut timetable = Timetable::new(&simulation.case);
        let mut stride = chunk;
        let mut held = 0;
        while simulation.time() < end {
            if steps.len().is_multiple_of(stride) {
                if trajectory.free_states() == 0 {
                    stride *= 2;
                    trajectory.states.retain(|(number, _)| number.is_multiple_of(stride));
                }
                if steps.len().is_multiple_of(stride) {
                    trajectory.keep(steps.len(), simulation);
                }
            }
            held += simulation.stage_packets();
            let fits = (held + trajectory.state_packets * trajectory.states.len().min(3)) as f64 <= budget;
            let records = &mut trajectory.records;
            timetable.take(simulation.time());
            steps.push(simulation.step_towards(timetable.goal(), &mut |stages| {
                if fits { records.push(stages.outline(None)) } else { records.clear() }
            })?);
            watcher(Progress::Forward(simulation.time() / end))?;
        }
        Ok((trajectory, steps))
    }

    fn free_states(&self) -> usize {
        ((0.5 * self.budget / self.state_packets as f64) as usize).max(MIN_STATES).saturating_sub(self.states.len())
    }

    fn keep(&mut self, number: usize, simulation: &Simulation) {
        let saved = simulation.save();
        self.state_packets = self.state_packets.max(saved.packets());
        self.states.push((number, saved));
        self.max_states = self.max_states.max(self.states.len());
    }

    /// Calls `visit` with the number and the outline of each step, from the last to the first.
    pub fn reverse(
        &mut self,
        simulation: &mut Simulation,
        steps: &[Step],
        visit: &mut dyn FnMut(&mut Simulation, usize, &StoredStep) -> Result<()>,
    ) -> Result<()> {
        let mut spare = Vec::new();
        for number in (0..steps.len()).rev() {
            if self.records.is_empty() {
                self.repeat(simulation, &steps[..=number], &mut spare)?;
            }
            if let Some(outline) = self.records.pop() {
                visit(simulation, number, &outline)?;
                spare.push(outline);
            }
        }
        Ok(())
    }

    /// Records the last chunk of `steps`.
    fn repeat(&mut self, simulation: &mut Simulation, steps: &[Step], spare: &mut Vec<StoredStep>) -> Result<()> {
        self.states.retain(|(number, _)| *number < steps.len());
        let restored = self.states.last().and_then(|(number, saved)| simulation.restore(saved).map(|()| *number));
        let mut next =
            restored.ok_or_else(|| Error::new(ErrorKind::Computation, "a state of the run could not be restored"))?;
        self.repeated_steps += steps.len() - next;
        // The states that are done with leave room for a longer one.
        let room = self.budget - (self.states.len() * self.state_packets) as f64;
        let fits = ((steps.len() - next) * simulation.stage_packets()) as f64 <= room;
        while !fits && steps.len() - next > self.chunk {
            let chunks = (steps.len() - next).div_ceil(self.chunk);
            let free = self.free_states();
            let stop = next + self.chunk * chunks_before_state(chunks, free);
            steps[next..stop].iter().try_for_each(|step| simulation.step_towards(step.goal, &mut |_| ()).map(drop))?;
            next = stop;
            if free > 0 && steps.len() - next > self.chunk {
                self.keep(next, simulation);
            }
        }
        let mut record = |stages: &Stages| self.records.push(stages.outline(spare.pop()));
        steps[next..].iter().try_for_each(|step| simulation.step_towards(step.goal, &mut record).map(drop))
    }
}

/// How far to go before keeping the next state, to reverse so many chunks with the fewest repeats.
fn chunks_before_state(chunks: usize, free_states: usize) -> usize {
    // The chunks that so many states can reverse, if none is done more than `repeats` times.
    let reach = |states: usize, repeats: usize| {
        (1..=repeats).fold(1.0, |count, k| count * (states + k) as f64 / k as f64).round() as usize
    };
    let repeats = (1..chunks).find(|&repeats| reach(free_states + 1, repeats) >= chunks).unwrap_or(chunks);
    let least = repeats.checked_sub(2).map_or(1, |fewer| reach(free_states + 1, fewer));
    least.max(chunks.saturating_sub(reach(free_states, repeats))).min(chunks - 1)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The chunks that are gone through without being recorded.
    fn advances(chunks: usize, free: usize) -> usize {
        match (chunks, free) {
            (1, _) => 0,
            (_, 0) => chunks_before_state(chunks, 0) + advances(chunks - 1, 0),
            _ => {
                let first = chunks_before_state(chunks, free);
                first + advances(chunks - first, free - 1) + advances(first, free)
            }
        }
    }

    #[test]
    fn no_other_placing_of_states_takes_fewer_repeats() {
        let mut fewest: Vec<usize> = (0..60).map(|chunks: usize| chunks * chunks.saturating_sub(1) / 2).collect();
        for free in 1..5 {
            let with_one_less = fewest.clone();
            for chunks in 2..60 {
                fewest[chunks] =
                    (1..chunks).map(|first| first + with_one_less[chunks - first] + fewest[first]).min().unwrap();
                assert_eq!(advances(chunks, free), fewest[chunks], "{chunks} chunks, {free} states");
            }
        }
    }
}
