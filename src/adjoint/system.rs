//! The transposed derivatives of a problem's rates and stages.

use super::variations::Variations;
use crate::dg::{LinearisationPoint, Operator, ResidualPullback, SpectralBounds};
use crate::implicit::{SolverSettings, StagePullback, StageSolver};
use crate::limiter::pull_limiter;
use crate::physics::{Parameters, Terms};
use crate::problem::{Problem, Splitting};
use crate::real::{Packet, take, with_scratch};
use crate::solve::{Combination, NotConverged, axpby};
use crate::space::{Batch, Layout};
use crate::time::{PulledSystem, Stages, StepPullback, StoredStep};

/// What it takes to go back through the steps of one splitting.
pub struct StepAdjoint {
    step: StepPullback,
    terms: TermPullbacks,
}

struct TermPullbacks {
    splitting: Splitting,
    explicit: ResidualPullback,
    implicit: Option<(ResidualPullback, StagePullback)>,
    /// Of the explicit terms, for each stage.
    records: Vec<Vec<Packet>>,
}

/// What a pullback is taken on, and adds to.
pub struct GradientAccumulator<'a> {
    pub problem: &'a mut Problem,
    pub operator: &'a mut Operator,
    /// Without them, the derivatives by the prescribed values are added to the nodal part of `sums`.
    pub variations: Option<&'a mut Variations>,
    pub sums: (&'a mut [Packet], Layout),
}

impl StepAdjoint {
    pub fn new(problem: &Problem, splitting: Splitting, settings: SolverSettings, varied: Parameters<bool>) -> Self {
        let Problem { space, semi: model, .. } = problem;
        let implicit = (splitting.implicit != Terms::NONE).then(|| {
            let solver = StageSolver::new(space, model, splitting.implicit, splitting.scheme.implicit.len(), settings);
            (ResidualPullback::new(space, model, splitting.implicit, varied), StagePullback::new(space, model, solver))
        });
        let terms = TermPullbacks {
            splitting,
            explicit: ResidualPullback::new(space, model, splitting.explicit, varied),
            implicit,
            records: vec![Vec::new(); splitting.scheme.stages()],
        };
        Self { step: StepPullback::new(space.isa, splitting.scheme, model.unknowns * space.size.nodes), terms }
    }

    pub fn splitting(&self) -> Splitting {
        self.terms.splitting
    }

    /// Goes forward through a step again, and returns its stages.
    pub fn repeat_step(&mut self, ledger: GradientAccumulator, outline: &StoredStep, time: f64, step: f64) -> &Stages {
        self.step.repeat(&mut System { terms: &mut self.terms, ledger }, outline, time, step);
        &self.step.record
    }

    /// Turns the derivative by the end of that step into the one by its start, whose bounds is given.
    pub fn pull_step(
        &mut self,
        ledger: GradientAccumulator,
        bounds: SpectralBounds,
        seed: &mut [Packet],
    ) -> Result<(), NotConverged> {
        self.terms.implicit.iter_mut().for_each(|(_, stage)| stage.solver.bounds = bounds);
        self.step.pull(&mut System { terms: &mut self.terms, ledger }, seed)
    }

    /// Adds to the derivative by a state, from that by its values.
    pub fn pull_values(
        &self,
        ledger: GradientAccumulator,
        state: &[Packet],
        by_values: &[Packet],
        seed: &mut [Packet],
    ) {
        let problem = &*ledger.problem;
        let variations = ledger.variations.as_deref();
        let width = Layout::nodal(problem.semi.unknowns);
        let transpose = &self.terms.explicit;
        problem.space.for_each_batch(50, [(seed, width), ledger.sums], |batch, [seed, sums]| {
            let by_values = &by_values[batch.nodal(problem.semi.primitives)];
            transpose.pull_values(&problem.space, batch, [&state[batch.range(width)], by_values], seed, sums);
            pull_prescribed(problem, variations, batch, by_values, sums);
        });
    }
}

impl GradientAccumulator<'_> {
    pub fn set_time(&mut self, time: f64) {
        self.problem.set_time(time);
        self.variations.iter_mut().for_each(|variations| variations.set_time(time, self.problem));
    }
}

fn pull_prescribed(
    problem: &Problem,
    variations: Option<&Variations>,
    batch: &Batch,
    by_values: &[Packet],
    sums: &mut [Packet],
) {
    let by_prescribed =
        &by_values[batch.fields(problem.semi.primitives - problem.semi.prescribed..problem.semi.primitives)];
    match variations {
        Some(variations) => variations.pull_prescribed(problem, batch, by_prescribed, sums),
        None => {
            let first = sums.len() - by_prescribed.len();
            axpby(problem.space.isa, 1.0, &mut sums[first..], 1.0, by_prescribed);
        }
    }
}

/// Turns derivatives by a batch's limited stage into those by the sum that it was formed from.
fn pull_stage(problem: &Problem, sum: &Combination, batch: &Batch, seeds: &mut [Packet], sums: &mut [Packet]) {
    let Some(floor) = problem.density_floor else { return };
    with_scratch(seeds.len(), |state| {
        sum.write(problem.space.isa, batch.nodal(problem.semi.unknowns).start, state);
        let by_floor = pull_limiter(&problem.space, batch, floor, state, seeds);
        // The floor is a fixed part of the lesser density.
        let [one, two] = problem.semi.parameters.fluids;
        let positions = problem.semi.parameters.map(|position, _| position);
        let sum = &mut sums[positions.fluids[usize::from(two.density < one.density)].density];
        let share = floor / one.density.min(two.density);
        *sum = Packet::from_fn(|lane| sum.0[lane] + share * by_floor.0[lane]);
    });
}

struct System<'a, 'b> {
    terms: &'a mut TermPullbacks,
    ledger: GradientAccumulator<'b>,
}

impl PulledSystem for System<'_, '_> {
    fn record_explicit(&mut self, time: f64, stage: usize, state: &Combination, rate: &mut [Packet]) {
        self.ledger.problem.set_time(time);
        let problem = &*self.ledger.problem;
        self.ledger.operator.record(
            (&problem.space, &problem.semi, self.terms.splitting.explicit),
            &|batch, values| problem.stage_primitives(state, batch, values),
            &mut self.terms.records[stage],
            rate,
            &|batch, rates| problem.forcing.add_sources(batch, rates),
        );
    }

    fn pull_explicit(
        &mut self,
        time: f64,
        stage: usize,
        state: &Combination,
        seed: &Combination,
        result: &mut [Packet],
    ) {
        self.ledger.set_time(time);
        let GradientAccumulator { problem, operator, variations, sums } = &mut self.ledger;
        let problem = &**problem;
        let variations = variations.as_deref();
        let space = &*problem.space;
        let model = &problem.semi;
        let explicit = &self.terms.explicit;
        let record = &self.terms.records[stage];
        let write_seed =
            |batch: &Batch, rates: &mut [Packet]| seed.write(space.isa, batch.nodal(model.unknowns).start, rates);
        let boundary_changes = variations.map_or(&[][..], |variations| &variations.boundaries);
        let outputs = [(result, Layout::nodal(model.unknowns)), (&mut *sums.0, sums.1)];
        operator.pull(
            (explicit, LinearisationPoint { space, model, record, boundary_changes }),
            &write_seed,
            outputs,
            &|batch, by_values, [result, sums]| {
                with_scratch(2 * result.len(), |mut rates| {
                    let limited = take(&mut rates, result.len());
                    problem.end_stage(state, batch, limited);
                    result.fill(Packet::ZERO);
                    explicit.pull_values(space, batch, [limited, by_values], result, sums);
                    pull_prescribed(problem, variations, batch, by_values, sums);
                    if let Some(variations) = variations.filter(|_| problem.forcing.has_sources()) {
                        write_seed(batch, rates);
                        variations.pull_sources(problem, batch, rates, sums);
                    }
                });
                pull_stage(problem, state, batch, result, sums);
            },
        );
    }

    fn pull_implicit(
        &mut self,
        time: f64,
        (number, weight): (usize, f64),
        (known, rate): (&Combination, &[Packet]),
        seed: &Combination,
        result: &mut [Packet],
    ) -> Result<(), NotConverged> {
        let Some((transpose, stage)) = &mut self.terms.implicit else {
            result.fill(Packet::ZERO);
            return Ok(());
        };
        self.ledger.set_time(time);
        let GradientAccumulator { problem, operator, variations, sums } = &mut self.ledger;
        let (problem, space, model) = (&**problem, &*problem.space, &problem.semi);
        let solution = |batch: &Batch, state: &mut [Packet]| {
            problem.end_stage(known, batch, state);
            axpby(space.isa, 1.0, state, weight, &rate[batch.nodal(model.unknowns)]);
        };
        stage.solve((space, model), operator, &solution, (number, weight), seed, result)?;

        let boundary_changes = variations.as_deref().map_or(&[][..], |variations| &variations.boundaries);
        operator.pull(
            (transpose, LinearisationPoint { space, model, record: stage.record(), boundary_changes }),
            &|batch, total| stage.total_seed(space, batch, (seed, weight), total),
            [(result, Layout::nodal(model.unknowns)), (&mut *sums.0, sums.1)],
            &|batch, by_values, [result, sums]| {
                if number > 0 {
                    stage.take_solved(space.dimension, batch, by_values);
                }
                result.fill(Packet::ZERO);
                transpose.pull_values(space, batch, [stage.state(batch), by_values], result, sums);
                pull_stage(problem, known, batch, result, sums);
            },
        );
        Ok(())
    }

    fn pull_end(&mut self, state: &Combination, seed: &mut [Packet]) {
        let GradientAccumulator { problem, sums, .. } = &mut self.ledger;
        let outputs = [(seed, Layout::nodal(problem.semi.unknowns)), (&mut *sums.0, sums.1)];
        if problem.density_floor.is_some() {
            problem
                .space
                .for_each_batch(30, outputs, |batch, [seed, sums]| pull_stage(problem, state, batch, seed, sums));
        }
    }
}
