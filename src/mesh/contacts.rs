//! Finds parts of a mesh that touch or overlap without being joined. The flow would see a boundary there.

use nalgebra::Vector3;

use super::connect::face_key;
use super::periodic::FaceIndex;
use super::sets::DisjointSets;
use super::{Across, Face, HasCondition, Mesh};
use crate::element::Point;
use crate::error::wording::place;

/// Where on a face to look for a cell beyond it. No finer mesh has a node there.
const OFF_CENTRE: Point = [0.43, 0.54, 0.0];

/// What lies just beyond an outer face, where there should be nothing.
#[derive(Clone, Copy, PartialEq)]
enum Contact {
    /// An outer face with the same corners, on other nodes.
    Unmerged,
    /// An outer face with other corners.
    Nonconforming,
    /// The inside of the mesh.
    Overlap,
}

impl Mesh {
    /// Warns of the most frequent kind of contact or, if there is none, of a mesh in several parts. The mesh must be
    /// whole. A slit between faces that have conditions by name is taken as meant.
    pub fn contact_warning(&self, has_condition: HasCondition) -> Option<String> {
        let outer: Vec<_> = self.faces().filter(|&face| self.is_outer(face)).collect();
        let parts = self.parts(&outer);
        let index = FaceIndex::new(self, &outer);
        let beyond = |&face: &Face| {
            (Vector3::from(self.place_on(face, OFF_CENTRE)) + self.normal(face) * self.tolerance(face)).into()
        };
        let probes: Vec<Point> = outer.iter().map(beyond).collect();
        let cells = self.find_cells(&probes, 0..self.cells.len(), |probe, cell| outer[probe].cell as usize != cell);

        let mut contacts = Vec::new();
        for (&face, cell) in outer.iter().zip(cells).filter_map(|(face, home)| Some((face, home?.0))) {
            let is_opposite = |&other: &Face| self.is_outer(other) && self.normal(other).dot(&self.normal(face)) < -0.5;
            let contact = match index.pair(self, face, |point| point) {
                Some(pair) if pair.is_opposed => Contact::Unmerged,
                _ if self.faces_of(cell).any(|other| is_opposite(&other)) => Contact::Nonconforming,
                _ => Contact::Overlap,
            };
            let is_slit = contact != Contact::Overlap && parts[cell] == parts[face.cell as usize];
            if !(is_slit && self.names_of(face).iter().any(|name| has_condition(name))) {
                contacts.push((contact, face));
            }
        }
        let faces_with = |kind| contacts.iter().filter(move |contact| contact.0 == kind).map(|contact| contact.1);
        let kinds = [Contact::Unmerged, Contact::Nonconforming, Contact::Overlap];
        let kind = kinds.into_iter().max_by_key(|&kind| faces_with(kind).count())?;
        match faces_with(kind).next() {
            Some(face) => {
                let may_be_meant = kind != Contact::Overlap && parts.iter().all(|&lowest| lowest == 0);
                let slit = if may_be_meant { ". If a slit is meant, give its sides a condition by name" } else { "" };
                Some(self.describe_contact(kind, face, faces_with(kind).count()) + slit)
            }
            None => self.describe_parts(&parts),
        }
    }

    /// The lowest cell of the connected part that each cell is in. The two sides of a baffle count as connected.
    fn parts(&self, outer: &[Face]) -> Vec<u32> {
        let mut parts = DisjointSets::new(self.cells.len());
        for face in self.faces() {
            if let Across::Cell(other, _) = self.across(face) {
                parts.unite(face.cell, other.cell);
            }
        }
        let mut keys: Vec<_> = outer.iter().map(|&face| (face_key(self.corners(face)), face.cell)).collect();
        keys.sort_unstable();
        keys.windows(2).filter(|pair| pair[0].0 == pair[1].0).for_each(|pair| parts.unite(pair[0].1, pair[1].1));
        parts.lowest_members()
    }

    fn describe_contact(&self, contact: Contact, face: Face, count: usize) -> String {
        let place = place(self.middle(face), self.dimension());
        match contact {
            Contact::Unmerged => format!(
                "{count} boundary faces coincide with others but share no nodes with them, as at {place}, so no flow \
                 passes there: merge them in Gmsh with `Coherence Mesh`, or join the parts with `BooleanFragments`"
            ),
            Contact::Nonconforming => format!(
                "{count} boundary faces touch others that do not match them, as at {place}, so no flow passes there. \
                 Hanging nodes are not supported: give the parts one common curve or surface, with `BooleanFragments`"
            ),
            Contact::Overlap => format!(
                "parts of the mesh overlap, and run as separate domains: {count} boundary faces lie within other \
                 elements, as at {place}. Cut one part out of the other with `BooleanDifference`, or join them with \
                 `BooleanFragments`"
            ),
        }
    }

    fn describe_parts(&self, parts: &[u32]) -> Option<String> {
        let mut sizes = vec![0usize; parts.len()];
        parts.iter().for_each(|&lowest| sizes[lowest as usize] += 1);
        let all = || (0..sizes.len()).filter(|&lowest| sizes[lowest] > 0);
        let smallest = all().min_by_key(|&lowest| sizes[lowest]).filter(|_| all().count() > 1)?;
        let cells = (0..parts.len()).filter(|&cell| parts[cell] as usize == smallest);
        let bounds = self.bounds_of(cells.flat_map(|cell| self.points_of(cell)).copied());
        let [low, high] = bounds.map(|corner| place(corner, self.dimension()));
        Some(format!(
            "the mesh has {} parts that share no face, and run as separate domains; the smallest reaches from {low} \
             to {high}. If they should touch, join them with `BooleanFragments`",
            all().count()
        ))
    }
}
