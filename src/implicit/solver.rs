//! Solves an implicit stage, `q = known + weight I(w)`, for the values `w`.
//!
//! The stage is block triangular: φ is a nonlinear problem of its own, and then the velocity and
//! the pressure are linear ones. Each group solves `w = values(known + weight I(w))`. That holds
//! for a uniform velocity and pressure whatever φ is, so a loose solve keeps interface equilibrium.

use super::preconditioner::{Preconditioner, PreconditionerKind};
use super::predictor::Predictor;
use super::stage::{GroupProblem, Stage};
use crate::dg::{ElementResidual, Group, Hook, Operator, Semidiscretisation, SpectralBounds};
use crate::physics::Terms;
use crate::real::{Packet, take, with_scratch};
use crate::solve::{Combination, Newton, NotConverged, Tolerance, add_products};
use crate::space::{Batch, Layout, Space};

#[derive(Clone, Copy, Debug)]
pub struct SolverSettings {
    pub tolerance: f64,
    /// Unless it is to suit each stage.
    pub preconditioner: Option<PreconditionerKind>,
}

impl SolverSettings {
    /// For a group, in a stage of this weight from a state with this bounds.
    pub fn method(
        &self,
        space: &Space,
        group: Group,
        terms: Terms,
        bounds: &SpectralBounds,
        weight: f64,
    ) -> PreconditionerKind {
        let (fields, radius) = (
            group.fields(space.dimension).len(),
            match group {
                Group::Phase => bounds.regularisation,
                Group::Velocity if terms.viscosity => bounds.viscous,
                // What regularisation carries is not stiff.
                _ => return PreconditionerKind::None,
            },
        );
        self.preconditioner.unwrap_or_else(|| PreconditionerKind::suited(space, fields, weight * radius))
    }
}

pub struct StageSolver {
    /// Of the state that the step starts from.
    pub bounds: SpectralBounds,
    pub newton: Newton,
    pub settings: SolverSettings,
    pub groups: Vec<GroupSolver>,
    /// The solves since the step began.
    solved: usize,
    pub stage: Stage,
}

pub struct GroupSolver {
    pub group: Group,
    pub preconditioner: Preconditioner,
    /// The iterate and the compliance that it was built at.
    pub origin: [Vec<Packet>; 2],
    /// For each implicit stage of a step.
    pub predictors: Vec<Predictor>,
}

impl StageSolver {
    /// About how many fields it holds for a single scalar without a preconditioner.
    pub const SCALAR_VECTORS: usize = Newton::VECTORS + 20;

    /// Those that enter their own rates.
    fn groups(space: &Space, model: &Semidiscretisation, terms: Terms) -> impl Iterator<Item = Group> + Clone {
        let [one, two] = model.parameters.fluids;
        let carries = terms.regularisation && model.unknowns > Group::Velocity.fields(space.dimension).start;
        let coupled = [
            terms.regularisation,
            terms.viscosity || carries && one.density != two.density,
            carries && one.energy_per_pressure != two.energy_per_pressure,
        ];
        Group::ALL.into_iter().filter(move |&group| coupled[group as usize])
    }

    /// About the packets that it will hold, for stages of this weight.
    pub fn packets(
        (space, model, terms): (&Space, &Semidiscretisation, Terms),
        stages: usize,
        settings: SolverSettings,
        (bounds, weight): (&SpectralBounds, f64),
    ) -> f64 {
        let groups = Self::groups(space, model, terms);
        let fields = groups.clone().map(|group| group.fields(space.dimension).len());
        let nodal = model.unknowns
            + model.primitives
            + 1
            + Newton::VECTORS * fields.clone().max().unwrap_or(0)
            + (model.primitives + 1) * groups.clone().count()
            + Predictor::VECTORS * (stages - 1) * fields.clone().sum::<usize>();
        let preconditioners = groups
            .zip(fields)
            .map(|(group, fields)| settings.method(space, group, terms, bounds, weight).packets(space, fields));
        space.size.entries(ElementResidual::residual(space, model, terms).record_width().plus(Layout::nodal(nodal)))
            as f64
            + preconditioners.sum::<f64>()
    }

    pub fn new(
        space: &Space,
        model: &Semidiscretisation,
        terms: Terms,
        stages: usize,
        settings: SolverSettings,
    ) -> Self {
        let groups = Self::groups(space, model, terms);
        let widest = groups.clone().map(|group| group.fields(space.dimension).len()).max().unwrap_or(0);
        let solver = |group: Group| GroupSolver {
            group,
            preconditioner: Preconditioner::default(),
            origin: Default::default(),
            predictors: (1..stages).map(|_| Predictor::new(space, group.fields(space.dimension))).collect(),
        };
        Self {
            bounds: SpectralBounds::default(),
            newton: Newton::new(space.isa, widest * space.size.nodes),
            settings,
            groups: groups.map(solver).collect(),
            solved: 0,
            stage: Stage::new(space, model, terms),
        }
    }

    /// The relative residual that a stage of this weight may not get below.
    pub fn round_off(&self, weight: f64) -> f64 {
        4.0 * f64::EPSILON * (1.0 + weight * self.bounds.radius(self.stage.terms))
    }

    /// That at which the boundaries are.
    pub fn set_time(&mut self, time: f64) {
        self.stage.time = time;
    }

    /// Makes the next step independent of those before.
    pub fn forget(&mut self) {
        for solver in &mut self.groups {
            solver.preconditioner.discard();
            solver.predictors.iter_mut().for_each(Predictor::forget);
        }
    }

    /// The implicit rate at a state, which `fill` writes batch by batch. The next solve starts there.
    pub fn start(
        &mut self,
        (space, model): (&Space, &Semidiscretisation),
        operator: &mut Operator,
        fill: Hook,
        rate: &mut [Packet],
    ) {
        self.solved = 0;
        self.stage.load((space, model), fill, &|_| false);
        self.stage.evaluate((space, model), operator, false, rate);
    }

    /// The implicit rate at the solution of the stage whose known part `fill` writes.
    pub fn solve(
        &mut self,
        (space, model): (&Space, &Semidiscretisation),
        operator: &mut Operator,
        fill: Hook,
        weight: f64,
        rate: &mut [Packet],
    ) -> Result<(), NotConverged> {
        let is_solved = |field| self.groups.iter().any(|solver| solver.group.fields(space.dimension).contains(&field));
        self.stage.load((space, model), fill, &is_solved);
        let round_off = self.round_off(weight);
        let scales = self.predict((space, model), weight);
        for (solver, [size, change]) in self.groups.iter_mut().zip(scales) {
            // A good guess does not make the goal harder to reach.
            let relative = self.settings.tolerance;
            let tolerance = Tolerance { relative, absolute: (relative * change).max(round_off * size) };
            let method = self.settings.method(space, solver.group, self.stage.terms, &self.bounds, weight);
            let before = self.newton.krylov.begin_count();
            let length = solver.group.fields(space.dimension).len() * space.size.nodes;
            let mut problem =
                GroupProblem { space, model, operator, stage: &mut self.stage, solver, method, weight, rate };
            let outcome = self.newton.solve(&mut problem, length, tolerance);
            match outcome {
                Ok(()) => {
                    solver.preconditioner.observe(self.newton.krylov.iterations - before, self.newton.krylov.digits)
                }
                Err(_) => solver.preconditioner.discard(),
            }
            outcome?;
        }
        self.stage.evaluate((space, model), operator, false, rate);
        for solver in &mut self.groups {
            solver.predictors[self.solved].learn(space, weight, (&self.stage.iterate, model.primitives));
        }
        self.solved += 1;
        Ok(())
    }

    /// Moves the iterate to a first guess. For each group, returns its norm and that of its
    /// distance from the known part, which is about what the implicit terms change.
    fn predict(&mut self, (space, model): (&Space, &Semidiscretisation), weight: f64) -> [[f64; 2]; 3] {
        for solver in &mut self.groups {
            solver.predictors[self.solved].predict(space, weight, (&mut self.stage.iterate, model.primitives));
        }
        let squares = |batch: &Batch| {
            let iterate = &self.stage.iterate[batch.nodal(model.primitives)];
            let mut squares = [[0.0; 2]; 3];
            with_scratch(iterate.len() + batch.nodal(space.dimension).len(), |mut change| {
                let known = take(&mut change, iterate.len());
                model.to_primitive(&self.stage.known[batch.nodal(model.unknowns)], known);
                for (solver, squares) in self.groups.iter().zip(&mut squares) {
                    let part = batch.fields(solver.group.fields(space.dimension));
                    let change = &mut change[..part.len()];
                    Combination::of(iterate).plus(-1.0, known).write(space.isa, part.start, change);
                    *squares = [&iterate[part], change].map(|array| {
                        let mut sum = Packet::ZERO;
                        add_products(space.isa, array, array, &mut sum);
                        sum.sum()
                    });
                }
            });
            squares
        };
        let add =
            |a: [[f64; 2]; 3], b: [[f64; 2]; 3]| std::array::from_fn(|group| [0, 1].map(|k| a[group][k] + b[group][k]));
        space.reduce_batches(6 * model.primitives, squares, add).map(|squares| squares.map(f64::sqrt))
    }
}
