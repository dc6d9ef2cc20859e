//! All that a run needs to go on exactly as it would have.

use serde::{Deserialize, Serialize};

use super::Simulation;
use super::stepping::IntegratorState;
use crate::case::IMPLICIT_TERMS;
use crate::comm::largest;
use crate::implicit::BlockRestart;
use crate::physics::Terms;
use crate::problem::Splitting;
use crate::real::Packet;
use crate::time::Tableau;

/// Checkpoints hold it under these names.
#[derive(Clone, Serialize, Deserialize)]
pub struct RestartHeader {
    pub course: IntegratorState,
    scheme: String,
    implicit: Vec<String>,
    rhs_evaluations: usize,
    solver: Vec<BlockRestart>,
}

pub struct RestartData {
    pub steering: RestartHeader,
    /// Fields at the nodes: the state, then what the implicit solver keeps.
    pub arrays: Vec<Vec<Packet>>,
}

impl RestartData {
    /// On the rank that has most.
    pub fn packets(&self) -> usize {
        largest(self.arrays.iter().map(Vec::len).sum())
    }
}

impl RestartHeader {
    fn splitting(&self, terms: Terms) -> Option<Splitting> {
        let scheme = Tableau::ALL.into_iter().find(|tableau| tableau.name == self.scheme)?;
        let [regularisation, viscosity, reinitialisation] =
            IMPLICIT_TERMS.map(|term| self.implicit.iter().any(|name| name == term));
        Some(Splitting::new(scheme, terms, Terms { regularisation, viscosity, ..Terms::NONE }, reinitialisation))
    }
}

impl Simulation {
    pub(crate) fn save(&self) -> RestartData {
        let (steering, arrays) = self.to_save();
        RestartData { steering, arrays: arrays.into_iter().map(Vec::from).collect() }
    }

    /// The same without a copy.
    pub(crate) fn to_save(&self) -> (RestartHeader, Vec<&[Packet]>) {
        let splitting = self.splitting();
        let mut arrays = vec![self.stepper.state()];
        let mut course = self.course;
        course.earlier_iterations = self.iterations();
        let steering = RestartHeader {
            course,
            scheme: splitting.scheme.name.into(),
            implicit: splitting.implicit_names().into_iter().map(String::from).collect(),
            rhs_evaluations: self.operator.evaluations,
            solver: self.dynamics.solver.as_ref().map(|solver| solver.save(&mut arrays)).unwrap_or_default(),
        };
        (steering, arrays)
    }

    /// Fails if what was saved does not fit this case. The splitting stays if the case asks for another than was saved.
    pub(crate) fn restore(&mut self, RestartData { steering, arrays }: &RestartData) -> Option<()> {
        let (state, mut arrays) =
            arrays.split_first().filter(|(state, _)| state.len() == self.stepper.state().len())?;
        let splitting = steering.course.is_sound().then_some(steering)?.splitting(self.dynamics.problem.terms)?;
        let keeps_plan = self.case.time.scheme.is_none() || splitting == self.splitting();
        if keeps_plan && splitting != self.splitting() {
            self.follow(splitting);
        }
        self.stepper.state_mut().clone_from(state);
        self.course = steering.course;
        if let Some(solver) = &mut self.dynamics.solver {
            solver.forget();
            // What a changed case no longer fits is only a good guess, and can be done without.
            let restored = steering.solver.iter().enumerate().filter(|_| keeps_plan).try_for_each(|(index, memory)| {
                let problem = &mut self.dynamics.problem;
                problem.set_time(memory.time().unwrap_or_default());
                solver.restore((&problem.space, &problem.semi), &mut self.operator, (index, memory), &mut arrays)
            });
            if restored.is_none() {
                solver.forget();
            }
        }
        if !keeps_plan {
            self.course.restart_control(self.dynamics.splitting.scheme);
        }
        self.take_iterations();
        (self.course.earlier_iterations, self.operator.evaluations) =
            (steering.course.earlier_iterations, steering.rhs_evaluations);
        self.dynamics.problem.set_time(self.course.time);
        self.bounds = self.dynamics.problem.spectral_bounds(state);
        self.bounds.broken_cell.is_none().then_some(())
    }
}
