//! Finds eigenvalues: the largest of an operator that is known by its products, or all of a small matrix.

use faer::Mat;
use sprs::CsMat;

use crate::comm::{rank, sum};

/// The number of vectors in one Arnoldi cycle.
pub const KRYLOV_VECTORS: usize = 40;
const MAX_RESTARTS: usize = 30;

/// The radius counts as found once a restart changes it by no more than this fraction.
const TOLERANCE: f64 = 1e-3;

/// Finds the spectral radius and a real vector in the span of the dominant mode, by Arnoldi's method restarted from
/// that vector. Each rank holds `size` entries of it. Returns `None` if a product is not finite.
pub fn dominant_mode(size: usize, mut multiply: impl FnMut(&[f64], &mut [f64])) -> Option<(f64, Vec<f64>)> {
    // The start looks random, so that no symmetry of the mesh makes it orthogonal to the dominant mode.
    let mut mode: Vec<_> = (0..size).map(|index| (0.7 * ((index + rank()) as f64 + 1.0).powi(2)).sin()).collect();
    let mut radius = f64::NAN;
    for _ in 0..MAX_RESTARTS {
        let KrylovSpace { basis, hessenberg } = arnoldi(&mode, &mut multiply)?;
        let eigen = hessenberg.eigen().ok()?;
        let values = eigen.S().column_vector();
        let before = radius;
        let largest = (0..values.nrows()).max_by(|&a, &b| values[a].norm().total_cmp(&values[b].norm()))?;
        radius = values[largest].norm();
        mode.fill(0.0);
        for (vector, weight) in basis.iter().zip(eigen.U().col(largest).iter()) {
            mode.iter_mut().zip(vector.iter()).for_each(|(entry, value)| *entry += (weight.re + weight.im) * value);
        }
        if basis.len() < KRYLOV_VECTORS || (radius - before).abs() <= TOLERANCE * radius {
            break;
        }
    }
    Some((radius, mode))
}

/// An orthonormal basis of a Krylov space, and the operator projected onto it.
struct KrylovSpace {
    basis: Vec<Vec<f64>>,
    hessenberg: Mat<f64>,
}

/// Runs one Arnoldi cycle from `start`. It ends early if the space becomes invariant.
fn arnoldi(start: &[f64], multiply: &mut impl FnMut(&[f64], &mut [f64])) -> Option<KrylovSpace> {
    let mut basis = Vec::<Vec<f64>>::new();
    let mut hessenberg = Mat::zeros(KRYLOV_VECTORS + 1, KRYLOV_VECTORS);
    let dot = |a: &[f64], b: &[f64]| sum(a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>());
    let mut next = start.to_vec();
    let mut length = dot(start, start).sqrt();
    for column in 0..KRYLOV_VECTORS {
        basis.push(next.iter().map(|entry| entry / length).collect());
        multiply(&basis[column], &mut next);
        let before = Some(dot(&next, &next).sqrt()).filter(|norm| norm.is_finite())?;
        // Gram-Schmidt runs twice, because one pass loses orthogonality just when a mode converges.
        for (row, vector) in basis.iter().enumerate().chain(basis.iter().enumerate()) {
            let overlap = dot(vector, &next);
            hessenberg[(row, column)] += overlap;
            next.iter_mut().zip(vector.iter()).for_each(|(entry, value)| *entry -= overlap * value);
        }
        length = dot(&next, &next).sqrt();
        hessenberg[(column + 1, column)] = length;
        if length <= 1e-10 * before {
            break;
        }
    }
    let hessenberg = hessenberg.submatrix(0, 0, basis.len(), basis.len()).to_owned();
    Some(KrylovSpace { basis, hessenberg })
}

/// The real and imaginary parts of all eigenvalues.
pub fn eigenvalues(matrix: &CsMat<f64>) -> Option<Vec<(f64, f64)>> {
    let mut dense = Mat::zeros(matrix.rows(), matrix.cols());
    matrix.iter().for_each(|(&entry, place)| dense[place] = entry);
    Some(dense.eigenvalues().ok()?.into_iter().map(|value| (value.re, value.im)).collect())
}
