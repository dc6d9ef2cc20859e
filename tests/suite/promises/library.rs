//! Every public item of the released library, with its signature, traits and fields. These tests fail by not compiling.

use std::collections::BTreeMap;
use std::fmt::{Debug, Display};
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use meniscus::{
    Arrays, Case, Error, ErrorKind, Event, Gradient, Jacobian, Objective, Result, Row, Simulation, Summary, Task, Term,
};
use serde::Serialize;
use serde_json::Value;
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
    let _: fn(&Case) -> Result<Value> = meniscus::stiffness;
    let _: fn() -> ExitCode = meniscus::command_line;
    fn take_any_path<P: AsRef<Path>>() {
        let _: fn(&Case, P) -> Result<Summary> = meniscus::run;
        let _: fn(&Case, P) -> Result<Summary> = meniscus::resume;
        let _: fn(Task<'static>, &Case, P) -> Result<Summary> = Task::run;
        let _: fn(Task<'static>, &Case, P) -> Result<Value> = Task::calibrate;
        let _: fn(Task<'static>, &Case, P, usize, f64) -> Result<Value> = Task::converge;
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
    type GoOn = fn(&Simulation) -> bool;
    let _: fn(&mut Simulation, f64, GoOn) -> Result<()> = Simulation::advance_while;
    let _: fn(&Simulation) -> Vec<[f64; 3]> = Simulation::points;
    let _: fn(&Simulation) -> Vec<f64> = Simulation::weights;
    let _: fn(&Simulation) -> BTreeMap<String, Vec<f64>> = Simulation::fields;
    let _: fn(&Simulation, &[[f64; 3]]) -> Arrays = Simulation::sample;
    let _: fn(&mut Simulation, &Arrays) -> Result<()> = Simulation::set_fields;

    type Options = Task<'static>;
    let _: fn() -> Options = Task::new;
    let _: [fn(Options, bool) -> Options; 3] = [Task::force, Task::resume, Task::mesh_bias];
    type Watcher = fn(Event) -> ControlFlow<()>;
    let _: fn(Options, Watcher) -> Options = Task::watch;
    let _: fn(Options, &Case) -> Result<Gradient> = Task::gradient;
    type Function = fn(&[Row], &Simulation) -> Objective;
    let _: fn(Options, &Case, Function) -> Result<Gradient> = Task::gradient_of;
    let _: fn(f64) -> Objective = Objective::new;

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
    let _: fn(Objective) -> (f64, [Arrays; 2]) = |own| (own.value, [own.by_series, own.by_fields]);
    let _: fn(Event) -> Option<(&str, f64)> = |event| match event {
        Event::Progress { label, done, .. } => Some((label, done)),
        Event::Warning(text) => Some((text, 0.0)),
        _ => None,
    };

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
    assert_implements!(Task: Debug + Default + Send + Unpin);
    assert_implements!(Event: Copy + Debug + PartialEq + Send + Sync + Unpin);
    assert_implements!(Objective: Clone + Debug + Default + Send + Sync + Unpin + 'static);
    assert_implements!(Term: Copy + Debug + Eq + Send + Sync + Unpin + 'static);
    assert_implements!(Error: std::error::Error + Clone + Display + Send + Sync + Unpin + 'static);
    assert_implements!(ErrorKind: Copy + Debug + Eq + Send + Sync + Unpin + 'static);
}
