//! Reading Gmsh files: good ones, unsupported ones and damaged ones.

use meniscus::Case;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::meshes::uniform_flow;
use crate::support::mesh_file::{Cells, Element, MeshFile, Saved};
use crate::support::*;

// The volumes that these tests expect are those that Gmsh integrates.

const FORMATS: [&str; 4] = ["22-text", "22-binary", "41-text", "41-binary"];

#[test]
fn all_four_formats_give_the_same_periodic_curved_mesh() {
    for format in FORMATS {
        let path = sample_mesh(&format!("arch-{format}"));
        let check = check_mesh(&path, &[]);
        assert_near(format, check["volume"].as_f64().unwrap(), 1.1666908499485, 1e-12);
        assert_eq!(check["boundaries"], serde_json::json!(["the floor", "7"]));
        uniform_flow(&format!("mesh={{ file = '{path}' }}"), 2, 3);
    }
}

#[test]
fn curved_hexahedra_of_each_kind_are_read() {
    for (nodes, volume) in [(20, 0.58288174281275), (27, 0.58294077979250), (64, 0.58327886272527)] {
        let path = sample_mesh(&format!("vault-{nodes}"));
        assert_near("volume", check_mesh(&path, &[])["volume"].as_f64().unwrap(), volume, 1e-12);
        for degree in [1, 3] {
            uniform_flow(&format!("mesh={{ file = '{path}' }}"), 3, degree);
        }
    }
}

#[test]
#[ignore = "needs MENISCUS_REFERENCE_DATA; .ci/run includes it"]
fn meshes_of_other_projects() {
    let folder = reference_data("gmsh");
    let volumes = [
        ("horses3d_4x4", 8.0),
        ("mfem_periodic-square", 1.0),
        ("petsc_gmsh-qua-8node", 1.0),
        ("petsc_square_bin_physnames", 1.0),
        ("pyfr_couette-flow", 2.0),
        ("pyfr_euler-vortex", 400.0),
        ("quail_bump", 0.49875),
        ("skfem_cylinder_stokes", 48.4504709374),
        ("skfem_mixedtriquad", 0.386444076504),
        ("skfem_quadratic_tri", 0.785389070712),
    ];
    let mesh = |name: &str, periodic: &str| {
        format!("mesh={{ file = '{}/{name}.msh', periodic = {periodic} }}", folder.display())
    };
    for (name, volume) in volumes {
        assert_near(
            name,
            check_mesh(folder.join(format!("{name}.msh")), &[])["volume"].as_f64().unwrap(),
            volume,
            1e-8,
        );
        uniform_flow(&mesh(name, "[]"), if name.contains("3d") { 3 } else { 2 }, 3);
    }
    uniform_flow(
        &mesh("pyfr_euler-vortex", "[['periodic_0_l', 'periodic_0_r'], ['periodic_1_l', 'periodic_1_r']]"),
        2,
        3,
    );
    uniform_flow(&mesh("pyfr_couette-flow", "[['periodic_0_l', 'periodic_0_r']]"), 2, 3);
    assert_mentions(
        &refusal(DROP, &[&mesh("mfem_periodic-annulus-sector", "[]")]),
        &["rotational periodicity", "at element"],
    );
}

fn square() -> MeshFile {
    MeshFile::grid(&[2, 2], Cells::Quadrilaterals, |point| point)
}

#[track_caller]
fn assert_refused(text: &str, parts: &[&str]) {
    assert_mentions(&refusal(DROP, &[&Saved::new(text.as_bytes()).as_mesh(&[]), "boundary.default.type=slip"]), parts);
}

#[test]
fn what_is_not_supported_is_refused_with_the_element_and_a_remedy() {
    let changed = |change: &dyn Fn(&mut MeshFile)| {
        let mut mesh = square();
        change(&mut mesh);
        mesh.text()
    };
    let with =
        |code, nodes: &[usize]| changed(&|mesh| mesh.elements.push(Element { code, group: 99, nodes: nodes.into() }));
    assert_refused(&with(4, &[0, 1, 2, 3]), &["element 13 is a tetrahedron", "hexahedra"]);
    assert_refused(&with(23, &[0; 15]), &["element 13", "Mesh.ElementOrder"]);
    assert_refused(&with(2, &[0, 1, 2]), &["overlaps"]);
    assert_refused(&with(2, &[0, 1, 1]), &["element 13 has a corner twice"]);
    assert_refused(&with(2, &[0, 1, 50]), &["element 13 has the node 51"]);
    assert_refused(&changed(&|mesh| mesh.elements[0].nodes.swap(0, 1)), &["element 1 is tangled"]);
    assert_refused(&changed(&|mesh| mesh.nodes[8][2] = 0.1), &["leaves the plane", "physical group"]);
    assert_refused(
        &changed(&|mesh| mesh.elements.retain(|element| element.code == 1)),
        &["no triangles", "physical groups"],
    );
    assert_refused(
        &(square().text() + "$Periodic\n1\n1 1 2\n2\n1 1\n4 2\n$EndPeriodic\n"),
        &["rotational periodicity at element", "translations"],
    );
    assert_refused(&square().text().replace("2.2 0 8", "4 0 8"), &["format 4 is not supported", "msh41"]);
    assert_refused(
        &square().text().replace("$Nodes\n9", "$Nodes\n18446744073709551615"),
        &["line 22, in $Nodes", "damaged"],
    );
    assert_refused("solid part", &["no Gmsh mesh"]);
}

#[test]
fn an_edge_in_two_groups_needs_one_condition() {
    let mut mesh = square();
    mesh.names.push("heater");
    mesh.elements
        .push(Element { group: 5, ..mesh.elements.iter().find(|element| element.group == 3).unwrap().clone() });
    let file = mesh.save();
    let overrides = [&file.as_mesh(&[]), "boundary={ default.type = 'slip', bottom.type = 'wall' }"];
    assert_mentions(
        &refusal(DROP, &[overrides[0], overrides[1], "boundary.heater.type=slip"]),
        &["`bottom`", "`heater`", "differ"],
    );
    let [agreed, silent] = [&["boundary.heater.type=wall"][..], &[]]
        .map(|heater| last_row(&case(DROP, &[&overrides[..], heater].concat()), 0.01));
    assert_eq!(agreed, silent);
}

#[test]
fn boundaries_pair_up_by_name_if_they_match() {
    let file = MeshFile::grid(&[3, 4], Cells::Mixed, |[x, y, _]| [x + 0.3 * y, y, 0.0]).save();
    uniform_flow(&file.as_mesh(&[]).replace("[]", "[['left', 'right'], 'y']"), 2, 2);
    assert_mentions(
        &refusal(DROP, &[&file.as_mesh(&[]), "mesh.periodic=[['left', 'top']]"]),
        &["has no image", "the face at ("],
    );
    assert_mentions(
        &refusal(DROP, &[&file.as_mesh(&[]), "mesh.periodic=[['left', 'rihgt']]"]),
        &["did you mean `right`"],
    );
    assert_mentions(&refusal(DROP, &[&file.as_mesh(&["x"])]), &["no flat ends"]);
}

#[test]
fn saving_all_elements_brings_a_warning_of_what_it_changes() {
    let filled = check_mesh(sample_mesh("rod-41-all"), &[]);
    assert_near("the area with the rod", number(&filled["volume"]), 1.0, 1e-12);
    assert_mentions(&filled["warnings"].to_string(), &["in no physical group", "read as fluid", "Mesh.SaveAll"]);
    let nameless = check_mesh(sample_mesh("rod-22-all"), &[]);
    assert_eq!(nameless["boundaries"], serde_json::json!(["1", "2", "3", "4"]));
    assert_mentions(&nameless["warnings"].to_string(), &["go by their numbers", "Mesh.SaveAll"]);
}

#[test]
fn partitions_are_ignored_in_a_whole_file_of_format_2_and_named_elsewhere() {
    let whole = check_mesh(sample_mesh("rod-22-parts"), &[]);
    assert_eq!(whole["boundaries"], serde_json::json!(["walls", "rim"]));
    assert!(!whole["warnings"].to_string().contains("partition"));
    assert_mentions(&check_mesh(sample_mesh("rod-22-part"), &[])["warnings"].to_string(), &["only partition 1"]);
    let mesh = format!("mesh={{ file = '{}' }}", sample_mesh("rod-41-parts"));
    assert_mentions(&refusal(PULSE, &[&mesh]), &["is partitioned", "without partitions"]);
}

fn read(bytes: &[u8]) -> meniscus::Result<Case> {
    Case::from_toml(DROP, &[&Saved::new(bytes).as_mesh(&[]), "boundary.default.type=slip"])
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 2000, rng_seed: RngSeed::Fixed(4), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn a_file_that_is_cut_off_is_refused(format in prop::sample::select(&FORMATS[..]), at in 0.0..1.0) {
        let bytes = std::fs::read(sample_mesh(&format!("arch-{format}"))).unwrap();
        let cut = &bytes[..(at * (bytes.len() - 1) as f64) as usize];
        // What ends here is a whole mesh, if not a periodic one.
        prop_assert_eq!(read(cut).is_ok(), cut.trim_ascii_end().ends_with(b"$EndElements"));
    }

    #[test]
    fn a_damaged_file_is_a_mesh_or_is_refused_with_a_remedy(
        format in prop::sample::select(&FORMATS[..]), at in 0.0..1.0, length in 0..9usize,
        insert in prop::sample::select(vec![&b""[..], b"0", b"7", b"-1", b" ", b"\n", b"99999999999", b"nan", b"$", &[0], &[255; 4], &[127; 8]]),
        in_place: bool,
    ) {
        let mut bytes = std::fs::read(sample_mesh(&format!("arch-{format}"))).unwrap();
        let at = (at * (bytes.len() - 11) as f64) as usize;
        bytes.splice(at..at + if in_place { insert.len() } else { length }, insert.iter().copied());
        if let Err(error) = read(&bytes).and_then(|case| meniscus::Simulation::new(&case)) {
            prop_assert!(error.to_string().contains("\nhelp: "), "{}", error);
        }
    }
}
