//! A water droplet carried by air keeps its velocity and pressure, and conserves all else.

use meniscus::Row;

use crate::support::mesh_file::{Cells, MeshFile, skew};
use crate::support::*;

const SCHEMES: [&[&str]; 3] =
    [&["time.scheme=rk4"], &["time.scheme=ark3"], &["time.scheme=ark3", "solver.tolerance=1e-2"]];

fn assert_equilibrium(what: &str, overrides: &[&str], time: f64) {
    for scheme in SCHEMES {
        let what = format!("{what}, {}", scheme.join(" "));
        let (first, summary) = run(&built_in("water-droplet", &[overrides, scheme].concat()), time);
        let last = &summary.last;
        assert_eq!(summary.newton_iterations > 0, summary.scheme != "rk4");
        assert_below(
            &format!("{what}: pressure"),
            (get(last, "pressure_max") - 1.0).max(1.0 - get(last, "pressure_min")),
            1e-9,
        );
        assert_near(&format!("{what}: largest speed"), get(last, "speed_max"), get(&first, "speed_max"), 1e-9);
        assert_below(&format!("{what}: velocity"), get(last, "error_velocity") / get(&first, "speed_max"), 1e-9);
        for total in ["mass1", "mass2", "momentum_x", "momentum_y", "energy"] {
            assert_near(&format!("{what}: {total}"), get(last, total), get(&first, total), 1e-12);
        }
        // The droplet has moved, and with the flow.
        assert_below(&format!("{what}: shape"), get(last, "error_phi"), 0.3 * 5.0 * time);
    }
}

#[test]
fn on_quadrilaterals() {
    assert_equilibrium("quadrilaterals", &["mesh.elements=[12, 12]"], 0.04);
}

#[test]
fn with_a_thin_interface() {
    assert_equilibrium("thin", &["mesh.elements=[12, 12]", "interface.epsilon=0.7*dx"], 0.02);
}

#[test]
fn on_an_unstructured_mixed_mesh() {
    let mesh = MeshFile::grid(&[10, 10], Cells::QuadraticMixed, skew).shuffled(2).save();
    assert_equilibrium("mixed", &[&mesh.as_mesh(&["x", "y"])], 0.01);
}

#[test]
fn on_skewed_hexahedra() {
    let mesh = MeshFile::grid(&[5, 5, 5], Cells::Hexahedra, skew).shuffled(3).save();
    let overrides = [
        &mesh.as_mesh(&["x", "y", "z"]),
        "initial.distance=hypot(x - 0.5, y - 0.5, z - 0.5) - R",
        "initial.velocity=[5, 5, 2]",
        "exact.velocity=[5, 5, 2]",
        "exact.phi=0.5 + 0.5*tanh((hypot(x - 0.5 - 5*t, y - 0.5 - 5*t, z - 0.5 - 2*t) - R)/(2*epsilon))",
    ];
    assert_equilibrium("hexahedra", &overrides, 0.005);
}

#[test]
fn the_limiter_keeps_it_where_the_interface_is_too_thin() {
    // An element holds both pure fluids here, so sound is four times as stiff as its bound says. The step allows for that.
    let rows_with = |air_density: &str| {
        let overrides = ["mesh.elements=[12, 12]", "interface.epsilon=0.55*dx", "time.max_step=6e-6", air_density];
        series(&built_in("water-droplet", &overrides), 0.02, 20).0
    };
    let overshoot = |rows: &[Row]| rows.iter().map(|row| get(row, "phi_max") - 1.0).fold(0.0, f64::max);
    // At a density ratio of 10 the bounds are wide, and φ passes what water and air are allowed.
    let wide = overshoot(&rows_with("fluid1.density=0.1"));
    println!("overshoot of φ within wide bounds: {wide:.3e}");
    assert!(wide > 3.76e-4);

    // The limiter sets in at a quarter of the density ratio, and keeps φ within half as much again.
    let rows = rows_with("fluid1.density=1e-3");
    assert_below("overshoot of φ with the limiter", overshoot(&rows), 3.76e-4);
    assert_near("pressure", get(&rows[20], "pressure_max"), 1.0, 1e-9);
    assert_near("mass", get(&rows[20], "mass2"), get(&rows[0], "mass2"), 1e-12);
}
