//! The loops that call the physics at each point of a batch. They are compiled once for each
//! system, dimension, mode and instruction set, and know nothing of the shape or the degree.

use std::marker::PhantomData;

use pulp::Simd;

use super::mode::{Input, Mode};
use super::semidiscretisation::{BoundaryData, FaceOutput, KernelContext};
use crate::physics::{
    Equations, FacePoint, FieldCounts, Fields, MAX_FIELDS, Parameters, Speeds, Terms, boundary_field,
};
use crate::real::{Dual, Lanes, Packet, Real, Register, Vector};
use crate::space::{BatchFace, Metrics, Patch};

/// The stages of the chain, in the mode `M`.
pub struct Kernels<E, M, const D: usize>(PhantomData<(E, M)>);

impl<E: Equations<D>, M: Mode, const D: usize> Kernels<E, M, D> {
    #[inline(always)]
    fn unpack<S: Simd>(lanes: Lanes<S>, site: &KernelContext) -> (Parameters<M::Scalar<S>>, Terms, FieldCounts) {
        // These bounds hold anyway. Stated here, they take tests and stores out of the loops.
        let least = E::UNKNOWNS.min(M::LIVE.end - M::LIVE.start);
        let most = E::COMPONENTS.min(M::LIVE.end - M::LIVE.start);
        let needs = FieldCounts { components: site.needs.components.clamp(least, most), ..site.needs };
        (site.parameters.lift(M::fixed(lanes.splat(0.0))), M::terms(site.terms), needs)
    }

    #[inline(always)]
    fn fixed<S: Simd>(vector: Vector<Register<S>, D>) -> Vector<M::Scalar<S>, D> {
        Vector::from_fn(
            #[inline(always)]
            |axis| M::fixed(vector[axis]),
        )
    }

    /// The face at a point, and the size of its surface element.
    #[inline(always)]
    fn face_at<S: Simd>(lanes: Lanes<S>, face: &BatchFace, point: usize) -> (FacePoint<M::Scalar<S>, D>, Register<S>) {
        let normal = Self::fixed(face.metrics.vector(lanes, point, 0));
        (FacePoint { normal, penalty: M::fixed(lanes.load(&face.penalty)) }, face.metrics.load(lanes, point, D))
    }

    #[inline(always)]
    pub fn face<S: Simd>(
        lanes: Lanes<S>,
        site: &KernelContext,
        face: &BatchFace,
        [inside, outside]: [Input; 2],
        output: &mut FaceOutput,
    ) {
        let (parameters, terms, needs) = Self::unpack(lanes, site);
        let points = inside.points;
        let common = &mut *output.common;
        let outward = &mut *output.outward;
        let outside = Input { points, ..outside };
        for point in 0..points {
            let (here, size) = Self::face_at(lanes, face, point);
            let flux = E::face_flux(
                &parameters,
                terms,
                here,
                &inside.at::<M, S>(lanes, point),
                &outside.at::<M, S>(lanes, point),
            );
            M::results(
                &flux,
                needs.components,
                #[inline(always)]
                |channel, flux| {
                    lanes.store(&mut outward[channel * points + point], flux * size);
                },
            );
        }
        for (common, (inside, outside)) in common.iter_mut().zip(inside.live.values.iter().zip(outside.live.values)) {
            lanes.store(common, lanes.load(inside).mean(lanes.load(outside)));
        }
    }

    /// Overwrites the lanes of one patch.
    #[inline(always)]
    pub fn boundary<S: Simd>(
        lanes: Lanes<S>,
        site: &KernelContext,
        (face, patch, data): (&BatchFace, &Patch, &BoundaryData),
        inside: Input,
        output: &mut FaceOutput,
    ) {
        let (parameters, terms, needs) = Self::unpack(lanes, site);
        let points = inside.points;
        let mask = lanes.load(&patch.mask);
        for point in 0..points {
            let (here, size) = Self::face_at(lanes, face, point);
            let mut given = [M::fixed(mask.zero()); MAX_FIELDS];
            for field in 0..boundary_field::count(D) {
                given[field] = M::fixed(lanes.load(&data.given[field][patch.first_point + point]));
            }
            let crate::physics::BoundaryFlux { trace: held, flux } =
                E::boundary_flux(&parameters, terms, here, &inside.at::<M, S>(lanes, point), data.condition, given);
            M::results(
                &held,
                needs.gradients,
                #[inline(always)]
                |field, held| {
                    let common = &mut output.common[field * points + point];
                    lanes.store(common, mask.if_negative(held, lanes.load(common)));
                },
            );
            M::results(
                &flux,
                needs.components,
                #[inline(always)]
                |channel, flux| {
                    let outward = &mut output.outward[channel * points + point];
                    lanes.store(outward, mask.if_negative(flux * size, lanes.load(outward)));
                },
            );
        }
    }

    /// The contravariant fluxes at the quadrature points.
    #[inline(always)]
    pub fn flux<S: Simd>(
        lanes: Lanes<S>,
        site: &KernelContext,
        metrics: &Metrics,
        input: Input,
        output: &mut [Packet],
    ) {
        let (parameters, terms, needs) = Self::unpack(lanes, site);
        let points = input.points;
        let metrics = metrics.at_quadrature();
        for point in 0..points {
            let directions = Vector::<_, D>::from_fn(
                #[inline(always)]
                |axis| Self::fixed(metrics.vector(lanes, point, axis)),
            );
            let fluxes = E::flux(&parameters, terms, &input.at::<M, S>(lanes, point), directions);
            for (axis, flux) in fluxes.iter().enumerate() {
                M::results(
                    flux,
                    needs.components,
                    #[inline(always)]
                    |channel, flux| {
                        lanes.store(&mut output[(channel * D + axis) * points + point], flux);
                    },
                );
            }
        }
    }

    #[inline(always)]
    pub fn rates<S: Simd>(
        lanes: Lanes<S>,
        site: &KernelContext,
        metrics: &Metrics,
        input: Input,
        divergence: Input,
        output: &mut [Packet],
    ) {
        let (parameters, terms, needs) = Self::unpack(lanes, site);
        let points = input.points;
        let zero = lanes.splat(0.0);
        for point in 0..points {
            let inverse_volume = metrics.at_nodes.load(lanes, point, D * D);
            let mut divergences = [M::fixed(zero); MAX_FIELDS];
            for channel in M::LIVE {
                let position = channel - M::LIVE.start;
                if position < needs.components {
                    let index = position * points + point;
                    divergences[channel] = M::combine(
                        lanes.load(&divergence.live.values[index]) * inverse_volume,
                        #[inline(always)]
                        || {
                            if M::RECORDS_RATES && terms != terms.diffusive() {
                                lanes.load(&divergence.recorded.values[index]) * inverse_volume
                            } else {
                                zero
                            }
                        },
                    );
                }
            }
            let rates = E::rates(&parameters, terms, &input.at::<M, S>(lanes, point), divergences);
            M::results(
                &rates,
                E::UNKNOWNS,
                #[inline(always)]
                |field, rate| lanes.store(&mut output[field * points + point], rate),
            );
        }
    }
}

/// What is computed from the state alone.
pub struct Algebra<E, const D: usize>(PhantomData<E>);

impl<E: Equations<D>, const D: usize> Algebra<E, D> {
    #[inline(always)]
    fn load<S: Simd>(lanes: Lanes<S>, array: &[Packet], count: usize, node: usize) -> Fields<Register<S>> {
        let mut fields = [lanes.splat(0.0); MAX_FIELDS];
        for field in 0..count {
            fields[field] = lanes.load(&array[field * (array.len() / count) + node]);
        }
        fields
    }

    /// Leaves the prescribed values as they are.
    #[inline(always)]
    pub fn values<S: Simd>(lanes: Lanes<S>, parameters: &Parameters<f64>, state: &[Packet], values: &mut [Packet]) {
        let parameters = parameters.lift(lanes.splat(0.0));
        let nodes = state.len() / E::UNKNOWNS;
        for node in 0..nodes {
            let fields = E::to_primitive(&parameters, Self::load(lanes, state, E::UNKNOWNS, node));
            for field in 0..E::PRIMITIVES - E::PRESCRIBED {
                lanes.store(&mut values[field * nodes + node], fields[field]);
            }
        }
    }

    /// The change of the values under a change of the state. Prescribed ones have none.
    #[inline(always)]
    pub fn values_change<S: Simd>(
        lanes: Lanes<S>,
        parameters: &Parameters<f64>,
        [state, change]: [&[Packet]; 2],
        output: &mut [Packet],
    ) {
        let zero = Dual::fixed(lanes.splat(0.0));
        let nodes = state.len() / E::UNKNOWNS;
        for node in 0..nodes {
            let mut fields = [zero; MAX_FIELDS];
            for field in 0..E::UNKNOWNS {
                fields[field] =
                    Dual::new(lanes.load(&state[field * nodes + node]), lanes.load(&change[field * nodes + node]));
            }
            let fields = E::to_primitive(&parameters.lift(zero), fields);
            for field in 0..E::PRIMITIVES {
                lanes.store(&mut output[field * nodes + node], fields[field].tangent);
            }
        }
    }

    /// `weight` over the capacity of a field.
    #[inline(always)]
    pub fn compliance<S: Simd>(
        lanes: Lanes<S>,
        parameters: &Parameters<f64>,
        state: &[Packet],
        (field, weight): (usize, f64),
        output: &mut [Packet],
    ) {
        let parameters = parameters.lift(lanes.splat(0.0));
        for (node, output) in output.iter_mut().enumerate() {
            lanes.store(
                output,
                lanes.splat(weight) / E::capacity(&parameters, Self::load(lanes, state, E::UNKNOWNS, node), field),
            );
        }
    }

    /// The largest speeds and the least margin in each lane. The margin is NaN if anything is.
    #[inline(always)]
    pub fn extremes<S: Simd>(
        lanes: Lanes<S>,
        parameters: &Parameters<f64>,
        values: &[Packet],
        output: &mut Speeds<Packet>,
    ) {
        let zero = lanes.splat(0.0);
        let parameters = parameters.lift(zero);
        let mut poison = zero;
        let mut most =
            Speeds { flow: zero, wave: zero, capillary: zero, regularisation: zero, viscous: zero, margin: zero + 1.0 };
        for node in 0..values.len() / E::PRIMITIVES {
            let fields = Self::load(lanes, values, E::PRIMITIVES, node);
            let here = E::speeds(&parameters, fields);
            for field in &fields[..E::PRIMITIVES] {
                poison = field.mul_add(zero, poison);
            }
            most = Speeds {
                flow: most.flow.max(here.flow),
                wave: most.wave.max(here.wave),
                capillary: most.capillary.max(here.capillary),
                regularisation: most.regularisation.max(here.regularisation),
                viscous: most.viscous.max(here.viscous),
                margin: most.margin.min(here.margin),
            };
        }
        lanes.store(&mut output.flow, most.flow);
        lanes.store(&mut output.wave, most.wave);
        lanes.store(&mut output.capillary, most.capillary);
        lanes.store(&mut output.regularisation, most.regularisation);
        lanes.store(&mut output.viscous, most.viscous);
        lanes.store(&mut output.margin, most.margin + poison);
    }
}
