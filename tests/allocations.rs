//! Steps allocate nothing. This is a program of its own, so that no other test is counted.

use std::alloc::System;

use meniscus::{Case, Simulation};
use stats_alloc::{INSTRUMENTED_SYSTEM, Region, StatsAlloc};

#[global_allocator]
static ALLOCATOR: &StatsAlloc<System> = &INSTRUMENTED_SYSTEM;

#[test]
fn steps_allocate_nothing() {
    // On one thread, whose scratch memory is complete after the first steps.
    rayon::ThreadPoolBuilder::new().num_threads(1).build().unwrap().install(|| {
        for name in ["rising-bubble-2", "viscous-drop", "vortex", "constriction"] {
            for scheme in ["time.scheme=rk4", "time.scheme=ssp4", "time.scheme=ark3", "time.scheme=ars2"] {
                if name == "vortex" && scheme.ends_with("ars2") {
                    continue;
                }
                let overrides = [scheme, "interface.reinitialise_every=2e-4", "solver.preconditioner=block_jacobi"];
                let mut simulation = Simulation::new(&Case::built_in(name, &overrides).unwrap()).unwrap();
                simulation.advance_to(3e-4).unwrap();
                let region = Region::new(ALLOCATOR);
                simulation.advance_to(7e-4).unwrap();
                let change = region.change();
                assert_eq!(change.allocations + change.reallocations, 0, "{name}, {scheme}");
            }
        }
    });
}
