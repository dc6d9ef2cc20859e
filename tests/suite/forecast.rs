//! What `check` predicts of a run. Its times are compared with those of runs by `benches/forecast.py`.

use serde_json::json;

use crate::support::*;

#[test]
fn the_expected_steps_are_within_a_factor_of_two() {
    let folder = Folder::new();
    let pulse = "flow.velocity=['5*exp(-((t - 2.27)/0.02)^2)', 0]";
    let cases: [(&str, &[&str]); 6] = [
        ("vortex", &["mesh.elements=[12, 12]", pulse, "interface={}", "output.series_every=1"]),
        ("rising-bubble", &["mesh.elements=[3, 6]", "discretisation.degree=3"]),
        ("vortex", &["mesh.elements=[8, 8]", "time.scheme=ark3"]),
        ("viscous-drop", &["mesh.elements=[4, 4]", "time.end=0.3"]),
        ("linear-advection", &["time.max_step=2e-4"]),
        ("vortex", &["mesh.elements=[6, 6]", "time.step=3e-3", "output.series_every=4e-3"]),
    ];
    for (name, overrides) in cases {
        let overrides = [overrides, &["output.fields_every=0"]].concat();
        let check = folder.json(&with(&["check", name], &overrides));
        let steps = number(&folder.json(&with(&["run", name, "--force"], &overrides))["steps"]);
        assert_below(&format!("{name}: log₂ of the ratio"), (number(&check["expected_steps"]) / steps).log2(), 1.0);
        assert!(number(&check["expected_seconds"]) > 0.0);
    }
}

#[test]
fn the_term_and_the_fluid_that_limit_the_step_are_named() {
    let folder = Folder::with_drop();
    let cases = [
        (&["fluid1.sound_speed=40"][..], "sound", json!("fluid1"), "sound in fluid 1"),
        (&["fluid2.sound_speed=40"], "sound", json!("fluid2"), "sound in fluid 2"),
        (&["fluid2.viscosity=5"], "viscosity", json!("fluid2"), "viscosity in fluid 2"),
        (&["interface.gamma=100"], "regularisation", json!(null), "regularisation limits"),
        (&["physics.surface_tension=1000"], "surface_tension", json!(null), "surface tension limits"),
        (&["flow.velocity=[30, 0]"], "advection", json!(null), "advection limits"),
    ];
    for (changes, term, fluid, words) in cases {
        let common = ["time={ end = 1e-5, scheme = 'rk4' }", "interface.epsilon=0.025"];
        let command = with(&["check", "drop.toml"], &[&common, changes].concat());
        let limit = &folder.json(&command)["step_limit"];
        assert_eq!((&limit["term"], &limit["fluid"]), (&json!(term), &fluid), "{changes:?}");
        assert_mentions(&folder.run(0, &command).0, &[words, "follow the times of the outputs", "about 100 steps and"]);
    }
}

#[test]
fn a_run_that_fails_at_once_brings_a_warning() {
    let warnings = Folder::new().run(0, &with(&["check", "rising-bubble"], &["time.step=6.4e-3", "time.scheme=rk4"])).1;
    assert_mentions(&warnings, &["warning: the run failed at t = ", "lower `time.step`"]);
}
