//! A dense matrix that is the same in every lane.

use nalgebra::DMatrix;
use pulp::Simd;

use crate::real::{Block, Lanes, Pack, Real};

/// Rows that are summed at once, each in its own register.
pub struct Matrix<const TILE: usize> {
    pub rows: usize,
    pub columns: usize,
    /// For each tile of rows, its columns. The last tile is filled up with zeros.
    tiles: Vec<[f64; TILE]>,
}

impl<const TILE: usize> Matrix<TILE> {
    pub fn new(matrix: &DMatrix<f64>) -> Self {
        let (rows, columns) = matrix.shape();
        let tile = |index: usize| {
            let (first, column) = (index / columns * TILE, index % columns);
            std::array::from_fn(|row| matrix.get((first + row, column)).copied().unwrap_or(0.0))
        };
        Self { rows, columns, tiles: (0..rows.div_ceil(TILE) * columns).map(tile).collect() }
    }

    /// Multiplies by the vector whose entries are those of `pieces`, each `stride` apart.
    #[inline(always)]
    pub fn apply<S: Simd, const PIECES: usize>(
        &self,
        lanes: Lanes<S>,
        pieces: [&[Block]; PIECES],
        stride: usize,
        mut output: impl FnMut(usize, Pack<S>),
    ) {
        for tile in 0..self.rows.div_ceil(TILE) {
            let mut sums = [lanes.splat(0.0); TILE];
            let mut columns = self.tiles[tile * self.columns..].iter();
            for piece in pieces {
                let mut index = 0;
                while index < piece.len() {
                    let Some(column) = columns.next() else { break };
                    let value = lanes.load(&piece[index]);
                    for (sum, weight) in sums.iter_mut().zip(column) {
                        *sum = value.mul_add(lanes.splat(*weight), *sum);
                    }
                    index += stride;
                }
            }
            for (row, sum) in sums.into_iter().enumerate() {
                if tile * TILE + row < self.rows {
                    output(tile * TILE + row, sum);
                }
            }
        }
    }
}
