//! The factors of sparse matrices, on one thread, so that they are the same on any.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::sparse::linalg::cholesky::{LdltRef, SymbolicCholesky, factorize_symbolic_cholesky};
use faer::sparse::linalg::lu::{LuRef, NumericLu, SymbolicLu, factorize_symbolic_lu};
use faer::sparse::{SparseColMatRef, SymbolicSparseColMatRef};
use faer::{Conj, MatMut, Par, Side};
use sprs::CsMat;

/// For matrices with one pattern, whose analysis is kept.
#[derive(Default)]
pub struct Factors {
    /// None if memory did not suffice.
    parts: Option<(Parts, MemBuffer)>,
    is_valid: bool,
}

enum Parts {
    Lu(Box<SymbolicLu<usize>>, Box<NumericLu<usize, f64>>),
    Symmetric(Box<SymbolicCholesky<usize>>, Vec<f64>),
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

/// Whether no entry differs from its mirror image by more than this part of the diagonal.
fn is_symmetric(matrix: &CsMat<f64>, tolerance: f64) -> bool {
    let at = |row: usize, column: usize| matrix.get(row, column).copied().unwrap_or(0.0);
    matrix.iter().all(|(entry, (row, column))| {
        (entry - at(column, row)).abs() < tolerance * (at(row, row) * at(column, column)).sqrt()
    })
}

impl Parts {
    fn new(matrix: &CsMat<f64>, symmetric: bool) -> Option<(Self, MemBuffer)> {
        let (parts, to_factorise, to_solve) = if symmetric {
            let symbolic =
                factorize_symbolic_cholesky(pattern(matrix), Side::Lower, Default::default(), Default::default())
                    .ok()?;
            let needs = (
                symbolic.factorize_numeric_ldlt_scratch::<f64>(Par::Seq, Default::default()),
                symbolic.solve_in_place_scratch::<f64>(1, Par::Seq),
            );
            let values = vec![0.0; symbolic.len_val()];
            (Self::Symmetric(symbolic.into(), values), needs.0, needs.1)
        } else {
            let symbolic = factorize_symbolic_lu(pattern(matrix), Default::default()).ok()?;
            let needs = (
                symbolic.factorize_numeric_lu_scratch::<f64>(Par::Seq, Default::default()),
                symbolic.solve_in_place_scratch::<f64>(1, Par::Seq),
            );
            (Self::Lu(symbolic.into(), NumericLu::new().into()), needs.0, needs.1)
        };
        Some((parts, MemBuffer::try_new(to_factorise.or(to_solve)).ok()?))
    }
}

impl Factors {
    /// A matrix that is symmetric within `asymmetry` is taken as its lower half, whose factors are
    /// several times smaller. Returns whether there was memory for them.
    pub fn factorise(&mut self, matrix: &CsMat<f64>, asymmetry: f64) -> bool {
        let symmetric = is_symmetric(matrix, asymmetry);
        self.parts.take_if(|(parts, _)| matches!(parts, Parts::Symmetric(..)) != symmetric);
        self.parts = self.parts.take().or_else(|| Parts::new(matrix, symmetric));
        let Some((parts, memory)) = &mut self.parts else { return false };
        let matrix = SparseColMatRef::new(pattern(matrix), matrix.data());
        let stack = MemStack::new(memory);
        self.is_valid = match parts {
            Parts::Lu(symbolic, numeric) => {
                symbolic.factorize_numeric_lu(numeric, matrix, Par::Seq, stack, Default::default()).is_ok()
            }
            Parts::Symmetric(symbolic, values) => symbolic
                .factorize_numeric_ldlt(
                    values,
                    matrix,
                    Side::Lower,
                    Default::default(),
                    Par::Seq,
                    stack,
                    Default::default(),
                )
                .is_ok(),
        };
        true
    }

    /// A singular matrix gives NaN, and so fails the iteration that asked.
    pub fn solve(&mut self, vector: &mut [f64]) {
        let Some((parts, memory)) = self.parts.as_mut().filter(|_| self.is_valid) else { return vector.fill(f64::NAN) };
        let rows = vector.len();
        let vector = MatMut::from_column_major_slice_mut(vector, rows, 1);
        let stack = MemStack::new(memory);
        match parts {
            Parts::Lu(symbolic, numeric) => {
                LuRef::new_unchecked(symbolic, numeric).solve_in_place_with_conj(Conj::No, vector, Par::Seq, stack)
            }
            Parts::Symmetric(symbolic, values) => {
                LdltRef::new(symbolic, values).solve_in_place_with_conj(Conj::No, vector, Par::Seq, stack)
            }
        }
    }
}
