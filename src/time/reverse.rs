//! The transposed derivative of one [step](super::step).

use super::step::{Stages, StoredStep};
use super::tableau::Tableau;
use crate::real::{Isa, Packet};
use crate::solve::{Combination, NotConverged, axpby};

/// The transposed derivatives of a [`SplitSystem`](super::SplitSystem)'s methods. Each is given
/// the derivative of an objective by that method's result, its seed, and gives the one by its state.
pub trait PulledSystem {
    /// Evaluates the explicit terms of the stage with this number, and keeps what their pullback reads.
    fn record_explicit(&mut self, time: f64, stage: usize, state: &Combination, rate: &mut [Packet]);

    fn pull_explicit(
        &mut self,
        time: f64,
        stage: usize,
        state: &Combination,
        seed: &Combination,
        result: &mut [Packet],
    );

    /// For the stage with this number and weight, whose rate was `rate`.
    fn pull_implicit(
        &mut self,
        time: f64,
        stage: (usize, f64),
        known_and_rate: (&Combination, &[Packet]),
        seed: &Combination,
        result: &mut [Packet],
    ) -> Result<(), NotConverged>;

    /// In place.
    fn pull_end(&mut self, state: &Combination, seed: &mut [Packet]);
}

/// The memory to go back through steps.
pub struct StepPullback {
    isa: Isa,
    /// Of the step in hand, with its start and its length.
    pub record: Stages,
    times: (f64, f64),
    /// The derivatives by the known part of each stage.
    stages: Vec<Vec<Packet>>,
    /// That by a solved stage.
    solved: Vec<Packet>,
}

impl StepPullback {
    pub fn new(isa: Isa, tableau: &'static Tableau, length: usize) -> Self {
        let solved = Packet::zeros(if tableau.is_imex() { length } else { 0 });
        let record = Stages::new(tableau, Packet::zeros(length), tableau.stages());
        Self { isa, record, times: (0.0, 0.0), stages: vec![Packet::zeros(length); tableau.stages()], solved }
    }

    /// Goes forward through a step again, without a solve.
    pub fn repeat(&mut self, system: &mut dyn PulledSystem, outline: &StoredStep, time: f64, step: f64) {
        let record = &mut self.record;
        record.state.clone_from(&outline.state);
        record.implicit.clone_from(&outline.implicit);
        for stage in 0..record.tableau.stages() {
            let mut rate = std::mem::take(&mut record.explicit[stage]);
            system.record_explicit(
                time + record.tableau.times[stage] * step,
                stage,
                &record.solved(stage, step),
                &mut rate,
            );
            record.explicit[stage] = rate;
        }
        self.times = (time, step);
    }

    /// Turns the derivative by the end of that step into the one by its start.
    pub fn pull(&mut self, system: &mut dyn PulledSystem, seed: &mut [Packet]) -> Result<(), NotConverged> {
        let record = &self.record;
        let tableau = self.record.tableau;
        let (time, step) = self.times;
        system.pull_end(&record.end(step), seed);
        for stage in (0..tableau.stages()).rev() {
            let (own, later) = self.stages[stage..].split_at_mut(1);
            let own = &mut own[0];
            let time = time + tableau.times[stage] * step;
            // A rate enters the end of the step, and each later stage.
            let by_rate = |rows: &[&[f64]]| {
                let first = Combination::EMPTY.plus(step * tableau.weights[stage], seed);
                rows[stage + 1..].iter().zip(&*later).fold(first, |sum, (row, by)| sum.plus(step * row[stage], by))
            };
            let known = record.known(stage, step);
            if !tableau.is_imex() {
                system.pull_explicit(time, stage, &known, &by_rate(tableau.explicit), own);
                continue;
            }
            let weight = step * tableau.implicit[stage][stage];
            let rate = &record.implicit[stage];
            system.pull_explicit(
                time,
                stage,
                &record.solved(stage, step),
                &by_rate(tableau.explicit),
                &mut self.solved,
            );
            let by_rate = by_rate(tableau.implicit).plus(weight, &self.solved);
            system.pull_implicit(time, (stage, weight), (&known, rate), &by_rate, own)?;
            axpby(self.isa, 1.0, own, 1.0, &self.solved);
        }
        self.stages.iter().for_each(|stage| axpby(self.isa, 1.0, seed, 1.0, stage));
        Ok(())
    }
}
