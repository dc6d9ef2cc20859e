//! The parts of a step, one at a time, for `benches/kernels.rs`.

use super::Simulation;
use crate::case::Case;
use crate::error::Result;
use crate::real::Packet;
use crate::solve::Combination;
use crate::time::SplitSystem;

/// A simulation whose parts can be run again and again. No part of the library's interface.
pub struct Workload {
    simulation: Simulation,
    rate: Vec<Packet>,
}

impl Workload {
    /// Sets up a case at its start.
    pub fn new(case: &Case) -> Result<Self> {
        let simulation = Simulation::new(case)?;
        Ok(Self { rate: simulation.stepper.state().to_vec(), simulation })
    }

    /// The number of solution points.
    pub fn points(&self) -> usize {
        self.simulation.description.points
    }

    /// Evaluates the explicit terms, which with an explicit scheme are all.
    pub fn explicit_residual(&mut self) {
        let Simulation { split, operator, stepper, bounds, .. } = &mut self.simulation;
        split.system(operator, bounds).explicit_rate(0.0, &Combination::of(stepper.state()), None, &mut self.rate);
    }

    /// Gives `measure` a product with the Jacobian of those terms, to run as often as it likes.
    pub fn with_jacobian_product(&self, measure: impl FnOnce(&mut dyn FnMut())) {
        let Simulation { split, stepper, .. } = &self.simulation;
        let mut linearisation = split.problem.linearise(split.splitting.explicit, stepper.state());
        measure(&mut || linearisation.multiply_arrays());
    }

    /// Takes a whole adaptive step.
    pub fn step(&mut self) -> Result<()> {
        self.simulation.step_towards(f64::from(u16::MAX)).map(drop)
    }
}
