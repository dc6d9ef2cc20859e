//! Checkpoints that a released program wrote open whole, and their runs go on.

use serde_json::Value;

use crate::support::*;

/// The part of a checkpoint that the next steps depend on, laid out as `docs/outputs.md` says.
struct RestartData {
    /// The state of the integrator and of the implicit solver.
    steering: Value,
    /// The conserved variables, then the predictors' histories and where the preconditioners were built.
    arrays: Vec<u8>,
}

impl RestartData {
    fn read(folder: &Folder, run: &str, points: usize) -> Self {
        let bytes = folder.bytes(format!("{run}/checkpoint"));
        let (header, body) = bytes[20..].split_at(u64::from_le_bytes(bytes[12..20].try_into().unwrap()) as usize);
        let header: Value = serde_json::from_slice(header).unwrap();
        let fields: f64 = header["arrays"].as_array().unwrap().iter().map(number).sum();
        Self { steering: header["steering"].clone(), arrays: body[..8 * fields as usize * points].into() }
    }
}

/// Asserts that `written` has every entry of `stored`. A later release may add entries.
fn assert_contains(written: &Value, stored: &Value, path: &str) {
    match stored {
        Value::Object(entries) => {
            entries.iter().for_each(|(key, value)| assert_contains(&written[key], value, &format!("{path}.{key}")));
        }
        Value::Array(entries) => {
            for (index, value) in entries.iter().enumerate() {
                assert_contains(&written[index], value, &format!("{path}.{index}"));
            }
        }
        _ => assert_eq!(written, stored, "{path}"),
    }
}

/// Returns the stored state of the integrator and the solver.
fn assert_opens_whole_and_goes_on(run: &str) -> Value {
    let folder = Folder::new();
    folder.copy_stored(run);
    let case = format!("{run}/case.toml");
    let resume = |overrides: &[&str]| folder.json(&with(&["run", &case, "--resume", "--out", run], overrides));
    let points = number(&folder.json(&["check", &case])["points"]) as usize;
    let stored = RestartData::read(&folder, run, points);
    let series = folder.read(format!("{run}/series.csv"));

    // Resuming drops in silence what of the solver's memory it cannot use, so look at what it writes back at the same time.
    let opened = resume(&[]);
    assert!(folder.has(&format!("{run}/checkpoint.previous")), "no new checkpoint was written");
    let written = RestartData::read(&folder, run, points);
    assert_contains(&written.steering, &stored.steering, "steering");
    assert!(written.arrays == stored.arrays, "the arrays have changed");

    let later = resume(&["time.end=0.2"]);
    assert!(number(&later["steps"]) > number(&opened["steps"]) && later["scheme"] == stored.steering["scheme"]);
    assert_eq!(later["warnings"], opened["warnings"]);
    assert!(folder.read(format!("{run}/series.csv")).starts_with(&series));
    let unbroken = folder.json(&with(&["run", &case, "--out", "unbroken"], &["time.end=0.2"]));
    // The first half was computed by the method of its release, so only what is conserved must agree closely.
    let conserved = ["t", "mass1", "mass2"].map(|column| (column, 1e-12));
    let others = ["momentum_y", "energy", "kinetic_energy", "centroid_y"].map(|column| (column, 1e-3));
    for (column, tolerance) in conserved.into_iter().chain(others) {
        assert_near(column, number(&later["final"][column]), number(&unbroken["final"][column]), tolerance);
    }
    stored.steering
}

#[test]
fn an_explicit_run() {
    assert_eq!(assert_opens_whole_and_goes_on("checkpoint-1-explicit")["scheme"], "rk4");
}

#[test]
fn an_imex_run_with_its_predictors_and_preconditioners() {
    let steering = assert_opens_whole_and_goes_on("checkpoint-1-imex");
    assert_eq!(steering["solver"][1]["known"][0], 2);
    assert_eq!(steering["solver"][1]["preconditioner"]["method"], "multigrid");
}

#[test]
fn a_run_with_implicit_sound() {
    let steering = assert_opens_whole_and_goes_on("checkpoint-1-sound");
    assert_eq!(steering["sound_solver"]["history_lengths"][1], 2);
}

#[test]
fn a_run_whose_pictures_lie_beside_its_checkpoint() {
    let run = "checkpoint-1-pictures";
    assert_eq!(assert_opens_whole_and_goes_on(run)["scheme"], "ssp4");
    let folder = Folder::new();
    folder.copy_stored(run);
    let (case, pictures) = (format!("{run}/case.toml"), format!("{run}/checkpoint.pictures"));
    let resume = || folder.run(0, &["run", &case, "--resume", "--out", run]).1;
    let times = || String::from_utf8_lossy(&folder.bytes(&pictures)).matches("\"time\"").count();
    let stored = times();
    assert!(!resume().contains("missing") && times() == stored && stored > 5);

    // The state needs none of them.
    folder.write(&pictures, "");
    assert_mentions(&resume(), &["warning", "checkpoint.pictures is missing or damaged", "begin at t = 0.1"]);
}

#[test]
fn a_run_on_triangles_whose_nodes_have_moved() {
    let (folder, run) = (Folder::new(), "checkpoint-1-triangles");
    folder.copy_stored(run);
    let case = format!("{run}/case.toml");
    let resumed = folder.json(&with(&["run", &case, "--resume", "--out", run], &["time.end=0.02"]));
    let unbroken = folder.json(&with(&["run", &case, "--out", "unbroken"], &["time.end=0.02"]));
    // Both sets of nodes resolve this flow, so the two runs differ only by the error of the mesh.
    for column in ["mass1", "momentum_x", "kinetic_energy", "p_velocity_x", "p_phi"] {
        assert_near(column, number(&resumed["final"][column]), number(&unbroken["final"][column]), 1e-4);
    }
}
