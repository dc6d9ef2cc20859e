//! The released names of outputs: files, columns of tables, keys of JSON, and arrays of VTK files.

use std::collections::BTreeSet;
use std::path::Path;

use serde_json::Value;

use super::{assert_still_offered, promised};
use crate::support::*;

/// The names that some commands have written, each as `FILE`, `FILE: NAME` or `COMMAND --json: KEY`.
struct OutputNames {
    folder: Folder,
    names: BTreeSet<String>,
}

impl OutputNames {
    fn new() -> Self {
        Self { folder: Folder::new(), names: BTreeSet::new() }
    }

    /// Runs a command that must exit with `status`, and collects the keys of its answer.
    fn run(&mut self, status: i32, command: &[&str], overrides: &[&str]) {
        let answer = self.folder.run(status, &with(&[command, &["--json"]].concat(), overrides)).0;
        self.collect_keys(&format!("{} --json: ", command[0]), &serde_json::from_str(&answer).unwrap());
    }

    fn collect_keys(&mut self, prefix: &str, value: &Value) {
        for (key, value) in value.as_object().into_iter().flatten() {
            self.names.insert(format!("{prefix}{key}"));
            self.collect_keys(&format!("{prefix}{key}/"), value);
        }
        for element in value.as_array().into_iter().flatten() {
            self.collect_keys(prefix, element);
        }
    }

    /// Collects the files below a path, and the names in them.
    fn collect_files(&mut self, path: &str) {
        if let Ok(entries) = self.folder.path(path).read_dir() {
            for entry in entries {
                self.collect_files(&format!("{path}/{}", entry.unwrap().file_name().display()));
            }
            return;
        }
        self.names.insert(path.into());
        let text = String::from_utf8_lossy(&self.folder.bytes(path)).into_owned();
        let inner: Vec<_> = match Path::new(path).extension().and_then(|extension| extension.to_str()) {
            Some("csv") => text.lines().next().unwrap().split(',').collect(),
            Some("vtu") => text.split(" Name=\"").skip(1).filter_map(|rest| rest.split('"').next()).collect(),
            Some("json") => return self.collect_keys(&format!("{path}: "), &serde_json::from_str(&text).unwrap()),
            _ => return,
        };
        self.names.extend(inner.iter().map(|name| format!("{path}: {name}")));
    }

    #[track_caller]
    fn assert_keeps(&self, list: &str) {
        assert_still_offered(&promised(list), &self.names);
    }
}

/// Gives [`DROP`] every term, every optional column, data and a parameter.
const EVERYTHING: &[&str] = &[
    "mesh.elements=[3, 3]",
    "discretisation.degree=2",
    "fluid1.viscosity=0.1",
    "fluid2.viscosity=0.1",
    "physics={ surface_tension = 0.1, gravity = [0, -1] }",
    "exact={ phi = 0, velocity = [0, 0], pressure = 0 }",
    "probe=[{ name = 'probe', at = [0.5, 0.5] }]",
    "line=[{ name = 'line', from = [0, 0], to = [1, 1] }]",
    "data=[{ file = 'rows.csv', columns = { t = 1, probe_pressure = 2 } }]",
    "calibrate={ parameters = { 'physics.surface_tension' = [0.01, 1] }, max_iterations = 2 }",
    "time.end=0.01",
    "output={ fields_every = 0.01, series_every = 0.005, checkpoint_every = 0.005 }",
];

fn with_drop() -> OutputNames {
    let outputs = OutputNames::new();
    outputs.folder.write("drop.toml", DROP);
    outputs.folder.write("rows.csv", "0.005 0.1\n0.01 0.2\n");
    outputs
}

#[test]
fn of_new_check_and_run() {
    let mut outputs = with_drop();
    outputs.run(0, &["new"], &[]);
    for name in ["constriction", "calibrate-drop", "calibrate-vortex"] {
        outputs.run(0, &["new", name, "--out", "new"], &[]);
    }
    outputs.run(0, &["check", "drop.toml"], EVERYTHING);
    outputs.run(2, &["check", "absent.toml"], &[]);
    outputs.run(0, &["run", "drop.toml"], EVERYTHING);
    let solid = [
        "mesh={ max = [1, 1, 1], elements = [2, 2, 2], periodic = ['x', 'y', 'z'] }",
        "probe=[{ name = 'probe', at = [0.5, 0.5, 0.5] }]",
        "time.end=0.001",
        "output.fields_every=0",
    ];
    outputs.run(0, &["run", "drop.toml", "--out", "3d"], &solid);
    outputs.run(
        0,
        &["run", "drop.toml", "--out", "kinematic"],
        &["flow.velocity=[1, 0]", "time.end=0.01", "output.fields_every=1"],
    );
    outputs.run(3, &["run", "drop.toml", "--out", "failed"], &["time.step=0.1", "initial.pressure=x"]);
    for path in ["new", "drop-out", "3d/series.csv", "kinematic/series.csv", "kinematic/fields/000000.vtu"] {
        outputs.collect_files(path);
    }
    outputs.assert_keeps("outputs-run.txt");
}

#[test]
fn of_stiffness_gradient_and_calibrate() {
    let mut outputs = with_drop();
    let studies = ["stiffness", "drop.toml", "--sweep", "fluid1.viscosity=0.1,1", "--spectrum", "--work", "--export"];
    outputs.run(0, &studies, EVERYTHING);
    outputs.run(0, &["gradient", "drop.toml", "--verify"], EVERYTHING);
    outputs.run(0, &["calibrate", "drop.toml", "--mesh-bias"], EVERYTHING);
    outputs.collect_files("drop-stiffness");
    outputs.collect_files("drop-calibration");
    outputs.assert_keeps("outputs-studies.txt");
}

#[test]
fn of_reproduce() {
    let mut outputs = OutputNames::new();
    let command = ["reproduce", "water-droplet"];
    let small = ["time.end=0.001", "mesh.elements=[10, 10]"];
    outputs.run(0, &command, &small);
    outputs.run(0, &[&command[..], &["--quick"]].concat(), &small);
    for file in
        ["report.html", "results.md", "results.csv", "water-droplet-1.png", "water-droplet/24x24-p3/report.html"]
    {
        outputs.collect_files(&format!("reproduction/{file}"));
    }
    outputs.collect_files("reproduction-quick/report.html");
    // The refusal of an unknown benchmark lists the known ones.
    let refusal = outputs.folder.run(2, &["reproduce", "0"]).1;
    let benchmarks = refusal.rsplit(": ").next().unwrap().trim().split(", ");
    outputs.names.extend(benchmarks.map(|name| format!("reproduce {name}")));
    outputs.assert_keeps("outputs-reproduce.txt");
}
