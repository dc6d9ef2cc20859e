//! Makes a mesh periodic, by joining boundaries that are translations of each other.

use super::geometry::distance;
use super::{Across, Face, Mesh};
use crate::element::Point;

/// Two points coincide if they are closer than this fraction of the size of a face.
const TOLERANCE: f64 = 1e-4;

/// No grid is aligned with this direction, so faces sort along it without ties.
const OBLIQUE: Point = [0.754_877_666, 0.569_840_291, 0.324_717_957];

impl Mesh {
    /// The faces of the boundary with this name.
    pub fn faces_named(&self, name: &str) -> Vec<Face> {
        let has_name: Vec<_> = self.boundaries.iter().map(|names| names.iter().any(|other| other == name)).collect();
        self.faces()
            .filter(|&face| matches!(self.across(face), Across::Boundary(boundary) if has_name[boundary as usize]))
            .collect()
    }

    /// The outer faces at the two ends of the mesh along an axis.
    pub fn ends(&self, axis: usize) -> [Vec<Face>; 2] {
        self.bounds().map(|end| {
            let lies_there = |face: Face| {
                let tolerance = TOLERANCE
                    * self.edges(face).fold(f64::INFINITY, f64::min).min(self.thickness(face.cell as usize, axis));
                self.corners(face).all(|corner| (self.points[corner as usize][axis] - end[axis]).abs() <= tolerance)
            };
            self.faces().filter(|&face| self.is_outer(face) && lies_there(face)).collect()
        })
    }

    fn thickness(&self, cell: usize, axis: usize) -> f64 {
        let [low, high] = self.cell_bounds(cell);
        high[axis] - low[axis]
    }

    /// Makes two sets of outer faces neighbours. The error is the middle of a face that has no image.
    pub fn make_periodic(&mut self, sides: &[Vec<Face>; 2]) -> Result<(), Point> {
        let [start, end] =
            sides.each_ref().map(|faces| self.bounds_of(faces.iter().flat_map(|&face| self.corners(face)))[0]);
        self.join_translated(&sides[0], &sides[1], std::array::from_fn(|axis| end[axis] - start[axis]));
        self.drop_unused_boundaries();
        sides.iter().flatten().find(|&&face| self.is_outer(face)).map_or(Ok(()), |&face| Err(self.middle(face)))
    }

    /// Whether a face has not been joined to another.
    pub(super) fn is_outer(&self, face: Face) -> bool {
        !matches!(self.across(face), Across::Cell(..))
    }

    /// Joins each face of `from` to the face of `to` that `shift` moves it onto, if there is one.
    pub(super) fn join_translated(&mut self, from: &[Face], to: &[Face], shift: Point) {
        let shifted = |point: Point| std::array::from_fn(|axis| point[axis] + shift[axis]);
        let along = |point: Point| (0..3).map(|axis| point[axis] * OBLIQUE[axis]).sum::<f64>();
        let mut targets: Vec<_> = to.iter().map(|&face| (along(self.middle(face)), face)).collect();
        targets.sort_by(|a, b| a.0.total_cmp(&b.0));
        for &face in from {
            let position = along(shifted(self.middle(face)));
            let tolerance = TOLERANCE * self.edges(face).fold(f64::INFINITY, f64::min);
            let near = targets[targets.partition_point(|target| target.0 < position - tolerance)..].iter();
            let meets = |mesh: &Self, a: u32, b: u32| {
                distance(shifted(mesh.points[a as usize]), mesh.points[b as usize]) <= tolerance
            };
            for &(_, target) in near.take_while(|target| target.0 <= position + tolerance) {
                if target != face
                    && self.is_outer(face)
                    && self.is_outer(target)
                    && self.join(face, target, meets).is_some()
                {
                    self.align(face, target, shift);
                }
            }
        }
    }

    /// Moves the points of `face` exactly onto their images. Gmsh leaves them some 1e-12 apart,
    /// and a uniform flow would feel the gap.
    fn align(&mut self, face: Face, target: Face, shift: Point) {
        let tolerance = TOLERANCE * self.edges(face).fold(f64::INFINITY, f64::min);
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

    /// The mean of a face's corners.
    fn middle(&self, face: Face) -> Point {
        let corners = self.corners(face).map(|corner| self.points[corner as usize]);
        let count = corners.clone().count() as f64;
        std::array::from_fn(|axis| corners.clone().map(|corner| corner[axis]).sum::<f64>() / count)
    }
}
