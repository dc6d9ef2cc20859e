//! Parts of a mesh that touch, overlap or lie apart.

use crate::support::mesh_file::{Cells, MeshFile, Point};
use crate::support::*;

fn block(counts: &[usize], cells: Cells, left: f64) -> MeshFile {
    MeshFile::grid(counts, cells, |[x, y, z]| [left + x, y, z])
}

fn warnings(mesh: MeshFile, overrides: &[&str]) -> String {
    check_mesh(mesh.save().path(), overrides)["warnings"].to_string()
}

#[test]
fn each_kind_of_contact_is_named_with_its_place_and_remedy() {
    for (counts, finer, cells) in [(&[2, 2][..], &[2, 4][..], Cells::Mixed), (&[2, 2, 2], &[2, 3, 3], Cells::Hexahedra)]
    {
        let beside = |other: &[usize], left| warnings(block(counts, cells, 0.0).beside(block(other, cells, left)), &[]);
        assert_mentions(&beside(counts, 1.0), &["share no nodes", "as at (1, ", "Coherence"]);
        assert_mentions(&beside(finer, 1.0), &["Hanging nodes", "as at (1, ", "BooleanFragments"]);
        assert_mentions(&beside(counts, 1.5), &["2 parts", "from (", "separate domains"]);
    }
    let overlap = check_mesh(sample_mesh("overlap"), &[])["warnings"].to_string();
    assert_mentions(&overlap, &["parts of the mesh overlap", "as at (0.", "BooleanDifference"]);
}

#[test]
fn curved_parts_that_do_not_match_are_found() {
    let sector = |counts: &[usize], inner: f64| {
        let map = |[r, angle, _]: Point| [(inner + r) * angle.cos(), (inner + r) * angle.sin(), 0.0];
        MeshFile::grid(counts, Cells::Quadratic(9), map)
    };
    assert_mentions(&warnings(sector(&[2, 3], 1.0).beside(sector(&[2, 5], 2.0)), &[]), &["BooleanFragments"]);
    assert_eq!(warnings(sector(&[2, 3], 1.0), &[]), "[]");
}

#[test]
fn a_slit_is_a_fault_unless_it_has_a_condition_or_is_joined() {
    // The ends of this ring miss each other by too little for a gap, and by too much to share their nodes.
    let ring = || {
        MeshFile::grid(&[2, 12], Cells::Quadrilaterals, |[r, turn, _]| {
            let (sin, cos) = ((std::f64::consts::TAU - 1e-7) * turn).sin_cos();
            [(1.0 + r) * cos, (1.0 + r) * sin, 0.0]
        })
    };
    assert_mentions(&warnings(ring(), &[]), &["4 boundary faces coincide"]);
    assert_eq!(warnings(ring(), &["boundary.bottom.type=wall", "boundary.top.type=wall"]), "[]");
    assert_eq!(warnings(ring(), &["mesh.periodic=[['bottom', 'top']]"]), "[]");
}
