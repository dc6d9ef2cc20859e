//! The derivative of a simulation's rates, by terms.

use sprs::CsMat;

use super::Simulation;
use crate::comm::memory_shortage;
use crate::dg::Linearisation;
use crate::error::{Error, Result};
use crate::physics::Terms;
use crate::problem::Problem;
use crate::real::Packet;
use crate::space::Numbering;

/// A part of the equations.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Term {
    /// All that is always explicit: advection, pressure, gravity and surface tension.
    Hyperbolic,
    /// The flux that keeps the interface's profile, with what it carries in each equation.
    Regularisation,
    /// The viscous stress and its work.
    Viscous,
}

impl Term {
    pub(crate) const ALL: [Self; 3] = [Self::Hyperbolic, Self::Regularisation, Self::Viscous];

    pub(crate) fn name(self) -> &'static str {
        ["hyperbolic", "regularisation", "viscous"][self as usize]
    }

    /// Those of `present` that are among `terms`.
    pub(crate) fn select(terms: &[Self], present: Terms) -> Terms {
        let [hyperbolic, regularisation, viscosity] = Self::ALL.map(|term| terms.contains(&term));
        let chosen = if hyperbolic { present } else { present.diffusive() };
        chosen.without(Terms { regularisation: !regularisation, viscosity: !viscosity, ..Terms::NONE })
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
}

impl Problem {
    pub fn linearise<'a>(&'a self, terms: Terms, state: &'a [Packet]) -> Linearisation<'a> {
        let unknowns = self.semi.unknowns;
        Linearisation::new((&self.space, &self.semi, terms), state, &|batch, values| {
            self.values(batch, &state[batch.nodal(unknowns)], values)
        })
    }

    pub fn jacobian(&self, terms: &[Term], state: &[Packet]) -> Result<Jacobian> {
        let numbering = Numbering::new(&self.space, self.semi.unknowns);
        if let Some(shortage) = memory_shortage(24.0 * numbering.entries(&self.space)) {
            return Err(Error::input(format!(
                "cannot assemble the Jacobian: {shortage}\nhelp: use fewer elements, or a lower degree"
            )));
        }
        Ok(Jacobian {
            matrix: self.linearise(Term::select(terms, self.terms), state).assemble(),
            mass: numbering.mass(&self.space),
        })
    }
}

impl Simulation {
    /// Assembles the Jacobian of the sum of some terms at the current state. It is refused if it
    /// would not fit in memory.
    pub fn jacobian(&self, terms: &[Term]) -> Result<Jacobian> {
        self.dynamics.problem.jacobian(terms, self.stepper.state())
    }
}
