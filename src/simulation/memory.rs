//! The memory that a run will take.

use super::dynamics::Problem;
use super::plan::Plan;
use super::reinitialise::Reinitialiser;
use crate::case::{Case, Schedule};
use crate::dg::{Operator, StageSolver, Survey};
use crate::physics::Terms;
use crate::real::Block;
use crate::time::Stepper;

/// The mesh, the geometry of an affine element, and its links.
const BYTES_PER_ELEMENT: f64 = 600.0;

pub fn memory_needed(case: &Case, problem: &Problem, plan: &Plan, survey: &Survey) -> f64 {
    let (Problem { space, model, terms, .. }, scheme) = (problem, plan.scheme);
    // The state and its rates, the values while the series is measured, formulas and geometry.
    let mut fields = Stepper::vectors(scheme) * model.unknowns + model.values + model.prescribed + space.dimension + 1;
    if case.interface.reinitialisation != Schedule::Never {
        fields += Stepper::vectors(scheme)
            + Reinitialiser::HELD
            + if plan.implicit_reinitialisation { StageSolver::SCALAR_VECTORS } else { 0 };
    }
    let mut blocks = (fields * space.size.nodes + Operator::blocks(space, model, *terms)) as f64;
    if let [_, [.., diagonal], ..] = scheme.implicit
        && plan.implicit != Terms::NONE
    {
        blocks += StageSolver::blocks(
            (space, model, plan.implicit),
            scheme.implicit.len(),
            case.time.solver,
            (survey, diagonal * plan.stable_step(survey)),
        );
    }
    blocks * size_of::<Block>() as f64 + BYTES_PER_ELEMENT * space.mesh.cells.len() as f64
}
