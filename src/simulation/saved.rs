//! All that a run needs to go on exactly as it would have.

use serde::{Deserialize, Serialize};

use super::Simulation;
use super::plan::Plan;
use super::stepping::Course;
use crate::case::IMPLICIT_TERMS;
use crate::comm::largest;
use crate::dg::GroupMemory;
use crate::physics::Terms;
use crate::real::Block;
use crate::time::Tableau;

/// Checkpoints hold it under these names.
#[derive(Clone, Serialize, Deserialize)]
pub struct Steering {
    pub course: Course,
    scheme: String,
    implicit: Vec<String>,
    rhs_evaluations: usize,
    solver: Vec<GroupMemory>,
}

pub struct Saved {
    pub steering: Steering,
    /// Fields at the nodes: the state, then what the implicit solver keeps.
    pub arrays: Vec<Vec<Block>>,
}

impl Saved {
    /// On the rank that has most.
    pub fn blocks(&self) -> usize {
        largest(self.arrays.iter().map(Vec::len).sum())
    }
}

impl Steering {
    fn plan(&self, terms: Terms) -> Option<Plan> {
        let scheme = Tableau::ALL.into_iter().find(|tableau| tableau.name == self.scheme)?;
        let [regularisation, viscosity, reinitialisation] =
            IMPLICIT_TERMS.map(|term| self.implicit.iter().any(|name| name == term));
        Some(Plan::new(scheme, terms, Terms { regularisation, viscosity, ..Terms::NONE }, reinitialisation))
    }
}

impl Simulation {
    pub(crate) fn save(&self) -> Saved {
        let (steering, arrays) = self.to_save();
        Saved { steering, arrays: arrays.into_iter().map(Vec::from).collect() }
    }

    /// The same without a copy.
    pub(crate) fn to_save(&self) -> (Steering, Vec<&[Block]>) {
        let (plan, mut arrays) = (self.plan(), vec![self.stepper.state()]);
        let mut course = self.course;
        course.earlier_iterations = self.iterations();
        let steering = Steering {
            course,
            scheme: plan.scheme.name.into(),
            implicit: plan.implicit_names().into_iter().map(String::from).collect(),
            rhs_evaluations: self.operator.evaluations,
            solver: self.dynamics.solver.as_ref().map(|solver| solver.save(&mut arrays)).unwrap_or_default(),
        };
        (steering, arrays)
    }

    /// Fails if what was saved does not fit this case. The plan stays if the case asks for another than was saved.
    pub(crate) fn restore(&mut self, Saved { steering, arrays }: &Saved) -> Option<()> {
        let (state, mut arrays) =
            arrays.split_first().filter(|(state, _)| state.len() == self.stepper.state().len())?;
        let plan = steering.course.is_sound().then_some(steering)?.plan(self.dynamics.problem.terms)?;
        let keeps_plan = self.case.time.scheme.is_none() || plan == self.plan();
        if keeps_plan && plan != self.plan() {
            self.follow(plan);
        }
        self.stepper.state_mut().clone_from(state);
        self.course = steering.course;
        if let Some(solver) = &mut self.dynamics.solver {
            solver.forget();
            // What a changed case no longer fits is only a good guess, and can be done without.
            let restored = steering.solver.iter().enumerate().filter(|_| keeps_plan).try_for_each(|(index, memory)| {
                let problem = &mut self.dynamics.problem;
                problem.set_time(memory.time().unwrap_or_default());
                solver.restore((&problem.space, &problem.model), &mut self.operator, (index, memory), &mut arrays)
            });
            if restored.is_none() {
                solver.forget();
            }
        }
        if !keeps_plan {
            self.course.restart_control(self.dynamics.plan.scheme);
        }
        self.take_iterations();
        (self.course.earlier_iterations, self.operator.evaluations) =
            (steering.course.earlier_iterations, steering.rhs_evaluations);
        self.dynamics.problem.set_time(self.course.time);
        self.survey = self.dynamics.problem.survey(state);
        self.survey.broken_cell.is_none().then_some(())
    }
}
