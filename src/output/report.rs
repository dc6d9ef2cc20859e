//! The `report.html` of a run.

use super::canvas::Figure;
use super::html::{charts, definitions, figure, heading, listing, page, paragraphs};
use super::outcome::RunOutcome;
use super::profiles::LinePlots;
use crate::error::wording::{brief, precise};

pub struct Report<'a> {
    pub title: &'a str,
    pub outcome: &'a RunOutcome,
    /// The labelled lines that describe the run.
    pub setup: &'a [(&'static str, String)],
    pub pictures: &'a [Figure],
    pub lines: &'a [LinePlots],
    pub charts: &'a [Figure],
    /// The text of the case, with every default.
    pub case: &'a str,
}

impl Report<'_> {
    pub fn html(&self) -> String {
        let RunOutcome { status, summary, error, warnings, .. } = self.outcome;
        let work = [
            ("steps", format!("{}, and {} rejected", summary.steps, summary.rejected_steps)),
            ("right-hand sides", summary.rhs_evaluations.to_string()),
            ("iterations", format!("{} Newton, {} Krylov", summary.newton_iterations, summary.krylov_iterations)),
            ("reinitialisations", summary.reinitialisations.to_string()),
        ];
        let last = summary.last.iter().chain([("objective", summary.objective)]);
        let last: Vec<_> = last.filter_map(|(name, value)| Some((name, precise(value?)))).collect();
        let time = brief(summary.last.get("t").unwrap_or(0.0));
        let seconds = brief(summary.wall_seconds);
        let body = [
            paragraphs("error", &error.as_ref().map(ToString::to_string)),
            paragraphs("warning", warnings),
            self.pictures.iter().map(figure).collect(),
            self.lines.iter().map(|line| heading(&line.heading) + &charts(&line.figures)).collect(),
            heading("Series"),
            charts(self.charts),
            heading("Run"),
            definitions("", &[self.setup, &work].concat()),
            heading("At the end"),
            definitions("values", &last),
            listing("The case, with every default", self.case),
        ];
        page(self.title, &format!("{status} at t = {time}, after {seconds} s spent on time steps."), &body)
    }
}
