//! Reading, sampling and setting the fields of a simulation.

use std::f64::consts::TAU;

use meniscus::{Arrays, ErrorKind, Simulation};

use crate::support::*;

fn start(overrides: &[&str]) -> Simulation {
    Simulation::new(&case(DROP, overrides)).unwrap()
}

type Formula = fn([f64; 3]) -> f64;

fn arrays(simulation: &Simulation, formulas: &[(&str, Formula)]) -> Arrays {
    let points = simulation.points();
    formulas.iter().map(|(name, formula)| (name.to_string(), points.iter().copied().map(formula).collect())).collect()
}

fn largest_difference(a: &[f64], b: &[f64]) -> f64 {
    assert_eq!(a.len(), b.len());
    a.iter().zip(b).map(|(a, b)| (a - b).abs()).fold(0.0, f64::max)
}

/// Each has cells that do not fill their last batch.
const MESHES: [&str; 3] = [
    "mesh={ max = [1, 1], elements = [5, 3] }",
    "mesh={ max = [1, 1], elements = [5, 3], shape = 'triangle' }",
    "mesh={ max = [1, 1, 1], elements = [3, 2, 2] }",
];

#[test]
fn a_polynomial_is_read_sampled_and_integrated_exactly() {
    let pressure = |[x, y, z]: [f64; 3]| x * x + 2.0 * y + 3.0 * z;
    for (mesh, integral) in MESHES.into_iter().zip([4.0 / 3.0, 4.0 / 3.0, 17.0 / 6.0]) {
        let simulation =
            start(&[mesh, "boundary.default.type=slip", "initial={ phi = 0, pressure = 'x^2 + 2*y + 3*z' }"]);
        let (points, fields) = (simulation.points(), simulation.fields());
        let exact: Vec<_> = points.iter().copied().map(pressure).collect();
        assert_below("at the points", largest_difference(&fields["pressure"], &exact), 1e-11);
        assert!(fields["density"].iter().all(|&density| density == 2.0));
        let sum = simulation.weights().iter().zip(&fields["pressure"]).map(|(weight, value)| weight * value).sum();
        assert_near("integral", sum, integral, 1e-11);

        let inside = [0.31, 0.77, if points[0][2] == 0.0 { 0.0 } else { 0.2 }];
        let sampled = &simulation.sample(&[inside, [1.5, 0.5, 0.5], [f64::NAN; 3]])["pressure"];
        assert_near("between the points", sampled[0], pressure(inside), 1e-11);
        assert!(sampled[1].is_nan() && sampled[2].is_nan() && simulation.sample(&[])["phi"].is_empty());
    }
}

#[test]
fn fields_that_are_set_run_as_the_same_formulas_of_a_case_do() {
    for (mesh, scheme) in
        [(MESHES[0], "time.scheme=rk4"), (MESHES[1], "time.scheme=ark3"), (MESHES[0], "time.scheme=ars2")]
    {
        let common = [
            mesh,
            scheme,
            "boundary.default.type=slip",
            "fluid1.viscosity=0.01",
            "time.step=1e-4",
            "solver.tolerance=1e-12",
        ];
        let formulas =
            "initial={ distance = '0.3 - hypot(x - 0.4, y - 0.6)', velocity = ['x*(1 - x)', 0], pressure = 'y' }";
        let mut expected = start(&[&common[..], &[formulas]].concat());
        // This flow is that one turned around, so its case has the same scales. The solvers remember its first steps.
        let turned =
            "initial={ distance = '0.3 - hypot(x - 0.6, y - 0.4)', velocity = ['x*(x - 1)', 0], pressure = '1 - y' }";
        let mut simulation = start(&[&common[..], &[turned]].concat());
        simulation.advance_to(3e-4).unwrap();
        let given = arrays(
            &simulation,
            &[
                ("psi", |[x, y, _]| 0.3 - (x - 0.4).hypot(y - 0.6)),
                ("velocity_x", |[x, ..]| x * (1.0 - x)),
                ("velocity_y", |_| 0.0),
                ("pressure", |[_, y, _]| y),
            ],
        );
        // Those steps have compressed the fluids a little, which a density undoes.
        let density = [("density".to_string(), expected.fields()["density"].clone())];
        simulation.set_fields(&given.into_iter().chain(density).collect()).unwrap();
        simulation.advance_to(3e-4 + 2e-3).unwrap();
        expected.advance_to(2e-3).unwrap();
        for (name, values) in expected.fields() {
            assert_below(&format!("{scheme}, {name}"), largest_difference(&simulation.fields()[&name], &values), 1e-6);
        }
    }
}

/// The steps of a fluid at rest have grown far beyond the time in which such a wave decays.
#[test]
fn a_shear_wave_that_is_set_late_decays_at_its_exact_rate() {
    let fluids =
        ["fluid1", "fluid2"].map(|name| format!("{name}={{ density = 1, viscosity = 1, incompressible = true }}"));
    let mut simulation =
        start(&[&fluids[0], &fluids[1], "mesh.elements=[4, 4]", "initial={ phi = 1 }", "interface.gamma=0.01"]);
    simulation.advance_to(10.0).unwrap();
    simulation.set_fields(&arrays(&simulation, &[("velocity_x", |[_, y, _]| 0.1 * (TAU * y).sin())])).unwrap();
    simulation.advance_to(10.1).unwrap();
    let amplitude = simulation.sample(&[[0.3, 0.25, 0.0]])["velocity_x"][0];
    assert_below("error over the first amplitude", (amplitude / 0.1 - (-0.1 * TAU * TAU).exp()).abs(), 0.01);
}

#[test]
fn a_new_phi_takes_its_fluids_and_its_level_set_along() {
    let mut simulation = start(&[]);
    // The user changes one array, and hands all back.
    let mut fields = simulation.fields();
    fields.extend(arrays(&simulation, &[("phi", |[x, ..]| 0.5 + 0.4 * (x - 0.5))]));
    simulation.set_fields(&fields).unwrap();
    let now = simulation.fields();
    let mixture: Vec<_> = fields["phi"].iter().map(|phi| phi + 2.0 * (1.0 - phi)).collect();
    assert_below("density", largest_difference(&now["density"], &mixture), 1e-13);
    assert_below("pressure", largest_difference(&now["pressure"], &fields["pressure"]), 1e-11);
    assert!(now["psi"].iter().zip(&now["phi"]).all(|(psi, phi)| (*psi > 0.0) == (*phi > 0.5)));
}

#[test]
fn bad_fields_are_refused_and_change_nothing() {
    let refusal = |overrides: &[&str], name: &str, value: f64, count: Option<usize>| {
        let mut simulation = start(overrides);
        let before = simulation.fields();
        let values = vec![value; count.unwrap_or(before["phi"].len())];
        let error = simulation.set_fields(&[(name.into(), values)].into()).unwrap_err();
        assert!(error.kind() == ErrorKind::Input && simulation.fields() == before);
        error.to_string()
    };
    assert_mentions(&refusal(&[], "presure", 0.0, None), &["did you mean `pressure`"]);
    assert_mentions(&refusal(&[], "phi", 0.5, Some(3)), &["has 3 values", "576"]);
    assert_mentions(&refusal(&[], "velocity_x", f64::NAN, None), &["is NaN at the index 0"]);
    assert_mentions(&refusal(&[], "phi", 2.0, None), &["between 0 and 1"]);
    assert_mentions(&refusal(&[], "pressure", -1e9, None), &["the element at (", "above -p_inf"]);
    assert_mentions(&refusal(&[], "density", -1.0, None), &["density above zero"]);
    assert_mentions(&refusal(&["flow.velocity=[1, 0]"], "velocity_x", 2.0, None), &["`flow.velocity`"]);
    assert_mentions(
        &refusal(&["fluid1={ density = 1, incompressible = true }"], "density", 3.0, None),
        &["incompressible"],
    );
}

#[test]
fn watching_changes_no_step_and_stops_at_once() {
    let [mut plain, mut watched] = [(); 2].map(|()| start(&["initial.velocity=[1, 0]"]));
    plain.advance_to(0.02).unwrap();
    let mut seen = Vec::new();
    let three_steps = |now: &Simulation| {
        seen.push(now.time());
        seen.len() < 3
    };
    watched.advance_while(0.02, three_steps).unwrap();
    assert!(seen.len() == 3 && watched.time() == seen[2] && seen[2] < 0.02);
    watched.advance_to(0.02).unwrap();
    assert!(watched.fields() == plain.fields());
}
