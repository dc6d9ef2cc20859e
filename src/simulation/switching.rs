//! Lets `auto` change the splitting during a run.

use super::Simulation;
use super::integrator_state::IntegratorState;
use super::memory::memory_needed;
use crate::case::Stepping;
use crate::comm::memory_shortage;
use crate::problem::{Choice, Efforts, Splitting};

/// The number of steps after which `auto` considers another splitting: with explicit sound, and with implicit sound.
const STEPS_BETWEEN_CHOICES: [usize; 2] = [100, 20];

impl Simulation {
    /// If that is due, counts the work since the last time, and changes to a splitting that is clearly cheaper.
    pub(super) fn reconsider_splitting(&mut self) {
        let current = self.splitting();
        let between_choices = STEPS_BETWEEN_CHOICES[usize::from(current.implicit.sound)];
        if self.case.time.scheme.is_some() || !(self.integrator.steps + 1).is_multiple_of(between_choices) {
            return;
        }
        let counts = self.counts();
        let before = std::mem::replace(&mut self.integrator.counted_until, counts);
        let [steps, iterations] = [0, 1].map(|count| counts[count].saturating_sub(before[count]) as f64);
        if steps > 0.0 {
            self.integrator.efforts.learn(&self.case, &current, iterations / steps);
        }
        self.switch_to(self.cheapest(self.integrator.efforts));
    }

    /// After an adaptive step with implicit sound has failed or drained an element, changes to explicit sound if `auto` may and
    /// can afford to. That damps jumps far more, and so carries an interface that the mesh hardly resolves. Returns whether it did.
    pub(super) fn falls_back(&mut self) -> bool {
        let time = &self.case.time;
        if time.scheme.is_some() || !self.splitting().implicit.sound || matches!(time.stepping, Stepping::Fixed(_)) {
            return false;
        }
        let efforts = self.integrator.efforts.against_implicit_sound();
        let splitting = self.cheapest(efforts);
        let has_switched = !splitting.implicit.sound && self.switch_to(splitting);
        if has_switched {
            (self.integrator.efforts, self.integrator.counted_until) = (efforts, self.counts());
        }
        has_switched
    }

    /// The steps and the Krylov iterations so far.
    fn counts(&self) -> [usize; 2] {
        [self.integrator.steps, self.operator.work.krylov_iterations]
    }

    fn cheapest(&self, efforts: Efforts) -> Splitting {
        let (current, IntegratorState { controller, last_step, .. }) = (self.splitting(), self.integrator);
        let choice = Choice::new(&self.case, self.problem(), &self.bounds);
        choice.having_seen(efforts, &current, controller.step, last_step).splitting(Some(current))
    }

    /// Takes a splitting if it is another one and fits in memory, and returns whether it did.
    fn switch_to(&mut self, splitting: Splitting) -> bool {
        let switches = splitting != self.splitting()
            && memory_shortage(memory_needed(&self.case, self.problem(), &splitting, &self.bounds)).is_none();
        if switches {
            self.integrator.changed_splitting = true;
            self.integrator.restart_control(splitting.scheme);
            self.set_splitting(splitting);
            self.set_levelling(splitting.is_level());
        }
        switches
    }
}
