//! The two promises to users: what a release offered keeps working, and the files that it stored keep opening.
//!
//! The lists in `tests/promises` and the folders in `tests/formats` come from released programs, and only ever grow.
//! With `--nocapture` the tests print what today's program offers beyond the lists, to append at the next release.

mod case_keys;
mod checkpoints;
mod commands;
mod library;
mod outputs;

use std::collections::BTreeSet;
use std::path::Path;

/// Reads the entries of a list in `tests/promises`: its lines, without comments and empty ones.
fn promised(list: &str) -> Vec<String> {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/promises").join(list);
    let text = std::fs::read_to_string(path).unwrap();
    text.lines().filter(|line| !line.is_empty() && !line.starts_with('#')).map(String::from).collect()
}

#[track_caller]
fn assert_still_offered(promised: &[String], offered: &BTreeSet<String>) {
    for entry in offered.iter().filter(|entry| !promised.contains(entry)) {
        println!("not yet promised: {entry}");
    }
    let lost: Vec<_> = promised.iter().filter(|entry| !offered.contains(*entry)).collect();
    assert!(lost.is_empty(), "a release offered these, and they are gone: {lost:#?}");
    assert!(!promised.is_empty());
}
