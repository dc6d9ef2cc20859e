//! The right-hand side on one batch of elements. For each test function `v` on an element `K`,
//!
//! ```text
//! ∫_K v ∂q/∂t = ∫_K ∇v·F(w, G) - ∮_∂K v F*·m + ∫_K v S(w, G)
//! ∫_K v G     = -∫_K ∇v w + ∮_∂K v w* m
//! ```
//!
//! `w` are the primitive variables, `G` their *lifted gradient*, `F*` the numerical flux, and `w*` the
//! mean of both sides of a face. One lifted gradient serves all terms inside an element; faces see the
//! mean of the elements' own gradients plus the penalty. Together that is the symmetric interior
//! penalty method (SIPG). Integrals over an element are sums over its nodes, so the mass matrix is diagonal.
//!
//! Flow takes these integrals in a [split form](crate::physics::Equations::split), which also needs the gradient of the
//! element's own velocity.
//!
//! The work has two halves, [`ElementResidual::traces`] and [`ElementResidual::rates`], because the
//! second needs the first of the neighbours.

mod faces;

use super::dispatch::Pointwise;
use super::input::{Input, Samples};
use super::kernels::KernelContext;
use super::mode::Change;
use super::record::{Record, RecordLayout};
use super::semidiscretisation::Semidiscretisation;
use crate::physics::{FieldCounts, Terms, primitive};
use crate::real::{Packet, prefetch, take, with_scratch};
use crate::space::{Batch, Layout, Space};
pub use faces::Neighbours;

/// The rates of some terms as a function of the primitive variables, or the derivative of that.
pub struct ElementResidual<'a> {
    pub space: &'a Space,
    pub semi: &'a Semidiscretisation,
    kernels: &'static dyn Pointwise,
    context: KernelContext<'a>,
    pub record: RecordLayout,
    /// The number of fields at the nodes that go in, and that come out.
    pub inputs: usize,
    pub outputs: usize,
}

/// The arrays that pass from one step of [`ElementResidual::rates`] to the next.
struct Scratch<'a> {
    /// `F*·m` times the surface element, on the faces.
    surface_flux: &'a mut [Packet],
    /// The derivatives at the nodes: `G`, and then the element's own gradients.
    gradients: &'a mut [Packet],
    /// At first a neighbour's traces and `w*`, and later the volume flux. Sharing it saves cache.
    shared: &'a mut [Packet],
    /// `∇·F` at the nodes, times the determinant of the mapping.
    divergence: &'a mut [Packet],
}

impl<'a> ElementResidual<'a> {
    pub fn new(semi: &'a Semidiscretisation, terms: Terms) -> Self {
        let space = &*semi.space;
        let needs = semi.system.needs(terms);
        Self {
            space,
            semi,
            kernels: semi.system.kernels(None),
            context: KernelContext {
                isa: space.isa,
                parameters: &semi.parameters,
                terms,
                is_axisymmetric: space.is_axisymmetric(),
                live: needs,
            },
            record: RecordLayout::new(needs, semi.primitives, space.dimension),
            inputs: semi.primitives,
            outputs: semi.unknowns,
        }
    }

    /// The Jacobian product: from a change of the primitive variables to the change of the rates. It
    /// goes through the same steps, and reads a record of these terms.
    pub fn derivative(mut self, change: Change) -> Self {
        if let Change::Block(index) = change {
            let block = self.semi.implicit_blocks[index];
            let fields = block.fields();
            let has_source = block.has_source(self.context.terms, self.context.is_axisymmetric);
            self.context.live = FieldCounts {
                primitives: fields.len(),
                gradients: if self.context.live.gradients > fields.start { fields.len() } else { 0 },
                own_gradients: if has_source { fields.len() } else { 0 },
                components: fields.len(),
            };
            self.inputs = fields.len();
            self.outputs = fields.len();
        }
        Self { kernels: self.semi.system.kernels(Some(change)), ..self }
    }

    /// The first half: takes the primitive variables and their gradients to the faces.
    pub fn traces(&self, batch: &Batch, primitives: &[Packet], traces: &mut [Packet]) {
        let contractions = &self.space.element(batch).contractions;
        let counts = self.context.live;
        contractions.trace(&primitives[batch.fields(0..counts.primitives)], 0, traces);
        let dimension = self.space.dimension;
        let run = self.fields_in_cache(batch);
        with_scratch(run * dimension * batch.size.nodes, |memory| {
            for first in (0..counts.gradients).step_by(run) {
                let fields = &primitives[batch.fields(first..counts.gradients.min(first + run))];
                let gradients = &mut memory[..dimension * fields.len()];
                self.space.gradient(batch, fields, gradients);
                contractions.trace(gradients, counts.primitives + first * dimension, traces);
            }
        });
    }

    /// The second half: the rates `∂q/∂t`.
    pub fn rates(
        &self,
        batch: &Batch,
        primitives: &[Packet],
        traces: &[Packet],
        neighbours: Neighbours,
        record: Record,
        rates: &mut [Packet],
    ) {
        let record = self.record.split(batch, record);
        let nodes = batch.size.nodes;
        self.with_scratch(batch, |Scratch { surface_flux, gradients, shared, divergence }| {
            // 1. The numerical flux F* and the mean w*, on each face and boundary.
            let face_values = self.surface_fluxes(batch, traces, neighbours, record.faces, surface_flux, shared);

            // 2. The lifted gradient G.
            self.gradients(batch, primitives, face_values, gradients);
            let live = Samples { values: primitives, gradients, ..Samples::default() };
            let Input { live, recorded, .. } = record.nodes.input(nodes, self.semi.primitives, live);
            let length = self.space.dimension * nodes;
            let at_nodes = Input {
                points: nodes,
                live: live.with_own_gradients(self.context.live.gradients * length),
                recorded: recorded.with_own_gradients(self.record.needs.gradients * length),
            };

            // 3. The flux F(w, G) inside the elements, and what the split form adds to the rates.
            prefetch(rates);
            let volume_flux = &mut shared[..self.volume_flux_length(batch)];
            self.kernels.volume_flux(&self.context, &batch.metrics, at_nodes, volume_flux, rates);

            // 4. The volume and surface integrals, which make the weak divergence of F.
            self.space.element(batch).contractions.divergence(volume_flux, surface_flux, divergence);
            let divergence = Samples { values: divergence, ..Samples::default() };
            let divergence = record.divergences.input(nodes, self.record.needs.components, divergence);

            // 5. The sources S, less that divergence.
            self.kernels.rates(&self.context, &batch.metrics, at_nodes, divergence, rates);
        });
    }

    /// Writes the derivatives at the nodes. `G` is the weak gradient, with `w*` as the values on the faces.
    fn gradients(&self, batch: &Batch, primitives: &[Packet], face_values: &[Packet], gradients: &mut [Packet]) {
        let counts = self.context.live;
        let contractions = &self.space.element(batch).contractions;
        let (lifted, own) = gradients.split_at_mut(counts.gradients * self.space.dimension * batch.size.nodes);
        self.space.lifted_gradient(batch, &primitives[batch.fields(0..counts.gradients)], face_values, lifted);
        for (field, own) in own_gradient_fields(self.space.dimension, counts)
            .zip(own.chunks_exact_mut(batch.nodal(self.space.dimension).len()))
        {
            contractions.gradient(&primitives[batch.field(field)], own);
        }
        self.space.to_physical(batch, gradients);
    }

    fn with_scratch(&self, batch: &Batch, task: impl FnOnce(Scratch)) {
        let counts = self.context.live;
        let Layout { nodes, face_points, .. } = batch.size;
        let surface_flux = counts.components * face_points;
        let gradients = counts.at_nodes() * self.space.dimension * nodes;
        let for_faces = self.traced_fields() * self.space.on_face() + counts.gradients * face_points;
        let shared = for_faces.max(self.volume_flux_length(batch));
        with_scratch(surface_flux + gradients + shared + counts.components * nodes, |mut memory| {
            task(Scratch {
                surface_flux: take(&mut memory, surface_flux),
                gradients: take(&mut memory, gradients),
                shared: take(&mut memory, shared),
                divergence: memory,
            })
        });
    }

    fn volume_flux_length(&self, batch: &Batch) -> usize {
        self.context.live.components * self.space.dimension * batch.size.nodes
    }

    /// The number of [live](super::mode) fields of each kind.
    pub(super) fn live(&self) -> FieldCounts {
        self.context.live
    }

    /// The number of fields in a trace: primitive variables, and components of their gradients.
    fn traced_fields(&self) -> usize {
        self.context.live.primitives + self.context.live.gradients * self.space.dimension
    }

    /// The width of an array of traces.
    pub fn trace_width(&self) -> Layout {
        Layout::on_faces(self.traced_fields())
    }

    /// The packets that the traces and the primitive variables of any batch fit in.
    pub(super) fn slot_length(&self) -> usize {
        let width = self.trace_width().plus(Layout::nodal(self.inputs));
        self.space.elements.iter().map(|element| Layout::of(element, 1).entries(width)).max().unwrap_or(0)
    }

    /// How many fields to differentiate at once, so that their gradients stay in cache.
    fn fields_in_cache(&self, batch: &Batch) -> usize {
        /// Half of a small first-level cache.
        const PACKETS: usize = 256;
        (PACKETS / ((self.space.dimension + 1) * batch.size.nodes)).max(1)
    }
}

/// Where the fields with an own gradient lie among the live ones. In its implicit block, the velocity is all of those.
pub(super) fn own_gradient_fields(dimension: usize, live: FieldCounts) -> impl Iterator<Item = usize> {
    let is_block = live.primitives == live.own_gradients;
    (0..live.own_gradients)
        .map(move |position| if is_block { position } else { primitive::with_own_gradient(dimension, position) })
}
