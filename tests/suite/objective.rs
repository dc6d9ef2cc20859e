//! Gradients of objectives of the user's own, against finite differences of plain simulations.

use meniscus::{Objective, Row, Simulation, Task};

use crate::support::*;

const CASE: &str = r#"
constants.radius = 0.25
mesh = { max = [1, 1], elements = [3, 3] }
fluid1 = { density = 1, viscosity = 0.05, sound_speed = 10 }
fluid2 = { density = 2, viscosity = 0.1, sound_speed = 10 }
physics = { surface_tension = 0.3, gravity = [0, -1] }
interface = { gamma = 0.5, reinitialise_every = 0.01 }
initial.distance = "radius - hypot(x - 0.45, 1.2*(y - 0.5))"
# This speed is the case's largest, so its estimate, which a gradient holds fixed, does not change with the parameters.
initial.velocity = ["8*x*(1 - x)", 0]
boundary.default.type = "slip"
time = { end = 0.02, step = 5e-4 }
solver.tolerance = 1e-12
output = { series_every = 0.005, fields_every = 0 }
calibrate.parameters = ["constants.radius", "fluid2.density", "physics.surface_tension"]
"#;

const PARAMETERS: [(&str, f64); 3] =
    [("constants.radius", 0.25), ("fluid2.density", 2.0), ("physics.surface_tension", 0.3)];

/// Σ (1 + 100 t) (centroid_y² + kinetic_energy) over the rows, plus ∫ x f² for each final field f.
fn objective(rows: &[Row], end: &Simulation) -> Objective {
    let factor = |row: &Row| 1.0 + 100.0 * get(row, "t");
    let term = |row: &Row| factor(row) * (get(row, "centroid_y").powi(2) + get(row, "kinetic_energy"));
    let mut objective = Objective::new(rows.iter().map(term).sum());
    objective.by_series = [
        ("centroid_y".into(), rows.iter().map(|row| 2.0 * factor(row) * get(row, "centroid_y")).collect()),
        ("kinetic_energy".into(), rows.iter().map(factor).collect()),
    ]
    .into();
    let weights: Vec<_> = end.points().iter().zip(end.weights()).map(|([x, ..], weight)| x * weight).collect();
    for (name, values) in end.fields() {
        objective.value += values.iter().zip(&weights).map(|(value, weight)| weight * value * value).sum::<f64>();
        objective
            .by_fields
            .insert(name, values.iter().zip(&weights).map(|(value, weight)| 2.0 * weight * value).collect());
    }
    objective
}

/// The objective of a run that knows nothing of the adjoint.
fn value(overrides: &[&str]) -> f64 {
    let mut simulation = Simulation::new(&case(CASE, overrides)).unwrap();
    let row = |time| simulation.advance_to(time).map(|()| simulation.observe()).unwrap();
    let rows = [0.0, 0.005, 0.01, 0.015, 0.02].map(row);
    objective(&rows, &simulation).value
}

#[test]
fn gradients_agree_with_differences_in_each_kind_of_scheme() {
    let variants: [&[&str]; 4] = [
        &["time.scheme=rk4"],
        &["time.scheme=rk4", "calibrate.memory=2e5"],
        &["time.scheme=ark3", "mesh.shape=triangle", "discretisation.degree=2"],
        &["time.scheme=ars2", "mesh.axisymmetric=true", "time.step=2.5e-3"],
    ];
    for overrides in variants {
        let gradient = Task::new().gradient_of(&case(CASE, overrides), objective).unwrap();
        assert_near("objective", gradient.objective(), value(overrides), 1e-13);
        for (key, at) in PARAMETERS {
            let [above, below] =
                [1e-5, -1e-5].map(|share| value(&[overrides, &[&format!("{key}={}", at * (1.0 + share))]].concat()));
            assert_near(
                &format!("{overrides:?}, {key}"),
                gradient.get(key).unwrap(),
                (above - below) / (2e-5 * at),
                1e-6,
            );
        }
    }
}

#[test]
fn the_misfit_as_an_objective_of_ones_own_has_the_gradient_of_the_data() {
    let folder = Folder::new();
    folder.write("rows.csv", "0.01 0.6\n");
    folder.write(
        "case.toml",
        format!("{CASE}data = [{{ file = 'rows.csv', columns = {{ t = 1, centroid_y = 2 }}, sigma = 1 }}]"),
    );
    let case = meniscus::Case::from_file(folder.path("case.toml"), &["time.scheme=rk4"]).unwrap();
    let of_data = meniscus::gradient(&case).unwrap();
    let misfit = |rows: &[Row], _: &Simulation| {
        let residual = get(&rows[2], "centroid_y") - 0.6;
        let mut objective = Objective::new(0.5 * residual * residual);
        objective.by_series.insert("centroid_y".into(), vec![0.0, 0.0, residual, 0.0, 0.0]);
        objective
    };
    let own = Task::new().gradient_of(&case, misfit).unwrap();
    assert_eq!(own.objective(), of_data.objective());
    assert!(own.iter().eq(of_data.iter()) && own.initial_state() == of_data.initial_state());
}

/// Γ follows the flow by default, but the adjoint has no derivative of that.
#[test]
fn gamma_stays_fixed_although_it_would_follow_the_flow() {
    let free = ["interface={}", "time={ end = 0.02 }", "initial.velocity=[0, 0]"];
    let fixed = [&free[..], &["interface.gamma_follows=false"]].concat();
    let [free_run, fixed_run] = [&free[..], &fixed].map(value);
    assert_ne!(free_run, fixed_run);
    assert_near(
        "objective",
        Task::new().gradient_of(&case(CASE, &free), objective).unwrap().objective(),
        fixed_run,
        1e-13,
    );
}

#[test]
fn a_faulty_objective_is_refused_by_name() {
    let gauge = "gauge=[{ name = 'far', from = [0.95, 0], to = [0.95, 0.05] }]";
    let refusal = |value: f64, column: Option<(&str, usize)>| {
        let objective = |_: &[Row], _: &Simulation| {
            let mut objective = Objective::new(value);
            objective.by_series.extend(column.map(|(name, rows)| (name.into(), vec![1.0; rows])));
            objective
        };
        Task::new().gradient_of(&case(CASE, &["time.end=1e-3", gauge]), objective).unwrap_err().to_string()
    };
    assert_mentions(&refusal(f64::NAN, Some(("volume1", 2))), &["the objective is NaN"]);
    assert_mentions(&refusal(1.0, None), &["`by_series`"]);
    assert_mentions(&refusal(1.0, Some(("volume", 2))), &["did you mean `volume1`"]);
    assert_mentions(&refusal(1.0, Some(("speed_max", 2))), &["`speed_max` has no derivative"]);
    assert_mentions(&refusal(1.0, Some(("volume1", 7))), &["has 7 values", "give 2 finite"]);
    assert_mentions(&refusal(1.0, Some(("far_position", 2))), &["at t = 0, where it is empty"]);
}
