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
