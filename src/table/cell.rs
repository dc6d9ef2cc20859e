//! Splits a line of a table into cells, and reads the numbers in them.

use std::borrow::Cow;

/// What spreadsheets and scripts write where there is no value.
const BLANKS: [&str; 11] = ["", "nan", "-nan", "na", "n/a", "#n/a", "null", "none", "-", "--", "–"];

/// What stands between the cells of a line.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Separator {
    Mark(char),
    /// A comma with white space behind it, between numbers that have decimal commas.
    CommaAndSpace,
    /// Any run of white space.
    Spaces,
}

impl Separator {
    /// The separators that are tried. If several fit a table equally well, the first is taken.
    pub const ALL: [Self; 6] =
        [Self::Mark('\t'), Self::Mark(';'), Self::Mark('|'), Self::Mark(','), Self::CommaAndSpace, Self::Spaces];

    /// Splits a line into cells, strips the spaces and quotes around each, and drops the empty ones at the end.
    pub fn split(self, line: &str) -> Vec<Cow<'_, str>> {
        let mut cells: Vec<Cow<str>> = match self {
            Self::Spaces => line.split_whitespace().map(|cell| bare(cell).into()).collect(),
            Self::CommaAndSpace => {
                let line = line.trim_end().trim_end_matches(',');
                line.split(", ").flat_map(|part| part.split(",\t")).map(|cell| bare(cell).into()).collect()
            }
            Self::Mark(mark) if line.contains('"') => {
                let mut reader =
                    csv::ReaderBuilder::new().has_headers(false).delimiter(mark as u8).from_reader(line.as_bytes());
                let record = reader.records().next().and_then(Result::ok).unwrap_or_default();
                record.iter().map(|cell| bare(cell).to_owned().into()).collect()
            }
            Self::Mark(mark) => line.split(mark).map(|cell| bare(cell).into()).collect(),
        };
        cells.truncate(cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1));
        cells
    }
}

fn bare(cell: &str) -> &str {
    cell.trim().trim_matches(['"', '\'']).trim()
}

pub(super) fn is_blank(cell: &str) -> bool {
    BLANKS.iter().any(|blank| cell.eq_ignore_ascii_case(blank))
}

/// Reads a finite number, with a decimal point or comma, and an exponent after `e` or Fortran's `d`.
pub(super) fn number(cell: &str) -> Option<f64> {
    let plain = |c| match c {
        ',' => '.',
        '−' => '-',
        'd' | 'D' => 'e',
        other => other,
    };
    // A comma at the end of a word separates it from the next.
    cell.parse()
        .ok()
        .or_else(|| cell.chars().map(plain).collect::<String>().parse().ok().filter(|_| !cell.ends_with(',')))
        .filter(|value: &f64| value.is_finite())
}

/// Whether the comma in a number could as well be there to group thousands.
pub(super) fn may_be_thousands(cell: &str) -> bool {
    let is_digits = |text: &str| text.bytes().all(|byte| byte.is_ascii_digit());
    cell.trim_start_matches(['-', '+', '−']).split_once(',').is_some_and(|(high, low)| {
        (1..=3).contains(&high.len()) && !high.starts_with('0') && low.len() == 3 && is_digits(high) && is_digits(low)
    })
}

/// Normalises a column's name for comparison: in lower case, without its unit, and with `_` between its words.
pub(super) fn plain_name(name: &str) -> String {
    name.split(['(', '[']).next().unwrap_or(name).trim().to_lowercase().replace([' ', '-', '\u{a0}'], "_")
}
