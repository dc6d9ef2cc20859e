//! The folder of a run. Nothing in it is replaced unless the user says so.

use std::fs;
use std::path::{Path, PathBuf};

use crate::error::{Error, Result};

pub const CASE: &str = "case.toml";
pub const SERIES: &str = "series.csv";
pub const SUMMARY: &str = "summary.json";
pub const REPORT: &str = "report.html";
pub const COLLECTION: &str = "fields.pvd";
pub const FIELDS: &str = "fields";

/// The first line of a resolved case, by which a run knows its own.
pub const CASE_HEADER: &str = "# The case as it was run, with every default filled in.\n";

pub struct Folder {
    pub path: PathBuf,
}

impl Folder {
    /// Makes the folder. With `force`, it removes the files of an earlier run, and no others.
    /// `companions` are the files that will be written beside the case.
    pub fn create(path: &Path, force: bool, companions: &[(&str, &[u8])]) -> Result<Self> {
        let folder = Self { path: path.into() };
        let unusable = |cause| {
            Error::input(format!("cannot use the folder {}: {cause}\nhelp: choose another with --out", path.display()))
        };
        let earlier = folder.run_files();
        let mut beginnings = [(CASE, CASE_HEADER.as_bytes())].into_iter().chain(companions.iter().copied());
        if let Some((name, _)) =
            beginnings.find(|(name, start)| fs::read(path.join(name)).is_ok_and(|content| !content.starts_with(start)))
        {
            return Err(unusable(format!("its {name} was not written by a run, and would be replaced")));
        }
        if let (Some(file), false) = (earlier.first(), force) {
            let (path, file) = (path.display(), file.display());
            return Err(Error::input(format!(
                "{path} holds another run ({file})\nhelp: choose another folder with --out, or replace that run with --force"
            )));
        }
        earlier
            .iter()
            .try_for_each(fs::remove_file)
            .and_then(|()| fs::create_dir_all(path))
            .map_err(|cause| unusable(cause.to_string()))?;
        Ok(folder)
    }

    /// The files here that a run would write.
    fn run_files(&self) -> Vec<PathBuf> {
        let pictures = super::pictures::NAMES.iter().chain(super::charts::NAMES).map(|name| format!("{name}.png"));
        let named = [CASE, SERIES, SUMMARY, REPORT, COLLECTION]
            .map(String::from)
            .into_iter()
            .chain(pictures)
            .map(|name| self.path.join(name));
        let fields = fs::read_dir(self.path.join(FIELDS)).into_iter().flatten().flatten();
        let fields = fields
            .filter(|entry| super::vtk::is_field_file(&entry.file_name().to_string_lossy()))
            .map(|entry| entry.path());
        named.filter(|path| path.exists()).chain(fields).collect()
    }

    /// Writes a whole file or none of it, so that a failure spoils nothing that was there.
    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) -> Result<()> {
        let (path, partial) = (self.path.join(name), self.path.join(format!("{name}.partial")));
        let made = fs::create_dir_all(path.parent().unwrap_or(&self.path));
        made.and_then(|()| fs::write(&partial, content)).and_then(|()| fs::rename(&partial, &path)).map_err(|cause| {
            let _ = fs::remove_file(&partial);
            Error::writing(&path, cause)
        })
    }
}
