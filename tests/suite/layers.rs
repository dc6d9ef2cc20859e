//! The source tree has the layers of `docs/design.md`, none uses a later one, and no files import each other in a circle.

use std::path::{Path, PathBuf};

use crate::support::imports::Imports;

fn files_in(path: PathBuf) -> Vec<PathBuf> {
    match path.read_dir() {
        Ok(entries) => entries.flat_map(|entry| files_in(entry.unwrap().path())).collect(),
        Err(_) => vec![path],
    }
}

#[test]
fn each_uses_only_those_above_it() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let design = std::fs::read_to_string(root.join("docs/design.md")).unwrap();
    let layers: Vec<_> = design.lines().filter_map(|line| line.strip_prefix("| `")?.split('`').next()).collect();
    for file in files_in(root.join("src")) {
        let layer = file.strip_prefix(root.join("src")).unwrap().iter().next().unwrap().to_str().unwrap();
        if ["lib.rs", "main.rs"].contains(&layer) {
            continue;
        }
        let position = layers.iter().position(|&name| name == layer.trim_end_matches(".rs")).expect(layer);
        let text = std::fs::read_to_string(&file).unwrap();
        let code: String = text.lines().filter(|line| !line.trim_start().starts_with("//")).collect();
        for path in code.split("crate::").skip(1) {
            let used = path.split(|c: char| !c.is_alphanumeric()).next().unwrap();
            assert!(layers[..=position].contains(&used), "{} uses `{used}`", file.display());
        }
    }
}

/// A module and its own children may import each other.
#[test]
fn no_files_import_each_other_in_a_circle() {
    let source = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    let mut imports = Imports::default();
    for file in files_in(source.clone()).iter().filter(|file| file.extension().is_some_and(|ending| ending == "rs")) {
        imports
            .add_file(file.strip_prefix(&source).unwrap().to_str().unwrap(), &std::fs::read_to_string(file).unwrap());
    }
    let circular = imports.circular();
    assert!(circular.is_empty(), "these imports form circles: {circular:#?}");
}

#[test]
fn a_planted_circle_is_found_however_it_is_spelt() {
    let circular = |third: &str| {
        let mut imports = Imports::default();
        imports.add_file("lib.rs", "mod layer; pub use layer::First as Exported;");
        imports.add_file("layer/mod.rs", "pub use first::First; pub use first::inner::*; pub struct Parent;");
        imports.add_file(
            "layer/first.rs",
            "use super::second::Second; pub struct First; pub mod inner { pub fn deep() {} }",
        );
        imports.add_file("layer/second.rs", "use super::{Parent, third}; pub struct Second(third::Third);");
        imports.add_file("layer/third.rs", &format!("pub struct Third; {third}"));
        imports.circular()
    };
    for import in [
        "use super::first::First;",
        "use super::{Parent, First as Other};",
        "use super::first::{self};",
        "use crate::Exported;",
        "use super::deep;",
        "use super::*; fn f(_: First) {}",
        "use crate::layer; fn f() { call!(|| layer::First::new::<u8>()) }",
        "mod inline { type Alias = super::super::First; }",
    ] {
        let circle = ["layer::first -> layer::second", "layer::second -> layer::third", "layer::third -> layer::first"];
        assert_eq!(circular(import), circle, "{import}");
    }
    for harmless in
        ["use super::Parent;", "use std::first::First;", "// use super::First;", "mod tests { use crate::Exported; }"]
    {
        assert!(circular(harmless).is_empty(), "{harmless}");
    }
}
