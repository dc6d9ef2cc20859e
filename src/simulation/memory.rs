//! The memory that a run will take.

use super::dynamics::Problem;
use super::setup::implicit_terms;
use crate::case::{Case, Schedule};
use crate::dg::{Extent, Operator, StageSolver};
use crate::physics::Terms;
use crate::real::Block;
use crate::time::{Stepper, Tableau};

/// The mesh, the geometry of an affine element, and its links.
const BYTES_PER_ELEMENT: f64 = 600.0;

pub fn memory_needed(case: &Case, problem: &Problem, scheme: &Tableau) -> f64 {
    let Problem { space, model, terms, .. } = problem;
    // The state and its rates, the values while the series is measured, formulas and geometry.
    let nodal = Stepper::vectors(scheme) * model.unknowns + model.values + model.prescribed + space.dimension + 1;
    let mut width = Extent::nodal(nodal);
    let implicit = terms.diffusive().without(terms.without(implicit_terms(case, scheme)));
    if implicit != Terms::NONE {
        width = width.plus(StageSolver::width(space, model, implicit, case.time.solver));
    }
    if case.interface.reinitialisation != Schedule::Never {
        let solver =
            if scheme.is_imex() && case.time.implicit_reinitialisation { StageSolver::SCALAR_VECTORS } else { 0 };
        width = width.plus(Extent::nodal(Stepper::vectors(scheme) + 1 + solver));
    }
    ((space.size.entries(width) + Operator::blocks(space, model, *terms)) * size_of::<Block>()) as f64
        + BYTES_PER_ELEMENT * space.mesh.cells.len() as f64
}
