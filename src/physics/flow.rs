//! The five-equation model with its level set: equations 1 to 7 of the paper.

use super::boundary::{BoundaryType, Condition, ghost, given, held_velocity};
use super::fluid::{Parameters, Primitive};
use super::interface::{add_exchange, clamp, interface_curvature, normal, regularisation};
use super::point::{Between, FacePoint, Local, OnBoundary};
use super::transport::{add_force, dilatation, lax_friedrichs};
use super::viscosity::Stress;
use super::{Equations, FieldCounts, Fields, MAX_FIELDS, Speeds, Terms, primitive, put_vector, transport, vector_at};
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
    fn needs(terms: Terms) -> FieldCounts {
        let transported = if terms.transport { dilatation(D) + 1 } else { dilatation(D) };
        FieldCounts {
            values: if terms == terms.diffusive() { primitive::pressure(D) + 1 } else { primitive::sound_speed(D) + 1 },
            gradients: if terms.viscosity { primitive::VELOCITY + D } else { primitive::PSI + 1 },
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
        let mut fluxes = [[parameters.thickness.zero(); MAX_FIELDS]; K];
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
        face: FacePoint<R, D>,
        inside: &impl Local<R, D>,
        outside: &impl Local<R, D>,
    ) -> Fields<R> {
        let mut flux = [[face.penalty.zero(); MAX_FIELDS]];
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
        face: FacePoint<R, D>,
        inside: &impl Local<R, D>,
        condition: Condition,
        given: Fields<R>,
    ) -> (Fields<R>, Fields<R>) {
        let kind = condition.kind;
        let zero = face.penalty.zero();
        let mut held = [zero; MAX_FIELDS];
        held[primitive::PHI] =
            if kind == BoundaryType::Inflow { given[given::PHI] } else { inside.value(primitive::PHI) };
        held[primitive::PSI] = inside.value(primitive::PSI);
        if kind == BoundaryType::Inflow {
            // As between elements, where the mean and the damping of the jump make an upwind flux.
            held[primitive::PSI] = held[primitive::PSI].mean(given[given::PSI]);
        }
        held[primitive::pressure(D)] = inside.value(primitive::pressure(D));
        put_vector(&mut held, primitive::VELOCITY, held_velocity(kind, inside.velocity(), &given, face.normal));

        // Only an inflow lets `a` through. Elsewhere the channel of `n` is set below.
        let passing =
            Terms { regularisation: terms.regularisation && kind == BoundaryType::Inflow, ..terms.diffusive() };
        let developed = matches!(kind, BoundaryType::Outflow | BoundaryType::FarField);
        let mut flux = [[zero; MAX_FIELDS]];
        add_gradient_fluxes(
            parameters,
            passing,
            &OnBoundary { face, inside, held, developed },
            Vector([face.normal]),
            &mut flux,
        );
        let [mut flux] = flux;
        if kind == BoundaryType::Slip {
            let push = vector_at(&flux, primitive::VELOCITY).dot(face.normal);
            put_vector(&mut flux, primitive::VELOCITY, face.normal * push);
            flux[primitive::pressure(D)] = zero;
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
            rates[primitive::PHI] =
                point.value(primitive::PHI).mul_add(divergence[dilatation(D)], rates[primitive::PHI]);
            rates[primitive::PSI] = rates[primitive::PSI] - point.velocity().dot(point.gradient(primitive::PSI));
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
                point.gradient(primitive::PHI) * (parameters.surface_tension * curvature),
                point.velocity(),
            );
        }
        rates
    }

    #[inline(always)]
    fn speeds<R: Real>(parameters: &Parameters<R>, values: Fields<R>) -> Speeds<R> {
        let primitive = Primitive::<R, D>::at(&values);
        let phi = clamp(primitive.phi);
        let specific_volume = primitive.density().recip();
        let flow = primitive.velocity.norm_squared().sqrt();
        Speeds {
            flow,
            wave: flow + primitive.sound_speed,
            capillary: parameters.surface_tension / parameters.thickness * (phi - phi.square()) * specific_volume,
            regularisation: parameters.regularisation_speed * parameters.thickness,
            viscous: parameters.mixture(phi).viscosity * specific_volume * (4.0 / 3.0),
            margin: primitive.density().min(super::kinematic::phase_margin(primitive.phi)),
        }
    }

    #[inline(always)]
    fn capacity<R: Real>(parameters: &Parameters<R>, state: Fields<R>, field: usize) -> R {
        match field {
            primitive::PHI | primitive::PSI => state[0].constant(1.0),
            _ if field == primitive::pressure(D) => parameters.mixture(state[primitive::PHI]).energy_per_pressure,
            _ => state[primitive::masses(D)] + state[primitive::masses(D) + 1],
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
    let phi = clamp(point.value(primitive::PHI));
    let velocity = point.velocity();
    if terms.regularisation || terms.surface_tension {
        let normal = normal(point);
        for k in 0..K {
            fluxes[k][bending(D)] = normal.dot(directions[k]);
        }
        if terms.regularisation {
            let a = regularisation(parameters, point, phi, normal);
            let pressure = point.value(primitive::pressure(D));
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
