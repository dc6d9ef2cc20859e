//! Counts the points of elements and the fields on them, which gives the size of every array.

use crate::element::Element;

/// A count for each kind of place in an element. As a *size* it counts those places. As the *width* of an array it
/// counts the fields that the array holds at each.
#[derive(Clone, Copy, Debug, Default)]
pub struct Layout {
    pub cells: usize,
    pub nodes: usize,
    /// Pairs of nodes of one element, which index the entries of a matrix on it.
    pub node_pairs: usize,
    pub face_points: usize,
}

impl Layout {
    /// The width of an array with `fields` fields at the nodes.
    pub fn nodal(fields: usize) -> Self {
        Self { nodes: fields, ..Self::default() }
    }

    /// The width of an array with `fields` fields at the face points.
    pub fn on_faces(fields: usize) -> Self {
        Self { face_points: fields, ..Self::default() }
    }

    /// The size of `count` elements.
    pub fn of(element: &Element, count: usize) -> Self {
        Self {
            cells: count,
            nodes: count * element.node_count(),
            node_pairs: count * element.node_count().pow(2),
            face_points: count * element.shape.faces().len() * element.face_rule.points.len(),
        }
    }

    /// The length of an array of this size and the given width.
    pub fn entries(self, width: Self) -> usize {
        self.cells * width.cells
            + self.nodes * width.nodes
            + self.node_pairs * width.node_pairs
            + self.face_points * width.face_points
    }

    pub fn plus(self, other: Self) -> Self {
        Self {
            cells: self.cells + other.cells,
            nodes: self.nodes + other.nodes,
            node_pairs: self.node_pairs + other.node_pairs,
            face_points: self.face_points + other.face_points,
        }
    }
}
