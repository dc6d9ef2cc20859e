//! Solves an implicit stage, `q = known + weight I(w)`, for the values `w`.
//!
//! The stage is block triangular: φ is a nonlinear problem of its own, and then the velocity and
//! the pressure are linear ones. Each group solves `w = values(known + weight I(w))`. That holds
//! for a uniform velocity and pressure whatever φ is, so a loose solve keeps interface equilibrium.

use super::block_jacobi::BlockJacobi;
use super::chain::{Chain, Record};
use super::jacobian::Jacobian;
use super::mode::Group;
use super::operator::Hook;
use super::predictor::Predictor;
use super::{Batch, Extent, Model, Operator, Space};
use crate::comm::{take, with_scratch};
use crate::physics::Terms;
use crate::real::Block;
use crate::solve::{Combination, LinearOperator, Newton, NonlinearProblem, NotConverged, Tolerance, norm};

/// Beyond this many unknowns in an element, `auto` does without their dense inverse.
const LARGEST_AUTOMATIC_BLOCK: usize = 400;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Preconditioner {
    Auto,
    BlockJacobi,
    None,
}

#[derive(Clone, Copy, Debug)]
pub struct SolverSettings {
    pub tolerance: f64,
    pub preconditioner: Preconditioner,
}

impl SolverSettings {
    /// Whether the solves for a group of fields get block Jacobi.
    fn uses_blocks(&self, unknowns_in_element: usize) -> bool {
        match self.preconditioner {
            Preconditioner::Auto => unknowns_in_element <= LARGEST_AUTOMATIC_BLOCK,
            Preconditioner::BlockJacobi => true,
            Preconditioner::None => false,
        }
    }
}

pub struct StageSolver {
    /// A bound on the spectral radius of the implicit terms, which scales their round-off.
    pub radius: f64,
    pub newton: Newton,
    tolerance: f64,
    groups: Vec<GroupSolver>,
    /// The solves since the step began.
    solved: usize,
    stage: Stage,
}

struct GroupSolver {
    group: Group,
    blocks: Option<BlockJacobi>,
    /// For each implicit stage of a step.
    predictors: Vec<Predictor>,
}

/// The stage at the current iterate.
struct Stage {
    terms: Terms,
    known: Vec<Block>,
    /// Between solves, the start for the next one.
    iterate: Vec<Block>,
    record: Vec<Block>,
    /// The weight over the capacity of the group in hand.
    compliance: Vec<Block>,
    /// Whether the rate and the record are those of the iterate.
    evaluated: bool,
}

impl StageSolver {
    /// About how many fields it holds for a single scalar without a preconditioner.
    pub const SCALAR_VECTORS: usize = Newton::VECTORS + 14;

    /// The groups that enter their own rates, each with its number of fields and whether it gets
    /// block Jacobi.
    fn plan(space: &Space, model: &Model, terms: Terms, settings: SolverSettings) -> Vec<(Group, usize, bool)> {
        let [one, two] = model.parameters.fluids;
        let carries = terms.regularisation && model.unknowns > Group::Velocity.fields(space.dimension).start;
        let coupled = [terms.regularisation, terms.viscosity || carries, carries && one.compliance != two.compliance];
        let nodes = space.elements.iter().map(|element| element.node_count()).max().unwrap_or(0);
        let groups = Group::ALL.into_iter().filter(|&group| coupled[group as usize]);
        groups
            .map(|group| {
                let fields = group.fields(space.dimension).len();
                (group, fields, group != Group::Pressure && settings.uses_blocks(fields * nodes))
            })
            .collect()
    }

    /// The fields that it holds.
    pub fn width(space: &Space, model: &Model, terms: Terms, stages: usize, settings: SolverSettings) -> Extent {
        let plan = Self::plan(space, model, terms, settings);
        let widest = plan.iter().map(|group| group.1).max().unwrap_or(0);
        let stage =
            Chain::residual(space, model, terms).record_width().plus(Extent::nodal(model.unknowns + model.values + 1));
        let blocks = plan.iter().filter(|group| group.2).map(|group| BlockJacobi::width(group.1));
        blocks.fold(
            stage.plus(Extent::nodal(
                Newton::VECTORS * widest + (stages - 1) * plan.iter().map(|group| group.1).sum::<usize>(),
            )),
            Extent::plus,
        )
    }

    pub fn new(space: &Space, model: &Model, terms: Terms, stages: usize, settings: SolverSettings) -> Self {
        let plan = Self::plan(space, model, terms, settings);
        let widest = plan.iter().map(|group| group.1).max().unwrap_or(0);
        let eager = settings.preconditioner == Preconditioner::BlockJacobi;
        let solver = |(group, fields, blocks): (Group, usize, bool)| GroupSolver {
            group,
            blocks: blocks.then(|| BlockJacobi::new(space, fields, eager)),
            predictors: (1..stages).map(|_| Predictor::new(space, group.fields(space.dimension))).collect(),
        };
        let groups = plan.into_iter().map(solver).collect();
        let stage = Stage {
            terms,
            known: space.zeros(Extent::nodal(model.unknowns)),
            iterate: space.zeros(Extent::nodal(model.values)),
            record: space.zeros(Chain::residual(space, model, terms).record_width()),
            compliance: space.zeros(Extent::nodal(1)),
            evaluated: false,
        };
        Self {
            radius: 0.0,
            newton: Newton::new(space.isa, widest * space.size.nodes),
            tolerance: settings.tolerance,
            groups,
            solved: 0,
            stage,
        }
    }

    /// The implicit rate at a state, which `fill` writes batch by batch. The next solve starts there.
    pub fn start(&mut self, (space, model): (&Space, &Model), operator: &mut Operator, fill: Hook, rate: &mut [Block]) {
        self.solved = 0;
        self.stage.load((space, model), fill, &|_| false);
        self.stage.evaluate((space, model), operator, false, rate);
    }

    /// The implicit rate at the solution of the stage whose known part `fill` writes.
    pub fn solve(
        &mut self,
        (space, model): (&Space, &Model),
        operator: &mut Operator,
        fill: Hook,
        weight: f64,
        rate: &mut [Block],
    ) -> Result<(), NotConverged> {
        let is_solved = |field| self.groups.iter().any(|solver| solver.group.fields(space.dimension).contains(&field));
        self.stage.load((space, model), fill, &is_solved);
        let round_off = 4.0 * f64::EPSILON * (1.0 + weight * self.radius);
        let scales = self.predict((space, model), weight);
        for (GroupSolver { group, blocks, .. }, [size, change]) in self.groups.iter_mut().zip(scales) {
            let fields = group.fields(space.dimension);
            // A good guess does not make the goal harder to reach.
            let tolerance =
                Tolerance { relative: self.tolerance, absolute: (self.tolerance * change).max(round_off * size) };
            let before = (self.newton.iterations, self.newton.krylov.iterations);
            let mut problem =
                GroupProblem { space, model, operator, stage: &mut self.stage, group: *group, blocks, weight, rate };
            let outcome = self.newton.solve(&mut problem, fields.len() * space.size.nodes, tolerance);
            match (blocks, outcome, self.newton.iterations - before.0) {
                (Some(blocks), Err(_), _) => blocks.discard(),
                (Some(blocks), Ok(()), solves @ 1..) => {
                    blocks.observe((self.newton.krylov.iterations - before.1) / solves)
                }
                _ => {}
            }
            outcome?;
        }
        self.stage.evaluate((space, model), operator, false, rate);
        for solver in &mut self.groups {
            solver.predictors[self.solved].learn(space, weight, (&self.stage.iterate, model.values));
        }
        self.solved += 1;
        Ok(())
    }

    /// Moves the iterate to a first guess. For each group, returns its norm and that of its
    /// distance from the known part, which is about what the implicit terms change.
    fn predict(&mut self, (space, model): (&Space, &Model), weight: f64) -> [[f64; 2]; 3] {
        for solver in &mut self.groups {
            solver.predictors[self.solved].predict(space, weight, (&mut self.stage.iterate, model.values));
        }
        let squares = |batch: &Batch, []: [&mut [Block]; 0]| {
            let (iterate, mut squares) = (&self.stage.iterate[batch.nodal(model.values)], [[0.0; 2]; 3]);
            with_scratch(iterate.len() + batch.nodal(space.dimension).len(), |mut change| {
                let known = take(&mut change, iterate.len());
                model.values_of(&self.stage.known[batch.nodal(model.unknowns)], known);
                for (solver, squares) in self.groups.iter().zip(&mut squares) {
                    let part = batch.fields(solver.group.fields(space.dimension));
                    let change = &mut change[..part.len()];
                    Combination::of(iterate).plus(-1.0, known).write(space.isa, part.start, change);
                    *squares = [&iterate[part], change].map(|array| norm(space.isa, array).powi(2));
                }
            });
            squares
        };
        let add =
            |a: [[f64; 2]; 3], b: [[f64; 2]; 3]| std::array::from_fn(|group| [0, 1].map(|k| a[group][k] + b[group][k]));
        space.map_batches(6 * model.values, [], squares, add).map(|squares| squares.map(f64::sqrt))
    }

    /// One product with the Jacobian of each group, as GMRES would ask for it.
    #[cfg(feature = "benchmarks")]
    pub fn products(&self, on: (&Space, &Model), operator: &mut Operator, vector: &[Block], product: &mut [Block]) {
        for GroupSolver { group, .. } in &self.groups {
            self.stage.jacobian(on, *group, 1.0).apply(operator, vector, product);
        }
    }
}

impl Stage {
    /// Sets the known part, and from it the fields of the iterate that are not to be kept.
    fn load(&mut self, (space, model): (&Space, &Model), fill: Hook, keep: &(dyn Fn(usize) -> bool + Sync)) {
        let outputs = [
            (&mut self.known[..], Extent::nodal(model.unknowns)),
            (&mut self.iterate[..], Extent::nodal(model.values)),
        ];
        space.for_each_batch(8 * model.unknowns, outputs, |batch, [known, iterate]| {
            fill(batch, known);
            with_scratch(iterate.len(), |values| {
                model.values_of(known, values);
                for field in (0..model.unknowns).filter(|&field| !keep(field)) {
                    iterate[batch.field(field)].copy_from_slice(&values[batch.field(field)]);
                }
            });
        });
        self.evaluated = false;
    }

    fn evaluate(
        &mut self,
        (space, model): (&Space, &Model),
        operator: &mut Operator,
        record: bool,
        rate: &mut [Block],
    ) {
        if !std::mem::replace(&mut self.evaluated, true) {
            operator.evaluations += 1;
            let fill =
                |batch: &Batch, values: &mut [Block]| values.copy_from_slice(&self.iterate[batch.nodal(model.values)]);
            let record = if record { Record::Write(&mut self.record) } else { Record::None };
            operator.apply(&Chain::residual(space, model, self.terms), &fill, record, rate, &|_, _| ());
        }
    }

    fn jacobian<'a>(&'a self, (space, model): (&'a Space, &'a Model), group: Group, weight: f64) -> Jacobian<'a> {
        let chain = Chain::residual(space, model, self.terms).derivative(group);
        Jacobian { chain, record: &self.record, compliance: &self.compliance, weight }
    }
}

struct GroupProblem<'a> {
    space: &'a Space,
    model: &'a Model,
    operator: &'a mut Operator,
    stage: &'a mut Stage,
    group: Group,
    blocks: &'a mut Option<BlockJacobi>,
    weight: f64,
    rate: &'a mut [Block],
}

impl LinearOperator for GroupProblem<'_> {
    fn apply(&mut self, vector: &[Block], product: &mut [Block]) {
        self.stage.jacobian((self.space, self.model), self.group, self.weight).apply(self.operator, vector, product);
    }

    fn precondition(&mut self, vector: &[Block], result: &mut [Block]) {
        match self.blocks {
            Some(blocks) => {
                blocks.apply(&self.stage.jacobian((self.space, self.model), self.group, self.weight), vector, result)
            }
            None => result.copy_from_slice(vector),
        }
    }
}

impl NonlinearProblem for GroupProblem<'_> {
    fn residual(&mut self, residual: &mut [Block]) {
        let (space, model, weight, fields) =
            (self.space, self.model, self.weight, self.group.fields(self.space.dimension));
        self.stage.evaluate((space, model), self.operator, true, self.rate);
        let Stage { known, iterate, compliance, .. } = self.stage;
        let state = Combination::of(known).plus(weight, self.rate);
        let outputs = [(residual, Extent::nodal(fields.len())), (&mut compliance[..], Extent::nodal(1))];
        space.for_each_batch(8 * model.unknowns, outputs, |batch, [residual, compliance]| {
            with_scratch(batch.nodal(model.unknowns + model.values).len(), |mut values| {
                let (part, fields) = (batch.nodal(model.unknowns), fields.clone());
                let local = take(&mut values, part.len());
                state.write(space.isa, part.start, local);
                model.values_of(local, values);
                model.system.compliance(model, local, fields.start, weight, compliance);
                let difference = Combination::of(&iterate[batch.nodal(model.values)]).plus(-1.0, values);
                difference.write(space.isa, batch.fields(fields).start, residual);
            });
        });
    }

    fn retreat(&mut self, step: &[Block]) {
        let fields = self.group.fields(self.space.dimension);
        let iterate = [(&mut self.stage.iterate[..], Extent::nodal(self.model.values))];
        self.space.for_each_batch(2 * fields.len(), iterate, |batch, [iterate]| {
            for (value, step) in iterate[batch.fields(fields.clone())].iter_mut().zip(&step[batch.nodal(fields.len())])
            {
                *value = Block::from_fn(|lane| value.0[lane] - step.0[lane]);
            }
        });
        self.stage.evaluated = false;
    }

    fn is_linear(&self) -> bool {
        self.group != Group::Phase
    }
}
