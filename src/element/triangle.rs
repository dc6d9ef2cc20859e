//! Triangles: dense operators, with a quadrature rule that has more points than the solution.

use nalgebra::{DMatrix, DVector};
use pulp::Simd;

use super::basis::Basis;
use super::matrix::Matrix;
use super::shape::Shape;
use super::triangle_transpose::Transposed;
use super::{Contractions, Element, Rule, SpectralConstants, gauss, triangle_rules};
use crate::real::{Isa, Lanes, Packet, vectorise};

const SHAPE: Shape = Shape::Triangle;

/// [`SpectralConstants::advection`] and [`SpectralConstants::diffusion`] from degree 1 on, by power iteration on
/// thin right triangles. Rounder ones are up to a fifth less stiff.
const RADII: [(f64, f64); 6] =
    [(8.7, 93.0), (16.1, 332.0), (24.8, 860.0), (36.7, 1880.0), (49.7, 3610.0), (65.9, 6350.0)];

pub fn element(degree: usize, isa: Isa) -> Element {
    let points = triangle_rules::nodes(degree);
    let quadrature = triangle_rules::quadrature(degree);
    let basis = Basis::complete(degree, &points);
    let face_rule = gauss::product(degree + 1, 1);
    let operators = Operators::new(&basis, &points, &quadrature, &face_rule);
    let weights = operators.interpolation.tr_mul(&DVector::from_column_slice(&quadrature.weights));
    let (advection, diffusion) = RADII[degree - 1];
    Element {
        shape: SHAPE,
        degree,
        nodes: Rule { points, weights: weights.as_slice().to_vec() },
        quadrature: quadrature.points,
        face_rule,
        basis,
        spectral: SpectralConstants { penalty: ((degree + 1) * (degree + 2)) as f64, advection, diffusion },
        // Tiles that divide the number of nodes and of face points, or nearly.
        contractions: match degree {
            1 => Box::new(Dense::<2, 3, 6>::new(isa, &operators)),
            2 => Box::new(Dense::<3, 6, 9>::new(isa, &operators)),
            3 => Box::new(Dense::<4, 10, 12>::new(isa, &operators)),
            4 => Box::new(Dense::<5, 8, 8>::new(isa, &operators)),
            5 => Box::new(Dense::<6, 7, 9>::new(isa, &operators)),
            _ => Box::new(Dense::<7, 7, 11>::new(isa, &operators)),
        },
    }
}

/// The maps of [`Contractions`] for one field. Values on the faces follow those inside.
struct Operators {
    gradient: DMatrix<f64>,
    lifted_gradient: DMatrix<f64>,
    trace: DMatrix<f64>,
    interpolation: DMatrix<f64>,
    divergence: DMatrix<f64>,
}

impl Operators {
    fn new(basis: &Basis, nodes: &[super::Point], quadrature: &Rule, face_rule: &Rule) -> Self {
        let n = nodes.len();
        let on_face = face_rule.points.len();
        let face_points: Vec<_> =
            (0..3 * on_face).map(|k| SHAPE.on_face(k / on_face, face_rule.points[k % on_face])).collect();
        let interpolation = basis.matrix(&quadrature.points, None);
        let trace = basis.matrix(&face_points, None);
        // Integrals against each polynomial, from values at the points of a rule.
        let tested = |matrix: &DMatrix<f64>, weights: &[f64]| {
            DMatrix::from_fn(n, matrix.nrows(), |row, point| matrix[(point, row)] * weights[point % weights.len()])
        };
        let mass = tested(&interpolation, &quadrature.weights) * &interpolation;
        let inverse_mass = mass.try_inverse().expect("a mass matrix is positive definite");
        let lift = &inverse_mass * tested(&trace, &face_rule.weights);
        let weak = [0, 1]
            .map(|axis| -&inverse_mass * tested(&basis.matrix(&quadrature.points, Some(axis)), &quadrature.weights));
        let lifted = [0, 1].map(|axis| {
            let signed = lift.map_with_location(|_, point, entry| entry * SHAPE.normal(point / on_face)[axis]);
            beside(&[&(&weak[axis] * &interpolation), &signed]).transpose()
        });
        let own = [0, 1].map(|axis| basis.matrix(nodes, Some(axis)).transpose());
        Self {
            gradient: beside(&[&own[0], &own[1]]).transpose(),
            lifted_gradient: beside(&[&lifted[0], &lifted[1]]).transpose(),
            divergence: beside(&[&weak[0], &weak[1], &lift]),
            trace,
            interpolation,
        }
    }
}

fn beside(blocks: &[&DMatrix<f64>]) -> DMatrix<f64> {
    let columns = blocks.iter().map(|block| block.ncols()).sum();
    DMatrix::from_iterator(blocks[0].nrows(), columns, blocks.iter().flat_map(|block| block.iter().copied()))
}

/// `NODAL` and `OTHER` are the tiles of results at the nodes and elsewhere.
struct Dense<const ON_FACE: usize, const NODAL: usize, const OTHER: usize> {
    isa: Isa,
    gradient: Matrix<NODAL>,
    lifted_gradient: Matrix<NODAL>,
    trace: Matrix<OTHER>,
    interpolation: Matrix<OTHER>,
    divergence: Matrix<NODAL>,
    /// Of these, in their order.
    transposed: [Transposed; 5],
}

impl<const ON_FACE: usize, const NODAL: usize, const OTHER: usize> Dense<ON_FACE, NODAL, OTHER> {
    fn new(isa: Isa, Operators { gradient, lifted_gradient, trace, interpolation, divergence }: &Operators) -> Self {
        Self {
            isa,
            gradient: Matrix::new(gradient),
            lifted_gradient: Matrix::new(lifted_gradient),
            trace: Matrix::new(trace),
            interpolation: Matrix::new(interpolation),
            divergence: Matrix::new(divergence),
            transposed: [gradient, lifted_gradient, trace, interpolation, divergence]
                .map(|matrix| Transposed::new(isa, matrix, ON_FACE)),
        }
    }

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

    fn to_quadrature<'a>(&self, fields: &'a [Packet], memory: &'a mut [Packet]) -> &'a [Packet] {
        let values = &mut memory[..fields.len() / self.interpolation.columns * self.interpolation.rows];
        self.multiply(&self.interpolation, fields, &[], values);
        values
    }

    fn divergence(&self, flux: &[Packet], outward: &[Packet], divergence: &mut [Packet]) {
        self.multiply(&self.divergence, flux, outward, divergence);
    }

    fn gradient_transpose(&self, gradient: &[Packet], fields: &mut [Packet]) {
        self.transposed[0].apply(gradient, fields, 0, &mut []);
    }

    fn lifted_gradient_transpose(
        &self,
        gradient: &[Packet],
        fields: &mut [Packet],
        first: usize,
        faces: &mut [Packet],
    ) {
        self.transposed[1].apply(gradient, fields, first, faces);
    }

    fn trace_transpose(&self, traces: &[Packet], first: usize, fields: &mut [Packet]) {
        self.transposed[2].apply_to_traces(traces, first, fields);
    }

    fn to_quadrature_transpose(&self, values: &[Packet], fields: &mut [Packet]) {
        self.transposed[3].apply(values, fields, 0, &mut []);
    }

    fn divergence_transpose(&self, divergence: &[Packet], flux: &mut [Packet], faces: &mut [Packet]) {
        flux.fill(Packet::ZERO);
        self.transposed[4].apply(divergence, flux, 0, faces);
    }
}
