//! Fits to data whose parameters are known.

use serde_json::Value;

use crate::support::mesh_file::Random;
use crate::support::*;

const TRUTH: [&str; 3] = ["interface.gamma=1", "interface.epsilon=0.03", "data=[]"];

#[track_caller]
fn assert_recovers(fit: &Value, truth: &[(&str, f64)]) {
    assert!(fit["converged"] == true && number(&fit["gradients"]) <= 8.0, "{fit}");
    for (key, value) in truth {
        assert_near(key, number(&fit["parameters"][key]), *value, 1e-3);
    }
}

#[test]
fn gamma_and_epsilon_come_back_from_series_and_from_the_fields_of_a_run() {
    let (folder, truth) = (Folder::new(), [("interface.gamma", 1.0), ("interface.epsilon", 0.03)]);
    let fit = folder.json(&["calibrate", "calibrate-vortex", "--out", "fit"]);
    assert_recovers(&fit, &truth);
    assert_eq!(folder.json(&["run", "fit/calibrated.toml"])["objective"], fit["objective"]);
    assert_eq!(folder.read("fit/history.csv").lines().count() as f64, number(&fit["evaluations"]) + 1.0);
    assert_mentions(&folder.read("fit/report.html"), &["standard error", "Correlations", "alt=\"circularity\""]);

    folder.run(0, &with(&["run", "calibrate-vortex", "--out", "truth"], &TRUTH));
    let data = "data=[{ file = 'truth', columns = ['circularity'] }, { file = 'truth', kind = 'field', at = 0.3, sigma = 10 }]";
    assert_recovers(&folder.json(&with(&["calibrate", "calibrate-vortex"], &[data])), &truth);
    assert_mentions(
        &folder.run(2, &with(&["calibrate", "calibrate-vortex", "--force", "--out", "truth"], &[data])).1,
        &["data", "would be replaced"],
    );
    let late = "data=[{ file = 'truth', kind = 'field', at = 0.33 }]";
    assert_mentions(
        &folder.run(2, &with(&["check", "calibrate-vortex"], &[late])).1,
        &["no fields at t = 0.33", "0.3"],
    );
}

#[test]
fn surface_tension_and_viscosity_come_back_only_with_the_pressure() {
    let folder = Folder::new();
    let fit = folder.json(&["calibrate", "calibrate-drop", "--threads", "1"]);
    assert_recovers(&fit, &[("constants.sigma", 1.0), ("constants.mu", 2.0)]);
    assert_eq!(fit["warnings"], Value::Array(Vec::new()));
    let shape = [
        "data=[{ file = 'calibrate-drop.csv', columns = ['centroid_x', 'centroid_y'] }]",
        "constants.sigma=1.5",
        "constants.mu=3",
        "calibrate.tolerance=0.1",
    ];
    folder.run(0, &with(&["calibrate", "calibrate-drop", "--out", "shape", "--threads", "1"], &shape));
    assert_mentions(&folder.read("shape/report.html"), &["only constants.sigma / constants.mu"]);
}

#[test]
fn stated_errors_agree_with_the_scatter_over_noisy_data() {
    let (folder, coarse) = (
        Folder::new(),
        ["mesh.elements=[5, 5]", "interface.gamma=1", "interface.epsilon=0.05", "output.series_every=0.005"],
    );
    let probes = "probe=[{ name = 'a', at = [0.7, 0.6] }, { name = 'b', at = [0.4, 0.5] }]";
    let case = built_in("calibrate-vortex", &[&coarse[..], &[probes]].concat());
    let rows: Vec<_> =
        series(&case, 0.5, 100).0.iter().map(|row| ["t", "a_phi", "b_phi"].map(|column| get(row, column))).collect();
    let sigmas = [1, 2]
        .map(|column| 0.01 * (rows.iter().map(|row| row[column].powi(2)).sum::<f64>() / rows.len() as f64).sqrt());
    let data = format!(
        "data=[{{ file = 'noisy.csv', columns = {{ t = 1, a_phi = 2, b_phi = 3 }}, sigma = {{ a_phi = {}, b_phi = {} }} }}]",
        sigmas[0], sigmas[1]
    );
    let fit = |seed: u64| {
        let mut random = Random(seed);
        let mut normal = || (-2.0 * random.uniform().ln()).sqrt() * (std::f64::consts::TAU * random.uniform()).cos();
        folder.write(
            "noisy.csv",
            rows.iter()
                .map(|[t, a, b]| format!("{t} {} {}\n", a + sigmas[0] * normal(), b + sigmas[1] * normal()))
                .collect::<String>(),
        );
        folder.json(&with(
            &["calibrate", "calibrate-vortex", "--force", "--threads", "1"],
            &[&coarse[..], &[probes, &data]].concat(),
        ))
    };
    let fits: Vec<_> = (1..=20).map(fit).collect();
    for (key, truth) in [("interface.gamma", 1.0), ("interface.epsilon", 0.05)] {
        let scatter =
            (fits.iter().map(|fit| (number(&fit["parameters"][key]) - truth).powi(2)).sum::<f64>() / 20.0).sqrt();
        let stated = fits.iter().map(|fit| number(&fit["standard_errors"][key])).sum::<f64>() / 20.0;
        assert_below(
            &format!("{key}: scatter {scatter:.2e} for {stated:.2e}, logarithm of their ratio"),
            (scatter / stated).ln(),
            1.5f64.ln(),
        );
    }
}

#[test]
fn a_bound_and_a_parameter_without_effect_bring_warnings() {
    let overrides = [
        "constants.unused=1",
        "calibrate.parameters={ interface.gamma = [0.1, 0.7], interface.epsilon = [0.02, 0.1], constants.unused = [-1, 2] }",
    ];
    let fit = Folder::new().json(&with(&["calibrate", "calibrate-vortex"], &overrides));
    assert_near("Γ", number(&fit["parameters"]["interface.gamma"]), 0.7, 1e-4);
    assert!(fit["converged"] == true && fit["standard_errors"]["constants.unused"].is_null());
    assert_mentions(
        &fit["warnings"].to_string(),
        &["interface.gamma is at its bound, 0.7", "constants.unused: it has no effect"],
    );
    let outside = with(&["calibrate", "calibrate-vortex"], &["interface.gamma=9"]);
    assert_mentions(&Folder::new().run(2, &outside).1, &["starts it at 9, outside these bounds"]);
}

#[test]
fn a_trial_that_fails_is_backed_off_from() {
    // The first step overshoots to where the formula has no value.
    let overrides = [
        "constants.a=1.6",
        "interface.gamma=0.2 + 0.8*sqrt(a - 0.98)/sqrt(0.02)",
        TRUTH[1],
        "calibrate.parameters={ constants.a = [0.01, 9] }",
    ];
    let (answer, messages) = Folder::new().run(0, &with(&["calibrate", "calibrate-vortex", "--json"], &overrides));
    assert_mentions(&messages, &["backing off"]);
    assert_near("a", number(&serde_json::from_str::<Value>(&answer).unwrap()["parameters"]["constants.a"]), 1.0, 1e-3);
}

#[test]
fn a_killed_calibration_reaches_the_same_values() {
    let (folder, command) = (Folder::new(), ["calibrate", "calibrate-vortex", "--resume", "--out", "killed"]);
    let unbroken = folder.json(&["calibrate", "calibrate-vortex"]);
    for rows in 2..5 {
        let mut child = folder.spawn(&command);
        let written =
            || std::fs::read_to_string(folder.path("killed/history.csv")).map_or(0, |history| history.lines().count());
        while written() < rows && child.try_wait().unwrap().is_none() {
            std::thread::sleep(std::time::Duration::from_millis(1));
        }
        child.kill().unwrap();
        assert!(!child.wait().unwrap().success());
    }
    assert_eq!(folder.json(&command), unbroken);
    assert_mentions(&folder.run(2, &with(&command, &["flow.velocity.0=0"])).1, &["flow.velocity.0", "not what it was"]);
    assert_mentions(&folder.run(2, &with(&command, &["data.0.sigma=1"])).1, &["data", "not what it was"]);
}

/// Later releases must read this folder as it is.
#[test]
fn version_1_of_its_checkpoint_still_opens() {
    let folder = Folder::new();
    folder.copy_stored("calibration-1");
    let (answer, messages) =
        folder.run(0, &["calibrate", "calibration-1/case.toml", "--resume", "--json", "--out", "calibration-1"]);
    // Its data are a run of its own release, so today's best fit is that of a fresh start, and not the values of that run.
    let fresh = folder.json(&["calibrate", "calibration-1/case.toml", "--out", "fresh"]);
    let best = ["interface.gamma", "interface.epsilon"].map(|key| (key, number(&fresh["parameters"][key])));
    assert_recovers(&serde_json::from_str(&answer).unwrap(), &best);
    assert!(!messages.contains("  2  interface.gamma") && messages.contains("  4  interface.gamma"), "{messages}");
}
