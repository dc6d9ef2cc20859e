//! Hands out the steps of a run in reverse order, within a budget of memory.
//!
//! If a [`StoredStep`] of every step fits, all are kept. Otherwise the run keeps restart data, called
//! *states* here, at even distances, and the steps between them are repeated. That is done in *chunks*
//! whose stored steps fill half the budget. The chunks are reached by the binomial rule of Griewank
//! (1992), with the states that fit the other half.

use super::{Progress, ProgressCallback};
use crate::comm::{combine, memory_available};
use crate::error::{Error, ErrorKind, Result};
use crate::real::Packet;
use crate::simulation::{March, RestartData, Simulation, Step};
use crate::time::StoredStep;

/// The number of states that are kept however small the budget is.
const MIN_STATES: usize = 2;

pub struct Trajectory {
    /// The packets that each rank may hold.
    budget: f64,
    /// The number of steps in a chunk.
    chunk: usize,
    /// The states that are kept, the earliest first.
    states: Vec<KeptState>,
    /// The packets of the largest state so far.
    state_packets: usize,
    /// The last of the steps that are still to be handed out.
    stored: Vec<StoredStep>,
    /// The most states that were kept at once.
    pub max_states: usize,
    pub repeated_steps: usize,
}

struct KeptState {
    steps_before: usize,
    restart: RestartData,
}

impl Trajectory {
    /// Runs a simulation from its start to its end, and returns its steps as well. `at_row` sees it at each
    /// time of its series.
    pub fn run_forward(
        simulation: &mut Simulation,
        at_row: &mut dyn FnMut(&Simulation),
        report: ProgressCallback,
    ) -> Result<(Self, Vec<Step>)> {
        let memory = simulation.case().calibration.memory.min(0.5 * memory_available().unwrap_or(f64::INFINITY));
        let budget = combine(memory, f64::min) / size_of::<Packet>() as f64;
        let end = simulation.case().time.end;
        let chunk = ((0.5 * budget / simulation.stored_step_packets() as f64) as usize).max(1);
        let mut trajectory = Self {
            budget,
            chunk,
            states: Vec::new(),
            state_packets: 1,
            stored: Vec::new(),
            max_states: 0,
            repeated_steps: 0,
        };
        let mut steps = Vec::new();
        let mut stride = chunk;
        let mut stored_packets = 0;
        trajectory.keep(0, simulation);
        at_row(simulation);
        simulation.march(March::ThroughOutputs, &mut |simulation, step, due| {
            if due.row {
                at_row(simulation);
            }
            steps.push(*step);
            stored_packets += simulation.stored_step_packets();
            // While all steps still fit, they fill at most two chunks, so no more than three states are kept.
            if (stored_packets + trajectory.state_packets * trajectory.states.len().min(3)) as f64 <= budget {
                trajectory.stored.push(simulation.store_last_step(None));
            } else {
                trajectory.stored.clear();
            }
            if step.end < end && steps.len().is_multiple_of(stride) {
                if trajectory.free_states() == 0 {
                    stride *= 2;
                    trajectory.states.retain(|state| state.steps_before.is_multiple_of(stride));
                }
                if steps.len().is_multiple_of(stride) {
                    trajectory.keep(steps.len(), simulation);
                }
            }
            report(Progress::Forward(step.end / end))
        })?;
        Ok((trajectory, steps))
    }

    /// How many more states fit.
    fn free_states(&self) -> usize {
        ((0.5 * self.budget / self.state_packets as f64) as usize).max(MIN_STATES).saturating_sub(self.states.len())
    }

    fn keep(&mut self, steps_before: usize, simulation: &Simulation) {
        let restart = simulation.save();
        self.state_packets = self.state_packets.max(restart.packets());
        self.states.push(KeptState { steps_before, restart });
        self.max_states = self.max_states.max(self.states.len());
    }

    /// Calls `visit` with the number and the stored copy of each step, from the last to the first.
    pub fn reverse(
        &mut self,
        simulation: &mut Simulation,
        steps: &[Step],
        visit: &mut dyn FnMut(&mut Simulation, usize, &StoredStep) -> Result<()>,
    ) -> Result<()> {
        let mut spare = Vec::new();
        for number in (0..steps.len()).rev() {
            if self.stored.is_empty() {
                self.repeat(simulation, &steps[..=number], &mut spare)?;
            }
            if let Some(stored) = self.stored.pop() {
                visit(simulation, number, &stored)?;
                spare.push(stored);
            }
        }
        Ok(())
    }

    /// Repeats steps from the last state that was kept, and stores the last chunk of `steps`.
    fn repeat(&mut self, simulation: &mut Simulation, steps: &[Step], spare: &mut Vec<StoredStep>) -> Result<()> {
        self.states.retain(|state| state.steps_before < steps.len());
        let restored =
            self.states.last().and_then(|state| simulation.restore(&state.restart).map(|()| state.steps_before));
        let mut next =
            restored.ok_or_else(|| Error::new(ErrorKind::Computation, "a state of the run could not be restored"))?;
        self.repeated_steps += steps.len() - next;
        // The states that are done with leave room for a longer chunk.
        let room = self.budget - (self.states.len() * self.state_packets) as f64;
        let fits = ((steps.len() - next) * simulation.stored_step_packets()) as f64 <= room;
        while !fits && steps.len() - next > self.chunk {
            let chunks = (steps.len() - next).div_ceil(self.chunk);
            let free = self.free_states();
            let stop = next + self.chunk * chunks_before_state(chunks, free);
            simulation.march(March::Recompute(&steps[next..stop]), &mut |_, _, _| Ok(()))?;
            next = stop;
            if free > 0 && steps.len() - next > self.chunk {
                self.keep(next, simulation);
            }
        }
        simulation.march(March::Recompute(&steps[next..]), &mut |simulation, _, _| {
            self.stored.push(simulation.store_last_step(spare.pop()));
            Ok(())
        })
    }
}

/// How many chunks to go before keeping the next state, to reverse so many chunks with the fewest repeats.
fn chunks_before_state(chunks: usize, free_states: usize) -> usize {
    // The chunks that so many states can reverse, if none is done more than `repeats` times.
    let reversible = |states: usize, repeats: usize| {
        (1..=repeats).fold(1.0, |count, k| count * (states + k) as f64 / k as f64).round() as usize
    };
    let repeats = (1..chunks).find(|&repeats| reversible(free_states + 1, repeats) >= chunks).unwrap_or(chunks);
    let fewest = repeats.checked_sub(2).map_or(1, |fewer| reversible(free_states + 1, fewer));
    fewest.max(chunks.saturating_sub(reversible(free_states, repeats))).min(chunks - 1)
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
