//! Makes ψ the distance to φ = ½ again.

use super::forcing::Forcing;
use super::splitting::Splitting;
use super::{Problem, SplitProblem};
use crate::case::Case;
use crate::dg::{Operator, Semidiscretisation, SpectralBounds};
use crate::implicit::{PreconditionerKind, SolverSettings};
use crate::physics::{Equations, Reinitialisation, ReinitialisationMethod, Terms, conserved};
use crate::real::{Dual, LANES, Packet};
use crate::solve::NotConverged;
use crate::space::Layout;
use crate::time::{RK4, Stages, Stepper};

pub struct Reinitialiser {
    pub dynamics: SplitProblem,
    stepper: Stepper,
    pub settings: SolverSettings,
    pub bounds: SpectralBounds,
    pub recipe: ReinitialisationMethod,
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
        let conditions: Vec<_> = main.semi.boundaries.iter().map(|boundary| boundary.condition).collect();
        let model = Semidiscretisation::new::<Reinitialisation>(&main.space, main.semi.parameters, &conditions);
        let mut forcing = Forcing::default();
        forcing.held = main.space.zeros(Layout::nodal(model.prescribed));
        Problem { space: main.space.clone(), semi: model, forcing, terms: Self::TERMS, density_floor: None }
    }

    pub fn new(case: &Case, main: &Problem, Splitting { scheme, implicit_reinitialisation, .. }: Splitting) -> Self {
        let problem = Self::problem(main);
        let level = main.space.zeros(Layout::nodal(1));
        let recipe = case.interface.method;
        let mut bounds = problem.spectral_bounds(&level);
        bounds.hyperbolic += ReinitialisationMethod::PULL_RADIUS;
        let splitting =
            Splitting::new(if implicit_reinitialisation { scheme } else { &RK4 }, Self::TERMS, Self::TERMS, false);
        // At the step that transport allows, the diffusion is hardly stiff.
        let settings = SolverSettings { preconditioner: Some(PreconditionerKind::None), ..case.time.solver };
        Self {
            dynamics: SplitProblem::new(problem, splitting, settings),
            stepper: Stepper::new(splitting.scheme, level),
            steps: (recipe.duration() / splitting.stable_step(&bounds)).ceil() as usize,
            unknowns: main.semi.unknowns,
            bounds,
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
        state: &mut [Packet],
        watch: &mut dyn FnMut(&Stages),
    ) -> Result<(), NotConverged> {
        self.start(state);
        for _ in 0..self.steps {
            let step = self.step();
            self.stepper.attempt(&mut self.dynamics.system(operator, &self.bounds), 0.0, step)?;
            watch(self.stepper.attempted());
            self.stepper.accept();
        }
        self.dynamics.problem.space.for_each_batch(2, [(state, Layout::nodal(self.unknowns))], |batch, [state]| {
            state[batch.field(conserved::PSI)].copy_from_slice(&self.stepper.state()[batch.nodal(1)]);
        });
        Ok(())
    }

    fn start(&mut self, state: &[Packet]) {
        // No call depends on an earlier one, so a checkpoint needs nothing from here.
        self.dynamics.solver.iter_mut().for_each(|solver| solver.forget());
        let Problem { space, semi: model, forcing, .. } = &mut self.dynamics.problem;
        let outputs =
            [(&mut self.stepper.state_mut()[..], Layout::nodal(1)), (&mut forcing.held[..], Layout::nodal(Self::HELD))];
        space.for_each_batch(100, outputs, |batch, [level, held]| {
            for (node, lane) in (0..level.len()).flat_map(|node| (0..LANES).map(move |lane| (node, lane))) {
                let at = |field: usize| state[batch.nodal(self.unknowns)][batch.field(field)][node].0[lane];
                let [first, others @ ..] = self
                    .recipe
                    .start([at(conserved::PHI), at(conserved::PSI), model.parameters.thickness].map(Dual::fixed));
                level[node].0[lane] = first.value;
                for (field, other) in others.iter().enumerate() {
                    held[batch.field(field)][node].0[lane] = other.value;
                }
            }
        });
    }
}
