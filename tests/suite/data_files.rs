//! Case files, tables and meshes, as people save them.

use meniscus::{Case, Simulation};

use crate::support::mesh_file::{Cells, MeshFile};
use crate::support::*;

/// `volume1` stays 2, so with unit errors the rows below give the objective ½ (1.5² + 0.75² + 3²).
const CASE: &str = "title = 'Tröpfchen à 20 °C'\nmesh = { max = [2, 1], elements = [1, 1] }\nflow.velocity = [0, 0]\ninitial.phi = 1\ntime.end = 2\n";
const OBJECTIVE: f64 = 5.90625;

fn objective(table: impl AsRef<[u8]>, columns: &str) -> meniscus::Result<f64> {
    let folder = Folder::new();
    folder.write("rows.txt", table);
    let data = format!("data=[{{ file = '{}', sigma = 1, columns = {columns} }}]", folder.path("rows.txt").display());
    let mut simulation = Simulation::new(&Case::from_toml(CASE, &[&data])?)?;
    simulation.advance_to(2.0)?;
    Ok(simulation.summary().objective.unwrap())
}

fn utf16(text: &str, to_bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(to_bytes).collect()
}

#[test]
fn ordinary_tables_give_the_clean_result() {
    let named = [
        "t,v\n0.5,0.5\n1,1.25\n1.5,-1\n",
        "\u{feff}T , V\r\n0.5 , 0.5\r\n1 , 1.25\r\n1.5 , -1",
        "sep=;\nt;v;\n0,5;0,5;\n1;1,25;\n;;\n1,5;-1;\n",
        "t\tv\r0,5\t0,5\r1\t1,25\r1,5\t−1\r",
        "Run 3 of the series from 2024\n\n#  t [s]   v [m]\n  5.0D-1  5.0d-1\n  1.0E+00  +1.25  # checked\n  1.5  -1.\n",
        "\"t\",\"v (m²)\"\n\"s\",\"m²\"\n\"0,5\",\"0,5\"\n\"1\",\"1,25\"\n\"1,5\",\"-1\"\n",
        "t, v\n0,5, 0,5\n1, 1,25\n1,5, -1\n",
        "t, v\n0.5, 0.5\n1, 1.25\n1.5, -1\n",
        "t,v,run\n0.5,0.5, 7\n1,1.25, 7\n1.5,-1, 7\n",
        "t v\n1,5 -1\n0,5 0,5\n1 1,25\n",
        "% by hand\nt,v,note\n1.5,-1,last\n0.7,,gap\n0.8,NaN\n#N/A,#N/A\n.5,.5,\"first, of all\"\nt,v,note\n1,1.25\nEnd of data\n",
    ];
    for table in named {
        for columns in ["{ t = 't', volume1 = 'v' }", "{ t = 1, volume1 = 2 }"] {
            assert_near(&format!("{table:?}"), objective(table, columns).unwrap(), OBJECTIVE, 1e-12);
        }
    }
    let marked = format!("\u{feff}{}", named[3]);
    for table in [
        utf16(&marked, u16::to_le_bytes),
        utf16(&marked, u16::to_be_bytes),
        utf16(named[0], u16::to_le_bytes),
        b"t;v [\xb5m]\n0,5;0,5\n1;1,25\n1,5;-1".to_vec(),
    ] {
        assert_near("encoded", objective(table, "{ volume1 = 'v' }").unwrap(), OBJECTIVE, 1e-12);
    }
}

#[test]
fn a_comma_and_a_space_part_numbers_with_either_decimal_mark() {
    let columns = "{ t = 1, volume1 = 2 }";
    assert_near("commas", objective("0,5, 0,5\n1,0, 1,25\n1,5, -1,0\n", columns).unwrap(), OBJECTIVE, 1e-12);
    assert_near("points", objective("0, -0.5\n1, 1.5\n", columns).unwrap(), 3.25, 1e-12);
    assert_near("named", objective("t,v,run\n0,1, 7\n1,4, 7\n", columns).unwrap(), 2.5, 1e-12);
}

/// The summary of a run with one `[[data]]`, which has these keys beside its file.
fn summary_with(table: &str, keys: &str) -> serde_json::Value {
    let folder = Folder::new();
    folder.write("case.toml", format!("{CASE}data = [{{ file = 'rows.csv', {keys} }}]"));
    folder.write("rows.csv", table);
    folder.json(&["run", "case.toml"])
}

#[test]
fn rows_that_are_lost_or_in_doubt_bring_a_warning() {
    let warnings = |table, keys| summary_with(table, keys)["warnings"].to_string();
    let series = "columns = { t = 1, volume1 = 2 }";
    assert_mentions(&warnings("t,v\n0.5,1\n,2\n1,3\nNaN,4\n", series), &["line 3 has no time", "1 more"]);
    assert_eq!(warnings("t,v\n0.5,1\n0.7,\n1,3\n", series), "[]");
    assert_mentions(&warnings("0.5,0.5\n0.7,\n1,0.2\n", "kind = 'contour', at = 1"), &["line 2 has no `y`"]);
    for table in
        ["0,1,0,45\n0,2,0,5\n", "0,1,5,2e-1\n", "Time, s, Position, m\n0,1, 0,52\n", "0,1, 0,52\n0,2, 0,5\n0.3, 0.56\n"]
    {
        assert_mentions(&warnings(table, series), &["is read as 4 numbers", "decimal commas"]);
    }
}

#[test]
fn scale_converts_the_units_of_a_table() {
    let keys = "columns = { t = 1, volume1 = 2 }, sigma = 1, scale = { t = 1e-3, volume1 = -0.01 }";
    let summary = summary_with("t (ms);v\n500;-50\n1000;-125\n1500;100\n", keys);
    assert_near("series", number(&summary["objective"]), OBJECTIVE, 1e-12);
    let keys = "kind = 'field', at = 1, sigma = 1, scale = { x = 1e-3, y = 1e-3, phi = 0.01 }";
    assert_near("field", number(&summary_with("1500 500 50\n", keys)["objective"]), 0.125, 1e-12);

    let folder = Folder::new();
    folder.write("rows.csv", "1 1\n");
    let data = |scale: &str| {
        let file = folder.path("rows.csv");
        format!("data=[{{ file = '{}', columns = {{ t = 1, volume1 = 2 }}, scale = {scale} }}]", file.display())
    };
    assert_mentions(&refusal(CASE, &[&data("{ volume = 2 }")]), &["unknown key", "did you mean `volume1`"]);
    assert_mentions(&refusal(CASE, &[&data("{ t = 0 }")]), &["scale.t", "out of range"]);
}

#[test]
fn a_collection_is_read_as_xml() {
    let folder = Folder::new();
    folder.write("case.toml", CASE);
    folder.run(0, &with(&["run", "case.toml", "--out", "a&b"], &["initial.phi=0.5"]));
    let collection = "<VTKFile type='Collection'><Collection>\n<!-- <DataSet timestep=\"1\" file=\"old.vtu\"/> -->\n\
        <DataSet file = 'a&amp;b/fields/000005.vtu' timestep='1' /></Collection></VTKFile>";
    let command = with(&["run", "case.toml"], &["data=[{ file = 'f.pvd', kind = 'field', at = 1, sigma = 1 }]"]);
    folder.write("f.pvd", collection);
    // The one cell has four inner points, each of which is off by ½.
    assert_near("objective", number(&folder.json(&command)["objective"]), 0.5, 1e-12);
    folder.write("f.pvd", &collection[..collection.len() - 5]);
    assert_mentions(&folder.run(2, &command).1, &["cannot read f.pvd"]);
}

#[test]
fn ambiguous_tables_are_refused_with_the_cause() {
    let cases: [(&str, &[&str]); 10] = [
        ("t,v\n0,5,0,5\n1,5,1,25\n", &["line 2", "decimal commas"]),
        ("t;v\n0.5;1,234\n1.5;2\n", &["line 2", "has a comma", "has a point"]),
        ("t;v\n1;1,234\n2;2,500\n", &["group thousands"]),
        ("t v w\n0.5 1 2\n1 2\n1.5 3 4\n", &["line 3", "NaN for a missing value"]),
        ("t,v\n0.5,O.5\n1,1.25\n1.5,-1\n", &["line 2", "`O.5`"]),
        ("t,v\n0.5,1\n1,2\nTotal,3\n", &["line 4", "`Total`"]),
        ("t,v,V (m),v\n0.5,1,2,3\n", &["several columns"]),
        ("t,volume\n0.5,1\n", &["no column is named `v`", "volume"]),
        ("t,v\n500,1\n1000,2\n", &["all outside the run", "unit"]),
        ("PK\u{3}\u{4}\0\0\0", &["not plain text"]),
    ];
    for (table, words) in cases {
        assert_mentions(&objective(table, "{ t = 't', volume1 = 'v' }").unwrap_err().to_string(), words);
    }
}

#[test]
fn a_case_and_a_mesh_may_be_in_any_encoding() {
    let folder = Folder::new();
    let (marked, latin): (_, Vec<_>) =
        (format!("\u{feff}{}", CASE.replace('\n', "\r\n")), CASE.chars().map(|letter| letter as u8).collect());
    for (content, is_guessed) in
        [(utf16(&marked, u16::to_le_bytes), false), (utf16(&marked, u16::to_be_bytes), false), (latin, true)]
    {
        folder.write("case.toml", content);
        let (text, warnings) = folder.run(0, &["check", "case.toml"]);
        assert!(
            text.starts_with("Tröpfchen à 20 °C") && warnings.contains("windows-1252") == is_guessed,
            "{text}{warnings}"
        );
    }
    std::fs::create_dir(folder.path("meshes")).unwrap();
    folder.write(
        "meshes/square.msh",
        utf16(&format!("\u{feff}{}", MeshFile::grid(&[2, 3], Cells::Mixed, |point| point).text()), u16::to_le_bytes),
    );
    assert_near(
        "volume",
        number(&folder.json(&with(&["check", "case.toml"], &["mesh={ file = 'meshes\\square.msh' }"]))["volume"]),
        1.0,
        1e-12,
    );
}
