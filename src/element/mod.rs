//! Reference elements: their nodes and quadrature rules, and the linear maps between values on those points.
//!
//! All maps act on batches of elements, one element in each lane of a packet. An array of several fields holds one
//! field after another; an array on the faces holds one face after another, each with all its fields.

mod basis;
mod gauss;
mod lattice;
mod matrix;
mod shape;
mod tensor;
mod triangle;

use nalgebra::{DMatrix, DVector};

use crate::real::{Isa, Packet};
pub use basis::Basis;
pub use gauss::line as gauss_line;
pub use lattice::Lattice;
pub use shape::{Orientation, Shape};

/// A position in space or in a reference element. In two dimensions the last coordinate is zero.
pub type Point = [f64; 3];

/// A quadrature rule: `∫ f ≈ Σ weights[i] f(points[i])`.
#[derive(Clone, Default)]
pub struct Rule {
    pub points: Vec<Point>,
    pub weights: Vec<f64>,
}

/// The linear maps of the DG method for one shape and degree.
///
/// Derivatives are in reference coordinates. In the formulas `M` is the diagonal of the nodes' weights, `v` runs over the
/// basis polynomials, and `m` is the outward normal of the reference element.
pub trait Contractions: Send + Sync {
    /// Writes `∇u` at the nodes, from the element's own polynomial: `dimension` fields for each field `u`.
    fn gradient(&self, fields: &[Packet], gradient: &mut [Packet]);

    /// Writes the weak gradient `M⁻¹ (∮ u* v m - ∫ u ∇v)` at the nodes, where `common` holds `u*` on the faces.
    fn lifted_gradient(&self, fields: &[Packet], common: &[Packet], gradient: &mut [Packet]);

    /// Interpolates `fields` to the points of each face, and writes them as the fields from `first` on of `traces`.
    fn trace(&self, fields: &[Packet], first: usize, traces: &mut [Packet]);

    /// Writes the weak divergence `M⁻¹ (∮ f* v - ∫ F·∇v)` at the nodes. `flux` holds the `dimension` contravariant
    /// components of each field's `F` at the nodes. `outward` holds the numerical flux `f*` on the
    /// faces, times the face's area element.
    fn divergence(&self, flux: &[Packet], outward: &[Packet], divergence: &mut [Packet]);

    // The transposes of these maps follow, for the adjoint. Each adds to `fields` and overwrites its other outputs.

    fn gradient_transpose(&self, gradient: &[Packet], fields: &mut [Packet]);

    /// Writes the seeds of `u*` as the fields from `first` on of `faces`.
    fn lifted_gradient_transpose(&self, gradient: &[Packet], fields: &mut [Packet], first: usize, faces: &mut [Packet]);

    /// Reads the fields from `first` on of `traces`.
    fn trace_transpose(&self, traces: &[Packet], first: usize, fields: &mut [Packet]);

    /// Writes the seeds of `f*` as the leading fields of `faces`.
    fn divergence_transpose(&self, divergence: &[Packet], flux: &mut [Packet], faces: &mut [Packet]);
}

/// The constants in an element's penalty and spectral bounds, which depend only on its shape and degree. `h` is the
/// element's height over a face, and sums run over pairs of faces.
#[derive(Clone, Copy)]
pub struct SpectralConstants {
    /// The penalty of the symmetric interior penalty method (SIPG), times `h`.
    pub penalty: f64,
    /// The spectral radius of Lax-Friedrichs transport at unit wave speed, over `Σ 1/h`.
    pub advection: f64,
    /// The spectral radius of SIPG diffusion at unit diffusivity, over `Σ 1/h²`.
    pub diffusion: f64,
}

/// A reference element of one degree.
pub struct Element {
    pub shape: Shape,
    pub degree: usize,
    /// The points that hold the solution. They are the quadrature rule too, and integrate by parts exactly.
    pub nodes: Rule,
    /// The quadrature rule of a face, in the face's own coordinates. Its weights sum to one.
    pub face_rule: Rule,
    /// The Lagrange polynomials through the nodes.
    pub basis: Basis,
    pub spectral: SpectralConstants,
    pub contractions: Box<dyn Contractions>,
}

impl Element {
    pub fn new(shape: Shape, degree: usize, isa: Isa) -> Self {
        match shape {
            Shape::Quadrilateral | Shape::Hexahedron => tensor::element(shape, degree, isa),
            Shape::Triangle => triangle::element(degree, isa),
        }
    }

    pub fn node_count(&self) -> usize {
        self.nodes.points.len()
    }

    /// The matrix that takes values from the nodes that the first checkpoints had to the present ones, if they differ.
    pub fn interpolation_from_first_nodes(&self) -> Option<DMatrix<f64>> {
        (self.shape == Shape::Triangle).then(|| triangle::from_first_nodes(self)).flatten()
    }

    /// The symmetric matrix B for which `uᵀ B u` is the mean square of what is left of the nodal values u, after their projection
    /// on the polynomials of a lower `degree`.
    pub fn mean_square_beyond(&self, degree: usize) -> DMatrix<f64> {
        let weights = DVector::from_column_slice(&self.nodes.weights);
        let roots = DMatrix::from_diagonal(&(&weights / weights.sum()).map(f64::sqrt));
        let lower = match degree {
            0 => DMatrix::from_element(self.node_count(), 1, 1.0),
            _ => Basis::even(self.shape, degree).matrix(&self.nodes.points, None),
        };
        let modes = &roots * (&roots * lower).qr().q();
        &roots * &roots - &modes * modes.transpose()
    }

    /// The points of one face, in the element's coordinates.
    pub fn face_points(&self, face: usize) -> Vec<Point> {
        self.face_rule.points.iter().map(|&point| self.shape.on_face(face, point)).collect()
    }
}

#[cfg(test)]
mod tests;
