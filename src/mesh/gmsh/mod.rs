//! Reads meshes in Gmsh's formats 2.2 and 4.1, as text or binary.

mod boundaries;
mod cells;
mod cursor;
mod kinds;
mod links;
mod sections;

use super::{HasCondition, Mesh, MeshError};
use crate::error::wording::place;
use sections::{Contents, GmshElement};

impl Mesh {
    /// Reads a whole mesh, connects its cells, names its boundaries, and joins those that the file makes periodic.
    /// A condition makes a boundary of faces that would be joined without it. Returns warnings too.
    pub fn from_gmsh(bytes: &[u8], has_condition: HasCondition) -> Result<(Self, Vec<String>), MeshError> {
        let file = GmshFile::new(Contents::read(bytes)?)?;
        let (mut mesh, numbers) = file.cells()?;
        let outer = mesh.connect().map_err(|face| {
            let problem = format!("element {} overlaps a neighbour, or does not fit it", numbers[face.cell as usize]);
            MeshError::new(problem, "mesh again, with no surface or volume lying on another")
        })?;
        let mut warnings: Vec<_> = file.saving_warnings().collect();
        warnings.extend(file.name_boundaries(&mut mesh, has_condition));
        warnings.extend(file.join_periodic(&mut mesh, &outer, &numbers, has_condition)?);
        mesh.drop_unused_boundaries();
        Ok((mesh, warnings))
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

    /// The elements of one dimension.
    fn elements(&self, dimension: usize) -> impl Iterator<Item = &GmshElement> + Clone {
        self.contents.elements.iter().filter(move |element| element.kind.dimension == dimension)
    }

    /// The physical groups that the file lists for an element.
    fn groups(&self, element: &GmshElement) -> impl Iterator<Item = i32> {
        let listed = self.contents.groups.get(&(element.kind.dimension, element.entity));
        listed.into_iter().flatten().copied().chain([element.group]).filter(|&group| group != 0)
    }

    /// The place of an element's first node, in words.
    fn place_of(&self, element: &GmshElement) -> String {
        place(self.contents.nodes[self.nodes_of(element)[0] as usize].place, self.dimension)
    }

    /// Warns of options for saving that change what the file means: `Mesh.SaveAll`, and a file for each partition.
    fn saving_warnings(&self) -> impl Iterator<Item = String> {
        let is_grouped = |element: &GmshElement| self.groups(element).next().is_some();
        let cells = self.elements(self.dimension);
        let has_lost_groups = !self.contents.names.is_empty() && !self.contents.elements.iter().any(is_grouped);
        let lost_groups = has_lost_groups.then(|| {
            "the file names physical groups, but has no element in any, so boundaries go by their numbers. Format 2.2 \
             loses the groups with Mesh.SaveAll: save without that, or in format 4.1"
                .to_owned()
        });
        let ungrouped = cells.clone().find(|&cell| !is_grouped(cell)).filter(|_| cells.clone().any(is_grouped));
        let ungrouped = ungrouped.map(|cell| {
            format!(
                "some elements, as at {}, are in no physical group, and are read as fluid like the others: to leave \
                 them out, save without Mesh.SaveAll",
                self.place_of(cell)
            )
        });
        let partition = cells.clone().map(|cell| cell.partition).reduce(|a, b| if a == b { a } else { 0 });
        let piece = partition.filter(|&partition| partition != 0).map(|partition| {
            format!(
                "the file holds only partition {partition} of a mesh, and its cuts become the boundary `unnamed`: save \
                 the mesh without partitions"
            )
        });
        [lost_groups, ungrouped, piece].into_iter().flatten()
    }
}
