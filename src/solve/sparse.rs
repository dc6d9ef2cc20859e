//! Sparse matrices of operators that are only known by their products, and their factors.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::sparse::linalg::lu::{LuRef, NumericLu, SymbolicLu, factorize_symbolic_lu};
use faer::sparse::{SparseColMatRef, SymbolicSparseColMatRef};
use faer::{Conj, MatMut, Par};
use sprs::CsMat;

/// A matrix of dense blocks with a symmetric pattern, by columns.
pub struct BlockMatrix {
    pub matrix: CsMat<f64>,
    /// Where each block of unknowns starts, and where the last ends.
    offsets: Vec<usize>,
    /// Blocks whose columns share no row, and so can be probed by one product.
    colours: Vec<Vec<usize>>,
}

impl BlockMatrix {
    /// `coupled` lists, for each block, those that it touches, itself included, in rising order.
    pub fn new(coupled: &[Vec<usize>], offsets: Vec<usize>) -> Self {
        let (mut starts, mut rows) = (vec![0], Vec::new());
        let (mut colours, mut colour_of) = (Vec::<Vec<usize>>::new(), vec![usize::MAX; coupled.len()]);
        for (block, touched) in coupled.iter().enumerate() {
            for _ in offsets[block]..offsets[block + 1] {
                rows.extend(touched.iter().flat_map(|&other| offsets[other]..offsets[other + 1]));
                starts.push(rows.len());
            }
            let taken: Vec<_> =
                touched.iter().flat_map(|&other| &coupled[other]).map(|&other| colour_of[other]).collect();
            colour_of[block] = (0..colours.len()).find(|colour| !taken.contains(colour)).unwrap_or(colours.len());
            colours.resize(colours.len().max(colour_of[block] + 1), Vec::new());
            colours[colour_of[block]].push(block);
        }
        let (size, zeros) = (starts.len() - 1, vec![0.0; rows.len()]);
        Self { matrix: CsMat::new_csc((size, size), starts, rows, zeros), offsets, colours }
    }

    pub fn size(&self) -> usize {
        self.matrix.cols()
    }

    /// Sets every entry, exactly, from products with sums of unit vectors.
    pub fn assemble(&mut self, mut multiply: impl FnMut(&[f64], &mut [f64])) {
        let (mut vector, mut product) = (vec![0.0; self.size()], vec![0.0; self.size()]);
        for blocks in &self.colours {
            let longest = blocks.iter().map(|&block| self.offsets[block + 1] - self.offsets[block]).max();
            for position in 0..longest.unwrap_or(0) {
                let columns =
                    || blocks.iter().filter_map(|&block| (self.offsets[block]..self.offsets[block + 1]).nth(position));
                vector.fill(0.0);
                columns().for_each(|column| vector[column] = 1.0);
                multiply(&vector, &mut product);
                for column in columns() {
                    self.matrix
                        .outer_view_mut(column)
                        .iter_mut()
                        .flat_map(|column| column.iter_mut())
                        .for_each(|(row, entry)| *entry = product[row]);
                }
            }
        }
    }
}

/// The LU factors of matrices with one pattern, on one thread, so that they are the same on any.
pub struct SparseLu {
    symbolic: SymbolicLu<usize>,
    numeric: NumericLu<usize, f64>,
    memory: MemBuffer,
    is_valid: bool,
}

fn pattern(matrix: &CsMat<f64>) -> SymbolicSparseColMatRef<'_, usize> {
    SymbolicSparseColMatRef::new_checked(
        matrix.rows(),
        matrix.cols(),
        matrix.indptr().into_raw_storage(),
        None,
        matrix.indices(),
    )
}

impl SparseLu {
    /// Fails if memory does not suffice.
    pub fn new(matrix: &CsMat<f64>) -> Option<Self> {
        let symbolic = factorize_symbolic_lu(pattern(matrix), Default::default()).ok()?;
        let to_factorise = symbolic.factorize_numeric_lu_scratch::<f64>(Par::Seq, Default::default());
        let memory = MemBuffer::try_new(to_factorise.or(symbolic.solve_in_place_scratch::<f64>(1, Par::Seq))).ok()?;
        Some(Self { symbolic, numeric: NumericLu::new(), memory, is_valid: false })
    }

    pub fn factorise(&mut self, matrix: &CsMat<f64>) {
        let (matrix, stack) = (SparseColMatRef::new(pattern(matrix), matrix.data()), MemStack::new(&mut self.memory));
        self.is_valid =
            self.symbolic.factorize_numeric_lu(&mut self.numeric, matrix, Par::Seq, stack, Default::default()).is_ok();
    }

    /// A singular matrix gives NaN, and so fails the iteration that asked.
    pub fn solve(&mut self, vector: &mut [f64]) {
        if !self.is_valid {
            return vector.fill(f64::NAN);
        }
        let (rows, factors) = (vector.len(), LuRef::new_unchecked(&self.symbolic, &self.numeric));
        let vector = MatMut::from_column_major_slice_mut(vector, rows, 1);
        factors.solve_in_place_with_conj(Conj::No, vector, Par::Seq, MemStack::new(&mut self.memory));
    }
}
