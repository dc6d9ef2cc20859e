//! A *record* is a copy of all that the pointwise kernels read in one right-hand side. A Jacobian
//! product or a transpose about that state reads it, and need not compute it again.
//!
//! The record of a batch has these parts in this order, each with one field after another:
//!
//! | Part | Fields |
//! |---|---|
//! | Each face, first inside and then outside | primitives, their gradients |
//! | The nodes | all primitives, the lifted gradients, the element's own gradients |
//! | The nodes | the divergence of each flux component |

use super::input::{Input, Samples};
use crate::physics::FieldCounts;
use crate::real::{Packet, take};
use crate::space::{Batch, Layout};

/// Whether an evaluation writes a record or reads one.
pub enum Record<'a> {
    None,
    Write(&'a mut [Packet]),
    Read(&'a [Packet]),
}

impl<'a> Record<'a> {
    /// Cuts off the first `length` packets. No packets are no record.
    #[inline(always)]
    pub(super) fn take(&mut self, length: usize) -> Self {
        match self {
            Self::Write(rest) if length > 0 => Self::Write(take(rest, length)),
            Self::Read(rest) if length > 0 => Self::Read(rest.split_off(..length).unwrap_or_default()),
            _ => Self::None,
        }
    }

    /// Makes a kernel's input from its live arrays and this part of a record, whose first `values`
    /// fields are no gradients. A record that is being written gets a copy of the live arrays.
    #[inline(always)]
    pub(super) fn input(self, points: usize, values: usize, live: Samples<'a>) -> Input<'a> {
        let recorded = match self {
            Self::None => Samples::default(),
            Self::Read(part) => Samples::split(part, values * points),
            Self::Write(part) => {
                let (values, gradients) = part.split_at_mut(values * points);
                values.copy_from_slice(live.values);
                gradients.copy_from_slice(live.gradients);
                Samples::default()
            }
        };
        Input { points, live, recorded }
    }
}

/// How many fields each part of a record has.
#[derive(Clone, Copy)]
pub struct RecordLayout {
    /// What the recorded terms read.
    pub needs: FieldCounts,
    /// The fields on one side of a face: the primitives that fluxes read, and the components of their gradients.
    pub on_face: usize,
    /// The fields at the nodes, but for the divergences.
    pub at_nodes: usize,
}

/// The record of one batch, in its parts.
pub(super) struct RecordParts<'a> {
    pub faces: Record<'a>,
    pub nodes: Record<'a>,
    pub divergences: Record<'a>,
}

impl RecordLayout {
    /// The layout for terms with these `needs`, in a system with so many `primitives`.
    pub(super) fn new(needs: FieldCounts, primitives: usize, dimension: usize) -> Self {
        Self {
            needs,
            on_face: needs.primitives + needs.gradients * dimension,
            at_nodes: primitives + needs.at_nodes() * dimension,
        }
    }

    /// The width of the array that holds the record of the whole mesh.
    pub fn width(&self) -> Layout {
        Layout { face_points: 2 * self.on_face, nodes: self.at_nodes + self.needs.components, ..Layout::default() }
    }

    #[inline(always)]
    pub(super) fn split<'a>(&self, batch: &Batch, mut record: Record<'a>) -> RecordParts<'a> {
        RecordParts {
            faces: record.take(2 * self.on_face * batch.size.face_points),
            nodes: record.take(self.at_nodes * batch.size.nodes),
            divergences: record.take(self.needs.components * batch.size.nodes),
        }
    }
}
