//! The traces of a single field on the whole mesh, for set-up and analysis. These functions allocate, so a time step
//! does not use them.

use super::ghosts::ExchangeBuffers;
use super::layout::Layout;
use super::{Batch, Space};
use crate::real::Packet;

impl Space {
    /// The traces of one field of a nodal array that has `fields` of them, followed by those on the ghost faces.
    pub fn traces_of(&self, array: &[Packet], fields: usize, field: usize) -> Vec<Packet> {
        let mut traces = self.zeros(Layout::on_faces(1));
        self.for_each_batch(4, [(&mut traces, Layout::on_faces(1))], |batch, [traces]| {
            self.element(batch).contractions.trace(&array[batch.nodal(fields)][batch.field(field)], 0, traces);
        });
        self.append_ghosts(&mut traces);
        traces
    }

    /// Appends to the traces of a single field the slabs that other ranks send for the ghost faces.
    pub fn append_ghosts(&self, traces: &mut Vec<Packet>) {
        let mut arrived = Vec::new();
        let own = |batch: usize| &traces[self.batches[batch].range(Layout::on_faces(1))];
        self.exchange(1, &own, &mut ExchangeBuffers::default(), |slabs| arrived.extend(slabs.unwrap_or_default()));
        traces.append(&mut arrived);
    }

    /// The neighbours' traces across each face of a batch, from the result of [`Self::traces_of`] or
    /// [`Self::append_ghosts`]. On a boundary they are the batch's own.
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
