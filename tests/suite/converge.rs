//! The command `converge`.

use std::f64::consts::PI;

use serde_json::Value;

use crate::support::mesh_file::{Cells, MeshFile, skew};
use crate::support::*;

/// A disc that hardly moves, for studies that take no time.
const STILL: &str = r#"
title = "<b>Disc</b>"
mesh = { max = [1, 1], elements = [8, 8] }
flow.velocity = [0, 0]
interface = { gamma = 0.1, epsilon = 0.025 }
initial.distance = "0.25 - hypot(x - 0.5, y - 0.5)"
boundary.default.type = "slip"
time.end = 1e-3
output = { fields_every = 0, series_every = 5e-4 }
probe = [{ name = "edge", at = [0.5, 0.76] }]
"#;

fn with_disc() -> Folder {
    let folder = Folder::new();
    folder.write("disc.toml", STILL);
    folder
}

fn of_runs(study: &Value, key: &str) -> Vec<Value> {
    study["runs"].as_array().unwrap().iter().map(|run| run[key].clone()).collect()
}

/// Asserts that a column's interval holds the truth, and that its extrapolation is twice as close as its finest run.
#[track_caller]
fn assert_finds(study: &Value, name: &str, truth: f64) {
    let column = &study["final"][name];
    assert_eq!(column["trend"], "converging", "{name}: {column}");
    let error = number(&column["extrapolated"]) - truth;
    assert_below(&format!("{name}: error over uncertainty"), error / number(&column["uncertainty"]), 1.0);
    assert_below(&format!("{name}: error over the finest run's"), error / (number(&column["values"][2]) - truth), 0.5);
}

#[test]
fn the_volume_of_a_disc_is_extrapolated_to_that_of_a_sharp_one() {
    let folder = with_disc();
    let study = folder.json(&["converge", "disc.toml"]);
    assert_eq!(of_runs(&study, "mesh"), ["8x8", "12x12", "18x18"]);
    // The case gives ε as a number, and it shrinks all the same. The profile adds π³ε²/3 to the area.
    assert_near("last ε", number(&study["runs"][2]["epsilon"]), 0.025 / 2.25, 1e-12);
    assert_near("order", number(&study["final"]["volume1"]["order"]), 2.0, 0.01);
    assert_finds(&study, "volume1", PI / 16.0);
    assert_eq!(study["final"]["centroid_x"]["trend"], "steady");
    assert_eq!(study["final"]["mass1"]["trend"], "empty");

    let series = folder.read("disc-convergence/extrapolated.csv");
    assert!(series.starts_with("t,volume1,") && series.lines().count() == 4, "{series}");
    let last: f64 = series.lines().last().unwrap().split(',').nth(1).unwrap().parse().unwrap();
    assert_near("extrapolated series", last, PI / 16.0, 1e-4);
    let table = folder.read("disc-convergence/convergence.csv");
    assert_mentions(&table, &["column,8x8,12x12,18x18,order,extrapolated,uncertainty,trend\nvolume1,", "\nedge_phi,"]);
    assert_mentions(&folder.read("disc-convergence/report.html"), &["&lt;b&gt;Disc", "<img alt=\"volume1\""]);
    assert!(folder.has("disc-convergence/18x18/report.html"));
}

#[test]
fn a_bubble_is_extrapolated_to_the_benchmark() {
    let folder = Folder::new();
    folder.write("bubble.toml", include_str!("../../benches/half-bubble.toml"));
    let study = folder.json(&with(&["converge", "bubble.toml"], &["mesh.elements=[4, 16]", "output.fields_every=0"]));
    assert_finds(&study, "centroid_y", 1.0817);
}

#[test]
fn a_momentum_that_is_only_round_off_is_steady() {
    let pushed = ["mesh.elements=[4, 4]", "physics.surface_tension=1", "time={ end = 0.01, scheme = 'rk4' }"];
    let study = Folder::with_drop().json(&with(&["converge", "drop.toml"], &pushed));
    assert_eq!(study["final"]["momentum_x"]["trend"], "steady");
}

#[test]
fn runs_that_do_not_converge_are_said_not_to() {
    // This disc grows with the number of elements.
    let folder = with_disc();
    let growing = with(&["converge", "disc.toml"], &["initial.distance=0.003/dx - hypot(x - 0.5, y - 0.5)"]);
    let (table, messages) = folder.run(0, &growing);
    assert_mentions(table.lines().find(|line| line.starts_with("volume1")).unwrap(), &["not converging"]);
    assert_mentions(&messages, &["warning: the runs are not yet converging in volume1", "--runs"]);
    let study = folder.json(&[&growing[..], &["--resume"]].concat());
    assert!(["order", "extrapolated", "uncertainty"].iter().all(|key| study["final"]["volume1"][key].is_null()));
    assert_mentions(&folder.read("disc-convergence/report.html"), &["not yet converging"]);
}

#[test]
fn a_study_is_kept_and_goes_on_with_more_runs() {
    let folder = with_disc();
    let command = with(&["converge", "disc.toml", "--ratio", "1.3"], &["time.step=2.5e-4"]);
    let first = folder.json(&command);
    assert_mentions(&folder.run(2, &command).1, &["convergence.csv exists", "--resume", "--force"]);
    let longer = folder.json(&[&command[..], &["--resume", "--runs", "4"]].concat());
    assert_eq!(of_runs(&longer, "mesh"), ["8x8", "10x10", "14x14", "18x18"]);
    assert_eq!(of_runs(&longer, "wall_seconds")[..3], of_runs(&first, "wall_seconds"));
    assert!(number(&longer["runs"][3]["steps"]) >= 2.25 * number(&longer["runs"][0]["steps"]));
    assert_near("order", number(&longer["final"]["volume1"]["order"]), 2.0, 0.01);
}

#[test]
fn a_mesh_from_a_file_is_refined_by_its_degree() {
    let folder = with_disc();
    let file = MeshFile::grid(&[8, 8], Cells::Mixed, skew).save();
    let mesh = file.as_mesh(&[]);
    let study = folder.json(&with(&["converge", "disc.toml"], &[&mesh]));
    assert_eq!(of_runs(&study, "mesh"), ["degree-3", "degree-5", "degree-6"]);
    assert_finds(&study, "volume1", PI / 16.0);
    assert_mentions(&study["warnings"].to_string(), &["refined by its degree"]);
    let refusal = folder.run(2, &with(&["converge", "disc.toml", "--runs", "4", "--out", "more"], &[&mesh])).1;
    assert_mentions(&refusal, &["6 is the highest", "lower degree"]);
    assert!(!folder.has("more"));
}

#[test]
fn bad_options_and_failed_runs_are_named() {
    let folder = Folder::with_drop();
    for (option, value) in [("--runs", "2"), ("--ratio", "1"), ("--ratio", "nan")] {
        assert_mentions(&folder.run(2, &["converge", "drop.toml", option, value]).1, &[option]);
    }
    let failure = folder.run(3, &with(&["converge", "drop.toml"], &["time.step=0.1", "initial.pressure=x"])).1;
    assert_mentions(&failure, &["on the mesh 6x6", "drop-convergence"]);
}
