//! The tables and figures of a reproduction, as a page, as Markdown and as CSV.

use super::Findings;
use super::check::Check;
use crate::error::Result;
use crate::output::Folder;
use crate::output::html::{charts, figure, heading, listing, page, table};

pub const FILES: [&str; 3] = ["report.html", "results.md", "results.csv"];

impl Findings {
    /// With its head.
    pub fn table(&self) -> Vec<Vec<String>> {
        let head = ["Quantity", "Meniscus", "Published", "Tolerance", ""].map(String::from).into();
        [head].into_iter().chain(self.checks.iter().map(Check::cells)).collect()
    }

    fn commands(&self) -> String {
        self.runs
            .iter()
            .map(|(label, command, summary)| {
                format!("# {label}: {} steps, {:.0} s\n{command}\n", summary.steps, summary.wall_seconds)
            })
            .collect()
    }

    fn markdown(&self) -> String {
        let mut rows = self.table();
        rows.insert(1, vec!["---".into(); rows[0].len()]);
        let rows: String = rows.iter().map(|cells| format!("| {} |\n", cells.join(" | "))).collect();
        format!("## {}\n\n{rows}\n```sh\n{}```\n", self.title, self.commands())
    }

    fn html(&self) -> String {
        let pictures = self.pictures.iter().map(figure).collect();
        [
            heading(self.title),
            table(&self.table()),
            charts(&self.plots),
            pictures,
            listing("The runs", &self.commands()),
        ]
        .concat()
    }
}

pub fn write(folder: &Folder, quick: bool, all: &[Findings]) -> Result<()> {
    for plot in all.last().into_iter().flat_map(|findings| &findings.plots) {
        folder.write(&format!("{}.png", plot.name), &plot.png)?;
    }
    let held = || all.iter().flat_map(|findings| &findings.checks).filter(|check| check.tolerance.is_some());
    let title = if quick { "Published cases, on coarse meshes" } else { "Published cases" };
    let status = format!(
        "{} of {} values are within their tolerances.",
        held().filter(|check| check.passed).count(),
        held().count()
    );
    folder.write(FILES[0], page(title, &status, &all.iter().map(Findings::html).collect::<Vec<_>>()))?;
    folder.write(
        FILES[1],
        format!("# {title}\n\n{status}\n\n{}", all.iter().map(Findings::markdown).collect::<Vec<_>>().join("\n")),
    )?;
    folder.table(FILES[2], |table| {
        table.write_record(["benchmark", "quantity", "value", "published", "tolerance", "passed"])?;
        let rows = all.iter().flat_map(|findings| findings.checks.iter().map(|check| (findings.name, check)));
        rows.into_iter().try_for_each(|(name, check)| {
            table.serialize((
                name,
                &check.quantity,
                Some(check.value).filter(|value| value.is_finite()),
                check.published,
                &check.tolerance,
                check.passed,
            ))
        })
    })
}
