//! A *record* is a copy of all that the pointwise kernels read in one right-hand side. A Jacobian
//! product or a transpose about that state reads it, and need not compute it again.
//!
//! The record of a batch has these parts in this order, each with one field after another:
//!
//! | Part | Fields | Left out if |
//! |---|---|---|
//! | Each face, first inside and then outside | primitives, their gradients | |
//! | The nodes | all primitives, the lifted gradients | the terms are a pure divergence |
//! | The nodes | the divergence of each flux component | the terms are a pure divergence |
//! | The quadrature points | primitives, the lifted gradients | they are the nodes, and those are there |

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
    /// The primitives on one side of a face, or at the quadrature points.
    pub primitives: usize,
    /// The fields on one side of a face: those primitives, and the components of their gradients.
    pub on_face: usize,
    pub at_nodes: usize,
    pub divergences: usize,
    pub at_quadrature: usize,
}

/// The record of one batch, in its parts.
pub(super) struct RecordParts<'a> {
    pub faces: Record<'a>,
    pub nodes: Record<'a>,
    pub divergences: Record<'a>,
    pub quadrature: Record<'a>,
}

impl RecordLayout {
    /// The layout for terms with these `needs`. `at_nodes` is the number of all primitives, unless
    /// the nodes are left out.
    pub(super) fn new(needs: FieldCounts, at_nodes: Option<usize>, dimension: usize, is_collocated: bool) -> Self {
        let gradients = needs.gradients * dimension;
        Self {
            primitives: needs.primitives,
            on_face: needs.primitives + gradients,
            at_nodes: at_nodes.map_or(0, |primitives| primitives + gradients),
            divergences: at_nodes.map_or(0, |_| needs.components),
            at_quadrature: if is_collocated && at_nodes.is_some() { 0 } else { needs.primitives + gradients },
        }
    }

    /// Whether the volume fluxes read the part of the nodes, for want of one of their own.
    pub(super) fn shares_nodes(&self) -> bool {
        self.at_quadrature == 0
    }

    /// The width of the array that holds the record of the whole mesh.
    pub fn width(&self) -> Layout {
        Layout {
            face_points: 2 * self.on_face,
            nodes: self.at_nodes + self.divergences,
            quadrature: self.at_quadrature,
            ..Layout::default()
        }
    }

    #[inline(always)]
    pub(super) fn split<'a>(&self, batch: &Batch, mut record: Record<'a>) -> RecordParts<'a> {
        RecordParts {
            faces: record.take(2 * self.on_face * batch.size.face_points),
            nodes: record.take(self.at_nodes * batch.size.nodes),
            divergences: record.take(self.divergences * batch.size.nodes),
            quadrature: record.take(self.at_quadrature * batch.size.quadrature),
        }
    }
}
