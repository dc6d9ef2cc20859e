//! The building blocks of a self-contained HTML page. They escape all text that they are given.

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use serde_json::Value;

use super::canvas::Figure;
use super::plot::Plot;

const STYLE: &str = include_str!("web/report.css");
const SCRIPT: &str =
    concat!(include_str!("web/drawing.js"), include_str!("web/charts.js"), include_str!("web/viewer.js"));

/// Has the browser refuse anything from outside the page.
const POLICY: &str = "default-src 'none'; img-src data:; style-src 'unsafe-inline'; script-src 'unsafe-inline'";

/// A whole page. The parts of `body` are HTML, and are not escaped.
pub fn page(title: &str, status: &str, body: &[String]) -> String {
    format!(
        r#"<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="{POLICY}">
<link rel="icon" href="data:,">
<title>{title}</title>
<style>{STYLE}</style>
</head>
<body>
<h1>{title}</h1>
<p class="status">{status} Meniscus {version}.</p>
<noscript><p class="warning">Scripts are off, so this page cannot play or draw. Look for PNG files beside it.</p></noscript>
{body}<script type="module">
{SCRIPT}</script>
</body>
</html>
"#,
        title = escape(title),
        status = escape(status),
        version = env!("CARGO_PKG_VERSION"),
        body = body.concat(),
    )
}

pub fn heading(text: &str) -> String {
    format!("<h2>{}</h2>\n", escape(text))
}

pub fn paragraphs<'a>(class: &str, texts: impl IntoIterator<Item = &'a String>) -> String {
    texts.into_iter().map(|text| format!("<p class=\"{class}\">{}</p>\n", escape(text))).collect()
}

/// A picture with its caption below it.
pub fn figure(figure: &Figure) -> String {
    format!("<figure>{}<figcaption>{}</figcaption></figure>\n", image(figure), escape(&figure.caption))
}

/// Charts side by side, each as a picture until the page's script has drawn it from its data.
pub fn charts(figures: &[Figure]) -> String {
    grid(figures.iter().map(|figure| image(figure) + &figure.chart.as_ref().map(data).unwrap_or_default()))
}

/// Charts side by side, which only the page's script draws.
pub fn plots<'a>(plots: impl IntoIterator<Item = &'a Plot<'a>>) -> String {
    grid(plots.into_iter().map(|plot| data(&plot.chart())))
}

fn grid(charts: impl Iterator<Item = String>) -> String {
    let charts: String = charts.map(|chart| format!("<figure class=\"chart\">{chart}</figure>\n")).collect();
    format!("<div class=\"charts\">{charts}</div>\n")
}

/// Data for the page's script. No `<` is left in them, so no text can end the element or begin a comment.
pub fn data(content: &Value) -> String {
    format!("<script type=\"application/json\">{}</script>", content.to_string().replace('<', "\\u003c"))
}

fn image(figure: &Figure) -> String {
    format!(
        "<img alt=\"{}\" src=\"data:image/png;base64,{}\">\n",
        escape(&figure.caption),
        BASE64_STANDARD.encode(&figure.png)
    )
}

pub fn definitions(class: &str, entries: &[(&str, String)]) -> String {
    let entry =
        |(term, text): &(&str, String)| format!("<div><dt>{}</dt><dd>{}</dd></div>\n", escape(term), escape(text));
    format!("<dl class=\"{class}\">{}</dl>\n", entries.iter().map(entry).collect::<String>())
}

/// A table whose first row is its head.
pub fn table(rows: &[Vec<String>]) -> String {
    let row = |(index, cells): (usize, &Vec<String>)| {
        let tag = if index == 0 { "th" } else { "td" };
        format!(
            "<tr>{}</tr>\n",
            cells.iter().map(|cell| format!("<{tag}>{}</{tag}>", escape(cell))).collect::<String>()
        )
    };
    format!("<div class=\"wide\"><table>\n{}</table></div>\n", rows.iter().enumerate().map(row).collect::<String>())
}

/// Preformatted text, folded away under a label.
pub fn listing(label: &str, text: &str) -> String {
    format!("<details><summary>{}</summary><pre>{}</pre></details>\n", escape(label), escape(text))
}

fn escape(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}
