//! The loops that call the physics at each point of a batch. They are compiled once for each
//! system, dimension, mode and instruction set, and know nothing of the shape or the degree.

use std::marker::PhantomData;

use super::boundary_data::BoundaryData;
use super::input::Input;
use super::mode::Mode;
use crate::physics::{
    BoundaryFlux, Equations, FacePoint, FieldCounts, Local, MAX_FIELDS, Parameters, Terms, boundary_field,
};
use crate::real::{Isa, Lanes, Packet, Real, Register, Simd, Vector};
use crate::space::{BatchFace, Metrics, Patch};

/// What every kernel needs beside its input.
pub struct KernelContext<'a> {
    pub isa: Isa,
    pub parameters: &'a Parameters<f64>,
    pub terms: Terms,
    pub is_axisymmetric: bool,
    /// The number of [live](super::mode) fields of each kind.
    pub live: FieldCounts,
}

/// The lanes of a face that lie on one boundary, and that boundary's data.
#[derive(Clone, Copy)]
pub struct BoundaryPatch<'a> {
    pub face: &'a BatchFace,
    pub patch: &'a Patch,
    pub data: &'a BoundaryData,
}

/// What the kernels of a face write.
pub struct FaceOutput<'a> {
    /// `w*`, the primitive variables that the lifted gradient sees on the face.
    pub values: &'a mut [Packet],
    /// `F*·m` for each flux component, times the size of the surface element.
    pub flux: &'a mut [Packet],
}

/// The pointwise kernels of the system `E`, in the mode `M`.
pub struct Kernels<E, M, const D: usize>(PhantomData<(E, M)>);

impl<E: Equations<D>, M: Mode, const D: usize> Kernels<E, M, D> {
    /// The position of the size of the surface element among a face's metrics, after the normal.
    const AREA: usize = D;
    /// The position of `1/J` among an element's metrics, after the `D` vectors `J ∇ξ`.
    const INVERSE_DETERMINANT: usize = D * D;

    /// Between elements: the numerical flux `F*(w⁻, w⁺)·m`, and `w* = ½ (w⁻ + w⁺)`. Unless the
    /// [`parcel`](super::shared_faces) is empty, it gets both as the other side sees them. A derivative has no parcels.
    #[inline(always)]
    pub fn face_flux<S: Simd>(
        lanes: Lanes<S>,
        context: &KernelContext,
        face: &BatchFace,
        inside: Input,
        outside: Input,
        output: &mut FaceOutput,
        parcel: &mut [Packet],
    ) {
        let parameters = Self::parameters(lanes, context);
        let terms = M::terms(context.terms);
        let components = Self::components(context);
        let points = inside.points;
        let (face_values, surface_flux) = (&mut *output.values, &mut *output.flux);
        // Stating that both sides have the same points lets them share their index arithmetic.
        let outside = Input { points, ..outside };
        for point in 0..points {
            let area = face.metrics.load(lanes, point, Self::AREA);
            let own = inside.at::<M, S>(lanes, &face.metrics, point);
            let here = Self::face_at(lanes, face, point);
            let other = outside.at::<M, S>(lanes, &face.metrics, point);
            let flux = E::face_flux(&parameters, terms, here, &own, &other);
            M::results(
                &E::split(&own, flux),
                components,
                #[inline(always)]
                |component, flux| lanes.store(&mut surface_flux[component * points + point], flux * area),
            );
            if !M::IS_DERIVATIVE && !parcel.is_empty() {
                M::results(
                    &E::split(&other, flux),
                    components,
                    #[inline(always)]
                    |component, flux| lanes.store(&mut parcel[component * points + point], flux * -area),
                );
            }
        }
        for (mean, (inside, outside)) in face_values.iter_mut().zip(inside.live.values.iter().zip(outside.live.values))
        {
            lanes.store(mean, lanes.load(inside).mean(lanes.load(outside)));
        }
        for (copy, mean) in parcel.iter_mut().skip(surface_flux.len()).zip(face_values) {
            lanes.store(copy, lanes.load(mean));
        }
    }

    /// On a boundary: the flux and the `w*` that its condition gives. They replace what
    /// [`Self::face_flux`] wrote, in the lanes of the patch.
    #[inline(always)]
    pub fn boundary_flux<S: Simd>(
        lanes: Lanes<S>,
        context: &KernelContext,
        BoundaryPatch { face, patch, data }: BoundaryPatch,
        inside: Input,
        output: &mut FaceOutput,
    ) {
        let parameters = Self::parameters(lanes, context);
        let terms = M::terms(context.terms);
        let components = Self::components(context);
        let gradients = context.live.gradients;
        let points = inside.points;
        let mask = lanes.load(&patch.mask);
        for point in 0..points {
            let area = face.metrics.load(lanes, point, Self::AREA);
            let mut given = [M::fixed(mask.zero()); MAX_FIELDS];
            for field in 0..boundary_field::count(D) {
                given[field] = M::fixed(lanes.load(&data.fields[field][patch.first_point + point]));
            }
            let here = Self::face_at(lanes, face, point);
            let own = inside.at::<M, S>(lanes, &face.metrics, point);
            let BoundaryFlux { values, flux } = E::boundary_flux(&parameters, terms, here, &own, data.condition, given);
            M::results(
                &values,
                gradients,
                #[inline(always)]
                |field, value| {
                    let entry = &mut output.values[field * points + point];
                    lanes.store(entry, mask.if_negative(value, lanes.load(entry)));
                },
            );
            M::results(
                &E::split(&own, flux),
                components,
                #[inline(always)]
                |component, flux| {
                    let entry = &mut output.flux[component * points + point];
                    lanes.store(entry, mask.if_negative(flux * area, lanes.load(entry)));
                },
            );
        }
    }

    /// At the nodes: the contravariant flux `F·(J ∇ξ)` for each reference coordinate ξ,
    /// where `J` is the determinant of the mapping. A split form also starts the `rates`.
    #[inline(always)]
    pub fn volume_flux<S: Simd>(
        lanes: Lanes<S>,
        context: &KernelContext,
        metrics: &Metrics,
        input: Input,
        output: &mut [Packet],
        rates: &mut [Packet],
    ) {
        let parameters = Self::parameters(lanes, context);
        let terms = M::terms(context.terms);
        let components = Self::components(context);
        let points = input.points;
        let metrics = &metrics.at_nodes;
        for point in 0..points {
            let directions = Vector::<_, D>::from_fn(
                #[inline(always)]
                |axis| Self::fixed(metrics.vector(lanes, point, axis)),
            );
            let here = input.at::<M, S>(lanes, metrics, point);
            let mut fluxes = E::flux(&parameters, terms, &here, directions);
            for flux in &mut fluxes {
                *flux = E::split(&here, *flux);
            }
            if E::IS_SPLIT && M::has_source(context.terms, D == 2 && context.is_axisymmetric) {
                M::results(
                    &E::rest_of_split(&here, directions, &fluxes),
                    E::UNKNOWNS,
                    #[inline(always)]
                    |field, rate| lanes.store(&mut rates[field * points + point], rate),
                );
            }
            for (axis, flux) in fluxes.iter().enumerate() {
                M::results(
                    flux,
                    components,
                    #[inline(always)]
                    |component, flux| lanes.store(&mut output[(component * D + axis) * points + point], flux),
                );
            }
        }
    }

    /// At the nodes: `∂q/∂t = S - ∇·F`. `divergence` holds `J ∇·F`.
    #[inline(always)]
    pub fn rates<S: Simd>(
        lanes: Lanes<S>,
        context: &KernelContext,
        metrics: &Metrics,
        input: Input,
        divergence: Input,
        output: &mut [Packet],
    ) {
        let parameters = Self::parameters(lanes, context);
        let terms = M::terms(context.terms);
        let components = Self::components(context);
        let points = input.points;
        let zero = lanes.splat(0.0);
        if !M::has_source(context.terms, D == 2 && context.is_axisymmetric) {
            for (rates, divergence) in output.chunks_exact_mut(points).zip(divergence.live.values.chunks_exact(points))
            {
                for (point, (rate, divergence)) in rates.iter_mut().zip(divergence).enumerate() {
                    let inverse_determinant = metrics.at_nodes.load(lanes, point, Self::INVERSE_DETERMINANT);
                    lanes.store(rate, -lanes.load(divergence) * inverse_determinant);
                }
            }
            return;
        }
        for point in 0..points {
            let inverse_determinant = metrics.at_nodes.load(lanes, point, Self::INVERSE_DETERMINANT);
            let mut divergences = [M::fixed(zero); MAX_FIELDS];
            for component in 0..E::COMPONENTS {
                if component < E::UNKNOWNS || component < components {
                    let value = divergence.at::<M, S>(lanes, &metrics.at_nodes, point);
                    divergences[component] = Local::<_, D>::value(&value, component) * M::fixed(inverse_determinant);
                }
            }
            let rates = E::rates(&parameters, terms, &input.at::<M, S>(lanes, &metrics.at_nodes, point), divergences);
            M::results(
                &rates,
                E::UNKNOWNS,
                #[inline(always)]
                |field, rate| {
                    let entry = &mut output[field * points + point];
                    lanes.store(entry, if E::IS_SPLIT { rate + lanes.load(entry) } else { rate });
                },
            );
        }
    }

    #[inline(always)]
    fn parameters<S: Simd>(lanes: Lanes<S>, context: &KernelContext) -> Parameters<M::Scalar<S>> {
        context.parameters.lift(M::fixed(lanes.splat(0.0)))
    }

    /// The number of live flux components. Its bounds hold anyway; stated here, they take tests and
    /// stores out of the loops.
    #[inline(always)]
    fn components(context: &KernelContext) -> usize {
        let live = M::LIVE.end - M::LIVE.start;
        context.live.components.clamp(E::UNKNOWNS.min(live), E::COMPONENTS.min(live))
    }

    #[inline(always)]
    fn fixed<S: Simd>(vector: Vector<Register<S>, D>) -> Vector<M::Scalar<S>, D> {
        Vector::from_fn(
            #[inline(always)]
            |axis| M::fixed(vector[axis]),
        )
    }

    #[inline(always)]
    fn face_at<S: Simd>(lanes: Lanes<S>, face: &BatchFace, point: usize) -> FacePoint<M::Scalar<S>, D> {
        let normal = Self::fixed(face.metrics.vector(lanes, point, 0));
        FacePoint { normal, penalty: M::fixed(lanes.load(&face.penalty)) }
    }
}
