//! The text that a case was read from, and the forms in which a case is written out again.

use std::collections::BTreeMap;

use toml_edit::DocumentMut;

use super::Case;
use super::sections::calibration::GAMMA;
use super::text::document::{self, Document, Focus, KeyPath};
use super::text::entry::{Notes, Reading};
use crate::error::Error;
use crate::implicit::SolverSettings;

/// What a case keeps of its text: to point errors at it, to write it out, and to read it again.
#[derive(Clone)]
pub struct CaseSource {
    pub document: Document,
    /// The content of the document, with the defaults that were taken filled in.
    pub resolved: DocumentMut,
    /// What each value was taken to mean.
    pub readings: BTreeMap<KeyPath, Reading>,
}

impl CaseSource {
    /// Takes the defaults and the readings out of the notes on a document that has been read.
    pub fn new(document: &Document, notes: &Notes) -> Self {
        let mut resolved = document.content.clone();
        for (path, value) in notes.defaults.take() {
            document::set(&mut resolved, &path, value);
        }
        Self { document: document.clone(), resolved, readings: notes.readings.take() }
    }
}

/// The values of `time.scheme` and `time.implicit` that a run has used.
pub struct SchemeUsed<'a> {
    pub name: &'a str,
    pub implicit: Vec<&'a str>,
}

impl Case {
    /// An error that points at a key of the case.
    pub(crate) fn error(&self, path: &[&str], problem: &str, remedy: &str) -> Error {
        self.source.document.error(path, Focus::Value, problem, remedy)
    }

    /// The names and contents of the files that belong beside the text of a built-in case.
    pub(crate) fn files(&self) -> &'static [(&'static str, &'static [u8])] {
        self.source.document.origin.files
    }

    /// The text of the case with its overrides.
    pub(crate) fn text(&self) -> String {
        self.source.document.content.to_string()
    }

    /// The text of the case with its overrides and with full paths, for use in any folder.
    pub(crate) fn portable_text(&self) -> String {
        self.with_full_paths(&self.source.document.content).to_string()
    }

    /// The portable text with every default filled in. The caller knows those that depend on the
    /// state: Γ at the start, and the scheme, if one served throughout.
    pub(crate) fn resolved(&self, gamma: f64, scheme: Option<SchemeUsed>) -> String {
        let mut resolved = self.with_full_paths(&self.source.resolved);
        if self.interface.estimates_gamma {
            document::set(&mut resolved, &GAMMA, gamma.into());
        }
        let SolverSettings { tolerance, sound_tolerance, .. } = self.time.solver;
        if scheme.as_ref().is_some_and(|scheme| scheme.implicit.contains(&"sound")) && sound_tolerance != tolerance {
            document::set(&mut resolved, &["solver", "tolerance"], sound_tolerance.into());
        } else if scheme.is_none() && sound_tolerance != tolerance {
            // The schemes that the run went through each had their own default.
            resolved.get_mut("solver").and_then(|solver| solver.as_table_like_mut()?.remove("tolerance"));
        }
        if let Some(SchemeUsed { name, implicit }) = scheme {
            document::set(&mut resolved, &["time", "scheme"], name.into());
            if self.time.implicit.is_none() && !implicit.is_empty() {
                document::set(&mut resolved, &["time", "implicit"], implicit.into_iter().collect());
            }
        }
        resolved.to_string()
    }

    fn with_full_paths(&self, content: &DocumentMut) -> DocumentMut {
        let mut content = content.clone();
        let data = self.data.files.iter().enumerate().map(|(index, file)| (format!("data.{index}.file"), file));
        for (key, file) in data.chain([("mesh.file".into(), &self.domain.file)]) {
            if let Some(file) = file {
                document::set(&mut content, &key.split('.').collect::<Vec<_>>(), (*file.to_string_lossy()).into());
            }
        }
        content
    }
}
