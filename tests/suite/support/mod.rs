//! What the tests share.

pub mod algebra;
mod folder;
pub mod imports;
pub mod manufactured;
pub mod mesh_file;

pub use folder::{Folder, number, with};
use meniscus::{Case, Row, Simulation, Summary};

/// A small periodic flow that tests change by overrides.
pub const DROP: &str = r#"
[mesh]
max = [1, 1]
elements = [6, 6]
periodic = ["x", "y"]
[fluid1]
density = 1
sound_speed = 10
[fluid2]
density = 2
sound_speed = 10
[interface]
gamma = 1
[initial]
distance = "0.25 - hypot(x - 0.5, y - 0.5)"
[time]
end = 1
"#;

pub fn case(text: &str, overrides: &[&str]) -> Case {
    Case::from_toml(text, overrides).unwrap()
}

pub fn built_in(name: &str, overrides: &[&str]) -> Case {
    Case::built_in(name, overrides).unwrap()
}

/// The first row, and the summary at `time`.
pub fn run(case: &Case, time: f64) -> (Row, Summary) {
    let mut simulation = Simulation::new(case).unwrap();
    let first = simulation.observe();
    on_own_pool(|| simulation.advance_to(time)).unwrap();
    (first, simulation.summary())
}

pub fn last_row(case: &Case, time: f64) -> Row {
    run(case, time).1.last
}

/// The rows at the start and after each of `count` equal stretches.
pub fn series(case: &Case, end: f64, count: usize) -> (Vec<Row>, Summary) {
    let mut simulation = Simulation::new(case).unwrap();
    let row = |index| {
        simulation.advance_to(end * index as f64 / count as f64).unwrap();
        simulation.observe()
    };
    (on_own_pool(|| (0..=count).map(row).collect()), simulation.summary())
}

#[track_caller]
pub fn get(row: &Row, column: &str) -> f64 {
    row.get(column).unwrap_or_else(|| panic!("no {column} in {row:?}"))
}

/// Shows the figure, so that `--nocapture` gives what was measured.
#[track_caller]
pub fn assert_below(what: &str, value: f64, bound: f64) {
    println!("{what}: {value:.3e}");
    assert!(value.abs() <= bound, "{what} is {value:e}, beyond {bound:e}");
}

#[track_caller]
pub fn assert_near(what: &str, value: f64, expected: f64, relative: f64) {
    assert_below(&format!("{what} ({value} for {expected}), relative error"), value / expected - 1.0, relative);
}

/// Asserts the order of two errors whose resolutions differ by a factor of two.
#[track_caller]
pub fn assert_order(what: &str, errors: [f64; 2], least: f64) {
    assert_order_at_ratio(what, errors, 2.0, least);
}

#[track_caller]
pub fn assert_order_at_ratio(what: &str, [coarse, fine]: [f64; 2], refinement: f64, least: f64) {
    let order = (coarse / fine).log(refinement);
    println!("{what}: {coarse:.3e}, {fine:.3e}, order {order:.2}");
    assert!(order >= least, "{what} has order {order}, below {least}");
}

/// The message with which a case is refused.
#[track_caller]
pub fn refusal(text: &str, overrides: &[&str]) -> String {
    let error = Case::from_toml(text, overrides).and_then(|case| Simulation::new(&case)).unwrap_err();
    assert_eq!(error.kind(), meniscus::ErrorKind::Input);
    error.to_string()
}

#[track_caller]
pub fn assert_mentions(text: &str, parts: &[&str]) {
    for part in parts {
        assert!(text.contains(part), "no `{part}` in:\n{text}");
    }
}

/// Runs a task on the pool of [`on_threads`], or else on one thread, which uses the cores best while tests run side by side.
fn on_own_pool<T: Send>(task: impl FnOnce() -> T + Send) -> T {
    if rayon::current_thread_index().is_some() { task() } else { on_threads(1, task) }
}

/// Runs a task on a pool of its own.
pub fn on_threads<T: Send>(threads: usize, task: impl FnOnce() -> T + Send) -> T {
    rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(task)
}

/// The path of a mesh in `tests/meshes`, which Gmsh made from the `.geo` file beside it.
pub fn sample_mesh(name: &str) -> String {
    format!("{}/tests/meshes/{name}.msh", env!("CARGO_MANIFEST_DIR"))
}

/// A pulse of sound in one fluid between slip walls. Tests give it a mesh.
pub const PULSE: &str = r#"
discretisation.degree = 2
fluid1 = { density = 1, sound_speed = 10 }
fluid2 = { density = 1, sound_speed = 10 }
initial = { phi = 1, pressure = "exp(-20*((x - 0.3)^2 + (y - 0.6)^2))" }
boundary.default.type = "slip"
time.end = 0.1
"#;

/// What `check --json` says of [`PULSE`] on a mesh file.
pub fn check_mesh(path: impl AsRef<std::path::Path>, overrides: &[&str]) -> serde_json::Value {
    let folder = Folder::new();
    folder.write("case.toml", format!("mesh.file = '{}'{PULSE}", path.as_ref().display()));
    folder.json(&with(&["check", "case.toml", "--set", "time.end=1e-4"], overrides))
}

/// The path of a file of the reference data. A test that calls this is `#[ignore]`d, so that it cannot pass without them.
pub fn reference_data(path: &str) -> std::path::PathBuf {
    let folder = std::env::var_os("MENISCUS_REFERENCE_DATA").expect("MENISCUS_REFERENCE_DATA should name their folder");
    std::path::Path::new(&folder).join(path)
}
