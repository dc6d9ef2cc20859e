//! The parts of a step, one at a time, for `benches/kernels.rs`.

use super::Simulation;
use crate::case::Case;
use crate::error::Result;
use crate::real::Block;
use crate::solve::Combination;
use crate::time::SplitSystem;

/// A simulation whose parts can be run again and again. No part of the library's interface.
pub struct Workload {
    simulation: Simulation,
    rate: Vec<Block>,
}

impl Workload {
    /// Takes one step, which leaves a stage to linearise about.
    pub fn new(case: &Case) -> Result<Self> {
        let mut simulation = Simulation::new(case)?;
        simulation.step_towards(case.time.end)?;
        Ok(Self { rate: simulation.stepper.state().to_vec(), simulation })
    }

    /// The solution points.
    pub fn points(&self) -> usize {
        self.simulation.description.points
    }

    /// Evaluates the explicit terms, which with `rk4` are all.
    pub fn explicit_residual(&mut self) {
        let Simulation { dynamics, operator, stepper, survey, .. } = &mut self.simulation;
        dynamics.system(operator, survey).explicit_rate(0.0, &Combination::of(stepper.state()), &mut self.rate);
    }

    /// Evaluates the implicit terms.
    pub fn implicit_residual(&mut self) {
        let Simulation { dynamics, operator, stepper, .. } = &mut self.simulation;
        let (problem, state) = (&dynamics.problem, stepper.state());
        let fill = |batch: &crate::dg::Batch, values: &mut [Block]| {
            problem.values(batch, &state[batch.nodal(problem.model.unknowns)], values)
        };
        operator.residual((&problem.space, &problem.model, dynamics.plan.implicit), &fill, &mut self.rate, &|_, _| ());
    }

    /// Multiplies by the Jacobian of those terms, once for each group of fields that is solved for.
    pub fn jacobian_products(&mut self) {
        let Simulation { dynamics, operator, stepper, .. } = &mut self.simulation;
        if let Some(solver) = &mut dynamics.solver {
            solver.products(
                (&dynamics.problem.space, &dynamics.problem.model),
                operator,
                stepper.state(),
                &mut self.rate,
            );
        }
    }

    /// Takes a whole adaptive step.
    pub fn step(&mut self) -> Result<()> {
        self.simulation.step_towards(f64::from(u16::MAX))
    }
}
