//! The TOML document of a case, its overrides from `--set`, and errors that point into either.

use std::ops::Range;
use std::path::PathBuf;

use annotate_snippets::{AnnotationKind, Level, Renderer, Snippet};
use toml_edit::{DocumentMut, Item, Key, Table, TableLike, Value};

use crate::error::{Error, Result};

/// The steps of a dotted key. A step into a list is an index: `["physics", "gravity", "1"]`.
pub type KeyPath = Vec<String>;

/// Whether a key as written stands for `key`, whatever its letter case, and in British or American spelling.
pub fn same_key(written: &str, key: &str) -> bool {
    let plain = |key: &str| key.to_ascii_lowercase().replace("ization", "isation").replace("ialize", "ialise");
    plain(written) == plain(key)
}

/// The key of a table that stands for `key`. An exact match wins, for names that differ only in case.
pub fn find_key<'a>(table: &'a dyn TableLike, key: &str) -> Option<&'a str> {
    let keys = || table.iter().map(|(written, _)| written);
    keys().find(|&written| written == key).or_else(|| keys().find(|written| same_key(written, key)))
}

/// What an error underlines.
pub enum Focus {
    Key,
    Value,
    /// Bytes within a string.
    Within(Range<usize>),
}

/// Where a case comes from.
#[derive(Clone, Default)]
pub struct Origin {
    /// What messages call the case.
    pub name: String,
    /// The folder that the paths in the case are relative to.
    pub folder: PathBuf,
    /// The names and contents of the files that are built in with the case.
    pub files: &'static [(&'static str, &'static [u8])],
}

/// One `--set`.
#[derive(Clone)]
struct Override {
    path: KeyPath,
    /// The whole `key=value`, for messages.
    text: String,
}

/// A case as TOML, before any value is checked.
#[derive(Clone)]
pub struct Document {
    pub origin: Origin,
    /// The text as it was written, with the position of each item in it.
    written: toml_edit::Document<String>,
    /// The items, with the overrides applied.
    pub content: DocumentMut,
    overrides: Vec<Override>,
}

impl Document {
    pub fn parse(origin: Origin, text: &str, overrides: &[&str]) -> Result<Self> {
        let text = text.trim_start_matches('\u{feff}').replace("\r\n", "\n").replace('\r', "\n");
        // Text that was copied from a page often has no-break spaces, which TOML allows only in quotes.
        let parsed = toml_edit::Document::parse(text.clone());
        let parsed = parsed.or_else(|error| toml_edit::Document::parse(text.replace('\u{a0}', " ")).map_err(|_| error));
        let written = parsed.map_err(|error| {
            let remedy = "write `key = value` under each [section], with text and formulas in quotes";
            render(&origin.name, &text, error.span(), error.message().trim(), remedy)
        })?;
        let mut document = Self { origin, content: written.clone().into_mut(), written, overrides: Vec::new() };
        for text in overrides {
            document.apply(text)?;
        }
        Ok(document)
    }

    /// Applies an override, `key=value`. A value that is not TOML is taken as text, so a formula needs no quotes.
    pub fn apply(&mut self, text: &str) -> Result<()> {
        let error = |problem: &str| {
            Error::input(format!(
                "--set {text}: {problem}\nhelp: write it like time.end=2 or \"mesh.elements=[8, 16]\""
            ))
        };
        let (key, value) = text.split_once('=').ok_or_else(|| error("there is no `=`"))?;
        let path: Vec<_> = Key::parse(key)
            .map_err(|_| error("this is not a dotted key"))?
            .iter()
            .map(|key| key.get().to_owned())
            .collect();
        let value = match value.trim().parse::<Value>() {
            Ok(value) => value,
            Err(cause) if value.trim().starts_with(['[', '{', '"', '\'']) => {
                quote_words(value).parse().map_err(|_| error(cause.message().trim()))?
            }
            Err(_) => value.trim().into(),
        };
        set(&mut self.content, &path, value).ok_or_else(|| error("the key leads through a value that is no table"))?;
        self.overrides.push(Override { path, text: text.into() });
        Ok(())
    }

    /// An error about the item at `path`, or about the nearest one above it that is there. If an
    /// override set the item, the error names that override and not a line of the file.
    pub fn error(&self, path: &[impl AsRef<str>], focus: Focus, problem: &str, remedy: &str) -> Error {
        let dotted = path.iter().map(AsRef::as_ref).collect::<Vec<_>>().join(".");
        let problem = if dotted.is_empty() { problem.into() } else { format!("{dotted}: {problem}") };
        let span = self.span(path, focus);
        let overlaps = |keys: &[String]| {
            (keys.len() <= path.len() || span.is_none()) && keys.iter().zip(path).all(|(a, b)| same_key(a, b.as_ref()))
        };
        match self.overrides.iter().rev().find(|set| !path.is_empty() && overlaps(&set.path)) {
            Some(Override { text, .. }) => Error::input(format!("{problem}\n --> --set {text}\nhelp: {remedy}")),
            None => render(&self.origin.name, self.written.raw(), span, &problem, remedy),
        }
    }

    /// The bytes of the written text to underline.
    fn span(&self, path: &[impl AsRef<str>], focus: Focus) -> Option<Range<usize>> {
        let mut item = self.written.as_item();
        let mut key_span = None;
        for step in path.iter().map(AsRef::as_ref) {
            let by_key = item.as_table_like().and_then(|table| table.get_key_value(find_key(table, step)?));
            let by_index = || item.get(step.parse::<usize>().ok()?).map(|next| (next.span(), next));
            let Some(next) = by_key.map(|(key, next)| (key.span(), next)).or_else(by_index) else { return key_span };
            (key_span, item) = next;
        }
        let Some(span) = item.as_value().and_then(Value::span) else { return key_span };
        match focus {
            Focus::Key => key_span,
            // Offsets hold only in a string without escapes.
            Focus::Within(part) if item.as_str().is_some_and(|text| text.len() + 2 == span.len()) => {
                Some(span.start + 1 + part.start..span.start + 1 + part.end)
            }
            _ => Some(span),
        }
    }
}

/// Makes `[x, y]` into `["x", "y"]`: a shell takes the quotes away.
fn quote_words(list: &str) -> String {
    let items = list.trim().strip_prefix('[').and_then(|list| list.strip_suffix(']'));
    let item = |item: &str| item.trim().parse().unwrap_or_else(|_| Value::from(item.trim()));
    items.map_or(list.into(), |items| items.split(',').map(item).collect::<Value>().to_string())
}

/// Sets the value at a path, and makes the tables on the way. Numbers index lists.
pub fn set(document: &mut DocumentMut, path: &[impl AsRef<str>], value: Value) -> Option<()> {
    let mut item = document.as_item_mut();
    for (depth, step) in path.iter().map(AsRef::as_ref).enumerate() {
        if item.is_array() || item.is_array_of_tables() {
            item = item.get_mut(step.parse::<usize>().ok()?)?;
            continue;
        }
        let table = item.as_table_like_mut()?;
        // The user's own constants keep their case.
        let exact = depth == 1 && same_key(path[0].as_ref(), "constants");
        let key = find_key(table, step).filter(|_| !exact).unwrap_or(step).to_owned();
        if !table.contains_key(&key) {
            table.insert(
                &key,
                if depth == 0 && path.len() > 1 {
                    Item::Table(Table::new())
                } else {
                    Item::Value(Value::InlineTable(Default::default()))
                },
            );
        }
        item = table.get_mut(&key)?;
    }
    // A comment on the old value may not hold for the new one.
    *item = Item::Value(value.decorated(" ", ""));
    Some(())
}

/// An error that quotes the line of `text` with `span` underlined, or only names the file if there is no span.
fn render(name: &str, text: &str, span: Option<Range<usize>>, problem: &str, remedy: &str) -> Error {
    let Some(span) = span.filter(|span| text.get(span.clone()).is_some()) else {
        return Error::input(format!("{problem}\n --> {name}\nhelp: {remedy}"));
    };
    let snippet = Snippet::source(text).path(name).annotation(AnnotationKind::Primary.span(span));
    let report = [Level::ERROR.no_name().primary_title(problem).element(snippet)];
    Error::input(format!("{}\nhelp: {remedy}", Renderer::plain().render(&report)))
}
