//! Approximate inverses of a stage's Jacobian: which to use, and when to build it again.

mod block_jacobi;
mod coarse_level;
mod multigrid;
mod sparse_lu;

use super::jacobian::StageJacobian;
use crate::dg::{ElementResidual, Operator};
use crate::real::Packet;
use crate::space::Space;
use block_jacobi::BlockJacobi;
pub use coarse_level::CoarseLevel;
use multigrid::Multigrid;
use sparse_lu::SparseLu;

/// `auto` takes block Jacobi from this *stiffness* on: the weight of the stage times the spectral radius.
const FOR_BLOCK_JACOBI: f64 = 3.0;
/// `auto` takes multigrid from this stiffness on.
const FOR_MULTIGRID: f64 = 30.0;

/// Beyond this many unknowns in an element, `auto` does without their dense inverse.
const MAX_BLOCK: usize = 400;

/// A preconditioner is built again when the stage's weight has changed by this factor, or when a
/// solve takes this many times the iterations for each digit that the first one took.
const DRIFT: f64 = 1.5;

#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum PreconditionerKind {
    None,
    BlockJacobi,
    Multigrid,
    Lu,
}

impl PreconditionerKind {
    /// What `auto` takes for a block of so many fields.
    pub fn suited(space: &Space, fields: usize, stiffness: f64) -> Self {
        let has_small_blocks = space.elements.iter().all(|element| fields * element.node_count() <= MAX_BLOCK);
        match stiffness {
            _ if !has_small_blocks => Self::None,
            FOR_MULTIGRID.. => Self::Multigrid,
            FOR_BLOCK_JACOBI.. => Self::BlockJacobi,
            _ => Self::None,
        }
    }

    /// About the packets of the factors of a matrix with so many unknowns for each cell. They are taken to fill in as those
    /// of a regular mesh do.
    fn factor_packets(space: &Space, unknowns: usize) -> f64 {
        let cells = space.mesh.whole.cells() as f64;
        let fill = if space.dimension == 2 { 15.0 * cells.max(2.0).log2() } else { 100.0 * cells.cbrt() };
        fill * cells * (unknowns * unknowns) as f64 / 8.0
    }

    /// About the packets that it holds for so many fields.
    pub fn packets(self, space: &Space, fields: usize) -> f64 {
        let inverses = space.size.entries(BlockJacobi::width(fields)) as f64;
        match self {
            Self::None => 0.0,
            Self::BlockJacobi => inverses,
            Self::Multigrid => inverses + (3 * fields * space.size.nodes) as f64 + CoarseLevel::packets(space, fields),
            Self::Lu => Self::factor_packets(space, fields * space.elements[0].node_count()),
        }
    }
}

/// What a preconditioner was built for. Checkpoints hold it under these names.
#[derive(Clone, Copy, serde::Serialize, serde::Deserialize)]
pub struct BuiltFor {
    #[serde(rename = "method")]
    pub kind: PreconditionerKind,
    /// The weight of the stage.
    pub weight: f64,
    /// The time of the boundary data.
    pub time: f64,
    /// The iterations for each digit gained, in the first solve after it was built.
    pub fresh_pace: Option<f64>,
}

/// The preconditioner of one implicit block. Its parts are made when they are first needed, and are
/// missing where there was no memory for their factors.
#[derive(Default)]
pub struct Preconditioner {
    block_jacobi: Option<BlockJacobi>,
    multigrid: Option<Multigrid>,
    lu: Option<SparseLu>,
    pub built: Option<BuiltFor>,
}

impl Preconditioner {
    /// Takes note of a solve's iterations and of the digits that they gained, and discards a
    /// preconditioner that has become slow.
    pub fn observe(&mut self, iterations: usize, digits: f64) {
        const SLACK: f64 = 3.0;
        let is_slow = |built: &mut BuiltFor| {
            iterations as f64 > SLACK + DRIFT * digits * *built.fresh_pace.get_or_insert(iterations as f64 / digits)
        };
        self.built.take_if(|built| digits >= 1.0 && is_slow(built));
    }

    /// Whether it must be built before it is applied.
    pub fn is_stale(&self, kind: PreconditionerKind, weight: f64) -> bool {
        !self.built.is_some_and(|built| built.kind == kind && (built.weight / weight).ln().abs() < DRIFT.ln())
    }

    /// Makes the next use build it again.
    pub fn discard(&mut self) {
        self.built = None;
    }

    /// Writes an approximation of `jacobian⁻¹ vector` to `result`.
    pub fn apply(
        &mut self,
        kind: PreconditionerKind,
        jacobian: &StageJacobian,
        operator: &mut Operator,
        vector: &[Packet],
        result: &mut [Packet],
    ) {
        let space = jacobian.derivative.space;
        match (kind, &self.block_jacobi, &mut self.multigrid, &mut self.lu) {
            (PreconditionerKind::Lu, _, _, Some(lu)) => lu.solve(space, vector, result),
            (PreconditionerKind::Multigrid, Some(block_jacobi), Some(multigrid), _) => {
                multigrid.apply(jacobian, operator, block_jacobi, vector, result)
            }
            (PreconditionerKind::BlockJacobi | PreconditionerKind::Multigrid, Some(block_jacobi), ..) => {
                block_jacobi.apply(space, vector, result)
            }
            _ => result.copy_from_slice(vector),
        }
    }

    pub fn build(&mut self, kind: PreconditionerKind, jacobian: &StageJacobian, operator: &mut Operator) {
        let ElementResidual { space, semi, inputs: fields, .. } = jacobian.derivative;
        if matches!(kind, PreconditionerKind::BlockJacobi | PreconditionerKind::Multigrid) {
            self.block_jacobi.get_or_insert_with(|| BlockJacobi::new(space, fields)).build(jacobian);
        }
        if kind == PreconditionerKind::Multigrid {
            let mut multigrid = self.multigrid.take().unwrap_or_else(|| Multigrid::new(space, fields));
            self.multigrid = multigrid.build(jacobian).then_some(multigrid);
        }
        if kind == PreconditionerKind::Lu {
            let mut lu = self.lu.take().unwrap_or_else(|| SparseLu::new(space, fields));
            self.lu = lu.build(jacobian, operator).then_some(lu);
        }
        self.built = Some(BuiltFor { kind, weight: jacobian.weight, time: semi.time, fresh_pace: None });
    }
}
