//! The phase field and the level set in a prescribed velocity.
//!
//! The primitive variables are φ, ψ, the velocity, and its exact divergence. With the transport
//! written as `∇·(uφ) - φ ∇·u`, a solenoidal velocity conserves volume to round-off.

use super::boundary::Condition;
use super::equations::{BoundaryFlux, Equations, FieldCounts, ImplicitBlock, Speeds};
use super::fields::{Fields, MAX_FIELDS, boundary_field, primitive, vector_at};
use super::interface::{clamp, normal, phase_margin};
use super::parameters::Parameters;
use super::point::{AtNode, Between, FacePoint, Local, OnBoundary};
use super::regularisation;
use super::terms::Terms;
use crate::real::{Real, Vector};

pub struct Kinematic;

/// The fields that the velocity carries.
const CARRIED: [usize; 2] = [primitive::PHI, primitive::PSI];

/// The position of `∇·u` among the primitive variables.
const fn velocity_divergence(d: usize) -> usize {
    primitive::VELOCITY + d
}

impl<const D: usize> Equations<D> for Kinematic {
    const UNKNOWNS: usize = 2;
    const PRIMITIVES: usize = velocity_divergence(D) + 1;
    const COMPONENTS: usize = 2;
    const PRESCRIBED: usize = 1 + D;
    const IMPLICIT_BLOCKS: &'static [ImplicitBlock] = &[ImplicitBlock::REGULARISED_SCALAR];

    #[inline(always)]
    fn needs(terms: Terms) -> FieldCounts {
        FieldCounts {
            primitives: if terms.transport { primitive::VELOCITY + D } else { 2 },
            gradients: if terms.regularisation { 2 } else { 0 },
            components: 2,
            ..FieldCounts::default()
        }
    }

    #[inline(always)]
    fn flux<R: Real, L: AtNode<R, D>, const K: usize>(
        parameters: &Parameters<R>,
        terms: Terms,
        point: &L,
        directions: Vector<Vector<R, D>, K>,
    ) -> [Fields<R>; K] {
        flux(parameters, terms, point, directions)
    }

    #[inline(always)]
    fn face_flux<R: Real, L: Local<R, D>>(
        parameters: &Parameters<R>,
        terms: Terms,
        face: FacePoint<R, D>,
        inside: &L,
        outside: &impl Local<R, D>,
    ) -> Fields<R> {
        let between = Between { face, inside, outside };
        let [mut flux] = self::flux(parameters, terms, &between, Vector([face.normal]));
        if terms.transport {
            add_upwinding(parameters, between.velocity().dot(face.normal), inside, outside, &mut flux);
        }
        flux
    }

    /// Every boundary is open. What flows in has the given φ, or the φ inside if none is given.
    #[inline(always)]
    fn boundary_flux<R: Real, L: Local<R, D>>(
        parameters: &Parameters<R>,
        terms: Terms,
        face: FacePoint<R, D>,
        inside: &L,
        condition: Condition,
        data: Fields<R>,
    ) -> BoundaryFlux<R> {
        let mut values = data;
        let mut outside = data;
        values[primitive::PSI] = inside.value(primitive::PSI);
        if !condition.gives_phi {
            values[primitive::PHI] = inside.value(primitive::PHI);
            outside = values;
        }
        let passing = Terms { regularisation: terms.regularisation && condition.gives_phi, ..Terms::NONE };
        let on_boundary = OnBoundary { face, inside, values, is_developed: false };
        let [mut flux] = self::flux(parameters, passing, &on_boundary, Vector([face.normal]));
        if terms.transport {
            let outflow = vector_at(&data, boundary_field::VELOCITY).dot(face.normal);
            for field in CARRIED {
                flux[field] = outflow.mul_add(inside.value(field).mean(outside[field]), flux[field]);
            }
            add_upwinding(parameters, outflow, inside, &outside, &mut flux);
        }
        BoundaryFlux { values, flux }
    }

    #[inline(always)]
    fn rates<R: Real, L: Local<R, D>>(_: &Parameters<R>, terms: Terms, point: &L, divergence: Fields<R>) -> Fields<R> {
        let mut rates = divergence;
        for field in CARRIED {
            rates[field] = -divergence[field];
            if terms.transport {
                rates[field] = point.value(field).mul_add(point.value(velocity_divergence(D)), rates[field]);
            }
        }
        rates
    }

    #[inline(always)]
    fn speeds<R: Real>(parameters: &Parameters<R>, primitives: Fields<R>) -> Speeds<R> {
        let flow = vector_at::<R, D>(&primitives, primitive::VELOCITY).norm_squared().sqrt();
        Speeds {
            flow,
            wave: flow + parameters.creeping_speed,
            capillary: flow.zero(),
            creep: flow.zero(),
            density: flow.zero(),
            regularisation: regularisation::diffusivity(parameters),
            viscous: flow.zero(),
            margin: phase_margin(primitives[primitive::PHI]),
        }
    }
}

/// Turns the mean flux into the upwind one, by adding `½ |u·m| (w⁻ - w⁺)`.
#[inline(always)]
fn add_upwinding<R: Real, const D: usize>(
    parameters: &Parameters<R>,
    outflow: R,
    inside: &impl Local<R, D>,
    outside: &impl Local<R, D>,
    flux: &mut Fields<R>,
) {
    let half_speed = (outflow.square() + parameters.creeping_speed.square()).sqrt() * 0.5;
    for field in CARRIED {
        flux[field] = half_speed.mul_add(inside.value(field) - outside.value(field), flux[field]);
    }
}

/// `F·s` for each surface element `s`, inside an element or on a face.
#[inline(always)]
fn flux<R: Real, L: Local<R, D>, const D: usize, const K: usize>(
    parameters: &Parameters<R>,
    terms: Terms,
    point: &L,
    directions: Vector<Vector<R, D>, K>,
) -> [Fields<R>; K] {
    let mut fluxes = [[parameters.thickness.zero(); MAX_FIELDS]; K];
    if terms.transport {
        for k in 0..K {
            for field in CARRIED {
                fluxes[k][field] = point.value(field) * point.velocity().dot(directions[k]);
            }
        }
    }
    if terms.regularisation {
        let a = regularisation::vector(parameters, point, clamp(point.value(primitive::PHI)), normal(point));
        for k in 0..K {
            fluxes[k][primitive::PHI] = fluxes[k][primitive::PHI] - a.dot(directions[k]);
        }
    }
    fluxes
}
