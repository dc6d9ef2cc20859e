//! Solves a stage with implicit sound, `q = known + weight I(q)`.
//!
//! First φ [spreads](super::spreading). That trades fluid at the local velocity and pressure, and so changes neither. They
//! follow from the other implicit terms `I'`, as `(u, P) = W(known + weight I'(w))`, where `W` converts conserved variables to
//! primitive ones. The residual of that comes from the equations themselves, and each correction from the
//! [linear operator](super::stokes). The operator leaves out only terms of the order of the Mach number, so one correction
//! usually does.
//!
//! The stage is then made from the solved φ, u and P. So the residual is not multiplied by the stiffness of the fluid. The
//! masses are conserved to round-off, and momentum and energy to the residual.

use serde::{Deserialize, Serialize};

use super::coefficients::{AtNodes, Coefficients};
use super::cycle::Cycle;
use super::knob;
use super::nodal::{Evaluated, Sizes, load_iterate, write_rate};
use super::operator::TraceMemory;
use super::projection::{CoupledProblem, Projection};
use super::spreading::{Spreading, SpreadingProblem};
use crate::dg::{ElementResidual, Hook, Operator, Record, Semidiscretisation};
use crate::implicit::preconditioner::PreconditionerKind;
use crate::implicit::predictor::Predictor;
use crate::physics::{Terms, conserved, primitive};
use crate::real::{Packet, Real, vectorise};
use crate::solve::{Combination, Gmres, NotConverged, axpby, norm};
use crate::space::{Batch, Layout};

/// The spreading is solved this much more tightly than the tolerance, because the light tail of φ must keep its few digits.
const TIGHTER_FOR_PHI: f64 = 0.1;

/// The most corrections of a stage.
const MAX_CORRECTIONS: usize = 10;

/// The least share of a residual that a correction is trusted to remove, without a look at the new residual.
const LEAST_NONLINEARITY: f64 = 1e-4;

/// The number of steps after which the bounds of the smoothers are measured again.
const STEPS_BETWEEN_BOUNDS: usize = 25;

/// A domain whose mean `ρ U²/(ρc²)` is below this holds no compressible fluid that could set the level of the pressure.
const LEAST_COMPLIANCE: f64 = 1e-15;

pub struct SoundSolver {
    tolerance: f64,
    /// The conserved variables that the earlier stages add up to, and their pressure.
    known: Vec<Packet>,
    known_pressure: Vec<Packet>,
    /// The primitive variables, but for the rise. Between two solves they are the start for the next one.
    iterate: Vec<Packet>,
    /// The change of φ by the spreading.
    spread: Vec<Packet>,
    coefficients: Coefficients,
    projection: Projection,
    memory: TraceMemory,
    krylov: Gmres,
    /// The right side and the solution of a linear problem.
    right: Vec<Packet>,
    correction: Vec<Packet>,
    /// One for each implicit stage of a step.
    predictors: Vec<Predictor>,
    /// The number of stages that were solved since the step began.
    solved_stages: usize,
    /// The number of steps since the bounds of the smoothers were measured.
    age: usize,
}

/// What a solver carries from one step to the next, without its arrays. Checkpoints hold it under these names.
#[derive(Clone, Serialize, Deserialize)]
pub struct SoundRestart {
    history_lengths: Vec<usize>,
    bounds: [Option<f64>; 2],
    age: usize,
}

impl SoundSolver {
    /// A solver for a scheme with so many stages, with implicit viscosity or without.
    pub fn new(semi: &Semidiscretisation, is_viscous: bool, stages: usize, tolerance: f64) -> Self {
        let space = &semi.space;
        let array = |fields| space.zeros(Layout::nodal(fields));
        let solved = primitive::VELOCITY..primitive::pressure(space.dimension) + 1;
        Self {
            tolerance,
            known: array(semi.unknowns),
            known_pressure: array(1),
            iterate: array(semi.primitives),
            spread: array(1),
            coefficients: Coefficients::new(semi, is_viscous),
            projection: Projection::new(space),
            memory: TraceMemory::default(),
            krylov: Gmres::new(space.isa, solved.len() * space.size.nodes),
            right: array(solved.len()),
            correction: array(solved.len()),
            predictors: (1..stages).map(|_| Predictor::new(semi, solved.clone())).collect(),
            solved_stages: 0,
            age: 0,
        }
    }

    /// About the packets that such a solver will hold.
    pub fn packets(semi: &Semidiscretisation, stages: usize) -> f64 {
        let space = &semi.space;
        let dimension = space.dimension;
        let vectors = Gmres::VECTORS + 3 + Cycle::VECTORS + Predictor::VECTORS * (stages - 1);
        let nodal = Layout::nodal(semi.unknowns + semi.primitives + 2 + vectors * (dimension + 1));
        let width = nodal.plus(Coefficients::WIDTH).plus(Layout::on_faces(dimension * dimension + dimension + 2));
        let factors = [1, dimension].map(|fields| PreconditionerKind::factor_packets(space, fields));
        space.size.entries(width) as f64 + factors[0] + factors[1]
    }

    /// Starts a step at the state that `fill` writes.
    pub fn start(&mut self, semi: &Semidiscretisation, fill: Hook) {
        self.solved_stages = 0;
        self.projection.is_built = false;
        self.age += 1;
        if self.age >= STEPS_BETWEEN_BOUNDS {
            self.forget_bounds();
        }
        self.spread.fill(Packet::ZERO);
        let outputs = [
            (&mut self.known[..], Layout::nodal(semi.unknowns)),
            (&mut self.iterate[..], Layout::nodal(semi.primitives)),
            (&mut self.known_pressure[..], Layout::nodal(1)),
        ];
        semi.space.for_each_batch(8 * semi.unknowns, outputs, |batch, [state, iterate, pressure]| {
            fill(batch, state);
            semi.to_primitive(state, iterate);
            pressure.copy_from_slice(&iterate[batch.field(primitive::pressure(semi.space.dimension))]);
        });
    }

    /// Gives a batch's primitive variables the velocity and the rise of the last stage, so that what they carry is not
    /// compressed. The limiter may have changed the velocity of the stage itself.
    pub fn impose(&self, semi: &Semidiscretisation, batch: &Batch, primitives: &mut [Packet]) {
        let dimension = semi.space.dimension;
        let iterate = &self.iterate[batch.nodal(semi.primitives)];
        let velocity = batch.fields(primitive::VELOCITY..primitive::pressure(dimension));
        primitives[velocity.clone()].copy_from_slice(&iterate[velocity]);
        let pressure = &iterate[batch.field(primitive::pressure(dimension))];
        let rise = Combination::of(pressure).plus(-1.0, &self.known_pressure[batch.nodal(1)]);
        rise.write(semi.space.isa, 0, &mut primitives[batch.field(primitive::rise(dimension))]);
    }

    /// Solves the next stage for these implicit `terms`, and writes their rate. `fill` writes the known part, and the
    /// parameters have the stage's weight. `speed` is the largest of the flow, or the case's own.
    pub fn solve(
        &mut self,
        semi: &Semidiscretisation,
        operator: &mut Operator,
        terms: Terms,
        speed: f64,
        fill: Hook,
        rate: &mut [Packet],
    ) -> Result<(), NotConverged> {
        let space = &*semi.space;
        let weight = semi.parameters.stage_weight;
        let state_width = Layout::nodal(semi.unknowns);
        space.for_each_batch(6 * semi.unknowns, [(&mut self.known, state_width)], |batch, [known]| fill(batch, known));
        if terms.spreading {
            self.solve_spreading(semi)?;
        }
        let outputs =
            [(&mut self.iterate[..], Layout::nodal(semi.primitives)), (&mut self.known_pressure[..], Layout::nodal(1))];
        space.for_each_batch(8 * semi.unknowns, outputs, |batch, [iterate, pressure]| {
            load_iterate(semi, &self.known[batch.range(state_width)], &self.spread[batch.nodal(1)], iterate, pressure);
        });
        self.predictors[self.solved_stages].predict(space, weight, &mut self.iterate);

        let iterations_before = self.krylov.iterations;
        let outcome = self.solve_flow(semi, operator, Terms { spreading: false, ..terms }, speed, rate);
        operator.work.krylov_iterations += self.krylov.iterations - iterations_before;
        outcome.inspect_err(|_| self.forget_bounds())?;

        self.predictors[self.solved_stages].learn(space, weight, &self.iterate);
        self.solved_stages += 1;
        space.for_each_batch(4 * semi.unknowns, [(rate, state_width)], |batch, [rate]| {
            write_rate(semi, &self.known[batch.range(state_width)], &self.iterate[batch.nodal(semi.primitives)], rate);
        });
        Ok(())
    }

    /// Sets the change of φ, starting from that of the stage before. The result is a divergence, so it conserves φ however
    /// loose the solve.
    fn solve_spreading(&mut self, semi: &Semidiscretisation) -> Result<(), NotConverged> {
        let space = &*semi.space;
        let operator = Spreading::new(semi, &self.coefficients.conditions);
        let (phi, correction) = self.correction.split_at_mut(space.size.nodes);
        let correction = &mut correction[..space.size.nodes];
        let right = &mut self.right[..space.size.nodes];
        space.for_each_batch(3, [(phi, Layout::nodal(1))], |batch, [phi]| {
            let known = &self.known[batch.nodal(semi.unknowns)][batch.field(conserved::PHI)];
            Combination::of(known).plus(1.0, &self.spread[batch.nodal(1)]).write(space.isa, 0, phi);
        });
        operator.change(&mut self.memory, phi, right);
        let target =
            (TIGHTER_FOR_PHI * self.tolerance * norm(space.isa, right)).max(f64::EPSILON * norm(space.isa, phi));
        axpby(space.isa, 1.0, right, -1.0, &self.spread);
        self.krylov.solve(&mut SpreadingProblem { operator, memory: &mut self.memory }, right, target, correction)?;
        axpby(space.isa, 1.0, phi, 1.0, correction);
        operator.change(&mut self.memory, phi, &mut self.spread);
        Ok(())
    }

    /// Corrects the velocity and the pressure until their residual is small. `rate` is memory of a state's size.
    fn solve_flow(
        &mut self,
        semi: &Semidiscretisation,
        operator: &mut Operator,
        terms: Terms,
        speed: f64,
        rate: &mut [Packet],
    ) -> Result<(), NotConverged> {
        let space = &*semi.space;
        let iterations_before = self.krylov.iterations;
        let mut first_target = None;
        let mut excess = f64::INFINITY;
        for _ in 0..MAX_CORRECTIONS {
            self.coefficients.update(semi, &mut self.memory, &self.known, &self.iterate);
            let sizes = self.evaluate(semi, operator, terms, rate);
            let residual = sizes.residual.sqrt();
            // The absolute parts keep a good guess, and a flow at rest, from making the goal harder to reach.
            let least = semi.parameters.creeping_speed * (space.points() as f64).sqrt();
            let relative = self.tolerance * residual.max(sizes.change.sqrt()).max(least);
            let target = *first_target.get_or_insert(relative.max(f64::EPSILON * sizes.terms.sqrt()));
            excess = residual / target;
            if !excess.is_finite() {
                break;
            }
            let Self { coefficients, projection, memory, .. } = self;
            let mut problem = CoupledProblem { space, coefficients, projection, memory };
            let before = self.krylov.iterations;
            self.krylov.solve(&mut problem, &self.right, target, &mut self.correction)?;
            if knob("LOG", 0.0) > 1.0 {
                eprintln!(
                    "a {:.2e} res {:.2e} change {:.2e} target {:.2e} its {}",
                    semi.parameters.stage_weight,
                    residual,
                    sizes.change.sqrt(),
                    target,
                    self.krylov.iterations - before
                );
            }
            operator.work.newton_iterations += usize::from(excess > 1.0);
            self.correct(semi, &sizes, speed);
            let mach = speed * sizes.slowness_squared.sqrt();
            if excess * mach.clamp(LEAST_NONLINEARITY, 1.0) <= 1.0 {
                return Ok(());
            }
        }
        Err(NotConverged { iterations: self.krylov.iterations - iterations_before, excess })
    }

    /// Writes the scaled residual of the iterate as the right side, and measures it.
    fn evaluate(
        &mut self,
        semi: &Semidiscretisation,
        operator: &mut Operator,
        terms: Terms,
        rate: &mut [Packet],
    ) -> Sizes {
        let fill = |batch: &Batch, primitives: &mut [Packet]| {
            primitives.copy_from_slice(&self.iterate[batch.nodal(semi.primitives)]);
            self.impose(semi, batch, primitives);
        };
        operator.work.rhs_evaluations += 1;
        operator.apply(&ElementResidual::new(semi, terms), &fill, Record::None, rate, &|_, _| ());
        let visit = |batch: &Batch, [right]: [&mut [Packet]; 1]| {
            let evaluated = Evaluated {
                semi,
                coefficients: &self.coefficients,
                batch,
                known: &self.known[batch.nodal(semi.unknowns)],
                known_pressure: &self.known_pressure[batch.nodal(1)],
                iterate: &self.iterate[batch.nodal(semi.primitives)],
                rate: &rate[batch.nodal(semi.unknowns)],
            };
            evaluated.residual(right)
        };
        let right = [(&mut self.right[..], Layout::nodal(semi.space.dimension + 1))];
        semi.space.write_and_reduce_batches(8 * semi.unknowns, right, visit, Sizes::merge)
    }

    /// Adds the correction to the iterate, whose residual had these sizes.
    fn correct(&mut self, semi: &Semidiscretisation, sizes: &Sizes, speed: f64) {
        let space = &*semi.space;
        let dimension = space.dimension;
        let shift = if self.coefficients.is_closed() { self.level_shift(semi, sizes, speed) } else { 0.0 };
        space.for_each_batch(
            3 * dimension,
            [(&mut self.iterate, Layout::nodal(semi.primitives))],
            |batch, [iterate]| {
                let solved = &mut iterate[batch.fields(primitive::VELOCITY..primitive::pressure(dimension) + 1)];
                let correction = &self.correction[batch.nodal(dimension + 1)];
                vectorise!(space.isa, |lanes| for (index, (value, correction)) in
                    solved.iter_mut().zip(correction).enumerate()
                {
                    let shift = if index >= dimension * batch.size.nodes { shift } else { 0.0 };
                    lanes.store(value, lanes.load(value) + (lanes.load(correction) + shift));
                });
            },
        );
    }

    /// What the pressure needs beyond the correction, in a closed domain. A stiff fluid's residual hardly sees the level of
    /// the pressure, so that is set here, to make the residual's integral zero. Incompressible fluids keep their mean pressure.
    fn level_shift(&self, semi: &Semidiscretisation, sizes: &Sizes, speed: f64) -> f64 {
        let space = &*semi.space;
        let of_batch = |batch: &Batch| {
            let correction = &self.correction[batch.nodal(space.dimension + 1)][batch.field(space.dimension)];
            let compliances = self.coefficients.at_nodes(batch, AtNodes::Compliance);
            let mut sums = [Packet::ZERO; 2];
            vectorise!(space.isa, |lanes| for (node, weight) in space.weights[batch.nodal(1)].iter().enumerate() {
                let yielded = lanes.load(&compliances[node]) * lanes.load(&correction[node]);
                let so_far = [lanes.load(&sums[0]), lanes.load(&sums[1])];
                lanes.store(&mut sums[0], yielded.mul_add(lanes.load(weight), so_far[0]));
                lanes.store(&mut sums[1], so_far[1] + lanes.load(weight));
            });
            sums.map(|sum| sum.0[..batch.filled].iter().sum::<f64>())
        };
        let [yielded, volume] = space.reduce_batches(3, of_batch, |a, b| [a[0] + b[0], a[1] + b[1]]);
        let [_, heavy] = semi.parameters.light_and_heavy();
        let is_rigid = semi.parameters.is_incompressible()
            || semi.parameters.has_incompressible_fluid()
                && sizes.compliance * heavy * speed * speed < LEAST_COMPLIANCE * volume;
        (if is_rigid { -sizes.yielded_volume } else { sizes.excess_volume } - yielded) / sizes.compliance
    }

    fn forget_bounds(&mut self) {
        (self.projection.velocity.bound, self.projection.pressure.bound, self.age) = (None, None, 0);
    }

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
