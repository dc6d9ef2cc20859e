//! Flow on meshes of every shape, and on untidy ones.

use meniscus::Row;

use crate::support::mesh_file::{Cells, MeshFile, skew};
use crate::support::*;

/// A drop that rises off centre, between boundaries of three kinds.
const RISING: [&str; 7] = [
    "physics={ surface_tension = 0.1, gravity = [0, -5] }",
    "initial={ distance = '0.25 - hypot(x - 0.45, y - 0.4)', pressure = '10*(1 - y)' }",
    "boundary={ default.type = 'wall', left.type = 'slip', top = { type = 'far_field', pressure = 0 } }",
    "interface={ gamma = 1, epsilon = 0.05, reinitialise_every = 0.03 }",
    "fluid2.viscosity=0.02",
    "time.step=5e-4",
    "probe=[{ name = 'a', at = [0.31, 0.57] }]",
];

fn rising(mesh: &MeshFile) -> Row {
    last_row(&case(DROP, &[&RISING[..], &[&mesh.save().as_mesh(&[])]].concat()), 0.05)
}

#[track_caller]
fn assert_same(a: &Row, b: &Row, columns: &[&str], relative: f64) {
    for column in columns {
        assert_near(column, get(a, column), get(b, column), relative);
    }
}

const COLUMNS: [&str; 6] = ["mass1", "momentum_y", "kinetic_energy", "speed_max", "a_pressure", "a_phi"];

#[test]
fn an_untidy_file_gives_the_result_of_the_clean_one() {
    for cells in [Cells::Mixed, Cells::QuadraticMixed] {
        let grid = |z: f64| MeshFile::grid(&[5, 5], cells, |point| [skew(point)[0], skew(point)[1], z]);
        let clean = rising(&grid(0.0));
        assert_same(&rising(&grid(0.0).shuffled(4)), &clean, &COLUMNS, 1e-9);
        assert_same(&rising(&grid(-10.0)), &clean, &COLUMNS, 1e-9);

        // Saved with all elements: points and inner lines, and cells in no group or in two.
        let mut untidy = MeshFile { spacing: 1000, ..grid(0.0) };
        let mut twice = untidy.elements[0].clone();
        untidy
            .elements
            .iter_mut()
            .filter(|element| element.group == 99)
            .step_by(2)
            .for_each(|element| element.group = 0);
        untidy.elements.push(twice.clone());
        (twice.code, twice.group, twice.nodes) = (1, 0, twice.nodes[1..3].into());
        untidy.elements.push(twice.clone());
        (twice.code, twice.nodes) = (15, vec![3]);
        untidy.elements.push(twice);
        assert_same(&rising(&untidy), &clean, &COLUMNS, 1e-9);
    }
}

#[test]
fn a_mesh_that_is_all_clockwise_is_the_box() {
    let mut mirrored = MeshFile::grid(&[5, 5], Cells::Quadrilaterals, |point| point);
    mirrored.elements.iter_mut().for_each(|element| element.nodes.reverse());
    let in_box = last_row(&case(DROP, &[&RISING[..], &["mesh={ max = [1, 1], elements = [5, 5] }"]].concat()), 0.05);
    assert_same(&rising(&mirrored), &in_box, &COLUMNS, 1e-9);
}

#[test]
fn quadrilaterals_of_eight_and_nine_nodes_are_curved() {
    // Under this parabola the area is 1 + 1/6; straight edges would give 1 + 1/8.
    for nodes in [8, 9] {
        let mesh = MeshFile::grid(&[2, 2], Cells::Quadratic(nodes), |[x, y, _]| [x, y * (1.0 + x * (1.0 - x)), 0.0])
            .shuffled(5)
            .save();
        let overrides = [&mesh.as_mesh(&[]), "boundary.default.type=slip", "initial={ phi = 1 }"];
        assert_near("area", get(&last_row(&case(DROP, &overrides), 0.0), "volume1"), 7.0 / 6.0, 1e-13);
    }
}

#[test]
fn uniform_flow_stays_uniform_on_shuffled_skewed_meshes() {
    for (counts, cells) in
        [(&[9, 9][..], Cells::Mixed), (&[6, 6], Cells::QuadraticMixed), (&[4, 4, 4], Cells::Hexahedra)]
    {
        let mesh = MeshFile::grid(counts, cells, skew).shuffled(6).save();
        for degree in [1, 4] {
            let [one, four] =
                [1, 4].map(|threads| on_threads(threads, || uniform_flow(&mesh.as_mesh(&["x"]), counts.len(), degree)));
            assert_eq!(one, four);
        }
    }
}

/// Asserts that a stream through any mesh stays as it is over some fifty steps.
pub fn uniform_flow(mesh: &str, dimension: usize, degree: usize) -> Row {
    let velocity = format!("{:?}", &[0.6, -0.8, 0.0][..dimension]);
    let overrides = [
        mesh,
        &format!("discretisation.degree={degree}"),
        &format!("initial={{ phi = 1, velocity = {velocity}, pressure = 50 }}"),
        &format!("boundary.default={{ type = 'far_field', velocity = {velocity}, pressure = 50 }}"),
        &format!("exact.velocity={velocity}"),
        "fluid1.viscosity=0.001",
    ];
    let mut simulation = meniscus::Simulation::new(&case(DROP, &overrides)).unwrap();
    let mut time = 1e-5;
    while simulation.summary().steps < 50 {
        simulation.advance_to(time).unwrap();
        time *= 2.0;
    }
    let row = simulation.observe();
    assert_below("change of velocity", get(&row, "error_velocity") / get(&row, "volume1"), 1e-11);
    for (column, uniform) in [("speed_max", 1.0), ("pressure_min", 50.0), ("pressure_max", 50.0), ("phi_min", 1.0)] {
        assert_near(column, get(&row, column), uniform, 1e-11);
    }
    row
}

#[test]
fn an_extruded_case_gives_the_plane_series() {
    // In the viscous stress along z, faces and volumes see a dilatation that differs by its jumps.
    let cases = [
        ("time.scheme=rk4", 0.0, 1e-9),
        ("time.scheme=ark3", 0.0, 1e-8),
        ("time.scheme=rk4", 0.02, 1e-4),
        ("time.scheme=ark3", 0.02, 1e-4),
    ];
    for (scheme, viscosity, tolerance) in cases {
        let viscosity = format!("fluid2.viscosity={viscosity}");
        let changes = [
            scheme,
            &viscosity,
            "solver.tolerance=1e-11",
            "interface.reinitialise_every=0",
            "boundary.top={ type = 'slip' }",
        ];
        let common = [&RISING[..], &changes].concat();
        let plane = last_row(&case(DROP, &[&common[..], &["mesh={ max = [1, 1], elements = [5, 5] }"]].concat()), 0.05);
        let solid = [
            "mesh={ max = [1, 1, 1], elements = [5, 5, 1], periodic = ['z'] }",
            "physics.gravity=[0, -5, 0]",
            "probe.0.at=[0.31, 0.57, 0.3]",
        ];
        let solid = last_row(&case(DROP, &[&common[..], &solid].concat()), 0.05);
        assert_same(&solid, &plane, &COLUMNS, tolerance);
        // The sharp region is measured by a coarser rule in 3D.
        assert_same(&solid, &plane, &["centroid_y", "velocity_y", "interface_y_max"], 1e-3);
        assert_below("momentum along z", get(&solid, "momentum_z"), 1e-13);
    }
}

#[test]
fn normals_stay_radial_on_a_graded_mesh() {
    // Sharpening along a normal that leaned towards the coarse side would move the circle, or dent it.
    for shape in ["quad", "triangle"] {
        let overrides = [
            &format!("mesh={{ max = [1, 1], elements = [16, 16], grading = [4, 4], shape = '{shape}' }}"),
            "flow.velocity=[0, 0]",
            "interface={ gamma = 1, epsilon = 0.02, reinitialise_every = 0.25 }",
            "exact.phi=0.5 + 0.5*tanh((0.25 - hypot(x - 0.5, y - 0.5))/(2*epsilon))",
        ];
        let (first, summary) = run(&case(DROP, &overrides), 1.0);
        assert_below("change of shape", get(&summary.last, "error_phi") / get(&first, "volume1"), 0.005);
        for (column, exact) in [("centroid_x", 0.5), ("centroid_y", 0.5), ("circularity", 1.0)] {
            assert_near(column, get(&summary.last, column), exact, 1e-3);
        }
    }
}

#[test]
fn coarse_elements_at_the_interface_bring_a_warning() {
    let folder = Folder::new();
    let text = "mesh = { max = [1, 1], elements = [12, 12], grading = [8, 1] }\nflow.velocity = [1, 0]\ninterface.epsilon = '0.8*dx'\ntime.end = 0.7\nboundary.left = { type = 'inflow', phi = 0 }\n";
    folder.write("graded.toml", format!("{text}initial.distance = '0.1 - hypot(x - 0.15, y - 0.5)'"));
    assert_eq!(folder.run(0, &["check", "graded.toml"]).1, "");
    assert_mentions(
        &folder.run(0, &["check", "graded.toml", "--set", "initial.distance=x - 0.9"]).1,
        &["ε is too thin", "at (0.8"],
    );
    assert_mentions(&folder.run(0, &["run", "graded.toml"]).1, &["warning: at t = 0.", "ε is too thin"]);
}
