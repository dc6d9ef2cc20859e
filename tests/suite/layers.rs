//! The source tree has the layers of `docs/design.md`, and none uses a later one.

use std::path::{Path, PathBuf};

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
