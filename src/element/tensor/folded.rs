//! The even-odd decomposition (Solomonoff 1992). A matrix on a line of symmetric points is applied to the even and
//! the odd part of its input separately, at half the cost.

use nalgebra::DMatrix;

use crate::real::Real;

/// The longest input or output: the nodes of the highest degree, and the two ends.
const LONGEST_LINE: usize = 10;
const HALF: usize = LONGEST_LINE / 2;

/// A matrix `A` that is unchanged when its rows and columns are both reversed or, with `ODD`, changes sign.
pub(super) struct Folded<const ODD: bool> {
    /// The factors of the sums `u[j] + u[last - j]`, for the upper half of the rows.
    on_even: [[f64; HALF]; HALF],
    /// The factors of the differences `u[j] - u[last - j]`.
    on_odd: [[f64; HALF]; HALF],
}

impl<const ODD: bool> Folded<ODD> {
    pub(super) fn new(matrix: &DMatrix<f64>) -> Self {
        let (rows, columns) = matrix.shape();
        let mut on_even = [[0.0; HALF]; HALF];
        let mut on_odd = [[0.0; HALF]; HALF];
        for row in 0..rows.div_ceil(2) {
            for column in 0..columns.div_ceil(2) {
                let entry = matrix[(row, column)];
                let mirrored = matrix[(row, columns - 1 - column)];
                on_even[row][column] = 0.5 * (entry + mirrored);
                on_odd[row][column] = 0.5 * (entry - mirrored);
            }
        }
        Self { on_even, on_odd }
    }

    /// Calls `output` with each row and its entry of `A u`, where `u[j] = input(j)`. The sizes must be constants at
    /// the call, so that all loops unroll.
    #[inline(always)]
    pub(super) fn apply<R: Real>(
        &self,
        (rows, columns): (usize, usize),
        input: impl Fn(usize) -> R,
        mut output: impl FnMut(usize, R),
    ) {
        let zero = input(0).zero();
        let mut even = [zero; HALF];
        let mut odd = [zero; HALF];
        for column in 0..columns / 2 {
            let left = input(column);
            let right = input(columns - 1 - column);
            (even[column], odd[column]) = (left + right, left - right);
        }
        if columns % 2 == 1 {
            even[columns / 2] = input(columns / 2);
        }
        for row in 0..rows / 2 {
            let from_even = dot(&self.on_even[row], &even, columns.div_ceil(2));
            let from_odd = dot(&self.on_odd[row], &odd, columns / 2);
            output(row, from_even + from_odd);
            output(rows - 1 - row, if ODD { from_odd - from_even } else { from_even - from_odd });
        }
        if rows % 2 == 1 {
            let middle = match ODD {
                true => dot(&self.on_odd[rows / 2], &odd, columns / 2),
                false => dot(&self.on_even[rows / 2], &even, columns.div_ceil(2)),
            };
            output(rows / 2, middle);
        }
    }
}

#[inline(always)]
fn dot<R: Real>(weights: &[f64; HALF], values: &[R; HALF], length: usize) -> R {
    let mut sum = values[0] * weights[0];
    for index in 1..length {
        sum = values[index].mul_add(sum.constant(weights[index]), sum);
    }
    sum
}
