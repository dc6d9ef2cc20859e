//! Makes ψ the distance to φ = ½ again.

use super::dynamics::{Dynamics, Problem};
use super::forcing::Forcing;
use super::plan::Plan;
use crate::case::Case;
use crate::dg::{Extent, Method, Model, Operator, SolverSettings, Survey};
use crate::physics::{Equations, Recipe, Reinitialisation, Terms, field};
use crate::real::{Block, Dual, LANES};
use crate::solve::NotConverged;
use crate::time::{RK4, Stages, Stepper};

pub struct Reinitialiser {
    pub dynamics: Dynamics,
    stepper: Stepper,
    pub settings: SolverSettings,
    pub survey: Survey,
    pub recipe: Recipe,
    /// In pseudo-time, for each call.
    pub steps: usize,
    /// Of the state that it works on.
    unknowns: usize,
}

impl Reinitialiser {
    /// Fields that it holds beside those of its steps.
    pub const HELD: usize = <Reinitialisation as Equations<2>>::PRESCRIBED;
    const TERMS: Terms = Terms { transport: true, regularisation: true, ..Terms::NONE };

    /// The equation of reinitialisation, on the mesh of a problem.
    pub fn problem(main: &Problem) -> Problem {
        let conditions: Vec<_> = main.model.boundaries.iter().map(|boundary| boundary.condition).collect();
        let model = Model::new::<Reinitialisation>(&main.space, main.model.parameters, &conditions);
        let mut forcing = Forcing::default();
        forcing.held = main.space.zeros(Extent::nodal(model.prescribed));
        Problem { space: main.space.clone(), model, forcing, terms: Self::TERMS, density_floor: None }
    }

    pub fn new(case: &Case, main: &Problem, Plan { scheme, implicit_reinitialisation, .. }: Plan) -> Self {
        let (problem, level) = (Self::problem(main), main.space.zeros(Extent::nodal(1)));
        let (recipe, mut survey) = (case.interface.recipe, problem.survey(&level));
        survey.hyperbolic += Recipe::PULL_RADIUS;
        let plan = Plan::new(if implicit_reinitialisation { scheme } else { &RK4 }, Self::TERMS, Self::TERMS, false);
        // At the step that transport allows, the diffusion is hardly stiff.
        let settings = SolverSettings { preconditioner: Some(Method::None), ..case.time.solver };
        Self {
            dynamics: Dynamics::new(problem, plan, settings),
            stepper: Stepper::new(plan.scheme, level),
            steps: (recipe.duration() / plan.stable_step(&survey)).ceil() as usize,
            unknowns: main.model.unknowns,
            survey,
            recipe,
            settings,
        }
    }

    pub fn step(&self) -> f64 {
        self.recipe.duration() / self.steps as f64
    }

    /// Replaces ψ in `state`. `watch` sees each pseudo-step before it is taken.
    pub fn apply(
        &mut self,
        operator: &mut Operator,
        state: &mut [Block],
        watch: &mut dyn FnMut(&Stages),
    ) -> Result<(), NotConverged> {
        self.start(state);
        for _ in 0..self.steps {
            let step = self.step();
            self.stepper.attempt(&mut self.dynamics.system(operator, &self.survey), 0.0, step)?;
            watch(self.stepper.attempted());
            self.stepper.accept();
        }
        self.dynamics.problem.space.for_each_batch(2, [(state, Extent::nodal(self.unknowns))], |batch, [state]| {
            state[batch.field(field::PSI)].copy_from_slice(&self.stepper.state()[batch.nodal(1)]);
        });
        Ok(())
    }

    fn start(&mut self, state: &[Block]) {
        // No call depends on an earlier one, so a checkpoint needs nothing from here.
        self.dynamics.solver.iter_mut().for_each(|solver| solver.forget());
        let Problem { space, model, forcing, .. } = &mut self.dynamics.problem;
        let outputs =
            [(&mut self.stepper.state_mut()[..], Extent::nodal(1)), (&mut forcing.held[..], Extent::nodal(Self::HELD))];
        space.for_each_batch(100, outputs, |batch, [level, held]| {
            for (node, lane) in (0..level.len()).flat_map(|node| (0..LANES).map(move |lane| (node, lane))) {
                let at = |field: usize| state[batch.nodal(self.unknowns)][batch.field(field)][node].0[lane];
                let [first, others @ ..] =
                    self.recipe.start([at(field::PHI), at(field::PSI), model.parameters.thickness].map(Dual::fixed));
                level[node].0[lane] = first.value;
                for (field, other) in others.iter().enumerate() {
                    held[batch.field(field)][node].0[lane] = other.value;
                }
            }
        });
    }
}
