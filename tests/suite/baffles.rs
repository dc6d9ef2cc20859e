//! Named curves inside the domain.

use serde_json::json;

use crate::support::mesh_file::{Cells, MeshFile};
use crate::support::*;

const WALL: &str = "boundary.baffle.type=wall";

fn square(cells: Cells, height: f64) -> MeshFile {
    MeshFile::grid(&[4, 4], cells, |point| point).with_baffle(height)
}

#[test]
fn a_group_inside_is_listed_until_it_gets_a_condition() {
    let file = square(Cells::Mixed, 0.5).save();
    let [open, closed] = [&[][..], &[WALL]].map(|overrides| check_mesh(file.path(), overrides));
    assert_eq!((&open["inner_groups"], &open["boundaries"][4]), (&json!(["baffle"]), &json!(null)));
    assert_eq!((&closed["inner_groups"], &closed["boundaries"][4]), (&json!([]), &json!("baffle")));
    assert_eq!(closed["warnings"], json!([]));
    assert_mentions(&refusal(PULSE, &[&file.as_mesh(&[]), "boundary.bafle.type=wall"]), &["did you mean `baffle`"]);

    let folder = Folder::new();
    folder.write("case.toml", PULSE);
    let text = |more: &str| folder.run(0, &with(&["check", "case.toml"], &[&file.as_mesh(&[]), more])).0;
    assert_mentions(&text("title=open"), &["baffle: the flow passes through"]);
    assert_mentions(&text(WALL), &["baffle wall", "on both sides"]);
}

#[test]
fn a_baffle_across_the_box_is_the_wall_of_each_half() {
    let file = square(Cells::Quadrilaterals, 1.0).shuffled(3).save();
    for scheme in ["time.scheme=rk4", "time.scheme=ark3"] {
        let common = [
            scheme,
            "time.step=1e-3",
            "solver={ tolerance = 1e-12, preconditioner = 'multigrid' }",
            "fluid1.viscosity=0.05",
            "interface={ gamma = 0, epsilon = 0.1 }",
            "probe=[{ name = 'near', at = [0.45, 0.4] }, { name = 'far', at = [0.55, 0.4] }]",
        ];
        let whole = last_row(&case(PULSE, &[&common[..], &[&file.as_mesh(&[]), WALL]].concat()), 0.05);
        let halves = [
            ("mesh={ max = [0.5, 1], elements = [2, 4] }", "right", "near", 0.45),
            ("mesh={ min = [0.5, 0], max = [1, 1], elements = [2, 4] }", "left", "far", 0.55),
        ];
        for (mesh, side, name, x) in halves {
            let wall = format!("boundary.{side}.type=wall");
            let probe = format!("probe=[{{ name = '{name}', at = [{x}, 0.4] }}]");
            let half = last_row(&case(PULSE, &[&common[..], &[mesh, &wall, &probe]].concat()), 0.05);
            for column in ["pressure", "velocity_y"].map(|column| format!("{name}_{column}")) {
                assert_near(&column, get(&whole, &column), get(&half, &column), 1e-7);
            }
        }
    }
}

#[test]
fn the_gradient_by_the_speed_of_a_baffle_is_exact() {
    let folder = Folder::new();
    folder.write("case.toml", PULSE);
    folder.write("row.csv", "0.02 1\n");
    let file = square(Cells::Mixed, 0.5).save();
    let overrides = [
        &file.as_mesh(&[]),
        "boundary.baffle={ type = 'wall', velocity = [0, 0.3] }",
        "fluid1.viscosity=0.05",
        "time.end=0.02",
        "data=[{ file = 'row.csv', columns = { t = 1, momentum_y = 2 } }]",
        "calibrate.parameters=[boundary.baffle.velocity.1]",
    ];
    let answer = folder.json(&with(&["gradient", "case.toml", "--verify"], &overrides));
    assert!(number(&answer["gradient"]["boundary.baffle.velocity.1"]) < 0.0);
    assert_below("discrepancy", number(&answer["verification"]["boundary.baffle.velocity.1"]["discrepancy"]), 1e-6);
}

#[test]
fn a_curve_that_is_not_part_of_the_mesh_brings_a_warning() {
    let warnings = check_mesh(sample_mesh("rod-22-parts"), &[])["warnings"].to_string();
    assert_mentions(&warnings, &["`fin`", "no faces of the mesh", "as at (0.1, ", "In Surface"]);
}
