//! Unstructured meshes: their cells, how these are joined, and where they lie.
//!
//! A mesh is built from a box or a Gmsh file, made periodic, and then cut down to the part that one rank holds. A
//! *global* number counts through the whole mesh; any other index counts through that part.

mod boxes;
mod connect;
mod contacts;
mod geometry;
mod gmsh;
mod locate;
mod partition;
mod periodic;
mod periods;
mod sets;
mod vertices;

use std::collections::HashSet;

use crate::comm::{any, combine};
use crate::element::{Orientation, Point, Shape};
pub use boxes::BoxMesh;
pub use geometry::{MappedPoint, Mapping, MappingJacobian, distance, length};
pub use locate::Location;
use partition::GlobalMesh;
pub use partition::Partition;
pub use periodic::Unjoinable;
pub use periods::{Period, Periods};

/// An element of a mesh.
#[derive(Clone, Copy, Debug)]
pub struct Cell {
    pub shape: Shape,
    /// The polynomial degree of its geometry: 1 if its edges are straight.
    pub order: usize,
    first_point: usize,
    first_face: usize,
}

/// One face of one cell.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Face {
    pub cell: u32,
    /// An index into [`Shape::faces`].
    pub side: u8,
}

/// What lies across a face.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Across {
    /// A face of another cell on this rank.
    Cell(Face, Orientation),
    /// A face of a cell on another rank. `face.cell` is that cell's global number.
    Remote { rank: u32, face: Face, orientation: Orientation },
    /// A boundary, by its index in [`Mesh::boundaries`].
    Boundary(u32),
    /// Nothing is known yet. A finished mesh has no such face.
    Open,
}

/// Cells and their connections. After [`Self::into_part`] it is the part that one rank holds.
#[derive(Clone, Debug, Default)]
pub struct Mesh {
    pub whole: GlobalMesh,
    /// Whether this plane mesh stands for the solid that it sweeps out about the y axis.
    pub is_axisymmetric: bool,
    /// The global number of each cell.
    pub numbers: Vec<u32>,
    /// The global number of the vertex at each point. Periodic images are one vertex.
    vertices: Vec<u32>,
    pub points: Vec<Point>,
    pub cells: Vec<Cell>,
    /// The points of each cell, in the order of [`Shape::lattice`].
    cell_points: Vec<u32>,
    /// What lies across each face, cell by cell.
    across: Vec<Across>,
    /// The names of each boundary. A boundary that lies in several physical groups has several.
    pub boundaries: Vec<Vec<String>>,
    /// The names of the boundaries that were joined as periodic, and so are boundaries no longer.
    pub periodic: Vec<String>,
    pub periods: Periods,
    /// The names of the physical groups that have faces inside the domain, through which the flow passes.
    pub inner: Vec<String>,
    /// The names of the boundaries that have faces inside the domain, with fluid on both sides.
    pub baffles: Vec<String>,
    /// The faces that the first release joined and this one does not, or the reverse. See [`Self::first_checksum`].
    rejoined: HashSet<Face>,
}

/// Tells whether the case gives a condition to the boundary with a name. A default does not count.
pub type HasCondition<'a> = &'a dyn Fn(&str) -> bool;

/// What is wrong with a mesh.
#[derive(Debug)]
pub struct MeshError {
    pub problem: String,
    pub remedy: String,
}

impl MeshError {
    fn new(problem: impl Into<String>, remedy: &str) -> Self {
        Self { problem: problem.into(), remedy: remedy.into() }
    }
}

impl Mesh {
    pub fn dimension(&self) -> usize {
        self.cells[0].shape.dimension()
    }

    /// A checksum of the whole mesh: of its cells' numbers, their points, and which faces are joined. Points are
    /// rounded first, so that round-off does not change it. All ranks must call it.
    pub fn checksum(&self) -> u32 {
        self.checksum_with(|face| self.number_across(face).is_some())
    }

    /// The checksum that the first release gave the same file, which its checkpoints hold. It joined fewer periodic
    /// surfaces, joined copied curves, and had no baffles. All ranks must call it.
    pub fn first_checksum(&self) -> u32 {
        self.checksum_with(|face| self.number_across(face).is_some() != self.rejoined.contains(&face))
    }

    fn checksum_with(&self, is_joined: impl Fn(Face) -> bool) -> u32 {
        let [low, high] = self.whole.bounds;
        let size = distance(low, high);
        let mut start = crc32fast::Hasher::new();
        [low, high].as_flattened().iter().for_each(|&corner| start.update(&(corner as f32).to_le_bytes()));
        if self.is_axisymmetric {
            start.update(b"axisymmetric");
        }
        let of_cell = |cell: usize| {
            let mut sum = start.clone();
            sum.update(&self.numbers[cell].to_le_bytes());
            for point in self.points_of(cell).iter().map(|&point| self.points[point as usize]) {
                // An odd offset keeps round coordinates away from where the rounding flips.
                let rounded =
                    [0, 1, 2].map(|axis| (((point[axis] - low[axis]) / size * 1e6 + 0.371) as u32).to_le_bytes());
                sum.update(rounded.as_flattened());
            }
            self.faces_of(cell).for_each(|face| sum.update(&[u8::from(is_joined(face))]));
            sum.finalize()
        };
        combine((0..self.cells.len()).map(of_cell).fold(0, u32::wrapping_add), u32::wrapping_add)
    }

    /// The names of all boundaries, each once.
    pub fn boundary_names(&self) -> Vec<String> {
        let mut seen = HashSet::new();
        self.boundaries.iter().flatten().filter(|&name| seen.insert(name)).cloned().collect()
    }

    /// The names of the boundary that a face lies on, if it does.
    fn names_of(&self, face: Face) -> &[String] {
        match self.across(face) {
            Across::Boundary(boundary) => &self.boundaries[boundary as usize],
            _ => &[],
        }
    }

    /// Appends a cell whose faces are all open.
    fn push(&mut self, shape: Shape, order: usize, points: impl IntoIterator<Item = u32>) {
        self.cells.push(Cell { shape, order, first_point: self.cell_points.len(), first_face: self.across.len() });
        self.cell_points.extend(points);
        self.across.extend(shape.faces().iter().map(|_| Across::Open));
    }

    fn points_of(&self, cell: usize) -> &[u32] {
        let end = self.cells.get(cell + 1).map_or(self.cell_points.len(), |next| next.first_point);
        &self.cell_points[self.cells[cell].first_point..end]
    }

    /// The points along each edge of a face. In 2D the face is its only edge.
    pub fn edges_of(&self, face: Face) -> Vec<Vec<Point>> {
        let Cell { shape, order, .. } = self.cells[face.cell as usize];
        let points = self.points_of(face.cell as usize);
        let point = |[s, t]: [usize; 2]| {
            let reference = shape.on_face(face.side.into(), [s, t, 0].map(|step| step as f64 / order as f64));
            let index =
                shape.lattice_index(order, reference.map(|coordinate| (coordinate * order as f64).round() as usize));
            self.points[points[index] as usize]
        };
        let edge = |edge: usize| (0..=order).map(|k| point([[k, 0], [order, k], [k, order], [0, k]][edge])).collect();
        (0..if shape.dimension() == 2 { 1 } else { 4 }).map(edge).collect()
    }

    pub fn faces_of(&self, cell: usize) -> impl Iterator<Item = Face> + use<> {
        (0..self.cells[cell].shape.faces().len() as u8).map(move |side| Face { cell: cell as u32, side })
    }

    fn faces(&self) -> impl Iterator<Item = Face> {
        (0..self.cells.len()).flat_map(|cell| self.faces_of(cell))
    }

    /// The points at the corners of a face.
    fn corners(&self, face: Face) -> impl Iterator<Item = u32> + Clone {
        let Cell { shape, order, first_point, .. } = self.cells[face.cell as usize];
        let corners = shape.faces()[usize::from(face.side)].iter();
        corners.map(move |&corner| self.cell_points[first_point + shape.corner_index(order, corner)])
    }

    fn face_index(&self, face: Face) -> usize {
        self.cells[face.cell as usize].first_face + usize::from(face.side)
    }

    pub fn across(&self, face: Face) -> Across {
        self.across[self.face_index(face)]
    }

    fn set_across(&mut self, face: Face, across: Across) {
        let index = self.face_index(face);
        self.across[index] = across;
    }

    /// The lowest and the highest corner of the box around all cells.
    fn bounds(&self) -> [Point; 2] {
        self.bounds_of(self.cell_points.iter().copied())
    }

    /// The lowest and the highest corner of the box around a boundary, over all ranks.
    pub fn boundary_bounds(&self, boundary: usize) -> [Point; 2] {
        let faces = self.faces().filter(|&face| self.across(face) == Across::Boundary(boundary as u32));
        combine(self.bounds_of(faces.flat_map(|face| self.corners(face))), enclose)
    }

    /// The lowest and the highest corner of the box around a cell's points.
    pub fn cell_bounds(&self, cell: usize) -> [Point; 2] {
        self.bounds_of(self.points_of(cell).iter().copied())
    }

    /// Whether each cell spans the whole mesh along one axis, as those of a plane mesh do along z. All ranks must call it.
    pub fn is_one_layer(&self) -> bool {
        let extent = |[low, high]: [Point; 2], axis: usize| high[axis] - low[axis];
        let spans = |cell, axis| extent(self.cell_bounds(cell), axis) >= 0.99 * extent(self.whole.bounds, axis);
        (0..3).any(|axis| !any((0..self.cells.len()).any(|cell| !spans(cell, axis))))
    }

    fn bounds_of(&self, points: impl Iterator<Item = u32>) -> [Point; 2] {
        let corners = points.map(|point| [self.points[point as usize]; 2]);
        corners.fold([[f64::INFINITY; 3], [f64::NEG_INFINITY; 3]], enclose)
    }
}

/// The smallest box that holds two others.
fn enclose(a: [Point; 2], b: [Point; 2]) -> [Point; 2] {
    [std::array::from_fn(|axis| a[0][axis].min(b[0][axis])), std::array::from_fn(|axis| a[1][axis].max(b[1][axis]))]
}
