//! The phase field and the level set in a prescribed velocity.
//!
//! The values are φ, ψ, the velocity, and its exact divergence. With the transport written as
//! `∇·(uφ) - φ ∇·u`, a solenoidal velocity conserves volume to round-off.

use super::boundary::{Condition, given};
use super::fluid::Parameters;
use super::interface::{clamp, normal, regularisation};
use super::point::{Between, FacePoint, Local, OnBoundary};
use super::{Equations, FieldCounts, Fields, MAX_FIELDS, Speeds, Terms, primitive, vector_at};
use crate::real::{Real, Vector};

pub struct Kinematic;

const CARRIED: [usize; 2] = [primitive::PHI, primitive::PSI];

impl<const D: usize> Equations<D> for Kinematic {
    const UNKNOWNS: usize = 2;
    const VALUES: usize = 3 + D;
    const CHANNELS: usize = 2;
    const PRESCRIBED: usize = 1 + D;

    #[inline(always)]
    fn needs(terms: Terms) -> FieldCounts {
        FieldCounts {
            values: if terms.transport { primitive::VELOCITY + D } else { 2 },
            gradients: if terms.regularisation { 2 } else { 0 },
            channels: 2,
        }
    }

    #[inline(always)]
    fn flux<R: Real, const K: usize>(
        parameters: &Parameters<R>,
        terms: Terms,
        point: &impl Local<R, D>,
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
            let a = regularisation(parameters, point, clamp(point.value(primitive::PHI)), normal(point));
            for k in 0..K {
                fluxes[k][primitive::PHI] = fluxes[k][primitive::PHI] - a.dot(directions[k]);
            }
        }
        fluxes
    }

    #[inline(always)]
    fn face_flux<R: Real>(
        parameters: &Parameters<R>,
        terms: Terms,
        face: FacePoint<R, D>,
        inside: &impl Local<R, D>,
        outside: &impl Local<R, D>,
    ) -> Fields<R> {
        let between = Between { face, inside, outside };
        let [mut flux] = Self::flux(parameters, terms, &between, Vector([face.normal]));
        if terms.transport {
            add_upwinding(parameters, between.velocity().dot(face.normal), inside, outside, &mut flux);
        }
        flux
    }

    #[inline(always)]
    fn boundary_flux<R: Real>(
        parameters: &Parameters<R>,
        terms: Terms,
        face: FacePoint<R, D>,
        inside: &impl Local<R, D>,
        condition: Condition,
        given: Fields<R>,
    ) -> (Fields<R>, Fields<R>) {
        let mut held = given;
        let mut outside = given;
        held[primitive::PSI] = inside.value(primitive::PSI);
        if !condition.gives_phi {
            held[primitive::PHI] = inside.value(primitive::PHI);
            outside = held;
        }
        let passing = Terms { regularisation: terms.regularisation && condition.gives_phi, ..Terms::NONE };
        let on_boundary = OnBoundary { face, inside, held, developed: false };
        let [mut flux] = Self::flux(parameters, passing, &on_boundary, Vector([face.normal]));
        if terms.transport {
            let outflow = vector_at(&given, given::VELOCITY).dot(face.normal);
            for field in CARRIED {
                flux[field] = outflow.mul_add(inside.value(field).mean(outside[field]), flux[field]);
            }
            add_upwinding(parameters, outflow, inside, &outside, &mut flux);
        }
        (held, flux)
    }

    #[inline(always)]
    fn rates<R: Real>(_: &Parameters<R>, terms: Terms, point: &impl Local<R, D>, divergence: Fields<R>) -> Fields<R> {
        let mut rates = divergence;
        for field in CARRIED {
            rates[field] = -divergence[field];
            if terms.transport {
                rates[field] = point.value(field).mul_add(point.value(primitive::VELOCITY + D), rates[field]);
            }
        }
        rates
    }

    #[inline(always)]
    fn speeds<R: Real>(parameters: &Parameters<R>, values: Fields<R>) -> Speeds<R> {
        let flow = vector_at::<R, D>(&values, primitive::VELOCITY).norm_squared().sqrt();
        Speeds {
            flow,
            wave: flow + parameters.creeping_speed,
            capillary: flow.zero(),
            regularisation: parameters.regularisation_speed * parameters.thickness,
            viscous: flow.zero(),
            margin: phase_margin(values[primitive::PHI]),
        }
    }
}

/// Turns the mean flux into the upwind one.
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

/// Positive for φ between -½ and 1½. Beyond these it is no error of resolution, but a blow-up.
#[inline(always)]
pub fn phase_margin<R: Real>(phi: R) -> R {
    -(phi - 0.5).square() + 1.0
}
