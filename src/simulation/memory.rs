//! The memory that a run will take.

use crate::case::{Case, ReinitialisationTrigger};
use crate::dg::{Operator, SpectralBounds};
use crate::implicit::{SoundSolver, StageSolver};
use crate::physics::Terms;
use crate::problem::{Problem, Reinitialiser, Splitting};
use crate::real::Packet;
use crate::time::Stepper;

/// The bytes of one affine element's part of the mesh, its geometry, and its links to neighbours.
const BYTES_PER_ELEMENT: f64 = 600.0;

/// An estimate of the bytes that this rank needs for a run with this splitting.
pub fn memory_needed(case: &Case, problem: &Problem, splitting: &Splitting, bounds: &SpectralBounds) -> f64 {
    let Problem { space, semi, terms, .. } = problem;
    let scheme = splitting.scheme;
    // The state and its rates, the primitive variables while the series is measured, formulas and geometry.
    let mut fields = Stepper::vectors(scheme) * semi.unknowns + semi.primitives + semi.prescribed + space.dimension + 1;
    fields += case.fields.sources.len();
    if case.interface.reinitialisation != ReinitialisationTrigger::Never {
        fields += Stepper::vectors(scheme)
            + Reinitialiser::PRESCRIBED
            + if splitting.implicit_reinitialisation { StageSolver::SCALAR_VECTORS } else { 0 };
    }
    let mut packets = (fields * space.size.nodes + Operator::packets(semi, *terms)) as f64;
    if splitting.implicit.sound {
        packets += SoundSolver::packets(semi, scheme.implicit.len());
    } else if let [_, [.., diagonal], ..] = scheme.implicit
        && splitting.implicit != Terms::NONE
    {
        packets += StageSolver::packets(
            semi,
            splitting.implicit,
            scheme.implicit.len(),
            case.time.solver,
            bounds,
            diagonal * splitting.stable_step(bounds),
        );
    }
    packets * size_of::<Packet>() as f64 + BYTES_PER_ELEMENT * space.mesh.cells.len() as f64
}
