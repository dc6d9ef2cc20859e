//! The operator on one batch, in the two halves that the exchange of traces separates.
//!
//! One lifted gradient serves all terms inside an element; faces see the mean of the elements'
//! own gradients plus the penalty. Together that is the symmetric interior penalty method.

use super::mode::{Change, Input, Samples};
use super::semidiscretisation::{FaceOutput, KernelContext, Pointwise, Semidiscretisation};
use crate::physics::{FieldCounts, Terms};
use crate::real::{Packet, prefetch, take, with_scratch};
use crate::space::{Batch, Layout, Link, Space, Traces};

/// The inputs of a batch's pointwise stages, kept so that a derivative need not compute them
/// again: for each face the traces inside and outside, then, unless the terms are diffusive,
/// all that is at the nodes; and all at the quadrature points, unless that is among those.
pub enum Record<'a> {
    None,
    Write(&'a mut [Packet]),
    Read(&'a [Packet]),
}

impl<'a> Record<'a> {
    /// Passes over the next entry of a record that has `shape.0` packets of values and `shape.1`
    /// in all: writes `live` there, or reads it.
    #[inline(always)]
    fn next(&mut self, points: usize, shape: (usize, usize), live: Samples<'a>) -> Input<'a> {
        let mut recorded = Samples::default();
        match self {
            Self::None => {}
            Self::Write(rest) => {
                let (values, gradients) = take(rest, shape.1).split_at_mut(shape.0);
                values.copy_from_slice(live.values);
                gradients.copy_from_slice(live.gradients);
            }
            Self::Read(rest) => {
                recorded = Samples::split(&rest[..shape.1], shape.0);
                *rest = &rest[shape.1..];
            }
        }
        Input { points, live, recorded }
    }

    /// Its first `length` packets, which are no record if they are none, and the rest.
    fn split(&mut self, length: usize) -> (Record<'_>, Record<'_>) {
        let (first, rest) = match self {
            Self::None => (Record::None, Record::None),
            Self::Write(all) => {
                let (first, rest) = all.split_at_mut(length);
                (Record::Write(first), Record::Write(rest))
            }
            Self::Read(all) => (Record::Read(&all[..length]), Record::Read(&all[length..])),
        };
        (if length == 0 { Record::None } else { first }, rest)
    }

    fn reborrow(&mut self, length: usize) -> Record<'_> {
        match self {
            Self::None => Record::None,
            Self::Write(rest) => Record::Write(take(rest, length)),
            Self::Read(rest) => Record::Read(rest.split_off(..length).unwrap_or_default()),
        }
    }
}

/// Some terms of a model, or their derivative.
pub struct ElementResidual<'a> {
    pub space: &'a Space,
    pub model: &'a Semidiscretisation,
    stages: &'static dyn Pointwise,
    site: KernelContext<'a>,
    /// What a record holds.
    recorded: FieldCounts,
    /// Fields at the nodes, going in and coming out.
    pub inputs: usize,
    pub outputs: usize,
}

impl<'a> ElementResidual<'a> {
    /// From the values to the rates.
    pub fn residual(space: &'a Space, model: &'a Semidiscretisation, terms: Terms) -> Self {
        let needs = model.system.needs(terms);
        let site = KernelContext { isa: space.isa, parameters: &model.parameters, terms, needs };
        Self {
            space,
            model,
            stages: model.system.stages(None),
            site,
            recorded: needs,
            inputs: model.primitives,
            outputs: model.unknowns,
        }
    }

    /// From a change in the values to the change in the rates, about the record of these terms.
    pub fn derivative(mut self, change: Change) -> Self {
        if let Change::Group(group) = change {
            let fields = group.fields(self.space.dimension);
            let gradients = if self.recorded.gradients > fields.start { fields.len() } else { 0 };
            self.site.needs = FieldCounts { primitives: fields.len(), gradients, components: fields.len() };
            (self.inputs, self.outputs) = (fields.len(), fields.len());
        }
        Self { stages: self.model.system.stages(Some(change)), ..self }
    }

    /// The fields of each link that vary.
    pub fn live(&self) -> FieldCounts {
        self.site.needs
    }

    fn fields(&self, needs: FieldCounts) -> usize {
        needs.primitives + needs.gradients * self.space.dimension
    }

    pub fn trace_width(&self) -> Layout {
        Layout::on_faces(self.fields(self.site.needs))
    }

    /// Room for the traces and the values of any batch.
    pub fn slot_length(&self) -> usize {
        let width = self.trace_width().plus(Layout::nodal(self.inputs));
        self.space.elements.iter().map(|element| Layout::of(element, 1).entries(width)).max().unwrap_or(0)
    }

    pub fn record_width(&self) -> Layout {
        let fields = self.fields(self.recorded);
        let quadrature = if self.shares_record() { 0 } else { fields };
        Layout { face_points: 2 * fields, quadrature, nodes: self.recorded_at_nodes(), ..Layout::default() }
    }

    /// Whether the fluxes read the record of the nodes.
    pub fn shares_record(&self) -> bool {
        self.space.is_collocated && self.recorded_at_nodes() > 0
    }

    fn recorded_at_nodes(&self) -> usize {
        if self.site.terms == self.site.terms.diffusive() {
            return 0;
        }
        self.model.primitives + self.recorded.gradients * self.space.dimension + self.recorded.components
    }

    /// The first half: the traces of the values and of their gradients.
    pub fn traces(&self, batch: &Batch, values: &[Packet], traces: &mut [Packet]) {
        let maps = &self.space.element(batch).contractions;
        let needs = self.site.needs;
        maps.trace(&values[batch.fields(0..needs.primitives)], 0, traces);
        let dimension = self.space.dimension;
        let run = self.fields_in_cache(batch);
        with_scratch(run * dimension * batch.size.nodes, |memory| {
            for first in (0..needs.gradients).step_by(run) {
                let fields = &values[batch.fields(first..needs.gradients.min(first + run))];
                let gradients = &mut memory[..dimension * fields.len()];
                self.space.gradient(batch, fields, gradients);
                maps.trace(gradients, needs.primitives + first * dimension, traces);
            }
        });
    }

    /// How many fields to take through several stages at once.
    fn fields_in_cache(&self, batch: &Batch) -> usize {
        /// Half of a small first-level cache.
        const BLOCKS: usize = 256;
        (BLOCKS / ((self.space.dimension + 1) * batch.size.nodes)).max(1)
    }

    /// The second half. Without `all_traces`, those of the neighbours count as zero.
    pub fn rates(
        &self,
        batch: &Batch,
        values: &[Packet],
        (own_traces, all_traces): (&[Packet], Option<Traces>),
        mut record: Record,
        rates: &mut [Packet],
    ) {
        let maps = &self.space.element(batch).contractions;
        let needs = self.site.needs;
        let dimension = self.space.dimension;
        let Layout { nodes, quadrature, face_points, .. } = batch.size;
        let one_face = own_traces.len() / batch.faces.len();
        let fluxes = needs.components * dimension * quadrature;
        let lengths = [
            needs.components * face_points,
            needs.gradients * dimension * nodes,
            // What only the faces need comes and goes before the fluxes do, which saves cache.
            fluxes.max(one_face + needs.gradients * face_points),
            needs.components * nodes,
            needs.primitives * quadrature,
            needs.gradients * dimension * quadrature,
        ];
        with_scratch(lengths.iter().sum(), |mut memory| {
            let mut next = |index: usize| take(&mut memory, lengths[index]);
            let outward = next(0);
            let gradients = next(1);
            let flux = next(2);
            let divergence = next(3);
            let for_values = next(4);
            let for_gradients = next(5);
            let (gathered, common) = flux[..one_face + needs.gradients * face_points].split_at_mut(one_face);
            prefetch(values);
            self.faces(batch, (own_traces, all_traces), &mut record, gathered, FaceOutput { common, outward });
            if needs.gradients > 0 {
                maps.lifted_gradient(&values[batch.fields(0..needs.gradients)], common, gradients);
                self.space.to_physical(batch, gradients);
            }
            let recorded = self.recorded_at_nodes() * nodes;
            let (mut of_nodes, mut of_quadrature) = record.split(recorded);
            let mut at_nodes = |values, gradients| {
                let live = Samples { values, gradients };
                of_nodes.next(nodes, (values.len(), values.len() + gradients.len()), live)
            };
            let nodal = at_nodes(values, gradients);

            let live = Samples {
                values: maps.to_quadrature(&values[batch.fields(0..needs.primitives)], for_values),
                gradients: maps.to_quadrature(gradients, for_gradients),
            };
            let shape = (self.recorded.primitives * quadrature, self.fields(self.recorded) * quadrature);
            let input = if self.shares_record() {
                Input { live, ..nodal }
            } else {
                of_quadrature.next(quadrature, shape, live)
            };
            prefetch(rates);
            let flux = &mut flux[..fluxes];
            self.stages.flux(&self.site, &batch.metrics, input, flux);
            maps.divergence(flux, outward, divergence);
            self.stages.rates(&self.site, &batch.metrics, nodal, at_nodes(divergence, &[]), rates);
        });
    }

    fn faces(
        &self,
        batch: &Batch,
        (own_traces, all_traces): (&[Packet], Option<Traces>),
        record: &mut Record,
        gathered: &mut [Packet],
        mut all: FaceOutput,
    ) {
        let points = self.space.on_face();
        let needs = self.site.needs;
        let shape = (self.recorded.primitives * points, self.fields(self.recorded) * points);
        if all_traces.is_none() {
            gathered.fill(Packet::ZERO);
        }
        for (face, own) in batch.faces.iter().zip(own_traces.chunks_exact(gathered.len())) {
            let across = match all_traces {
                Some(traces) => self.space.outside(&face.link, traces, gathered),
                None => gathered,
            };
            prefetch(own);
            prefetch(across);
            let mut record = record.reborrow(2 * shape.1);
            let mut side = |traces| record.next(points, shape, Samples::split(traces, needs.primitives * points));
            let sides = [side(own), side(across)];
            let mut output = FaceOutput {
                common: take(&mut all.common, needs.gradients * points),
                outward: take(&mut all.outward, needs.components * points),
            };
            if !matches!(face.link, Link::None) {
                self.stages.face(&self.site, face, sides, &mut output);
            }
            for patch in &face.patches {
                self.stages.boundary(
                    &self.site,
                    (face, patch, &self.model.boundaries[patch.boundary]),
                    sides[0],
                    &mut output,
                );
            }
        }
    }
}
