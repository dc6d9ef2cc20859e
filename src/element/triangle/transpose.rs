//! The transposes of the dense maps of triangles, for the adjoint.

use nalgebra::DMatrix;

use crate::element::matrix::Matrix;
use crate::real::{Isa, Lanes, Packet, Simd, vectorise};

/// The transpose of one map, which acts on any number of fields.
pub(super) struct DenseTranspose {
    isa: Isa,
    matrix: Matrix<6>,
    /// The number of points on a face.
    on_face: usize,
}

impl DenseTranspose {
    pub(super) fn new(isa: Isa, matrix: &DMatrix<f64>, on_face: usize) -> Self {
        Self { isa, matrix: Matrix::new(&matrix.transpose()), on_face }
    }

    /// Transposes a map whose results lie inside the element. Adds to `inside` and, if the map reads values on the
    /// faces, overwrites the fields from `first` on of `faces`.
    pub(super) fn apply(&self, seeds: &[Packet], inside: &mut [Packet], first: usize, faces: &mut [Packet]) {
        vectorise!(self.isa, |lanes| self.apply_on(lanes, seeds, inside, first, faces));
    }

    /// Transposes the trace: reads the fields from `first` on of `traces`, and adds to `fields`.
    pub(super) fn apply_to_traces(&self, traces: &[Packet], first: usize, fields: &mut [Packet]) {
        vectorise!(self.isa, |lanes| self.apply_to_traces_on(lanes, traces, first, fields));
    }

    #[inline(always)]
    fn apply_on<S: Simd>(
        &self,
        lanes: Lanes<S>,
        seeds: &[Packet],
        inside: &mut [Packet],
        first: usize,
        faces: &mut [Packet],
    ) {
        let on_face = self.on_face;
        let face = faces.len() / 3;
        let rows = self.matrix.rows - if face == 0 { 0 } else { 3 * on_face };
        for (field, (seeds, inside)) in
            (first..).zip(seeds.chunks_exact(self.matrix.columns).zip(inside.chunks_exact_mut(rows)))
        {
            self.matrix.apply(
                lanes,
                [seeds.iter()],
                #[inline(always)]
                |row, value| match inside.get_mut(row) {
                    Some(sum) => lanes.store(sum, lanes.load(sum) + value),
                    None => lanes.store(
                        &mut faces[(row - rows) / on_face * face + field * on_face + (row - rows) % on_face],
                        value,
                    ),
                },
            );
        }
    }

    #[inline(always)]
    fn apply_to_traces_on<S: Simd>(&self, lanes: Lanes<S>, traces: &[Packet], first: usize, fields: &mut [Packet]) {
        for (field, values) in (first..).zip(fields.chunks_exact_mut(self.matrix.rows)) {
            let face = |face: usize| traces[face * traces.len() / 3 + field * self.on_face..][..self.on_face].iter();
            self.matrix.apply(
                lanes,
                [face(0), face(1), face(2)],
                #[inline(always)]
                |row, value| {
                    let sum = lanes.load(&values[row]) + value;
                    lanes.store(&mut values[row], sum);
                },
            );
        }
    }
}
