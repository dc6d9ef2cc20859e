//! The derivative of a simulation's rates, by terms.

use sprs::CsMat;

use crate::comm::memory_shortage;
use crate::error::{Error, Result};
use crate::physics::Terms;
use crate::problem::Problem;
use crate::real::Packet;
use crate::space::Numbering;

/// The memory that one entry of a sparse matrix takes while that is assembled.
const BYTES_PER_ENTRY: f64 = 24.0;

/// A part of the equations.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Term {
    /// Advection, pressure, gravity and surface tension, as a scheme with explicit sound has them.
    Hyperbolic,
    /// The flux that keeps the interface's profile, with what it carries in each equation.
    Regularisation,
    /// The viscous stress and its work.
    Viscous,
    /// The pressure's force, and the rise of the pressure under compression, as a scheme with implicit sound has them.
    Sound,
    /// Transport without that, whose jumps are damped at the speed of the flow.
    Advection,
    /// The force of surface tension, and its work.
    SurfaceTension,
}

impl Term {
    pub(crate) const ALL: [Self; 3] = [Self::Hyperbolic, Self::Regularisation, Self::Viscous];
    /// The parts of the hyperbolic terms. They leave out gravity, and the damping of jumps at the speed of sound.
    pub(crate) const PARTS: [Self; 3] = [Self::Sound, Self::Advection, Self::SurfaceTension];

    pub(crate) fn name(self) -> &'static str {
        ["hyperbolic", "regularisation", "viscous", "sound", "advection", "capillarity"][self as usize]
    }

    /// The terms of `present` that belong to these parts.
    pub(crate) fn select(terms: &[Self], present: Terms) -> Terms {
        let [hyperbolic, regularisation, viscosity] = Self::ALL.map(|term| terms.contains(&term));
        let [sound, transport, surface_tension] = Self::PARTS.map(|term| terms.contains(&term));
        let parts = Terms {
            sound,
            transport,
            tail_damping: transport,
            local_exchange: transport,
            surface_tension,
            ..Terms::DIFFUSIVE
        };
        let chosen = if hyperbolic { present } else { present.and(parts) };
        chosen.without(Terms {
            regularisation: !regularisation,
            spreading: !regularisation,
            viscosity: !viscosity,
            ..Terms::NONE
        })
    }
}

/// The exact derivative of some terms' rates by the state, as [sprs](https://docs.rs/sprs) matrices.
///
/// Unknowns are numbered element by element, within an element field by field, and within a field
/// node by node. The fields are φ, ψ, the momentum, the energy and the two partial densities, or
/// only the first two where the velocity is prescribed.
#[derive(Clone, Debug)]
pub struct Jacobian {
    matrix: CsMat<f64>,
    mass: CsMat<f64>,
}

impl Jacobian {
    /// `J` of `dq/dt = J q` for small changes `q`. It includes the inverse of the mass matrix.
    pub fn matrix(&self) -> &CsMat<f64> {
        &self.matrix
    }

    /// `Jᵀ`, without a copy.
    pub fn transpose(&self) -> sprs::CsMatView<'_, f64> {
        self.matrix.transpose_view()
    }

    /// `M`, so that `M J` is the derivative of the weak form.
    pub fn mass(&self) -> &CsMat<f64> {
        &self.mass
    }

    /// Assembles the Jacobian of the sum of some terms at a state, unless it would not fit in memory. The hyperbolic terms
    /// include their parts.
    pub(crate) fn assemble(problem: &Problem, terms: &[Term], state: &[Packet]) -> Result<Self> {
        if problem.semi.parameters.has_incompressible_fluid() {
            return Err(Error::input(
                "an incompressible fluid has no Jacobian, since its pressure has no rate\nhelp: give it a `sound_speed` instead",
            ));
        }
        let numbering = Numbering::new(&problem.space, problem.semi.unknowns);
        if let Some(shortage) = memory_shortage(BYTES_PER_ENTRY * numbering.entries(&problem.space)) {
            return Err(Error::input(format!(
                "cannot assemble the Jacobian: {shortage}\nhelp: use fewer elements, or a lower degree"
            )));
        }
        let assemble = |terms: Terms| problem.linearise(terms, state).assemble();
        let chosen = Term::select(terms, problem.terms);
        // Sound is taken by itself, because beside other terms it would bring the damping of jumps along.
        let sound = Terms { sound: true, ..Terms::NONE };
        let is_apart = chosen.sound && !terms.contains(&Term::Hyperbolic) && problem.density(|_| 0.0).is_some();
        let matrix = if is_apart { &assemble(sound) + &assemble(chosen.without(sound)) } else { assemble(chosen) };
        Ok(Self { matrix, mass: numbering.mass(&problem.space) })
    }
}
