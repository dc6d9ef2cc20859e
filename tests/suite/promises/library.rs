//! Every public item of the released library, with its signature, traits and fields. These tests fail by not compiling.

use std::fmt::{Debug, Display};
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use meniscus::{Case, Error, ErrorKind, Gradient, Jacobian, Result, Row, Simulation, Summary, Term};
use serde::Serialize;
use sprs::{CsMat, CsMatView};

/// Compiles only if the type has these traits.
macro_rules! assert_implements {
    ($type:ty: $($bounds:tt)+) => {{
        fn implements<T: $($bounds)+>() {}
        implements::<$type>();
    }};
}

#[test]
fn functions_keep_their_signatures() {
    let _: fn(&Case) -> Result<Gradient> = meniscus::gradient;
    let _: fn() -> ExitCode = meniscus::command_line;
    fn take_any_path<P: AsRef<Path>>() {
        let _: fn(&Case, P) -> Result<Summary> = meniscus::run;
        let _: fn(&Case, P) -> Result<Summary> = meniscus::resume;
        let _: fn(P, &[&str]) -> Result<Case> = Case::from_file;
    }
    take_any_path::<PathBuf>();
    let _: fn(Result<u8>) -> std::result::Result<u8, Error> = |result| result;
}

#[test]
fn methods_keep_their_signatures() {
    let _: fn(&str, &[&str]) -> Result<Case> = Case::from_toml;
    let _: fn(&str, &[&str]) -> Result<Case> = Case::built_in;

    let _: fn(&Case) -> Result<Simulation> = Simulation::new;
    let _: fn(&Simulation) -> f64 = Simulation::time;
    let _: fn(&mut Simulation, f64) -> Result<()> = Simulation::advance_to;
    let _: fn(&Simulation) -> Row = Simulation::observe;
    let _: fn(&Simulation) -> Summary = Simulation::summary;
    let _: fn(&Simulation, &[Term]) -> Result<Jacobian> = Simulation::jacobian;

    let _: fn(&Jacobian) -> &CsMat<f64> = Jacobian::matrix;
    let _: fn(&Jacobian) -> CsMatView<'_, f64> = Jacobian::transpose;
    let _: fn(&Jacobian) -> &CsMat<f64> = Jacobian::mass;

    let _: fn(&Gradient) -> f64 = Gradient::objective;
    let _: fn(&Gradient, &str) -> Option<f64> = Gradient::get;
    let _: fn(&Gradient) -> Option<(&str, f64)> = |gradient| gradient.iter().next();
    let _: fn(&Gradient) -> &[f64] = Gradient::initial_state;

    let _: fn(&Row, &str) -> Option<f64> = Row::get;
    type Cell<'a> = (&'a str, Option<f64>);
    let _: fn(&Row) -> Option<Cell> = |row| row.iter().next();

    let _: fn(&Error) -> ErrorKind = Error::kind;
}

#[test]
fn fields_and_variants_keep_their_names_and_types() {
    let _: fn(Summary) -> &'static str = |summary| summary.scheme;
    let _: fn(Summary) -> [usize; 7] = |summary| {
        [
            summary.points,
            summary.steps,
            summary.rejected_steps,
            summary.rhs_evaluations,
            summary.newton_iterations,
            summary.krylov_iterations,
            summary.reinitialisations,
        ]
    };
    let _: fn(Summary) -> f64 = |summary| summary.wall_seconds;
    let _: fn(Summary) -> Option<f64> = |summary| summary.objective;
    let _: fn(Summary) -> Row = |summary| summary.last;

    let _ = [Term::Hyperbolic, Term::Regularisation, Term::Viscous, Term::Sound, Term::Advection, Term::SurfaceTension];
    let _ = [ErrorKind::Input, ErrorKind::Computation, ErrorKind::Output, ErrorKind::Interrupted];
}

#[test]
fn types_keep_their_traits() {
    assert_implements!(Case: Clone + Debug + Send + Sync + Unpin + 'static);
    assert_implements!(Simulation: Debug + Send + Sync + Unpin + 'static);
    assert_implements!(Gradient: Debug + Send + Sync + Unpin + 'static);
    assert_implements!(Jacobian: Clone + Debug + Send + Sync + Unpin + 'static);
    assert_implements!(Row: Clone + Debug + Default + PartialEq + Serialize + Send + Sync + Unpin + 'static);
    assert_implements!(Summary: Clone + Debug + Serialize + Send + Sync + Unpin + 'static);
    assert_implements!(Term: Copy + Debug + Eq + Send + Sync + Unpin + 'static);
    assert_implements!(Error: std::error::Error + Clone + Display + Send + Sync + Unpin + 'static);
    assert_implements!(ErrorKind: Copy + Debug + Eq + Send + Sync + Unpin + 'static);
}
