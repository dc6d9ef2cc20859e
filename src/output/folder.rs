//! The output folder of a run. Nothing in it is replaced unless the user says so.
//!
//! All ranks call its methods together and the first rank does the work, unless a method says otherwise.

use std::fs::{self, File, TryLockError};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use crate::case::{Case, Line};
use crate::comm::{agree, is_first, on_first};
use crate::error::{Error, Result};

pub const CASE: &str = "case.toml";
pub(super) const SERIES: &str = "series.csv";
pub const SUMMARY: &str = "summary.json";
pub const REPORT: &str = "report.html";
pub const ANIMATION: &str = "animation.gif";
pub(super) const COLLECTION: &str = "fields.pvd";
pub(super) const FIELDS: &str = "fields";
pub(super) const CONTOUR_COLLECTION: &str = "contours.pvd";
pub(super) const CONTOURS: &str = "contours";
pub(super) const LINES: &str = "lines";
pub(super) const CHECKPOINT: &str = "checkpoint";
pub(super) const PREVIOUS: &str = "checkpoint.previous";
pub(super) const DAMAGED: &str = "checkpoint.damaged";
pub(super) const PICTURES: &str = "checkpoint.pictures";
pub const CALIBRATED: &str = "calibrated.toml";
pub const HISTORY: &str = "history.csv";
pub const FIT: &str = "fit.csv";
const LOCK: &str = ".lock";

/// The first line of a `case.toml` that a run wrote. It tells that file from one that the user wrote.
pub const CASE_HEADER: &str = "# The case as it was run, with every default filled in.\n";

/// Where outputs go, and what to do about an earlier run there.
#[derive(Clone, Copy)]
pub struct OutputTarget<'a> {
    pub folder: &'a Path,
    /// Whether to replace an earlier run.
    pub force: bool,
    /// Whether to go on from an earlier run's checkpoint.
    pub resume: bool,
}

pub struct Folder {
    pub path: PathBuf,
    /// The locked file. The operating system releases it when the process ends, however that happens.
    _lock: Option<File>,
}

impl Folder {
    /// A folder without a lock, into which others may write too.
    pub fn shared(path: &Path) -> Self {
        Self { path: path.into(), _lock: None }
    }

    /// Makes the folder, and keeps other runs out of it.
    pub fn lock(path: &Path) -> Result<Self> {
        let folder = Self::shared(path);
        let lock = agree(is_first().then(|| folder.take_lock()).transpose())?;
        Ok(Self { _lock: lock, ..folder })
    }

    fn take_lock(&self) -> Result<File> {
        let lock = fs::create_dir_all(&self.path)
            .and_then(|()| File::create(self.path.join(LOCK)))
            .map_err(|cause| self.unusable(cause))?;
        match lock.try_lock() {
            Err(TryLockError::WouldBlock) => Err(self.unusable("another run is writing into it")),
            // Some network file systems have no locks, which is no reason not to run.
            _ => Ok(lock),
        }
    }

    fn unusable(&self, cause: impl std::fmt::Display) -> Error {
        Error::input(format!("cannot use the folder {}: {cause}\nhelp: choose another with --out", self.path.display()))
    }

    /// Locks a folder for the outputs of a case. It is refused if the outputs would replace the case's own data, or
    /// a case file, mesh or table that no run wrote.
    pub fn claim(path: &Path, case: &Case) -> Result<Self> {
        on_first(|| Self::shared(path).check_claim(case))?;
        Self::lock(path)
    }

    fn check_claim(&self, case: &Case) -> Result<()> {
        let path = self.path.as_path();
        let mut beginnings = [(CASE, CASE_HEADER.as_bytes())].into_iter().chain(case.files().iter().copied());
        if let Some((name, _)) =
            beginnings.find(|(name, start)| fs::read(path.join(name)).is_ok_and(|content| !content.starts_with(start)))
        {
            return Err(self.unusable(format!("its {name} was not written by a run, and would be replaced")));
        }
        let replaced: Vec<_> = self
            .run_files()
            .iter()
            .map(PathBuf::as_path)
            .chain([path])
            .filter_map(|file| file.canonicalize().ok())
            .collect();
        match case.data.files.iter().flatten().find(|file| replaced.contains(file)) {
            Some(file) => Err(self.unusable(format!("the case's data, {}, would be replaced", file.display()))),
            None => Ok(()),
        }
    }

    /// Removes the files of an earlier run, and no others. It refuses to without `force`, except that `resume` is
    /// enough for a run that was cut off before its first checkpoint.
    pub fn clear(&self, force: bool, resume: bool) -> Result<()> {
        on_first(|| self.remove_run(force, resume))
    }

    fn remove_run(&self, force: bool, resume: bool) -> Result<()> {
        let earlier = self.run_files();
        let is_unfinished = self.path.join(CASE).exists() && !self.path.join(SUMMARY).exists();
        if let (Some(file), false) = (earlier.first(), force || resume && is_unfinished) {
            let path = self.path.display();
            let file = file.display();
            let go_on = if resume { "" } else { "go on with it with --resume, " };
            return Err(Error::input(format!(
                "{path} holds another run ({file})\nhelp: {go_on}choose another folder with --out, or \
                 replace that run with --force"
            )));
        }
        // The case goes last, so that a folder that is half cleared is still known as a run's.
        earlier.iter().rev().try_for_each(fs::remove_file).map_err(|cause| self.unusable(cause))
    }

    /// The files here that a run or a calibration would write.
    fn run_files(&self) -> Vec<PathBuf> {
        let pictures = super::pictures::names().chain(super::charts::names()).map(String::from);
        let pictures = pictures.chain(super::profiles::names()).map(|name| format!("{name}.png"));
        let named = [
            CASE,
            SERIES,
            SUMMARY,
            REPORT,
            ANIMATION,
            COLLECTION,
            CONTOUR_COLLECTION,
            CALIBRATED,
            HISTORY,
            FIT,
            CHECKPOINT,
            PREVIOUS,
            DAMAGED,
            PICTURES,
        ];
        let named = named.map(String::from).into_iter().chain(pictures).map(|name| self.path.join(name));
        let listed = |folder: &Path, is_ours: fn(&str) -> bool| {
            let entries = fs::read_dir(folder).into_iter().flatten().flatten();
            entries.filter(move |entry| is_ours(&entry.file_name().to_string_lossy())).map(|entry| entry.path())
        };
        let numbered = listed(&self.path, super::fit::is_picture)
            .chain(listed(&self.path.join(FIELDS), |name| field_file_index(name).is_some()))
            .chain(listed(&self.path.join(CONTOURS), |name| field_file_index(name).is_some()))
            .chain(listed(&self.path.join(LINES), |name| line_file_index(name).is_some()));
        named.filter(|path| path.exists()).chain(numbered).collect()
    }

    /// Writes a whole file or none of it, so that a failure spoils nothing that was there.
    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) -> Result<()> {
        on_first(|| self.write_own(name, content))
    }

    /// Writes a whole file like [`Self::write`], but from the calling rank alone.
    pub fn write_own(&self, name: &str, content: impl AsRef<[u8]>) -> Result<()> {
        self.replace(name, |partial| fs::write(partial, content))
    }

    /// Writes a whole file from the calling rank, and syncs it so that it outlasts a power cut. The file that was
    /// there is renamed to `previous`, if that is given.
    pub(super) fn write_durably(
        &self,
        name: &str,
        previous: Option<&str>,
        fill: impl FnOnce(&mut dyn Write) -> io::Result<()>,
    ) -> Result<()> {
        self.replace(name, |partial| {
            let mut file = BufWriter::new(File::create(partial)?);
            fill(&mut file)?;
            file.into_inner()?.sync_data()?;
            let path = self.path.join(name);
            previous.filter(|_| path.exists()).map_or(Ok(()), |previous| fs::rename(path, self.path.join(previous)))
        })
    }

    /// Fills a temporary file, and then renames it to `name`.
    fn replace(&self, name: &str, fill: impl FnOnce(&Path) -> io::Result<()>) -> Result<()> {
        let path = self.path.join(name);
        let partial = self.path.join(format!("{name}.partial"));
        let made = fs::create_dir_all(path.parent().unwrap_or(&self.path));
        made.and_then(|()| fill(&partial)).and_then(|()| fs::rename(&partial, &path)).map_err(|cause| {
            let _ = fs::remove_file(&partial);
            Error::writing(&path, cause)
        })
    }

    /// Removes a file, if it is there.
    pub fn remove(&self, name: impl AsRef<Path>) -> Result<()> {
        let path = self.path.join(name);
        on_first(|| match fs::remove_file(&path) {
            Err(cause) if cause.kind() != io::ErrorKind::NotFound => Err(Error::writing(&path, cause)),
            _ => Ok(()),
        })
    }

    /// The path of the first of the named files that exists.
    pub fn existing(&self, names: &[&str]) -> Result<Option<String>> {
        on_first(|| {
            Ok(names
                .iter()
                .map(|name| self.path.join(name))
                .find(|file| file.exists())
                .map(|file| file.display().to_string()))
        })
    }

    /// Writes a CSV file.
    pub fn table(
        &self,
        name: &str,
        fill: impl FnOnce(&mut csv::Writer<&mut Vec<u8>>) -> csv::Result<()>,
    ) -> Result<()> {
        let mut text = Vec::new();
        fill(&mut csv::Writer::from_writer(&mut text)).map_err(|cause| Error::writing(&self.path.join(name), cause))?;
        self.write(name, text)
    }
}

/// The index in the name of a file of fields, such as `000012.vtu` or `000012-0003.vtu`, if a run writes such a name.
pub(super) fn field_file_index(name: &str) -> Option<usize> {
    let is_number = |digits: &str| digits.bytes().all(|byte| byte.is_ascii_digit());
    let stem = name.strip_suffix(".vtu").or(name.strip_suffix(".pvtu"))?;
    let (index, rank) = stem.split_once('-').unwrap_or((stem, "0000"));
    index.parse().ok().filter(|_| index.len() == 6 && rank.len() >= 4 && is_number(index) && is_number(rank))
}

/// The index in the name of a line's file, such as `axis-000012.csv`, if a run writes such a name.
pub(super) fn line_file_index(name: &str) -> Option<usize> {
    let (line, index) = name.strip_suffix(".csv")?.rsplit_once('-')?;
    let is_index = index.len() == 6 && index.bytes().all(|byte| byte.is_ascii_digit());
    index.parse().ok().filter(|_| is_index && Line::allows_name(line))
}

/// Keeps a spreadsheet from taking the user's text for a formula.
pub fn plain_text(text: &str) -> String {
    if text.starts_with(['=', '+', '-', '@']) && text.parse::<f64>().is_err() {
        format!("'{text}")
    } else {
        text.into()
    }
}
