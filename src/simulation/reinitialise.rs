//! Makes ψ the distance to φ = ½ again.

use super::dynamics::{Dynamics, Problem};
use super::forcing::Forcing;
use super::plan::Plan;
use crate::case::Case;
use crate::dg::{Extent, Method, Model, Operator, SolverSettings, Survey};
use crate::physics::{Reinitialisation, Terms, distance_from_phase, field};
use crate::real::Block;
use crate::solve::NotConverged;
use crate::time::Stepper;

/// How long the equation is followed, in ε. Longer was less accurate.
const PSEUDO_TIME: f64 = 1.0;

pub struct Reinitialiser {
    pub dynamics: Dynamics,
    stepper: Stepper,
    survey: Survey,
    steps: usize,
    /// Of the state that it works on.
    unknowns: usize,
}

impl Reinitialiser {
    const TERMS: Terms = Terms { transport: true, regularisation: true, ..Terms::NONE };

    /// The equation of reinitialisation, on the mesh of a problem.
    pub fn problem(main: &Problem) -> Problem {
        let conditions: Vec<_> = main.model.boundaries.iter().map(|boundary| boundary.condition).collect();
        let mut forcing = Forcing::default();
        forcing.held = main.space.zeros(Extent::nodal(1));
        let model = Model::new::<Reinitialisation>(&main.space, main.model.parameters, &conditions);
        Problem { space: main.space.clone(), model, forcing, terms: Self::TERMS, density_floor: None }
    }

    pub fn new(case: &Case, main: &Problem, Plan { scheme, implicit_reinitialisation, .. }: Plan) -> Self {
        let (problem, parameters) = (Self::problem(main), main.model.parameters);
        let level = problem.forcing.held.clone();
        let survey = problem.survey(&level);
        let plan =
            Plan::new(scheme, Self::TERMS, Terms { regularisation: implicit_reinitialisation, ..Terms::NONE }, false);
        // At the step that transport allows, the diffusion is hardly stiff.
        let dynamics =
            Dynamics::new(problem, plan, SolverSettings { preconditioner: Some(Method::None), ..case.time.solver });
        let steps = (PSEUDO_TIME * parameters.thickness / plan.stable_step(&survey)).ceil() as usize;
        Self { dynamics, stepper: Stepper::new(scheme, level), survey, steps, unknowns: main.model.unknowns }
    }

    /// Replaces ψ in `state`, starting from the inverse of φ's profile.
    pub fn apply(&mut self, operator: &mut Operator, state: &mut [Block]) -> Result<(), NotConverged> {
        let Problem { space, model, forcing, .. } = &mut self.dynamics.problem;
        let (space, thickness, single) = (space.clone(), model.parameters.thickness, Extent::nodal(1));
        space.for_each_batch(
            100,
            [(self.stepper.state_mut(), single), (&mut forcing.held, single)],
            |batch, [level, sign]| {
                for ((level, sign), phi) in
                    level.iter_mut().zip(sign).zip(&state[batch.nodal(self.unknowns)][batch.field(field::PHI)])
                {
                    *level = Block(phi.0.map(|phi| distance_from_phase(phi, thickness)));
                    // The paper's tanh(ψ/2ε), on the profile.
                    *sign = Block(phi.0.map(|phi| 2.0 * phi - 1.0));
                }
            },
        );
        for _ in 0..self.steps {
            self.stepper.attempt(
                &mut self.dynamics.system(operator, &self.survey),
                0.0,
                PSEUDO_TIME * thickness / self.steps as f64,
            )?;
            self.stepper.accept();
        }
        space.for_each_batch(2, [(state, Extent::nodal(self.unknowns))], |batch, [state]| {
            state[batch.field(field::PSI)].copy_from_slice(&self.stepper.state()[batch.nodal(1)]);
        });
        Ok(())
    }
}
