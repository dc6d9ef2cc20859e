//! Inverts and applies small dense matrices, a different one in each lane. They are stored by rows.

use crate::real::{Isa, Lanes, Packet, Real, Simd, vectorise};

/// Inverts in place by Gauss-Jordan elimination. Lanes cannot pivot separately, so the matrices
/// must be close to positive definite.
pub fn invert(isa: Isa, size: usize, matrix: &mut [Packet]) {
    vectorise!(isa, |lanes| eliminate(lanes, size, matrix));
}

#[inline(always)]
fn eliminate<S: Simd>(lanes: Lanes<S>, size: usize, matrix: &mut [Packet]) {
    for step in 0..size {
        let (before, rest) = matrix.split_at_mut(step * size);
        let (pivot, after) = rest.split_at_mut(size);
        let inverse = lanes.load(&pivot[step]).recip();
        lanes.store(&mut pivot[step], lanes.splat(1.0));
        for entry in pivot.iter_mut() {
            lanes.store(entry, lanes.load(entry) * inverse);
        }
        for others in [before, after] {
            for row in others.chunks_exact_mut(size) {
                let factor = -lanes.load(&row[step]);
                lanes.store(&mut row[step], lanes.splat(0.0));
                for (entry, pivot) in row.iter_mut().zip(&*pivot) {
                    lanes.store(entry, lanes.load(pivot).mul_add(factor, lanes.load(entry)));
                }
            }
        }
    }
}

/// Transposes a square matrix in place.
pub fn transpose(size: usize, matrix: &mut [Packet]) {
    (0..size).for_each(|row| (0..row).for_each(|column| matrix.swap(row * size + column, column * size + row)));
}

/// `product = matrix * vector`.
pub fn multiply(isa: Isa, matrix: &[Packet], vector: &[Packet], product: &mut [Packet]) {
    vectorise!(isa, |lanes| multiply_rows(lanes, matrix, vector, product));
}

#[inline(always)]
fn multiply_rows<S: Simd>(lanes: Lanes<S>, matrix: &[Packet], vector: &[Packet], product: &mut [Packet]) {
    for (row, product) in matrix.chunks_exact(vector.len()).zip(product) {
        let mut sum = lanes.splat(0.0);
        for (entry, value) in row.iter().zip(vector) {
            sum = lanes.load(entry) * lanes.load(value) + sum;
        }
        lanes.store(product, sum);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn inverse_undoes_the_product_in_every_lane() {
        let isa = Isa::new();
        let size = 5;
        let entry = |index: usize, lane: usize| {
            ((7 * index + lane) as f64).sin() + if index.is_multiple_of(size + 1) { 6.0 } else { 0.0 }
        };
        let mut matrix: Vec<_> = (0..size * size).map(|i| Packet::from_fn(|lane| entry(i, lane))).collect();
        let vector: Vec<_> = (0..size).map(|i| Packet::splat(i as f64 - 1.5)).collect();
        let mut product = Packet::zeros(size);
        let mut back = Packet::zeros(size);
        multiply(isa, &matrix, &vector, &mut product);
        invert(isa, size, &mut matrix);
        multiply(isa, &matrix, &product, &mut back);
        for (back, vector) in back.iter().zip(&vector) {
            assert!(back.0.iter().all(|value| (value - vector.0[0]).abs() < 1e-14));
        }
    }
}
