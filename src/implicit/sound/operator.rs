//! The steps of a linear operator of the interior penalty method. They are those of the
//! [right-hand side](crate::dg::ElementResidual), on the operator's few fields alone.

use crate::real::{Lanes, Packet, Register, Simd, Vector, take, with_scratch};
use crate::space::{Batch, ExchangeBuffers, Layout, Link, Space};

/// The pointwise parts of an operator `x ↦ m x + ∇·F(x, ∇x)`.
pub trait LinearFlux: Sync {
    /// The number of fields, and how many of the leading ones have their gradients read.
    fn counts(&self) -> [usize; 2];

    /// Writes `w*` and `F*·m`, times the area element, on one side of a batch.
    fn face(&self, batch: &Batch, side: usize, face: FaceArrays);

    /// Writes the contravariant components of `F` at the nodes.
    fn volume(&self, batch: &Batch, fields: &[Packet], gradients: &[Packet], flux: &mut [Packet]);

    /// Turns `product` from `J ∇·F` into the result.
    fn finish(&self, batch: &Batch, fields: &[Packet], gradients: &[Packet], product: &mut [Packet]);
}

/// What the kernel of a face reads and writes. A trace has the fields, and then their own gradients.
pub struct FaceArrays<'a> {
    pub points: usize,
    pub inside: &'a [Packet],
    pub outside: &'a [Packet],
    pub values: &'a mut [Packet],
    pub flux: &'a mut [Packet],
}

/// The memory that operators pass their traces through.
#[derive(Default)]
pub struct TraceMemory {
    pub traces: [Vec<Packet>; 2],
    pub buffers: ExchangeBuffers,
}

/// The start of `memory`, as an array of so many fields on the faces.
pub fn on_faces<'a>(space: &Space, memory: &'a mut Vec<Packet>, fields: usize) -> &'a mut [Packet] {
    let length = space.size.entries(Layout::on_faces(fields));
    memory.resize(memory.len().max(length), Packet::ZERO);
    &mut memory[..length]
}

/// Multiplies a vector by an operator.
pub fn apply(
    space: &Space,
    memory: &mut TraceMemory,
    flux: &dyn LinearFlux,
    vector: &[Packet],
    product: &mut [Packet],
) {
    let [fields, gradients] = flux.counts();
    let dimension = space.dimension;
    let traced = fields + gradients * dimension;
    let traces = on_faces(space, &mut memory.traces[0], traced);
    space.for_each_batch(4 * traced, [(traces, Layout::on_faces(traced))], |batch, [traces]| {
        let vector = &vector[batch.nodal(fields)];
        let contractions = &space.element(batch).contractions;
        contractions.trace(vector, 0, traces);
        if gradients > 0 {
            with_scratch(batch.nodal(gradients * dimension).len(), |own| {
                space.gradient(batch, &vector[batch.fields(0..gradients)], own);
                contractions.trace(own, fields, traces);
            });
        }
    });

    let points = space.on_face();
    let product = [(product, Layout::nodal(fields))];
    space.for_each_batch_across(traced, traces, &mut memory.buffers, product, |batch, traces, [product]| {
        let vector = &vector[batch.nodal(fields)];
        let contractions = &space.element(batch).contractions;
        let Layout { nodes, face_points, .. } = batch.size;
        let length = traced * points + (fields + gradients) * (face_points + dimension * nodes);
        with_scratch(length, |mut scratch| {
            let gathered = take(&mut scratch, traced * points);
            let values = take(&mut scratch, gradients * face_points);
            let surface_flux = take(&mut scratch, fields * face_points);
            let lifted = take(&mut scratch, gradients * dimension * nodes);
            for (side, face) in batch.faces.iter().enumerate() {
                let inside = &traces.own[side * traced * points..][..traced * points];
                let is_boundary = matches!(face.link, Link::None);
                let outside = if is_boundary { inside } else { space.outside(&face.link, traces.all, gathered) };
                let values = &mut values[side * gradients * points..][..gradients * points];
                let out = &mut surface_flux[side * fields * points..][..fields * points];
                flux.face(batch, side, FaceArrays { points, inside, outside, values, flux: out });
            }
            if gradients > 0 {
                space.lifted_gradient(batch, &vector[batch.fields(0..gradients)], values, lifted);
                space.to_physical(batch, lifted);
            }
            flux.volume(batch, vector, lifted, scratch);
            contractions.divergence(scratch, surface_flux, product);
            flux.finish(batch, vector, lifted, product);
        });
    });
}

/// Loads the vector at a point, from the rows of an array that start at `first`. Each row has so many `points`.
#[inline(always)]
pub fn load_vector<S: Simd, const D: usize>(
    lanes: Lanes<S>,
    array: &[Packet],
    points: usize,
    first: usize,
    point: usize,
) -> Vector<Register<S>, D> {
    Vector::from_fn(
        #[inline(always)]
        |axis| lanes.load(&array[(first + axis) * points + point]),
    )
}

/// Stores a number in the lanes in which `mask` is negative.
#[inline(always)]
pub fn store_masked<S: Simd>(lanes: Lanes<S>, mask: &Packet, entry: &mut Packet, value: Register<S>) {
    lanes.store(entry, crate::real::Real::if_negative(lanes.load(mask), value, lanes.load(entry)));
}
