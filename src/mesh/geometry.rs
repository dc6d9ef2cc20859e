//! The map from a reference element to a cell.

use std::collections::HashMap;

use nalgebra::{Matrix3, Vector3};

use super::{Cell, Face, Mesh};
use crate::element::{Basis, Point, Shape};

/// The derivatives of a map. A plane cell maps `z` to itself.
#[derive(Clone, Copy, Debug)]
pub struct MappingJacobian {
    /// A column for each reference coordinate.
    tangents: Matrix3<f64>,
    /// The surface element across each: the cofactors of the tangents, or nearly.
    surfaces: Matrix3<f64>,
}

impl MappingJacobian {
    fn new(tangents: Matrix3<f64>) -> Self {
        let across = |axis: usize| tangents.column((axis + 1) % 3).cross(&tangents.column((axis + 2) % 3));
        Self { tangents, surfaces: Matrix3::from_columns(&[across(0), across(1), across(2)]) }
    }

    pub fn determinant(&self) -> f64 {
        self.tangents.determinant()
    }

    /// The image of a surface element of the reference cell, given by its normal.
    pub fn surface(&self, normal: Point) -> Point {
        (self.surfaces * Vector3::from(normal)).into()
    }

    /// Whether the two are equal to round-off.
    pub fn matches(&self, other: &Self, dimension: usize) -> bool {
        let difference = self.tangents - other.tangents;
        (0..dimension).all(|axis| difference.column(axis).norm() <= 2e-13 * self.tangents.column(axis).norm())
    }
}

/// Every polynomial of a basis, at each of some points.
type MappingTable = Vec<Vec<(f64, Point)>>;

fn tabulate(shape: Shape, order: usize, points: &[Point]) -> MappingTable {
    let basis = Basis::even(shape, order);
    points.iter().map(|&point| basis.at(point)).collect()
}

/// The geometry of any cell of one shape, at fixed reference points.
pub struct Mapping {
    /// By the order of the geometry, less one.
    functions: Vec<(MappingTable, Option<Curl>)>,
}

/// Surface elements as the curl of an interpolant (Kopriva 2006). They have no divergence at a
/// lower degree than the exact ones, and still agree between neighbours.
struct Curl {
    geometry_on_lattice: MappingTable,
    lattice_at_points: MappingTable,
}

impl Mapping {
    const MAX_ORDER: usize = 3;

    pub fn new(shape: Shape, points: &[Point]) -> Self {
        Self { functions: (1..=Self::MAX_ORDER).map(|order| (tabulate(shape, order, points), None)).collect() }
    }

    /// With surface elements that keep a uniform flow uniform in a solution of this degree. Its
    /// quadrature is exact for them up to two degrees more, which only curved hexahedra exceed.
    pub fn for_degree(shape: Shape, points: &[Point], degree: usize) -> Self {
        let mut mapping = Self::new(shape, points);
        for (order, (_, curl)) in (1..).zip(&mut mapping.functions) {
            *curl = (shape == Shape::Hexahedron && 2 * order > degree + 2).then(|| Curl {
                geometry_on_lattice: tabulate(shape, order, &shape.lattice_points(degree + 2)),
                lattice_at_points: tabulate(shape, degree + 2, points),
            });
        }
        mapping
    }

    /// The image of each point, and the MappingJacobian there.
    pub fn on(&self, mesh: &Mesh, cell: usize) -> impl Iterator<Item = (Point, MappingJacobian)> {
        let (table, curl) = &self.functions[mesh.cells[cell].order - 1];
        let potentials = curl.as_ref().map(|curl| (curl, curl.potentials(mesh, cell)));
        table.iter().enumerate().map(move |(point, functions)| {
            let (place, mut jacobian) = mesh.map(cell, functions);
            if let Some((curl, potentials)) = &potentials {
                let terms = potentials.iter().zip(&curl.lattice_at_points[point]);
                jacobian.surfaces = terms
                    .map(|(potential, &(_, gradient))| potential * Vector3::from(gradient).cross_matrix().transpose())
                    .sum();
            }
            (place, jacobian)
        })
    }
}

impl Curl {
    /// `½ x × ∂x/∂ξ` for each reference coordinate, on the lattice.
    fn potentials(&self, mesh: &Mesh, cell: usize) -> Vec<Matrix3<f64>> {
        let origin = Vector3::from(mesh.points[mesh.points_of(cell)[0] as usize]);
        let potential = |(place, jacobian): (Point, MappingJacobian)| {
            0.5 * (Vector3::from(place) - origin).cross_matrix() * jacobian.tangents
        };
        self.geometry_on_lattice.iter().map(|functions| potential(mesh.map(cell, functions))).collect()
    }
}

impl Mesh {
    fn map(&self, cell: usize, functions: &[(f64, Point)]) -> (Point, MappingJacobian) {
        let points = self.points_of(cell);
        // Relative to one corner, so that a cell far from the origin loses no digits.
        let origin = Vector3::from(self.points[points[0] as usize]);
        let mut place = Vector3::zeros();
        let mut jacobian = Matrix3::zeros();
        for (&point, &(value, gradient)) in points.iter().zip(functions) {
            let offset = Vector3::from(self.points[point as usize]) - origin;
            place += offset * value;
            jacobian += offset * Vector3::from(gradient).transpose();
        }
        if self.cells[cell].shape.dimension() == 2 {
            jacobian[(2, 2)] = 1.0;
        }
        ((origin + place).into(), MappingJacobian::new(jacobian))
    }

    /// The area or the volume.
    pub fn volume(&self) -> f64 {
        let mut rules = HashMap::new();
        let volume = |(index, cell): (usize, &Cell)| {
            let (weights, mapping) = rules.entry((cell.shape, cell.order)).or_insert_with(|| {
                let rule = cell.shape.gauss_rule(2 * cell.order);
                (rule.weights, Mapping::new(cell.shape, &rule.points))
            });
            mapping
                .on(self, index)
                .zip(&*weights)
                .map(|((_, jacobian), weight)| weight * jacobian.determinant())
                .sum::<f64>()
        };
        self.cells.iter().enumerate().map(volume).sum()
    }

    pub fn longest_edge(&self, cell: usize) -> f64 {
        self.faces_of(cell).flat_map(|face| self.edges(face)).fold(0.0, f64::max)
    }

    /// The lengths of the edges from the first corner of a face.
    pub(super) fn edges(&self, face: Face) -> impl Iterator<Item = f64> {
        let mut corners = self.corners(face).map(|corner| self.points[corner as usize]);
        let first = corners.next().unwrap_or_default();
        corners.take(2).map(move |other| distance(first, other))
    }

    /// The coordinates of a place in a cell that holds it.
    pub(super) fn invert(&self, cell: usize, place: Point) -> Option<Point> {
        let Cell { shape, order, .. } = self.cells[cell];
        let basis = Basis::even(shape, order);
        let mut reference = Vector3::from(shape.centre());
        for _ in 0..20 {
            let (image, jacobian) = self.map(cell, &basis.at(reference.into()));
            let step = jacobian.tangents.try_inverse()? * (Vector3::from(place) - Vector3::from(image));
            reference += step;
            if step.norm() < 1e-9 {
                return (shape.excess(reference.into()) < 1e-8).then(|| reference.into());
            }
        }
        None
    }
}

pub fn length(vector: Point) -> f64 {
    Vector3::from(vector).norm()
}

pub fn distance(a: Point, b: Point) -> f64 {
    (Vector3::from(a) - Vector3::from(b)).norm()
}
