//! The sizes of arrays on elements.

use crate::element::Element;

/// Counts of each kind of place in an element; or, as the width of an array, its fields on each.
#[derive(Clone, Copy, Debug, Default)]
pub struct Layout {
    pub cells: usize,
    pub nodes: usize,
    pub node_pairs: usize,
    pub quadrature: usize,
    pub face_points: usize,
}

impl Layout {
    pub fn nodal(fields: usize) -> Self {
        Self { nodes: fields, ..Self::default() }
    }

    pub fn on_faces(fields: usize) -> Self {
        Self { face_points: fields, ..Self::default() }
    }

    /// What `count` elements have.
    pub fn of(element: &Element, count: usize) -> Self {
        Self {
            cells: count,
            nodes: count * element.node_count(),
            node_pairs: count * element.node_count().pow(2),
            quadrature: count * element.quadrature.len(),
            face_points: count * element.shape.faces().len() * element.face_rule.points.len(),
        }
    }

    /// The entries of an array of the given width on these places.
    pub fn entries(self, width: Self) -> usize {
        self.cells * width.cells
            + self.nodes * width.nodes
            + self.node_pairs * width.node_pairs
            + self.quadrature * width.quadrature
            + self.face_points * width.face_points
    }

    pub fn plus(self, other: Self) -> Self {
        Self {
            cells: self.cells + other.cells,
            nodes: self.nodes + other.nodes,
            node_pairs: self.node_pairs + other.node_pairs,
            quadrature: self.quadrature + other.quadrature,
            face_points: self.face_points + other.face_points,
        }
    }
}
