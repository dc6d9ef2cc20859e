//! Triangles. Their nodes serve as quadrature points too (collocation), and each map is a dense matrix.

mod rules;
mod transpose;

use nalgebra::{DMatrix, DVector};

use super::basis::Basis;
use super::matrix::Matrix;
use super::shape::Shape;
use super::{Contractions, Element, Rule, SpectralConstants, gauss};
use crate::real::{Isa, Lanes, Packet, Simd, vectorise};
use transpose::DenseTranspose;

const SHAPE: Shape = Shape::Triangle;

// The `SpectralConstants` from degree 1 on, found by power iteration on thin right triangles. Rounder triangles are
// up to a fifth less stiff.
const ADVECTION: [f64; 6] = [8.7, 16.1, 25.1, 37.6, 56.4, 90.0];
const DIFFUSION: [f64; 6] = [93.0, 332.0, 865.0, 1945.0, 3990.0, 8360.0];

pub(super) fn element(degree: usize, isa: Isa) -> Element {
    let points = rules::nodes(degree);
    let basis = Basis::complete(degree, &points);
    // The weight of a node is the integral of its Lagrange polynomial.
    let exact = SHAPE.gauss_rule(degree + 1);
    let weights = basis.matrix(&exact.points, None).tr_mul(&DVector::from_column_slice(&exact.weights));
    let nodes = Rule { points, weights: weights.as_slice().to_vec() };
    let face_rule = gauss::product(degree + 1, 1);
    let operators = Operators::new(&basis, &nodes, &face_rule);
    Element {
        shape: SHAPE,
        degree,
        nodes,
        face_rule,
        basis,
        spectral: SpectralConstants {
            penalty: ((degree + 1) * (degree + 2)) as f64,
            advection: ADVECTION[degree - 1],
            diffusion: DIFFUSION[degree - 1],
        },
        // The tile sizes divide the number of nodes and of face points, or nearly. Six sums fill the registers of AVX2.
        contractions: match degree {
            1 => Box::new(Dense::<2, 3, 6>::new(isa, &operators)),
            2 => Box::new(Dense::<3, 6, 5>::new(isa, &operators)),
            3 => Box::new(Dense::<4, 5, 6>::new(isa, &operators)),
            4 => Box::new(Dense::<5, 5, 5>::new(isa, &operators)),
            5 => Box::new(Dense::<6, 6, 6>::new(isa, &operators)),
            _ => Box::new(Dense::<7, 6, 6>::new(isa, &operators)),
        },
    }
}

/// Interpolates from [`rules::first_nodes`] to the nodes, if those differ.
pub(super) fn from_first_nodes(element: &Element) -> Option<DMatrix<f64>> {
    let first = rules::first_nodes(element.degree);
    (first != element.nodes.points).then(|| Basis::complete(element.degree, &first).matrix(&element.nodes.points, None))
}

/// The matrices of the [`Contractions`] for one field. Where a map reads values on the faces, their columns follow
/// those of the values inside the element.
struct Operators {
    gradient: DMatrix<f64>,
    lifted_gradient: DMatrix<f64>,
    trace: DMatrix<f64>,
    divergence: DMatrix<f64>,
}

impl Operators {
    fn new(basis: &Basis, nodes: &Rule, face_rule: &Rule) -> Self {
        let on_face = face_rule.points.len();
        let face_points: Vec<_> =
            (0..3 * on_face).map(|k| SHAPE.on_face(k / on_face, face_rule.points[k % on_face])).collect();
        let trace = basis.matrix(&face_points, None);
        // `tested` maps values at the points of a rule to their integrals against each column of `matrix`, over the
        // weight of that column's node: the mass matrix is the diagonal of those weights.
        let tested = |matrix: &DMatrix<f64>, weights: &[f64]| {
            DMatrix::from_fn(matrix.ncols(), matrix.nrows(), |row, point| {
                matrix[(point, row)] * weights[point % weights.len()] / nodes.weights[row]
            })
        };
        let lift = tested(&trace, &face_rule.weights);
        let own = [0, 1].map(|axis| basis.matrix(&nodes.points, Some(axis)));
        let weak = [0, 1].map(|axis| -tested(&own[axis], &nodes.weights));
        let lifted = [0, 1].map(|axis| {
            let signed = lift.map_with_location(|_, point, entry| entry * SHAPE.normal(point / on_face)[axis]);
            beside(&[&weak[axis], &signed]).transpose()
        });
        Self {
            gradient: beside(&[&own[0].transpose(), &own[1].transpose()]).transpose(),
            lifted_gradient: beside(&[&lifted[0], &lifted[1]]).transpose(),
            divergence: beside(&[&weak[0], &weak[1], &lift]),
            trace,
        }
    }
}

/// Joins matrices of equal height side by side.
fn beside(blocks: &[&DMatrix<f64>]) -> DMatrix<f64> {
    let columns = blocks.iter().map(|block| block.ncols()).sum();
    DMatrix::from_iterator(blocks[0].nrows(), columns, blocks.iter().flat_map(|block| block.iter().copied()))
}

/// The maps of a triangle with `ON_FACE` points on each face. `NODAL` and `OTHER` are the [tile sizes](Matrix) of
/// the maps whose results lie at the nodes and on the faces.
struct Dense<const ON_FACE: usize, const NODAL: usize, const OTHER: usize> {
    isa: Isa,
    gradient: Matrix<NODAL>,
    lifted_gradient: Matrix<NODAL>,
    trace: Matrix<OTHER>,
    divergence: Matrix<NODAL>,
    transposed: DenseTransposes,
}

/// The transpose of each of the [`Operators`].
struct DenseTransposes {
    gradient: DenseTranspose,
    lifted_gradient: DenseTranspose,
    trace: DenseTranspose,
    divergence: DenseTranspose,
}

impl<const ON_FACE: usize, const NODAL: usize, const OTHER: usize> Dense<ON_FACE, NODAL, OTHER> {
    fn new(isa: Isa, Operators { gradient, lifted_gradient, trace, divergence }: &Operators) -> Self {
        let transpose = |matrix| DenseTranspose::new(isa, matrix, ON_FACE);
        Self {
            isa,
            gradient: Matrix::new(gradient),
            lifted_gradient: Matrix::new(lifted_gradient),
            trace: Matrix::new(trace),
            divergence: Matrix::new(divergence),
            transposed: DenseTransposes {
                gradient: transpose(gradient),
                lifted_gradient: transpose(lifted_gradient),
                trace: transpose(trace),
                divergence: transpose(divergence),
            },
        }
    }

    /// Applies `matrix` to each field. `faces` is empty if the map reads no values on the faces.
    fn multiply<const TILE: usize>(
        &self,
        matrix: &Matrix<TILE>,
        inside: &[Packet],
        faces: &[Packet],
        result: &mut [Packet],
    ) {
        let on_face = if faces.is_empty() { 0 } else { ON_FACE };
        vectorise!(self.isa, |lanes| each_field(lanes, matrix, inside, (faces, on_face), result));
    }
}

/// Applies `matrix` to each field's values inside the element, followed by its `on_face` values on each face.
#[inline(always)]
fn each_field<S: Simd, const TILE: usize>(
    lanes: Lanes<S>,
    matrix: &Matrix<TILE>,
    inside: &[Packet],
    (faces, on_face): (&[Packet], usize),
    result: &mut [Packet],
) {
    let pairs = inside.chunks_exact(matrix.columns - 3 * on_face).zip(result.chunks_exact_mut(matrix.rows));
    for (field, (inside, result)) in pairs.enumerate() {
        let face = |face: usize| faces[face * faces.len() / 3 + field * on_face..][..on_face].iter();
        matrix.apply(
            lanes,
            [inside.iter(), face(0), face(1), face(2)],
            #[inline(always)]
            |row, value| lanes.store(&mut result[row], value),
        );
    }
}

/// Applies the trace `matrix` to each field, and spreads the rows of the result over the three faces.
#[inline(always)]
fn trace_each_field<S: Simd, const TILE: usize, const ON_FACE: usize>(
    lanes: Lanes<S>,
    matrix: &Matrix<TILE>,
    fields: &[Packet],
    first: usize,
    traces: &mut [Packet],
) {
    let gap = traces.len() / 3 - ON_FACE;
    for (field, values) in (first..).zip(fields.chunks_exact(matrix.columns)) {
        matrix.apply(
            lanes,
            [values.iter()],
            #[inline(always)]
            |row, value| {
                lanes.store(&mut traces[field * ON_FACE + row + row / ON_FACE * gap], value);
            },
        );
    }
}

impl<const ON_FACE: usize, const NODAL: usize, const OTHER: usize> Contractions for Dense<ON_FACE, NODAL, OTHER> {
    fn gradient(&self, fields: &[Packet], gradient: &mut [Packet]) {
        self.multiply(&self.gradient, fields, &[], gradient);
    }

    fn lifted_gradient(&self, fields: &[Packet], common: &[Packet], gradient: &mut [Packet]) {
        self.multiply(&self.lifted_gradient, fields, common, gradient);
    }

    fn trace(&self, fields: &[Packet], first: usize, traces: &mut [Packet]) {
        vectorise!(self.isa, |lanes| trace_each_field::<_, OTHER, ON_FACE>(lanes, &self.trace, fields, first, traces));
    }

    fn divergence(&self, flux: &[Packet], outward: &[Packet], divergence: &mut [Packet]) {
        self.multiply(&self.divergence, flux, outward, divergence);
    }

    fn gradient_transpose(&self, gradient: &[Packet], fields: &mut [Packet]) {
        self.transposed.gradient.apply(gradient, fields, 0, &mut []);
    }

    fn lifted_gradient_transpose(
        &self,
        gradient: &[Packet],
        fields: &mut [Packet],
        first: usize,
        faces: &mut [Packet],
    ) {
        self.transposed.lifted_gradient.apply(gradient, fields, first, faces);
    }

    fn trace_transpose(&self, traces: &[Packet], first: usize, fields: &mut [Packet]) {
        self.transposed.trace.apply_to_traces(traces, first, fields);
    }

    fn divergence_transpose(&self, divergence: &[Packet], flux: &mut [Packet], faces: &mut [Packet]) {
        flux.fill(Packet::ZERO);
        self.transposed.divergence.apply(divergence, flux, 0, faces);
    }
}
