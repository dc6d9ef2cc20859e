//! All that a run needs to go on exactly as it would have.

use serde::{Deserialize, Serialize};

use super::Simulation;
use super::integrator_state::IntegratorState;
use crate::case::{IMPLICIT_TERMS, ImplicitTerms};
use crate::comm::largest;
use crate::dg::Work;
use crate::implicit::{BlockRestart, SoundRestart};
use crate::physics::Terms;
use crate::problem::{Choice, Splitting};
use crate::real::Packet;
use crate::time::Tableau;

/// The restart data that are no arrays. Checkpoints hold them under these names.
#[derive(Clone, Serialize, Deserialize)]
pub struct RestartHeader {
    #[serde(rename = "course")]
    progress: StoredProgress,
    /// The splitting, by the names that a case has for it.
    scheme: String,
    implicit: Vec<String>,
    rhs_evaluations: usize,
    /// One for each implicit block that is solved.
    solver: Vec<BlockRestart>,
    /// It takes their place if sound is implicit.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    sound_solver: Option<SoundRestart>,
}

#[derive(Clone, Serialize, Deserialize)]
struct StoredProgress {
    #[serde(flatten)]
    integrator: IntegratorState,
    /// The iterations of Newton's method, and those of GMRES.
    #[serde(rename = "earlier_iterations")]
    iterations: [usize; 2],
}

pub struct RestartData {
    pub header: RestartHeader,
    /// Fields at the nodes: the state, then the arrays of the implicit solver.
    pub arrays: Vec<Vec<Packet>>,
}

impl RestartData {
    /// The packets of its arrays, on the rank that has most.
    pub fn packets(&self) -> usize {
        largest(self.arrays.iter().map(Vec::len).sum())
    }
}

impl RestartHeader {
    pub fn integrator(&self) -> &IntegratorState {
        &self.progress.integrator
    }

    fn work(&self) -> Work {
        let [newton_iterations, krylov_iterations] = self.progress.iterations;
        Work { rhs_evaluations: self.rhs_evaluations, newton_iterations, krylov_iterations }
    }

    /// The splitting that it names, of a problem with these terms.
    fn splitting(&self, terms: Terms) -> Option<Splitting> {
        let scheme = Tableau::ALL.into_iter().find(|tableau| tableau.name == self.scheme)?;
        let flags = IMPLICIT_TERMS.map(|term| self.implicit.iter().any(|name| name == term));
        Some(Splitting::new(scheme, terms, ImplicitTerms::from_flags(flags)))
    }

    /// Whether a run could have come to it. A damaged file may hold anything.
    fn is_possible(&self) -> bool {
        let integrator = self.integrator();
        let counts = [integrator.steps, integrator.rejected_steps, integrator.reinitialisations, self.rhs_evaluations];
        integrator.time >= 0.0
            && integrator.controller.is_sound()
            && integrator.peak_speed.is_finite()
            && integrator.shortest_step > 0.0
            && counts.iter().chain(&self.progress.iterations).all(|&count| count < usize::MAX / 2)
    }
}

impl Simulation {
    /// A copy of the restart data.
    pub(crate) fn save(&self) -> RestartData {
        let (header, arrays) = self.to_save();
        RestartData { header, arrays: arrays.into_iter().map(Vec::from).collect() }
    }

    /// The header and the arrays of the restart data, without a copy of the arrays.
    pub(crate) fn to_save(&self) -> (RestartHeader, Vec<&[Packet]>) {
        let Work { rhs_evaluations, newton_iterations, krylov_iterations } = self.operator.work;
        let mut arrays = vec![self.state()];
        let header = RestartHeader {
            progress: StoredProgress {
                integrator: self.integrator,
                iterations: [newton_iterations, krylov_iterations],
            },
            scheme: self.splitting().scheme.name.into(),
            implicit: self.splitting().implicit_names().into_iter().map(String::from).collect(),
            rhs_evaluations,
            solver: self.split.solver.as_ref().map(|solver| solver.save(&mut arrays)).unwrap_or_default(),
            sound_solver: self.split.sound_solver.as_ref().map(|solver| solver.save(&mut arrays)),
        };
        (header, arrays)
    }

    /// Goes back, or on, to restart data. Fails if they do not fit this case. If the case asks for
    /// another splitting than was saved, the case's holds.
    pub(crate) fn restore(&mut self, RestartData { header, arrays }: &RestartData) -> Option<()> {
        let (state, solver_arrays) = arrays.split_first().filter(|(state, _)| state.len() == self.state().len())?;
        let splitting = header.splitting(self.problem().terms).filter(|_| header.is_possible())?;
        let is_free = self.case.time.scheme.is_none()
            && match splitting.implicit.sound {
                true => Choice::new(&self.case, self.problem(), &self.bounds).candidates().contains(&splitting),
                false => !self.case.time.has_implicit_sound,
            };
        let takes_saved_splitting = is_free || splitting == self.splitting();
        if takes_saved_splitting && splitting != self.splitting() {
            self.set_splitting(splitting);
        }
        self.stepper.state_mut().clone_from(state);
        self.integrator = *header.integrator();
        self.set_levelling(self.integrator.is_level && self.problem().terms.gravity);
        self.set_following_gamma();
        self.restore_solver(if takes_saved_splitting { &header.solver } else { &[] }, solver_arrays);
        if let Some(solver) = &mut self.split.sound_solver {
            let saved = header.sound_solver.as_ref().filter(|_| takes_saved_splitting);
            if saved.and_then(|saved| solver.restore(saved, solver_arrays)).is_none() {
                solver.forget();
            }
        }
        if !takes_saved_splitting {
            self.integrator.restart_control(self.split.splitting.scheme);
            self.integrator.counted_until = [self.integrator.steps, header.work().krylov_iterations];
        }
        self.operator.work = header.work();
        self.split.problem.set_time(self.integrator.time);
        self.bounds = self.problem().spectral_bounds(state);
        self.bounds.broken_cell.is_none().then_some(())
    }

    /// Restores the predictors and the preconditioners. They only speed up the solves, so a changed
    /// case that they no longer fit does without them.
    fn restore_solver(&mut self, blocks: &[BlockRestart], mut arrays: &[Vec<Packet>]) {
        let Some(solver) = &mut self.split.solver else { return };
        let problem = &mut self.split.problem;
        solver.forget();
        let restored = blocks.iter().enumerate().try_for_each(|(position, block)| {
            problem.set_time(block.time().unwrap_or_default());
            solver.restore(&problem.semi, &mut self.operator, position, block, &mut arrays)
        });
        if restored.is_none() {
            solver.forget();
        }
    }
}
