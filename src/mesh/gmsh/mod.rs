//! Reads meshes in Gmsh's formats 2.2 and 4.1, as text or binary.

mod cells;
mod cursor;
mod kinds;
mod sections;

use std::collections::{BTreeSet, HashMap, HashSet};

use nalgebra::Vector3;

use super::connect::{FaceKey, face_key};
use super::geometry::distance;
use super::{Across, Face, Mesh, MeshError};
use crate::element::Point;
use sections::{Contents, GmshElement, PeriodicLink};

/// The name of the boundary whose faces are in no physical group.
const UNNAMED: &str = "unnamed";

impl Mesh {
    /// Reads a whole mesh, connects its cells, names its boundaries, and joins those that the file makes periodic.
    pub fn from_gmsh(bytes: &[u8]) -> Result<Self, MeshError> {
        let file = GmshFile::new(Contents::read(bytes)?)?;
        let (mut mesh, numbers) = file.cells()?;
        let outer = mesh.connect().map_err(|face| {
            let problem = format!("element {} overlaps a neighbour, or does not fit it", numbers[face.cell as usize]);
            MeshError::new(problem, "mesh again, with no surface or volume lying on another")
        })?;
        file.name_boundaries(&mut mesh, &outer);
        file.join_periodic(&mut mesh, &outer, &numbers)?;
        mesh.drop_unused_boundaries();
        Ok(mesh)
    }
}

/// The contents of a file, with the tags of its nodes resolved to positions.
struct GmshFile {
    contents: Contents,
    /// The highest dimension of any element. The elements of that dimension become the cells.
    dimension: usize,
    /// The nodes of one element after another, as positions in the sorted list of nodes.
    element_nodes: Vec<u32>,
}

impl GmshFile {
    fn new(mut contents: Contents) -> Result<Self, MeshError> {
        const REMEDY: &str = "the file is damaged: save it again from Gmsh";
        let dimension = contents.elements.iter().map(|element| element.kind.dimension).max().unwrap_or(0);
        if dimension < 2 {
            let remedy = "mesh with -2 or -3; where there are physical groups, Gmsh saves only those, so add one \
                for the surface or volume";
            return Err(MeshError::new("the file has no triangles, quadrilaterals or hexahedra", remedy));
        }
        contents.nodes.sort_by_key(|node| node.tag);
        if let Some(pair) = contents.nodes.windows(2).find(|pair| pair[0].tag == pair[1].tag) {
            return Err(MeshError::new(format!("node {} is there twice", pair[0].tag), REMEDY));
        }
        let mut file = Self { dimension, element_nodes: Vec::with_capacity(contents.element_nodes.len()), contents };
        for element in &file.contents.elements {
            for &tag in &file.contents.element_nodes[element.first_node..][..element.kind.nodes] {
                let missing = || {
                    MeshError::new(format!("element {} has the node {tag}, which is not there", element.number), REMEDY)
                };
                file.element_nodes.push(file.node(tag).ok_or_else(missing)?);
            }
        }
        file.contents.element_nodes = Vec::new();
        Ok(file)
    }

    /// The position of the node with this tag.
    fn node(&self, tag: u64) -> Option<u32> {
        let nodes = &self.contents.nodes;
        // Most files number their nodes without gaps.
        let guess = tag.wrapping_sub(nodes.first()?.tag) as usize;
        let found = if nodes.get(guess).is_some_and(|node| node.tag == tag) {
            Ok(guess)
        } else {
            nodes.binary_search_by_key(&tag, |node| node.tag)
        };
        found.ok()?.try_into().ok()
    }

    fn nodes_of(&self, element: &GmshElement) -> &[u32] {
        &self.element_nodes[element.first_node..][..element.kind.nodes]
    }

    /// Gives each outer face its physical groups or, in a file without any, its entity.
    fn name_boundaries(&self, mesh: &mut Mesh, outer: &[Face]) {
        let dimension = self.dimension - 1;
        let faces = || self.contents.elements.iter().filter(|element| element.kind.dimension == dimension);
        let groups = |element: &GmshElement| {
            let listed = self.contents.groups.get(&(dimension, element.entity)).into_iter().flatten().copied();
            listed.chain([element.group]).filter(|&group| group != 0)
        };
        let has_groups = faces().any(|element| groups(element).next().is_some());
        let mut tags: HashMap<FaceKey, BTreeSet<i32>> = HashMap::new();
        for element in faces() {
            let key = face_key(self.nodes_of(element)[..element.kind.corners()].iter().copied());
            tags.entry(key).or_default().extend(groups(element).chain((!has_groups).then_some(element.entity)));
        }
        let none = BTreeSet::new();
        let tags_of: Vec<_> =
            outer.iter().map(|&face| tags.get(&face_key(mesh.corners(face))).unwrap_or(&none)).collect();
        let distinct: Vec<_> = tags_of.iter().copied().collect::<BTreeSet<_>>().into_iter().collect();
        for (&face, tags) in outer.iter().zip(tags_of) {
            mesh.set_across(face, Across::Boundary(distinct.partition_point(|&other| other < tags) as u32));
        }
        let name = |tag: &i32| {
            self.contents
                .names
                .get(&(dimension, *tag))
                .filter(|_| has_groups)
                .cloned()
                .unwrap_or_else(|| tag.to_string())
        };
        mesh.boundaries = distinct
            .iter()
            .map(|tags| if tags.is_empty() { vec![UNNAMED.into()] } else { tags.iter().map(name).collect() })
            .collect();
    }

    /// Joins the faces that the file's periodic links pair. `numbers` are the file's numbers of the cells, for
    /// errors.
    fn join_periodic(&self, mesh: &mut Mesh, outer: &[Face], numbers: &[u64]) -> Result<(), MeshError> {
        let [low, high] = mesh.bounds();
        let tolerance = 1e-6 * distance(low, high);
        // Collect each distinct translation, with the nodes that it moves.
        let mut translations: Vec<(Point, HashSet<u32>)> = Vec::new();
        for PeriodicLink { pairs, .. } in self.contents.links.iter().filter(|link| link.dimension == self.dimension - 1)
        {
            let pairs: Vec<_> =
                pairs.iter().filter_map(|&[image, source]| Some([self.node(image)?, self.node(source)?])).collect();
            let shift = |[image, source]: [u32; 2]| -> Point {
                (Vector3::from(mesh.points[source as usize]) - Vector3::from(mesh.points[image as usize])).into()
            };
            let Some(first) = pairs.first().copied().map(shift) else { continue };
            if let Some(&[image, _]) = pairs.iter().find(|&&pair| distance(shift(pair), first) > tolerance) {
                let near = outer.iter().find(|&&face| mesh.points_of(face.cell as usize).contains(&image));
                let near = near.map_or(String::new(), |face| format!(" at element {}", numbers[face.cell as usize]));
                let remedy = "only translations are supported: mesh the whole circle, or remove the periodicity and \
                    use slip walls";
                return Err(MeshError::new(format!("the mesh has rotational periodicity{near}"), remedy));
            }
            let images = pairs.iter().map(|pair| pair[0]);
            match translations.iter_mut().find(|(known, _)| distance(*known, first) <= tolerance) {
                Some((_, nodes)) => nodes.extend(images),
                None => translations.push((first, images.collect())),
            }
        }
        for (shift, nodes) in translations {
            // Some files leave out the ends of a periodic curve, so one corner makes a candidate.
            let candidates: Vec<_> = outer
                .iter()
                .copied()
                .filter(|&face| mesh.corners(face).any(|corner| nodes.contains(&corner)))
                .collect();
            mesh.join_translated(&candidates, outer, shift);
            let is_left_over =
                |&&face: &&Face| mesh.is_outer(face) && mesh.corners(face).all(|corner| nodes.contains(&corner));
            if let Some(face) = candidates.iter().find(is_left_over) {
                let problem = format!(
                    "element {} lies on a periodic boundary, but no face is its image",
                    numbers[face.cell as usize]
                );
                return Err(MeshError::new(problem, "mesh again with Periodic Curve or Periodic Surface"));
            }
        }
        Ok(())
    }
}
