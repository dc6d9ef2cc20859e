//! The first step of the [right-hand side](super): the numerical flux `F*·m` and the value `w*`, on each face of a batch.

use super::ElementResidual;
use crate::dg::input::{Input, Samples};
use crate::dg::kernels::{BoundaryPatch, FaceOutput};
use crate::dg::record::Record;
use crate::dg::shared_faces::{Role, Roles};
use crate::real::{Packet, prefetch, take};
use crate::space::{Batch, Link, NeighbourFace, Traces};

/// What a batch finds across its faces. Boundaries keep their conditions in each case.
pub enum Neighbours<'a> {
    /// The batches of the mesh, with the `parcels` of their [shared faces](crate::dg::shared_faces).
    Present { traces: Traces<'a>, roles: Roles, parcels: &'a mut [Packet] },
    /// Fields that are zero. The result is each element's own block of a Jacobian.
    Zero,
    /// The batch's own values, and no flux. Against a continuous test function the fluxes of both sides cancel, so the result
    /// is each element's part of a continuous Galerkin method.
    Continuous,
}

impl ElementResidual<'_> {
    /// The packets of a parcel: the flux, and then `w*`.
    pub(in crate::dg) fn parcel_length(&self) -> usize {
        (self.context.live.components + self.context.live.gradients) * self.space.on_face()
    }

    /// Writes `F*·m` on all faces to `surface_flux`, given the batch's own `traces`. Returns `w*`, which it keeps in `memory`.
    pub(super) fn surface_fluxes<'m>(
        &self,
        batch: &Batch,
        traces: &[Packet],
        mut neighbours: Neighbours,
        mut record: Record,
        mut surface_flux: &mut [Packet],
        memory: &'m mut [Packet],
    ) -> &'m [Packet] {
        let points = self.space.on_face();
        let counts = self.context.live;
        let (gathered, face_values) = memory.split_at_mut(self.traced_fields() * points);
        let face_values = &mut face_values[..counts.gradients * batch.size.face_points];
        let mut unwritten = &mut *face_values;
        let parcel_length = self.parcel_length();
        for (side, (face, own)) in batch.faces.iter().zip(traces.chunks_exact(gathered.len())).enumerate() {
            let output = &mut FaceOutput {
                values: take(&mut unwritten, counts.gradients * points),
                flux: take(&mut surface_flux, counts.components * points),
            };
            let inside = self.on_face(own, &mut record);
            match &mut neighbours {
                Neighbours::Present { traces, roles, parcels } => {
                    let (traces, role) = (*traces, roles[side]);
                    let parcel = match role {
                        Role::Alone => &mut [],
                        Role::Leads(parcel) | Role::Follows(parcel) | Role::Repeats(parcel) => {
                            &mut parcels[parcel as usize * parcel_length..][..parcel_length]
                        }
                    };
                    let follows = matches!(role, Role::Follows(_) | Role::Repeats(_));
                    let is_read = !follows || matches!(record, Record::Write(_));
                    let across = if is_read { self.space.outside(&face.link, traces, gathered) } else { &[] };
                    let outside = self.on_face(across, &mut record);
                    match &face.link {
                        Link::None => {}
                        Link::Aligned(leader) if follows => {
                            if matches!(role, Role::Repeats(_)) {
                                self.fill_parcel(leader, traces, gathered, output, parcel);
                            }
                            let (flux, values) = parcel.split_at(output.flux.len());
                            self.space.copy_across(leader, flux, output.flux);
                            self.space.copy_across(leader, values, output.values);
                        }
                        _ => {
                            prefetch(own);
                            prefetch(across);
                            self.kernels.face_flux(&self.context, face, inside, outside, output, parcel);
                        }
                    }
                }
                Neighbours::Zero => {
                    gathered.fill(Packet::ZERO);
                    let outside = self.on_face(gathered, &mut record);
                    if !matches!(face.link, Link::None) {
                        self.kernels.face_flux(&self.context, face, inside, outside, output, &mut []);
                    }
                }
                Neighbours::Continuous => {
                    self.on_face(own, &mut record);
                    output.values.copy_from_slice(&own[..output.values.len()]);
                    output.flux.fill(Packet::ZERO);
                }
            }
            for patch in &face.patches {
                let patch = BoundaryPatch { face, patch, data: &self.semi.boundaries[patch.boundary] };
                self.kernels.boundary_flux(&self.context, patch, inside, output);
            }
        }
        face_values
    }

    /// The traces on one side of a face as a kernel's input, with the next part of the record.
    #[inline(always)]
    fn on_face<'a, 'r: 'a>(&self, traces: &'a [Packet], record: &mut Record<'r>) -> Input<'a> {
        let points = self.space.on_face();
        let live = Samples::split(traces, self.context.live.primitives * points);
        record.take(self.record.on_face * points).input(points, self.record.needs.primitives, live)
    }

    /// Computes a face as its `leader` does. `gathered` and `spare` are memory.
    fn fill_parcel(
        &self,
        leader: &NeighbourFace,
        traces: Traces,
        gathered: &mut [Packet],
        spare: &mut FaceOutput,
        parcel: &mut [Packet],
    ) {
        let (batch, side) = (leader.batch as usize, usize::from(leader.side));
        let face = &self.space.batches[batch].faces[side];
        let inside = self.on_face(&traces(batch)[side * gathered.len()..][..gathered.len()], &mut Record::None);
        let outside = self.on_face(self.space.outside(&face.link, traces, gathered), &mut Record::None);
        self.kernels.face_flux(&self.context, face, inside, outside, spare, parcel);
    }
}
