//! Reference elements: their points, and the linear maps between values on those points.
//!
//! All maps act on batches of elements. An array of several fields holds one field after
//! another; an array on the faces holds one face after another, each with all its fields.

mod basis;
mod folded;
mod gauss;
mod lattice;
mod matrix;
mod shape;
mod tensor;
mod tensor_transpose;
mod triangle;
mod triangle_rules;
mod triangle_transpose;

use crate::real::{Isa, Packet};
pub use basis::Basis;
pub use lattice::Lattice;
pub use shape::{Orientation, Shape};

/// A place. In two dimensions the last coordinate is zero.
pub type Point = [f64; 3];

/// Points and their weights in an integral.
#[derive(Clone, Default)]
pub struct Rule {
    pub points: Vec<Point>,
    pub weights: Vec<f64>,
}

/// The maps of one shape and degree. Derivatives are in reference coordinates, and each weak
/// form includes the inverse of the reference mass matrix.
pub trait Contractions: Send + Sync {
    /// The element's own gradient at the nodes: `dimension` fields for each given one.
    fn gradient(&self, fields: &[Packet], gradient: &mut [Packet]);

    /// The weak gradient at the nodes, with `common` as the values on the faces.
    fn lifted_gradient(&self, fields: &[Packet], common: &[Packet], gradient: &mut [Packet]);

    /// Values on the faces, written as the fields from `first` on of `traces`.
    fn trace(&self, fields: &[Packet], first: usize, traces: &mut [Packet]);

    /// Values at the quadrature points, in `memory` unless they are the nodal ones.
    fn to_quadrature<'a>(&self, fields: &'a [Packet], memory: &'a mut [Packet]) -> &'a [Packet];

    /// The weak divergence at the nodes, from `dimension` contravariant components for each
    /// field at the quadrature points and the outward flux on the faces.
    fn divergence(&self, flux: &[Packet], outward: &[Packet], divergence: &mut [Packet]);

    // The transposes of these maps. They add to fields at the nodes, and set all else.

    fn gradient_transpose(&self, gradient: &[Packet], fields: &mut [Packet]);

    /// Writes the fields from `first` on of `faces`.
    fn lifted_gradient_transpose(&self, gradient: &[Packet], fields: &mut [Packet], first: usize, faces: &mut [Packet]);

    fn trace_transpose(&self, traces: &[Packet], first: usize, fields: &mut [Packet]);

    fn to_quadrature_transpose(&self, values: &[Packet], fields: &mut [Packet]);

    /// Writes the leading fields of `faces`.
    fn divergence_transpose(&self, divergence: &[Packet], flux: &mut [Packet], faces: &mut [Packet]);
}

/// How stiff an element is. `h` is its height over a face, and sums run over pairs of faces.
#[derive(Clone, Copy)]
pub struct SpectralConstants {
    /// The SIPG penalty, times `h`.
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
    /// Where the solution is held. The weights integrate it exactly.
    pub nodes: Rule,
    /// Where fluxes are evaluated.
    pub quadrature: Vec<Point>,
    /// In the coordinates of a face. The weights sum to one.
    pub face_rule: Rule,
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

    /// The integrals of the products of its polynomials.
    pub fn mass(&self) -> nalgebra::DMatrix<f64> {
        let rule = self.shape.gauss_rule(self.degree + 1);
        let values = self.basis.matrix(&rule.points, None);
        values.tr_mul(&values.map_with_location(|point, _, value| value * rule.weights[point]))
    }

    /// The points of one face, in the element's coordinates.
    pub fn face_points(&self, face: usize) -> Vec<Point> {
        self.face_rule.points.iter().map(|&point| self.shape.on_face(face, point)).collect()
    }
}

#[cfg(test)]
mod tests;
