//! The map from a reference element to a cell.

use std::collections::HashMap;

use nalgebra::{Matrix3, Vector3};

use super::{Cell, Face, Mesh};
use crate::element::{Basis, Point, Shape};

/// The derivatives of a map: a column for each reference coordinate. A plane cell maps `z` to itself.
#[derive(Clone, Copy, Debug)]
pub struct Jacobian(Matrix3<f64>);

impl Jacobian {
    pub fn determinant(&self) -> f64 {
        self.0.determinant()
    }

    /// The image of a surface element of the reference cell, given by its normal.
    pub fn surface(&self, normal: Point) -> Point {
        let across = |axis: usize| self.0.column((axis + 1) % 3).cross(&self.0.column((axis + 2) % 3));
        (0..3).map(|axis| across(axis) * normal[axis]).sum::<Vector3<f64>>().into()
    }

    /// Whether the two are equal to round-off.
    pub fn matches(&self, other: &Self, dimension: usize) -> bool {
        (0..dimension).all(|axis| (self.0 - other.0).column(axis).norm() <= 2e-13 * self.0.column(axis).norm())
    }
}

/// The geometry of any cell of one shape, at fixed reference points.
pub struct Mapping {
    /// By the order of the geometry, less one: every shape function at every point.
    functions: Vec<Vec<Vec<(f64, Point)>>>,
}

impl Mapping {
    pub const MOST_ORDER: usize = 3;

    pub fn new(shape: Shape, points: &[Point]) -> Self {
        let functions = |order| {
            let basis = Basis::even(shape, order);
            points.iter().map(|&point| basis.at(point)).collect()
        };
        Self { functions: (1..=Self::MOST_ORDER).map(functions).collect() }
    }

    /// The image of each point, and the Jacobian there.
    pub fn on(&self, mesh: &Mesh, cell: usize) -> impl Iterator<Item = (Point, Jacobian)> {
        self.functions[mesh.cells[cell].order - 1].iter().map(move |functions| mesh.map(cell, functions))
    }
}

impl Mesh {
    fn map(&self, cell: usize, functions: &[(f64, Point)]) -> (Point, Jacobian) {
        let points = self.points_of(cell);
        // Relative to one corner, so that a cell far from the origin loses no digits.
        let origin = Vector3::from(self.points[points[0] as usize]);
        let (mut place, mut jacobian) = (Vector3::zeros(), Matrix3::zeros());
        for (&point, &(value, gradient)) in points.iter().zip(functions) {
            let offset = Vector3::from(self.points[point as usize]) - origin;
            place += offset * value;
            jacobian += offset * Vector3::from(gradient).transpose();
        }
        if self.cells[cell].shape.dimension() == 2 {
            jacobian[(2, 2)] = 1.0;
        }
        ((origin + place).into(), Jacobian(jacobian))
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

    /// The first cell that holds `place`, and the reference coordinates there.
    pub fn locate(&self, place: Point) -> Option<(usize, Point)> {
        (0..self.cells.len()).find_map(|cell| {
            let [low, high] = self.cell_bounds(cell);
            // A curved cell bulges beyond its points.
            let near =
                (0..3).all(|axis| (place[axis] - low[axis].midpoint(high[axis])).abs() <= high[axis] - low[axis]);
            Some((cell, near.then(|| self.invert(cell, place))??))
        })
    }

    fn invert(&self, cell: usize, place: Point) -> Option<Point> {
        let Cell { shape, order, .. } = self.cells[cell];
        let (basis, mut reference) = (Basis::even(shape, order), Vector3::from(shape.centre()));
        for _ in 0..20 {
            let (image, jacobian) = self.map(cell, &basis.at(reference.into()));
            let step = jacobian.0.try_inverse()? * (Vector3::from(place) - Vector3::from(image));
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
