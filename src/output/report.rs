//! `report.html`: one page that needs no other file.

use base64::Engine;
use base64::prelude::BASE64_STANDARD;

use super::canvas::Figure;
use super::run::Outcome;
use crate::case::wording::brief;

const STYLE: &str = include_str!("report.css");

pub struct Report<'a> {
    pub title: &'a str,
    pub outcome: &'a Outcome,
    pub setup: &'a [(&'static str, String)],
    pub pictures: &'a [Figure],
    pub charts: &'a [Figure],
    pub case: &'a str,
}

impl Report<'_> {
    pub fn html(&self) -> String {
        let Outcome { summary, error, warnings, .. } = self.outcome;
        let notes = error
            .iter()
            .map(|error| ("error", error.to_string()))
            .chain(warnings.iter().map(|warning| ("warning", warning.clone())));
        let notes: String =
            notes.map(|(class, text)| format!("<p class=\"{class}\">{}</p>\n", escape(&text))).collect();
        let pictures = self.pictures.iter().map(|figure| {
            format!("<figure>{}<figcaption>{}</figcaption></figure>\n", image(figure), escape(&figure.caption))
        });
        let work = [
            ("steps", format!("{}, and {} rejected", summary.steps, summary.rejected_steps)),
            ("right-hand sides", summary.rhs_evaluations.to_string()),
            ("iterations", format!("{} Newton, {} Krylov", summary.newton_iterations, summary.krylov_iterations)),
            ("reinitialisations", summary.reinitialisations.to_string()),
        ];
        let last: Vec<_> = summary.last.iter().filter_map(|(name, value)| Some((name, precise(value?)))).collect();
        format!(
            r#"<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{title}</title>
<style>{STYLE}</style>
</head>
<body>
<h1>{title}</h1>
<p class="status">{status} at t = {time}, after {seconds} s of steps. Meniscus {version}.</p>
{notes}{pictures}<h2>Series</h2>
<div class="charts">{charts}</div>
<h2>Run</h2>
<dl>{setup}{work}</dl>
<h2>At the end</h2>
<dl class="values">{last}</dl>
<details><summary>The case, with every default</summary><pre>{case}</pre></details>
</body>
</html>
"#,
            title = escape(self.title),
            status = self.outcome.status,
            time = brief(summary.last.get("t").unwrap_or(0.0)),
            seconds = brief(summary.wall_seconds),
            version = env!("CARGO_PKG_VERSION"),
            pictures = pictures.collect::<String>(),
            charts = self.charts.iter().map(image).collect::<String>(),
            setup = definitions(self.setup),
            work = definitions(&work),
            last = definitions(&last),
            case = escape(self.case),
        )
    }
}

fn precise(value: f64) -> String {
    if value == 0.0 || (1e-2..1e5).contains(&value.abs()) { format!("{value:.6}") } else { format!("{value:.4e}") }
}

fn image(figure: &Figure) -> String {
    format!(
        "<img alt=\"{}\" src=\"data:image/png;base64,{}\">\n",
        escape(&figure.caption),
        BASE64_STANDARD.encode(&figure.png)
    )
}

fn definitions(entries: &[(&str, String)]) -> String {
    entries
        .iter()
        .map(|(term, text)| format!("<div><dt>{}</dt><dd>{}</dd></div>\n", escape(term), escape(text)))
        .collect()
}

fn escape(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}
