//! The state at the start: a step in φ, the pressure in balance, and features that are too small.

use std::f64::consts::PI;

use meniscus::{Row, Simulation};

use crate::support::*;

const BOX: &str = r#"
mesh = { max = [1, 1], elements = [12, 12] }
fluid1 = { density = 1, viscosity = 0.1, sound_speed = 20 }
fluid2 = { density = 1, viscosity = 0.1, sound_speed = 20 }
physics.surface_tension = 1
initial.phi = "hypot(x - 0.5, y - 0.5) < 0.25"
boundary.default.type = "slip"
time.end = 0.6
probe = [{ name = "in", at = [0.51, 0.51] }, { name = "out", at = [0.02, 0.02] }]
"#;

fn first_row(overrides: &[&str]) -> Row {
    Simulation::new(&case(BOX, overrides)).unwrap().observe()
}

fn jump(row: &Row) -> f64 {
    get(row, "in_pressure") - get(row, "out_pressure")
}

#[test]
fn a_step_becomes_a_round_drop_at_rest() {
    let (rows, _) = series(&case(BOX, &[]), 0.1, 5);
    assert_near("volume", get(&rows[0], "volume1"), PI / 16.0, 1e-3);
    for row in &rows {
        assert_near("jump", jump(row), 4.0, 0.02);
        assert_near("circularity", get(row, "circularity"), 1.0, 2e-3);
        assert_below("speed", get(row, "speed_max"), 2e-3);
        assert!(get(row, "phi_min") < 1e-3 && get(row, "phi_max") > 0.999);
    }
}

#[test]
fn a_step_keeps_its_volume_whatever_its_shape() {
    let periodic = "mesh={ max = [1, 1], elements = [12, 12], periodic = ['x', 'y'], shape = 'triangle' }";
    let solid = ["mesh={ max = [1, 1, 1], elements = [4, 4, 4] }", "probe=[]", "initial.phi=hypot(x, y, z) < 0.6"];
    let steps: [(&[&str], f64); 4] = [
        (&["initial.phi=(x >= 0)*(x < 0.3)*(y < 0.6)"], 0.18),
        (&["initial.phi=if(y > 0.37, 1, 0)"], 0.63),
        (&[periodic, "boundary={}", "initial.phi=hypot(min(x, 1 - x), y - 0.5) < 0.3"], PI * 0.09),
        (&solid, PI / 6.0 * 0.216),
    ];
    for (overrides, volume) in steps {
        let row = first_row(overrides);
        assert_near(&overrides.join(" "), get(&row, "volume1"), volume, 3e-3);
        assert!(get(&row, "phi_min") > 0.0 && get(&row, "phi_max") < 1.0);
    }
}

#[test]
fn the_distance_to_a_step_is_exact() {
    // The profile of a plane has the volume of its step, so the distance is not shifted.
    let plane = "0.6*x + 0.8*y - 0.7";
    let row =
        first_row(&[&format!("initial.phi={plane} > 0"), &format!("exact.phi=0.5 + 0.5*tanh(({plane})/(2*epsilon))")]);
    let given = first_row(&[
        &format!("initial={{ distance = '{plane}' }}"),
        &format!("exact.phi=0.5 + 0.5*tanh(({plane})/(2*epsilon))"),
    ]);
    // Only near the walls, beyond which the formula is not read, do the two differ.
    assert_below(
        "error of φ beyond that of its interpolation",
        get(&row, "error_phi") - get(&given, "error_phi"),
        2e-3,
    );
    assert_below("φ at a probe", get(&row, "in_phi") - get(&given, "in_phi"), 1e-3);
}

#[test]
fn a_profile_and_a_step_without_regularisation_are_left_as_they_are() {
    let wide = first_row(&["initial.phi=0.5 + 0.5*tanh((0.25 - hypot(x - 0.5, y - 0.5))/(6*epsilon))"]);
    assert!(get(&wide, "phi_max") < 0.99);
    assert_eq!(get(&first_row(&["interface.gamma=0"]), "phi_max"), 1.0);
}

#[test]
fn the_balance_is_hydrostatic_and_has_laplaces_jump() {
    let tank = [
        "initial={ distance = '0.6 - y', pressure = 7, balance = true }",
        "fluid1.density=1000",
        "physics={ gravity = [0, -10] }",
        "probe=[{ name = 'in', at = [0.3, 0.1] }, { name = 'out', at = [0.7, 1] }]",
    ];
    let row = first_row(&tank);
    assert_near("pressure at the top", get(&row, "out_pressure"), 7.0, 1e-6);
    assert_near("pressure in the water", get(&row, "in_pressure"), 7.0 + 10.0 * (0.4 + 1000.0 * 0.5), 1e-6);
    let drop =
        first_row(&["initial={ distance = '0.25 - hypot(x - 0.5, y - 0.5)', balance = true }", "fluid1.density=1000"]);
    assert_near("jump", jump(&drop), 4.0, 1e-3);
    // The pressure in a bubble is the highest, unless its gas is open to the outside.
    let pocket = first_row(&[
        "initial={ distance = 'hypot(x - 0.5, y - 1) - 0.25', balance = true }",
        "fluid1.density=1000",
        "boundary.top={ type = 'outflow', pressure = 0, phi = 0 }",
        "probe=[{ name = 'in', at = [0.5, 0.98] }, { name = 'out', at = [0.1, 0.1] }]",
    ]);
    assert_below("pressure at the opening, over the jump", get(&pocket, "in_pressure") / 4.0, 0.01);
    assert_near("pressure in the liquid", get(&pocket, "out_pressure"), -4.0, 0.01);
    assert_mentions(&refusal(BOX, &["initial.balance='yes'"]), &["true or false"]);
}

#[test]
fn check_warns_of_a_drop_or_a_film_that_is_too_small() {
    let folder = Folder::new();
    folder.write("case.toml", BOX);
    let warnings = |distance: &str| {
        let initial = format!("initial={{ distance = '{distance}' }}");
        folder.json(&with(&["check", "case.toml"], &[&initial, "time.end=1e-4"]))["warnings"].to_string()
    };
    let pool_and_drop = "max(0.2 - y, 1.5*epsilon - hypot(x - 0.5, y - 0.7))";
    assert_mentions(&warnings(pool_and_drop), &["a drop or a film of fluid 1", "too small for ε", "6ε across"]);
    assert_mentions(&warnings("abs(y - 0.5) - 1.5*epsilon"), &["film of fluid 2"]);
    // The advice holds, and neither a corner nor a crease is a film.
    let merging = "max(0.17 - hypot(x - 0.34, y - 0.5), 0.17 - hypot(x - 0.66, y - 0.5))";
    for distance in
        ["3*epsilon - hypot(x - 0.5, y - 0.5)", "abs(y - 0.5) - 3*epsilon", "min(0.4 - x, 0.4 - y)", merging]
    {
        assert_eq!(warnings(distance), "[]", "{distance}");
    }
}
