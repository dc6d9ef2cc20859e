//! Approximate inverses of a stage's Jacobian: which to use, and when to build it again.

mod block_jacobi;
mod multigrid;

use super::jacobian::StageJacobian;
use super::restart::Built;
use crate::comm::any;
use crate::dg::Operator;
use crate::real::Packet;
use crate::solve::{BlockMatrix, Factors, axpby};
use crate::space::{Layout, Numbering, Space};
use block_jacobi::BlockJacobi;
use multigrid::CoarseLevel;

/// The stiffness of a stage, its weight times its spectral radius, from which `auto` takes each.
const FOR_BLOCK_JACOBI: f64 = 3.0;
const FOR_MULTIGRID: f64 = 30.0;

/// Beyond this many unknowns in an element, `auto` does without their dense inverse.
const MAX_BLOCK: usize = 400;

/// Beyond this many cells, in two and in three dimensions, `auto` does not factorise a coarse level.
const MAX_COARSE_CELLS: [usize; 2] = [1_000_000, 20_000];

/// It is built again when the stage's weight has changed by this factor, or when a solve takes
/// this many times the iterations for each digit that the first one took.
const DRIFT: f64 = 1.5;

/// A bound on the eigenvalues of a Jacobian under block Jacobi, since each face joins two blocks.
const SMOOTHED_RADIUS: f64 = 2.1;

#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum PreconditionerKind {
    None,
    BlockJacobi,
    Multigrid,
    Lu,
}

impl PreconditionerKind {
    /// What `auto` takes for some fields.
    pub fn suited(space: &Space, fields: usize, stiffness: f64) -> Self {
        let has_small_blocks = space.elements.iter().all(|element| fields * element.node_count() <= MAX_BLOCK);
        match stiffness {
            _ if !has_small_blocks => Self::None,
            FOR_MULTIGRID.. if space.mesh.whole.cells() <= MAX_COARSE_CELLS[space.dimension - 2] => Self::Multigrid,
            FOR_BLOCK_JACOBI.. => Self::BlockJacobi,
            _ => Self::None,
        }
    }

    /// About the packets that it holds. Factors are taken to fill in as those of a regular mesh do.
    pub fn packets(self, space: &Space, fields: usize) -> f64 {
        let cells = space.mesh.whole.cells() as f64;
        let fill = if space.dimension == 2 { 15.0 * cells.max(2.0).log2() } else { 100.0 * cells.cbrt() };
        let factors = |unknowns: usize| fill * cells * (unknowns * unknowns) as f64 / 8.0;
        let inverses = space.size.entries(BlockJacobi::width(fields)) as f64;
        match self {
            Self::None => 0.0,
            Self::BlockJacobi => inverses,
            Self::Multigrid => inverses + (3 * fields * space.size.nodes) as f64 + factors(fields),
            Self::Lu => factors(fields * space.elements[0].node_count()),
        }
    }
}

/// For one group of fields. Its parts are made when they are first needed.
#[derive(Default)]
pub struct Preconditioner {
    blocks: Option<BlockJacobi>,
    coarse: Option<(CoarseLevel, [Vec<Packet>; 3])>,
    whole: Option<SparseLu>,
    pub built: Option<Built>,
}

impl Preconditioner {
    /// Takes note of a solve's iterations, and of the digits that they gained.
    pub fn observe(&mut self, iterations: usize, digits: f64) {
        const SLACK: f64 = 3.0;
        let is_slow = |built: &mut Built| {
            iterations as f64 > SLACK + DRIFT * digits * *built.fresh_pace.get_or_insert(iterations as f64 / digits)
        };
        self.built.take_if(|built| digits >= 1.0 && is_slow(built));
    }

    /// Whether it must be built before it is applied.
    pub fn is_stale(&self, method: PreconditionerKind, weight: f64) -> bool {
        !self.built.is_some_and(|built| built.method == method && (built.weight / weight).ln().abs() < DRIFT.ln())
    }

    /// The next use builds it again.
    pub fn discard(&mut self) {
        self.built = None;
    }

    pub fn apply(
        &mut self,
        method: PreconditionerKind,
        (jacobian, operator): (&StageJacobian, &mut Operator),
        vector: &[Packet],
        result: &mut [Packet],
    ) {
        match (method, &self.blocks, &mut self.coarse, &mut self.whole) {
            (PreconditionerKind::Lu, _, _, Some(whole)) => whole.solve(jacobian.chain.space, vector, result),
            (PreconditionerKind::Multigrid, Some(blocks), Some((coarse, work)), _) => {
                coarse.solve(jacobian, vector, result);
                smooth((jacobian, operator), blocks, vector, result, work);
            }
            // Also where there was no memory for a coarse level.
            (PreconditionerKind::BlockJacobi | PreconditionerKind::Multigrid, Some(blocks), ..) => {
                blocks.apply(jacobian.chain.space, vector, result)
            }
            _ => result.copy_from_slice(vector),
        }
    }

    pub fn build(&mut self, method: PreconditionerKind, jacobian: &StageJacobian, operator: &mut Operator) {
        let space = jacobian.chain.space;
        let fields = jacobian.chain.inputs;
        let vector = || space.zeros(Layout::nodal(fields));
        if matches!(method, PreconditionerKind::BlockJacobi | PreconditionerKind::Multigrid) {
            self.blocks.get_or_insert_with(|| BlockJacobi::new(space, fields)).build(jacobian);
        }
        if method == PreconditionerKind::Multigrid {
            let (mut coarse, [mut a, mut b, c]) =
                self.coarse.take().unwrap_or_else(|| (CoarseLevel::new(space, fields), [vector(), vector(), vector()]));
            self.coarse = coarse.build(jacobian, operator, [&mut a, &mut b]).then_some((coarse, [a, b, c]));
        }
        if method == PreconditionerKind::Lu {
            let mut whole = self.whole.take().unwrap_or_else(|| SparseLu::new(space, fields));
            self.whole = whole.build(jacobian, operator, [&mut vector(), &mut vector()]).then_some(whole);
        }
        self.built = Some(Built { method, weight: jacobian.weight, time: 0.0, fresh_pace: None });
    }
}

/// Improves a solution by Chebyshev's iteration of the fourth kind on block Jacobi (Lottes 2023).
/// The higher the degree, the more is left between the blocks and the coarse level, and the more
/// steps it takes.
fn smooth(
    (jacobian, operator): (&StageJacobian, &mut Operator),
    blocks: &BlockJacobi,
    right: &[Packet],
    solution: &mut [Packet],
    work: &mut [Vec<Packet>; 3],
) {
    let space = jacobian.chain.space;
    let [residual, step, other] = work;
    jacobian.apply(operator, solution, residual);
    axpby(space.isa, -1.0, residual, 1.0, right);
    for index in 0..space.elements[0].degree.max(2) {
        if index > 0 {
            jacobian.apply(operator, step, other);
            axpby(space.isa, 1.0, residual, -1.0, other);
        }
        blocks.apply(space, residual, other);
        let k = 2.0 * index as f64;
        axpby(space.isa, (k - 1.0).max(0.0) / (k + 3.0), step, 4.0 * (k + 1.0) / ((k + 3.0) * SMOOTHED_RADIUS), other);
        axpby(space.isa, 1.0, solution, 1.0, step);
    }
}

/// The factors of the whole Jacobian, on every rank.
struct SparseLu {
    numbering: Numbering,
    matrix: BlockMatrix,
    factors: Factors,
    list: Vec<f64>,
}

impl SparseLu {
    fn new(space: &Space, fields: usize) -> Self {
        let numbering = Numbering::new(space, fields);
        let matrix = numbering.pattern(space);
        Self { factors: Factors::default(), list: vec![0.0; numbering.len()], numbering, matrix }
    }

    fn build(
        &mut self,
        jacobian: &StageJacobian,
        operator: &mut Operator,
        [array, product]: [&mut [Packet]; 2],
    ) -> bool {
        self.matrix.assemble(|vector, result| {
            self.numbering.scatter(jacobian.chain.space, vector, array);
            jacobian.apply(operator, array, product);
            self.numbering.gather(jacobian.chain.space, product, result);
        });
        !any(!self.factors.factorise(&self.matrix.matrix, 0.0))
    }

    fn solve(&mut self, space: &Space, right: &[Packet], solution: &mut [Packet]) {
        self.numbering.gather(space, right, &mut self.list);
        self.factors.solve(&mut self.list);
        self.numbering.scatter(space, &self.list, solution);
    }
}
