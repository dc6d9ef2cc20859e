//! Finds the neighbours of each cell.

use super::{Across, Face, Mesh};
use crate::element::Orientation;

/// The corners of a face in rising order, which is the same from both of its cells.
pub(super) type FaceKey = [u32; 4];

pub(super) fn face_key(corners: impl Iterator<Item = u32>) -> FaceKey {
    let mut key = [u32::MAX; 4];
    key.iter_mut().zip(corners).for_each(|(slot, corner)| *slot = corner);
    key.sort_unstable();
    key
}

impl Mesh {
    /// Joins the faces that have the same corners, and returns the others, which are the outer faces. The error is
    /// a face that more than two cells share, or whose two cells lie on the same side of it.
    pub(super) fn connect(&mut self) -> Result<Vec<Face>, Face> {
        let mut faces: Vec<_> = self.faces().map(|face| (face_key(self.corners(face)), face)).collect();
        faces.sort_unstable();
        let mut outer = Vec::new();
        for sharing in faces.chunk_by(|a, b| a.0 == b.0) {
            match *sharing {
                [(_, face)] => outer.push(face),
                [(_, a), (_, b)] if self.face_each_other(a, b) => self.join(a, b, |_, a, b| a == b).ok_or(b)?,
                _ => return Err(sharing[1].1),
            }
        }
        Ok(outer)
    }

    /// Whether two faces with the same corners run around them in opposite senses.
    fn face_each_other(&self, a: Face, b: Face) -> bool {
        let [a, b] = [a, b].map(|face| {
            let mut corners = self.corners(face);
            let [first, second, third, last] = std::array::from_fn(|_| corners.next());
            // The sense of a face: whether its ring of corners goes from the lowest to the lower of that corner's
            // two neighbours.
            let ascends = match (third, last) {
                (None, _) => first < second,
                _ => {
                    let ring = [first, second, last, third];
                    let lowest = (0..4).min_by_key(|&k| ring[k]).unwrap_or(0);
                    ring[(lowest + 1) % 4] < ring[(lowest + 3) % 4]
                }
            };
            ascends == self.cells[face.cell as usize].shape.is_right_handed(face.side.into())
        });
        a != b
    }

    /// Makes two faces neighbours, if `meets(mesh, corner of a, corner of b)` pairs their corners.
    pub(super) fn join(&mut self, a: Face, b: Face, meets: impl Fn(&Self, u32, u32) -> bool) -> Option<()> {
        let mut image = [0; 4];
        for (image, corner) in image.iter_mut().zip(self.corners(a)) {
            *image = self.corners(b).position(|other| meets(self, corner, other))?;
        }
        let source = |corner| image.iter().position(|&image| image == corner);
        self.set_across(a, Across::Cell(b, Orientation::new(image[0], image[1])));
        self.set_across(b, Across::Cell(a, Orientation::new(source(0)?, source(1)?)));
        Some(())
    }
}
