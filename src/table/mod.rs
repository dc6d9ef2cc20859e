//! Reads tables of numbers, as spreadsheets, scripts and plot digitisers write them. A table that could be read in
//! two ways is refused.

mod cell;
mod text;

use std::borrow::Cow;

use crate::error::wording::choices;
use cell::{Separator, is_blank, may_be_thousands, number, plain_name};
pub use text::{Fault, decode, from_utf16, read_at_most};

const COMMENT_MARKS: [char; 4] = ['#', '%', '!', '/'];
/// The number of lines at each end of a file from which the separator is guessed.
const SAMPLE: usize = 100;

/// The headings and rows of a table. Cells stay text until their columns are asked for.
pub struct Table<'a> {
    separator: Separator,
    /// The number of columns.
    width: usize,
    /// The lines above the first row, without comment marks: titles, names and units.
    headings: Vec<&'a str>,
    rows: Vec<TableLine<'a>>,
}

struct TableLine<'a> {
    /// The line's number in the file, from 1.
    number: usize,
    /// The line without its comment.
    text: &'a str,
    cells: Vec<Cow<'a, str>>,
}

impl TableLine<'_> {
    /// How many of the cells are numbers.
    fn numbers(&self) -> usize {
        self.cells.iter().filter(|cell| number(cell).is_some()).count()
    }

    fn fault(&self, problem: &str, remedy: &str) -> Fault {
        Fault::new(format!("line {}: {problem}", self.number), remedy)
    }
}

/// Strips the comment from a line. A spreadsheet's `#N/A` is no comment.
fn content(line: &str) -> &str {
    let is_comment = |rest: &str| !rest.get(..4).is_some_and(|start| start.eq_ignore_ascii_case("#n/a"));
    match line.trim_start() {
        start if start.starts_with(COMMENT_MARKS) && is_comment(start) => "",
        _ => line
            .match_indices(" #")
            .map(|(at, _)| at)
            .find(|&at| is_comment(&line[at + 1..]))
            .map_or(line, |at| &line[..at]),
    }
}

/// The separator under which the most characters are parts of numbers.
fn separator(lines: &[&str]) -> Separator {
    let (first, rest) = lines.split_at(lines.len().min(SAMPLE));
    let split = |separator: Separator| {
        let sample = first.iter().chain(rest.iter().rev().take(SAMPLE));
        sample.map(move |line| separator.split(content(line))).filter(|cells| cells.len() > 1)
    };
    let numbers = |separator| split(separator).flatten().filter(|cell| number(cell).is_some());
    // Commas are no decimal marks if a number has a point, or if a heading has a name for each cell between them.
    let by_commas = || split(Separator::Mark(','));
    let heading = by_commas().filter(|cells| cells.iter().all(|cell| number(cell).is_none())).map(|cells| cells.len());
    let all_commas_separate = numbers(Separator::Mark(',')).any(|cell| cell.contains('.'))
        || heading.max() == by_commas().map(|cells| cells.len()).max();
    let tried = Separator::ALL.into_iter().filter(|&tried| tried != Separator::CommaAndSpace || !all_commas_separate);
    tried.rev().max_by_key(|&tried| numbers(tried).map(|cell| cell.len()).sum::<usize>()).unwrap_or(Separator::Spaces)
}

impl<'a> Table<'a> {
    /// Finds the separator, the headings and the rows of a text.
    pub fn parse(text: &'a str) -> Result<Self, Fault> {
        let texts: Vec<_> = text.lines().collect();
        let separator = separator(&texts);
        let lines = (1..).zip(texts.iter().map(|text| content(text)));
        let lines = lines.map(|(number, text)| TableLine { number, text, cells: separator.split(text) });
        let lines: Vec<_> = lines.filter(|line| !line.cells.iter().all(|cell| is_blank(cell))).collect();

        // Each column's vote is how many more numbers than words it has, in the lines that look like rows.
        let mut votes = Vec::<isize>::new();
        let mut widths = Vec::new();
        for line in lines.iter().filter(|line| line.numbers() > 1) {
            votes.resize(votes.len().max(line.cells.len()), 0);
            for (vote, cell) in votes.iter_mut().zip(&line.cells).filter(|(_, cell)| !is_blank(cell)) {
                *vote += if number(cell).is_some() { 1 } else { -1 };
            }
            widths.push(line.cells.len());
        }
        widths.sort_unstable();
        let Some(&usual) = widths.get(widths.len() / 2) else {
            return Err(Fault::new(
                "no line holds two numbers",
                "give columns of numbers, separated by commas, semicolons, tabs or spaces",
            ));
        };
        // The first column of numbers in which a line has a word.
        let stray_word = |line: &TableLine| {
            line.cells
                .iter()
                .zip(&votes)
                .position(|(cell, &vote)| vote >= 0 && !is_blank(cell) && number(cell).is_none())
        };

        let start =
            lines.iter().position(|line| line.numbers() > 0 && stray_word(line).is_none()).unwrap_or(lines.len());
        let above = lines.get(start).map_or(texts.len(), |line| line.number - 1);
        let headings = texts[..above].iter().map(|text| text.trim_start_matches(COMMENT_MARKS)).collect();
        let mut table = Self { separator, width: usual, headings, rows: Vec::new() };
        for (index, line) in lines.into_iter().enumerate() {
            // A row with a typing error must not pass for a title, nor for a note.
            let is_like_a_row = line.cells.len() == usual && 2 * line.numbers() >= usual;
            match stray_word(&line) {
                Some(column) if is_like_a_row || index > start && line.numbers() > 0 => {
                    let problem = format!("`{}` in column {} is not a number", line.cells[column], column + 1);
                    return Err(line.fault(
                        &problem,
                        "write numbers like -1234.5 or 1.2e-3, or start the line with # to leave it out",
                    ));
                }
                None if index >= start && line.numbers() > 0 => table.rows.push(line),
                _ => {}
            }
        }
        table.check_widths()?;
        Ok(table)
    }

    /// Refuses a row whose number of cells leaves its columns in doubt, and sets the table's width.
    fn check_widths(&mut self) -> Result<(), Fault> {
        let named = self.named_width();
        let has_only_digits = self.has_only_digits();
        let allowed = match (self.separator, named) {
            // Without marks of their own, nothing says which cell is missing.
            (Separator::Spaces | Separator::CommaAndSpace, _) => self.width..=self.width,
            // Decimal commas would have been taken for separators.
            (Separator::Mark(','), Some(named)) if has_only_digits => 1..=named,
            (Separator::Mark(','), None) if has_only_digits => self.width..=self.width,
            _ => 1..=self.width.max(named.unwrap_or(0)),
        };
        if let Some(row) = self.rows.iter().find(|row| !allowed.contains(&row.cells.len())) {
            let problem = format!("there are {} cells, where the table has {} columns", row.cells.len(), allowed.end());
            return Err(row.fault(
                &problem,
                "write NaN for a missing value; with decimal commas, separate the cells by semicolons",
            ));
        }
        self.width = self.rows.iter().map(|row| row.cells.len()).max().unwrap_or(0);
        Ok(())
    }

    /// The number of cells of the nearest heading that has several.
    fn named_width(&self) -> Option<usize> {
        self.headings.iter().rev().map(|heading| self.separator.split(heading).len()).find(|&cells| cells > 1)
    }

    fn has_only_digits(&self) -> bool {
        self.rows.iter().flat_map(|row| &row.cells).all(|cell| !cell.contains(['.', ',']))
    }

    /// Warns if some of the commas that were taken for separators may be decimal ones: if only the others have a space
    /// behind them, or if no number has a point and no heading counts the columns.
    pub fn doubt(&self) -> Option<String> {
        let has_decimal_commas = |row: &&TableLine| {
            let cells = Separator::CommaAndSpace.split(row.text);
            (2..row.cells.len()).contains(&cells.len()) && cells.iter().all(|cell| number(cell).is_some())
        };
        let is_bare = self.width >= 4 && self.named_width().is_none() && self.has_only_digits();
        let row = self.rows.iter().find(|row| is_bare || has_decimal_commas(row));
        row.filter(|_| self.separator == Separator::Mark(',')).map(|row| {
            format!(
                "line {} is read as {} numbers. If it has decimal commas, separate the cells by semicolons; if not, \
                 name the columns in a first line, and space all commas alike",
                row.number,
                row.cells.len()
            )
        })
    }

    /// The cells of a heading, if it has a name for each column.
    fn names(&self, heading: &'a str) -> Option<Vec<Cow<'a, str>>> {
        let is_unit = |word: &Cow<str>| word.starts_with(['(', '[']);
        let words = Separator::Spaces.split(heading).into_iter().filter(|word| !is_unit(word)).collect();
        let padded = heading.split("  ").map(str::trim).filter(|name| !name.is_empty()).map(Cow::from).collect();
        let marked = Some(self.separator.split(heading)).filter(|_| self.separator != Separator::Spaces);
        let fits = |names: &Vec<_>| names.len() == self.width;
        marked.filter(|names| names.len() >= self.width).or([words, padded].into_iter().find(fits))
    }

    /// Finds the column with this name, counted from 0. In each heading an exact match goes before a normalised
    /// one.
    pub fn position(&self, name: &str) -> Result<usize, Fault> {
        let headers: Vec<_> = self.headings.iter().rev().filter_map(|heading| self.names(heading)).collect();
        let tests: [&dyn Fn(&str) -> bool; 2] = [&|cell| cell == name, &|cell| plain_name(cell) == plain_name(name)];
        for (names, test) in headers.iter().flat_map(|names| tests.map(|test| (names, test))) {
            match (0..names.len()).filter(|&column| test(&names[column])).collect::<Vec<_>>()[..] {
                [] => {}
                [column] => return Ok(column),
                _ => {
                    return Err(Fault::new(
                        format!("several columns are named `{name}`"),
                        "give the column by its position, from 1",
                    ));
                }
            }
        }
        let remedy =
            headers.last().map_or(format!("no line above the numbers names all {} columns", self.width), |names| {
                choices(name, names)
            });
        Err(Fault::new(format!("no column is named `{name}`"), remedy + "; or give its position, from 1"))
    }

    /// Reads some columns. Returns the line number and the values of each row that has a value in all of them.
    pub fn numbers(&self, columns: &[usize]) -> Result<Vec<(usize, Vec<f64>)>, Fault> {
        if let Some(column) = columns.iter().find(|&&column| column >= self.width) {
            return Err(Fault::new(
                format!("there is no column {}", column + 1),
                format!("the table has {} columns", self.width),
            ));
        }
        self.check_commas()?;
        let mut rows = Vec::new();
        for row in &self.rows {
            let cells = columns.iter().map(|&column| row.cells.get(column).filter(|cell| !is_blank(cell)));
            if let Some(cells) = cells.collect::<Option<Vec<_>>>() {
                let parse = |cell: &Cow<str>| {
                    number(cell)
                        .ok_or_else(|| row.fault(&format!("`{cell}` is not a number"), "check the choice of columns"))
                };
                rows.push((row.number, cells.into_iter().map(parse).collect::<Result<_, _>>()?));
            }
        }
        Ok(rows)
    }

    /// The line numbers of the rows that have a number in the column `filled`, but nothing in the column `blank`.
    pub fn lines_lacking(&self, blank: usize, filled: usize) -> impl Iterator<Item = usize> {
        let has = |row: &TableLine, column: usize| row.cells.get(column).is_some_and(|cell| number(cell).is_some());
        self.rows.iter().filter(move |row| has(row, filled) && !has(row, blank)).map(|row| row.number)
    }

    /// Refuses commas in numbers unless they are surely decimal ones: some cannot group thousands, and no number
    /// has a point.
    fn check_commas(&self) -> Result<(), Fault> {
        let cells = self.rows.iter().flat_map(|row| row.cells.iter().map(move |cell| (row, cell)));
        let with = |mark: char| cells.clone().filter(move |(_, cell)| cell.contains(mark) && number(cell).is_some());
        let (row, problem) = match (with(',').next(), with('.').next()) {
            (Some((row, comma)), Some((other, point))) => {
                (row, format!("`{comma}` has a comma, but `{point}` in line {} has a point", other.number))
            }
            (Some((row, comma)), None) if with(',').all(|(_, cell)| may_be_thousands(cell)) => {
                (row, format!("the comma in `{comma}` may be a decimal one, or group thousands"))
            }
            _ => return Ok(()),
        };
        Err(row.fault(&problem, "write all numbers with a decimal point, and without grouping"))
    }
}
