//! A solver for compressible two-phase flow: the five-equation, phase-field model of Tonicello and
//! Ihme, by a matrix-free discontinuous Galerkin method with explicit or IMEX steps.
//!
//! This is what `meniscus run` does:
//!
//! ```
//! use meniscus::Case;
//!
//! # let folder = tempfile::tempdir().unwrap();
//! # let folder = folder.path().join("bubble");
//! let case = Case::built_in("rising-bubble", &["mesh.elements=[6, 12]", "time.end=0.5"])?;
//! let summary = meniscus::run(&case, &folder)?;
//!
//! let height = summary.last.get("centroid_y").unwrap();
//! println!("The bubble rose to {height:.3} in {} steps.", summary.steps);
//! assert!(height > 0.54);
//! assert!(folder.join("report.html").exists());
//! # Ok::<(), meniscus::Error>(())
//! ```
//!
//! A [`Simulation`] steps and measures without files, and lets you read and set its fields. A [`Task`] has the other
//! commands, and lets you watch and cancel them.

// The layers, each of which uses only those before it. To find your way, start at `simulation` for a run,
// `physics::flow` for the equations, or `dg::rhs` for their discretisation.
//
// Elements are stored in *batches* of eight, one in each SIMD *lane*. A *packet* is one number for each of the
// eight, and every array is a list of packets. `docs/design.md` has the job of each layer, and a glossary.
mod error;

mod real;

mod comm;

mod autodiff;

mod solve;

mod time;

mod element;

mod mesh;

mod formula;

mod table;

mod physics;

mod space;

mod dg;

mod limiter;

mod shock;

mod implicit;

mod quantity;

mod case;

mod problem;

mod analysis;

mod simulation;

mod stiffness;

mod converge;

mod adjoint;

mod calibrate;

mod output;

mod driver;

mod task;

mod reproduce;

mod cli;

#[cfg(feature = "python")]
mod python;

pub use adjoint::{Gradient, Objective};
pub use analysis::{Arrays, Row};
pub use case::Case;
#[doc(hidden)]
pub use cli::main as command_line;
pub use error::{Error, ErrorKind, Result};
pub use simulation::Summary;
#[cfg(feature = "benchmarks")]
#[doc(hidden)]
pub use simulation::workload::Workload;
pub use simulation::{Jacobian, Simulation, Term};
pub use task::{Event, Task, gradient, resume, run, stiffness};
