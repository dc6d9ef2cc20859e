//! Solves an implicit stage, `q = known + weight I(w)`, for the primitive variables `w`.
//!
//! The stage is block triangular, in the [blocks](crate::physics::ImplicitBlock) that the equations
//! declare. Each block solves `w = W(known + weight I(w))`, where `W` converts conserved variables to
//! primitive ones. That holds for a uniform velocity and pressure whatever φ is, so a loose solve keeps
//! interface equilibrium.

use super::block::{BlockProblem, BlockSolver};
use super::predictor::Predictor;
use super::settings::SolverSettings;
use super::stage::ImplicitStage;
use crate::dg::{ElementResidual, Hook, Operator, Semidiscretisation, SpectralBounds};
use crate::physics::{MAX_IMPLICIT_BLOCKS, Terms};
use crate::real::{Packet, take, with_scratch};
use crate::solve::{Combination, Newton, NotConverged, Tolerance, add_products};
use crate::space::{Batch, Layout};

pub struct StageSolver {
    pub(super) newton: Newton,
    pub(super) settings: SolverSettings,
    /// The blocks that need a solve, in order.
    pub(super) blocks: Vec<BlockSolver>,
    /// The number of stages that were solved since the step began.
    solved_stages: usize,
    pub(super) stage: ImplicitStage,
}

/// The sizes that a block's residual is measured against, as sums of squares.
#[derive(Clone, Copy, Default, serde::Serialize, serde::Deserialize)]
struct SquaredSizes {
    guess: f64,
    /// The guess less the known part, which is about what the implicit terms change.
    change: f64,
}

impl StageSolver {
    /// About how many fields a solver holds for a single scalar without a preconditioner: those of
    /// Newton's method, and some twenty for the stage, its record and its predictors.
    pub const SCALAR_VECTORS: usize = Newton::VECTORS + 20;

    /// A solver for the implicit `terms` of a scheme with so many stages.
    pub fn new(semi: &Semidiscretisation, terms: Terms, stages: usize, settings: SolverSettings) -> Self {
        let blocks: Vec<_> = blocks_to_solve(semi, terms).map(|index| BlockSolver::new(semi, index, stages)).collect();
        Self {
            newton: Newton::new(semi.space.isa, widest(&blocks) * semi.space.size.nodes),
            settings,
            blocks,
            solved_stages: 0,
            stage: ImplicitStage::new(semi, terms),
        }
    }

    /// About the packets that such a solver will hold, for stages of this weight.
    pub fn packets(
        semi: &Semidiscretisation,
        terms: Terms,
        stages: usize,
        settings: SolverSettings,
        bounds: &SpectralBounds,
        weight: f64,
    ) -> f64 {
        let space = &semi.space;
        let blocks = blocks_to_solve(semi, terms).map(|index| &semi.implicit_blocks[index]);
        let fields = blocks.clone().map(|block| block.field_count);
        let of_stage = semi.unknowns + semi.primitives + 1;
        let of_newton = Newton::VECTORS * fields.clone().max().unwrap_or(0);
        let of_rebuilding = (semi.primitives + 1) * blocks.clone().count();
        let of_predictors = Predictor::VECTORS * (stages - 1) * fields.sum::<usize>();
        let nodal = Layout::nodal(of_stage + of_newton + of_rebuilding + of_predictors);
        let arrays = space.size.entries(ElementResidual::new(semi, terms).record.width().plus(nodal));
        let preconditioners = blocks.map(|block| {
            settings.preconditioner_for(space, block, terms, bounds, weight).packets(space, block.field_count)
        });
        arrays as f64 + preconditioners.sum::<f64>()
    }

    /// Makes the next step independent of those before.
    pub fn forget(&mut self) {
        for solver in &mut self.blocks {
            solver.preconditioner.discard();
            solver.predictors.iter_mut().for_each(Predictor::forget);
        }
    }

    /// Starts a step: writes `I` at its first stage, which needs no solve. `fill` writes that state.
    pub fn start(&mut self, semi: &Semidiscretisation, operator: &mut Operator, fill: Hook, rate: &mut [Packet]) {
        self.solved_stages = 0;
        self.stage.load(semi, fill, &|_| false);
        self.stage.evaluate(semi, operator, rate);
    }

    /// Solves the next stage, whose known part `fill` writes, and writes `I` at its solution. `bounds`
    /// are those at the start of the step.
    pub fn solve(
        &mut self,
        semi: &Semidiscretisation,
        operator: &mut Operator,
        bounds: &SpectralBounds,
        fill: Hook,
        weight: f64,
        rate: &mut [Packet],
    ) -> Result<(), NotConverged> {
        let space = &*semi.space;
        let is_solved_for = |field| self.blocks.iter().any(|solver| solver.block.fields().contains(&field));
        self.stage.load(semi, fill, &is_solved_for);
        for solver in &mut self.blocks {
            solver.predictors[self.solved_stages].predict(space, weight, &mut self.stage.iterate);
        }
        let round_off = self.round_off(bounds, weight);
        let sizes = self.measure_guess(semi);

        for (solver, sizes) in self.blocks.iter_mut().zip(sizes) {
            // The absolute part keeps a good guess from making the goal harder to reach.
            let relative = self.settings.tolerance;
            let absolute = (relative * sizes.change.sqrt()).max(round_off * sizes.guess.sqrt());
            let kind = self.settings.preconditioner_for(space, &solver.block, self.stage.terms, bounds, weight);
            let length = solver.block.field_count * space.size.nodes;
            let newton_before = self.newton.iterations;
            let krylov_before = self.newton.krylov.begin_count();

            let mut problem = BlockProblem { semi, operator, stage: &mut self.stage, solver, kind, weight, rate };
            let outcome = self.newton.solve(&mut problem, length, Tolerance { relative, absolute });

            let krylov_iterations = self.newton.krylov.iterations - krylov_before;
            operator.work.newton_iterations += self.newton.iterations - newton_before;
            operator.work.krylov_iterations += krylov_iterations;
            outcome.inspect_err(|_| solver.preconditioner.discard())?;
            solver.preconditioner.observe(krylov_iterations, self.newton.krylov.digits);
        }

        self.stage.evaluate(semi, operator, rate);
        for solver in &mut self.blocks {
            solver.predictors[self.solved_stages].learn(space, weight, &self.stage.iterate);
        }
        self.solved_stages += 1;
        Ok(())
    }

    /// The relative residual that round-off keeps a stage of this weight above.
    pub(super) fn round_off(&self, bounds: &SpectralBounds, weight: f64) -> f64 {
        4.0 * f64::EPSILON * (1.0 + weight * bounds.radius(self.stage.terms))
    }

    /// The number of fields of the largest block.
    pub(super) fn widest_block(&self) -> usize {
        widest(&self.blocks)
    }

    /// Measures the iterate, block by block.
    fn measure_guess(&self, semi: &Semidiscretisation) -> [SquaredSizes; MAX_IMPLICIT_BLOCKS] {
        let isa = semi.space.isa;
        let sum_of_squares = |array: &[Packet]| {
            let mut sum = Packet::ZERO;
            add_products(isa, array, array, &mut sum);
            sum.sum()
        };
        let of_batch = |batch: &Batch| {
            let iterate = &self.stage.iterate[batch.nodal(semi.primitives)];
            let mut all_sizes = [SquaredSizes::default(); MAX_IMPLICIT_BLOCKS];
            with_scratch(iterate.len() + batch.nodal(self.widest_block()).len(), |mut change| {
                let known = take(&mut change, iterate.len());
                semi.to_primitive(&self.stage.known[batch.nodal(semi.unknowns)], known);
                for (solver, sizes) in self.blocks.iter().zip(&mut all_sizes) {
                    let part = batch.fields(solver.block.fields());
                    let change = &mut change[..part.len()];
                    Combination::of(iterate).plus(-1.0, known).write(isa, part.start, change);
                    *sizes = SquaredSizes { guess: sum_of_squares(&iterate[part]), change: sum_of_squares(change) };
                }
            });
            all_sizes
        };
        semi.space.reduce_batches(6 * semi.primitives, of_batch, |a, b| {
            std::array::from_fn(|k| SquaredSizes { guess: a[k].guess + b[k].guess, change: a[k].change + b[k].change })
        })
    }
}

/// The indices of the blocks whose fields enter their own rates under these implicit terms.
fn blocks_to_solve(semi: &Semidiscretisation, terms: Terms) -> impl Iterator<Item = usize> + Clone {
    let blocks = semi.implicit_blocks;
    (0..blocks.len()).filter(move |&index| (blocks[index].needs_solve)(&semi.parameters, terms))
}

fn widest(blocks: &[BlockSolver]) -> usize {
    blocks.iter().map(|solver| solver.block.field_count).max().unwrap_or(0)
}
