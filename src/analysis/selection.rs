//! Packs the few cells that a measurement needs into packets of their own.
//!
//! The lanes of a batch lie far apart in the mesh, so nearly every batch has a cell at the interface. Sampling whole
//! batches finely would mostly sample pure fluid.

use std::ops::Range;

use crate::real::{LANES, Packet, Span};
use crate::space::{Batch, Space};

/// The cells of this many consecutive batches are packed together. It is fixed, so that sums do not depend on the threads.
const GROUP: usize = 16;

/// Up to eight cells of one kind, each by its batch and its lane.
pub struct Selection<'a>(Vec<(&'a Batch, usize)>);

/// The positions of the batches that are packed together with one that leads them. Any other batch leads none.
pub fn group_led_by(space: &Space, batch: &Batch) -> Range<usize> {
    match space.index_of(batch) {
        first if first.is_multiple_of(GROUP) => first..(first + GROUP).min(space.batches.len()),
        _ => 0..0,
    }
}

impl<'a> Selection<'a> {
    /// Packs those cells of some batches that are needed, by the least and the largest of their `values` at the nodes.
    pub fn of(
        batches: &'a [Batch],
        values: impl Fn(&Batch) -> &'a [Packet],
        is_needed: impl Fn(f64, f64) -> bool,
    ) -> Vec<Self> {
        let mut selections: Vec<Self> = Vec::new();
        for batch in batches {
            let spans = Span::of_lanes(values(batch));
            for lane in (0..batch.filled).filter(|&lane| is_needed(spans[lane].min, spans[lane].max)) {
                match selections.last_mut().filter(|last| last.filled() < LANES && last.batch().kind == batch.kind) {
                    Some(last) => last.0.push((batch, lane)),
                    None => selections.push(Self(vec![(batch, lane)])),
                }
            }
        }
        selections
    }

    /// The number of its cells. The lanes beyond them repeat the last.
    pub fn filled(&self) -> usize {
        self.0.len()
    }

    /// A batch of the same kind and size.
    pub fn batch(&self) -> &'a Batch {
        self.0[0].0
    }

    /// Packs an array, of which `part` gives the part of a batch.
    pub fn gather<'p>(&self, part: impl Fn(&Batch) -> &'p [Packet]) -> Vec<Packet> {
        let sources: [_; LANES] = std::array::from_fn(|lane| self.0[lane.min(self.filled() - 1)]);
        let sources = sources.map(|(batch, lane)| (part(batch), lane));
        (0..sources[0].0.len()).map(|index| Packet(sources.map(|(part, lane)| part[index].0[lane]))).collect()
    }
}
