//! Generates the tables of keys in `docs/case.md`, as a test that they are up to date.
//!
//! Each table follows a line `<!-- keys: SECTION -->` and ends at the next empty line. The rest of
//! the page is written by hand.

use super::keys::TOP;
use super::row::Key;
use super::row::ValueKind::{self, Choice, Either, Field, List, Named, Number, Switch, Table, Text};

const PAGE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/docs/case.md");

fn in_words(kind: &ValueKind) -> String {
    match kind {
        Number => "number".into(),
        Field => "field".into(),
        Text => "text".into(),
        Switch => "`true`, `false`".into(),
        Choice(choices) => choices.iter().map(|choice| format!("`\"{choice}\"`")).collect::<Vec<_>>().join(", "),
        List(Number) => "vector".into(),
        List(Field) => "vector field".into(),
        List(choice @ Choice(_)) => format!("list of {}", in_words(choice)),
        List(Table(_)) => "list of tables".into(),
        List(_) => "list".into(),
        Table(_) | Named(_) => "table".into(),
        Either(first, second) => format!("{} or {}", in_words(first), in_words(second)),
    }
}

fn table(keys: &[Key]) -> String {
    let line = |key: &Key| {
        let line =
            format!("| `{}` | {} | {} | {} |\n", key.name, in_words(&key.kind), key.default.in_words(), key.help);
        line.replace("|  |", "| |")
    };
    format!("| Key | Value | Default | Meaning |\n|---|---|---|---|\n{}", keys.iter().map(line).collect::<String>())
}

/// The keys of each section by its name, and those at the top of a file by the name `top`.
fn sections() -> impl Iterator<Item = (&'static str, &'static [Key])> {
    let sections = TOP.iter().filter_map(|key| match key.kind {
        Table(keys) | Named(&Table(keys)) | List(&Table(keys)) => Some((key.name, keys)),
        _ => None,
    });
    [("top", TOP)].into_iter().chain(sections)
}

fn with_new_tables(page: &str) -> String {
    let mut new = String::new();
    let mut lines = page.lines().peekable();
    while let Some(line) = lines.next() {
        new += &format!("{line}\n");
        if let Some(name) = line.strip_prefix("<!-- keys: ").and_then(|rest| rest.strip_suffix(" -->")) {
            let (_, keys) = sections().find(|&(section, _)| section == name).expect(line);
            new += &table(keys);
            while lines.next_if(|old| !old.is_empty()).is_some() {}
        }
    }
    new
}

#[test]
fn the_tables_of_the_docs_are_those_of_the_rows() {
    let page = std::fs::read_to_string(PAGE).unwrap();
    let new = with_new_tables(&page);
    for (name, keys) in sections() {
        assert!(new.contains(&table(keys)), "docs/case.md needs a line `<!-- keys: {name} -->` where its table goes");
    }
    if std::env::var_os("MENISCUS_UPDATE_DOCS").is_some() {
        std::fs::write(PAGE, new).unwrap();
    } else if let Some((_, line)) = page.lines().chain([""]).zip(new.lines()).find(|(old, new)| old != new) {
        panic!("docs/case.md is out of date at `{line}`: run `MENISCUS_UPDATE_DOCS=1 cargo test --lib case::`");
    }
}
