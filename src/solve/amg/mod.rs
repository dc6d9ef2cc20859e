//! Algebraic multigrid by smoothed aggregation (Vaněk, Mandel and Brezina 1996), for a sparse matrix that the ranks share.
//!
//! The matrix is a sum `A = Σ A_r`, and each rank holds only its own part `A_r`, on the unknowns that this touches. If every
//! holder of an unknown has its whole row of the prolongation P, the next level is again such a sum, `Σ Pᵀ A_r P`. So the ranks
//! trade only vectors and rows of P, and only with their neighbours.
//!
//! Levels are added until one is small enough for every rank to factorise. The cycles are repeated, within GMRES, until the
//! solution is about as good as an exact one. So what a caller sees depends little on the aggregates, and thereby on the ranks.

mod aggregation;
mod last_level;
mod level;

use sprs::CsMat;

use super::gmres::{Gmres, LinearOperator};
use crate::comm::{Sharing, any};
use crate::real::{Isa, Packet};
use last_level::LastLevel;
use level::{Level, Part};

/// The share of its residual that a solve leaves.
const TOLERANCE: f64 = 0.02;

/// A level that would keep more than this share of the unknowns is not worth having. That takes about as many ranks as unknowns.
const MOST_KEPT: f64 = 0.7;

/// A solver for matrices with one pattern. All ranks must call its methods.
pub struct Amg {
    /// The matrix of the first level, and after it those of the others.
    parts: Vec<Part>,
    /// What each of them has beside its matrix, but the last.
    levels: Vec<Level>,
    last: LastLevel,
    /// The most unknowns that are factorised.
    most_factorised: usize,
    krylov: Gmres,
    right: Vec<Packet>,
    solution: Vec<Packet>,
}

impl Amg {
    /// `matrix` is this rank's part, by rows. The remainder of an unknown's number by `fields` says which field it belongs to.
    pub fn new(isa: Isa, matrix: CsMat<f64>, sharing: Sharing, fields: usize, most_factorised: usize) -> Self {
        let owns = sharing.firsts();
        let first = Part::new(matrix, sharing, owns, fields);
        Self {
            levels: Vec::new(),
            last: LastLevel::default(),
            most_factorised,
            krylov: Gmres::new(isa, first.vector().len()),
            right: first.vector(),
            solution: first.vector(),
            parts: vec![first],
        }
    }

    /// This rank's part of the matrix, whose entries may be changed before it is [built](Self::build).
    pub fn matrix(&mut self) -> &mut CsMat<f64> {
        &mut self.parts[0].matrix
    }

    /// Builds the levels, and returns whether memory sufficed. A matrix within this `asymmetry` counts as symmetric.
    pub fn build(&mut self, asymmetry: f64) -> bool {
        // The analysis of the last level's pattern holds only while that is the first level too.
        if !self.levels.is_empty() {
            self.last = LastLevel::default();
        }
        self.parts.truncate(1);
        self.levels.clear();
        while let Some(part) = self.parts.last_mut().filter(|part| part.whole_size > self.most_factorised) {
            let (prolongation, coarse) = aggregation::coarsen(part);
            if coarse.whole_size as f64 > MOST_KEPT * part.whole_size as f64 {
                break;
            }
            self.levels.push(Level::new(part, prolongation, &coarse));
            self.parts.push(coarse);
            self.last = LastLevel::default();
        }
        !any(!self.last.factorise(&self.parts[self.levels.len()], asymmetry))
    }

    /// Solves in place. The right side is this rank's part of a sum, and each holder of an unknown gets its whole solution.
    pub fn solve(&mut self, vector: &mut [f64]) {
        let Some(first) = self.levels.first() else { return self.last.solve(vector) };
        self.parts[0].sharing.add_up(vector);
        let scaled = vector.iter().zip(&first.scales).map(|(value, scale)| value * scale);
        Packet::flat_mut(&mut self.right).iter_mut().zip(scaled).for_each(|(right, scaled)| *right = scaled);
        let mut problem = Scaled { parts: &mut self.parts, levels: &mut self.levels, last: &mut self.last };
        self.krylov.approximate(&mut problem, &self.right, TOLERANCE, &mut self.solution);
        vector.copy_from_slice(&Packet::flat(&self.solution)[..vector.len()]);
    }
}

/// The first level, with its equations [scaled](Level::scales), and a V-cycle as its preconditioner.
struct Scaled<'a> {
    parts: &'a mut [Part],
    levels: &'a mut [Level],
    last: &'a mut LastLevel,
}

impl LinearOperator for Scaled<'_> {
    fn apply(&mut self, vector: &[Packet], product: &mut [Packet]) {
        self.parts[0].multiply(vector, product);
        Packet::flat_mut(product).iter_mut().zip(&self.levels[0].scales).for_each(|(entry, scale)| *entry *= scale);
    }

    fn precondition(&mut self, vector: &[Packet], result: &mut [Packet]) {
        let Level { scales, holders, .. } = &self.levels[0];
        let parts = Packet::flat(vector)
            .iter()
            .zip(scales)
            .zip(holders)
            .map(|((value, scale), holders)| value / (scale * holders));
        Packet::flat_mut(result).iter_mut().zip(parts).for_each(|(entry, part)| *entry = part);
        cycle(self.parts, self.levels, self.last, result);
    }
}

/// Solves approximately and in place, as [`Amg::solve`] does, by one V-cycle.
fn cycle(parts: &mut [Part], levels: &mut [Level], last: &mut LastLevel, vector: &mut [Packet]) {
    match (parts, levels) {
        ([part, parts @ ..], [level, levels @ ..]) => {
            level.solve(part, vector, |coarse| cycle(parts, levels, last, coarse));
        }
        (parts, _) => last.solve(&mut Packet::flat_mut(vector)[..parts[0].matrix.rows()]),
    }
}

#[cfg(test)]
mod tests;
