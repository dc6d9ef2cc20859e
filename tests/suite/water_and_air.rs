//! Water under air, in SI units and with no `[interface]` keys. `meniscus reproduce` has the long runs.

use std::f64::consts::{PI, TAU};

use meniscus::{Case, Row, Summary};

use crate::support::mesh_file::{Cells, MeshFile, skew};
use crate::support::*;

const GRAVITY: f64 = 9.81;

/// A drop of 0.1 mm, at rest in the air.
const DROPLET: &str = r#"
constants = { R = 50e-6, L = 200e-6 }
mesh = { max = ["L", "L"], elements = [8, 8] }
fluid1 = { density = 998, viscosity = 1e-3, sound_speed = 30 }
fluid2 = { density = 1.2, viscosity = 1.8e-5, sound_speed = 340 }
physics = { surface_tension = 0.072, gravity = [0, -9.81] }
initial = { distance = "R - hypot(x - 0.52*L, y - 0.53*L)", pressure = "0.072/R*phi" }
boundary.default.type = "wall"
time.end = 1e-4
"#;

/// Overrides for a case of water under air: none, and those for explicit sound at reduced speeds.
fn both_ways(water: f64, air: f64) -> [Vec<String>; 2] {
    let water = format!("fluid1={{ density = 998, viscosity = 1e-3, sound_speed = {water} }}");
    let air = format!("fluid2={{ density = 1.2, viscosity = 1.8e-5, sound_speed = {air} }}");
    let reduced = [water, air, "time.scheme=rk4".into()];
    [Vec::new(), reduced.into()]
}

/// A built-in case, in one of those ways.
fn built_in_way(name: &str, way: &[String], overrides: &[&str]) -> Case {
    built_in(name, &Vec::from_iter(way.iter().map(String::as_str).chain(overrides.iter().copied())))
}

fn largest(rows: &[Row], of: impl Fn(&Row) -> f64) -> f64 {
    rows.iter().map(of).fold(0.0, f64::max)
}

fn top_speed(rows: &[Row]) -> f64 {
    largest(rows, |row| get(row, "speed_max"))
}

/// Asserts that φ keeps its bounds and the masses their values. An explicit step must also keep a fifth of its first length.
fn assert_survives(what: &str, rows: &[Row], summary: &Summary) {
    let overshoot = largest(rows, |row| (get(row, "phi_max") - 1.0).max(-get(row, "phi_min")));
    assert_below(&format!("{what}: overshoot of φ"), overshoot, 1e-3);
    let last = &rows[rows.len() - 1];
    for mass in ["mass1", "mass2"] {
        assert_near(&format!("{what}: {mass}"), get(last, mass), get(&rows[0], mass), 1e-12);
    }
    if summary.scheme == "rk4" {
        let mean_step = get(last, "t") / summary.steps as f64;
        assert_below(&format!("{what}: first step over the mean one"), get(&rows[1], "dt") / mean_step, 5.0);
    }
}

/// The frequency of a wave in a tank of this width that is half full, and its largest speed over its amplitude.
fn linear_theory(width: f64) -> [f64; 2] {
    let shallowness = (PI / width * 0.05).tanh();
    let frequency = (996.8 / 999.2 * GRAVITY * PI / width * shallowness).sqrt();
    [frequency, frequency / shallowness]
}

#[test]
fn a_wave_stays_within_twice_the_speed_of_linear_theory() {
    // The last Γ is four times the default.
    for variant in ["mesh.shape=quad", "mesh.shape=triangle", "interface.gamma=0.2"] {
        for way in both_ways(10.0, 12.0) {
            let (rows, _) = series(&built_in_way("sloshing", &way, &["mesh.elements=[6, 6]", variant]), 0.4, 80);
            assert_below(
                &format!("{variant}: speed over theory"),
                top_speed(&rows) / (0.002 * linear_theory(0.1)[1]),
                2.0,
            );
        }
    }
}

#[test]
fn a_ripple_has_the_period_of_linear_theory() {
    let ripple = ["constants.L=0.025", "constants.amplitude=1e-4", "mesh.elements=[4, 16]"];
    for way in both_ways(10.0, 12.0) {
        let (rows, _) = series(&built_in_way("sloshing", &way, &ripple), 0.1, 50);
        let momentum: Vec<_> = rows[1..].iter().map(|row| (get(row, "t"), get(row, "momentum_x"))).collect();
        let turn = momentum.windows(2).find(|pair| pair[1].1 < 0.0).unwrap();
        let half = turn[0].0 - turn[0].1 * (turn[1].0 - turn[0].0) / (turn[1].1 - turn[0].1);
        assert_near("period", 2.0 * half, TAU / linear_theory(0.025)[0], 0.01);
    }
}

#[test]
fn a_level_surface_stays_at_rest_on_any_mesh() {
    let tank = |point| skew(point).map(|coordinate| 0.1 * coordinate);
    let plane = MeshFile::grid(&[8, 8], Cells::Mixed, tank).shuffled(4).save();
    let solid = MeshFile::grid(&[3, 5, 3], Cells::Hexahedra, tank).shuffled(5).save();
    let (mixed, hexahedra) = (plane.as_mesh(&[]), solid.as_mesh(&[]));
    let variants: [(&[&str], f64); 4] = [
        (&[&mixed], 0.05),
        (&[&mixed, "time.scheme=ark3"], 0.004),
        (
            &["mesh.elements=[6, 6]", "physics.gravity=['0.6*g', '-0.8*g']", "initial.distance=0.01 + 0.6*x - 0.8*y"],
            0.05,
        ),
        (&[&hexahedra, "physics.gravity=[0, '-g', 0]", "interface.epsilon=1.3*dx"], 0.01),
    ];
    for (index, (overrides, end)) in variants.into_iter().enumerate() {
        // With real sound speeds, `ark3` would take too long.
        for way in &both_ways(10.0, 25.0)[usize::from(overrides.contains(&"time.scheme=ark3"))..] {
            let (rows, _) =
                series(&built_in_way("sloshing", way, &[&["constants.amplitude=0"], overrides].concat()), end, 20);
            assert_below(
                &format!("variant {index}: speed over √(gH)"),
                top_speed(&rows) / (GRAVITY * 0.05).sqrt(),
                1e-4,
            );
        }
    }
}

#[test]
fn a_dam_breaks_against_the_wall() {
    let coarse = "mesh={ max = ['2.5*a', '2.5*a'], elements = [6, 6] }";
    let ways = both_ways(20.0, 30.0);
    for (way, variant) in ways.iter().flat_map(|way| [(way, "mesh.shape=quad"), (way, "mesh.shape=triangle")]) {
        let (rows, summary) = series(&built_in_way("dam-break", way, &[coarse, variant]), 0.2, 40);
        assert_survives(variant, &rows, &summary);
        // No energy is made: the column's potential energy bounds the kinetic one.
        let potential = 998.0 * GRAVITY * 2.0 * 0.05715f64.powi(3);
        assert_below(
            "kinetic over potential energy",
            largest(&rows, |row| get(row, "kinetic_energy")) / potential,
            1.0,
        );
        assert!(get(&rows[40], "centroid_x") > 0.08, "the water has not reached the far wall");
    }
}

#[test]
fn a_drop_spreads_on_a_wall() {
    let overrides = [
        "constants.R=1e-3",
        "mesh={ max = ['3*R', '3*R'], elements = [6, 6] }",
        "fluid1.sound_speed=10",
        "fluid2.sound_speed=50",
        "initial={ distance = 'R - hypot(x, y - 1.5*R)', velocity = [0, '-0.5*phi'], balance = true }",
        "boundary={ default.type = 'slip', bottom.type = 'wall' }",
    ];
    for scheme in ["time.scheme=rk4", "time.scheme=ars2"] {
        let (rows, summary) = series(&case(DROPLET, &[&overrides[..], &[scheme]].concat()), 3e-3, 30);
        assert_survives(scheme, &rows, &summary);
        assert_below("height of the drop over its diameter", get(&rows[30], "interface_y_max") / 2e-3, 0.75);
    }
}

#[test]
fn a_small_drop_falls_freely() {
    let time = 3e-5;
    let (rows, _) = series(&case(DROPLET, &[]), time, 10);
    assert_below("currents", top_speed(&rows), 0.1);
    let moved = ["centroid_x", "centroid_y"].map(|column| get(&rows[10], column) - get(&rows[0], column));
    assert_below("distance moved", moved[0].hypot(moved[1]), 1e-7 * (time / 1e-4));
    let mass = get(&rows[10], "mass1");
    assert_near("momentum", get(&rows[10], "momentum_y"), -mass * GRAVITY * time, 0.2);
}

#[test]
fn transport_keeps_kinetic_energy() {
    // A swirl stirs a thin interface without viscosity. Only the damping of jumps may take energy, and nothing may make any.
    let overrides = [
        "mesh.elements=[8, 8]",
        "initial.velocity=['sin(2*pi*y)', '0.5*sin(2*pi*x)']",
        "interface={ gamma = 4, epsilon = '0.8*dx' }",
        "fluid2.p_inf=100",
        "exact={}",
        "time.scheme=rk4",
    ];
    let (rows, _) = series(&built_in("water-droplet", &overrides), 0.15, 30);
    let first = get(&rows[0], "kinetic_energy");
    assert_below(
        "largest kinetic energy over the first",
        largest(&rows, |row| get(row, "kinetic_energy")) / first,
        1.001,
    );
    assert_below("largest speed", top_speed(&rows), 5.0);
    assert_near("energy", get(&rows[30], "energy"), get(&rows[0], "energy"), 1e-12);
    assert_below("momentum", get(&rows[30], "momentum_x") - get(&rows[0], "momentum_x"), 1e-13);
}

#[test]
fn a_run_goes_on_exactly_while_gamma_and_levelling_change() {
    let [_, explicit] = both_ways(10.0, 25.0).map(|way| assert_goes_on_exactly(&way));
    // The radius of the regularisation is in proportion to Γ, which has grown by more than one of its steps of 1.2.
    let radius = |of: &str| number(&explicit.json(&["stiffness", of])["radius"]["regularisation"]);
    assert!(radius("whole/checkpoint") > 1.2 * radius("whole/case.toml"));
}

/// A push across the tank speeds the surface up, and then tilts it too far for levelling. Returns the folder of the runs.
fn assert_goes_on_exactly(way: &[String]) -> Folder {
    let folder = Folder::new();
    let way = Vec::from_iter(way.iter().map(String::as_str));
    let overrides = [
        "mesh.elements=[4, 4]",
        "initial.velocity=[0, '0.4*cos(pi*x/L)*sin(pi*y/L)']",
        "output={ fields_every = 0, series_every = 0.01 }",
    ];
    let run = |command: &[&str], end: &str| {
        folder.json(&with(&[&["run", "sloshing"], command].concat(), &[&way, &overrides[..], &[end]].concat()))
    };
    let steering = |run: &str| {
        let bytes = folder.bytes(format!("{run}/checkpoint"));
        let header = &bytes[20..][..u64::from_le_bytes(bytes[12..20].try_into().unwrap()) as usize];
        serde_json::from_slice::<serde_json::Value>(header).unwrap()["steering"]["course"].clone()
    };
    run(&["--out", "broken"], "time.end=0.01");
    assert_eq!(steering("broken")["is_level"], true);
    run(&["--out", "broken", "--resume"], "time.end=0.07");
    let resumed = run(&["--out", "broken", "--resume"], "time.end=0.12");
    assert_eq!(resumed["final"], run(&["--out", "whole"], "time.end=0.12")["final"]);
    assert_eq!(steering("whole")["is_level"], false);
    assert!(number(&steering("whole")["peak_speed"]) > 0.1);
    // The resolved case lets Γ follow the flow again.
    assert_eq!(folder.json(&["run", "whole/case.toml", "--out", "again"])["final"], resumed["final"]);
    folder
}
