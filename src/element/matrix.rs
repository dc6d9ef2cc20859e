//! The product of a dense matrix with a vector of packets. The matrix is the same in every lane.

use nalgebra::DMatrix;

use crate::real::{Lanes, Packet, Real, Register, Simd};

/// A dense matrix, stored in tiles of `TILE` rows. The rows of a tile are summed at once, each in its own register.
pub(super) struct Matrix<const TILE: usize> {
    pub(super) rows: usize,
    pub(super) columns: usize,
    /// The columns of the first tile, then those of the next. The last tile is padded with zeros.
    tiles: Vec<[f64; TILE]>,
}

impl<const TILE: usize> Matrix<TILE> {
    pub(super) fn new(matrix: &DMatrix<f64>) -> Self {
        let (rows, columns) = matrix.shape();
        let tile = |index: usize| {
            let first = index / columns * TILE;
            let column = index % columns;
            std::array::from_fn(|row| matrix.get((first + row, column)).copied().unwrap_or(0.0))
        };
        Self { rows, columns, tiles: (0..rows.div_ceil(TILE) * columns).map(tile).collect() }
    }

    /// Multiplies by the vector whose entries are those of `pieces`, one after another. Calls `output` with each
    /// row and its result.
    #[inline(always)]
    pub(super) fn apply<'a, S: Simd, const PIECES: usize>(
        &self,
        lanes: Lanes<S>,
        pieces: [impl ExactSizeIterator<Item = &'a Packet> + Clone; PIECES],
        mut output: impl FnMut(usize, Register<S>),
    ) {
        let mut columns = &self.tiles[..];
        for tile in 0..self.rows.div_ceil(TILE) {
            let mut sums = [lanes.splat(0.0); TILE];
            for piece in &pieces {
                let (these, rest) = columns.split_at(piece.len());
                for (column, value) in these.iter().zip(piece.clone()) {
                    for row in 0..TILE {
                        sums[row] = lanes.load(value).mul_add(lanes.splat(column[row]), sums[row]);
                    }
                }
                columns = rest;
            }
            for row in 0..TILE {
                if tile * TILE + row < self.rows {
                    output(tile * TILE + row, sums[row]);
                }
            }
        }
    }
}
