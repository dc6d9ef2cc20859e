//! `ψ_τ = sgn (1 - |∇ψ|) + ∇·(ν ∇ψ)`, which turns ψ into a distance in pseudo-time.
//!
//! The paper prints the first term with the opposite sign. The values are ψ and the smeared sign.

use super::interface::slope;
use super::point::Between;
use super::{Condition, Equations, Face, Fields, Local, MOST_FIELDS, Needs, Parameters, Speeds, Terms};
use crate::real::{Real, Vector};

pub struct Reinitialisation;

const LEVEL: usize = 0;
const SIGN: usize = 1;

impl<const D: usize> Equations<D> for Reinitialisation {
    const UNKNOWNS: usize = 1;
    const VALUES: usize = 2;
    const CHANNELS: usize = 1;
    const PRESCRIBED: usize = 1;

    #[inline(always)]
    fn needs(_: Terms) -> Needs {
        Needs { values: 1, gradients: 1, channels: 1 }
    }

    #[inline(always)]
    fn flux<R: Real, const K: usize>(
        parameters: &Parameters<R>,
        terms: Terms,
        point: &impl Local<R, D>,
        directions: Vector<Vector<R, D>, K>,
    ) -> [Fields<R>; K] {
        let mut fluxes = [[parameters.smoothing.zero(); MOST_FIELDS]; K];
        if terms.regularisation {
            for k in 0..K {
                fluxes[k][LEVEL] = -parameters.smoothing * point.gradient(LEVEL).dot(directions[k]);
            }
        }
        fluxes
    }

    #[inline(always)]
    fn face_flux<R: Real>(
        parameters: &Parameters<R>,
        terms: Terms,
        face: Face<R, D>,
        inside: &impl Local<R, D>,
        outside: &impl Local<R, D>,
    ) -> Fields<R> {
        Self::flux(parameters, terms, &Between { face, inside, outside }, Vector([face.normal]))[0]
    }

    #[inline(always)]
    fn boundary_flux<R: Real>(
        _: &Parameters<R>,
        _: Terms,
        face: Face<R, D>,
        inside: &impl Local<R, D>,
        _: Condition,
        _: Fields<R>,
    ) -> (Fields<R>, Fields<R>) {
        ([inside.value(LEVEL); MOST_FIELDS], [face.penalty.zero(); MOST_FIELDS])
    }

    #[inline(always)]
    fn rates<R: Real>(_: &Parameters<R>, terms: Terms, point: &impl Local<R, D>, divergence: Fields<R>) -> Fields<R> {
        let mut rate = -divergence[LEVEL];
        if terms.transport {
            rate = rate - point.value(SIGN) * (slope(point.gradient(LEVEL)) - 1.0);
        }
        [rate; MOST_FIELDS]
    }

    #[inline(always)]
    fn speeds<R: Real>(parameters: &Parameters<R>, values: Fields<R>) -> Speeds<R> {
        let (zero, one) = (values[LEVEL].zero(), values[LEVEL].constant(1.0));
        Speeds {
            flow: zero,
            wave: one,
            capillary: zero,
            regularisation: parameters.smoothing,
            viscous: zero,
            margin: one,
        }
    }
}
