//! The faces of a batch: where their neighbours' traces are, and which lanes lie on a boundary.

use super::metrics::{Mapped, Surveyor, Varying};
use super::{Batch, Coordinates, Space};
use crate::element::{Orientation, Point};
use crate::mesh::{Across, Face, length};
use crate::real::{Block, LANES};

/// One side of every cell of a batch.
pub struct BatchFace {
    /// The unit normal, then the size of the surface element.
    pub metrics: Varying,
    pub penalty: Block,
    pub link: Link,
    pub patches: Vec<Patch>,
}

/// Where the traces across a face are. A slot is one face of one batch in the trace buffer.
/// Lanes on a boundary may get anything.
pub enum Link {
    /// Every lane is on a boundary.
    None,
    /// The same lanes and points of one slot.
    Aligned(usize),
    Scattered([Source; LANES]),
}

#[derive(Clone, Copy)]
pub struct Source {
    slot: u32,
    lane: u8,
    orientation: Orientation,
}

/// The lanes of a face that lie on one boundary.
pub struct Patch {
    pub boundary: usize,
    /// Its first point in [`BoundaryPoints`].
    pub first_point: usize,
    /// Negative in those lanes.
    pub mask: Block,
}

/// The points of all patches of a boundary. Lanes outside a patch repeat one inside.
#[derive(Default)]
pub struct BoundaryPoints {
    pub coordinates: Coordinates,
    pub normals: Coordinates,
}

/// Gives every batch its faces.
pub fn link(space: &mut Space, surveyors: &[Surveyor]) {
    let mut boundaries = std::mem::take(&mut space.boundaries);
    let mut faces: Vec<Vec<_>> = space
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
    // Both sides of a face take the larger of their penalties.
    let own: Vec<_> = faces.iter().flatten().map(|face| face.penalty).collect();
    for (batch, faces) in space.batches.iter().zip(&mut faces) {
        for (side, face) in faces.iter_mut().enumerate() {
            for (penalty, source) in face.penalty.0.iter_mut().zip(sources(space, batch, side)) {
                *penalty =
                    source.map_or(0.0, |source| own[source.slot as usize].0[usize::from(source.lane)]).max(*penalty);
            }
        }
    }
    space.batches.iter_mut().zip(faces).for_each(|(batch, faces)| batch.faces = faces);
    space.boundaries = boundaries;
}

fn across(space: &Space, batch: &Batch, side: usize) -> [Across; LANES] {
    batch.cells.map(|cell| space.mesh.across(Face { cell, side: side as u8 }))
}

fn sources(space: &Space, batch: &Batch, side: usize) -> [Option<Source>; LANES] {
    across(space, batch, side).map(|across| {
        let Across::Cell(face, orientation) = across else { return None };
        let (neighbour, lane) = space.home(face.cell as usize);
        let slot = neighbour.start.face_points / space.on_face() + usize::from(face.side);
        Some(Source { slot: slot as u32, lane: lane as u8, orientation })
    })
}

impl BatchFace {
    fn new(space: &Space, batch: &Batch, side: usize, mapped: &Mapped, boundaries: &mut [BoundaryPoints]) -> Self {
        let (element, dimension) = (space.element(batch), space.dimension);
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
                let mask = Block(across.map(|other| if other == here { -1.0 } else { 1.0 }));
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
            penalty: Block::from_fn(|lane| element.stiffness.penalty * mapped.inverse_height(lane, normal)),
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
                self.coordinates[axis].push(Block(lanes.map(|lane| mapped.place(lane, point)[axis])));
                self.normals[axis].push(Block(surfaces.map(|surface| surface[axis] / length(surface))));
            }
        }
    }
}

impl Link {
    fn new(sources: [Option<Source>; LANES]) -> Self {
        let Some(&first) = sources.iter().flatten().next() else { return Self::None };
        let aligned = (0..).zip(sources).all(|(lane, source)| {
            source.is_none_or(|source| (source.slot, source.lane, source.orientation.index()) == (first.slot, lane, 0))
        });
        if aligned {
            Self::Aligned(first.slot as usize)
        } else {
            Self::Scattered(sources.map(|source| source.unwrap_or(first)))
        }
    }
}

impl Space {
    /// The neighbours' traces on one face of a batch, from the buffer of all traces. They are as
    /// many as fit `memory`, which holds them if they have to be gathered.
    pub(super) fn outside<'a>(&self, link: &Link, traces: &'a [Block], memory: &'a mut [Block]) -> &'a [Block] {
        let (length, on_face) = (memory.len(), self.on_face());
        let slot = |slot: usize| &traces[slot * length..][..length];
        match link {
            Link::None => {}
            Link::Aligned(index) => return slot(*index),
            Link::Scattered(sources) => {
                for (lane, source) in sources.iter().enumerate() {
                    let (from, from_lane) = (slot(source.slot as usize), usize::from(source.lane) % LANES);
                    if source.orientation.index() == 0 {
                        memory.iter_mut().zip(from).for_each(|(to, from)| to.0[lane] = from.0[from_lane]);
                        continue;
                    }
                    for (point, &image) in self.permutations[source.orientation.index()].iter().enumerate() {
                        for (to, from) in
                            memory[point..].iter_mut().step_by(on_face).zip(from[image..].iter().step_by(on_face))
                        {
                            to.0[lane] = from.0[from_lane];
                        }
                    }
                }
            }
        }
        memory
    }

    /// The same for a single field, face after face. On a boundary they are the own traces.
    pub fn traces_across(&self, batch: &Batch, traces: &[Block]) -> Vec<Block> {
        let mut across = Vec::new();
        for (face, own) in
            batch.faces.iter().zip(traces[batch.range(super::Extent::on_faces(1))].chunks(self.on_face()))
        {
            let interior = |lane: usize| face.patches.iter().all(|patch| patch.mask.0[lane] > 0.0);
            let mut memory = own.to_vec();
            let pairs = own.iter().zip(self.outside(&face.link, traces, &mut memory));
            across.extend(
                pairs.map(|(own, other)| {
                    Block::from_fn(|lane| if interior(lane) { other.0[lane] } else { own.0[lane] })
                }),
            );
        }
        across
    }
}
