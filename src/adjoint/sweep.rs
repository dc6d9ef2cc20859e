//! Goes back through a run, step by step, and gathers the derivatives of its objective.

use super::system::{GradientAccumulator, StepAdjoint};
use super::variations::Variations;
use crate::analysis::{Misfit, WeightedQuantity, within};
use crate::case::{Case, Observation};
use crate::comm::add_up;
use crate::error::wording::brief;
use crate::error::{Error, ErrorKind, Result};
use crate::physics::{Parameters, conserved};
use crate::problem::Problem;
use crate::real::{Dual, LANES, Packet};
use crate::simulation::{Simulation, Step};
use crate::solve::{NotConverged, axpby};
use crate::space::{Batch, Layout};
use crate::time::StoredStep;

pub struct ReverseSweep<'a> {
    misfit: Misfit,
    steps: &'a [Step],
    variations: Variations,
    varied: Parameters<bool>,
    /// The derivative by the state that the sweep has come back to.
    seed: Vec<Packet>,
    sums: Vec<Packet>,
    /// That by ε, of what is observed.
    by_thickness: f64,
    reverse: StepAdjoint,
}

impl<'a> ReverseSweep<'a> {
    /// From the end of a run with these steps. `cases` has that run's case, varied by each parameter.
    pub fn new(simulation: &mut Simulation, misfit: Misfit, steps: &'a [Step], cases: Vec<Case>) -> Self {
        let problem = simulation.problem();
        let varied = Variations::varied(&cases);
        let variations = Variations::new(cases, problem);
        let mut sweep = Self {
            seed: problem.space.zeros(Layout::nodal(problem.semi.unknowns)),
            sums: problem.space.zeros(variations.width()),
            by_thickness: 0.0,
            reverse: StepAdjoint::new(problem, simulation.splitting(), simulation.case.time.solver, varied),
            misfit,
            steps,
            variations,
            varied,
        };
        let state = simulation.state().to_vec();
        sweep.pull_observations(simulation, steps.len(), &state);
        sweep
    }

    /// Through the step with this number, and all that was observed at its start.
    pub fn pull_step(&mut self, simulation: &mut Simulation, number: usize, outline: &StoredStep) -> Result<()> {
        let step = &self.steps[number];
        let failed = |failure| unsolved(step.start, failure);
        if step.splitting != self.reverse.splitting() {
            self.reverse =
                StepAdjoint::new(simulation.problem(), step.splitting, simulation.case.time.solver, self.varied);
        }
        let stages = self.reverse.repeat_step(
            ledger(simulation, &mut self.variations, &mut self.sums),
            outline,
            step.start,
            step.length,
        );
        if step.reinitialises {
            let mut end = outline.state.clone();
            simulation.problem().form(&stages.end(step.length), &mut end);
            self.pull_reinitialisation(simulation, step, &end).map_err(failed)?;
        }
        let bounds = if step.splitting.scheme.is_imex() {
            simulation.problem().spectral_bounds(&outline.state)
        } else {
            Default::default()
        };
        let ledger = ledger(simulation, &mut self.variations, &mut self.sums);
        self.reverse.pull_step(ledger, bounds, &mut self.seed).map_err(failed)?;
        self.pull_observations(simulation, number, &outline.state);
        Ok(())
    }

    /// The derivatives by the parameters, and that by the initial state.
    pub fn finish(self, problem: &Problem) -> (Vec<f64>, Vec<Packet>) {
        let width = self.variations.width();
        let of_batch =
            |batch: &Batch, sum: usize| self.sums[batch.range(width)][sum].0[..batch.filled].iter().sum::<f64>();
        let mut totals: Vec<f64> =
            (0..width.cells).map(|sum| problem.space.batches.iter().map(|batch| of_batch(batch, sum)).sum()).collect();
        totals[Parameters::positions().thickness] += self.by_thickness;
        let mut derivatives = self.variations.gradient(problem, &totals, &self.seed);
        add_up(&mut derivatives);
        (derivatives, self.seed)
    }

    /// Of the state after so many steps, which has a part in the step before it and in that after.
    fn pull_observations(&mut self, simulation: &mut Simulation, number: usize, state: &[Packet]) {
        let Misfit { data, model } = &self.misfit;
        let before = number.checked_sub(1).map_or([0.0; 2], |last| [self.steps[last].start, self.steps[last].end]);
        let after = self.steps.get(number).map(|step| [step.start, step.end]);
        let mut weighted = Vec::new();
        for (times, is_end) in [(before, true)].into_iter().chain(after.map(|after| (after, false))) {
            let (range, weight) = within(data, times);
            for (observation, model) in data.observations[range.clone()].iter().zip(&model[range]) {
                let Observation { ref quantity, value, set, .. } = *observation;
                let weight = if is_end { weight(observation) } else { 1.0 - weight(observation) };
                weighted.extend((weight != 0.0).then(|| WeightedQuantity {
                    quantity,
                    weight: weight * (model - value) / data.sets[set].sigma.powi(2),
                }));
            }
        }
        if weighted.is_empty() {
            return;
        }
        ledger(simulation, &mut self.variations, &mut self.sums).set_time(before[1]);
        let seeds = simulation.observer.pull(simulation.problem(), state, &weighted);
        axpby(simulation.problem().space.isa, 1.0, &mut self.seed, 1.0, &seeds.conserved);
        self.by_thickness += seeds.thickness;
        self.reverse.pull_values(
            ledger(simulation, &mut self.variations, &mut self.sums),
            state,
            &seeds.primitives,
            &mut self.seed,
        );
    }

    /// Does the one at the end of a step again, from this state, and goes back through it.
    fn pull_reinitialisation(
        &mut self,
        simulation: &mut Simulation,
        step: &Step,
        state: &[Packet],
    ) -> std::result::Result<(), NotConverged> {
        let main = &simulation.dynamics.problem;
        let mut outlines = Vec::new();
        let mut reinitialiser = simulation.new_reinitialiser(step.splitting);
        let operator = &mut simulation.operator;
        reinitialiser.apply(operator, &mut state.to_vec(), &mut |stages| outlines.push(stages.outline(None)))?;

        let space = &*main.space;
        let width = Layout::nodal(main.semi.unknowns);
        let own_width = self.variations.width();
        let held = own_width.plus(Layout::nodal(reinitialiser.dynamics.problem.semi.prescribed));
        let mut by_level: Vec<_> = space
            .batches
            .iter()
            .flat_map(|batch| &self.seed[batch.range(width)][batch.field(conserved::PSI)])
            .copied()
            .collect();
        let mut sums = space.zeros(held);
        let length = reinitialiser.step();
        let mut reverse = StepAdjoint::new(
            &reinitialiser.dynamics.problem,
            reinitialiser.dynamics.splitting,
            reinitialiser.settings,
            self.varied,
        );
        let problem = &mut reinitialiser.dynamics.problem;
        for outline in outlines.iter().rev() {
            reverse.repeat_step(
                GradientAccumulator { problem, operator, variations: None, sums: (&mut sums, held) },
                outline,
                0.0,
                length,
            );
            let ledger = GradientAccumulator { problem, operator, variations: None, sums: (&mut sums, held) };
            reverse.pull_step(ledger, reinitialiser.bounds, &mut by_level)?;
        }

        let by_thickness = Parameters::positions().thickness;
        let recipe = reinitialiser.recipe;
        let thickness = main.semi.parameters.thickness;
        space.for_each_batch(300, [(&mut self.seed, width), (&mut self.sums, own_width)], |batch, [seed, own_sums]| {
            let (sums, by_held) = sums[batch.range(held)].split_at(own_width.cells);
            axpby(space.isa, 1.0, own_sums, 1.0, sums);
            let by_start = [&by_level[batch.nodal(1)], by_held].concat();
            let state = &state[batch.range(width)];
            for (node, lane) in (0..batch.size.nodes).flat_map(|node| (0..LANES).map(move |lane| (node, lane))) {
                let at = |array: &[Packet], field: usize| array[batch.field(field)][node].0[lane];
                let [by_phi, by_psi, by_epsilon] = [0, 1, 2].map(|by| {
                    let start =
                        recipe.start(Dual::seed([at(state, conserved::PHI), at(state, conserved::PSI), thickness], by));
                    start.iter().enumerate().map(|(field, value)| value.tangent * at(&by_start, field)).sum::<f64>()
                });
                seed[batch.field(conserved::PHI)][node].0[lane] += by_phi;
                seed[batch.field(conserved::PSI)][node].0[lane] = by_psi;
                own_sums[by_thickness].0[lane] += by_epsilon;
            }
        });
        Ok(())
    }
}

fn ledger<'a>(
    simulation: &'a mut Simulation,
    variations: &'a mut Variations,
    sums: &'a mut [Packet],
) -> GradientAccumulator<'a> {
    let sums = (sums, variations.width());
    GradientAccumulator {
        problem: &mut simulation.dynamics.problem,
        operator: &mut simulation.operator,
        variations: Some(variations),
        sums,
    }
}

fn unsolved(time: f64, NotConverged { iterations, excess }: NotConverged) -> Error {
    let problem = format!(
        "a transposed stage was still {} times above its tolerance after {iterations} iterations",
        brief(excess)
    );
    let remedy = "raise `solver.tolerance`, or choose another `solver.preconditioner`";
    Error::new(ErrorKind::Computation, format!("the adjoint failed at t = {}: {problem}\nhelp: {remedy}", brief(time)))
}
