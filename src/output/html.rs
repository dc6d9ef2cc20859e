//! The building blocks of a self-contained HTML page. They escape all text that they are given.

use base64::Engine;
use base64::prelude::BASE64_STANDARD;

use super::canvas::Figure;

const STYLE: &str = include_str!("report.css");

/// A whole page. The parts of `body` are HTML, and are not escaped.
pub fn page(title: &str, status: &str, body: &[String]) -> String {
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
<p class="status">{status} Meniscus {version}.</p>
{body}</body>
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

/// Charts side by side. Each has its caption drawn into it.
pub fn charts(figures: &[Figure]) -> String {
    format!("<div class=\"charts\">{}</div>\n", figures.iter().map(image).collect::<String>())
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
    format!("<table>\n{}</table>\n", rows.iter().enumerate().map(row).collect::<String>())
}

/// Preformatted text, folded away under a label.
pub fn listing(label: &str, text: &str) -> String {
    format!("<details><summary>{}</summary><pre>{}</pre></details>\n", escape(label), escape(text))
}

fn escape(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}
