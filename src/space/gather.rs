//! Reads the neighbours' traces across a face, in the lanes and the order of points of the batch that needs them.

use super::Space;
use super::faces::{Link, NeighbourFace};
use crate::real::{LANES, Lanes, Packet, Real, Simd, prefetch, vectorise};

/// Finds the traces of a batch or a slab by its number. The slice starts with them, and may go on beyond.
pub type Traces<'a> = &'a dyn Fn(usize) -> &'a [Packet];

/// Mask `i` is negative in lane `i` alone.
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
    /// The neighbours' traces across one face of a batch. `memory` has the length of the traces on one face, and
    /// holds the result unless that can be read in place.
    pub fn outside<'a: 'm, 'm>(&self, link: &Link, traces: Traces<'a>, memory: &'m mut [Packet]) -> &'m [Packet] {
        let length = memory.len();
        let points = self.on_face();
        let face =
            |source: &NeighbourFace| &traces(source.batch as usize)[usize::from(source.side) * length..][..length];
        let permutation = |source: &NeighbourFace| &self.permutations[source.orientation.index()][..points];
        match link {
            Link::None => {}
            Link::Aligned(source) if source.orientation.index() == 0 => return face(source),
            Link::Aligned(source) => self.copy_across(source, face(source), memory),
            Link::Scattered(sources) => {
                // On a regular mesh all lanes come from this face.
                prefetch(face(&sources[0]));
                let sources = sources.each_ref().map(|source| LaneSource {
                    traces: face(source),
                    permutation: permutation(source),
                    lane: source.lane.into(),
                });
                vectorise!(self.isa, |lanes| gather(lanes, &sources, memory));
            }
        }
        memory
    }

    /// Copies fields from the points of a neighbour's face to the same points, in the order of the batch across it.
    pub fn copy_across(&self, source: &NeighbourFace, from: &[Packet], to: &mut [Packet]) {
        match source.orientation.index() {
            0 => to.copy_from_slice(from),
            index => vectorise!(self.isa, |lanes| permute(lanes, from, &self.permutations[index], to)),
        }
    }
}

/// Copies each field on a face, with its points reordered: `to[i] = from[permutation[i]]`.
#[inline(always)]
fn permute<S: Simd>(lanes: Lanes<S>, from: &[Packet], permutation: &[usize], to: &mut [Packet]) {
    for (from, to) in from.chunks_exact(permutation.len()).zip(to.chunks_exact_mut(permutation.len())) {
        for (to, &image) in to.iter_mut().zip(permutation) {
            lanes.store(to, lanes.load(&from[image]));
        }
    }
}

/// Where one lane of a gather comes from.
struct LaneSource<'a> {
    /// The traces on the neighbour's face, with all the lanes of its batch.
    traces: &'a [Packet],
    /// The neighbour's number for each point of the face.
    permutation: &'a [usize],
    lane: usize,
}

/// Fills each lane of `to` from its own source, by broadcasting each number and blending it into its lane.
#[inline(always)]
fn gather<S: Simd>(lanes: Lanes<S>, sources: &[LaneSource; LANES], to: &mut [Packet]) {
    let points = sources[0].permutation.len();
    // Each lane's slice runs from the first number that is read to the last. All are then equally long, and share
    // one bounds check.
    let span = (to.len() - points) * LANES + 1;
    for point in 0..points {
        let mut numbers = [&[0.0][..]; LANES];
        for (numbers, LaneSource { traces, permutation, lane }) in numbers.iter_mut().zip(sources) {
            *numbers = &bytemuck::must_cast_slice(traces)[permutation[point] * LANES + lane..][..span];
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
