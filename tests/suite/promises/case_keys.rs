//! The released keys of a case and their choices: the schema still lists each, and the reader still takes it.

use std::collections::BTreeSet;

use serde_json::Value;
use toml_edit::{DocumentMut, Item};

use super::{assert_still_offered, promised};
use crate::support::*;

fn join(path: &str, key: &str) -> String {
    if path.is_empty() { key.into() } else { format!("{path}.{key}") }
}

/// Collects `key` for each key below `path`, and `key = choice` for each choice. A name that the user chooses is `*`.
fn collect_schema(schema: &Value, path: &str, entries: &mut BTreeSet<String>) {
    for (key, value) in schema["properties"].as_object().into_iter().flatten() {
        entries.insert(join(path, key));
        collect_schema(value, &join(path, key), entries);
    }
    for choice in schema["enum"].as_array().into_iter().flatten() {
        entries.insert(format!("{path} = {}", choice.as_str().unwrap()));
    }
    for variant in schema["anyOf"].as_array().into_iter().flatten().chain(schema.get("items")) {
        collect_schema(variant, path, entries);
    }
    if let Some(value) = schema.get("additionalProperties") {
        collect_schema(value, &join(path, "*"), entries);
    }
}

#[test]
fn the_schema_lists_each() {
    let mut offered = BTreeSet::new();
    collect_schema(&serde_json::from_str(&Folder::new().run(0, &["schema"]).0).unwrap(), "", &mut offered);
    assert_still_offered(&promised("keys.txt"), &offered);
}

/// Collects the keys and texts of a case, in the form of [`collect_schema`].
fn collect_case(item: &Item, path: &str, entries: &mut BTreeSet<String>) {
    for (key, value) in item.as_table_like().iter().flat_map(|table| table.iter()) {
        let path = join(path, if path == "boundary" { "*" } else { key });
        collect_case(value, &path, entries);
        entries.insert(path);
    }
    for element in (0..).map_while(|index| item.get(index)) {
        collect_case(element, path, entries);
    }
    entries.extend(item.as_str().map(|text| format!("{path} = {text}")));
}

/// Overrides of `case-1.toml`, a case on each line, for the keys and choices that it cannot hold all at once.
const VARIANTS: &[&[&str]] = &[
    &["mesh.shape='triangle'", "fluid1={ density = 1, sound_speed = 4 }", "fluid2={ density = 2, p_inf = 10 }"],
    &["mesh={ file = 'arch.msh' }", "probe=[]", "boundary={ default = { type = 'outflow', pressure = 1, phi = 0 } }"],
    &["interface={ curvature = 'level', reinitialisation = 'paper', reinitialise_distance = 0.1 }"],
    &["interface={ curvature = 'interface', reinitialisation = 'anchored' }", "output.checkpoint_every=0.005"],
    &["time={ end = 0.01, scheme = 'auto', tolerance = 1e-5, max_step = 1 }", "solver.preconditioner='auto'"],
    &["time={ end = 0.01, scheme = 'rk4' }", "solver={}"],
    &["time.scheme='ssp4'"],
    &["time.scheme='ark3'", "solver.preconditioner='none'"],
    &["time.scheme='ark4'", "solver.preconditioner='multigrid'"],
    &["solver.preconditioner='lu'"],
    &[
        "time={ end = 0.01, scheme = 'ars2', implicit = ['sound', 'surface_tension'] }",
        "fluid1={ material = 'water' }",
        "fluid2={ material = 'air' }",
    ],
    &[
        "time={ end = 0.01, scheme = 'ars3' }",
        "fluid1={ material = 'air' }",
        "fluid2={ material = 'water', incompressible = true }",
    ],
    &[
        "time={ end = 0.01 }",
        "fluid1={ material = 'glycerol', incompressible = true }",
        "fluid2={ material = 'helium' }",
    ],
    &[
        "time={ end = 0.01 }",
        "fluid1={ material = 'helium' }",
        "fluid2={ material = 'glycerol', incompressible = true }",
    ],
    &["initial.balance=true", "interface.gamma_follows=true"],
    &[
        "interface.blending='steep'",
        "interface.exchange='local'",
        "physics.compaction=true",
        "line=[{ name = 'a', from = [0, 0], to = [1, 1], points = 9 }]",
    ],
    &[
        "interface.blending='linear'",
        "interface.exchange='nominal'",
        "boundary={ default = { type = 'outflow', pressure = 1, phi = 0, density = 2 } }",
    ],
    &[
        "mesh={ max = [1, 2], elements = [2, 2], axisymmetric = true }",
        "physics={ surface_tension = 1 }",
        "boundary={ default = { type = 'wall', contact_angle = 60, slip_length = 0.1 } }",
        "gauge=[{ name = 'a', from = [0, 0], to = [1, 1] }]",
        "integral=[{ name = 'b', of = 'density*y' }]",
    ],
    &["flow.velocity=[1, 0]", "source={}", "exact={}"],
    &[
        "mesh={ max = [1, 2, 1], elements = [2, 2, 2], shape = 'hex' }",
        "initial={ distance = 'x - 0.5' }",
        "boundary={ default.type = 'slip' }",
        "physics={}",
        "source={}",
        "exact={}",
        "probe=[]",
    ],
    &[
        "calibrate={ parameters = { 'interface.gamma' = [0.1, 4] }, max_iterations = 3, tolerance = 0.1, memory = 1e7 }",
        "data=[{ file = 'rows.csv', kind = 'series', columns = { t = 1, volume1 = 2 }, sigma = 0.1, scale = { t = 1 } }]",
    ],
    &["data=[{ file = 'rows.csv', kind = 'contour', at = 0.01 }, { file = 'rows.csv', kind = 'field', at = 0.01 }]"],
];

#[test]
fn the_reader_takes_each() {
    let folder = Folder::new();
    let text = include_str!("../../formats/case-1.toml");
    folder.write("case.toml", text);
    folder.write("rows.csv", "0.005, 1, 0.5\n0.01, 0.9, 0.4\n");
    folder.write("arch.msh", include_str!("../../meshes/arch-22-text.msh"));
    let mut used = BTreeSet::new();
    collect_case(text.parse::<DocumentMut>().unwrap().as_item(), "", &mut used);
    for overrides in [&[][..]].iter().chain(VARIANTS) {
        folder.run(0, &with(&["check", "case.toml"], overrides));
        collect_case(overrides.join("\n").parse::<DocumentMut>().unwrap().as_item(), "", &mut used);
    }
    let untried: Vec<_> = promised("keys.txt").into_iter().filter(|entry| !used.contains(entry)).collect();
    assert!(untried.is_empty(), "no variant uses {untried:?}");
    // The released reader also takes American spelling, and any letter case.
    case(DROP, &["discretization.degree=2", "Time.Scheme=RK4"]);
}
