//! The `report.html` of a run.

use super::html::{self, definitions, heading, listing, page, paragraphs};
use super::outcome::RunOutcome;
use super::plot::Plot;
use super::profiles::LinePlots;
use super::signal::Signals;
use super::story::story;
use super::viewer::Viewer;
use crate::analysis::Row;
use crate::case::Case;
use crate::error::wording::{brief, precise};

pub struct Report<'a> {
    pub case: &'a Case,
    pub outcome: &'a RunOutcome,
    pub rows: &'a [&'a Row],
    /// The labelled lines that describe the run.
    pub setup: &'a [(&'static str, String)],
    pub viewer: Viewer<'a>,
    pub lines: &'a [LinePlots],
    /// The run beside each set of its data.
    pub fits: &'a [Plot<'a>],
    pub series: Signals<'a>,
    /// The text of the case, with every default.
    pub text: &'a str,
}

impl Report<'_> {
    pub fn html(&self) -> String {
        let RunOutcome { summary, error, warnings, .. } = self.outcome;
        let work = [
            ("steps", format!("{}, and {} rejected", summary.steps, summary.rejected_steps)),
            ("right-hand sides", summary.rhs_evaluations.to_string()),
            ("iterations", format!("{} Newton, {} Krylov", summary.newton_iterations, summary.krylov_iterations)),
            ("reinitialisations", summary.reinitialisations.to_string()),
        ];
        let last = summary.last.iter().chain([("objective", summary.objective)]);
        let last: Vec<_> = last.filter_map(|(name, value)| Some((name, precise(value?)))).collect();
        let constants = self.series.constants.iter().map(|(label, value)| format!("{label} = {value}"));
        let constants = Some(Vec::from_iter(constants).join(", ")).filter(|list| !list.is_empty());
        let of_line = |line: &LinePlots| heading(&line.heading) + &html::plots(line.plots.iter().map(|(_, plot)| plot));
        let body = [
            paragraphs("error", &error.as_ref().map(ToString::to_string)),
            paragraphs("story", [&story(self.case, self.rows, summary.objective)]),
            paragraphs("warning", warnings),
            self.viewer.html(),
            self.lines.iter().map(of_line).collect(),
            heading("Series"),
            html::plots(self.fits.iter().chain(&self.series.plots)),
            paragraphs("status", &constants.map(|list| format!("Constant or nearly so, and so not drawn: {list}."))),
            heading("Run"),
            definitions("", &[self.setup, &work].concat()),
            heading("The last row"),
            definitions("values", &last),
            listing("The case, with every default", self.text),
        ];
        page(&self.case.title, &self.status(), &body)
    }

    fn status(&self) -> String {
        let RunOutcome { status, summary, .. } = self.outcome;
        let time = summary.last.get("t").unwrap_or(0.0);
        let end = if time < self.case.time.end { format!(" of {}", brief(self.case.time.end)) } else { String::new() };
        let advice = if *status == RunOutcome::RUNNING { " Reload this page to see more." } else { "" };
        let seconds = brief(summary.wall_seconds);
        format!("{status} at t = {}{end}, after {} steps that took {seconds} s.{advice}", brief(time), summary.steps)
    }
}
