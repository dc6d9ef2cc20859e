//! What an implicit solver carries from one step to the next, so that a run can go on exactly.

use serde::{Deserialize, Serialize};

use super::preconditioner::PreconditionerKind;
use super::solver::{GroupSolver, StageSolver};
use crate::dg::{Operator, Semidiscretisation};
use crate::real::Packet;
use crate::space::Space;

/// That of one group, but for its arrays. Checkpoints hold it under these names.
#[derive(Clone, Serialize, Deserialize)]
pub struct BlockRestart {
    /// For each stage, how many earlier steps its predictor knows.
    known: Vec<usize>,
    preconditioner: Option<Built>,
}

/// What a preconditioner was built for.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Built {
    pub method: PreconditionerKind,
    pub weight: f64,
    pub time: f64,
    /// Iterations for each digit, in the first solve since then.
    pub fresh_pace: Option<f64>,
}

impl BlockRestart {
    /// The time at which the boundaries must be to restore it.
    pub fn time(&self) -> Option<f64> {
        self.preconditioner.map(|built| built.time)
    }
}

impl StageSolver {
    /// Appends the nodal arrays of each group: the predictors' histories, then the iterate and the
    /// compliance that its preconditioner was built at.
    pub fn save<'a>(&'a self, arrays: &mut Vec<&'a [Packet]>) -> Vec<BlockRestart> {
        let save = |solver: &'a GroupSolver| {
            arrays.extend(solver.predictors.iter().flat_map(|predictor| &predictor.history).map(Vec::as_slice));
            let preconditioner = solver.preconditioner.built.filter(|built| built.method != PreconditionerKind::None);
            arrays.extend(preconditioner.iter().flat_map(|_| &solver.origin).map(Vec::as_slice));
            BlockRestart { known: solver.predictors.iter().map(|predictor| predictor.known).collect(), preconditioner }
        };
        self.groups.iter().map(save).collect()
    }

    /// Takes one group's arrays off `arrays`. Fails if they do not fit it.
    pub fn restore(
        &mut self,
        on: (&Space, &Semidiscretisation),
        operator: &mut Operator,
        (index, memory): (usize, &BlockRestart),
        arrays: &mut &[Vec<Packet>],
    ) -> Option<()> {
        let mut load = |target: &mut Vec<Packet>| {
            arrays.split_off_first().filter(|array| array.len() == target.len()).map(|array| target.clone_from(array))
        };
        let solver = self.groups.get_mut(index).filter(|solver| solver.predictors.len() == memory.known.len())?;
        for (predictor, &known) in solver.predictors.iter_mut().zip(&memory.known) {
            predictor.history.iter_mut().try_for_each(&mut load)?;
            predictor.known = known.min(2);
        }
        solver.preconditioner.discard();
        if let Some(built) = memory.preconditioner {
            [&mut self.stage.iterate, &mut self.stage.compliance].into_iter().try_for_each(&mut load)?;
            self.stage.evaluated = false;
            self.stage.evaluate(on, operator, true, &mut self.stage.known.clone());
            self.stage.build(on, operator, solver, built.method, built.weight);
            solver.preconditioner.built = Some(built);
        }
        Some(())
    }
}
