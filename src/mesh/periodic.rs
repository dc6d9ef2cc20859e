//! Joins two boundaries that are translations of each other.

use super::{Across, Face, Mesh, distance};
use crate::element::Point;

/// Points meet within this fraction of the size of a face.
const TOLERANCE: f64 = 1e-4;

/// No grid is aligned with this direction, so faces sort along it without ties.
const OBLIQUE: Point = [0.754_877_666, 0.569_840_291, 0.324_717_957];

impl Mesh {
    /// Makes two boundaries into interior faces, and drops their names. The error is the middle
    /// of a face that has no image.
    pub fn make_periodic(&mut self, first: usize, second: usize) -> Result<(), Point> {
        let [from, to] = [first, second].map(|boundary| {
            self.faces().filter(|&face| self.across(face) == Across::Boundary(boundary as u32)).collect::<Vec<_>>()
        });
        self.join_translated(&from, &to)?;
        self.drop_unused_boundaries();
        Ok(())
    }

    pub(super) fn join_translated(&mut self, from: &[Face], to: &[Face]) -> Result<(), Point> {
        let [start, end] = [from, to].map(|faces| self.bounds_of(faces.iter().flat_map(|&face| self.corners(face)))[0]);
        let shifted = |point: Point| std::array::from_fn(|axis| point[axis] + end[axis] - start[axis]);
        let along = |point: Point| (0..3).map(|axis| point[axis] * OBLIQUE[axis]).sum::<f64>();
        let mut targets: Vec<_> = to.iter().map(|&face| (along(self.middle(face)), face)).collect();
        targets.sort_by(|a, b| a.0.total_cmp(&b.0));
        for &face in from {
            let (middle, reach) = (self.middle(face), TOLERANCE * self.edges(face).fold(f64::INFINITY, f64::min));
            let position = along(shifted(middle));
            let near = targets[targets.partition_point(|target| target.0 < position - reach)..].iter();
            let meets = |mesh: &Self, a: u32, b: u32| {
                distance(shifted(mesh.points[a as usize]), mesh.points[b as usize]) <= reach
            };
            near.take_while(|target| target.0 <= position + reach)
                .find_map(|&(_, target)| self.join(face, target, meets))
                .ok_or(middle)?;
        }
        match to.iter().find(|&&face| !matches!(self.across(face), Across::Cell(..))) {
            Some(&face) => Err(self.middle(face)),
            None => Ok(()),
        }
    }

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
        self.boundaries = kept.iter().map(|&boundary| self.boundaries[boundary].clone()).collect();
    }

    /// The mean of a face's corners.
    pub(super) fn middle(&self, face: Face) -> Point {
        let corners = self.corners(face).map(|corner| self.points[corner as usize]);
        let count = corners.clone().count() as f64;
        std::array::from_fn(|axis| corners.clone().map(|corner| corner[axis]).sum::<f64>() / count)
    }
}
