//! The kernels behind trait objects. From here up, the system, the dimension and the mode are chosen at
//! run time, once for each batch, so no other code is compiled for each of them.

use std::marker::PhantomData;

use super::input::Input;
use super::kernels::{BoundaryPatch, FaceOutput, KernelContext, Kernels};
use super::mode::{ALL_FIELDS, Change, Mode, Plain, Tangent};
use super::nodal::NodalKernels;
use super::reverse::kernels::{PullbackRequest, Pullbacks, SymbolicKernels};
use crate::physics::{Equations, FieldCounts, MAX_IMPLICIT_BLOCKS, Parameters, Speeds, Terms};
use crate::real::{Isa, Packet, vectorise};
use crate::space::{BatchFace, Metrics};

/// Any system of [`Equations`], with its [`NodalKernels`].
pub trait System: Sync {
    fn needs(&self, terms: Terms) -> FieldCounts;
    fn to_primitive(&self, isa: Isa, parameters: &Parameters<f64>, state: &[Packet], output: &mut [Packet]);
    fn primitive_change(
        &self,
        isa: Isa,
        parameters: &Parameters<f64>,
        state: &[Packet],
        change: &[Packet],
        output: &mut [Packet],
    );
    fn weight_over_capacity(
        &self,
        isa: Isa,
        parameters: &Parameters<f64>,
        state: &[Packet],
        field: usize,
        weight: f64,
        output: &mut [Packet],
    );
    fn extremes(&self, isa: Isa, parameters: &Parameters<f64>, primitives: &[Packet], output: &mut Speeds<Packet>);
    fn pullbacks(&self, request: &PullbackRequest) -> Pullbacks;
    /// The kernels of the right-hand side, or those of a derivative.
    fn kernels(&self, derivative: Option<Change>) -> &'static dyn Pointwise;
}

/// The [`Kernels`] of any system, in any mode.
pub trait Pointwise: Sync {
    fn face_flux(
        &self,
        context: &KernelContext,
        face: &BatchFace,
        inside: Input,
        outside: Input,
        output: &mut FaceOutput,
        parcel: &mut [Packet],
    );
    fn boundary_flux(&self, context: &KernelContext, patch: BoundaryPatch, inside: Input, output: &mut FaceOutput);
    fn volume_flux(
        &self,
        context: &KernelContext,
        metrics: &Metrics,
        input: Input,
        output: &mut [Packet],
        rates: &mut [Packet],
    );
    fn rates(&self, context: &KernelContext, metrics: &Metrics, input: Input, divergence: Input, output: &mut [Packet]);
}

pub fn system<E: Equations<D>, const D: usize>() -> &'static dyn System {
    &CompiledSystem::<E, D>(PhantomData)
}

struct CompiledSystem<E, const D: usize>(PhantomData<fn() -> E>);

impl<E: Equations<D>, const D: usize> System for CompiledSystem<E, D> {
    fn needs(&self, terms: Terms) -> FieldCounts {
        E::needs(terms)
    }

    fn to_primitive(&self, isa: Isa, parameters: &Parameters<f64>, state: &[Packet], output: &mut [Packet]) {
        vectorise!(isa, |lanes| NodalKernels::<E, D>::to_primitive(lanes, parameters, state, output));
    }

    fn primitive_change(
        &self,
        isa: Isa,
        parameters: &Parameters<f64>,
        state: &[Packet],
        change: &[Packet],
        output: &mut [Packet],
    ) {
        vectorise!(isa, |lanes| NodalKernels::<E, D>::primitive_change(lanes, parameters, state, change, output));
    }

    fn weight_over_capacity(
        &self,
        isa: Isa,
        parameters: &Parameters<f64>,
        state: &[Packet],
        field: usize,
        weight: f64,
        output: &mut [Packet],
    ) {
        vectorise!(isa, |lanes| {
            NodalKernels::<E, D>::weight_over_capacity(lanes, parameters, state, field, weight, output)
        });
    }

    fn extremes(&self, isa: Isa, parameters: &Parameters<f64>, primitives: &[Packet], output: &mut Speeds<Packet>) {
        vectorise!(isa, |lanes| NodalKernels::<E, D>::extremes(lanes, parameters, primitives, output));
    }

    fn pullbacks(&self, request: &PullbackRequest) -> Pullbacks {
        SymbolicKernels::<E, D>::pullbacks(request)
    }

    fn kernels(&self, derivative: Option<Change>) -> &'static dyn Pointwise {
        const { assert!(E::IMPLICIT_BLOCKS.len() <= MAX_IMPLICIT_BLOCKS && MAX_IMPLICIT_BLOCKS == 3) };
        // The guards are constant, so no kernels are compiled for a block that the system lacks.
        match derivative {
            None => &CompiledKernels::<E, Plain, D>(PhantomData),
            Some(Change::All) => &CompiledKernels::<E, Tangent<E, D, ALL_FIELDS>, D>(PhantomData),
            Some(Change::Block(2)) if const { E::IMPLICIT_BLOCKS.len() > 2 } => {
                &CompiledKernels::<E, Tangent<E, D, 2>, D>(PhantomData)
            }
            Some(Change::Block(1)) if const { E::IMPLICIT_BLOCKS.len() > 1 } => {
                &CompiledKernels::<E, Tangent<E, D, 1>, D>(PhantomData)
            }
            Some(Change::Block(_)) => &CompiledKernels::<E, Tangent<E, D, 0>, D>(PhantomData),
        }
    }
}

struct CompiledKernels<E, M, const D: usize>(PhantomData<fn() -> Kernels<E, M, D>>);

impl<E: Equations<D>, M: Mode, const D: usize> Pointwise for CompiledKernels<E, M, D> {
    fn face_flux(
        &self,
        context: &KernelContext,
        face: &BatchFace,
        inside: Input,
        outside: Input,
        output: &mut FaceOutput,
        parcel: &mut [Packet],
    ) {
        vectorise!(context.isa, |lanes| Kernels::<E, M, D>::face_flux(
            lanes, context, face, inside, outside, output, parcel
        ));
    }

    fn boundary_flux(&self, context: &KernelContext, patch: BoundaryPatch, inside: Input, output: &mut FaceOutput) {
        vectorise!(context.isa, |lanes| Kernels::<E, M, D>::boundary_flux(lanes, context, patch, inside, output));
    }

    fn volume_flux(
        &self,
        context: &KernelContext,
        metrics: &Metrics,
        input: Input,
        output: &mut [Packet],
        rates: &mut [Packet],
    ) {
        vectorise!(context.isa, |lanes| Kernels::<E, M, D>::volume_flux(lanes, context, metrics, input, output, rates));
    }

    fn rates(
        &self,
        context: &KernelContext,
        metrics: &Metrics,
        input: Input,
        divergence: Input,
        output: &mut [Packet],
    ) {
        vectorise!(context.isa, |lanes| Kernels::<E, M, D>::rates(lanes, context, metrics, input, divergence, output));
    }
}
