//! The transposed derivative of one [step](super::step).

use super::{Stages, Tableau};
use crate::real::{Block, Isa};
use crate::solve::{Combination, NotConverged, blend};

/// The transposed derivatives of a [`SplitSystem`](super::SplitSystem)'s methods. Each is given
/// the derivative of an objective by that method's result, its seed, and gives the one by its state.
pub trait PulledSystem {
    fn pull_explicit(&mut self, time: f64, state: &Combination, seed: &Combination, result: &mut [Block]);

    /// For the stage with this number and weight, whose rate was `rate`.
    fn pull_implicit(
        &mut self,
        time: f64,
        stage: (usize, f64),
        known_and_rate: (&Combination, &[Block]),
        seed: &Combination,
        result: &mut [Block],
    ) -> Result<(), NotConverged>;

    /// In place.
    fn pull_end(&mut self, state: &Combination, seed: &mut [Block]);
}

/// The memory to go back through steps.
pub struct StepPullback {
    isa: Isa,
    /// The derivatives by the known part of each stage.
    stages: Vec<Vec<Block>>,
    /// That by a solved stage.
    solved: Vec<Block>,
}

impl StepPullback {
    pub fn new(isa: Isa, tableau: &Tableau, length: usize) -> Self {
        let solved = Block::zeros(if tableau.is_imex() { length } else { 0 });
        Self { isa, stages: vec![Block::zeros(length); tableau.stages()], solved }
    }

    /// Turns the derivative by the end of a step into that by its start.
    pub fn pull(
        &mut self,
        system: &mut dyn PulledSystem,
        (record, time, step): (&Stages, f64, f64),
        seed: &mut [Block],
    ) -> Result<(), NotConverged> {
        let tableau = record.tableau;
        system.pull_end(&record.end(step), seed);
        for stage in (0..tableau.stages()).rev() {
            let (own, later) = self.stages[stage..].split_at_mut(1);
            let (own, time) = (&mut own[0], time + tableau.times[stage] * step);
            // A rate enters the end of the step, and each later stage.
            let by_rate = |rows: &[&[f64]]| {
                let first = Combination::EMPTY.plus(step * tableau.weights[stage], seed);
                rows[stage + 1..].iter().zip(&*later).fold(first, |sum, (row, by)| sum.plus(step * row[stage], by))
            };
            let known = record.known(stage, step);
            if !tableau.is_imex() {
                system.pull_explicit(time, &known, &by_rate(tableau.explicit), own);
                continue;
            }
            let (weight, rate) = (step * tableau.implicit[stage][stage], &record.implicit[stage]);
            system.pull_explicit(time, &known.plus(weight, rate), &by_rate(tableau.explicit), &mut self.solved);
            let by_rate = by_rate(tableau.implicit).plus(weight, &self.solved);
            system.pull_implicit(time, (stage, weight), (&known, rate), &by_rate, own)?;
            blend(self.isa, 1.0, own, 1.0, &self.solved);
        }
        self.stages.iter().for_each(|stage| blend(self.isa, 1.0, seed, 1.0, stage));
        Ok(())
    }
}
