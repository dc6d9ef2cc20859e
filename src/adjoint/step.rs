//! The transposed derivative of one step of a problem: of its explicit rates, its implicit stages and
//! its limiter. A name `by_x` means the derivative of the objective by `x`.

use super::variations::Variations;
use crate::dg::{
    BoundarySlope, Change, ElementResidual, LinearisationPoint, Operator, Output, Record, ResidualPullback,
    SpectralBounds,
};
use crate::implicit::{PullbackContext, SolverSettings, SoundPullback, StagePullback, StageSeed};
use crate::limiter::Limiter;
use crate::physics::Parameters;
use crate::problem::{Problem, Splitting, Stage};
use crate::real::{Packet, take, with_scratch};
use crate::shock::Variables;
use crate::solve::{Combination, NotConverged, axpby};
use crate::space::{Batch, Layout};
use crate::time::{PulledSystem, RECORDS, SolvedStage, Stages, StepPullback, StoredStep};

/// The adjoint of the steps of one splitting. A [`StepPullback`] reverses the tableau, a
/// [`ResidualPullback`] one right-hand side, and a [`StagePullback`] or a [`SoundPullback`] one implicit stage.
pub struct StepAdjoint {
    step: StepPullback,
    terms: TermPullbacks,
}

struct TermPullbacks {
    splitting: Splitting,
    explicit: ResidualPullback,
    /// The records of the explicit terms, at some of the stages.
    records: Vec<Vec<Packet>>,
    implicit: Option<ImplicitPullback>,
    /// It takes the place of `implicit` if sound is implicit.
    sound: Option<SoundPullback>,
    /// The bounds at the start of the step, which choose the preconditioners.
    bounds: SpectralBounds,
}

struct ImplicitPullback {
    residual: ResidualPullback,
    stage: StagePullback,
}

/// The problem that a pullback is taken on, and the sums that gather the derivatives by its parameters.
pub struct GradientAccumulator<'a> {
    pub problem: &'a mut Problem,
    pub operator: &'a mut Operator,
    /// Without variations, the derivatives by the prescribed variables are gathered node by node, in
    /// the nodal part of `sums`.
    pub variations: Option<&'a mut Variations>,
    /// The slopes of the boundary data, if there are no variations. They stay as they are at all times.
    pub steady_slopes: &'a [BoundarySlope],
    pub sums: Output<'a>,
}

impl StepAdjoint {
    pub fn new(problem: &Problem, splitting: Splitting, settings: SolverSettings, varied: Parameters<bool>) -> Self {
        let Problem { space, semi, .. } = problem;
        let record_width = ElementResidual::new(semi, splitting.explicit).record.width();
        let terms = TermPullbacks {
            splitting,
            explicit: ResidualPullback::new(semi, splitting.explicit, Change::All, varied),
            records: vec![space.zeros(record_width); splitting.scheme.stages().min(RECORDS)],
            implicit: splitting.solver(semi, settings).map(|solver| ImplicitPullback {
                residual: ResidualPullback::new(semi, splitting.implicit, Change::All, varied),
                stage: StagePullback::new(semi, solver),
            }),
            sound: (splitting.sound_solver(semi, settings))
                .map(|solver| SoundPullback::new(semi, solver, splitting.implicit, varied)),
            bounds: SpectralBounds::default(),
        };
        Self { step: StepPullback::new(space.isa, splitting.scheme, semi.unknowns * space.size.nodes), terms }
    }

    pub fn splitting(&self) -> Splitting {
        self.terms.splitting
    }

    /// Goes forward through a step again, to record it, and returns its stages.
    pub fn repeat_step(
        &mut self,
        accumulator: &mut GradientAccumulator,
        stored: &StoredStep,
        start: f64,
        length: f64,
    ) -> &Stages {
        self.step.repeat(&mut ReverseSystem { terms: &mut self.terms, accumulator }, stored, start, length);
        &self.step.stages
    }

    /// Turns `seed`, the derivative by the end of that step, into the one by its start. `bounds` are
    /// those of its start.
    pub fn pull_step(
        &mut self,
        accumulator: &mut GradientAccumulator,
        bounds: SpectralBounds,
        seed: &mut [Packet],
    ) -> Result<(), NotConverged> {
        self.terms.bounds = bounds;
        self.step.pull(&mut ReverseSystem { terms: &mut self.terms, accumulator }, seed)
    }

    /// Adds to the derivative by a state what follows from that by its primitive variables.
    pub fn pull_primitives(
        &self,
        accumulator: &mut GradientAccumulator,
        state: &[Packet],
        by_primitives: &[Packet],
        by_state: &mut [Packet],
    ) {
        let problem = &*accumulator.problem;
        let variations = accumulator.variations.as_deref();
        let width = Layout::nodal(problem.semi.unknowns);
        let outputs = [(by_state, width), (&mut *accumulator.sums.array, accumulator.sums.width)];
        problem.space.for_each_batch(50, outputs, |batch, [by_state, sums]| {
            let by_primitives = &by_primitives[batch.nodal(problem.semi.primitives)];
            let state = &state[batch.range(width)];
            self.terms.explicit.pull_primitives(&problem.space, batch, state, by_primitives, by_state, sums);
            pull_prescribed(problem, variations, batch, by_primitives, sums);
        });
    }
}

impl GradientAccumulator<'_> {
    /// Sets the time of the problem and of its slopes.
    pub fn set_time(&mut self, time: f64) {
        self.problem.set_time(time);
        self.variations.iter_mut().for_each(|variations| variations.set_time(time, self.problem));
    }
}

fn boundary_slopes<'a>(variations: Option<&'a Variations>, steady: &'a [BoundarySlope]) -> &'a [BoundarySlope] {
    variations.map_or(steady, |variations| &variations.boundaries)
}

/// Adds the derivatives by a batch's prescribed variables to the sums.
fn pull_prescribed(
    problem: &Problem,
    variations: Option<&Variations>,
    batch: &Batch,
    by_primitives: &[Packet],
    sums: &mut [Packet],
) {
    let by_prescribed = &by_primitives[batch.fields(problem.semi.prescribed_fields())];
    match variations {
        Some(variations) => variations.pull_prescribed(problem, batch, by_prescribed, sums),
        None => {
            let first = sums.len() - by_prescribed.len();
            axpby(problem.space.isa, 1.0, &mut sums[first..], 1.0, by_prescribed);
        }
    }
}

/// Turns `seeds`, the derivatives by a batch's limited stage, into those by the stage before the limiter.
fn pull_limiter(
    problem: &Problem,
    limiter: Option<Limiter>,
    stage: &Combination,
    batch: &Batch,
    seeds: &mut [Packet],
    sums: &mut [Packet],
) {
    let Some(limiter) = limiter else { return };
    with_scratch(seeds.len(), |state| {
        stage.write(problem.space.isa, batch.nodal(problem.semi.unknowns).start, state);
        limiter.pull(&problem.space, batch, state, seeds, sums);
    });
}

/// Like [`pull_limiter`], on the whole mesh.
fn pull_limiter_of_all(
    problem: &Problem,
    limiter: Option<Limiter>,
    stage: &Combination,
    seeds: &mut [Packet],
    sums: &mut Output,
) {
    if limiter.is_some() {
        let outputs = [(seeds, Layout::nodal(problem.semi.unknowns)), (&mut *sums.array, sums.width)];
        problem.space.for_each_batch(30, outputs, |batch, [seeds, sums]| {
            pull_limiter(problem, limiter, stage, batch, seeds, sums)
        });
    }
}

/// The problem, as the system that [`StepPullback`] goes back through.
struct ReverseSystem<'a, 'b> {
    terms: &'a mut TermPullbacks,
    accumulator: &'a mut GradientAccumulator<'b>,
}

impl PulledSystem for ReverseSystem<'_, '_> {
    fn recall(&mut self, SolvedStage { time, weight, known, rate, .. }: SolvedStage) {
        let Some(sound) = &mut self.terms.sound else { return };
        let problem = &mut *self.accumulator.problem;
        problem.set_time(time);
        self.terms.splitting.set_stage(&mut problem.semi.parameters, weight);
        sound.repeat(&problem.semi, &|batch, state| problem.form_known(known, batch, state), rate);
    }

    fn explicit_rate(
        &mut self,
        time: f64,
        record: Option<usize>,
        state: &Combination,
        sum: Option<&[Packet]>,
        rate: &mut [Packet],
    ) {
        let GradientAccumulator { problem, operator, .. } = self.accumulator;
        problem.set_time(time);
        let TermPullbacks { splitting, records, sound, .. } = self.terms;
        let impose = |batch: &Batch, primitives: &mut [Packet]| {
            sound.iter().for_each(|sound| sound.impose(&problem.semi, batch, primitives));
        };
        let record = record.map_or(Record::None, |record| Record::Write(&mut records[record]));
        problem.rhs(operator, splitting.explicit, Stage { state, impose: &impose, sum }, record, rate);
    }

    fn pull_explicit(
        &mut self,
        time: f64,
        record: usize,
        state: &Combination,
        seed: &Combination,
        result: &mut [Packet],
    ) {
        self.accumulator.set_time(time);
        let GradientAccumulator { problem, operator, variations, steady_slopes, sums } = self.accumulator;
        let problem = &**problem;
        let Problem { space, semi, .. } = problem;
        let variations = variations.as_deref();
        let explicit = &self.terms.explicit;
        let shock_capturing = problem.shock_capturing_of(self.terms.splitting.explicit);
        let write_seed =
            |batch: &Batch, by_rates: &mut [Packet]| seed.write(space.isa, batch.nodal(semi.unknowns).start, by_rates);
        let finish = |batch: &Batch, by_primitives: &mut [Packet], by_state: &mut [Packet], sums: &mut [Packet]| {
            with_scratch(2 * by_state.len(), |mut by_rates| {
                let limited = take(&mut by_rates, by_state.len());
                problem.form_batch(state, batch, limited);
                by_state.fill(Packet::ZERO);
                if let Some(capturing) = shock_capturing {
                    with_scratch(batch.nodal(semi.primitives).len(), |primitives| {
                        problem.to_primitive(batch, limited, primitives);
                        let at = Variables { state: &*limited, primitives: &*primitives };
                        let by = Variables { state: &mut *by_state, primitives: &mut *by_primitives };
                        capturing.pull(space, batch, at, |by_rates| write_seed(batch, by_rates), by);
                    });
                }
                explicit.pull_primitives(space, batch, limited, by_primitives, by_state, sums);
                pull_prescribed(problem, variations, batch, by_primitives, sums);
                if let Some(variations) = variations.filter(|_| problem.forcing.has_sources()) {
                    write_seed(batch, by_rates);
                    variations.pull_sources(problem, batch, by_rates, sums);
                }
            });
            pull_limiter(problem, problem.limiter, state, batch, by_state, sums);
        };
        let point = LinearisationPoint {
            semi,
            record: &self.terms.records[record],
            boundary_slopes: boundary_slopes(variations, steady_slopes),
        };
        let Some(SoundPullback { by_primitives, .. }) = &mut self.terms.sound else {
            let result = Output::nodal(result, semi.unknowns);
            return operator.apply_transpose(explicit, point, &write_seed, result, sums.reborrow(), &finish);
        };
        // The velocity and the pressures came from the implicit stage, whose pullback takes the derivatives by them.
        let kept = Output::nodal(by_primitives, semi.primitives);
        operator.apply_transpose(explicit, point, &write_seed, kept, sums.reborrow(), &|_, by, kept, _| {
            kept.copy_from_slice(by)
        });
        let outputs = [
            (&mut by_primitives[..], Layout::nodal(semi.primitives)),
            (result, Layout::nodal(semi.unknowns)),
            (&mut *sums.array, sums.width),
        ];
        space.for_each_batch(80, outputs, |batch, [by_primitives, by_state, sums]| {
            with_scratch(by_primitives.len(), |rest| {
                SoundPullback::split_imposed(space.dimension, batch, by_primitives, rest);
                finish(batch, rest, by_state, sums);
            });
        });
    }

    fn pull_implicit(
        &mut self,
        SolvedStage { time, number, weight, known, rate }: SolvedStage,
        seed: &Combination,
        result: &mut [Packet],
    ) -> Result<(), NotConverged> {
        self.accumulator.set_time(time);
        let GradientAccumulator { problem, operator, variations, steady_slopes, sums } = self.accumulator;
        let problem = &**problem;
        let Problem { space, semi, .. } = problem;
        let TermPullbacks { implicit, sound, bounds, .. } = self.terms;
        let boundary_slopes = boundary_slopes(variations.as_deref(), steady_slopes);
        let seed = StageSeed { number, weight, by_rate: seed };
        if let Some(sound) = sound {
            let context = &mut PullbackContext { semi, operator, boundary_slopes, sums: sums.reborrow() };
            sound.pull(context, seed, problem.speed_at(bounds), result)?;
            pull_limiter_of_all(problem, problem.limiter_of_known(), known, result, sums);
            return Ok(());
        }
        let Some(ImplicitPullback { residual, stage }) = implicit else {
            result.fill(Packet::ZERO);
            return Ok(());
        };
        let solution = |batch: &Batch, state: &mut [Packet]| {
            problem.form_known(known, batch, state);
            axpby(space.isa, 1.0, state, weight, &rate[batch.nodal(semi.unknowns)]);
        };
        stage.solve(semi, operator, bounds, &solution, seed, result)?;

        // One more transpose, with the solved seed, gives the derivatives by all fields and parameters.
        operator.apply_transpose(
            residual,
            LinearisationPoint { semi, record: stage.record(), boundary_slopes },
            &|batch, total| stage.total_seed(space, batch, seed, total),
            Output::nodal(result, semi.unknowns),
            sums.reborrow(),
            &|batch, by_primitives, by_known, sums| {
                if number > 0 {
                    stage.take_solved(batch, by_primitives);
                }
                by_known.fill(Packet::ZERO);
                residual.pull_primitives(space, batch, stage.state(batch), by_primitives, by_known, sums);
                pull_limiter(problem, problem.limiter_of_known(), known, batch, by_known, sums);
            },
        );
        Ok(())
    }

    fn pull_end(&mut self, state: &Combination, seed: &mut [Packet]) {
        let GradientAccumulator { problem, sums, .. } = self.accumulator;
        pull_limiter_of_all(problem, problem.limiter, state, seed, sums);
    }
}
