//! Gmsh's `$Periodic` section: which links are periodic, and which only copy a mesh.

use serde_json::json;

use crate::support::mesh_file::{Cells, MeshFile, Saved};
use crate::support::*;

fn mesh(name: &str) -> String {
    format!("mesh={{ file = '{}' }}", sample_mesh(name))
}

#[test]
fn structured_surfaces_are_joined_in_all_formats() {
    for (format, boundaries, periodic) in
        [("41", json!(["lids"]), "['x', 'y']"), ("22", json!(["unnamed", "lids"]), "['x']")]
    {
        let stream = "initial={ phi = 1, velocity = [1, 0, 0], pressure = 'sin(2*pi*x) + y*z' }";
        let in_box = format!("mesh={{ max = [1, 1, 1], elements = [2, 2, 2], periodic = {periodic} }}");
        let expected = last_row(&case(PULSE, &[&in_box, stream]), 0.1);
        for name in [format!("cube-{format}"), format!("cube-{format}-binary")] {
            let check = check_mesh(sample_mesh(&name), &[]);
            assert_eq!((&check["boundaries"], &check["warnings"]), (&boundaries, &json!([])), "{name}");
            let row = last_row(&case(PULSE, &[&mesh(&name), stream]), 0.1);
            for column in ["momentum_x", "kinetic_energy", "pressure_max"] {
                assert_near(column, get(&row, column), get(&expected, column), 1e-8);
            }
        }
    }
}

#[test]
fn a_link_holds_if_the_nodes_were_scaled_and_its_matrix_was_not() {
    let text = std::fs::read_to_string(sample_mesh("cube-22")).unwrap();
    let in_millimetres = text.replace("Affine 1 0 0 1 ", "Affine 1 0 0 1000 ");
    assert_ne!(in_millimetres, text);
    assert_eq!(check_mesh(Saved::new(in_millimetres.as_bytes()).path(), &[])["boundaries"], json!(["unnamed", "lids"]));
}

#[test]
fn copies_are_not_joined_and_keep_their_mass() {
    for (name, boundaries) in [("holes", 6), ("copies", 8)] {
        let check = check_mesh(sample_mesh(name), &[]);
        assert_eq!((check["boundaries"].as_array().unwrap().len(), &check["warnings"]), (boundaries, &json!([])));
        let (first, summary) = run(&case(PULSE, &[&mesh(name)]), 0.1);
        assert_near("mass", get(&summary.last, "mass1"), get(&first, "mass1"), 1e-13);
    }
}

#[test]
fn a_link_joins_no_face_beside_its_own() {
    assert_eq!(check_mesh(sample_mesh("half-periodic"), &[])["boundaries"], json!(["ends", "lids"]));
}

#[test]
fn an_axis_may_repeat_a_link_but_brings_a_warning_if_it_joins_nothing() {
    assert_eq!(check_mesh(sample_mesh("cube-41"), &["mesh.periodic=['x', 'y']"])["warnings"], json!([]));
    let slanted = MeshFile::grid(&[3, 3], Cells::Mixed, |[x, y, _]| [x + 0.3 * y, y, 0.0]).save();
    let warnings = check_mesh(slanted.path(), &["mesh.periodic=['y', 'x']"])["warnings"].to_string();
    assert_mentions(&warnings, &["mesh.periodic.1 has no effect", "no flat ends"]);
}

#[test]
fn a_condition_by_name_overrides_a_link_with_a_warning() {
    let check = check_mesh(sample_mesh("cube-41"), &["boundary.left.type=wall"]);
    assert_eq!(check["boundaries"], json!(["left", "right", "lids"]));
    assert_mentions(&check["warnings"].to_string(), &["link is not used for `left`"]);
    let both = [&mesh("cube-41"), "boundary.left.type=wall", "mesh.periodic=['x']"];
    assert_mentions(&refusal(PULSE, &both), &["this side is periodic"]);
}

#[test]
fn boundaries_that_look_the_same_way_cannot_be_paired() {
    let block = |left: f64| MeshFile::grid(&[2, 2], Cells::Quadrilaterals, |[x, y, _]| [left + x, y, 0.0]);
    let mut second = block(2.0);
    second.elements.iter_mut().filter(|element| element.group == 1).for_each(|element| element.group = 5);
    let mut both = block(0.0).beside(second);
    both.names.push("copy");
    let file = both.save();
    assert_mentions(&refusal(PULSE, &[&file.as_mesh(&[]), "mesh.periodic=[['left', 'copy']]"]), &["look the same way"]);
}

#[test]
fn a_checkpoint_from_before_its_mesh_was_joined_goes_on() {
    let folder = Folder::new();
    let run = "checkpoint-1-periodic";
    folder.copy_stored(run);
    let case = format!("{run}/case.toml");
    let summary = folder.json(&with(&["run", &case, "--resume", "--out", run], &["time.end=0.04"]));
    assert_mentions(&summary["warnings"].to_string(), &["from t = 0.02 on", "periodic links"]);
    assert_eq!(folder.column(run, 0), [0.0, 0.02, 0.04]);
}
