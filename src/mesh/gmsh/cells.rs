//! Turns Gmsh's elements into cells: adds the nodes that serendipity elements lack, mirrors cells whose Jacobian is
//! negative, and sorts them so that neighbours stay close.

use std::collections::HashMap;

use nalgebra::Vector3;

use super::GmshFile;
use super::kinds::node_places;
use super::sections::GmshElement;
use crate::element::{Point, Shape};
use crate::mesh::geometry::Mapping;
use crate::mesh::{Mesh, MeshError};

impl GmshFile {
    /// The mesh without its connections, and the number that the file gives each cell.
    pub(super) fn cells(&self) -> Result<(Mesh, Vec<u64>), MeshError> {
        let mut mesh = Mesh { points: self.contents.nodes.iter().map(|node| node.place).collect(), ..Mesh::default() };
        let mut elements = Vec::new();
        for element in self.elements(self.dimension) {
            let mut corners = [u32::MAX; 8];
            let count = element.kind.corners();
            corners[..count].copy_from_slice(&self.nodes_of(element)[..count]);
            corners.sort_unstable();
            if corners[..count].windows(2).any(|pair| pair[0] == pair[1]) {
                return Err(MeshError::new(
                    format!("element {} has a corner twice", element.number),
                    "mesh again without collapsed elements",
                ));
            }
            let sum: Vector3<f64> =
                corners[..count].iter().map(|&corner| Vector3::from(mesh.points[corner as usize])).sum();
            elements.push(PlacedElement { middle: (sum / count as f64).into(), corners, element });
        }
        // Format 2.2 lists an element again for each further physical group.
        elements.sort_unstable_by_key(|placed| (placed.corners, placed.element.number));
        elements.dedup_by_key(|placed| placed.corners);
        bisect(&mut elements);
        self.flatten(&mut mesh, &elements)?;

        let mut patterns = HashMap::new();
        for PlacedElement { element, .. } in &elements {
            let Some(shape) = element.kind.shape else { continue };
            let pattern = patterns.entry(element.kind).or_insert_with(|| CellPattern::new(shape, element.kind.order));
            pattern.add(&mut mesh, self.nodes_of(element)).ok_or_else(|| {
                let remedy = "mesh again more finely there, or with Mesh.HighOrderOptimize = 1";
                MeshError::new(
                    format!("element {} is tangled or flat: its Jacobian is not of one sign", element.number),
                    remedy,
                )
            })?;
        }
        Ok((mesh, elements.iter().map(|placed| placed.element.number).collect()))
    }

    /// Moves a plane mesh to z = 0.
    fn flatten(&self, mesh: &mut Mesh, elements: &[PlacedElement]) -> Result<(), MeshError> {
        if self.dimension == 3 {
            return Ok(());
        }
        let [low, high] = mesh.bounds_of(elements.iter().flat_map(|placed| self.nodes_of(placed.element)).copied());
        let level = elements[0].middle[2];
        let tolerance = 1e-9 * (high[0] - low[0] + high[1] - low[1] + low[2].abs());
        let is_off = |placed: &&PlacedElement| {
            self.nodes_of(placed.element).iter().any(|&node| (mesh.points[node as usize][2] - level).abs() > tolerance)
        };
        if let Some(placed) = elements.iter().find(is_off) {
            let remedy =
                "draw a plane case in x and y; for a solid one, mesh the volume and put it in a physical group";
            return Err(MeshError::new(
                format!(
                    "the mesh has only surfaces, and element {} leaves the plane of constant z",
                    placed.element.number
                ),
                remedy,
            ));
        }
        mesh.points.iter_mut().for_each(|point| point[2] = 0.0);
        Ok(())
    }
}

/// An element, with the keys that it is sorted by.
struct PlacedElement<'a> {
    middle: Point,
    /// The corner nodes in rising order, padded with `u32::MAX`.
    corners: [u32; 8],
    element: &'a GmshElement,
}

/// Sorts by recursive bisection across the longest extent.
fn bisect(elements: &mut [PlacedElement]) {
    if elements.len() < 2 {
        return;
    }
    let extent = |axis: usize| {
        let coordinates = || elements.iter().map(|placed| placed.middle[axis]);
        coordinates().fold(f64::NEG_INFINITY, f64::max) - coordinates().fold(f64::INFINITY, f64::min)
    };
    // The bias settles ties the same way throughout a regular mesh, which keeps its batches aligned.
    let extents = [0, 1, 2].map(|axis| extent(axis) * (1.0 + 1e-3 * axis as f64));
    let axis = (0..3).max_by(|&a, &b| extents[a].total_cmp(&extents[b])).unwrap_or(0);
    let key = |placed: &PlacedElement| {
        placed.middle[axis] + 1e-4 * placed.middle[(axis + 1) % 3] + 1e-7 * placed.middle[(axis + 2) % 3]
    };
    let half = elements.len() / 2;
    elements.select_nth_unstable_by(half, |a, b| key(a).total_cmp(&key(b)));
    let (lower, upper) = elements.split_at_mut(half);
    bisect(lower);
    bisect(upper);
}

/// The tables that turn an element of one type into a cell.
struct CellPattern {
    shape: Shape,
    order: usize,
    /// The place in the lattice of each of Gmsh's nodes.
    places: Vec<[usize; 3]>,
    /// The index of each point of the lattice once x and y are exchanged.
    mirror: Vec<usize>,
    /// The map at the points where the Jacobian's sign is checked: the centre, then points all over the cell.
    probes: Mapping,
}

impl CellPattern {
    fn new(shape: Shape, order: usize) -> Self {
        let probes = [vec![shape.centre()], shape.lattice_points(3 * order + shape.dimension() - 4)].concat();
        Self {
            shape,
            order,
            places: node_places(shape, order),
            mirror: shape.lattice(order).into_iter().map(|[i, j, k]| shape.lattice_index(order, [j, i, k])).collect(),
            probes: Mapping::new(shape, &probes),
        }
    }

    /// Appends the cell with these nodes to the mesh. Returns `None` if it is tangled or flat.
    fn add(&self, mesh: &mut Mesh, nodes: &[u32]) -> Option<()> {
        let index = |place| self.shape.lattice_index(self.order, place);
        let mut points = [0; 64];
        for (node, &place) in self.places.iter().enumerate() {
            points[index(place)] = nodes.get(node).copied().unwrap_or_else(|| {
                mesh.points.push(transfinite_middle(place, |place| mesh.points[points[index(place)] as usize]));
                mesh.points.len() as u32 - 1
            });
        }
        let cell = mesh.cells.len();
        mesh.push(self.shape, self.order, points[..self.places.len()].iter().copied());
        let mut determinants = self.probes.on(mesh, cell).map(|point| point.jacobian.determinant());
        let central = determinants.next()?;
        let is_flat = central.abs() <= 1e-12 * mesh.longest_edge(cell).powi(self.shape.dimension() as i32);
        // A straight angle at a corner is no harm: no point of the method lies there.
        if is_flat || !determinants.all(|determinant| determinant / central > -1e-9) {
            return None;
        }
        drop(determinants);
        if central < 0.0 {
            let first = mesh.cells[cell].first_point;
            mesh.cell_points[first..].iter_mut().zip(&self.mirror).for_each(|(point, &image)| *point = points[image]);
        }
        Some(())
    }
}

/// The middle of a face or a cell of order 2 that has nodes only around it, by transfinite
/// interpolation. That gives the same shape as the serendipity element has.
fn transfinite_middle(middle: [usize; 3], point: impl Fn([usize; 3]) -> Point) -> Point {
    let around = Shape::Hexahedron
        .lattice(2)
        .into_iter()
        .filter(|&place| place != middle && (0..3).all(|axis| middle[axis] == 1 || place[axis] == middle[axis]));
    let weight = |place: [usize; 3]| -(-0.5f64).powi((0..3).filter(|&axis| place[axis] != middle[axis]).count() as i32);
    around.map(|place| Vector3::from(point(place)) * weight(place)).sum::<Vector3<f64>>().into()
}
