//! The memory that a run will take.

use crate::case::{Case, ReinitialisationTrigger};
use crate::dg::{Operator, SpectralBounds};
use crate::implicit::StageSolver;
use crate::physics::Terms;
use crate::problem::{Problem, Reinitialiser, Splitting};
use crate::real::Packet;
use crate::time::Stepper;

/// The mesh, the geometry of an affine element, and its links.
const BYTES_PER_ELEMENT: f64 = 600.0;

pub fn memory_needed(case: &Case, problem: &Problem, splitting: &Splitting, bounds: &SpectralBounds) -> f64 {
    let Problem { space, semi: model, terms, .. } = problem;
    let scheme = splitting.scheme;
    // The state and its rates, the values while the series is measured, formulas and geometry.
    let mut fields =
        Stepper::vectors(scheme) * model.unknowns + model.primitives + model.prescribed + space.dimension + 1;
    if case.interface.reinitialisation != ReinitialisationTrigger::Never {
        fields += Stepper::vectors(scheme)
            + Reinitialiser::HELD
            + if splitting.implicit_reinitialisation { StageSolver::SCALAR_VECTORS } else { 0 };
    }
    let mut packets = (fields * space.size.nodes + Operator::packets(space, model, *terms)) as f64;
    if let [_, [.., diagonal], ..] = scheme.implicit
        && splitting.implicit != Terms::NONE
    {
        packets += StageSolver::packets(
            (space, model, splitting.implicit),
            scheme.implicit.len(),
            case.time.solver,
            (bounds, diagonal * splitting.stable_step(bounds)),
        );
    }
    packets * size_of::<Packet>() as f64 + BYTES_PER_ELEMENT * space.mesh.cells.len() as f64
}
