//! A system of equations with its parameters and boundary data. From here on its type and its
//! dimension are chosen at run time, once for each batch.

use std::marker::PhantomData;

use super::kernels::{Algebra, Kernels};
use super::mode::{Change, Group, Input, Mode, Plain, Tangent, WHOLE};
use super::reverse::kernels::{PullbackRequest, Pullbacks, Tracer};
use crate::physics::{Condition, Equations, FieldCounts, Parameters, Speeds, Terms, boundary_field};
use crate::real::{Isa, Packet, vectorise};
use crate::space::{Batch, BatchFace, Metrics, Patch, Space};

pub struct Semidiscretisation {
    pub parameters: Parameters<f64>,
    /// For each of the mesh's boundaries.
    pub boundaries: Vec<BoundaryData>,
    pub unknowns: usize,
    pub primitives: usize,
    /// The values at the end that the caller supplies.
    pub prescribed: usize,
    pub isa: Isa,
    pub system: &'static dyn System,
}

#[derive(Clone)]
pub struct BoundaryData {
    pub condition: Condition,
    /// Each field of [`given`], at the boundary's points.
    pub given: Vec<Vec<Packet>>,
}

impl Semidiscretisation {
    /// All that the boundaries are given starts as zero.
    pub fn new<E: Equations<2> + Equations<3>>(
        space: &Space,
        parameters: Parameters<f64>,
        conditions: &[Condition],
    ) -> Self {
        let system: &dyn System = match space.dimension {
            2 => &Of::<E, 2>(PhantomData),
            _ => &Of::<E, 3>(PhantomData),
        };
        let boundaries = conditions.iter().zip(&space.boundaries).map(|(&condition, points)| BoundaryData {
            condition,
            given: vec![Packet::zeros(points.coordinates[0].len()); boundary_field::count(space.dimension)],
        });
        let [unknowns, values, prescribed] = system.counts();
        Self {
            parameters,
            boundaries: boundaries.collect(),
            unknowns,
            primitives: values,
            prescribed,
            isa: space.isa,
            system,
        }
    }

    /// Where boundaries give φ on a batch's faces of so many points: the boundary, the point, the lane and the value.
    pub fn given_phi(&self, batch: &Batch, points: usize) -> impl Iterator<Item = (usize, usize, usize, f64)> {
        let patches =
            batch.faces.iter().enumerate().flat_map(|(side, face)| face.patches.iter().map(move |patch| (side, patch)));
        patches.filter(|(_, patch)| self.boundaries[patch.boundary].condition.gives_phi).flat_map(
            move |(side, patch)| {
                let phi = &self.boundaries[patch.boundary].given[boundary_field::PHI][patch.first_point..];
                let lanes = (0..batch.filled).filter(|&lane| patch.mask.0[lane] < 0.0);
                lanes.flat_map(move |lane| {
                    (0..points).map(move |point| (patch.boundary, side * points + point, lane, phi[point].0[lane]))
                })
            },
        )
    }

    /// The values of a batch that follow from its state.
    pub fn to_primitive(&self, state: &[Packet], values: &mut [Packet]) {
        self.system.values(self, state, values);
    }
}

/// What the pointwise stages need beside their input.
pub struct KernelContext<'a> {
    pub isa: Isa,
    pub parameters: &'a Parameters<f64>,
    pub terms: Terms,
    /// Of the live arrays.
    pub needs: FieldCounts,
}

pub struct FaceOutput<'a> {
    /// The values for the lifted gradient.
    pub common: &'a mut [Packet],
    /// The flux of each channel, times the size of the surface element.
    pub outward: &'a mut [Packet],
}

/// [`Algebra`], for any system.
pub trait System: Sync {
    fn counts(&self) -> [usize; 3];
    fn needs(&self, terms: Terms) -> FieldCounts;
    fn values(&self, model: &Semidiscretisation, state: &[Packet], values: &mut [Packet]);
    fn compliance(
        &self,
        model: &Semidiscretisation,
        state: &[Packet],
        field: usize,
        weight: f64,
        output: &mut [Packet],
    );
    fn values_change(&self, model: &Semidiscretisation, state_and_change: [&[Packet]; 2], output: &mut [Packet]);
    fn extremes(&self, model: &Semidiscretisation, values: &[Packet], output: &mut Speeds<Packet>);
    fn pullbacks(&self, request: &PullbackRequest) -> Pullbacks;
    /// The stages of the residual, or those of a derivative.
    fn stages(&self, derivative: Option<Change>) -> &'static dyn Pointwise;
}

/// [`Kernels`], for any system and mode.
pub trait Pointwise: Sync {
    fn face(&self, site: &KernelContext, face: &BatchFace, sides: [Input; 2], output: &mut FaceOutput);
    fn boundary(
        &self,
        site: &KernelContext,
        patch: (&BatchFace, &Patch, &BoundaryData),
        inside: Input,
        output: &mut FaceOutput,
    );
    fn flux(&self, site: &KernelContext, metrics: &Metrics, input: Input, output: &mut [Packet]);
    fn rates(&self, site: &KernelContext, metrics: &Metrics, input: Input, divergence: Input, output: &mut [Packet]);
}

struct Of<E, const D: usize>(PhantomData<fn() -> E>);

impl<E: Equations<D>, const D: usize> System for Of<E, D> {
    fn counts(&self) -> [usize; 3] {
        [E::UNKNOWNS, E::PRIMITIVES, E::PRESCRIBED]
    }

    fn needs(&self, terms: Terms) -> FieldCounts {
        E::needs(terms)
    }

    fn values(&self, model: &Semidiscretisation, state: &[Packet], values: &mut [Packet]) {
        vectorise!(model.isa, |lanes| Algebra::<E, D>::values(lanes, &model.parameters, state, values));
    }

    fn compliance(
        &self,
        model: &Semidiscretisation,
        state: &[Packet],
        field: usize,
        weight: f64,
        output: &mut [Packet],
    ) {
        vectorise!(model.isa, |lanes| Algebra::<E, D>::compliance(
            lanes,
            &model.parameters,
            state,
            (field, weight),
            output
        ));
    }

    fn values_change(&self, model: &Semidiscretisation, arrays: [&[Packet]; 2], output: &mut [Packet]) {
        vectorise!(model.isa, |lanes| Algebra::<E, D>::values_change(lanes, &model.parameters, arrays, output));
    }

    fn extremes(&self, model: &Semidiscretisation, values: &[Packet], output: &mut Speeds<Packet>) {
        vectorise!(model.isa, |lanes| Algebra::<E, D>::extremes(lanes, &model.parameters, values, output));
    }

    fn pullbacks(&self, request: &PullbackRequest) -> Pullbacks {
        Tracer::<E, D>::pullbacks(request)
    }

    fn stages(&self, derivative: Option<Change>) -> &'static dyn Pointwise {
        // Constant, so that no group is compiled for a system that lacks it.
        if const { E::UNKNOWNS > Group::Pressure.fields(D).start } {
            match derivative {
                Some(Change::Group(Group::Velocity)) => {
                    return &In::<E, Tangent<{ Group::Velocity as usize }, D>, D>(PhantomData);
                }
                Some(Change::Group(Group::Pressure)) => {
                    return &In::<E, Tangent<{ Group::Pressure as usize }, D>, D>(PhantomData);
                }
                _ => {}
            }
        }
        match derivative {
            None => &In::<E, Plain, D>(PhantomData),
            Some(Change::State) => &In::<E, Tangent<WHOLE, D>, D>(PhantomData),
            Some(_) => &In::<E, Tangent<{ Group::Phase as usize }, D>, D>(PhantomData),
        }
    }
}

struct In<E, M, const D: usize>(PhantomData<fn() -> Kernels<E, M, D>>);

impl<E: Equations<D>, M: Mode, const D: usize> Pointwise for In<E, M, D> {
    fn face(&self, site: &KernelContext, face: &BatchFace, sides: [Input; 2], output: &mut FaceOutput) {
        vectorise!(site.isa, |lanes| Kernels::<E, M, D>::face(lanes, site, face, sides, output));
    }

    fn boundary(
        &self,
        site: &KernelContext,
        patch: (&BatchFace, &Patch, &BoundaryData),
        inside: Input,
        output: &mut FaceOutput,
    ) {
        vectorise!(site.isa, |lanes| Kernels::<E, M, D>::boundary(lanes, site, patch, inside, output));
    }

    fn flux(&self, site: &KernelContext, metrics: &Metrics, input: Input, output: &mut [Packet]) {
        vectorise!(site.isa, |lanes| Kernels::<E, M, D>::flux(lanes, site, metrics, input, output));
    }

    fn rates(&self, site: &KernelContext, metrics: &Metrics, input: Input, divergence: Input, output: &mut [Packet]) {
        vectorise!(site.isa, |lanes| Kernels::<E, M, D>::rates(lanes, site, metrics, input, divergence, output));
    }
}
