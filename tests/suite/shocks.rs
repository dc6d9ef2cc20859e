//! Shocks, against exact solutions; what their capturing conserves, and its derivative.

use meniscus::Row;

use crate::support::*;

/// Sod's tube. Its star pressure and velocity are those of Toro's book.
const SOD: &str = r#"
constants = { driving = 1, membrane = 0.5 }
mesh = { max = [1, 0.04], elements = [25, 1], periodic = ["y"] }
fluid1.density = 1
fluid2.density = 1
initial = { phi = 1, density1 = "if(x < membrane, 1, 0.125)", pressure = "if(x < membrane, driving, 0.1)" }
boundary.default.type = "slip"
time.end = 0.2
probe = [{ name = "star", at = [0.61, 0.01] }]
"#;
const SOD_STAR: [f64; 2] = [0.30313, 0.92745];

#[track_caller]
fn assert_star(what: &str, row: &Row, [pressure, velocity]: [f64; 2]) {
    assert_near(&format!("{what}, star pressure"), get(row, "star_pressure"), pressure, 0.02);
    assert_near(&format!("{what}, star velocity"), get(row, "star_velocity_x"), velocity, 0.02);
}

#[test]
fn tubes_reach_their_star_states_and_conserve_on_each_shape_and_degree() {
    for shape in ["mesh.shape=quad", "mesh.shape=triangle"] {
        for (degree, elements) in [(2, 70), (3, 50), (4, 40), (5, 30)] {
            let mesh = [format!("mesh.elements=[{elements}, 1]"), format!("mesh.max=[1, '1/{elements}']")];
            let overrides = [shape, &format!("discretisation.degree={degree}"), &mesh[0], &mesh[1]];
            let what = format!("{shape}, degree {degree}");
            let [gas, water] =
                [(case(SOD, &overrides), 0.2), (built_in("water-air-tube", &overrides), 240e-6)].map(|(tube, end)| {
                    let (first, summary) = run(&tube, end);
                    for column in ["mass1", "energy"] {
                        assert_near(column, get(&summary.last, column), get(&first, column), 1e-12);
                    }
                    summary.last
                });
            assert_star(&what, &gas, SOD_STAR);
            // The pressure in the water ripples by more than 2 %, which `reproduce` shows as a miss.
            assert_near(&what, get(&water, "star_velocity_x"), 482.6, 0.02);
            assert_below("dip of the pressure", (1e5 - get(&water, "pressure_min")) / 1e9, 0.05);
        }
    }
}

#[test]
fn in_three_dimensions_and_beside_implicit_viscosity() {
    let solid = [
        "mesh={ max = [1, 0.04, 0.04], elements = [25, 1, 1], periodic = ['y', 'z'] }",
        "probe=[{ name = 'star', at = [0.61, 0.02, 0.02] }]",
    ];
    assert_star("hexahedra", &last_row(&case(SOD, &solid), 0.2), SOD_STAR);
    let viscous = ["fluid1.viscosity=1e-4", "time.scheme=ark3"];
    let (_, summary) = run(&case(SOD, &viscous), 0.2);
    assert!(summary.krylov_iterations > 0);
    assert_star("ark3", &summary.last, SOD_STAR);
}

#[test]
fn a_shock_that_enters_keeps_the_state_of_rankine_and_hugoniot() {
    // At Mach 2 the pressure rises 4.5-fold and the density 8/3-fold, and the gas moves at 1.25 times its first sound speed.
    let overrides = [
        "initial={ phi = 1, pressure = 'if(x < 0.2, 4.5, 1)', density1 = 'if(x < 0.2, 8/3, 1)', \
            velocity = ['if(x < 0.2, 1.25*sqrt(1.4), 0)', 0] }",
        "boundary={ default = { type = 'far_field', pressure = 1 }, \
            left = { type = 'far_field', pressure = 4.5, velocity = ['1.25*sqrt(1.4)', 0], phi = 1, density = '8/3' } }",
    ];
    let (first, summary) = run(&case(SOD, &overrides), 0.3);
    let velocity = 1.25 * 1.4_f64.sqrt();
    assert_star("behind the shock", &summary.last, [4.5, velocity]);
    let entered = get(&summary.last, "mass1") - get(&first, "mass1");
    assert_near("mass that entered", entered, 8.0 / 3.0 * velocity * 0.3 * 0.04, 0.01);
    let without_phi = "boundary.left={ type = 'far_field', pressure = 1, density = 2 }";
    assert_mentions(&refusal(SOD, &[without_phi]), &["density", "phi"]);
}

#[test]
fn sound_is_not_damped() {
    // A standing wave of 20 points a wavelength keeps its energy, which the diffusion at full strength would take within a period.
    let wave = [
        "mesh={ max = [1, 0.2], elements = [5, 1], periodic = ['x', 'y'] }",
        "boundary={}",
        "initial={ phi = 1, pressure = '1/1.4', velocity = ['1e-3*sin(2*pi*x)', 0] }",
    ];
    let (first, summary) = run(&case(SOD, &wave), 2.0);
    assert_near("energy", get(&summary.last, "kinetic_energy"), get(&first, "kinetic_energy"), 1e-3);
}

#[test]
fn a_slab_of_water_flies_through_air_in_equilibrium() {
    let slab = [
        "mesh={ max = [1, 0.04], elements = [25, 1], periodic = ['x', 'y'] }",
        "boundary={}",
        "fluid2.density=1",
        "initial={ distance = '0.25 - abs(x - 0.5)', velocity = [100, 0], pressure = 1e5 }",
    ];
    for compaction in ["physics.compaction=false", "physics.compaction=true"] {
        let last = last_row(&built_in("water-air-tube", &[&slab[..], &[compaction, "time.scheme=rk4"]].concat()), 1e-3);
        assert_near("speed", get(&last, "speed_max"), 100.0, 1e-8);
        assert_near("pressure", get(&last, "pressure_min"), 1e5, 1e-8);
    }
}

/// The water-air tube on a coarse mesh, with a fixed step and a probe that the rarefaction passes.
const COARSE: [&str; 5] = [
    "mesh={ max = [1, 0.05], elements = [20, 1], periodic = ['y'] }",
    "probe=[{ name = 'water', at = [0.42, 0.02] }, { name = 'air', at = [0.81, 0.02] }]",
    "interface.gamma=500",
    "time.step=5e-7",
    "output={ series_every = 1e-5, fields_every = 0 }",
];

#[test]
fn the_gradient_through_a_shock_is_that_of_differences() {
    let folder = Folder::new();
    folder.write("sod.toml", SOD);
    folder.write("rows.csv", "0.04 0.2\n0.08 0.5\n0.1 0.1\n");
    folder.write("fast.csv", "1e-4 1e7\n2e-4 2e7\n2.4e-4 1e7\n");
    let gas = [
        "data=[{ file = 'rows.csv', columns = { t = 1, star_pressure = 2, kinetic_energy = 2 } }]",
        "calibrate.parameters=[constants.driving, fluid1.gamma]",
        "time.end=0.1",
    ];
    let water = [
        "data=[{ file = 'fast.csv', columns = { t = 1, air_pressure = 2 } }]",
        "calibrate.parameters=[constants.driving, fluid1.p_inf, fluid2.density, interface.gamma]",
    ];
    let tubes: [(&str, &[&str]); 4] = [
        ("sod.toml", &gas),
        ("sod.toml", &[&gas[..], &["mesh.shape=triangle", "fluid1.viscosity=1e-3", "time.scheme=ark3"]].concat()),
        ("water-air-tube", &[&COARSE[..], &water].concat()),
        ("water-air-tube", &[&COARSE[..], &water, &["physics.compaction=true"]].concat()),
    ];
    for (tube, overrides) in tubes {
        let answer = folder.json(&with(&["gradient", tube, "--verify"], overrides));
        for (key, test) in answer["verification"].as_object().unwrap() {
            assert!(number(&answer["gradient"][key]) != 0.0);
            assert_below(&format!("{tube}, {key}"), number(&test["discrepancy"]), 1e-4);
        }
    }
}

#[test]
fn a_pressure_probe_gives_back_p_inf_and_the_driving_pressure() {
    let folder = Folder::new();
    folder.run(0, &with(&["run", "water-air-tube", "--out", "truth"], &COARSE));
    let fit = [
        "data=[{ file = 'truth', columns = ['water_pressure'] }]",
        "calibrate.parameters={ 'fluid1.p_inf' = [2e8, 1e9], 'constants.driving' = [5e8, 2e9] }",
        "fluid1.p_inf=4e8",
        "constants.driving=1.2e9",
    ];
    let fit = folder.json(&with(&["calibrate", "water-air-tube"], &[&COARSE[..], &fit].concat()));
    assert_near("p∞", number(&fit["parameters"]["fluid1.p_inf"]), 6e8, 1e-3);
    assert_near("driving pressure", number(&fit["parameters"]["constants.driving"]), 1e9, 1e-3);
}

#[test]
fn a_membrane_that_is_a_step_cannot_be_moved_by_a_gradient() {
    let folder = Folder::new();
    folder.write("rows.csv", "1e-4 1e7\n");
    let fit = [
        "data=[{ file = 'rows.csv', columns = { t = 1, air_pressure = 2 } }]",
        "calibrate.parameters=[constants.membrane]",
    ];
    let message = folder.run(2, &with(&["gradient", "water-air-tube"], &[&COARSE[..], &fit].concat())).1;
    assert_mentions(&message, &["constants.membrane", "step"]);
}

#[test]
#[ignore = "is slow; .ci/run includes it"]
fn a_shock_passes_a_water_column() {
    let (first, summary) =
        run(&case(include_str!("../../benches/water-column.toml"), &["mesh.elements=[30, 10]"]), 120e-6);
    assert!(get(&summary.last, "behind_pressure") > 4.0 * 101325.0);
    assert_near("mass of the water", get(&summary.last, "mass1"), get(&first, "mass1"), 1e-3);
}

#[test]
#[ignore = "is slow; .ci/run includes it"]
fn a_shock_in_water_crushes_an_air_cavity() {
    let (first, summary) = run(&case(include_str!("../../benches/air-cavity.toml"), &["mesh.elements=[20, 10]"]), 8e-6);
    assert_below("volume that is left", get(&summary.last, "volume1") / get(&first, "volume1"), 0.1);
}
