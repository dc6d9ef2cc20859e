//! The built-in cases against published values, and IMEX against RK4.

use crate::support::*;

#[test]
fn hysing_case_1() {
    let (rows, _) = series(&built_in("rising-bubble", &["mesh.elements=[16, 32]"]), 3.0, 300);
    assert_near("centroid at t = 3", get(&rows[300], "centroid_y"), 1.0817, 0.006);
    assert_near(
        "largest rise velocity",
        rows.iter().map(|row| get(row, "velocity_y")).fold(0.0, f64::max),
        0.2417,
        0.015,
    );
    assert_near("least circularity", rows.iter().map(|row| get(row, "circularity")).fold(1.0, f64::min), 0.9013, 0.015);
    assert_near("symmetry", get(&rows[300], "centroid_x"), 0.5, 1e-6);
}

#[test]
fn vortex_beats_the_paper_and_keeps_its_volume() {
    let (first, summary) = run(&built_in("vortex", &["mesh.elements=[16, 16]"]), 4.0);
    assert!(summary.reinitialisations >= 8);
    assert_below("L1 error", get(&summary.last, "error_phi"), 1.75e-2);
    assert_near("volume", get(&summary.last, "volume1"), get(&first, "volume1"), 1e-12);
}

#[test]
fn viscous_drop_by_imex_at_a_hundred_times_the_explicit_step() {
    // The drop is symmetric, so a quarter of it has the same flow on the same elements.
    let quarter = |overrides: &[&str]| {
        let mesh = ["mesh={ min = [0.5, 0.5], max = [1, 1], elements = [8, 8] }", "boundary.default.type=slip"];
        built_in("viscous-drop", &[&mesh, overrides].concat())
    };
    // Left to itself RK4 takes 0.95 of its stable step.
    let (explicit, summary) = series(&quarter(&["time.scheme=rk4"]), 0.1, 10);
    let step = 100.0 * 0.1 / summary.steps as f64 / 0.95;
    let (implicit, summary) =
        series(&quarter(&["time.scheme=ark3", &format!("time.step={}", 0.01 / (0.01 / step).floor())]), 0.1, 10);
    assert!(0.1 / summary.steps as f64 >= step * (1.0 - 1e-9));
    for column in ["interface_y_max", "speed_max", "kinetic_energy"] {
        let values = || explicit.iter().map(|row| get(row, column));
        let range = values().fold(f64::MIN, f64::max) - values().fold(f64::MAX, f64::min);
        let difference =
            values().zip(&implicit).map(|(value, row)| (value - get(row, column)).abs()).fold(0.0, f64::max);
        assert_below(&format!("IMEX against RK4, {column}"), difference / range, 0.005);
    }
}
