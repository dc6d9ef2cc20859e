//! The faces of a batch: where their neighbours' traces are, and which lanes lie on a boundary.

use super::metrics::{Mapped, MappingEvaluator, Varying};
use super::{Batch, Space};
use crate::element::{Orientation, Point};
use crate::mesh::{Across, Face, length};
use crate::real::{Coordinates, LANES, Packet};

/// One side of every cell of a batch.
pub struct BatchFace {
    /// The unit normal, then the size of the surface element.
    pub metrics: Varying,
    pub penalty: Packet,
    pub link: Link,
    pub patches: Vec<Patch>,
}

/// Where the traces across a face are. Lanes on a boundary may get anything.
pub enum Link {
    /// Every lane is on a boundary.
    None,
    /// In the same lanes of one face.
    Aligned(NeighbourFace),
    Scattered([NeighbourFace; LANES]),
}

/// One face of one cell.
#[derive(Clone, Copy, PartialEq)]
pub struct NeighbourFace {
    pub batch: u32,
    pub side: u8,
    pub lane: u8,
    pub orientation: Orientation,
}

/// The lanes of a face that lie on one boundary.
pub struct Patch {
    pub boundary: usize,
    /// Its first point in [`BoundaryPoints`].
    pub first_point: usize,
    /// Negative in those lanes.
    pub mask: Packet,
}

/// The points of all patches of a boundary. Lanes outside a patch repeat one inside.
#[derive(Default)]
pub struct BoundaryPoints {
    pub coordinates: Coordinates,
    pub normals: Coordinates,
}

/// Gives every batch its faces.
pub fn link(space: &mut Space, surveyors: &[MappingEvaluator]) {
    let mut boundaries = std::mem::take(&mut space.boundaries);
    let faces: Vec<Vec<_>> = space
        .batches
        .iter()
        .map(|batch| {
            let face = |side| {
                let mapped = surveyors[batch.kind].face(&space.mesh, batch.cells, side);
                BatchFace::new(space, batch, side, &mapped, &mut boundaries)
            };
            (0..space.element(batch).shape.faces().len()).map(face).collect()
        })
        .collect();
    let count = space.batches.len();
    for (batch, faces) in space.batches.iter_mut().zip(faces) {
        batch.faces = faces;
        batch.has_ghost_faces = batch.neighbours().max() >= Some(count);
    }
    space.boundaries = boundaries;
    share_penalties(space);
}

/// Both sides of a face take the larger of theirs.
fn share_penalties(space: &mut Space) {
    let points = space.on_face();
    let faces = space.batches.iter().flat_map(|batch| &batch.faces);
    let mut own = faces.flat_map(|face| std::iter::repeat_n(face.penalty, points)).collect();
    space.append_ghosts(&mut own);
    for index in 0..space.batches.len() {
        let across = space.traces_across(&space.batches[index], &own);
        for (face, across) in space.batches[index].faces.iter_mut().zip(across.iter().step_by(points)) {
            face.penalty = Packet::from_fn(|lane| face.penalty.0[lane].max(across.0[lane]));
        }
    }
}

fn across(space: &Space, batch: &Batch, side: usize) -> [Across; LANES] {
    batch.cells.map(|cell| space.mesh.across(Face { cell, side: side as u8 }))
}

fn sources(space: &Space, batch: &Batch, side: usize) -> [Option<NeighbourFace>; LANES] {
    let own = batch.cells.map(|cell| Face { cell, side: side as u8 });
    own.map(|own| {
        let ((batch, lane), side, orientation) = match space.mesh.across(own) {
            Across::Cell(face, orientation) => (space.homes[face.cell as usize], face.side, orientation),
            Across::Remote(_, _, orientation) => (space.border.arrivals[&own], 0, orientation),
            _ => return None,
        };
        Some(NeighbourFace { batch, side, lane, orientation })
    })
}

impl BatchFace {
    fn new(space: &Space, batch: &Batch, side: usize, mapped: &Mapped, boundaries: &mut [BoundaryPoints]) -> Self {
        let element = space.element(batch);
        let dimension = space.dimension;
        let normal = element.shape.normal(side);
        let metrics = mapped.tabulate(dimension, dimension + 1, |jacobian| {
            let surface = jacobian.surface(normal);
            let size = length(surface);
            std::array::from_fn(|entry| if entry < dimension { surface[entry] / size } else { size })
        });
        let mut patches: Vec<Patch> = Vec::new();
        let across = across(space, batch, side);
        for (lane, &here) in across.iter().enumerate() {
            if let Across::Boundary(boundary) = here
                && !across[..lane].contains(&here)
            {
                let points = &mut boundaries[boundary as usize];
                let mask = Packet(across.map(|other| if other == here { -1.0 } else { 1.0 }));
                patches.push(Patch { boundary: boundary as usize, first_point: points.coordinates[0].len(), mask });
                points.append(
                    dimension,
                    mapped,
                    normal,
                    std::array::from_fn(|other| if across[other] == here { other } else { lane }),
                );
            }
        }
        Self {
            metrics,
            penalty: Packet::from_fn(|lane| element.spectral.penalty * mapped.inverse_height(lane, normal)),
            link: Link::new(sources(space, batch, side)),
            patches,
        }
    }
}

impl BoundaryPoints {
    fn append(&mut self, dimension: usize, mapped: &Mapped, normal: Point, lanes: [usize; LANES]) {
        for point in 0..mapped.len() {
            let surfaces = lanes.map(|lane| mapped.jacobian(lane, point).surface(normal));
            for axis in 0..dimension {
                self.coordinates[axis].push(Packet(lanes.map(|lane| mapped.place(lane, point)[axis])));
                self.normals[axis].push(Packet(surfaces.map(|surface| surface[axis] / length(surface))));
            }
        }
    }
}

impl Link {
    fn new(sources: [Option<NeighbourFace>; LANES]) -> Self {
        let Some(&first) = sources.iter().flatten().next() else { return Self::None };
        let aligned = (0..)
            .zip(sources)
            .all(|(lane, source)| source.is_none_or(|source| source == NeighbourFace { lane, ..first }));
        if aligned { Self::Aligned(first) } else { Self::Scattered(sources.map(|source| source.unwrap_or(first))) }
    }
}

impl Batch {
    /// The batches and the slabs whose traces it reads, with repeats.
    pub fn neighbours(&self) -> impl Iterator<Item = usize> {
        let sources = self.faces.iter().flat_map(|face| match &face.link {
            Link::None => &[],
            Link::Aligned(source) => std::slice::from_ref(source),
            Link::Scattered(sources) => sources,
        });
        sources.map(|source| source.batch as usize)
    }
}

impl Space {
    /// At each face point of a batch, the outward normal times the point's weight in an integral.
    pub fn surface_elements(&self, batch: &Batch) -> Coordinates {
        let weights = &self.element(batch).face_rule.weights;
        std::array::from_fn(|axis| {
            let points = batch
                .faces
                .iter()
                .filter(|_| axis < self.dimension)
                .flat_map(|face| weights.iter().enumerate().map(move |point| (&face.metrics, point)));
            points
                .map(|(metrics, (point, weight))| {
                    Packet::from_fn(|lane| {
                        weight * metrics.get(point, axis).0[lane] * metrics.get(point, self.dimension).0[lane]
                    })
                })
                .collect()
        })
    }
}
