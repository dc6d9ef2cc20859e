//! The primitive variables of two-phase flow, and their conversion to and from the conserved ones.

use super::fields::{Fields, MAX_FIELDS, conserved, primitive, put_vector, vector_at};
use super::interface::clamp;
use super::parameters::Parameters;
use super::point::Local;
use crate::real::{Real, Vector};

/// The primitive variables at a point.
#[derive(Clone, Copy, Debug)]
pub struct Primitive<R, const D: usize> {
    pub phi: R,
    pub psi: R,
    pub velocity: Vector<R, D>,
    pub pressure: R,
    /// The partial densities ρ₁φ₁ and ρ₂φ₂.
    pub masses: [R; 2],
    pub sound_speed: R,
}

impl<R: Real, const D: usize> Primitive<R, D> {
    #[inline(always)]
    pub fn at(point: &impl Local<R, D>) -> Self {
        Self {
            masses: [point.value(primitive::masses(D)), point.value(primitive::masses(D) + 1)],
            sound_speed: point.value(primitive::sound_speed(D)),
            ..Self::without_masses(point)
        }
    }

    /// The variables that diffusive terms are given. Ones stand in for the partial densities and the
    /// sound speed, which those terms never read.
    #[inline(always)]
    pub fn without_masses(point: &impl Local<R, D>) -> Self {
        let phi = point.value(primitive::PHI);
        Self {
            phi,
            psi: point.value(primitive::PSI),
            velocity: point.velocity(),
            pressure: point.value(primitive::pressure(D)),
            masses: [phi.constant(1.0); 2],
            sound_speed: phi.constant(1.0),
        }
    }

    /// `u = ρu/ρ`, `P` from `ρe = ρE - ½ρ|u|²` by the mixture's equation of state, and
    /// `c² = γ (P + p∞)/ρ`.
    #[inline(always)]
    pub fn from_conserved(parameters: &Parameters<R>, state: &Fields<R>) -> Self {
        let phi = state[conserved::PHI];
        let masses = [state[conserved::masses(D)], state[conserved::masses(D) + 1]];
        let mixture = parameters.mixture(phi);
        let density = masses[0] + masses[1];
        // One division serves for all three.
        let inverse = (density * mixture.energy_per_pressure).recip();
        let momentum = vector_at(state, conserved::MOMENTUM);
        let velocity = momentum * (inverse * mixture.energy_per_pressure);
        let internal_energy = state[conserved::energy(D)] - momentum.dot(velocity) * 0.5;
        let pressure = (internal_energy - mixture.energy_offset) * (inverse * density);
        // The enthalpy takes the clamped φ: beyond [0, 1], a stiff liquid's p∞ could make it negative.
        let sound_speed = (parameters.enthalpy(clamp(phi), pressure) * inverse).sqrt();
        Self { phi, psi: state[conserved::PSI], velocity, pressure, masses, sound_speed }
    }

    /// The conserved variables, with `ρE = ρe + ½ρ|u|²`.
    #[inline(always)]
    pub fn to_conserved(self, parameters: &Parameters<R>) -> Fields<R> {
        let momentum = self.velocity * self.density();
        let mut state = self.shared_fields();
        put_vector(&mut state, conserved::MOMENTUM, momentum);
        state[conserved::energy(D)] = self.internal_energy(parameters) + momentum.dot(self.velocity) * 0.5;
        state
    }

    /// Packs these variables in the order of [`primitive`].
    #[inline(always)]
    pub fn to_fields(self) -> Fields<R> {
        let mut fields = self.shared_fields();
        put_vector(&mut fields, primitive::VELOCITY, self.velocity);
        fields[primitive::pressure(D)] = self.pressure;
        fields[primitive::sound_speed(D)] = self.sound_speed;
        fields
    }

    #[inline(always)]
    pub fn density(&self) -> R {
        self.masses[0] + self.masses[1]
    }

    /// ρe, by the mixture's equation of state.
    #[inline(always)]
    pub fn internal_energy(&self, parameters: &Parameters<R>) -> R {
        let mixture = parameters.mixture(self.phi);
        mixture.energy_per_pressure.mul_add(self.pressure, mixture.energy_offset)
    }

    /// This state with another φ, by trading one fluid for the other at the same velocity and pressure.
    #[inline(always)]
    pub fn with_phi(&self, parameters: &Parameters<R>, phi: R) -> Self {
        let [one, two] = &parameters.fluids;
        let traded = phi - self.phi;
        Self {
            phi,
            masses: [one.density.mul_add(traded, self.masses[0]), self.masses[1] - two.density * traded],
            ..*self
        }
    }

    /// The variables that are both conserved and primitive.
    #[inline(always)]
    fn shared_fields(&self) -> Fields<R> {
        let mut fields = [self.phi.zero(); MAX_FIELDS];
        fields[conserved::PHI] = self.phi;
        fields[conserved::PSI] = self.psi;
        [fields[conserved::masses(D)], fields[conserved::masses(D) + 1]] = self.masses;
        fields
    }
}
