//! What is measured of drops that lie on periodic seams.

use crate::support::mesh_file::{Cells, MeshFile};
use crate::support::*;

const CARRIED: &str = r#"
constants.U = 1
mesh = { max = [1, 1], elements = [10, 10], periodic = ["x", "y"] }
flow.velocity = ["U", 0]
initial.distance = "0.25 - hypot(x - 0.5, y - 0.5)"
time.end = 1
"#;

/// The distance between two coordinates along a period of one.
fn periodic_gap(a: f64, b: f64) -> f64 {
    a - b - (a - b).round()
}

#[test]
fn the_centroid_and_the_extent_follow_a_drop_through_a_corner() {
    for (row, index) in series(&case(CARRIED, &["flow.velocity=[1, -1]"]), 1.0, 10).0.iter().zip(0..) {
        let way = 0.1 * f64::from(index);
        let [x, y] = ["centroid_x", "centroid_y"].map(|column| get(row, column));
        assert_below("x", periodic_gap(x, 0.5 + way), 1e-3);
        assert_below("y", periodic_gap(y, 0.5 - way), 1e-3);
        assert!([x, y].iter().all(|at| (-0.01..1.01).contains(at)), "({x}, {y}) is outside the box");
        assert_below("top", get(row, "interface_y_max") - y - 0.25, 2e-3);
        assert_below("bottom", get(row, "interface_y_min") - y + 0.25, 2e-3);
    }
}

#[test]
fn a_sphere_and_a_drop_in_a_slanted_channel_are_measured_in_one_piece() {
    let sphere = [
        "mesh={ min = [0, 0, -1], max = [1, 1, 1], elements = [5, 5, 10], periodic = ['z'] }",
        "flow.velocity=[0, 0, 0]",
        "initial.distance=0.3 - hypot(x - 0.5, y - 0.5, mod(z + 0.1, 2) - 1)",
    ];
    assert_below("z", get(&last_row(&case(CARRIED, &sphere), 0.0), "centroid_z") - 0.9, 1e-3);

    let slanted = MeshFile::grid(&[10, 10], Cells::Mixed, |[x, y, _]| [x + 0.6 * y, y, 0.0]).save();
    for centre in [0.4, 0.9, 1.2] {
        let distance = format!("initial.distance=0.2 - hypot(mod(x - {centre} + 0.5, 1) - 0.5, y - 0.5)");
        let overrides = [&slanted.as_mesh(&[]), "mesh.periodic=[['left', 'right']]", &distance];
        assert_below("x", get(&last_row(&case(CARRIED, &overrides), 0.0), "centroid_x") - centre, 1e-3);
    }
}

#[test]
fn drops_beside_the_seam_and_layers_keep_their_plain_mean() {
    let centroid = |distance: &str| {
        let overrides = ["mesh.elements=[16, 16]", &format!("initial.distance={distance}")];
        get(&last_row(&case(CARRIED, &overrides), 0.0), "centroid_x")
    };
    assert_below("two drops", centroid("0.1 - hypot(abs(x - 0.5) - 0.35, y - 0.5)") - 0.5, 1e-6);
    // The mean of x under the height 0.4 + 0.1 sin 2πx.
    let layer = centroid("0.2 + 0.05*sin(2*pi*x) - abs(y - 0.5)");
    assert_below("layer", layer - (0.5 - 0.125 / std::f64::consts::PI), 1e-3);
}

#[test]
fn a_speed_is_fitted_through_the_seam_whichever_way_the_data_count() {
    let folder = Folder::new();
    folder.write("case.toml", CARRIED);
    let overrides = [
        "constants.U=0.9",
        "mesh.elements=[6, 6]",
        "time.end=0.7",
        "data=[{ file = 'rows.csv', columns = { t = 1, centroid_x = 2 }, sigma = 0.01 }]",
        "calibrate.parameters={ constants.U = [0.5, 2] }",
    ];
    for rows in ["0.4 0.9\n0.5 1\n0.6 1.1\n0.7 1.2\n", "0.4 0.9\n0.5 0\n0.6 0.1\n0.7 0.2\n"] {
        folder.write("rows.csv", rows);
        let fit = folder.json(&with(&["calibrate", "case.toml", "--force"], &overrides));
        assert_near("U", number(&fit["parameters"]["constants.U"]), 1.0, 2e-3);
    }
    // A drop that falls behind by more than half a period is still behind.
    let slow = folder.json(&with(&["run", "case.toml"], &[&overrides[..], &["constants.U=0.1"]].concat()));
    assert_near("objective", number(&slow["objective"]), 0.5 * 90f64.powi(2) * (0.16 + 0.25 + 0.36 + 0.49), 1e-2);
    let in_millimetres =
        folder.run(0, &with(&["check", "case.toml"], &[&overrides[..], &["data.0.scale.centroid_x=1e3"]].concat()));
    assert_mentions(&in_millimetres.1, &["it starts at 900, but the mesh reaches from 0 to 1"]);
    let answer = folder.json(&with(&["gradient", "case.toml", "--verify"], &overrides));
    assert_below("discrepancy", number(&answer["verification"]["constants.U"]["discrepancy"]), 1e-6);
}
