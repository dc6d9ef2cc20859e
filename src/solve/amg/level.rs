//! One level of algebraic multigrid: its matrix, its smoother, and the way to the next level.

use sprs::CsMat;

use crate::comm::{Sharing, map_reduce, sum};
use crate::real::{LANES, Packet};
use crate::solve::fourth_kind_weights;

/// The steps of Chebyshev's iteration before the next level, and again after it.
const SMOOTHING_STEPS: usize = 2;

/// The packets of a product that make one piece of work.
const PIECE: usize = 16;

/// This rank's part of the matrix of a level.
pub(super) struct Part {
    pub matrix: CsMat<f64>,
    pub sharing: Sharing,
    /// Whether this rank speaks for each unknown, as one of its holders does.
    pub owns: Vec<bool>,
    pub fields: usize,
    /// The number of unknowns of all ranks together.
    pub whole_size: usize,
}

impl Part {
    pub fn new(matrix: CsMat<f64>, sharing: Sharing, owns: Vec<bool>, fields: usize) -> Self {
        Self { whole_size: sum(owns.iter().filter(|&&owns| owns).count()), matrix, sharing, owns, fields }
    }

    /// Zeros for its unknowns. There is at least one packet, as sums over vectors need.
    pub fn vector(&self) -> Vec<Packet> {
        Packet::zeros(self.matrix.rows().div_ceil(LANES).max(1))
    }

    /// Multiplies by the whole matrix.
    pub fn multiply(&mut self, vector: &[Packet], product: &mut [Packet]) {
        multiply(&self.matrix, vector, product);
        self.sharing.add_up(Packet::flat_mut(product));
    }

    /// For each unknown, the sum over its holders of a number that they find from its position and their part of the matrix.
    pub fn sums(&mut self, number: impl Fn(&Self, usize) -> f64) -> Vec<f64> {
        let mut sums: Vec<_> = (0..self.matrix.rows()).map(|row| number(self, row)).collect();
        self.sharing.add_up(&mut sums);
        sums
    }
}

/// The columns and the entries of a row.
pub(super) fn row(matrix: &CsMat<f64>, row: usize) -> impl Iterator<Item = (usize, f64)> + Clone {
    let entries = matrix.indptr().outer_inds_sz(row);
    matrix.indices()[entries.clone()].iter().copied().zip(matrix.data()[entries].iter().copied())
}

/// Writes `matrix vector`, on several threads. What `product` has beyond the rows becomes zero.
fn multiply(matrix: &CsMat<f64>, vector: &[Packet], product: &mut [Packet]) {
    let vector = Packet::flat(vector);
    let visit = |piece: usize, [product]: [&mut [Packet]; 1]| {
        for (index, entry) in (piece * PIECE * LANES..).zip(Packet::flat_mut(product)) {
            *entry = match index < matrix.rows() {
                true => row(matrix, index).map(|(column, entry)| entry * vector[column]).sum(),
                false => 0.0,
            };
        }
    };
    let pieces = product.len().div_ceil(PIECE);
    map_reduce(pieces, matrix.nnz() / pieces, [product], |_, piece| piece * PIECE, visit, |(), ()| ());
}

/// What a level that is not the last has beside its matrix.
pub(super) struct Level {
    prolongation: CsMat<f64>,
    restriction: CsMat<f64>,
    /// `Σ_j |a_ij|` for each row. Over this, no eigenvalue of the matrix is above one.
    row_sizes: Vec<f64>,
    /// The number of ranks that hold each unknown.
    pub holders: Vec<f64>,
    /// `1/√(size holders)` for each row. Times this, a residual's norm weighs all fluids alike, and counts each unknown once.
    pub scales: Vec<f64>,
    residual: Vec<Packet>,
    step: Vec<Packet>,
    product: Vec<Packet>,
    coarse: Vec<Packet>,
}

impl Level {
    pub fn new(part: &mut Part, prolongation: CsMat<f64>, coarse: &Part) -> Self {
        let row_sizes = part.sums(|part, index| row(&part.matrix, index).map(|(_, entry)| entry.abs()).sum());
        let holders = part.sums(|_, _| 1.0);
        Self {
            restriction: prolongation.transpose_view().to_csr(),
            prolongation,
            scales: row_sizes.iter().zip(&holders).map(|(size, holders)| (size * holders).sqrt().recip()).collect(),
            row_sizes,
            holders,
            residual: part.vector(),
            step: part.vector(),
            product: part.vector(),
            coarse: coarse.vector(),
        }
    }

    /// Smooths, corrects by what `solve_coarse` makes of the residual, and smooths again. Both solves are in place.
    pub fn solve(&mut self, part: &mut Part, vector: &mut [Packet], solve_coarse: impl FnOnce(&mut [Packet])) {
        self.residual.copy_from_slice(vector);
        part.sharing.add_up(Packet::flat_mut(&mut self.residual));
        vector.fill(Packet::ZERO);
        self.smooth(part, vector);
        self.update_residual(part);

        let shares =
            Packet::flat(&self.residual).iter().zip(&self.holders).map(|(residual, holders)| residual / holders);
        Packet::flat_mut(&mut self.product).iter_mut().zip(shares).for_each(|(entry, share)| *entry = share);
        multiply(&self.restriction, &self.product, &mut self.coarse);
        solve_coarse(&mut self.coarse);
        multiply(&self.prolongation, &self.coarse, &mut self.step);
        Packet::flat_mut(vector).iter_mut().zip(Packet::flat(&self.step)).for_each(|(sum, step)| *sum += step);

        self.update_residual(part);
        self.smooth(part, vector);
    }

    /// Improves the solution by Chebyshev's iteration. The residual does not have its last step yet.
    fn smooth(&mut self, part: &mut Part, solution: &mut [Packet]) {
        for index in 0..SMOOTHING_STEPS {
            if index > 0 {
                self.update_residual(part);
            }
            let [kept, gain] = fourth_kind_weights(index);
            let corrections = Packet::flat(&self.residual).iter().zip(&self.row_sizes).map(|(left, size)| left / size);
            let entries = Packet::flat_mut(&mut self.step).iter_mut().zip(Packet::flat_mut(solution));
            for ((step, solution), correction) in entries.zip(corrections) {
                *step = if index == 0 { 0.0 } else { kept * *step } + gain * correction;
                *solution += *step;
            }
        }
    }

    /// Takes the product of the last step off the residual.
    fn update_residual(&mut self, part: &mut Part) {
        part.multiply(&self.step, &mut self.product);
        let entries = Packet::flat_mut(&mut self.residual).iter_mut().zip(Packet::flat(&self.product));
        entries.for_each(|(residual, product)| *residual -= product);
    }
}
