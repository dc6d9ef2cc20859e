//! Case files: what is refused and how, and what is forgiven.

use meniscus::{Case, Simulation};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::support::*;

#[test]
fn a_pressure_below_minus_p_inf_in_one_patch() {
    let text = DROP.replace("[time]", "pressure = \"if(hypot(x - 0.9, y - 0.1) < 0.03, -500, 0)\"\n[time]");
    assert_mentions(&refusal(&text, &[]), &["initial.pressure", "-500 at (0.8", "-p_inf", "case:16:12"]);
}

#[test]
fn boundaries_that_do_not_match_the_mesh() {
    let open = ["mesh.periodic=[x]", "boundary.bottom.type=wall"];
    assert_mentions(&refusal(DROP, &open), &["no condition for: top", "the mesh has: bottom, top"]);
    assert_mentions(
        &refusal(DROP, &[open[0], "boundary.left.type=wall"]),
        &["boundary.left", "periodic", "bottom, top"],
    );
    assert_mentions(
        &refusal(DROP, &[open[0], "boundary.botom.type=wall"]),
        &["no such boundary", "did you mean `bottom`", "bottom, top"],
    );
}

#[test]
fn a_misspelt_key_or_value() {
    assert_mentions(
        &refusal(&DROP.replace("elements", "elemnts"), &[]),
        &["case:4:1", "did you mean `elements`", "min, max, elements"],
    );
    assert_mentions(&refusal(&DROP.replace("[time]", "[tmie]"), &[]), &["case:16:2", "did you mean `time`"]);
    assert_mentions(
        &refusal(&format!("{DROP}scheme = \"rk5\""), &[]),
        &["case:18:10", "auto, rk4, ssp4, ark2, ark3, ark4"],
    );
    assert_mentions(&refusal(&DROP.replace("hypot", "hypto"), &[]), &["case:15:20", "did you mean `hypot`"]);
    assert_mentions(&refusal(DROP, &["time.ned=1"]), &["--set time.ned=1", "did you mean `end`"]);
    assert_mentions(&refusal(&DROP.replace("end = 1", "end = one"), &[]), &["case:17:7", "quotes"]);
}

#[test]
fn values_that_make_no_sense() {
    let cases: &[(&str, &[&str])] = &[
        ("time.tolerance=1e-30", &["time.tolerance", "round-off", "1e-14"]),
        ("solver.tolerance=1e-30", &["solver.tolerance", "round-off"]),
        ("time.end=-1", &["above zero"]),
        ("time.end=nan", &["finite"]),
        ("time.step=1e-300", &["at most 1e12 steps"]),
        ("discretisation.degree=8", &["from 1 to 7"]),
        ("discretisation.degree=2.5", &["whole number"]),
        ("mesh.elements=[100000, 100000]", &["mesh.elements", "fewer elements"]),
        ("mesh.elements=[0, 4]", &["mesh.elements.0"]),
        ("mesh.max=[1, 0]", &["no volume"]),
        ("mesh.max=[1, 1, 1]", &["2 dimensions, not 3"]),
        ("mesh.max=['dx', 1]", &["`dx` cannot be used here"]),
        ("mesh.file=a.msh", &["describes a box"]),
        ("mesh={ file = 'nowhere.msh' }", &["cannot read nowhere.msh"]),
        ("fluid1.p_inf=1", &["keep one"]),
        ("fluid1.gamma=1", &["above 1"]),
        ("fluid1={}", &["fluid1.density", "missing"]),
        ("initial={}", &["interface is missing"]),
        ("initial.phi=2*x", &["initial.phi", "between 0 and 1"]),
        ("initial.density2=x - 0.5", &["initial.density2", "positive"]),
        ("initial.velocity=['log(x - 0.5)', 0]", &["initial.velocity", "NaN at ("]),
        ("initial.distance=phi", &["`phi` cannot be used here"]),
        ("constants={ a = 'b', b = 'a + 1' }", &["constants.a", "depends on itself"]),
        ("constants={ a = '2*b', b = 'c' }", &["constants.b", "unknown name `c`"]),
        ("constants.x=1", &["already have this name"]),
        ("output.series_every=1e-9", &["at most 1000000 outputs"]),
        ("probe=[{ name = 'a', at = [2, 0] }]", &["outside the mesh", "(1, 1)"]),
        ("probe=[{ name = '=cmd()', at = [0, 0] }]", &["plain text"]),
        ("version=2", &["upgrade"]),
        ("time", &["there is no `=`"]),
        ("time.end.x=1", &["no table"]),
    ];
    for (change, parts) in cases {
        assert_mentions(&refusal(DROP, &[change]), parts);
    }
}

#[test]
fn other_spellings_are_the_same_case() {
    let row = |text: &str, overrides: &[&str]| last_row(&case(text, overrides), 0.01);
    let plain = row(DROP, &["discretisation.degree=2", "time.scheme=ark2"]);
    let loud = format!("\u{feff}{}Scheme = 'ARK2'\n[Discretization]\ndegree = 2.0", DROP.replace("[mesh]", "[MESH]"))
        .replace('\n', "\r\n")
        .replace("end = ", "end\u{a0}= ");
    assert_eq!(row(&loud, &[]), plain);
    let constants = "constants={ n = '2*N', N = 3, width = 'dx*half', half = 1 }";
    assert_eq!(row(&loud, &[constants, "mesh.elements=[n, n]", "interface.epsilon=width"]), plain);
}

/// Every key of version 1 of the format. Later releases must read this file as it is.
#[test]
fn version_1_of_the_format_still_opens() {
    let case = Case::from_file(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/formats/case-1.toml"), &[]).unwrap();
    let (first, summary) = run(&case, 0.01);
    assert_eq!((summary.scheme, summary.points, summary.steps, summary.reinitialisations), ("ark2", 4 * 6 * 9, 10, 2));
    assert_near("volume", get(&first, "volume1"), 0.5 * 2.0, 1e-12);
    assert_near("mass", get(&first, "mass2"), 0.5 * 2.0 * 2.5, 1e-12);
    assert_near("probe", get(&first, "middle_pressure"), 1.5, 1e-12);
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 400, rng_seed: RngSeed::Fixed(3), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn a_damaged_case_runs_or_is_refused_with_a_remedy(
        at in 0.0..1.0, length in 0..6usize,
        insert in prop::sample::select(vec!["", "0", "-", "1e300", "e-300", "\"", "[", "]", "=", "\n", "é", "x", "inf", "{}", "."]),
    ) {
        let mut text = include_str!("../formats/case-1.toml").to_owned();
        let at = (at * (text.len() - length) as f64) as usize;
        text.replace_range(at..at + length, insert);
        if let Err(error) = Case::from_toml(&text, &[]).and_then(|case| Simulation::new(&case)?.advance_to(1e-3)) {
            prop_assert!(error.to_string().contains("\nhelp: "), "{}", error);
        }
    }
}
