//! Bubbles that compress: Kapila's term, and where it is on by default.

use crate::support::*;

/// A quarter of an air bubble in water, with R = 20ε, whose surroundings rise by a fifth of an atmosphere within the time T.
const BUBBLE: &str = r#"
constants = { p0 = 101325, R = 1e-3, T = 6e-3, rise = 0.2 }
mesh = { max = [2e-3, 2e-3], elements = [10, 10] }
fluid1 = { density = 1.2, viscosity = 1.8e-5, gamma = 1.4 }
fluid2 = { density = 1000, viscosity = 1e-3, gamma = 4.4, p_inf = 6e8 }
initial = { distance = "R - hypot(x, y)", pressure = "p0" }
time.end = "T"
probe = [{ name = "gas", at = [1e-5, 1e-5] }]
[boundary]
left.type = "slip"
bottom.type = "slip"
default = { type = "outflow", pressure = "p0*(1 + rise*(0.5 - 0.5*cos(pi*min(t/T, 1))))", phi = 0 }
"#;

fn shrinkage(overrides: &[&str]) -> (f64, meniscus::Summary) {
    let (first, summary) = run(&case(BUBBLE, overrides), 6e-3);
    (1.0 - get(&summary.last, "volume1") / get(&first, "volume1"), summary)
}

#[test]
fn a_bubble_is_compressed_adiabatically_at_long_steps() {
    for (rise, shape) in [(0.2, "quad"), (1.0, "triangle"), (-0.2, "quad")] {
        let (shrinkage, summary) = shrinkage(&[&format!("constants.rise={rise}"), &format!("mesh.shape={shape}")]);
        assert_near("shrinkage", shrinkage, 1.0 - f64::powf(1.0 + rise, -1.0 / 1.4), 0.05);
        assert!(summary.scheme.starts_with("ars") && summary.steps < 1000, "{summary:?}");
    }
}

#[test]
fn without_the_term_it_is_far_too_stiff() {
    assert_below("shrinkage, for 0.122", shrinkage(&["physics.compaction=false"]).0, 0.09);
}

#[test]
fn it_is_on_where_a_gas_beside_a_liquid_is_compressed() {
    let folder = Folder::new();
    folder.write("bubble.toml", BUBBLE);
    let has_it =
        |name: &str, overrides: &[&str]| folder.run(0, &with(&["check", name], overrides)).0.contains("Kapila");
    assert!(has_it("bubble.toml", &[]));
    assert!(!has_it("bubble.toml", &["constants.rise=0"]));
    assert!(has_it("bubble.toml", &["constants.rise=0", "physics.compaction=true"]));
    for name in ["sloshing", "rising-bubble", "water-droplet", "helium-cylinder"] {
        assert!(!has_it(name, &[]), "{name}");
    }
}

#[test]
fn its_gradient_is_that_of_differences_with_each_kind_of_sound() {
    let folder = Folder::new();
    folder.write("bubble.toml", BUBBLE);
    // Sound needs about 3 µs to reach the probe. Before that, the differences are near the round-off of water's energy.
    folder.write("rows.csv", "3e-6 1e5\n");
    folder.write("late.csv", "2e-4 1e5\n");
    let fit = [
        "mesh.elements=[4, 4]",
        "interface.gamma=0.3",
        "output.fields_every=0",
        "calibrate.parameters=[constants.rise, fluid1.gamma, interface.epsilon]",
    ];
    let ways = [
        [
            "constants.T=1e-6",
            "time.scheme=rk4",
            "time.end=3e-6",
            "data=[{ file = 'rows.csv', columns = { t = 1, gas_pressure = 2 } }]",
        ],
        [
            "constants.T=2e-4",
            "time.scheme=ars2",
            "time.end=2e-4",
            "data=[{ file = 'late.csv', columns = { t = 1, gas_pressure = 2 } }]",
        ],
    ];
    for way in ways {
        let answer = folder.json(&with(&["gradient", "bubble.toml", "--verify"], &[&fit[..], &way].concat()));
        for (key, test) in answer["verification"].as_object().unwrap() {
            assert_below(&format!("{}, {key}", way[1]), number(&test["discrepancy"]), 1e-4);
        }
    }
}
