//! The faces between this rank's cells and those of others, and the exchange of their traces.
//!
//! Traces travel in *slabs*: those of eight faces, one in each lane. A slab that has arrived is read
//! like the first face of a batch that comes after the last.

use std::collections::HashMap;
use std::ops::Range;

use super::Space;
use super::faces::{Link, NeighbourFace};
use super::gather::Traces;
use crate::comm::{exchange, rank};
use crate::element::Orientation;
use crate::mesh::{Across, Face};
use crate::real::{LANES, Packet};

#[derive(Default)]
pub struct GhostFaces {
    /// Each neighbouring rank, with the slabs that go to it and that come from it.
    neighbours: Vec<(usize, Range<usize>)>,
    /// Where the lanes of each slab that is sent come from.
    slabs: Vec<Link>,
    /// The slab and the lane in which the traces across each face arrive.
    pub arrivals: HashMap<Face, (u32, u8)>,
}

/// The memory of an exchange.
#[derive(Default)]
pub struct ExchangeBuffers {
    routes: Vec<(usize, Range<usize>)>,
    outgoing: Vec<Packet>,
    incoming: Vec<Packet>,
}

impl GhostFaces {
    pub fn new(space: &Space) -> Self {
        let mesh = &space.mesh;
        let mut border = Self::default();
        let crossings = (0..mesh.cells.len()).flat_map(|cell| mesh.faces_of(cell)).filter_map(|face| {
            let Across::Remote(other_rank, other, _) = mesh.across(face) else { return None };
            // Both ranks go by the lower one's faces, and so have them in the same order.
            let own = Face { cell: mesh.numbers[face.cell as usize], ..face };
            Some((other_rank as usize, if rank() < other_rank as usize { own } else { other }, face))
        });
        let mut crossings: Vec<_> = crossings.collect();
        crossings.sort_unstable();
        for crossings in crossings.chunk_by(|a, b| a.0 == b.0) {
            let first = border.slabs.len();
            for faces in crossings.chunks(LANES) {
                let slab = (space.batches.len() + border.slabs.len()) as u32;
                border.arrivals.extend(faces.iter().zip(0..).map(|(crossing, lane)| (crossing.2, (slab, lane))));
                border.slabs.push(Link::Scattered(std::array::from_fn(|lane| {
                    let Face { cell, side } = faces[lane.min(faces.len() - 1)].2;
                    let (batch, lane) = space.homes[cell as usize];
                    NeighbourFace { batch, side, lane, orientation: Orientation::new(0, 1) }
                })));
            }
            border.neighbours.push((crossings[0].0, first..border.slabs.len()));
        }
        border
    }
}

impl Space {
    /// Sends the traces of some fields to the neighbouring ranks. Calls `pass` while they travel,
    /// and again with the slabs that have arrived, if there are any.
    pub fn exchange(
        &self,
        fields: usize,
        traces: Traces,
        post: &mut ExchangeBuffers,
        mut pass: impl FnMut(Option<&[Packet]>),
    ) {
        let GhostFaces { neighbours, slabs, .. } = &self.border;
        let length = fields * self.on_face();
        if slabs.is_empty() {
            return pass(None);
        }
        post.routes.clear();
        post.routes.extend(neighbours.iter().map(|(rank, slabs)| (*rank, slabs.start * length..slabs.end * length)));
        for buffer in [&mut post.outgoing, &mut post.incoming] {
            buffer.resize(slabs.len() * length, Packet::ZERO);
        }
        for (link, slab) in slabs.iter().zip(post.outgoing.chunks_exact_mut(length)) {
            self.outside(link, traces, slab);
        }
        exchange(&post.routes, &post.outgoing, &mut post.incoming, &mut || pass(None));
        pass(Some(&post.incoming));
    }

    /// The slab that has this number, if it is not that of a batch.
    pub fn slab<'a>(&self, fields: usize, slabs: Option<&'a [Packet]>, number: usize) -> Option<&'a [Packet]> {
        Some(&slabs?[number.checked_sub(self.batches.len())? * fields * self.on_face()..])
    }
}
