//! Whether checks of gradients and of fits notice when something is wrong.

use serde_json::Value;

use crate::support::mesh_file::{Cells, MeshFile};
use crate::support::*;

#[test]
fn verify_fails_where_the_objective_is_too_rough() {
    // The source has a fine ripple in the parameter. Its slope is exact, but no difference can show that.
    let folder = Folder::new();
    folder.write("row.csv", "1 0.9\n");
    let case = r#"
        constants.a = 1
        mesh = { max = [1, 1], elements = [1, 1] }
        flow.velocity = [0, 0]
        initial.phi = 0
        source.phi = "0.5*a + 1e-5*sin(1e7*a)"
        time.end = 1
        calibrate.parameters = ["constants.a"]
        data = [{ file = "row.csv", columns = { t = 1, volume1 = 2 } }]"#;
    folder.write("case.toml", case);
    let (answer, messages) = folder.run(3, &["gradient", "case.toml", "--verify", "--json"]);
    let test = &serde_json::from_str::<Value>(&answer).unwrap()["verification"]["constants.a"];
    assert!(test["passed"] == false && test["verdict"] == "too_rough", "{test}");
    assert_mentions(&messages, &["too rough in constants.a", "% apart"]);
}

#[test]
#[ignore = "takes half a minute; .ci/run includes it"]
fn verify_passes_merging_drops_only_if_the_two_derivatives_agree() {
    let folder = Folder::new();
    folder.write("rows.csv", "t,circularity\n0.02,0.85\n0.04,0.88\n");
    let case = r#"
        mesh = { max = [1, 1], elements = [12, 12] }
        fluid1 = { density = 1, viscosity = 0.05, sound_speed = 20 }
        fluid2 = { density = 1, viscosity = 0.05, sound_speed = 20 }
        physics.surface_tension = 1
        initial.distance = "max(0.17 - hypot(x - 0.5 - 0.16, y - 0.5), 0.17 - hypot(x - 0.5 + 0.16, y - 0.5))"
        initial.pressure = "phi/0.17"
        boundary.default.type = "slip"
        time.end = 0.04
        output.fields_every = 0
        calibrate.parameters = ["physics.surface_tension"]
        data = [{ file = "rows.csv", columns = ["circularity"] }]"#;
    folder.write("case.toml", case);
    let output = folder.program(&["gradient", "case.toml", "--verify", "--json"]).output().unwrap();
    let answer: Value = serde_json::from_slice(&output.stdout).unwrap();
    let difference = number(&answer["verification"]["physics.surface_tension"]["difference"]);
    let agrees = (number(&answer["gradient"]["physics.surface_tension"]) / difference - 1.0).abs() < 1e-4;
    assert_eq!(output.status.code(), Some(if agrees { 0 } else { 3 }), "{answer}");
}

/// A drop whose area is π R², but for the bias of a diffuse interface. The data have R = 0.25, and ±`noise` in turn.
fn fit_of_radius(folder: &Folder, noise: f64, arguments: &[&str]) -> Value {
    let area = std::f64::consts::PI / 16.0;
    let rows = (1..=20).map(|row| format!("{} {}\n", 0.05 * f64::from(row), area + noise * (-1f64).powi(row)));
    folder.write("rows.csv", rows.collect::<String>());
    let case = r#"
        constants.R = 0.3
        mesh = { max = [1, 1], elements = [5, 5] }
        flow.velocity = [0, 0]
        interface = { gamma = 0, epsilon = "0.75*dx" }
        initial.distance = "R - hypot(x - 0.5, y - 0.5)"
        time.end = 1
        calibrate.parameters = { "constants.R" = [0.1, 0.4] }
        data = [{ file = "rows.csv", columns = { t = 1, volume1 = 2 }, sigma = 1e-4 }]"#;
    folder.write("case.toml", case);
    folder.json(&[&["calibrate", "case.toml", "--force"], arguments].concat())
}

#[test]
fn chi_squared_is_reported_and_judged() {
    let folder = Folder::new();
    let good = fit_of_radius(&folder, 1e-4, &[]);
    assert_near("χ²", number(&good["chi_squared"]), 20.0, 1e-2);
    assert!(
        good["degrees_of_freedom"] == 19 && good["warnings"] == serde_json::json!([]) && good["mesh_bias"].is_null()
    );
    assert_mentions(&folder.read("case-calibration/report.html"), &["on 19 degrees", "alt=\"Residuals of volume1\""]);
    assert!(folder.has("case-calibration/residuals-1.png"));

    let noisy = fit_of_radius(&folder, 1.6e-4, &[])["warnings"].to_string();
    assert!(noisy.contains("the fit is poor") && !noisy.contains("correlated"), "{noisy}");
    let drifting = fit_of_radius(&folder, 0.0, &["--set", "source.phi=6e-4"])["warnings"].to_string();
    assert_mentions(&drifting, &["residuals of volume1 are correlated"]);
}

#[test]
fn the_bias_of_the_mesh_is_what_a_finer_fit_shows() {
    let folder = Folder::new();
    let file = MeshFile::grid(&[5, 5], Cells::Quadrilaterals, |point| point).save();
    let from_file = file.as_mesh(&[]);
    for (mesh, finer) in [("title=box", "mesh.elements=[10, 10]"), (&from_file, "discretisation.degree=7")] {
        let fit = fit_of_radius(&folder, 1e-4, &["--mesh-bias", "--set", mesh]);
        assert_mentions(&folder.read("case-calibration/report.html"), &["<th>standard error</th><th>mesh bias</th>"]);
        let [value, error, bias] =
            ["parameters", "standard_errors", "mesh_bias"].map(|key| number(&fit[key]["constants.R"]));
        let refit = fit_of_radius(&folder, 1e-4, &["--set", mesh, "--set", finer]);
        assert_near("bias", bias, value - number(&refit["parameters"]["constants.R"]), 0.05);
        assert!((value - 0.25).abs() > 10.0 * error && (value - 0.25).abs() < 2.0 * (error + bias.abs()), "{fit}");
    }
    let bounded = [
        "--mesh-bias",
        "--set",
        "calibrate.parameters={ constants.R = [0.3, 0.4] }",
        "--set",
        "interface.epsilon=0.04",
    ];
    assert_below("bias at a bound", number(&fit_of_radius(&folder, 1e-4, &bounded)["mesh_bias"]["constants.R"]), 1e-3);
    let finest = with(&["calibrate", "case.toml", "--mesh-bias"], &[&from_file, "discretisation.degree=7"]);
    assert_mentions(&folder.run(2, &finest).1, &["--mesh-bias", "the highest"]);
}

#[test]
#[ignore = "takes a minute or two; .ci/run includes it"]
fn an_oil_drop_on_a_coarse_mesh_is_a_poor_fit_whose_bias_covers_the_truth() {
    let folder = Folder::new();
    folder.write("oil.toml", include_str!("../fits/oil.toml"));
    folder.write("oil.csv", include_str!("../fits/oil.csv"));
    let fit = folder.json(&["calibrate", "oil.toml", "--mesh-bias"]);
    assert_mentions(&fit["warnings"].to_string(), &["the fit is poor", "on 77 degrees", "correlated or one-sided"]);
    // The truth should lie within twice the sum of the error and the bias.
    for (key, truth) in [("constants.sigma", 0.0206), ("constants.mu", 0.019)] {
        let [value, error, bias] = ["parameters", "standard_errors", "mesh_bias"].map(|table| number(&fit[table][key]));
        assert_below(key, value - truth, 2.0 * (error + bias.abs()));
    }
}

#[test]
fn a_search_stops_as_soon_as_its_trust_region_is_too_small() {
    // Every trial fails, since the data pull R to where the formula has no value. The second step is a
    // quarter of the first, and the third a sixteenth. The fourth would be below the limit, a fiftieth of the first.
    let overrides = [
        "constants.R=0.4",
        "source.phi=1e-30*sqrt(R - 0.3999)",
        "calibrate.parameters={ constants.R = [1e-3, 160] }",
        "data.0.scale.volume1=0.1",
    ];
    let fit = fit_of_radius(&Folder::new(), 1e-4, &with(&[], &overrides));
    assert!(fit["converged"] == false && fit["evaluations"] == 4, "{fit}");
}
