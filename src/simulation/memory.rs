//! The memory that a run will take.

use super::dynamics::Problem;
use super::plan::Plan;
use crate::case::{Case, Schedule};
use crate::dg::{Extent, Operator, StageSolver};
use crate::physics::Terms;
use crate::real::Block;
use crate::time::Stepper;

/// The mesh, the geometry of an affine element, and its links.
const BYTES_PER_ELEMENT: f64 = 600.0;

pub fn memory_needed(case: &Case, problem: &Problem, plan: &Plan) -> f64 {
    let Plan { scheme, implicit, implicit_reinitialisation, .. } = *plan;
    let Problem { space, model, terms, .. } = problem;
    // The state and its rates, the values while the series is measured, formulas and geometry.
    let nodal = Stepper::vectors(scheme) * model.unknowns + model.values + model.prescribed + space.dimension + 1;
    let mut width = Extent::nodal(nodal);
    if implicit != Terms::NONE {
        width = width.plus(StageSolver::width(space, model, implicit, scheme.implicit.len(), case.time.solver));
    }
    if case.interface.reinitialisation != Schedule::Never {
        let solver = if implicit_reinitialisation { StageSolver::SCALAR_VECTORS } else { 0 };
        width = width.plus(Extent::nodal(Stepper::vectors(scheme) + 1 + solver));
    }
    ((space.size.entries(width) + Operator::blocks(space, model, *terms)) * size_of::<Block>()) as f64
        + BYTES_PER_ELEMENT * space.mesh.cells.len() as f64
}
