//! The corners that cells share, also across periodic sides.

use super::{Across, Mesh};

impl Mesh {
    /// The vertex at each corner of each cell, and the number of vertices.
    pub fn vertices(&self) -> (Vec<[u32; 8]>, usize) {
        let mut parents: Vec<_> = (0..self.points.len() as u32).collect();
        for face in self.faces() {
            let Across::Cell(other, orientation) = self.across(face) else { continue };
            for (corner, point) in self.corners(face).enumerate() {
                let image = self.corners(other).nth(orientation.point(2, corner)).unwrap_or(point);
                let [a, b] = [point, image].map(|point| root(&mut parents, point));
                parents[a.max(b) as usize] = a.min(b);
            }
        }
        let (mut numbers, mut count) = (vec![None; self.points.len()], 0);
        let vertices = self.cells.iter().map(|cell| {
            std::array::from_fn(|corner| {
                let index = cell.shape.corner_index(cell.order, corner % cell.shape.lattice_len(1));
                *numbers[root(&mut parents, self.cell_points[cell.first_point + index]) as usize].get_or_insert_with(
                    || {
                        count += 1;
                        count - 1
                    },
                )
            })
        });
        (vertices.collect(), count as usize)
    }
}

fn root(parents: &mut [u32], mut point: u32) -> u32 {
    while parents[point as usize] != point {
        parents[point as usize] = parents[parents[point as usize] as usize];
        point = parents[point as usize];
    }
    point
}
