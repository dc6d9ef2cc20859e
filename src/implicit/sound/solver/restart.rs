//! What the solver of implicit sound carries from one step to the next, so that a run can go on exactly.

use serde::{Deserialize, Serialize};

use super::{STEPS_BETWEEN_BOUNDS, SoundSolver};
use crate::implicit::predictor::Predictor;
use crate::real::Packet;

/// The restart data, without their arrays. Checkpoints hold it under these names.
#[derive(Clone, Serialize, Deserialize)]
pub struct SoundRestart {
    /// For each stage, how many earlier steps its predictor knows.
    history_lengths: Vec<usize>,
    /// The bounds of the two smoothers, and the number of steps since they were measured.
    bounds: [Option<f64>; 2],
    age: usize,
}

impl SoundSolver {
    /// Makes the next step independent of those before.
    pub fn forget(&mut self) {
        self.forget_bounds();
        self.predictors.iter_mut().for_each(Predictor::forget);
    }

    /// Returns the restart data, and appends the predictors' histories to `arrays`.
    pub fn save<'a>(&'a self, arrays: &mut Vec<&'a [Packet]>) -> SoundRestart {
        arrays.extend(self.predictors.iter().flat_map(|predictor| &predictor.history).map(Vec::as_slice));
        SoundRestart {
            history_lengths: self.predictors.iter().map(|predictor| predictor.history_length).collect(),
            bounds: [self.projection.velocity.bound, self.projection.pressure.bound],
            age: self.age,
        }
    }

    /// Restores what was saved. Fails if that does not fit.
    pub fn restore(&mut self, restart: &SoundRestart, mut arrays: &[Vec<Packet>]) -> Option<()> {
        let is_possible = restart.history_lengths.len() == self.predictors.len()
            && restart.age <= STEPS_BETWEEN_BOUNDS
            && restart.bounds.iter().flatten().all(|bound| (0.1..100.0).contains(bound));
        is_possible.then_some(())?;
        for (predictor, &length) in self.predictors.iter_mut().zip(&restart.history_lengths) {
            predictor.restore(length, &mut arrays)?;
        }
        [self.projection.velocity.bound, self.projection.pressure.bound] = restart.bounds;
        self.age = restart.age;
        Some(())
    }
}
