//! One step of an additive Runge-Kutta scheme. An explicit scheme is the case without a second half.

use super::Tableau;
use crate::real::Block;
use crate::solve::{Combination, NotConverged};

/// `dq/dt = E(t, q) + I(t, q)`.
///
/// States arrive as unevaluated sums. Each method ends the stage by forming the sum and passing
/// it through the system's limiter, if it has one.
pub trait SplitSystem {
    fn explicit_rate(&mut self, time: f64, state: &Combination, rate: &mut [Block]);

    fn implicit_rate(&mut self, time: f64, state: &Combination, rate: &mut [Block]);

    /// Gives `I(t, q)` at the solution of `q = known + weight I(t, q)`. The stage is then rebuilt
    /// from that rate, so whatever `I` conserves is conserved however loose the solve.
    fn solve_stage(
        &mut self,
        time: f64,
        weight: f64,
        known: &Combination,
        rate: &mut [Block],
    ) -> Result<(), NotConverged>;

    /// Stores the last stage of a step.
    fn end_step(&mut self, state: &Combination, next: &mut [Block]);
}

/// A state, and the memory to advance it.
pub struct Stepper {
    tableau: &'static Tableau,
    state: Vec<Block>,
    proposal: Vec<Block>,
    explicit: Vec<Vec<Block>>,
    implicit: Vec<Vec<Block>>,
    /// Whether `explicit[0]` already holds the rate at `state`.
    first_rate_known: bool,
}

impl Stepper {
    pub fn new(tableau: &'static Tableau, state: Vec<Block>) -> Self {
        let vectors = |count| (0..count).map(|_| Block::zeros(state.len())).collect();
        Self {
            tableau,
            proposal: Block::zeros(state.len()),
            explicit: vectors(tableau.explicit.len()),
            implicit: vectors(tableau.implicit.len()),
            first_rate_known: false,
            state,
        }
    }

    /// Vectors held.
    pub fn vectors(tableau: &Tableau) -> usize {
        2 + tableau.explicit.len() + tableau.implicit.len()
    }

    pub fn state(&self) -> &[Block] {
        &self.state
    }

    pub fn state_mut(&mut self) -> &mut [Block] {
        self.first_rate_known = false;
        &mut self.state
    }

    /// Moves the state out, until [`Self::set_state`].
    pub fn take_state(&mut self) -> Vec<Block> {
        std::mem::take(&mut self.state)
    }

    pub fn set_state(&mut self, state: Vec<Block>) {
        (self.state, self.first_rate_known) = (state, false);
    }

    /// The result of the last [`Self::attempt`].
    pub fn proposal(&self) -> &[Block] {
        &self.proposal
    }

    /// Computes a step without taking it.
    pub fn attempt(&mut self, system: &mut dyn SplitSystem, time: f64, step: f64) -> Result<(), NotConverged> {
        let tableau = self.tableau;
        let stages = tableau.times.len() - usize::from(tableau.first_same_as_last());
        for stage in usize::from(self.first_rate_known)..stages {
            let stage_time = time + tableau.times[stage] * step;
            let (explicit, explicit_rate) = self.explicit.split_at_mut(stage);
            let mut state = add(Combination::of(&self.state), step, tableau.explicit[stage], explicit);
            if tableau.is_imex() {
                let (implicit, rate) = self.implicit.split_at_mut(stage);
                let (row, rate) = (tableau.implicit[stage], &mut rate[0]);
                state = add(state, step, row, implicit);
                if stage == 0 {
                    system.implicit_rate(stage_time, &state, rate);
                } else {
                    system.solve_stage(stage_time, step * row[stage], &state, rate)?;
                    state = state.plus(step * row[stage], rate);
                }
            }
            system.explicit_rate(stage_time, &state, &mut explicit_rate[0]);
        }
        let next = add(Combination::of(&self.state), step, tableau.weights, &self.explicit);
        system.end_step(&add(next, step, tableau.weights, &self.implicit), &mut self.proposal);
        if tableau.first_same_as_last() {
            let last = &mut self.explicit[stages];
            system.explicit_rate(time + step, &Combination::of(&self.proposal), last);
        }
        Ok(())
    }

    /// The states that the last attempt went through, from the start to the proposal.
    pub fn stages(&self, step: f64) -> impl Iterator<Item = Combination<'_>> {
        let stage = move |stage: usize| {
            let explicit = add(Combination::of(&self.state), step, self.tableau.explicit[stage], &self.explicit);
            add(explicit, step, self.tableau.implicit.get(stage).unwrap_or(&&[][..]), &self.implicit)
        };
        (0..self.tableau.times.len()).map(stage).chain([Combination::of(&self.proposal)])
    }

    /// The proposal less the embedded solution.
    pub fn error(&self, step: f64) -> Combination<'_> {
        let weights = self.tableau.weights.iter().zip(self.tableau.embedded_weights).cycle();
        let rates = self.explicit.iter().chain(&self.implicit);
        weights
            .zip(rates)
            .fold(Combination::EMPTY, |sum, ((weight, embedded), rate)| sum.plus(step * (weight - embedded), rate))
    }

    /// Takes the step that was attempted last.
    pub fn accept(&mut self) {
        std::mem::swap(&mut self.state, &mut self.proposal);
        self.first_rate_known = self.tableau.first_same_as_last();
        if self.first_rate_known {
            self.explicit.rotate_right(1);
        }
    }
}

fn add<'a>(sum: Combination<'a>, step: f64, weights: &[f64], rates: &'a [Vec<Block>]) -> Combination<'a> {
    weights.iter().zip(rates).fold(sum, |sum, (weight, rate)| sum.plus(step * weight, rate))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::real::Isa;

    /// `y' = cos t - y² + sin² t + stiffness (sin t - y)`, whose solution is `sin t`.
    struct Relaxation {
        stiffness: f64,
    }

    fn value(state: &Combination) -> f64 {
        let mut value = [Block::ZERO];
        state.write(Isa::new(), 0, &mut value);
        value[0].0[0]
    }

    impl SplitSystem for Relaxation {
        fn explicit_rate(&mut self, time: f64, state: &Combination, rate: &mut [Block]) {
            rate[0] = Block::splat(time.cos() - value(state).powi(2) + time.sin().powi(2));
        }

        fn implicit_rate(&mut self, time: f64, state: &Combination, rate: &mut [Block]) {
            self.solve_stage(time, 0.0, state, rate).unwrap();
        }

        fn solve_stage(
            &mut self,
            time: f64,
            weight: f64,
            known: &Combination,
            rate: &mut [Block],
        ) -> Result<(), NotConverged> {
            rate[0] = Block::splat(self.stiffness * (time.sin() - value(known)) / (1.0 + weight * self.stiffness));
            Ok(())
        }

        fn end_step(&mut self, state: &Combination, next: &mut [Block]) {
            next[0] = Block::splat(value(state));
        }
    }

    /// The error at t = 1, and the last step's estimate.
    fn errors(tableau: &'static Tableau, stiffness: f64, steps: usize) -> (f64, f64) {
        let (mut stepper, step) = (Stepper::new(tableau, Block::zeros(1)), 1.0 / steps as f64);
        let mut estimate = 0.0;
        for index in 0..steps {
            stepper.attempt(&mut Relaxation { stiffness }, index as f64 * step, step).unwrap();
            estimate = value(&stepper.error(step)).abs();
            stepper.accept();
        }
        ((stepper.state()[0].0[0] - 1f64.sin()).abs(), estimate)
    }

    #[test]
    fn schemes_and_their_estimates_have_their_orders() {
        for tableau in Tableau::ALL {
            let (coarse, fine) = (errors(tableau, 2.0, 64), errors(tableau, 2.0, 128));
            let expected = f64::from(tableau.embedded_order + 1);
            for order in [(coarse.0 / fine.0).log2(), (coarse.1 / fine.1).log2()] {
                assert!((order - expected).abs() < 0.15, "{}: {order}", tableau.name);
            }
        }
    }

    #[test]
    fn pairs_are_stable_far_beyond_the_explicit_limit() {
        for tableau in Tableau::ALL.into_iter().filter(|tableau| tableau.is_imex()) {
            assert!(errors(tableau, 1e8, 20).0 < 1e-3, "{}", tableau.name);
        }
    }
}
