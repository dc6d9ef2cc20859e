//! Brings the traces across a face into the lanes and the order of the batch that reads them.

use pulp::Simd;

use super::faces::{Link, NeighbourFace};
use super::ghosts::ExchangeBuffers;
use super::layout::Layout;
use super::{Batch, Space};
use crate::real::{LANES, Lanes, Packet, Real, prefetch, vectorise};

/// Where the traces of each batch start.
pub type Traces<'a> = &'a dyn Fn(usize) -> &'a [Packet];

/// Each is negative in one lane.
const MASKS: [Packet; LANES] = {
    let mut masks = [Packet::ZERO; LANES];
    let mut lane = 0;
    while lane < LANES {
        masks[lane].0[lane] = -1.0;
        lane += 1;
    }
    masks
};

impl Space {
    /// The neighbours' traces on one face of a batch. They are as many as fit `memory`, which
    /// holds them unless they can be read in place.
    pub fn outside<'a: 'm, 'm>(&self, link: &Link, traces: Traces<'a>, memory: &'m mut [Packet]) -> &'m [Packet] {
        let length = memory.len();
        let points = self.on_face();
        let face =
            |source: &NeighbourFace| &traces(source.batch as usize)[usize::from(source.side) * length..][..length];
        let permutation = |source: &NeighbourFace| &self.permutations[source.orientation.index()][..points];
        match link {
            Link::None => {}
            Link::Aligned(source) if source.orientation.index() == 0 => return face(source),
            Link::Aligned(source) => {
                let from = face(source);
                let permutation = permutation(source);
                vectorise!(self.isa, |lanes| permute(lanes, from, permutation, memory));
            }
            Link::Scattered(sources) => {
                // On a regular mesh all lanes come from this face.
                prefetch(face(&sources[0]));
                let sources =
                    sources.each_ref().map(|source| (face(source), permutation(source), usize::from(source.lane)));
                vectorise!(self.isa, |lanes| gather(lanes, &sources, memory));
            }
        }
        memory
    }

    /// The traces of one field of a nodal array that has `fields` of them, with the slabs.
    pub fn traces_of(&self, array: &[Packet], fields: usize, field: usize) -> Vec<Packet> {
        let mut traces = self.zeros(Layout::on_faces(1));
        self.for_each_batch(4, [(&mut traces, Layout::on_faces(1))], |batch, [traces]| {
            self.element(batch).contractions.trace(&array[batch.nodal(fields)][batch.field(field)], 0, traces);
        });
        self.append_ghosts(&mut traces);
        traces
    }

    /// Appends to the traces of a single field those that other ranks have across its border.
    pub fn append_ghosts(&self, traces: &mut Vec<Packet>) {
        let mut arrived = Vec::new();
        let own = |batch: usize| &traces[self.batches[batch].range(Layout::on_faces(1))];
        self.exchange(1, &own, &mut ExchangeBuffers::default(), |slabs| arrived.extend(slabs.unwrap_or_default()));
        traces.append(&mut arrived);
    }

    /// The neighbours' among such traces, face after face. On a boundary they are the own ones.
    pub fn traces_across(&self, batch: &Batch, traces: &[Packet]) -> Vec<Packet> {
        let of = |batch: &Batch| &traces[batch.range(Layout::on_faces(1))];
        let mut across = Vec::new();
        let slabs = Some(&traces[self.size.face_points..]);
        let by_index = |batch: usize| self.slab(1, slabs, batch).unwrap_or_else(|| of(&self.batches[batch]));
        for (face, own) in batch.faces.iter().zip(of(batch).chunks(self.on_face())) {
            let interior = |lane: usize| face.patches.iter().all(|patch| patch.mask.0[lane] > 0.0);
            let mut memory = own.to_vec();
            let pairs = own.iter().zip(self.outside(&face.link, &by_index, &mut memory));
            across.extend(
                pairs.map(|(own, other)| {
                    Packet::from_fn(|lane| if interior(lane) { other.0[lane] } else { own.0[lane] })
                }),
            );
        }
        across
    }
}

#[inline(always)]
fn permute<S: Simd>(lanes: Lanes<S>, from: &[Packet], permutation: &[usize], to: &mut [Packet]) {
    for (from, to) in from.chunks_exact(permutation.len()).zip(to.chunks_exact_mut(permutation.len())) {
        for (to, &image) in to.iter_mut().zip(permutation) {
            lanes.store(to, lanes.load(&from[image]));
        }
    }
}

/// Each source has the traces on a face, the order of their points, and a lane.
#[inline(always)]
fn gather<S: Simd>(lanes: Lanes<S>, sources: &[(&[Packet], &[usize], usize); LANES], to: &mut [Packet]) {
    let points = sources[0].1.len();
    // From the first number that is read to the last, which makes them all equally long.
    let span = (to.len() - points) * LANES + 1;
    for point in 0..points {
        let mut numbers = [&[0.0][..]; LANES];
        for (numbers, (from, permutation, lane)) in numbers.iter_mut().zip(sources) {
            *numbers = &bytemuck::must_cast_slice(from)[permutation[point] * LANES + lane..][..span];
        }
        let mut index = 0;
        while index < span {
            let mut gathered = lanes.splat(numbers[0][index]);
            for lane in 1..LANES {
                gathered = lanes.load(&MASKS[lane]).if_negative(lanes.splat(numbers[lane][index]), gathered);
            }
            lanes.store(&mut to[index / LANES + point], gathered);
            index += points * LANES;
        }
    }
}
