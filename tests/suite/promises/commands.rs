//! The released commands, flags, exit statuses and built-in cases.

use std::collections::BTreeSet;

use super::{assert_still_offered, promised};
use crate::support::*;

/// Lists what the help under a heading such as `Options:` offers, without the descriptions.
fn items_under<'a>(heading: &str, help: &'a str) -> Vec<&'a str> {
    let section = help.lines().skip_while(|line| *line != heading).skip(1).take_while(|line| !line.ends_with(':'));
    // A description stands two spaces behind its item, or far indented on lines of its own.
    let items = section.filter(|line| line.starts_with("  ") && !line.starts_with("        "));
    items.filter_map(|line| line.trim_start().split("  ").next()).flat_map(|item| item.split(", ")).collect()
}

#[test]
fn commands_keep_their_arguments_and_flags() {
    let folder = Folder::new();
    let help = folder.run(0, &["--help"]).0;
    let mut offered: BTreeSet<_> =
        items_under("Options:", &help).iter().map(|flag| format!("meniscus {flag}")).collect();
    for command in items_under("Commands:", &help) {
        offered.insert(format!("meniscus {command}"));
        let help = folder.run(0, &["help", command]).0;
        for item in [items_under("Arguments:", &help), items_under("Options:", &help)].concat() {
            offered.insert(format!("meniscus {command} {item}"));
        }
    }
    assert_still_offered(&promised("commands.txt"), &offered);
    for shell in ["bash", "elvish", "fish", "powershell", "zsh"] {
        assert_mentions(&folder.run(0, &["completions", shell]).0, &["reproduce"]);
    }
}

#[test]
fn built_in_cases_keep_their_names() {
    let folder = Folder::new();
    let offered = folder.json(&["new"])["cases"].as_object().unwrap().keys().cloned().collect();
    let names = promised("cases.txt");
    assert_still_offered(&names, &offered);
    for name in names {
        built_in(&name, &[]);
    }
}

#[test]
fn exit_statuses_keep_their_meanings() {
    let folder = Folder::with_drop();
    assert_eq!(folder.json(&with(&["run", "drop.toml"], &["time.end=0.01"]))["status"], "completed");
    folder.run(2, &["run", "--no-such-flag"]);
    folder.run(2, &with(&["run", "drop.toml", "--force"], &["time.end=-1"]));
    folder.run(3, &with(&["run", "drop.toml", "--force"], &["time.step=0.1", "initial.pressure=x"]));
    assert_mentions(&folder.read("drop-out/summary.json"), &["\"failed\""]);
}

#[cfg(unix)]
#[test]
fn an_interrupted_run_exits_with_130() {
    let folder = Folder::with_drop();
    let mut child = folder.spawn(&with(&["run", "drop.toml"], &["time.end=1000", "output.fields_every=0.01"]));
    while !folder.has("drop-out/fields/000001.vtu") && child.try_wait().unwrap().is_none() {
        std::thread::sleep(std::time::Duration::from_millis(1));
    }
    std::process::Command::new("sh").args(["-c", &format!("kill -TERM {}", child.id())]).status().unwrap();
    assert_eq!(child.wait().unwrap().code(), Some(130));
    assert_mentions(&folder.read("drop-out/summary.json"), &["\"interrupted\""]);
}
