//! Fluids that keep their volume, and real fluids by name.

use meniscus::{Simulation, Term};

use crate::support::*;

const BOTH: [&str; 2] = ["fluid1.incompressible=true", "fluid2.incompressible=true"];

/// Water between two plates, driven by the pressures at both ends.
const CHANNEL: &str = r#"
mesh = { max = [2e-3, 1e-3], elements = [3, 3] }
fluid1 = { material = "water", incompressible = true }
fluid2 = { material = "air", incompressible = true }
initial.phi = 1
time.end = 1
probe = [{ name = "middle", at = [1.1e-3, 0.5e-3] }]
[boundary]
default.type = "wall"
left = { type = "outflow", pressure = -0.1 }
right = { type = "outflow", pressure = -0.12 }
"#;

/// Water that is pushed into a closed vessel, under air.
const VESSEL: &str = r#"
mesh = { max = [0.02, 0.1], elements = [2, 10] }
fluid1 = { material = "water", incompressible = true }
fluid2.material = "air"
initial.distance = "0.04 - y"
time.end = 0.2
probe = [{ name = "top", at = [0.011, 0.099] }]
[boundary]
default.type = "slip"
bottom = { type = "inflow", velocity = [0, "t"], phi = 1 }
"#;

#[test]
fn a_channel_starts_up_as_the_series_solution_does() {
    let (rows, _) = series(&case(CHANNEL, &[]), 1.0, 10);
    for row in [&rows[1], &rows[10]] {
        let modes = (0..20).map(|index| {
            let wave = std::f64::consts::PI * f64::from(2 * index + 1);
            32.0 * (-1f64).powi(index) / wave.powi(3) * (-wave * wave * 1.002e-3 / 998.2 * get(row, "t") / 1e-6).exp()
        });
        let exact = 10.0 * 1e-6 / (8.0 * 1.002e-3) * (1.0 - modes.sum::<f64>());
        assert_near("speed", get(row, "middle_velocity_x"), exact, 5e-3);
        assert_near("pressure", get(row, "middle_pressure"), -0.111, 1e-3);
    }
}

#[test]
fn a_bubble_in_a_closed_box_keeps_its_volume_and_the_mean_pressure() {
    for name in ["rising-bubble", "rising-bubble-2"] {
        let overrides = [&BOTH[..], &["boundary.top={ type = 'wall' }", "mesh.elements=[5, 10]"]].concat();
        let (first, summary) = run(&built_in(name, &overrides), 1.0);
        assert_near(name, get(&summary.last, "volume1"), get(&first, "volume1"), 1e-8);
        assert_near("pressure", get(&summary.last, "pressure_max"), get(&first, "pressure_max"), 0.1);
        assert_eq!(get(&summary.last, "energy"), get(&summary.last, "kinetic_energy"));
    }
}

#[test]
fn air_above_rising_water_is_compressed_adiabatically() {
    let (first, summary) = run(&case(VESSEL, &[]), 0.2);
    let pushed = 0.5 * 0.2 * 0.2;
    assert_near("volume", get(&summary.last, "volume1") - get(&first, "volume1"), 0.02 * pushed, 1e-4);
    let pressure = 101_325.0 * (f64::powf(0.06 / (0.06 - pushed), 1.4) - 1.0);
    assert_near("pressure", get(&summary.last, "top_pressure"), pressure, 1e-3);
}

#[test]
fn a_start_that_has_a_divergence_is_freed_of_it() {
    let overrides = [&BOTH[..], &["initial={ phi = 1, velocity = ['sin(2*pi*x) + sin(2*pi*y)', 0] }"]].concat();
    let summary = run(&case(DROP, &overrides), 0.1).1;
    assert_near("kinetic energy", get(&summary.last, "kinetic_energy"), 0.25, 0.01);
    assert_below("steps", summary.steps as f64, 100.0);
}

#[test]
fn materials_have_their_sound_speeds_and_other_keys_override_them() {
    let speed = |fluid: &str| {
        let overrides =
            [&format!("fluid1={{ {fluid} }}"), "initial={ phi = 1 }", "interface.gamma=0", "time.scheme=rk4"];
        let folder = Folder::new();
        folder.write("case.toml", DROP);
        number(&folder.json(&with(&["check", "case.toml", "--set", "time.end=1e-4"], &overrides))["step_limit"]["step"])
            .recip()
    };
    let unit = speed("density = 1, sound_speed = 1000") / 1000.0;
    for (material, published) in [("water", 1482.0), ("air", 343.2), ("helium", 1007.0), ("glycerol", 1920.0)] {
        assert_near(material, speed(&format!("material = '{material}', viscosity = 0")) / unit, published, 2e-3);
    }
    assert_near("slow water", speed("material = 'water', viscosity = 0, sound_speed = 30") / unit, 30.0, 1e-9);
}

#[test]
fn bad_input_is_refused_with_a_remedy() {
    assert_mentions(&refusal(CHANNEL, &["time.scheme=rk4"]), &["incompressible", "ars2"]);
    assert_mentions(&refusal(CHANNEL, &["boundary.left.type=far_field"]), &["no sound", "outflow"]);
    assert_mentions(&refusal(VESSEL, &BOTH), &["nowhere to go", "outflow"]);
    assert_mentions(&refusal(VESSEL, &["fluid2.material=ari"]), &["air"]);
    assert_mentions(&refusal(VESSEL, &["fluid2={ viscosity = 1 }"]), &["density", "material"]);
    let error = Simulation::new(&case(CHANNEL, &[])).unwrap().jacobian(&[Term::Viscous]).unwrap_err();
    assert_mentions(&error.to_string(), &["incompressible", "sound_speed"]);
}
