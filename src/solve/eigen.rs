//! Eigenvalues: the largest from products alone, or all of a small matrix.

use faer::Mat;
use sprs::CsMat;

use crate::comm::{rank, sum};

/// Of one Arnoldi cycle.
pub const KRYLOV_VECTORS: usize = 40;
const MAX_RESTARTS: usize = 30;

/// The change of the radius over a restart at which it counts as found.
const TOLERANCE: f64 = 1e-3;

/// The spectral radius, and a vector in the span of the dominant mode, by Arnoldi's method,
/// restarted from that vector. Each rank has `size` entries of it. Fails on a product that is not finite.
pub fn dominant_mode(size: usize, mut multiply: impl FnMut(&[f64], &mut [f64])) -> Option<(f64, Vec<f64>)> {
    // Without a pattern that a mesh could share.
    let mut mode: Vec<_> = (0..size).map(|index| (0.7 * ((index + rank()) as f64 + 1.0).powi(2)).sin()).collect();
    let mut radius = f64::NAN;
    for _ in 0..MAX_RESTARTS {
        let (basis, hessenberg) = arnoldi(&mode, &mut multiply)?;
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

/// An orthonormal basis of the Krylov space, which ends early if that does, and the operator in it.
fn arnoldi(start: &[f64], multiply: &mut impl FnMut(&[f64], &mut [f64])) -> Option<(Vec<Vec<f64>>, Mat<f64>)> {
    let mut basis = Vec::<Vec<f64>>::new();
    let mut hessenberg = Mat::zeros(KRYLOV_VECTORS + 1, KRYLOV_VECTORS);
    let dot = |a: &[f64], b: &[f64]| sum(a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>());
    let mut next = start.to_vec();
    let mut length = dot(start, start).sqrt();
    for column in 0..KRYLOV_VECTORS {
        basis.push(next.iter().map(|entry| entry / length).collect());
        multiply(&basis[column], &mut next);
        let before = Some(dot(&next, &next).sqrt()).filter(|norm| norm.is_finite())?;
        // Twice, because once loses orthogonality just when a mode converges.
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
    let square = hessenberg.submatrix(0, 0, basis.len(), basis.len()).to_owned();
    Some((basis, square))
}

/// The real and imaginary parts of all eigenvalues.
pub fn eigenvalues(matrix: &CsMat<f64>) -> Option<Vec<(f64, f64)>> {
    let mut dense = Mat::zeros(matrix.rows(), matrix.cols());
    matrix.iter().for_each(|(&entry, place)| dense[place] = entry);
    Some(dense.eigenvalues().ok()?.into_iter().map(|value| (value.re, value.im)).collect())
}
