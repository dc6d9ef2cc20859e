//! An approximate inverse of the operator of the velocity or of the pressure: a solve on the coarse level, and then
//! Chebyshev's iteration on the diagonal.
//!
//! The density changes by a tenth in a step, so the diagonal is built afresh for each stage, and the coarse level for each
//! step. That costs a few products. Only the bound on the smoothed operator is kept for longer.

use super::coefficients::Coefficients;
use super::diagonal::{Unknown, invert_diagonal};
use super::galerkin::Galerkin;
use crate::implicit::preconditioner::CoarseLevel;
use crate::real::{LANES, Packet, Real, vectorise};
use crate::solve::{axpby, fourth_kind_weights, norm};
use crate::space::{Batch, Layout, Space};

/// The *stiffness* of an operator is the largest ratio of its diagonal to `m`. From this on, it gets a coarse level.
const FOR_COARSE_LEVEL: f64 = 20.0;

/// The most steps of Chebyshev's iteration, over the degree: for the velocity, and for the pressure.
const STEPS_PER_DEGREE: [usize; 2] = [2, 3];

/// The steps of Chebyshev's iteration without a coarse level, over the root of the condition number. They leave about 0.4 of an error.
const STEPS_PER_ROOT: f64 = 0.8;

/// The products of the power iteration that finds the bound, and the margin for what they miss.
const POWER_ITERATIONS: usize = 20;
const MARGIN: f64 = 1.1;

/// A function that multiplies by the operator.
pub type Product<'a> = &'a mut dyn FnMut(&[Packet], &mut [Packet]);

pub struct Cycle {
    unknown: Unknown,
    inverse_diagonal: Vec<Packet>,
    stiffness: f64,
    /// A bound on the eigenvalues of the operator over its diagonal, unless it is to be measured.
    pub bound: Option<f64>,
    /// It is made when it is first needed.
    coarse: Option<CoarseLevel>,
    has_coarse_level: bool,
    /// The right side, which a cycle turns into a residual.
    pub right: Vec<Packet>,
    pub solution: Vec<Packet>,
    step: Vec<Packet>,
    product: Vec<Packet>,
}

impl Cycle {
    /// The number of arrays that it holds for each field.
    pub const VECTORS: usize = 5;

    pub fn new(space: &Space, unknown: Unknown) -> Self {
        let vector = || space.zeros(Layout::nodal(unknown.fields(space)));
        Self {
            unknown,
            inverse_diagonal: space.zeros(Layout::nodal(1)),
            stiffness: 1.0,
            bound: None,
            coarse: None,
            has_coarse_level: false,
            right: vector(),
            solution: vector(),
            step: vector(),
            product: vector(),
        }
    }

    /// Builds the diagonal, and the coarse level if it is asked to, and measures the bound if there is none.
    pub fn build(&mut self, space: &Space, coefficients: &Coefficients, with_coarse_level: bool, multiply: Product) {
        let unknown = self.unknown;
        space.for_each_batch(20, [(&mut self.inverse_diagonal, Layout::nodal(1))], |batch, [inverse]| {
            invert_diagonal(space, coefficients, unknown, batch, inverse);
        });
        let least_share = |batch: &Batch| {
            let ([capacities, _], _) = unknown.coefficients(coefficients, batch);
            let mut least = Packet::splat(-1.0);
            vectorise!(space.isa, |lanes| for (m, inverse) in
                capacities.iter().zip(&self.inverse_diagonal[batch.nodal(1)])
            {
                let here = -lanes.load(m) * lanes.load(inverse);
                let least_so_far = lanes.load(&least).max(here);
                lanes.store(&mut least, least_so_far);
            });
            -least.max()
        };
        self.stiffness = space.reduce_batches(2, least_share, f64::min).recip();

        if with_coarse_level {
            self.has_coarse_level = self.stiffness > FOR_COARSE_LEVEL && {
                let coarse = self.coarse.get_or_insert_with(|| CoarseLevel::new(space, unknown.fields(space)));
                coarse.build(space, f64::INFINITY, &|batch, hats, matrix| {
                    Galerkin { space, coefficients, unknown, batch, hats }.integrate(matrix);
                })
            };
        }
        if self.bound.is_none() {
            self.bound = Some(MARGIN * self.largest_eigenvalue(space, multiply));
        }
    }

    /// Writes the [solution](Self::solution) for the [right side](Self::right).
    pub fn apply(&mut self, space: &Space, multiply: Product) {
        let bound = self.bound.unwrap_or(1.0);
        let most = STEPS_PER_DEGREE[self.unknown as usize] * space.elements[0].degree.max(2);
        if let Some(coarse) = self.coarse.as_mut().filter(|_| self.has_coarse_level) {
            coarse.solve(space, &|_, _| (), &self.right, &mut self.solution);
            for index in 0..most {
                multiply(if index == 0 { &self.solution } else { &self.step }, &mut self.product);
                let [kept, gain] = fourth_kind_weights(index);
                self.advance(space, kept, gain / bound, false);
            }
            return;
        }
        // Those of the first kind damp all eigenvalues alike, which lie above the inverse of the stiffness.
        let least = self.stiffness.recip().clamp(bound / (most * most) as f64, bound / MARGIN / MARGIN);
        let [centre, radius] = [0.5 * (bound + least), 0.5 * (bound - least)];
        let mut ratio = radius / centre;
        self.advance(space, 0.0, centre.recip(), true);
        for _ in 1..(STEPS_PER_ROOT * (bound / least).sqrt()).round() as usize {
            multiply(&self.step, &mut self.product);
            let next = (2.0 * centre / radius - ratio).recip();
            self.advance(space, next * ratio, 2.0 * next / radius, false);
            ratio = next;
        }
    }

    /// Takes the last product off the residual, sets `step = kept step + gain residual/diagonal`, and adds that to the
    /// solution. The step that `starts` has no product and no solution before it.
    fn advance(&mut self, space: &Space, kept: f64, gain: f64, starts: bool) {
        let width = Layout::nodal(self.unknown.fields(space));
        let arrays = [&mut self.right, &mut self.step, &mut self.solution].map(|array| (&mut array[..], width));
        space.for_each_batch(6 * width.nodes, arrays, |batch, [residual, step, solution]| {
            let inverses = &self.inverse_diagonal[batch.nodal(1)];
            let product = &self.product[batch.range(width)];
            vectorise!(space.isa, |lanes| {
                let entries = residual.iter_mut().zip(&mut *step).zip(solution.iter_mut().zip(product));
                for (((residual, step), (solution, product)), inverse) in entries.zip(inverses.iter().cycle()) {
                    let zero = lanes.splat(0.0);
                    let left = lanes.load(residual) - if starts { zero } else { lanes.load(product) };
                    let before = if kept == 0.0 { zero } else { lanes.load(step) * kept };
                    let next = left.mul_add(lanes.load(inverse) * gain, before);
                    lanes.store(residual, left);
                    lanes.store(step, next);
                    lanes.store(solution, next + if starts { zero } else { lanes.load(solution) });
                }
            });
        });
    }

    /// The power iteration, from numbers that depend on neither the threads nor the ranks.
    fn largest_eigenvalue(&mut self, space: &Space, multiply: Product) -> f64 {
        let width = Layout::nodal(self.unknown.fields(space));
        space.for_each_batch(20, [(&mut self.step, width)], |batch, [start]| {
            let numbers: [_; LANES] = batch.cells.map(|cell| space.mesh.numbers[cell as usize] as usize);
            let length = start.len();
            for (index, entry) in start.iter_mut().enumerate() {
                *entry = Packet(numbers.map(|number| scattered(number * length + index)));
            }
        });
        let mut eigenvalue = 1.0;
        for _ in 0..POWER_ITERATIONS {
            let size = norm(space.isa, &self.step);
            axpby(space.isa, 0.0, &mut self.solution, size.recip(), &self.step);
            multiply(&self.solution, &mut self.right);
            self.advance(space, 0.0, 1.0, true);
            eigenvalue = norm(space.isa, &self.step);
        }
        eigenvalue
    }
}

/// A number between -½ and ½ that looks random.
fn scattered(index: usize) -> f64 {
    let mixed = (index as u64 + 1).wrapping_mul(0x9E37_79B9_7F4A_7C15);
    ((mixed ^ mixed >> 29).wrapping_mul(0xBF58_476D_1CE4_E5B9) >> 11) as f64 / (1u64 << 53) as f64 - 0.5
}
