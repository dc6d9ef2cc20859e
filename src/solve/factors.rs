//! Direct solves by sparse LU or LDLᵀ factors. They run on one thread, so that results do not depend on the number
//! of threads.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::sparse::linalg::cholesky::{LdltRef, SymbolicCholesky, factorize_symbolic_cholesky};
use faer::sparse::linalg::lu::{LuRef, NumericLu, SymbolicLu, factorize_symbolic_lu};
use faer::sparse::{SparseColMatRef, SymbolicSparseColMatRef};
use faer::{Conj, MatMut, Par, Side};
use sprs::CsMat;

/// The factors of a matrix. The symbolic analysis is kept, so all matrices that it is given must have one pattern.
#[derive(Default)]
pub struct Factors {
    /// The factors and their work space, or `None` before the first matrix and if memory did not suffice.
    factorisation: Option<(Factorisation, MemBuffer)>,
    /// Whether the last factorisation succeeded.
    is_valid: bool,
}

/// The symbolic analysis and the numeric factors.
enum Factorisation {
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

/// Whether `|a_ij - a_ji| < tolerance sqrt(a_ii a_jj)` for every entry.
fn is_symmetric(matrix: &CsMat<f64>, tolerance: f64) -> bool {
    let at = |row: usize, column: usize| matrix.get(row, column).copied().unwrap_or(0.0);
    matrix.iter().all(|(entry, (row, column))| {
        (entry - at(column, row)).abs() < tolerance * (at(row, row) * at(column, column)).sqrt()
    })
}

impl Factorisation {
    /// Analyses the pattern, and allocates the work space. Returns `None` if memory does not suffice.
    fn new(matrix: &CsMat<f64>, symmetric: bool) -> Option<(Self, MemBuffer)> {
        let (factorisation, to_factorise, to_solve) = if symmetric {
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
        Some((factorisation, MemBuffer::try_new(to_factorise.or(to_solve)).ok()?))
    }
}

impl Factors {
    /// Factorises `matrix`, and returns whether there was memory for that. One that is symmetric within `asymmetry`
    /// is taken as its lower half, whose factors are several times smaller.
    pub fn factorise(&mut self, matrix: &CsMat<f64>, asymmetry: f64) -> bool {
        let symmetric = asymmetry == f64::INFINITY || is_symmetric(matrix, asymmetry);
        self.factorisation
            .take_if(|(factorisation, _)| matches!(factorisation, Factorisation::Symmetric(..)) != symmetric);
        self.factorisation = self.factorisation.take().or_else(|| Factorisation::new(matrix, symmetric));
        let Some((factorisation, memory)) = &mut self.factorisation else { return false };
        let matrix = SparseColMatRef::new(pattern(matrix), matrix.data());
        let stack = MemStack::new(memory);
        self.is_valid = match factorisation {
            Factorisation::Lu(symbolic, numeric) => {
                symbolic.factorize_numeric_lu(numeric, matrix, Par::Seq, stack, Default::default()).is_ok()
            }
            Factorisation::Symmetric(symbolic, values) => symbolic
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

    /// Solves in place. A singular matrix gives NaN, and so fails the iteration that asked.
    pub fn solve(&mut self, vector: &mut [f64]) {
        let Some((factorisation, memory)) = self.factorisation.as_mut().filter(|_| self.is_valid) else {
            return vector.fill(f64::NAN);
        };
        let rows = vector.len();
        let vector = MatMut::from_column_major_slice_mut(vector, rows, 1);
        let stack = MemStack::new(memory);
        match factorisation {
            Factorisation::Lu(symbolic, numeric) => {
                LuRef::new_unchecked(symbolic, numeric).solve_in_place_with_conj(Conj::No, vector, Par::Seq, stack)
            }
            Factorisation::Symmetric(symbolic, values) => {
                LdltRef::new(symbolic, values).solve_in_place_with_conj(Conj::No, vector, Par::Seq, stack)
            }
        }
    }
}
