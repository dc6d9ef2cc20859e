//! What an implicit solver carries from one step to the next, so that a run can go on exactly.

use serde::{Deserialize, Serialize};

use super::block::BlockSolver;
use super::preconditioner::{BuiltFor, PreconditionerKind};
use super::solver::StageSolver;
use super::stage::RateStatus;
use crate::dg::{Operator, Semidiscretisation};
use crate::real::Packet;
use crate::space::Layout;

/// The restart data of one block, without its arrays. Checkpoints hold it under these names.
#[derive(Clone, Serialize, Deserialize)]
pub struct BlockRestart {
    /// For each stage, how many earlier steps its predictor knows.
    #[serde(rename = "known")]
    history_lengths: Vec<usize>,
    preconditioner: Option<BuiltFor>,
}

impl BlockRestart {
    /// The time that the boundary data must be set to before its preconditioner is built again.
    pub fn time(&self) -> Option<f64> {
        self.preconditioner.map(|built| built.time)
    }
}

impl StageSolver {
    /// Returns the restart data of each block, and appends its nodal arrays: the predictors' histories,
    /// then the two arrays that its preconditioner was built from, if it has one.
    pub fn save<'a>(&'a self, arrays: &mut Vec<&'a [Packet]>) -> Vec<BlockRestart> {
        let save = |solver: &'a BlockSolver| {
            arrays.extend(solver.predictors.iter().flat_map(|predictor| &predictor.history).map(Vec::as_slice));
            let preconditioner = solver.preconditioner.built.filter(|built| built.kind != PreconditionerKind::None);
            arrays.extend(
                preconditioner
                    .iter()
                    .flat_map(|_| [&solver.built_at_iterate, &solver.built_at_capacity])
                    .map(Vec::as_slice),
            );
            BlockRestart {
                history_lengths: solver.predictors.iter().map(|predictor| predictor.history_length).collect(),
                preconditioner,
            }
        };
        self.blocks.iter().map(save).collect()
    }

    /// Restores the block at this position among those that were saved, and takes its arrays off the
    /// front of `arrays`. Fails if they do not fit it.
    pub fn restore(
        &mut self,
        semi: &Semidiscretisation,
        operator: &mut Operator,
        position: usize,
        restart: &BlockRestart,
        arrays: &mut &[Vec<Packet>],
    ) -> Option<()> {
        let solver =
            self.blocks.get_mut(position).filter(|solver| solver.predictors.len() == restart.history_lengths.len())?;
        for (predictor, &length) in solver.predictors.iter_mut().zip(&restart.history_lengths) {
            predictor.restore(length, arrays)?;
        }
        solver.preconditioner.discard();
        if let Some(built) = restart.preconditioner {
            let stage = &mut self.stage;
            let mut stored = semi.space.zeros(Layout::nodal(semi.stored_primitives));
            for target in [&mut stored, &mut stage.weight_over_capacity] {
                target.clone_from(arrays.split_off_first().filter(|array| array.len() == target.len())?);
            }
            for batch in &semi.space.batches {
                let stored = &stored[batch.nodal(semi.stored_primitives)];
                stage.iterate[batch.nodal(semi.primitives)][..stored.len()].copy_from_slice(stored);
            }
            stage.evaluation = RateStatus::Stale;
            stage.linearise(semi, operator, &mut stage.known.clone());
            solver.build_preconditioner(semi, operator, stage, built.kind, built.weight);
            solver.preconditioner.built = Some(built);
        }
        Some(())
    }
}
