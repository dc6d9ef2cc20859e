//! Names the boundaries of a mesh by its physical groups, and opens the baffles inside it.

use std::collections::{BTreeSet, HashMap};

use super::GmshFile;
use super::sections::GmshElement;
use crate::mesh::connect::{FaceKey, face_key};
use crate::mesh::{Across, HasCondition, Mesh};

/// The name of the boundary whose faces are in no physical group.
const UNNAMED: &str = "unnamed";

/// A face that the file lists as an element.
#[derive(Default)]
struct ListedFace {
    /// The physical groups of the element or, in a file without any, its entity.
    tags: BTreeSet<i32>,
    /// Whether a cell has this face.
    is_found: bool,
}

impl GmshFile {
    /// Puts each outer face on the boundary of its tags. A face between two cells becomes two such faces, a *baffle*,
    /// if one of its tags has a condition. Warns of a group whose elements are no faces of the mesh.
    pub(super) fn name_boundaries(&self, mesh: &mut Mesh, has_condition: HasCondition) -> Option<String> {
        let elements = self.elements(self.dimension - 1);
        let has_groups = elements.clone().any(|element| self.groups(element).next().is_some());
        let name = |tag: &i32| {
            let name = self.contents.names.get(&(self.dimension - 1, *tag)).filter(|_| has_groups);
            name.cloned().unwrap_or_else(|| tag.to_string())
        };
        let key = |element: &GmshElement| face_key(self.nodes_of(element)[..element.kind.corners()].iter().copied());
        let mut listed: HashMap<FaceKey, ListedFace> = HashMap::new();
        let mut is_listed_node = vec![false; mesh.points.len()];
        for element in elements.clone() {
            let tags = self.groups(element).chain((!has_groups).then_some(element.entity));
            listed.entry(key(element)).or_default().tags.extend(tags);
            self.nodes_of(element).iter().for_each(|&node| is_listed_node[node as usize] = true);
        }

        let mut boundary_faces = Vec::new();
        let mut inner_tags = BTreeSet::new();
        for face in mesh.faces() {
            // Testing the nodes first saves a look-up for nearly all inner faces.
            let may_be_listed = mesh.corners(face).all(|corner| is_listed_node[corner as usize]);
            let listed = may_be_listed.then(|| listed.get_mut(&face_key(mesh.corners(face)))).flatten();
            let tags = listed.map_or_else(BTreeSet::new, |listed| {
                listed.is_found = true;
                listed.tags.clone()
            });
            if mesh.is_outer(face) || tags.iter().any(|tag| has_condition(&name(tag))) {
                boundary_faces.push((face, tags));
            } else if has_groups {
                inner_tags.extend(tags);
            }
        }
        let distinct = Vec::from_iter(boundary_faces.iter().map(|(_, tags)| tags).collect::<BTreeSet<_>>());
        let mut baffle_tags = BTreeSet::new();
        for (face, tags) in &boundary_faces {
            if !mesh.is_outer(*face) {
                baffle_tags.extend(tags);
                mesh.rejoined.insert(*face);
            }
            mesh.set_across(*face, Across::Boundary(distinct.partition_point(|&other| other < tags) as u32));
        }
        mesh.boundaries = distinct
            .iter()
            .map(|tags| if tags.is_empty() { vec![UNNAMED.into()] } else { tags.iter().map(name).collect() })
            .collect();
        mesh.baffles = baffle_tags.into_iter().map(name).collect();
        mesh.inner = inner_tags.iter().map(name).collect();

        let mut loose = elements.filter(|element| !listed[&key(element)].is_found);
        let (element, group) = loose.find_map(|element| Some((element, self.groups(element).next()?)))?;
        let embed = if self.dimension == 2 { "Curve{..} In Surface{..}" } else { "Surface{..} In Volume{..}" };
        Some(format!(
            "the group `{}` has elements that are no faces of the mesh, as at {}, and those have no effect: make \
             them part of it with `{embed}` or `BooleanFragments`",
            name(&group),
            self.place_of(element)
        ))
    }
}
