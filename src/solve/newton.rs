//! An inexact, damped Newton method, with GMRES for its steps.

use super::NotConverged;
use super::algebra::{axpby, norm};
use super::gmres::{Gmres, LinearOperator};
use crate::real::{Isa, Packet};

const MAX_ITERATIONS: usize = 12;

/// The forcing term of the first step of a nonlinear problem: the fraction of the residual that GMRES may leave.
/// Later steps are solved as tightly as the linearisation has proved good (Eisenstat and Walker 1996).
const FIRST_FORCING: f64 = 0.01;

/// Equations `F(x) = 0` that hold their own `x`. As a [`LinearOperator`] they are the Jacobian
/// at that `x`.
pub trait NonlinearProblem: LinearOperator {
    /// Writes `F(x)`.
    fn residual(&mut self, residual: &mut [Packet]);

    /// Subtracts `step` from `x`.
    fn subtract_step(&mut self, step: &[Packet]);

    /// Whether `F` is linear, so that one step solves the problem.
    fn is_linear(&self) -> bool;
}

/// The end of a solve: a residual of `relative` times the first one, or of `absolute` if that is larger.
#[derive(Clone, Copy)]
pub struct Tolerance {
    pub relative: f64,
    pub absolute: f64,
}

/// The solver, with memory for problems of up to a given length.
pub struct Newton {
    isa: Isa,
    residual: Vec<Packet>,
    step: Vec<Packet>,
    pub krylov: Gmres,
    /// The Newton steps of all solves so far.
    pub iterations: usize,
}

impl Newton {
    /// The most vectors of the problem's length that the solver holds.
    pub const VECTORS: usize = Gmres::VECTORS + 2;

    pub fn new(isa: Isa, length: usize) -> Self {
        Self {
            isa,
            residual: Packet::zeros(length),
            step: Packet::zeros(length),
            krylov: Gmres::new(isa, length),
            iterations: 0,
        }
    }

    /// Improves the problem's own `x`, which has `length` packets, until the residual meets the tolerance.
    pub fn solve(
        &mut self,
        problem: &mut dyn NonlinearProblem,
        length: usize,
        tolerance: Tolerance,
    ) -> Result<(), NotConverged> {
        let residual = &mut self.residual[..length];
        let step = &mut self.step[..length];
        problem.residual(residual);
        let mut size = norm(self.isa, residual);
        let target = (tolerance.relative * size).max(tolerance.absolute);
        let mut iterations = 0;
        let mut forcing = FIRST_FORCING;
        while !size.is_finite() || size > target {
            if iterations == MAX_ITERATIONS || !size.is_finite() {
                return Err(NotConverged { iterations, excess: size / target });
            }
            iterations += 1;
            self.iterations += 1;
            if problem.is_linear() {
                self.krylov.solve(problem, residual, target, step)?;
                problem.subtract_step(step);
                break;
            }
            self.krylov.solve(problem, residual, (0.5 * target).max(forcing * size), step)?;
            let before = size;
            size = damped_step(self.isa, problem, step, residual, size);
            forcing = (0.9 * (size / before).powi(2)).min(FIRST_FORCING);
        }
        Ok(())
    }
}

/// Takes `step`, and halves it a few times at most until the residual's norm falls below `size`. Returns the new
/// norm.
fn damped_step(
    isa: Isa,
    problem: &mut dyn NonlinearProblem,
    step: &mut [Packet],
    residual: &mut [Packet],
    size: f64,
) -> f64 {
    const MAX_HALVINGS: usize = 4;
    let mut halvings = 0;
    loop {
        problem.subtract_step(step);
        problem.residual(residual);
        let new_size = norm(isa, residual);
        if new_size < size || halvings == MAX_HALVINGS {
            return new_size;
        }
        // Undo half of what is still taken of the step.
        let keep = if halvings == 0 { -0.5 } else { 0.5 };
        residual.copy_from_slice(step);
        axpby(isa, 0.0, step, keep, residual);
        halvings += 1;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// `atan x = 0`, on which undamped Newton diverges from `|x| > 1.4`.
    struct Arctangent(f64);

    impl LinearOperator for Arctangent {
        fn apply(&mut self, vector: &[Packet], product: &mut [Packet]) {
            product[0] = Packet::splat(vector[0].0[0] / (1.0 + self.0 * self.0));
        }

        fn precondition(&mut self, vector: &[Packet], result: &mut [Packet]) {
            result.copy_from_slice(vector);
        }
    }

    impl NonlinearProblem for Arctangent {
        fn residual(&mut self, residual: &mut [Packet]) {
            residual[0] = Packet::splat(self.0.atan());
        }

        fn subtract_step(&mut self, step: &[Packet]) {
            self.0 -= step[0].0[0];
        }

        fn is_linear(&self) -> bool {
            false
        }
    }

    #[test]
    fn damping_rescues_a_poor_start() {
        let mut problem = Arctangent(3.0);
        let mut newton = Newton::new(Isa::new(), 1);
        newton.solve(&mut problem, 1, Tolerance { relative: 1e-12, absolute: 0.0 }).unwrap();
        assert!(problem.0.abs() < 1e-12);
        assert_eq!(newton.iterations, 4);
    }
}
