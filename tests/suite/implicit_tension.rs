//! Water drops with implicit sound, and steps beyond the capillary limit.

use meniscus::{Case, Simulation};

use crate::support::*;

/// A quarter of a drop of water in air, which swings in its second mode.
const SWINGING: &str = r#"
constants = { R = 1e-3, a = 0.05 }
mesh = { max = ["2*R", "2*R"], elements = [10, 10] }
fluid1.material = "water"
fluid2.material = "air"
physics.surface_tension = 0.072
initial = { distance = "R*(1 + a*cos(2*atan2(y, x))) - hypot(x, y)", pressure = "0.072/R*phi" }
boundary.default.type = "slip"
time.end = 0.02
"#;

const EXPLICIT: &str = "time.implicit=['sound', 'regularisation', 'viscosity']";
const IMPLICIT: &str = "time.implicit=['surface_tension', 'regularisation', 'viscosity']";

/// The mean adaptive step of a case up to this time.
fn mean_step(case: &Case, end: f64) -> f64 {
    end / run(case, end).1.steps as f64
}

/// By Rayleigh's theory, its frequency is `√(6σ/(ρR³))` and its largest speed `aRω`. The diffuse interface is allowed twice the
/// 1.5 % by which it lowers that frequency with explicit sound. A wall that fed the tail's waves would make six times that speed.
#[test]
fn a_water_drop_swings_at_its_frequency_and_leaves_the_air_calm() {
    let frequency = f64::sqrt(6.0 * 0.072 / (999.4 * 1e-9));
    for implicit in [EXPLICIT, IMPLICIT] {
        let (rows, _) = series(&case(SWINGING, &[implicit]), 0.009, 45);
        let shape = |row: usize| get(&rows[row], "centroid_x") - get(&rows[row], "centroid_y");
        let crossings = (1..rows.len()).filter(|&row| shape(row - 1) * shape(row) < 0.0);
        let times: Vec<_> =
            crossings.map(|row| 2e-4 * (row as f64 - shape(row) / (shape(row) - shape(row - 1)))).collect();
        assert_near(implicit, 2.0 * std::f64::consts::PI / (times[0] + times[1]), frequency, 0.03);
        let fastest = rows.iter().map(|row| get(row, "speed_max")).fold(0.0, f64::max);
        assert_below(implicit, fastest / (0.05 * 1e-3 * frequency), 3.0);
    }
}

#[test]
fn drops_are_stable_at_ten_times_the_capillary_step() {
    let resting = |overrides: &[&str]| {
        built_in("resting-drop", &[&["mesh.elements=[8, 8]", "interface.gamma=0.1"], overrides].concat())
    };
    let relaxing = |overrides: &[&str]| case(SWINGING, &[&["constants.a=0.005"], overrides].concat());
    // Each has the time of some fifty explicit steps, and its capillary speed, √(σ/(ρR)).
    for (case, time, speed) in [(resting as fn(&[&str]) -> Case, 0.12, 2.0), (relaxing, 5e-4, 0.27)] {
        let step = 10.0 * mean_step(&case(&[EXPLICIT]), time);
        let fixed = format!("time.step={step}");
        let row = last_row(&case(&[IMPLICIT, &fixed]), 150.0 * step);
        assert_below("currents", get(&row, "speed_max") / speed, 0.1);
        let mut explicit = Simulation::new(&case(&[EXPLICIT, &fixed])).unwrap();
        assert!(explicit.advance_to(150.0 * step).is_err() || get(&explicit.observe(), "speed_max") > speed);
    }
}

#[test]
fn the_capillary_stress_is_an_error_of_second_order() {
    let shape = |implicit: &str, step: f64| {
        let overrides = [
            implicit,
            "mesh.elements=[4, 4]",
            "fluid2={ material = 'water' }",
            "solver.tolerance=1e-8",
            &format!("time.step={step}"),
        ];
        get(&last_row(&case(SWINGING, &overrides), 1e-3), "centroid_x")
    };
    let gaps = [2e-5, 1e-5].map(|step| (shape(IMPLICIT, step) - shape(EXPLICIT, step)).abs());
    assert_order("gap", gaps, 1.8);
}
