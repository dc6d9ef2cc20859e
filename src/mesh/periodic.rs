//! Makes a mesh periodic, by joining boundaries that are translations of each other.

use nalgebra::Vector3;

use super::geometry::distance;
use super::{Across, Face, Mesh};
use crate::element::Point;

/// Two points coincide if they are closer than this fraction of the size of a face.
const TOLERANCE: f64 = 1e-4;

/// No grid is aligned with this direction, so faces sort along it without ties.
const OBLIQUE: Vector3<f64> = Vector3::new(0.754_877_666, 0.569_840_291, 0.324_717_957);

/// A face that a map moves onto another.
#[derive(Clone, Copy)]
pub(super) struct FacePair {
    pub face: Face,
    pub image: Face,
    /// Whether the map turns the outward normal of the face into the inward normal of the image. Only then does what
    /// leaves through one enter through the other. Otherwise the image is a mere copy.
    pub is_opposed: bool,
}

/// Some faces, sorted so that they can be found by their place.
pub(super) struct FaceIndex(Vec<(f64, Face)>);

impl FaceIndex {
    pub fn new(mesh: &Mesh, faces: &[Face]) -> Self {
        let mut sorted: Vec<_> =
            faces.iter().map(|&face| (OBLIQUE.dot(&Vector3::from(mesh.middle(face))), face)).collect();
        sorted.sort_by(|a, b| a.0.total_cmp(&b.0));
        Self(sorted)
    }

    /// Finds the face onto which a rigid map moves `face`. Of two in one place, it takes the opposed one.
    pub fn pair(&self, mesh: &Mesh, face: Face, map: impl Fn(Point) -> Point) -> Option<FacePair> {
        let tolerance = mesh.tolerance(face);
        let middle = Vector3::from(mesh.middle(face));
        let moved = Vector3::from(map(middle.into()));
        let normal = Vector3::from(map((middle + mesh.normal(face) * mesh.size(face)).into())) - moved;
        let position = OBLIQUE.dot(&moved);
        let near = self.0[self.0.partition_point(|other| other.0 < position - tolerance)..].iter();
        let near = near.take_while(|other| other.0 <= position + tolerance).map(|other| other.1);
        let fits = |&image: &Face| {
            let is_corner = |place| mesh.corner_places(image).any(|corner| distance(corner, place) <= tolerance);
            image != face && mesh.corner_places(face).map(&map).all(is_corner)
        };
        near.filter(fits)
            .map(|image| FacePair { face, image, is_opposed: normal.dot(&mesh.normal(image)) < 0.0 })
            .max_by_key(|pair| pair.is_opposed)
    }
}

pub(super) fn shifted(point: Point, shift: Point) -> Point {
    std::array::from_fn(|axis| point[axis] + shift[axis])
}

/// Why two boundaries cannot be joined. Each holds the middle of a face.
#[derive(Debug)]
pub enum Unjoinable {
    NoImage(Point),
    /// The face and its image look the same way.
    NotOpposed(Point),
}

impl Mesh {
    /// The faces of the boundary with this name.
    pub fn faces_named(&self, name: &str) -> Vec<Face> {
        self.faces().filter(|&face| self.names_of(face).iter().any(|other| other == name)).collect()
    }

    /// The outer faces at the two ends of the mesh along an axis.
    pub fn ends(&self, axis: usize) -> [Vec<Face>; 2] {
        self.bounds().map(|end| {
            let lies_there = |face: Face| {
                let tolerance = self.tolerance(face).min(TOLERANCE * self.thickness(face.cell as usize, axis));
                self.corner_places(face).all(|corner| (corner[axis] - end[axis]).abs() <= tolerance)
            };
            self.faces().filter(|&face| self.is_outer(face) && lies_there(face)).collect()
        })
    }

    fn thickness(&self, cell: usize, axis: usize) -> f64 {
        let [low, high] = self.cell_bounds(cell);
        high[axis] - low[axis]
    }

    /// The distance within which a point counts as a corner of a face.
    pub(super) fn tolerance(&self, face: Face) -> f64 {
        TOLERANCE * self.size(face)
    }

    /// Makes two sets of outer faces neighbours.
    pub fn make_periodic(&mut self, sides: &[Vec<Face>; 2]) -> Result<(), Unjoinable> {
        let [start, end] =
            sides.each_ref().map(|faces| self.bounds_of(faces.iter().flat_map(|&face| self.corners(face)))[0]);
        let shift = std::array::from_fn(|axis| end[axis] - start[axis]);
        let images = FaceIndex::new(self, &sides[1]);
        let pairs: Vec<_> =
            sides[0].iter().filter_map(|&face| images.pair(self, face, |point| shifted(point, shift))).collect();
        if let Some(pair) = pairs.iter().find(|pair| !pair.is_opposed) {
            return Err(Unjoinable::NotOpposed(self.middle(pair.face)));
        }
        self.join_translated(&pairs, shift);
        self.drop_unused_boundaries();
        let left_over = sides.iter().flatten().find(|&&face| self.is_outer(face));
        left_over.map_or(Ok(()), |&face| Err(Unjoinable::NoImage(self.middle(face))))
    }

    /// Whether a face has not been joined to another.
    pub(super) fn is_outer(&self, face: Face) -> bool {
        !matches!(self.across(face), Across::Cell(..))
    }

    /// Joins opposed faces that `shift` moves onto each other, and notes the shift as a period.
    pub(super) fn join_translated(&mut self, pairs: &[FacePair], shift: Point) {
        let mut outward = 0.0;
        for &FacePair { face, image, .. } in pairs {
            let tolerance = self.tolerance(face);
            let meets = |mesh: &Self, a: u32, b: u32| {
                distance(shifted(mesh.points[a as usize], shift), mesh.points[b as usize]) <= tolerance
            };
            if self.is_outer(face) && self.is_outer(image) && self.join(face, image, meets).is_some() {
                self.align(face, image, shift);
                outward += self.normal(face).dot(&Vector3::from(shift)) * self.size(face);
            }
        }
        // A period leads through the mesh. A shift that leads out of it only bridges a gap or a seam.
        if outward < 0.0 && distance(shift, [0.0; 3]) > self.tolerance(pairs[0].face) {
            self.periods.add(shift);
        }
    }

    /// Moves the points of `face` exactly onto their images. Gmsh leaves them some 1e-12 apart,
    /// and a uniform flow would feel the gap.
    fn align(&mut self, face: Face, target: Face, shift: Point) {
        let tolerance = self.tolerance(face);
        let images: Vec<Point> = self
            .face_points(target)
            .map(|point| std::array::from_fn(|axis| self.points[point as usize][axis] - shift[axis]))
            .collect();
        for point in self.face_points(face).collect::<Vec<_>>() {
            let place = &mut self.points[point as usize];
            *place = images.iter().copied().find(|&image| distance(image, *place) <= tolerance).unwrap_or(*place);
        }
    }

    /// All points of a cell that lie on one of its faces.
    fn face_points(&self, face: Face) -> impl Iterator<Item = u32> {
        let cell = self.cells[face.cell as usize];
        let side = usize::from(face.side);
        let normal = cell.shape.normal(side);
        let origin = cell.shape.on_face(side, [0.0; 3]);
        let is_on_face = move |place: &Point| {
            (0..3).map(|axis| normal[axis] * (place[axis] - origin[axis])).sum::<f64>().abs() < 1e-9
        };
        let places = cell.shape.lattice_points(cell.order).into_iter().zip(self.points_of(face.cell as usize));
        places.filter(move |(place, _)| is_on_face(place)).map(|(_, &point)| point)
    }

    /// Drops the boundaries that have no faces left, and notes their names as periodic.
    pub(super) fn drop_unused_boundaries(&mut self) {
        let mut used = vec![false; self.boundaries.len()];
        for across in &self.across {
            if let Across::Boundary(boundary) = *across {
                used[boundary as usize] = true;
            }
        }
        let kept: Vec<_> = (0..used.len()).filter(|&boundary| used[boundary]).collect();
        for across in &mut self.across {
            if let Across::Boundary(boundary) = across {
                *boundary = kept.partition_point(|&other| other < *boundary as usize) as u32;
            }
        }
        let before = self.boundary_names();
        self.boundaries = kept.iter().map(|&boundary| self.boundaries[boundary].clone()).collect();
        let after = self.boundary_names();
        self.periodic.extend(before.into_iter().filter(|name| !after.contains(name)));
    }
}
