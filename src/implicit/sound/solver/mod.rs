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

mod correction;
mod restart;
mod reverse;

use super::coefficients::Coefficients;
use super::cycle::Cycle;
use super::nodal::{load_iterate, write_rate};
use super::offset::{Level, set_offset};
use super::operator::TraceMemory;
use super::projection::Projection;
use super::spreading::{Spreading, SpreadingProblem};
use crate::dg::{ElementResidual, Hook, Operator, Record, Semidiscretisation};
use crate::implicit::preconditioner::CoarseLevel;
use crate::implicit::predictor::Predictor;
use crate::mesh::length;
use crate::physics::{Terms, buoyancy, conserved, primitive};
use crate::real::Packet;
use crate::solve::{Combination, Gmres, NotConverged, axpby, norm};
use crate::space::{Batch, Layout};
pub use restart::SoundRestart;
pub use reverse::{PullbackContext, SoundPullback};

/// The spreading is solved this much more tightly than the tolerance, because the light tail of φ must keep its few digits.
const TIGHTER_FOR_PHI: f64 = 0.1;

/// The number of steps after which the bounds of the smoothers are measured again.
const STEPS_BETWEEN_BOUNDS: usize = 25;

pub struct SoundSolver {
    tolerance: f64,
    /// The conserved variables that the earlier stages add up to, and their pressure.
    known: Vec<Packet>,
    known_pressure: Vec<Packet>,
    /// The primitive variables, but for the free pressure. Between two solves they are the start for the next one.
    iterate: Vec<Packet>,
    /// `|b|`, if the last stage was solved under levelling.
    held_head: Option<f64>,
    /// The rate of the capillary stress at the known velocity, if surface tension is implicit.
    known_stress: Vec<Packet>,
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

impl SoundSolver {
    /// A solver for these implicit terms, in a scheme with so many stages.
    pub fn new(semi: &Semidiscretisation, terms: Terms, stages: usize, tolerance: f64) -> Self {
        let space = &semi.space;
        let array = |fields| space.zeros(Layout::nodal(fields));
        let solved = primitive::VELOCITY..primitive::pressure(space.dimension) + 1;
        Self {
            tolerance,
            known: array(semi.unknowns),
            known_pressure: array(1),
            iterate: array(semi.primitives),
            known_stress: array(if terms.capillary_stress { semi.unknowns } else { 0 }),
            spread: array(1),
            coefficients: Coefficients::new(semi, terms),
            projection: Projection::new(space),
            memory: TraceMemory::default(),
            krylov: Gmres::patient(space.isa, solved.len() * space.size.nodes),
            right: array(solved.len()),
            correction: array(solved.len()),
            predictors: (1..stages).map(|_| Predictor::new(semi, solved.clone())).collect(),
            solved_stages: 0,
            age: 0,
            held_head: None,
        }
    }

    /// About the packets that such a solver will hold.
    pub fn packets(semi: &Semidiscretisation, stages: usize) -> f64 {
        let space = &semi.space;
        let dimension = space.dimension;
        let vectors = Gmres::VECTORS + 3 + Cycle::VECTORS + Predictor::VECTORS * (stages - 1);
        let nodal = Layout::nodal(2 * semi.unknowns + semi.primitives + 2 + vectors * (dimension + 1));
        let width = nodal.plus(Coefficients::WIDTH).plus(Layout::on_faces(dimension * dimension + dimension + 2));
        let coarse = [1, dimension].map(|fields| CoarseLevel::packets(space, fields));
        space.size.entries(width) as f64 + coarse[0] + coarse[1]
    }

    /// Starts a step at the state that `fill` writes.
    pub fn start(&mut self, semi: &Semidiscretisation, fill: Hook) {
        self.solved_stages = 0;
        self.projection.has_coarse_levels = false;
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

    /// Gives a batch's primitive variables the velocity and the pressures of the last stage, so that what they carry is not
    /// compressed. The limiter may have changed those of the stage itself.
    pub fn impose(&self, semi: &Semidiscretisation, batch: &Batch, primitives: &mut [Packet]) {
        let dimension = semi.space.dimension;
        let iterate = &self.iterate[batch.nodal(semi.primitives)];
        let solved = batch.fields(primitive::VELOCITY..primitive::pressure(dimension) + 1);
        primitives[solved.clone()].copy_from_slice(&iterate[solved]);
        let pressure = &iterate[batch.field(primitive::pressure(dimension))];
        let held = match self.held_head {
            Some(buoyancy) => (buoyancy, &iterate[batch.field(primitive::head(dimension))]),
            None => (1.0, &self.known_pressure[batch.nodal(1)]),
        };
        let free = Combination::of(pressure).plus(-held.0, held.1);
        free.write(semi.space.isa, 0, &mut primitives[batch.field(primitive::free_pressure(dimension))]);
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
        self.load_stage(semi, terms);
        self.evaluate_known_stress(semi, operator, Record::None);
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

    /// Sets all that follows from the known state and its spreading: the iterate, but for its velocity and pressure.
    fn load_stage(&mut self, semi: &Semidiscretisation, terms: Terms) -> Level {
        let outputs =
            [(&mut self.iterate[..], Layout::nodal(semi.primitives)), (&mut self.known_pressure[..], Layout::nodal(1))];
        semi.space.for_each_batch(8 * semi.unknowns, outputs, |batch, [iterate, pressure]| {
            let known = &self.known[batch.nodal(semi.unknowns)];
            load_iterate(semi, known, &self.spread[batch.nodal(1)], iterate, pressure);
        });
        self.held_head = terms.levelling.then(|| length(buoyancy(&semi.parameters)));
        self.projection.has_diagonals = false;
        if terms.levelling { set_offset(semi, &mut self.iterate) } else { Level::default() }
    }

    /// Evaluates the capillary stress, if there is one, at the iterate's φ and the known velocity.
    fn evaluate_known_stress(&mut self, semi: &Semidiscretisation, operator: &mut Operator, record: Record) {
        if self.known_stress.is_empty() {
            return;
        }
        let fill = |batch: &Batch, primitives: &mut [Packet]| {
            semi.to_primitive(&self.known[batch.nodal(semi.unknowns)], primitives);
            let phi = batch.field(primitive::PHI);
            primitives[phi.clone()].copy_from_slice(&self.iterate[batch.nodal(semi.primitives)][phi]);
        };
        let residual = ElementResidual::new(semi, Terms::CAPILLARY_STRESS);
        operator.work.rhs_evaluations += 1;
        operator.apply(&residual, &fill, record, &mut self.known_stress, &|_, _| ());
    }

    /// Writes the rate of some terms at the iterate. Of the capillary stress it has what that has gained in the solve.
    fn evaluate_terms(
        &self,
        semi: &Semidiscretisation,
        operator: &mut Operator,
        terms: Terms,
        record: Record,
        rate: &mut [Packet],
    ) {
        let fill = |batch: &Batch, primitives: &mut [Packet]| {
            primitives.copy_from_slice(&self.iterate[batch.nodal(semi.primitives)]);
            self.impose(semi, batch, primitives);
        };
        let finish = |batch: &Batch, rate: &mut [Packet]| {
            if terms.capillary_stress {
                axpby(semi.space.isa, 1.0, rate, -1.0, &self.known_stress[batch.nodal(semi.unknowns)]);
            }
        };
        operator.work.rhs_evaluations += 1;
        operator.apply(&ElementResidual::new(semi, terms), &fill, record, rate, &finish);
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

    fn forget_bounds(&mut self) {
        (self.projection.velocity.bound, self.projection.pressure.bound, self.age) = (None, None, 0);
    }
}
