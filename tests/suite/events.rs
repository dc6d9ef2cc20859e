//! Short events in a prescribed flow, a boundary or a source, which adaptive steps must not leap over.

use crate::support::*;

const AT_REST: &str = r#"
mesh = { max = [1, 1], elements = [12, 12], periodic = ["x", "y"] }
flow.velocity = [0, 0]
initial.distance = "0.15 - hypot(x - 0.35, y - 0.5)"
time.end = 10
output = { fields_every = 0, series_every = 1 }
"#;

/// Formulas of the time whose integrals from 0 to 10 are one.
const PULSES: [&str; 8] = [
    "exp(-((t - 5.27)/0.02)^2)/(0.02*sqrt(pi))",
    "exp(-((t - 7.1234)/1e-5)^2)/(1e-5*sqrt(pi))",
    "if((t > 3.001)*(t < 3.003), 500, 0)",
    "max(0, 1 - abs(t - 9.5)/0.01)/0.01",
    "(mod(t, 2.5) > 1.7)*(mod(t, 2.5) < 1.71)*25",
    "0.01*t + 0.5/(0.004*cosh((t - 1.3)/0.002)^2)",
    // Interval arithmetic finds these two far larger than they are.
    "exp(-(t*t - 8*t + 16)/0.02^2)/(0.02*sqrt(pi))",
    "20*(sin(t)^2 + cos(t)^2 - 1) + 0.002*t + if((t > 6.001)*(t < 6.003), 450, 0)",
];

#[test]
fn a_pulse_of_velocity_moves_a_drop_by_its_integral() {
    for (pulse, gamma) in
        [(PULSES[0], "interface={}"), (PULSES[0], "interface.gamma=0"), (PULSES[2], "interface.gamma=0")]
    {
        let row = last_row(&case(AT_REST, &[&format!("flow.velocity=['0.2*{pulse}', 0]"), gamma]), 10.0);
        assert_below(pulse, get(&row, "centroid_x") - 0.55, 1e-3);
    }
}

#[test]
fn a_pulse_of_a_source_adds_its_integral_with_every_scheme() {
    let travelling = "exp(-((t - 4 - 0.01*x)/0.01)^2)/(0.01*sqrt(pi))";
    for pulse in PULSES.into_iter().chain([travelling]) {
        for scheme in ["rk4", "ssp4", "ark2", "ark3", "ark4"] {
            let source = format!("source.phi='0.5*({pulse})'");
            let scheme = format!("time.scheme={scheme}");
            let overrides = ["mesh.elements=[2, 2]", "initial={ phi = 0.2 }", "interface.gamma=0", &source, &scheme];
            let summary = run(&case(AT_REST, &overrides), 10.0).1;
            assert_near(&format!("{scheme}, {pulse}"), get(&summary.last, "volume1") - 0.2, 0.5, 2e-3);
            assert!(summary.steps < 400, "{} steps", summary.steps);
        }
    }
}

#[test]
fn a_pulse_at_an_inflow_brings_its_volume() {
    // The slow flow allows steps of about 5, and brings 0.002 in a unit of time.
    let overrides = [
        "mesh={ max = [1, 1], elements = [4, 4] }",
        "flow.velocity=[0.002, 0]",
        "interface={ gamma = 0, reinitialise_every = 0 }",
        "initial={ phi = 0 }",
        "boundary.left={ type = 'inflow', phi = 'exp(-((t - 5.27)/0.02)^2)' }",
    ];
    let volume = get(&last_row(&case(AT_REST, &overrides), 10.0), "volume1");
    assert_near("volume", volume, 0.002 * 0.02 * std::f64::consts::PI.sqrt(), 2e-3);
}

#[test]
fn a_smooth_formula_costs_no_steps() {
    let steps = |velocity: &str| run(&case(AT_REST, &[velocity, "interface.gamma=1", "time.scheme=rk4"]), 0.3).1.steps;
    assert!(steps("flow.velocity=['cos(t)*sin(t + 1)/(1 + t)', 0]") <= steps("flow.velocity=[1, 0]"));
}

#[test]
fn a_small_source_is_found_and_a_wave_that_is_switched_off_costs_nothing() {
    let summary = |source: &str| {
        let source = format!("source.phi='{source}'");
        run(&case(AT_REST, &["initial={ phi = 0.2 }", "interface.gamma=0", &source]), 10.0).1
    };
    let spot = "0.05*(hypot(x - 0.23, y - 0.81) < 0.03)";
    let added = |source: &str| get(&summary(source).last, "volume1") - 0.2;
    assert_near("spot", added(&format!("{spot}*{}", PULSES[2])), added(&format!("{spot}*0.1")), 2e-3);
    for source in ["y*sin(2e4*t)*(t < 0.002)", "if(t < 0.002, y*sin(2e4*t), 0)", "0.01 + 1e-8*sin(1e5*t)"] {
        let steps = summary(source).steps;
        assert!(steps < 200, "{source} takes {steps} steps");
    }
}

#[test]
fn noise_is_not_resolved_and_brings_a_warning() {
    let folder = Folder::new();
    folder.write("case.toml", AT_REST);
    let noise = ["flow.velocity=['0.01 + 1e-4*mod(43758.5453*sin(78.233*t), 1)', 0]", "time.scheme=rk4"];
    let summary = folder.json(&with(&["run", "case.toml"], &noise));
    assert!(number(&summary["steps"]) < 1000.0);
    assert_mentions(&summary["warnings"].to_string(), &["`flow.velocity` changes far faster", "`time.max_step`"]);
}

#[test]
fn max_step_limits_adaptive_steps() {
    let (_, summary) = run(&case(AT_REST, &["interface.gamma=0.001", "time.max_step=0.125"]), 10.0);
    assert_eq!((summary.steps, summary.scheme), (80, "rk4"));
    assert_mentions(&refusal(AT_REST, &["time.max_step=0"]), &["time.max_step", "out of range"]);
}

#[test]
fn a_fixed_step_that_misses_a_pulse_brings_a_warning() {
    let folder = Folder::new();
    folder.write("case.toml", AT_REST);
    let source = format!("source.phi='0.01*{}'", PULSES[0]);
    let warnings = |more: &[&str]| {
        let overrides = [&["mesh.elements=[4, 4]", "initial={ phi = 0 }", "interface.gamma=0", &source], more].concat();
        folder.run(0, &with(&["check", "case.toml"], &overrides)).1
    };
    assert_mentions(&warnings(&["time.step=0.2"]), &["too long for how `source.phi` changes near t = 5.27"]);
    assert_eq!(warnings(&["time.step=0.01"]), "");
    assert_mentions(&warnings(&["time.step=0.01", "time.max_step=1"]), &["time.max_step has no effect"]);
}

#[test]
fn a_run_that_is_resumed_within_a_pulse_gets_the_same_bits() {
    let folder = Folder::new();
    folder.write("case.toml", AT_REST);
    let velocity = format!("flow.velocity=['0.2*{}', 0]", PULSES[0]);
    let overrides = [&velocity, "interface.gamma=0", "output.checkpoint_every=5.26"];
    let command = with(&["run", "case.toml", "--resume"], &overrides);
    folder.run(0, &command);
    let unbroken = folder.read("case-out/series.csv");
    std::fs::rename(folder.path("case-out/checkpoint.previous"), folder.path("case-out/checkpoint")).unwrap();
    assert_mentions(&folder.run(0, &command).1, &["from the checkpoint at t = 5.2"]);
    assert_eq!(folder.read("case-out/series.csv"), unbroken);
}
