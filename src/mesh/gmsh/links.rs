//! Joins the boundaries that a file's `$Periodic` section links.
//!
//! To Gmsh, a link means only that the mesh of one curve or surface was copied from another. It is taken as periodic
//! if both lie on the boundary, a translation moves one onto the other, and their normals oppose each other.

use std::collections::{HashMap, HashSet};

use nalgebra::{Matrix3, Vector3};

use super::GmshFile;
use super::sections::{Entity, PeriodicLink};
use crate::element::Point;
use crate::mesh::geometry::distance;
use crate::mesh::periodic::{FaceIndex, FacePair, shifted};
use crate::mesh::{Face, HasCondition, Mesh, MeshError};

/// Faces that a link makes periodic.
struct PeriodicFaces {
    pairs: Vec<FacePair>,
    shift: Point,
}

/// What is needed to find the faces of each link.
struct LinkReader<'a> {
    file: &'a GmshFile,
    mesh: &'a Mesh,
    /// The file's number for each cell, for errors.
    numbers: &'a [u64],
    has_condition: HasCondition<'a>,
    outer: FaceIndex,
    /// The outer faces at each node.
    faces_at: HashMap<u32, Vec<Face>>,
    /// The nodes that the file puts on each entity, without those on its outline unless it lists its elements.
    nodes_on: HashMap<Entity, Vec<u32>>,
    /// The distance within which two translations are the same.
    tolerance: f64,
}

impl GmshFile {
    /// Joins the `outer` faces that the links pair, unless that would leave nothing of a boundary that has a
    /// condition. Returns warnings.
    pub(super) fn join_periodic(
        &self,
        mesh: &mut Mesh,
        outer: &[Face],
        numbers: &[u64],
        has_condition: HasCondition,
    ) -> Result<Vec<String>, MeshError> {
        let links = self.contents.links.iter().filter(|link| link.dimension == self.dimension - 1);
        if links.clone().next().is_none() {
            return Ok(Vec::new());
        }
        let reader = LinkReader::new(self, mesh, outer, numbers, has_condition);
        let mut periodic = Vec::new();
        let mut warnings = Vec::new();
        for link in links.clone() {
            match reader.periodic_faces(link) {
                Ok(faces) => periodic.extend(faces),
                // Released versions ignore a link without pairs of nodes, and what runs with them is never refused.
                Err(MeshError { problem, remedy }) if link.pairs.is_empty() => {
                    warnings.push(format!("{problem}, so that link is not used: {remedy}"));
                }
                Err(error) => return Err(error),
            }
        }
        // Checkpoints of the first release hold a checksum of the faces that it joined.
        let first_joined: HashSet<_> = links.flat_map(|link| reader.joined_by_first_release(link)).collect();

        let joined: HashSet<_> = periodic.iter().flat_map(PeriodicFaces::faces).collect();
        let mut kept = mesh.boundary_names();
        kept.retain(|name| has_condition(name) && mesh.faces_named(name).iter().all(|face| joined.contains(face)));
        periodic.retain(|link| !link.faces().any(|face| mesh.names_of(face).iter().any(|name| kept.contains(name))));
        if !kept.is_empty() {
            warnings.push(format!(
                "the file's periodic link is not used for `{}`, because the case gives a condition there: remove the \
                 condition to make the flow periodic",
                kept.join("`, `")
            ));
        }
        for PeriodicFaces { pairs, shift } in periodic {
            mesh.join_translated(&pairs, shift);
        }
        let differs = |face: &&Face| mesh.is_outer(**face) == first_joined.contains(face);
        let rejoined: Vec<_> = outer.iter().filter(differs).copied().collect();
        mesh.rejoined.extend(rejoined);
        Ok(warnings)
    }
}

impl PeriodicFaces {
    fn faces(&self) -> impl Iterator<Item = Face> {
        self.pairs.iter().flat_map(|pair| [pair.face, pair.image])
    }
}

impl<'a> LinkReader<'a> {
    fn new(
        file: &'a GmshFile,
        mesh: &'a Mesh,
        outer: &[Face],
        numbers: &'a [u64],
        has_condition: HasCondition<'a>,
    ) -> Self {
        let mut faces_at: HashMap<_, Vec<_>> = HashMap::new();
        for &face in outer {
            mesh.corners(face).for_each(|corner| faces_at.entry(corner).or_default().push(face));
        }
        let mut nodes_on: HashMap<_, Vec<_>> = HashMap::new();
        for (node, entity) in (0..).zip(&file.contents.nodes).filter_map(|(index, node)| Some((index, node.entity?))) {
            if entity.0 < file.dimension {
                nodes_on.entry(entity).or_default().push(node);
            }
        }
        for element in file.elements(file.dimension - 1) {
            nodes_on.entry((file.dimension - 1, element.entity)).or_default().extend(file.nodes_of(element));
        }
        let [low, high] = mesh.bounds();
        let outer = FaceIndex::new(mesh, outer);
        Self { file, mesh, numbers, has_condition, outer, faces_at, nodes_on, tolerance: 1e-6 * distance(low, high) }
    }

    /// The faces that a link makes periodic, or none if it is a mere copy.
    fn periodic_faces(&self, link: &PeriodicLink) -> Result<Option<PeriodicFaces>, MeshError> {
        let pairs = self.node_pairs(link);
        let images = self.faces_on((link.dimension, link.image), pairs.iter().map(|pair| pair[0]));
        let sources = self.faces_on((link.dimension, link.source), pairs.iter().map(|pair| pair[1]));
        if images.is_empty() || sources.is_empty() {
            return Ok(None);
        }
        let element = |face: Face| self.numbers[face.cell as usize];
        let has_conditions = [&images, &sources]
            .iter()
            .all(|faces| self.mesh.names_of(faces[0]).iter().any(|name| (self.has_condition)(name)));

        let shift = match link.turn {
            Some(turn) if (turn - Matrix3::identity()).amax() > 1e-6 => None,
            _ if pairs.is_empty() => Some((self.centre(&sources) - self.centre(&images)).into()),
            _ => self.common_shift(&pairs),
        };
        let Some(shift) = shift else {
            if has_conditions || link.turn.is_some_and(|turn| self.is_copy(&sources, &images, turn)) {
                return Ok(None);
            }
            let problem = format!("the mesh has rotational periodicity at element {}", element(images[0]));
            let remedy = "only translations are supported: mesh the whole circle, or give both boundaries a condition \
                by name. If one curve is the other reversed, link them with a minus sign";
            return Err(MeshError::new(problem, remedy));
        };

        let paired: HashSet<_> = pairs.iter().map(|pair| pair[0]).collect();
        let mut periodic = PeriodicFaces { pairs: Vec::new(), shift };
        for face in images {
            let must_match = paired.is_empty() || self.mesh.corners(face).all(|corner| paired.contains(&corner));
            match self.outer.pair(self.mesh, face, |point| shifted(point, shift)) {
                Some(pair) => periodic.pairs.extend(pair.is_opposed.then_some(pair)),
                None if has_conditions => return Ok(None),
                None if must_match => {
                    let problem =
                        format!("element {} lies on a periodic boundary, but no face is its image", element(face));
                    return Err(MeshError::new(problem, "mesh again with Periodic Curve or Periodic Surface"));
                }
                None => {}
            }
        }
        Ok(Some(periodic))
    }

    /// The mean of the middles of some faces.
    fn centre(&self, faces: &[Face]) -> Vector3<f64> {
        faces.iter().map(|&face| Vector3::from(self.mesh.middle(face))).sum::<Vector3<f64>>() / faces.len() as f64
    }

    /// The image and the source of each pair of nodes that the mesh has.
    fn node_pairs(&self, link: &PeriodicLink) -> Vec<[u32; 2]> {
        link.pairs
            .iter()
            .filter_map(|&[image, source]| Some([self.file.node(image)?, self.file.node(source)?]))
            .collect()
    }

    /// The translation that takes each image to its source, if they all have the same.
    fn common_shift(&self, pairs: &[[u32; 2]]) -> Option<Point> {
        let mut shifts = pairs.iter().map(|pair| {
            let [image, source] = pair.map(|node| Vector3::from(self.mesh.points[node as usize]));
            Point::from(source - image)
        });
        shifts.next().filter(|&first| shifts.all(|shift| distance(shift, first) <= self.tolerance))
    }

    /// Whether a link that mirrors or turns takes the outside of its sources to the outside of their images.
    fn is_copy(&self, sources: &[Face], images: &[Face], turn: Matrix3<f64>) -> bool {
        let [from, to] = [sources, images].map(|faces| self.centre(faces));
        let moved = |point: Point| (to + turn * (Vector3::from(point) - from)).into();
        self.outer.pair(self.mesh, sources[0], moved).is_some_and(|pair| !pair.is_opposed)
    }

    /// The outer faces on an entity, which has the `paired` nodes of a link.
    fn faces_on(&self, entity: Entity, paired: impl Iterator<Item = u32>) -> Vec<Face> {
        let mut nodes = HashSet::new();
        let mut entities = HashSet::from([entity]);
        while !entities.is_empty() {
            nodes.extend(entities.iter().flat_map(|entity| self.nodes_on.get(entity)).flatten());
            let outline = |&entity: &Entity| {
                self.file.contents.outlines.get(&entity).into_iter().flatten().map(move |&tag| (entity.0 - 1, tag))
            };
            entities = entities.iter().flat_map(outline).collect();
        }
        // Some files leave the ends of a curve out of its pairs. If those are all that is known, one corner must do.
        let knows_all_nodes = !nodes.is_empty();
        nodes.extend(paired);
        let mut faces = self.faces_touching(nodes.iter().copied());
        faces.retain(|&face| !knows_all_nodes || self.mesh.corners(face).all(|corner| nodes.contains(&corner)));
        faces
    }

    /// The outer faces that have one of these nodes as a corner, in rising order.
    fn faces_touching(&self, nodes: impl Iterator<Item = u32>) -> Vec<Face> {
        let mut faces: Vec<_> = nodes.flat_map(|node| self.faces_at.get(&node)).flatten().copied().collect();
        faces.sort_unstable();
        faces.dedup();
        faces
    }

    /// The faces that the first release joined for a link: all at its pairs of nodes that had an image.
    fn joined_by_first_release(&self, link: &PeriodicLink) -> Vec<Face> {
        let pairs = self.node_pairs(link);
        let Some(shift) = self.common_shift(&pairs) else { return Vec::new() };
        let faces = self.faces_touching(pairs.iter().map(|pair| pair[0])).into_iter();
        let pairs = faces.filter_map(|face| self.outer.pair(self.mesh, face, |point| shifted(point, shift)));
        pairs.flat_map(|pair| [pair.face, pair.image]).collect()
    }
}
