//! Why a step failed, in words.

use std::ops::Range;

use crate::comm::first_of;
use crate::error::wording::{brief, place};
use crate::mesh::Across;
use crate::physics::primitive;
use crate::problem::Problem;
use crate::real::Packet;
use crate::solve::{Combination, NotConverged};
use crate::space::{Layout, Node};

/// How a step failed.
#[derive(Clone, Copy)]
pub enum Failure {
    /// An implicit stage did not converge.
    Solve(NotConverged),
    /// The state is unphysical, or not finite, somewhere.
    Broken,
    /// The error estimate was this many times the tolerance.
    Inaccurate(f64),
}

/// What went wrong, and what to do about it.
#[derive(serde::Serialize, serde::Deserialize)]
pub struct Diagnosis {
    pub fault: String,
    pub remedy: String,
}

/// A variable whose value at a point is unphysical.
struct BadValue {
    name: &'static str,
    value: f64,
    remedy: &'static str,
}

const RESOLVE: &str = "raise `interface.epsilon`, or refine the mesh there and keep ε";
const NO_STATE: &str = "the fluid is pulled apart there, and the model has no cavitation and no vacuum. If the case \
    should not do that, check its pressures and velocities, or refine the mesh there. Beside an interface, \
    `physics.compaction = true` lets the gas expand instead of the liquid";

impl Failure {
    /// Explains the failure of a step, given the states of its stages in their order.
    pub fn diagnose<'a>(self, problem: &Problem, mut stages: impl Iterator<Item = Combination<'a>>) -> Diagnosis {
        let has_incompressible_fluid = problem.semi.parameters.has_incompressible_fluid();
        let (fault, remedy) = match self {
            Self::Solve(NotConverged { iterations, excess }) if excess.is_finite() => (
                format!(
                    "an implicit stage was still {} times above its tolerance after {iterations} iterations",
                    brief(excess)
                ),
                if has_incompressible_fluid {
                    "raise `solver.tolerance`"
                } else {
                    "raise `solver.tolerance`, or use the scheme rk4"
                },
            ),
            Self::Inaccurate(excess) => (
                format!("the error estimate is {} times the tolerance", brief(excess)),
                "raise `time.tolerance`, and check that the case's formulas are smooth in time",
            ),
            // By the end of the step a NaN has spread to every field, so look for its first cause.
            Self::Broken | Self::Solve(_) => {
                let mut state = problem.space.zeros(Layout::nodal(problem.semi.unknowns));
                let cell = stages.find_map(|stage| {
                    problem.form(&stage, &mut state);
                    problem.spectral_bounds(&state).broken_cell
                });
                let own = problem.space.mesh.numbers.iter().position(|&number| Some(number) == cell);
                match first_of(own.map(|cell| diagnose_cell(problem, &state, cell))) {
                    Some(diagnosis) => return diagnosis,
                    None => {
                        let remedy = if has_incompressible_fluid {
                            "look for a vanishing density in the last fields"
                        } else {
                            "use the scheme rk4 to see where"
                        };
                        ("an implicit stage met a number that is not finite".into(), remedy)
                    }
                }
            }
        };
        Diagnosis { fault, remedy: remedy.into() }
    }
}

/// Names the first unphysical value in a cell, its place, and a remedy.
fn diagnose_cell(problem: &Problem, state: &[Packet], cell: usize) -> Diagnosis {
    let space = &problem.space;
    let semi = &problem.semi;
    let (batch, lane) = space.home(cell);
    let mut primitives = Packet::zeros(batch.nodal(semi.primitives).len());
    problem.to_primitive(batch, &state[batch.nodal(semi.unknowns)], &mut primitives);
    let mut nodes = (0..batch.size.nodes).map(|index| Node { batch, index, lane });
    let found = nodes.find_map(|node| Some((first_bad_value(problem, |field| node.within(&primitives, field))?, node)));
    let (BadValue { name, value, remedy }, node) = found
        .unwrap_or((BadValue { name: "the state", value: f64::NAN, remedy: RESOLVE }, Node { batch, index: 0, lane }));
    let value = if value.is_finite() { brief(value) } else { "not finite".into() };
    let open = space.mesh.faces_of(cell).find_map(|face| match space.mesh.across(face) {
        Across::Boundary(index) if !semi.boundaries[index as usize].condition.kind.is_solid() => {
            Some(&space.mesh.boundaries[index as usize][0])
        }
        _ => None,
    });
    let beside = open.map_or(String::new(), |name| format!("this is on the boundary `{name}`: check its values at this time; where fluid enters, it needs a `phi` that meets the φ inside without a jump. Otherwise "));
    Diagnosis {
        fault: format!("{name} is {value} at {}", place(space.place(node), space.dimension)),
        remedy: beside + remedy,
    }
}

/// Checks the primitive variables at a point, causes before their effects.
fn first_bad_value(problem: &Problem, value: impl Fn(usize) -> f64) -> Option<BadValue> {
    const FORMULAS: &str = "check the case's formulas at this time";
    let semi = &problem.semi;
    let pressure = primitive::pressure(problem.space.dimension);
    let not_finite = |mut fields: Range<usize>| fields.any(|field| !value(field).is_finite());
    let density = problem.density(&value).unwrap_or(1.0);
    let bad = |name, value, remedy| BadValue { name, value, remedy };
    if not_finite(semi.primitives - semi.prescribed..semi.primitives) {
        Some(bad("the prescribed velocity or its divergence", f64::NAN, FORMULAS))
    } else if not_finite(primitive::PHI..primitive::PSI) {
        Some(bad("phi", f64::NAN, FORMULAS))
    } else if (value(primitive::PHI) - 0.5).abs() >= 1.0 {
        Some(bad("phi", value(primitive::PHI), RESOLVE))
    } else if !density.is_finite() || density <= 0.0 {
        Some(bad("the density", density, RESOLVE))
    } else if not_finite(primitive::PSI..pressure) {
        Some(bad("psi or the velocity", f64::NAN, FORMULAS))
    } else {
        not_finite(0..semi.primitives)
            .then(|| bad("the pressure, which must stay above -p_inf,", value(pressure), NO_STATE))
    }
}
