//! Surface tension where ψ has kinks: at corners, between drops that merge, and on periodic seams.

use std::f64::consts::PI;

use crate::support::*;

const DROPS: &str = r#"
mesh = { max = [1, 1], elements = [12, 12] }
fluid1 = { density = 1, viscosity = 0.05, sound_speed = 20 }
fluid2 = { density = 1, viscosity = 0.05, sound_speed = 20 }
physics.surface_tension = 1
boundary.default.type = "slip"
time.end = 0.3
probe = [{ name = "in", at = [0.51, 0.51] }, { name = "out", at = [0.02, 0.02] }]
[initial]
distance = "max(0.17 - hypot(x - 0.66, y - 0.5), 0.17 - hypot(x - 0.34, y - 0.5))"
pressure = "phi/0.17"
"#;

#[test]
fn merging_drops_stay_symmetric() {
    for scheme in ["time.scheme=rk4", "time.scheme=auto"] {
        let (rows, _) = series(&case(DROPS, &[scheme]), 0.3, 15);
        for row in &rows {
            assert!(get(row, "momentum_x").abs() < 1e-8 && (get(row, "centroid_x") - 0.5).abs() < 1e-8, "{row:?}");
        }
        assert!(get(&rows[15], "in_phi") > 0.99, "a film is left between them");
    }
}

#[test]
fn a_square_settles_to_laplaces_jump() {
    // A quarter of the square, between planes of symmetry.
    let quarter = [
        "mesh={ max = [0.5, 0.5], elements = [6, 6] }",
        "initial={ phi = '(x < 0.25)*(y < 0.25)' }",
        "probe.0.at=[0.01, 0.01]",
        "probe.1.at=[0.48, 0.48]",
    ];
    let last = last_row(&case(DROPS, &quarter), 2.5);
    assert_near("jump", get(&last, "in_pressure") - get(&last, "out_pressure"), (PI / 0.25).sqrt(), 0.02);
    assert_near("radius", get(&last, "interface_y_max"), (0.25 / PI).sqrt(), 0.02);
}

#[test]
fn a_drop_off_centre_in_a_periodic_box_stays_at_rest() {
    // Its ψ jumps on the seams.
    let overrides =
        ["constants.X=0.513", "constants.Y=0.478", "mesh.periodic=['x', 'y']", "boundary={}", "interface={}"];
    let (rows, _) = series(&built_in("resting-drop", &overrides), 0.4, 8);
    assert_below("speed", rows.iter().map(|row| get(row, "speed_max")).fold(0.0, f64::max), 2e-4);
}

#[test]
fn a_level_set_that_is_off_the_interface_is_mended_without_any_flow() {
    let reinitialisations = |offset: f64| {
        let initial = format!(
            "initial={{ phi = '0.5 + 0.5*tanh((y - 0.5)/(2*epsilon))', distance = 'y - 0.5 + {offset}*epsilon' }}"
        );
        run(
            &case(DROPS, &[&initial, "mesh.elements=[1, 12]", "interface={ gamma = 1, epsilon = 0.02 }", "physics={}"]),
            0.2,
        )
        .1
        .reinitialisations
    };
    assert_eq!([0.0, 3.0].map(reinitialisations), [0, 1]);
}
