//! The adjoint of one Runge-Kutta [step](super::step): from the derivative of an objective by the state after the
//! step, it finds the derivative by the state before.

use super::step::{Stages, StoredStep};
use super::tableau::Tableau;
use crate::real::{Isa, Packet};
use crate::solve::{Combination, NotConverged, axpby};

/// The most records that are kept at once. A record is ten times the size of a state, so the earlier stages of a longer scheme
/// are recorded only when their turn comes.
pub const RECORDS: usize = 4;

/// The pullbacks, or transposed derivatives, of the methods of a [`SplitSystem`](super::SplitSystem). Each takes a
/// *seed*, the derivative of an objective by that method's result, and gives the derivative by its state.
pub trait PulledSystem {
    /// Recalls an implicit stage, before its explicit terms are recorded or pulled back.
    fn recall(&mut self, stage: SolvedStage);

    /// Writes the explicit terms as [`SplitSystem`](super::SplitSystem) does. If a `record` is named, one of [`RECORDS`],
    /// that keeps what their pullback reads.
    fn explicit_rate(
        &mut self,
        time: f64,
        record: Option<usize>,
        state: &Combination,
        sum: Option<&[Packet]>,
        rate: &mut [Packet],
    );

    /// Writes `(∂E/∂q)ᵀ seed` at the stage that a `record` was made of.
    fn pull_explicit(
        &mut self,
        time: f64,
        record: usize,
        state: &Combination,
        seed: &Combination,
        result: &mut [Packet],
    );

    /// Writes `(∂I_i/∂known_i)ᵀ seed`, where the implicit rate `I_i` depends on the known part of its stage through
    /// the solve.
    fn pull_implicit(
        &mut self,
        stage: SolvedStage,
        seed: &Combination,
        result: &mut [Packet],
    ) -> Result<(), NotConverged>;

    /// Pulls `seed` back through the limiter at the end of the step, in place. `state` is the new state before it.
    fn pull_end(&mut self, state: &Combination, seed: &mut [Packet]);
}

/// Goes back through steps, one at a time, and holds the memory for that.
pub struct StepPullback {
    isa: Isa,
    /// The start and the rates of the step that was last [repeated](Self::repeat).
    pub stages: Stages,
    /// The time at which that step starts.
    time: f64,
    /// The length of that step.
    step: f64,
    /// The objective's derivative by the known part of each stage.
    by_known: Vec<Vec<Packet>>,
    /// The objective's derivative by one solved stage, through its explicit rate.
    by_solved: Vec<Packet>,
}

impl StepPullback {
    pub fn new(isa: Isa, tableau: &'static Tableau, length: usize) -> Self {
        let by_solved = Packet::zeros(if tableau.is_imex() { length } else { 0 });
        let stages = Stages::new(tableau, Packet::zeros(length), tableau.stages());
        Self { isa, stages, time: 0.0, step: 0.0, by_known: vec![Packet::zeros(length); tableau.stages()], by_solved }
    }

    /// Goes forward through a step again, so that the system records its last stages. The stored implicit rates spare
    /// the solves.
    pub fn repeat(&mut self, system: &mut dyn PulledSystem, stored: &StoredStep, time: f64, step: f64) {
        let stages = &mut self.stages;
        stages.state.clone_from(&stored.state);
        stages.implicit.clone_from(&stored.implicit);
        for stage in 0..stages.tableau.stages() {
            let time = time + stages.tableau.times[stage] * step;
            if let Some(rate) = stages.implicit.get(stage) {
                let weight = step * stages.tableau.implicit[stage][stage];
                system.recall(SolvedStage { time, number: stage, weight, known: &stages.known(stage, step), rate });
            }
            let record = record_of(stages.tableau, stage);
            stages.set_explicit(stage, step, |state, sum, rate| system.explicit_rate(time, record, state, sum, rate));
        }
        self.time = time;
        self.step = step;
    }

    /// Turns `seed` from the derivative by the end of the repeated step into the derivative by its start.
    pub fn pull(&mut self, system: &mut dyn PulledSystem, seed: &mut [Packet]) -> Result<(), NotConverged> {
        let stages = &self.stages;
        let tableau = self.stages.tableau;
        let Self { time, step, .. } = *self;
        system.pull_end(&stages.end(step), seed);
        for stage in (0..tableau.stages()).rev() {
            let (own, later) = self.by_known[stage..].split_at_mut(1);
            let own = &mut own[0];
            let time = time + tableau.times[stage] * step;
            // The seed of a stage's rate, which enters the end of the step and each later stage:
            // `h (b_i seed + Σ_{j>i} a_ji by_known_j)`.
            let by_rate = |rows: &[&[f64]]| {
                let first = Combination::EMPTY.plus(step * tableau.weights[stage], seed);
                rows[stage + 1..].iter().zip(&*later).fold(first, |sum, (row, by)| sum.plus(step * row[stage], by))
            };
            let known = stages.known(stage, step);
            let pull_explicit = |system: &mut dyn PulledSystem, result: &mut [Packet]| {
                let state = stages.solved(stage, step);
                let record = record_of(tableau, stage).unwrap_or_else(|| {
                    system.explicit_rate(time, Some(0), &state, None, result);
                    0
                });
                system.pull_explicit(time, record, &state, &by_rate(tableau.explicit), result);
            };
            if !tableau.is_imex() {
                pull_explicit(system, own);
                continue;
            }
            let weight = step * tableau.implicit[stage][stage];
            let solved = SolvedStage { time, number: stage, weight, known: &known, rate: &stages.implicit[stage] };
            system.recall(solved);
            pull_explicit(system, &mut self.by_solved);
            let by_rate = by_rate(tableau.implicit).plus(weight, &self.by_solved);
            system.pull_implicit(solved, &by_rate, own)?;
            axpby(self.isa, 1.0, own, 1.0, &self.by_solved);
        }
        // The state at the start enters the end of the step and every stage with weight one.
        self.by_known.iter().for_each(|stage| axpby(self.isa, 1.0, seed, 1.0, stage));
        Ok(())
    }
}

/// The record that a stage gets while its step is repeated, if it gets one.
fn record_of(tableau: &Tableau, stage: usize) -> Option<usize> {
    stage.checked_sub(tableau.stages().saturating_sub(RECORDS))
}

/// An implicit stage, `q = known + weight rate`, as a step has solved it.
#[derive(Clone, Copy)]
pub struct SolvedStage<'a> {
    pub time: f64,
    /// The stage's position in its step.
    pub number: usize,
    pub weight: f64,
    pub known: &'a Combination<'a>,
    pub rate: &'a [Packet],
}
