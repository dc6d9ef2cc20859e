//! The last level of algebraic multigrid, which is small enough for every rank to hold and factorise whole.

use sprs::TriMat;

use super::level::Part;
use crate::comm::{add_up, concatenate, ranks};
use crate::solve::Factors;

#[derive(Default)]
pub(super) struct LastLevel {
    factors: Factors,
    /// With several ranks: where this rank's unknowns lie among all, and a vector of all.
    positions: Vec<usize>,
    whole: Vec<f64>,
    is_empty: bool,
}

impl LastLevel {
    /// Returns whether memory sufficed. All matrices that it is given must have one pattern.
    pub fn factorise(&mut self, Part { matrix, sharing, whole_size, .. }: &Part, asymmetry: f64) -> bool {
        self.is_empty = *whole_size == 0;
        if self.is_empty {
            return true;
        }
        if ranks() == 1 {
            // The rows of a symmetric matrix are its columns.
            let by_columns = asymmetry.is_finite().then(|| matrix.to_csc());
            return self.factors.factorise(by_columns.as_ref().unwrap_or(matrix), asymmetry);
        }
        let mut numbers = concatenate(sharing.numbers.clone());
        numbers.sort_unstable();
        numbers.dedup();
        self.positions = sharing.numbers.iter().map(|own| numbers.partition_point(|other| other < own)).collect();
        self.whole = vec![0.0; numbers.len()];
        let own = matrix.iter().map(|(&entry, (row, column))| (self.positions[row], self.positions[column], entry));
        let mut whole = TriMat::new((numbers.len(), numbers.len()));
        concatenate(own.collect()).into_iter().for_each(|(row, column, entry)| whole.add_triplet(row, column, entry));
        self.factors.factorise(&whole.to_csc(), asymmetry)
    }

    /// Solves in place, as [`Amg::solve`](super::Amg::solve) does.
    pub fn solve(&mut self, vector: &mut [f64]) {
        if self.is_empty {
            return;
        }
        if ranks() == 1 {
            return self.factors.solve(vector);
        }
        self.whole.fill(0.0);
        self.positions.iter().zip(&*vector).for_each(|(&position, &value)| self.whole[position] = value);
        add_up(&mut self.whole);
        self.factors.solve(&mut self.whole);
        self.positions.iter().zip(vector).for_each(|(&position, value)| *value = self.whole[position]);
    }
}
