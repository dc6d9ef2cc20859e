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

    /// The terms of `present` that belong to these parts.
    pub(crate) fn select(terms: &[Self], present: Terms) -> Terms {
        let [hyperbolic, regularisation, viscosity] = Self::ALL.map(|term| terms.contains(&term));
        let chosen = if hyperbolic { present } else { present.diffusive() };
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

    /// Assembles the Jacobian of the sum of some terms at a state, unless it would not fit in memory.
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
        Ok(Self {
            matrix: problem.linearise(Term::select(terms, problem.terms), state).assemble(),
            mass: numbering.mass(&problem.space),
        })
    }
}
