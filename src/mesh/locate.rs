//! Finds the cells that hold given points, such as probes.

use rstar::primitives::GeomWithData;
use rstar::{AABB, RTree};

use super::Mesh;
use crate::comm::combine;
use crate::element::Point;

/// A point in space, and where it lies in the mesh.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Location {
    pub place: Point,
    /// The cell that holds the point, and the point's reference coordinates in it. Only one rank has them.
    pub home: Option<(usize, Point)>,
}

impl Mesh {
    /// Finds the cell of each place. One on a face belongs to the cell with the lowest global number. The error is
    /// the index of a place that is outside the mesh. All ranks must call it.
    pub fn locate(&self, places: &[Point]) -> Result<Vec<Location>, usize> {
        self.locate_each(places).into_iter().enumerate().map(|(index, location)| location.ok_or(index)).collect()
    }

    /// Like [`Self::locate`], with `None` for each place that is outside the mesh.
    pub fn locate_each(&self, places: &[Point]) -> Vec<Option<Location>> {
        let homes = self.find_cells(places, self.by_number(), |_, _| true);
        let number = |home: &Option<(usize, Point)>| home.map_or(u32::MAX, |(cell, _)| self.numbers[cell]);
        let lowest = combine(homes.iter().map(number).collect::<Vec<_>>(), |a, b| {
            a.into_iter().zip(b).map(|(a, b)| a.min(b)).collect()
        });
        let location = |index: usize| {
            let home = Some(homes[index]).filter(|home| number(home) == lowest[index]).flatten();
            (lowest[index] < u32::MAX).then_some(Location { place: places[index], home })
        };
        (0..places.len()).map(location).collect()
    }

    /// Finds the first of `cells` that holds each place, with the reference coordinates there. Only cells for which
    /// `is_candidate(index of the place, cell)` holds are tried.
    pub(super) fn find_cells(
        &self,
        places: &[Point],
        cells: impl IntoIterator<Item = usize>,
        is_candidate: impl Fn(usize, usize) -> bool,
    ) -> Vec<Option<(usize, Point)>> {
        // Places that are absurdly far away are left out, because distances to them would overflow.
        let near = places.iter().zip(0..).filter(|(place, _)| place.iter().all(|x| x.abs() < 1e60));
        let tree = RTree::bulk_load(near.map(|(&place, index)| GeomWithData::<_, usize>::new(place, index)).collect());
        let mut homes = vec![None; places.len()];
        for cell in cells {
            let [low, high] = self.cell_bounds(cell);
            // A curved cell bulges beyond its points.
            let margin = if self.cells[cell].order > 1 { 0.5 } else { 1e-6 };
            let beyond = |from: Point, to: Point| [0, 1, 2].map(|axis| to[axis] + margin * (to[axis] - from[axis]));
            let within = tree.locate_in_envelope(AABB::from_corners(beyond(high, low), beyond(low, high)));
            for found in within.filter(|found| is_candidate(found.data, cell)) {
                homes[found.data] = homes[found.data].or_else(|| Some((cell, self.invert(cell, *found.geom())?)));
            }
        }
        homes
    }
}
