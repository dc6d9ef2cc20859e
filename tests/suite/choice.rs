//! What `auto` takes implicitly.

use crate::support::*;

/// The line of `check` that names the scheme and its implicit terms.
fn choice(case: &str, overrides: &[&str]) -> String {
    let folder = Folder::new();
    folder.write("pulse.toml", format!("mesh = {{ max = [1, 1], elements = [4, 4] }}{PULSE}"));
    let (text, _) = folder.run(0, &with(&["check", case], overrides));
    text.lines().find(|line| line.contains("to t = ")).unwrap().into()
}

#[test]
fn sound_is_implicit_in_slow_flows() {
    for case in ["rising-bubble", "viscous-drop", "sloshing", "constriction", "water-droplet"] {
        assert_mentions(&choice(case, &[]), &["ars2 with implicit sound"]);
    }
}

#[test]
fn sound_stays_explicit_where_the_case_makes_some() {
    let tank = ["fluid1={ material = 'water' }", "fluid2={ material = 'air' }", "time.end=0.01"];
    let makers = [
        "initial={ distance = '0.05 - y', pressure = '1e4*exp(-(x/0.02)^2)' }",
        "initial={ distance = '0.05 - y', velocity = ['0.01*sin(pi*x/L)', 0] }",
        "boundary.left={ type = 'inflow', phi = 1, velocity = ['0.01*sin(1e5*t)', 0] }",
        "source.energy=x",
    ];
    for maker in makers {
        assert_mentions(&choice("sloshing", &[&tank[..], &[maker]].concat()), &["by ssp4", "about sound", "ars2"]);
    }
    assert_mentions(&choice("pulse.toml", &[]), &["by rk4"]);
    assert_mentions(&choice("water-droplet", &["constants.U=20"]), &["by ssp4"]);
}

#[test]
fn a_case_that_names_terms_or_a_preconditioner_keeps_its_sound_explicit() {
    for named in ["time.implicit=['viscosity']", "solver.preconditioner=multigrid"] {
        assert_mentions(&choice("viscous-drop", &[named]), &["ark3 with implicit viscosity"]);
    }
}

#[test]
fn surface_tension_is_implicit_only_where_it_limits_the_step() {
    assert_mentions(&choice("capillary-wave", &[]), &["surface_tension"]);
    assert!(!choice("viscous-drop", &[]).contains("surface_tension"));
}

#[test]
fn the_case_as_it_was_run_gives_the_same_run() {
    let folder = Folder::new();
    let first = folder.json(&with(&["run", "capillary-wave", "--out", "first"], &["time.end=0.1"]));
    let second = folder.json(&["run", "first/case.toml", "--out", "second"]);
    assert_eq!(first["krylov_iterations"], second["krylov_iterations"]);
    assert_eq!(first["last"], second["last"]);
}
