//! Linear combinations, dot products and norms of state-sized vectors.

use crate::comm;
use crate::comm::map_reduce;
use crate::real::{Isa, Lanes, Packet, Real, Simd, vectorise};

/// The number of packets in one piece of work. It is fixed, so that sums do not depend on the number of threads.
const PIECE: usize = 256;

/// Room for the state and both rates of every stage of the longest tableau.
const MAX_TERMS: usize = 16;

/// A weighted sum of vectors, not yet evaluated, so that its user can form it piece by piece
/// while the piece is in cache.
#[derive(Clone, Copy)]
pub struct Combination<'a> {
    terms: [(f64, &'a [Packet]); MAX_TERMS],
    length: usize,
}

impl<'a> Combination<'a> {
    pub const EMPTY: Self = Self { terms: [(0.0, &[]); MAX_TERMS], length: 0 };

    pub fn of(vector: &'a [Packet]) -> Self {
        Self::EMPTY.plus(1.0, vector)
    }

    /// Adds the term `weight * vector`. A zero weight adds none, so its vector is never read.
    pub fn plus(mut self, weight: f64, vector: &'a [Packet]) -> Self {
        if weight != 0.0 {
            self.terms[self.length] = (weight, vector);
            self.length += 1;
        }
        self
    }

    /// Evaluates the entries from `start` on into `piece`. There must be a term.
    pub fn write(&self, isa: Isa, start: usize, piece: &mut [Packet]) {
        self.evaluate(isa, start, false, piece);
    }

    /// Like [`Self::write`], and adds them to `piece`.
    pub fn add_to(&self, isa: Isa, start: usize, piece: &mut [Packet]) {
        self.evaluate(isa, start, true, piece);
    }

    fn evaluate(&self, isa: Isa, start: usize, adds: bool, piece: &mut [Packet]) {
        // The first term is the large one: adding it last rounds only once at its size.
        for (index, terms) in self.terms[..self.length].rchunks(4).enumerate() {
            let add = adds || index > 0;
            match *terms {
                [a] => vectorise!(isa, |lanes| sum_terms(lanes, [a], start, add, piece)),
                [a, b] => vectorise!(isa, |lanes| sum_terms(lanes, [b, a], start, add, piece)),
                [a, b, c] => vectorise!(isa, |lanes| sum_terms(lanes, [c, b, a], start, add, piece)),
                [a, b, c, d, ..] => vectorise!(isa, |lanes| sum_terms(lanes, [d, c, b, a], start, add, piece)),
                [] => {}
            }
        }
    }
}

/// Writes `Σ weight vector[start..]` to `piece` or, with `add`, adds it.
#[inline(always)]
fn sum_terms<S: Simd, const K: usize>(
    lanes: Lanes<S>,
    mut terms: [(f64, &[Packet]); K],
    start: usize,
    add: bool,
    piece: &mut [Packet],
) {
    for (_, vector) in &mut terms {
        *vector = &vector[start..][..piece.len()];
    }
    for index in 0..piece.len() {
        let mut sum = if add { lanes.load(&piece[index]) } else { lanes.splat(0.0) };
        for (weight, vector) in terms {
            sum = lanes.load(&vector[index]).mul_add(lanes.splat(weight), sum);
        }
        lanes.store(&mut piece[index], sum);
    }
}

/// Sums `visit(start, piece)` over the pieces of `vector`.
fn sum_over_pieces(vector: &mut [Packet], visit: impl Fn(usize, &mut [Packet]) -> f64 + Sync) -> f64 {
    let pieces = vector.len().div_ceil(PIECE);
    let visit = |piece, [part]: [&mut [Packet]; 1]| visit(piece * PIECE, part);
    map_reduce(pieces, 2 * PIECE, [vector], |_, piece| piece * PIECE, visit, |a, b| a + b)
}

/// `target = keep * target + weight * source`.
pub fn axpby(isa: Isa, keep: f64, target: &mut [Packet], weight: f64, source: &[Packet]) {
    sum_over_pieces(target, |start, piece| {
        vectorise!(isa, |lanes| axpby_piece(lanes, keep, piece, weight, &source[start..]));
        0.0
    });
}

#[inline(always)]
fn axpby_piece<S: Simd>(lanes: Lanes<S>, keep: f64, target: &mut [Packet], weight: f64, source: &[Packet]) {
    for (target, source) in target.iter_mut().zip(source) {
        // With `keep` zero the target is not read, since a failed solve may have left NaN in it.
        let kept = if keep == 0.0 { lanes.splat(0.0) } else { lanes.load(target) * keep };
        lanes.store(target, lanes.load(source).mul_add(lanes.splat(weight), kept));
    }
}

/// Multiplies each of some fields by `factors`, node by node, or divides it if `power` is negative.
pub fn scale_fields(isa: Isa, factors: &[Packet], power: i32, fields: &mut [Packet]) {
    vectorise!(isa, |lanes| for (node, factor) in factors.iter().enumerate() {
        let factor = if power < 0 { lanes.load(factor).recip() } else { lanes.load(factor) };
        for field in fields.chunks_exact_mut(factors.len()) {
            let scaled = lanes.load(&field[node]) * factor;
            lanes.store(&mut field[node], scaled);
        }
    });
}

/// The dot product, summed over all lanes and all ranks.
pub(super) fn dot(isa: Isa, a: &[Packet], b: &[Packet]) -> f64 {
    let visit = |piece: usize, []: [&mut [Packet]; 0]| {
        let range = piece * PIECE..a.len().min((piece + 1) * PIECE);
        let a = &a[range.clone()];
        let b = &b[range];
        let mut sum = Packet::ZERO;
        add_products(isa, a, b, &mut sum);
        sum.sum()
    };
    comm::sum(map_reduce(a.len().div_ceil(PIECE), 2 * PIECE, [], |_, _| 0, visit, |a, b| a + b))
}

/// Adds the dot product of each lane to `sum`.
pub fn add_products(isa: Isa, a: &[Packet], b: &[Packet], sum: &mut Packet) {
    vectorise!(isa, |lanes| dot_piece(lanes, a, b, sum));
}

#[inline(always)]
fn dot_piece<S: Simd>(lanes: Lanes<S>, a: &[Packet], b: &[Packet], result: &mut Packet) {
    let mut sum = lanes.load(result);
    for (a, b) in a.iter().zip(b) {
        sum = lanes.load(a) * lanes.load(b) + sum;
    }
    lanes.store(result, sum);
}

/// The Euclidean norm, over all lanes and all ranks.
pub fn norm(isa: Isa, vector: &[Packet]) -> f64 {
    dot(isa, vector, vector).sqrt()
}
