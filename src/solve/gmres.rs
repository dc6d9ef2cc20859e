//! Restarted flexible GMRES (Saad 1993), preconditioned from the right. Keeping the preconditioned vectors saves
//! one application of the preconditioner, which counts when a solve takes only two or three iterations.

use super::NotConverged;
use super::algebra::{axpby, dot, norm};
use crate::real::{Isa, Packet};

/// The number of iterations between restarts: as a rule, and at most.
const RESTART: usize = 16;
const LONGEST: usize = 32;
const MAX_ITERATIONS: usize = 1000;

/// A matrix `A` that is known by its products.
pub trait LinearOperator {
    /// Writes `A vector`.
    fn apply(&mut self, vector: &[Packet], product: &mut [Packet]);

    /// Writes an approximation of `A⁻¹ vector`.
    fn precondition(&mut self, vector: &[Packet], result: &mut [Packet]);
}

/// The solver, with memory for systems of up to a given length.
pub struct Gmres {
    isa: Isa,
    restart: usize,
    /// The orthonormal Krylov vectors, one after another.
    basis: Vec<Packet>,
    /// The preconditioner's result for each vector of the basis.
    preconditioned: Vec<Packet>,
    /// The residual at the start of a cycle, and then each new Krylov vector before it is normalised.
    next: Vec<Packet>,
    /// The iterations of all solves so far.
    pub iterations: usize,
    /// The decimal digits by which the solves since [`Self::begin_count`] lowered their residuals, in total.
    pub digits: f64,
}

impl Gmres {
    /// The most vectors of the system's length that the solver holds, unless it is [patient](Self::patient) and a solve is long.
    pub const VECTORS: usize = 2 * RESTART + 1;

    pub fn new(isa: Isa, length: usize) -> Self {
        Self::restarting(isa, length, RESTART)
    }

    /// A solver that restarts later, for problems that a restart sets far back.
    pub fn patient(isa: Isa, length: usize) -> Self {
        Self::restarting(isa, length, LONGEST)
    }

    fn restarting(isa: Isa, length: usize, restart: usize) -> Self {
        Self {
            isa,
            restart,
            // Memory is only taken once it is written to, and most solves are short.
            basis: Vec::with_capacity(restart * length),
            preconditioned: Vec::with_capacity(restart * length),
            next: Packet::zeros(length),
            iterations: 0,
            digits: 0.0,
        }
    }

    /// Resets [`Self::digits`], and returns the iterations so far.
    pub fn begin_count(&mut self) -> usize {
        self.digits = 0.0;
        self.iterations
    }

    /// Solves `A solution = right`, from a zero start, until the residual's norm is at most `target`.
    pub fn solve(
        &mut self,
        operator: &mut dyn LinearOperator,
        right: &[Packet],
        target: f64,
        solution: &mut [Packet],
    ) -> Result<(), NotConverged> {
        let length = right.len();
        let start = self.iterations;
        solution.fill(Packet::ZERO);
        self.next[..length].copy_from_slice(right);
        loop {
            let residual = self.cycle(operator, target, solution);
            let iterations = self.iterations - start;
            if residual <= target {
                return Ok(());
            }
            if iterations >= MAX_ITERATIONS || !residual.is_finite() {
                return Err(NotConverged { iterations, excess: residual / target });
            }
            let residual = &mut self.next[..length];
            operator.apply(solution, residual);
            axpby(self.isa, -1.0, residual, 1.0, right);
        }
    }

    /// Like [`Self::solve`], until this `share` of the residual is left, but no further than the first restart.
    pub fn approximate(
        &mut self,
        operator: &mut dyn LinearOperator,
        right: &[Packet],
        share: f64,
        solution: &mut [Packet],
    ) {
        solution.fill(Packet::ZERO);
        self.next[..right.len()].copy_from_slice(right);
        self.cycle(operator, share * norm(self.isa, right), solution);
    }

    /// Improves `solution`, whose residual is in `next`, by the iterations up to one restart. Returns the norm of
    /// the new residual.
    fn cycle(&mut self, operator: &mut dyn LinearOperator, target: f64, solution: &mut [Packet]) -> f64 {
        let isa = self.isa;
        let length = solution.len();
        let next = &mut self.next[..length];
        let mut next_norm = norm(isa, next);
        let mut least_squares = LeastSquares::new(next_norm);
        let first_norm = next_norm;
        while least_squares.size < self.restart && least_squares.residual() > target {
            for vectors in [&mut self.basis, &mut self.preconditioned] {
                vectors.resize(vectors.len().max((least_squares.size + 1) * length), Packet::ZERO);
            }
            let basis = &mut self.basis[..(least_squares.size + 1) * length];
            let newest = &mut basis[least_squares.size * length..];
            axpby(isa, 0.0, newest, 1.0 / next_norm, next);
            let preconditioned = &mut self.preconditioned[least_squares.size * length..][..length];
            operator.precondition(newest, preconditioned);
            operator.apply(preconditioned, next);
            let mut column = [0.0; LONGEST + 1];
            for (entry, vector) in column.iter_mut().zip(basis.chunks_exact(length)) {
                *entry = dot(isa, next, vector);
                axpby(isa, 1.0, next, -*entry, vector);
            }
            next_norm = norm(isa, next);
            column[least_squares.size + 1] = next_norm;
            least_squares.push(column);
            self.iterations += 1;
        }
        let weights = least_squares.solve();
        for (weight, vector) in weights[..least_squares.size].iter().zip(self.preconditioned.chunks_exact(length)) {
            axpby(isa, 1.0, solution, *weight, vector);
        }
        self.digits += (first_norm / least_squares.residual()).log10().min(16.0);
        least_squares.residual()
    }
}

/// The problem `min |β e₁ - H y|` for the Hessenberg matrix `H`, which Givens rotations keep triangular.
struct LeastSquares {
    columns: [[f64; LONGEST + 1]; LONGEST],
    rotations: [Rotation; LONGEST],
    right: [f64; LONGEST + 1],
    size: usize,
}

/// A Givens rotation of two neighbouring rows.
#[derive(Clone, Copy)]
struct Rotation {
    cos: f64,
    sin: f64,
}

impl LeastSquares {
    fn new(initial_residual: f64) -> Self {
        let mut right = [0.0; LONGEST + 1];
        right[0] = initial_residual;
        Self {
            columns: [[0.0; LONGEST + 1]; LONGEST],
            rotations: [Rotation { cos: 1.0, sin: 0.0 }; LONGEST],
            right,
            size: 0,
        }
    }

    fn residual(&self) -> f64 {
        self.right[self.size].abs()
    }

    /// Appends a column of `H`, and rotates its entry below the diagonal away.
    fn push(&mut self, mut column: [f64; LONGEST + 1]) {
        let rotate = |vector: &mut [f64], row: usize, Rotation { cos, sin }| {
            let upper = vector[row];
            let lower = vector[row + 1];
            (vector[row], vector[row + 1]) = (cos * upper + sin * lower, cos * lower - sin * upper);
        };
        let last = self.size;
        for row in 0..last {
            rotate(&mut column, row, self.rotations[row]);
        }
        let length = column[last].hypot(column[last + 1]);
        self.rotations[last] = Rotation { cos: column[last] / length, sin: column[last + 1] / length };
        rotate(&mut column, last, self.rotations[last]);
        rotate(&mut self.right, last, self.rotations[last]);
        self.columns[last] = column;
        self.size += 1;
    }

    /// Finds `y` by back substitution.
    fn solve(&self) -> [f64; LONGEST + 1] {
        let mut weights = self.right;
        for (index, column) in self.columns[..self.size].iter().enumerate().rev() {
            weights[index] /= column[index];
            for row in 0..index {
                weights[row] -= column[row] * weights[index];
            }
        }
        weights
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Convection and diffusion on a line of packets.
    struct Tridiagonal;

    impl LinearOperator for Tridiagonal {
        fn apply(&mut self, vector: &[Packet], product: &mut [Packet]) {
            let at = |index: usize| vector.get(index).map_or(0.0, |packet| packet.0[0]);
            for (i, entry) in product.iter_mut().enumerate() {
                *entry = Packet::splat(2.1 * at(i) - 1.2 * at(i.wrapping_sub(1)) - 0.8 * at(i + 1));
            }
        }

        fn precondition(&mut self, vector: &[Packet], result: &mut [Packet]) {
            axpby(Isa::new(), 0.0, result, 0.5, vector);
        }
    }

    #[test]
    fn solves_a_nonsymmetric_system_across_restarts() {
        let exact: Vec<_> = (0..300).map(|i| Packet::splat((0.1 * i as f64).sin())).collect();
        let mut right = Packet::zeros(300);
        let mut solution = Packet::zeros(300);
        Tridiagonal.apply(&exact, &mut right);
        let mut gmres = Gmres::new(Isa::new(), 300);
        gmres.solve(&mut Tridiagonal, &right, 1e-10, &mut solution).unwrap();
        assert!(gmres.iterations > RESTART);
        axpby(Isa::new(), 1.0, &mut solution, -1.0, &exact);
        assert!(norm(Isa::new(), &solution) < 1e-9);
    }

    #[test]
    fn reports_a_right_side_that_is_not_finite() {
        let right = [Packet::splat(f64::NAN)];
        let result = Gmres::new(Isa::new(), 1).solve(&mut Tridiagonal, &right, 1e-10, &mut [Packet::ZERO]);
        assert!(result.is_err());
    }
}
