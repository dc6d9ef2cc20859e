//! The ghost faces, which lie between this rank's cells and those of other ranks, and the exchange of their traces.
//!
//! Traces travel in *slabs*. A slab holds the traces of eight faces, one in each lane. Slabs are numbered on from
//! the last batch, and one that has arrived is read like the first face of a batch with that number.

use std::collections::HashMap;
use std::ops::Range;

use super::faces::{Link, NeighbourFace};
use super::gather::Traces;
use super::{Batch, Home, Layout, Space};
use crate::comm::{Route, exchange, rank};
use crate::element::Orientation;
use crate::mesh::{Across, Face};
use crate::real::{LANES, Packet, prefetch};

/// Which traces this rank sends and receives, and in what order.
#[derive(Default)]
pub(super) struct GhostFaces {
    neighbours: Vec<NeighbourRank>,
    /// The faces that fill the lanes of each outgoing slab.
    slabs: Vec<Link>,
    /// The slab and the lane in which the neighbour's traces arrive, for each ghost face.
    pub arrivals: HashMap<Face, Home>,
}

/// A rank that shares faces with this one.
struct NeighbourRank {
    rank: usize,
    /// The slabs that go to it. Those that come from it have the same numbers.
    slabs: Range<usize>,
}

/// A face whose neighbour is on another rank. Faces sort in the order in which their traces travel.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct GhostFace {
    rank: usize,
    /// The face as the lower of the two ranks has it, with the global number of its cell. Both ranks sort by this.
    key: Face,
    face: Face,
}

/// The memory of [`Space::exchange`], kept between calls so that they do not allocate it again.
#[derive(Default)]
pub struct ExchangeBuffers {
    routes: Vec<Route>,
    outgoing: Vec<Packet>,
    incoming: Vec<Packet>,
}

/// The traces that a batch reads.
#[derive(Clone, Copy)]
pub struct TracesAround<'a> {
    pub own: &'a [Packet],
    pub all: Traces<'a>,
}

impl GhostFaces {
    pub fn new(space: &Space) -> Self {
        let mesh = &space.mesh;
        let ghost_face = |face: Face| {
            let Across::Remote { rank: other_rank, face: other, .. } = mesh.across(face) else { return None };
            let own = Face { cell: mesh.numbers[face.cell as usize], ..face };
            Some(GhostFace {
                rank: other_rank as usize,
                key: if rank() < other_rank as usize { own } else { other },
                face,
            })
        };
        let mut all: Vec<_> =
            (0..mesh.cells.len()).flat_map(|cell| mesh.faces_of(cell)).filter_map(ghost_face).collect();
        all.sort_unstable();
        let mut ghosts = Self::default();
        for shared in all.chunk_by(|a, b| a.rank == b.rank) {
            let first = ghosts.slabs.len();
            for faces in shared.chunks(LANES) {
                let batch = (space.batches.len() + ghosts.slabs.len()) as u32;
                ghosts.arrivals.extend(faces.iter().zip(0..).map(|(ghost, lane)| (ghost.face, Home { batch, lane })));
                ghosts.slabs.push(Link::Scattered(std::array::from_fn(|lane| {
                    let Face { cell, side } = faces[lane.min(faces.len() - 1)].face;
                    let Home { batch, lane } = space.homes[cell as usize];
                    NeighbourFace { batch, side, lane, orientation: Orientation::new(0, 1) }
                })));
            }
            ghosts.neighbours.push(NeighbourRank { rank: shared[0].rank, slabs: first..ghosts.slabs.len() });
        }
        ghosts
    }
}

impl Space {
    /// Sends the traces of `fields` fields to the neighbouring ranks. Calls `pass(None)` while they travel and
    /// then, if there are ghost faces, calls it again with the slabs that have arrived.
    pub fn exchange(
        &self,
        fields: usize,
        traces: Traces,
        buffers: &mut ExchangeBuffers,
        mut pass: impl FnMut(Option<&[Packet]>),
    ) {
        let GhostFaces { neighbours, slabs, .. } = &self.ghosts;
        let length = fields * self.on_face();
        if slabs.is_empty() {
            return pass(None);
        }
        buffers.routes.clear();
        buffers.routes.extend(neighbours.iter().map(|NeighbourRank { rank, slabs }| Route {
            rank: *rank,
            packets: slabs.start * length..slabs.end * length,
        }));
        for buffer in [&mut buffers.outgoing, &mut buffers.incoming] {
            buffer.resize(slabs.len() * length, Packet::ZERO);
        }
        for (link, slab) in slabs.iter().zip(buffers.outgoing.chunks_exact_mut(length)) {
            self.outside(link, traces, slab);
        }
        exchange(&buffers.routes, &buffers.outgoing, &mut buffers.incoming, &mut || pass(None));
        pass(Some(&buffers.incoming));
    }

    /// Like [`Self::for_each_batch`], and each visit can read its own and its neighbours' part of `traces`, an array of so
    /// many `fields` on the faces.
    pub fn for_each_batch_across<const K: usize>(
        &self,
        fields: usize,
        traces: &[Packet],
        buffers: &mut ExchangeBuffers,
        mut outputs: [(&mut [Packet], Layout); K],
        visit: impl Fn(&Batch, TracesAround, [&mut [Packet]; K]) + Sync,
    ) {
        let own = |batch: &Batch| &traces[batch.range(Layout::on_faces(fields))];
        self.exchange(fields, &|batch| own(&self.batches[batch]), buffers, |ghosts| {
            let all = |batch: usize| self.slab(fields, ghosts, batch).unwrap_or_else(|| own(&self.batches[batch]));
            let outputs = outputs.each_mut().map(|(array, width)| (&mut **array, *width));
            self.for_each_batch(12 * fields, outputs, |batch, parts| {
                if batch.has_ghost_faces == ghosts.is_some() {
                    self.prefetch_after(batch, fields, traces);
                    visit(batch, TracesAround { own: own(batch), all: &all }, parts);
                }
            });
        });
    }

    /// Asks the processor to load what the batch after this one reads here and there: its geometry, and its neighbours' part
    /// of the `traces`. The linear operators compute so little that they would wait for those half of the time.
    fn prefetch_after(&self, batch: &Batch, fields: usize, traces: &[Packet]) {
        let Some(next) = self.batches.get(batch.start.cells + 1) else { return };
        next.prefetch_geometry();
        let length = fields * self.on_face();
        for face in &next.faces {
            if let Link::Aligned(source) = &face.link
                && let Some(other) = self.batches.get(source.batch as usize)
            {
                prefetch(&traces[other.start.face_points * fields + usize::from(source.side) * length..][..length]);
            }
        }
    }

    /// Finds the slab with this number among those that have arrived. Returns `None` if the number is that of a
    /// batch.
    pub fn slab<'a>(&self, fields: usize, slabs: Option<&'a [Packet]>, number: usize) -> Option<&'a [Packet]> {
        Some(&slabs?[number.checked_sub(self.batches.len())? * fields * self.on_face()..])
    }
}
