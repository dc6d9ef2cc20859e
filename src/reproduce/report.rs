//! The tables and figures of a reproduction, as a page, as Markdown and as CSV.

use super::check::{Check, Verdict};
use super::{Findings, LoggedRun, known_misses, tally};
use crate::error::Result;
use crate::error::wording::brief;
use crate::output::Folder;
use crate::output::html::{charts, figure, heading, listing, page, paragraphs, table};

pub const FILES: [&str; 3] = ["report.html", "results.md", "results.csv"];

impl Findings {
    /// Returns the cells of the checks, below a row of heads.
    pub fn table(&self) -> Vec<Vec<String>> {
        let head = Check::HEADS.map(String::from).into();
        [head].into_iter().chain(self.checks.iter().map(Check::cells)).collect()
    }

    /// Says what the table cannot: why runs failed, which files were missing, and where the list of known misses is behind.
    pub fn notes(&self) -> Vec<String> {
        let mut notes = self.failures.clone();
        for Check { quantity, missing_file, .. } in &self.checks {
            notes.extend(missing_file.as_ref().map(|file| format!("{quantity} was not checked: it needs {file}")));
        }
        if !self.missing_files.is_empty() {
            let files: Vec<_> = self.missing_files.iter().map(String::as_str).collect();
            notes.push(format!(
                "these reference files are missing: {}; --reference names their folder",
                files.join(", ")
            ));
        }
        for check in &self.checks {
            let quantity = &check.quantity;
            match (check.verdict(), check.known_miss) {
                (Verdict::NoLongerMissed, _) => {
                    notes.push(format!("{quantity} is now met: take it off {}", known_misses::PATH));
                }
                (Verdict::NewMiss, Some(known)) => {
                    notes.push(format!("{quantity} is worse than its known value, {}", brief(known)));
                }
                _ => {}
            }
        }
        notes
    }

    fn commands(&self) -> String {
        self.runs
            .iter()
            .map(|LoggedRun { label, command, summary }| {
                format!("# {label}: {} steps, {:.0} s\n{command}\n", summary.steps, summary.wall_seconds)
            })
            .collect()
    }

    fn markdown(&self) -> String {
        let mut rows = self.table();
        rows.insert(1, vec!["---".into(); rows[0].len()]);
        let rows: String = rows.iter().map(|cells| format!("| {} |\n", cells.join(" | "))).collect();
        let notes: String = self.notes().iter().map(|note| format!("Note: {note}.\n\n")).collect();
        format!("## {}\n\n{rows}\n{notes}```sh\n{}```\n", self.title, self.commands())
    }

    fn html(&self) -> String {
        let pictures = self.pictures.iter().map(figure).collect();
        [
            heading(self.title),
            table(&self.table()),
            paragraphs("warning", &self.notes()),
            charts(&self.plots),
            pictures,
            listing("The runs", &self.commands()),
        ]
        .concat()
    }
}

/// Writes the reports of all benchmarks so far, and the plots of the last.
pub fn write(folder: &Folder, quick: bool, all: &[Findings]) -> Result<()> {
    for plot in all.last().into_iter().flat_map(|findings| &findings.plots) {
        folder.write(&format!("{}.png", plot.name), &plot.png)?;
    }
    let title = if quick { "Published cases, on coarse meshes" } else { "Published cases" };
    let status = format!("Checks: {}.", tally(all));
    folder.write(FILES[0], page(title, &status, &all.iter().map(Findings::html).collect::<Vec<_>>()))?;
    folder.write(
        FILES[1],
        format!("# {title}\n\n{status}\n\n{}", all.iter().map(Findings::markdown).collect::<Vec<_>>().join("\n")),
    )?;
    folder.table(FILES[2], |table| {
        table.write_record([
            "benchmark",
            "quantity",
            "value",
            "published",
            "tolerance",
            "passed",
            "reference",
            "verdict",
        ])?;
        let rows = all.iter().flat_map(|findings| findings.checks.iter().map(|check| (findings.name, check)));
        rows.into_iter().try_for_each(|(name, check)| {
            table.serialize((
                name,
                &check.quantity,
                Some(check.value).filter(|value| value.is_finite()),
                check.published(),
                check.tolerance(),
                check.passed(),
                check.reference_name(),
                check.verdict(),
            ))
        })
    })
}
