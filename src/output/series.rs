//! `series.csv`, written row by row, and the history that the report draws.

use std::fs::File;
use std::path::PathBuf;

use super::folder::{Folder, SERIES};
use crate::error::{Error, Result};
use crate::simulation::Row;

pub struct Series {
    path: PathBuf,
    writer: csv::Writer<File>,
    pub rows: Thinned<Row>,
}

impl Series {
    pub fn create(folder: &Folder) -> Result<Self> {
        let path = folder.path.join(SERIES);
        let writer = csv::Writer::from_path(&path).map_err(|cause| Error::writing(&path, cause))?;
        Ok(Self { path, writer, rows: Thinned::default() })
    }

    pub fn push(&mut self, row: Row) -> Result<()> {
        self.write(&row).map_err(|cause| Error::writing(&self.path, cause))?;
        self.rows.push(row);
        Ok(())
    }

    fn write(&mut self, row: &Row) -> csv::Result<()> {
        if self.rows.last().is_none() {
            self.writer.write_record(row.iter().map(|(name, _)| name))?;
        }
        self.writer.serialize(row.iter().map(|(_, value)| value).collect::<Vec<_>>())?;
        Ok(self.writer.flush()?)
    }
}

/// Evenly spaced items of a sequence of any length, and its last one: enough for a plot.
pub struct Thinned<T> {
    kept: Vec<T>,
    latest: Option<T>,
    seen: usize,
    stride: usize,
}

impl<T> Default for Thinned<T> {
    fn default() -> Self {
        Self { kept: Vec::with_capacity(Self::MOST), latest: None, seen: 0, stride: 1 }
    }
}

impl<T> Thinned<T> {
    const MOST: usize = 2048;

    pub fn push(&mut self, item: T) {
        if self.kept.len() == Self::MOST {
            let mut positions = 0usize..;
            self.kept.retain(|_| positions.next().is_some_and(|position| position.is_multiple_of(2)));
            self.stride *= 2;
        }
        self.latest = Some(item);
        if self.seen.is_multiple_of(self.stride) {
            self.kept.extend(self.latest.take());
        }
        self.seen += 1;
    }

    pub fn iter(&self) -> impl Iterator<Item = &T> {
        self.kept.iter().chain(&self.latest)
    }

    pub fn last(&self) -> Option<&T> {
        self.latest.as_ref().or(self.kept.last())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn thinning_keeps_an_even_spacing_and_both_ends() {
        let mut thinned = Thinned::default();
        (0..=10_001).for_each(|item| thinned.push(item));
        let expected: Vec<_> = (0..=10_000).step_by(8).chain([10_001]).collect();
        assert_eq!(thinned.iter().copied().collect::<Vec<_>>(), expected);
    }
}
