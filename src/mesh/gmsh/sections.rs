//! Reads the sections of a Gmsh file of format 2.2 or 4.1 into lists, without interpreting them.

use std::collections::HashMap;

use nalgebra::Matrix3;

use super::cursor::{Binary, Cursor, ReadResult};
use super::kinds::ElementType;
use crate::element::Point;
use crate::mesh::MeshError;

pub(super) struct GmshNode {
    pub tag: u64,
    pub place: Point,
    /// The point, curve, surface or volume that the node lies within. Only format 4.1 tells.
    pub entity: Option<Entity>,
}

/// A point, curve, surface or volume of the geometry: its dimension and its tag.
pub(super) type Entity = (usize, i32);

/// A point, line, surface or volume element, as the file lists it.
pub(super) struct GmshElement {
    pub number: u64,
    pub kind: ElementType,
    /// The tag of the curve, surface or volume that it is part of.
    pub entity: i32,
    /// The element's physical group in format 2.2, which lists it once for each of its groups. Zero is none.
    pub group: i32,
    /// The element's partition in format 2.2. Zero is none.
    pub partition: i32,
    /// Where its nodes start in [`Contents::element_nodes`].
    pub first_node: usize,
}

/// An entity whose mesh Gmsh has copied from another. That makes it periodic only if the two oppose each other.
pub(super) struct PeriodicLink {
    pub dimension: usize,
    /// The tag of the entity whose mesh is the copy.
    pub image: i32,
    /// The tag of the entity whose mesh was copied.
    pub source: i32,
    /// The linear part of the affine map from the source to the image, if the file gives it. The map's translation is
    /// of no use, because `Mesh.ScalingFactor` scales the nodes and not the map.
    pub turn: Option<Matrix3<f64>>,
    /// The tag of each image node, and that of its source. A structured surface has none.
    pub pairs: Vec<[u64; 2]>,
}

/// All that is used of a file.
#[derive(Default)]
pub(super) struct Contents {
    /// The names of the physical groups, by dimension and tag.
    pub names: HashMap<(usize, i32), String>,
    /// The physical groups of each entity in format 4.1.
    pub groups: HashMap<Entity, Vec<i32>>,
    /// The tags of the entities that bound each entity in format 4.1. They have one dimension less.
    pub outlines: HashMap<Entity, Vec<i32>>,
    pub nodes: Vec<GmshNode>,
    pub elements: Vec<GmshElement>,
    /// The tags of the nodes of one element after another.
    pub element_nodes: Vec<u64>,
    pub links: Vec<PeriodicLink>,
}

impl Contents {
    pub fn read(bytes: &[u8]) -> ReadResult<Self> {
        let mut contents = Self::default();
        let cursor = &mut Cursor::new(bytes);
        let GmshFormat { is_old, binary } = read_format(cursor)?;
        loop {
            let word = cursor.word();
            if word.is_empty() {
                return Ok(contents);
            }
            cursor.section = word
                .strip_prefix('$')
                .filter(|name| name.len() < 64)
                .ok_or_else(|| cursor.damaged("expected the next section"))?;
            if !is_old && ["entities", "nodes", "elements", "periodic"].contains(&&*cursor.section.to_ascii_lowercase())
            {
                cursor.start_data(binary);
            }
            match (&*cursor.section.to_ascii_lowercase(), is_old) {
                ("physicalnames", _) => contents.read_names(cursor)?,
                ("entities", false) => contents.read_entities(cursor)?,
                ("nodes", true) => contents.read_old_nodes(cursor, binary)?,
                ("nodes", false) => contents.read_nodes(cursor)?,
                ("elements", true) => contents.read_old_elements(cursor, binary)?,
                ("elements", false) => contents.read_elements(cursor)?,
                ("periodic", _) => contents.links = cursor.counted(|cursor| read_link(cursor, is_old))?,
                ("partitionedentities", _) => {
                    return Err(MeshError::new(
                        "the mesh is partitioned",
                        "save it without partitions: Meniscus shares a whole mesh among its ranks by itself",
                    ));
                }
                ("parametricnodes", _) => {
                    return Err(MeshError::new("the nodes are parametric", "save it with Mesh.SaveParametric = 0"));
                }
                _ => cursor.skip_section(),
            }
            cursor.end_section()?;
        }
    }

    fn read_names(&mut self, cursor: &mut Cursor) -> ReadResult {
        let name = |cursor: &mut Cursor| {
            Ok(((dimension(cursor)?, cursor.integer()?), cursor.rest_of_line().trim_matches('"').to_owned()))
        };
        self.names.extend(cursor.counted(name)?.into_iter().filter(|(_, name)| !name.is_empty()));
        Ok(())
    }

    fn read_entities(&mut self, cursor: &mut Cursor) -> ReadResult {
        for (dimension, count) in cursor.repeat(4, Cursor::size)?.into_iter().enumerate() {
            for _ in 0..count {
                let tag = cursor.integer()?;
                cursor.repeat(if dimension == 0 { 3 } else { 6 }, Cursor::real)?;
                // The sign of a tag only says which way an entity runs.
                let unsigned = |cursor: &mut Cursor| Ok(cursor.integer()?.saturating_abs());
                self.groups.insert((dimension, tag), cursor.counted(unsigned)?);
                if dimension > 0 {
                    self.outlines.insert((dimension, tag), cursor.counted(unsigned)?);
                }
            }
        }
        Ok(())
    }

    fn read_old_nodes(&mut self, cursor: &mut Cursor, binary: Option<Binary>) -> ReadResult {
        let count = cursor.size()?;
        cursor.start_data(binary);
        let node = |cursor: &mut Cursor| Ok(GmshNode { tag: cursor.size()?, place: point(cursor)?, entity: None });
        self.nodes.append(&mut cursor.repeat(count, node)?);
        Ok(())
    }

    fn read_nodes(&mut self, cursor: &mut Cursor) -> ReadResult {
        // The header has four counts. Only the first, the number of entity blocks, is needed.
        for _ in 0..cursor.repeat(4, Cursor::size)?[0] {
            let dimension = dimension(cursor)?;
            let entity = Some((dimension, cursor.integer()?));
            let is_parametric = cursor.integer()? != 0;
            for tag in cursor.counted(Cursor::size)? {
                self.nodes.push(GmshNode { tag, place: point(cursor)?, entity });
                cursor.repeat(if is_parametric { dimension as u64 } else { 0 }, Cursor::real)?;
            }
        }
        Ok(())
    }

    fn read_old_elements(&mut self, cursor: &mut Cursor, binary: Option<Binary>) -> ReadResult {
        let count = cursor.size()?;
        cursor.start_data(binary);
        // Binary elements come in runs with one header.
        let mut code = 0;
        let mut left_in_run = 0;
        let mut tags = 0;
        for _ in 0..count {
            while binary.is_some() && left_in_run == 0 {
                (code, left_in_run, tags) = (cursor.integer()?, cursor.size()?, cursor.size()?);
            }
            let number = cursor.size()?;
            match binary {
                Some(_) => left_in_run -= 1,
                None => (code, tags) = (cursor.integer()?, cursor.size()?),
            }
            let tags = cursor.repeat(tags, Cursor::integer)?;
            let [group, entity, partition] =
                [0, 1, 3].map(|index| tags.get(index).map_or(0, |tag| tag.saturating_abs()));
            let element = self.read_element(cursor, number, code, entity)?;
            self.elements.push(GmshElement { group, partition, ..element });
        }
        Ok(())
    }

    fn read_elements(&mut self, cursor: &mut Cursor) -> ReadResult {
        for _ in 0..cursor.repeat(4, Cursor::size)?[0] {
            let _dimension = cursor.integer()?;
            let entity = cursor.integer()?;
            let code = cursor.integer()?;
            for _ in 0..cursor.size()? {
                let number = cursor.size()?;
                let element = self.read_element(cursor, number, code, entity)?;
                self.elements.push(element);
            }
        }
        Ok(())
    }

    /// Reads the nodes of an element.
    fn read_element(&mut self, cursor: &mut Cursor, number: u64, code: i32, entity: i32) -> ReadResult<GmshElement> {
        let kind = ElementType::of(code, number)?;
        let first_node = self.element_nodes.len();
        for _ in 0..kind.nodes {
            self.element_nodes.push(cursor.size()?);
        }
        Ok(GmshElement { number, kind, entity, group: 0, partition: 0, first_node })
    }
}

/// What the section `$MeshFormat` says.
struct GmshFormat {
    /// Whether the format is 2.2 and not 4.1.
    is_old: bool,
    binary: Option<Binary>,
}

fn read_format(cursor: &mut Cursor) -> ReadResult<GmshFormat> {
    const REMEDY: &str = "save the mesh from Gmsh with -format msh41 or msh22";
    while cursor.accept("$Comments") {
        cursor.section = "Comments";
        cursor.skip_section();
        cursor.end_section()?;
    }
    cursor.section = "MeshFormat";
    if !cursor.accept("$MeshFormat") {
        return Err(MeshError::new("this is no Gmsh mesh: it does not start with $MeshFormat", REMEDY));
    }
    let version = cursor.real()?;
    let is_binary = cursor.integer()? != 0;
    let size = cursor.size()?;
    let is_old = (2.0..3.0).contains(&version);
    if !is_old && version != 4.1 {
        return Err(MeshError::new(format!("the format {version} is not supported"), REMEDY));
    }
    let mut binary = is_binary.then_some(Binary { swapped: false, size: if is_old || size == 4 { 4 } else { 8 } });
    cursor.start_data(binary);
    if let Some(binary) = &mut binary {
        let one = cursor.integer()?;
        binary.swapped = one != 1;
        if one != 1 && one.swap_bytes() != 1 {
            return Err(cursor.damaged("expected the binary number 1"));
        }
    }
    cursor.end_section()?;
    Ok(GmshFormat { is_old, binary })
}

fn read_link(cursor: &mut Cursor, is_old: bool) -> ReadResult<PeriodicLink> {
    let dimension = dimension(cursor)?;
    let image = cursor.integer()?.saturating_abs();
    let source = cursor.integer()?.saturating_abs();
    let entries = if is_old { 16 * u64::from(cursor.accept("Affine")) } else { cursor.size()? };
    let entries = cursor.repeat(entries, Cursor::real)?;
    let turn = (entries.len() == 16).then(|| Matrix3::from_fn(|row, column| entries[4 * row + column]));
    let pairs = cursor.counted(|cursor| Ok([cursor.size()?, cursor.size()?]))?;
    Ok(PeriodicLink { dimension, image, source, turn, pairs })
}

fn dimension(cursor: &mut Cursor) -> ReadResult<usize> {
    usize::try_from(cursor.integer()?)
        .ok()
        .filter(|&dimension| dimension <= 3)
        .ok_or_else(|| cursor.damaged("expected a dimension"))
}

fn point(cursor: &mut Cursor) -> ReadResult<Point> {
    let point = [cursor.real()?, cursor.real()?, cursor.real()?];
    if point.iter().all(|x| x.abs() < 1e50) {
        Ok(point)
    } else {
        Err(cursor.damaged("a coordinate is not finite, or beyond ±1e50"))
    }
}
