//! The five-equation model with its level set: equations 1 to 7 of the paper.

use super::boundary::{ghost, held_velocity};
use super::fluid::Primitive;
use super::interface::{add_exchange, clamp, interface_curvature, normal, regularisation};
use super::point::{Between, OnBoundary};
use super::transport::{self, add_force, dilatation, lax_friedrichs};
use super::viscosity::Stress;
use super::{
    Condition, ConditionKind, Equations, Face, Fields, Local, MOST_FIELDS, Needs, Parameters, Speeds, Terms, field,
    given, put_vector, vector_at,
};
use crate::real::{Real, Vector};

pub struct Flow;

/// The channel that holds `n`, whose divergence is minus the curvature.
const fn bending(d: usize) -> usize {
    dilatation(d) + 1
}

impl Flow {
    /// The inverse of [`Equations::values`].
    pub fn state<R: Real>(parameters: &Parameters<R>, dimension: usize, values: Fields<R>) -> Fields<R> {
        match dimension {
            2 => Primitive::<_, 2>::at(&values).state(parameters),
            _ => Primitive::<_, 3>::at(&values).state(parameters),
        }
    }
}

impl<const D: usize> Equations<D> for Flow {
    const UNKNOWNS: usize = 5 + D;
    const VALUES: usize = 6 + D;
    const CHANNELS: usize = bending(D) + 1;
    const PRESCRIBED: usize = 0;

    #[inline(always)]
    fn needs(terms: Terms) -> Needs {
        let transported = if terms.transport { dilatation(D) + 1 } else { dilatation(D) };
        Needs {
            values: if terms == terms.diffusive() { field::pressure(D) + 1 } else { field::sound_speed(D) + 1 },
            gradients: if terms.viscosity { field::VELOCITY + D } else { field::PSI + 1 },
            channels: if terms.surface_tension { bending(D) + 1 } else { transported },
        }
    }

    #[inline(always)]
    fn values<R: Real>(parameters: &Parameters<R>, state: Fields<R>) -> Fields<R> {
        Primitive::<R, D>::from_state(parameters, &state).values()
    }

    #[inline(always)]
    fn flux<R: Real, const K: usize>(
        parameters: &Parameters<R>,
        terms: Terms,
        point: &impl Local<R, D>,
        directions: Vector<Vector<R, D>, K>,
    ) -> [Fields<R>; K] {
        let mut fluxes = [[parameters.thickness.zero(); MOST_FIELDS]; K];
        if terms.transport {
            let primitive = Primitive::at(point);
            let state = primitive.state(parameters);
            for k in 0..K {
                fluxes[k] = transport::flux(&primitive, &state, directions[k]);
            }
        }
        add_gradient_fluxes(parameters, terms, point, directions, &mut fluxes);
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
        let mut flux = [[face.penalty.zero(); MOST_FIELDS]];
        if terms.transport {
            flux[0] = lax_friedrichs(parameters, &Primitive::at(inside), &Primitive::at(outside), face.normal);
        }
        add_gradient_fluxes(parameters, terms, &Between { face, inside, outside }, Vector([face.normal]), &mut flux);
        flux[0]
    }

    #[inline(always)]
    fn boundary_flux<R: Real>(
        parameters: &Parameters<R>,
        terms: Terms,
        face: Face<R, D>,
        inside: &impl Local<R, D>,
        condition: Condition,
        given: Fields<R>,
    ) -> (Fields<R>, Fields<R>) {
        let (kind, zero) = (condition.kind, face.penalty.zero());
        let mut held = [zero; MOST_FIELDS];
        held[field::PHI] = if kind == ConditionKind::Inflow { given[given::PHI] } else { inside.value(field::PHI) };
        held[field::PSI] = inside.value(field::PSI);
        if kind == ConditionKind::Inflow {
            // As between elements, where the mean and the damping of the jump make an upwind flux.
            held[field::PSI] = held[field::PSI].mean(given[given::PSI]);
        }
        held[field::pressure(D)] = inside.value(field::pressure(D));
        put_vector(&mut held, field::VELOCITY, held_velocity(kind, inside.velocity(), &given, face.normal));

        // Only an inflow lets `a` through. Elsewhere the channel of `n` is set below.
        let passing =
            Terms { regularisation: terms.regularisation && kind == ConditionKind::Inflow, ..terms.diffusive() };
        let developed = matches!(kind, ConditionKind::Outflow | ConditionKind::FarField);
        let mut flux = [[zero; MOST_FIELDS]];
        add_gradient_fluxes(
            parameters,
            passing,
            &OnBoundary { face, inside, held, developed },
            Vector([face.normal]),
            &mut flux,
        );
        let [mut flux] = flux;
        if kind == ConditionKind::Slip {
            let push = vector_at(&flux, field::VELOCITY).dot(face.normal);
            put_vector(&mut flux, field::VELOCITY, face.normal * push);
            flux[field::pressure(D)] = zero;
        }
        // At a solid boundary `n·m = 0`: the interface meets it at a right angle.
        if terms.surface_tension && !kind.is_solid() {
            flux[bending(D)] = normal(inside).dot(face.normal);
        }
        if terms.transport {
            let inside = Primitive::at(inside);
            let outside = ghost(parameters, condition, inside, &given, face.normal);
            let transported = lax_friedrichs(parameters, &inside, &outside, face.normal);
            for channel in 0..bending(D) {
                flux[channel] = flux[channel] + transported[channel];
            }
        }
        (held, flux)
    }

    #[inline(always)]
    fn rates<R: Real>(
        parameters: &Parameters<R>,
        terms: Terms,
        point: &impl Local<R, D>,
        divergence: Fields<R>,
    ) -> Fields<R> {
        let mut rates = divergence;
        for rate in &mut rates {
            *rate = -*rate;
        }
        if terms.transport {
            rates[field::PHI] = point.value(field::PHI).mul_add(divergence[dilatation(D)], rates[field::PHI]);
            rates[field::PSI] = rates[field::PSI] - point.velocity().dot(point.gradient(field::PSI));
        }
        if terms.gravity {
            let gravity = Vector::from_fn(
                #[inline(always)]
                |axis| parameters.gravity[axis],
            );
            add_force(&mut rates, gravity * Primitive::at(point).density(), point.velocity());
        }
        if terms.surface_tension {
            // σκ∇φ stands for σκ n |∇φ|: it is the form that a discrete pressure gradient can balance.
            let curvature = interface_curvature(parameters, point, -divergence[bending(D)]);
            add_force(
                &mut rates,
                point.gradient(field::PHI) * (parameters.surface_tension * curvature),
                point.velocity(),
            );
        }
        rates
    }

    #[inline(always)]
    fn speeds<R: Real>(parameters: &Parameters<R>, values: Fields<R>) -> Speeds<R> {
        let primitive = Primitive::<R, D>::at(&values);
        let (phi, specific_volume) = (clamp(primitive.phi), primitive.density().recip());
        let flow = primitive.velocity.norm_squared().sqrt();
        Speeds {
            flow,
            wave: flow + primitive.sound_speed,
            capillary: parameters.surface_tension / parameters.thickness * (phi - phi.square()) * specific_volume,
            regularisation: parameters.regularisation_speed * parameters.thickness,
            viscous: parameters.mixture(phi).viscosity * specific_volume * (4.0 / 3.0),
            margin: primitive.density().smaller(super::kinematic::phase_margin(primitive.phi)),
        }
    }

    #[inline(always)]
    fn capacity<R: Real>(parameters: &Parameters<R>, state: Fields<R>, field: usize) -> R {
        match field {
            field::PHI | field::PSI => state[0].constant(1.0),
            _ if field == field::pressure(D) => parameters.mixture(state[field::PHI]).compliance,
            _ => state[field::masses(D)] + state[field::masses(D) + 1],
        }
    }
}

/// Adds the fluxes that depend on gradients, inside an element or on a face.
#[inline(always)]
fn add_gradient_fluxes<R: Real, const D: usize, const K: usize>(
    parameters: &Parameters<R>,
    terms: Terms,
    point: &impl Local<R, D>,
    directions: Vector<Vector<R, D>, K>,
    fluxes: &mut [Fields<R>; K],
) {
    if !(terms.regularisation || terms.surface_tension || terms.viscosity) {
        return;
    }
    let (phi, velocity) = (clamp(point.value(field::PHI)), point.velocity());
    if terms.regularisation || terms.surface_tension {
        let normal = normal(point);
        for k in 0..K {
            fluxes[k][bending(D)] = normal.dot(directions[k]);
        }
        if terms.regularisation {
            let (a, pressure) = (regularisation(parameters, point, phi, normal), point.value(field::pressure(D)));
            for k in 0..K {
                add_exchange(parameters, velocity, pressure, -a.dot(directions[k]), &mut fluxes[k]);
            }
        }
    }
    if terms.viscosity {
        // The flux is minus the stress.
        let stress = Stress::new(-parameters.mixture(phi).viscosity, point);
        for k in 0..K {
            add_force(&mut fluxes[k], stress.traction(directions[k]), velocity);
        }
    }
}
