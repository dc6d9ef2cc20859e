//! From text to a validated case.

mod built_in;
mod continuation;
mod data;
pub mod limits;
mod run_fields;
mod sections;
mod text;
mod variation;

use std::collections::BTreeMap;
use std::fmt;
use std::path::Path;
use std::sync::Arc;

use toml_edit::DocumentMut;

use crate::error::{Error, Result};
use crate::formula::Scope;
use crate::physics::Parameters;
use crate::quantity::{Column, Probe, distinct, series_columns};
use crate::table::{decode, read_at_most};
pub use built_in::BuiltIn;
pub use continuation::Fingerprint;
pub use data::{Data, DataKind, Observation};
use sections::boundary::Boundary;
pub use sections::calibration::GAMMA;
use sections::calibration::Parameter;
pub use sections::control::{IMPLICIT_TERMS, Stepping};
pub use sections::data_source::root_mean_square;
pub use sections::model::{FieldFormula, Motion, ReinitialisationTrigger};
use sections::{boundary, calibration, control, data_source, domain, model, parameters};
use text::document::{Document, Focus, Origin};
use text::entry::{Entry, Notes, Reading};
pub use text::schema::schema;
use text::{constants, document, keys};

/// A problem to solve, read from the TOML format of `docs/case.md` and validated.
///
/// Each way to make one takes overrides like those of `--set`: `"time.end=2"`,
/// `"mesh.elements=[8, 16]"`.
#[derive(Clone)]
pub struct Case {
    document: Document,
    /// The content with the defaults that were taken.
    resolved: DocumentMut,
    readings: BTreeMap<Vec<String>, Reading>,
    pub(crate) title: String,
    pub(crate) domain: domain::Domain,
    pub(crate) motion: Motion,
    pub(crate) interface: model::InterfaceSettings,
    pub(crate) fields: model::FieldFormulas,
    pub(crate) boundaries: Vec<Boundary>,
    pub(crate) time: control::Time,
    pub(crate) output: control::Output,
    pub(crate) probes: Vec<Probe>,
    /// The columns of the series, in their order.
    pub(crate) columns: Vec<Column>,
    pub(crate) data: Arc<Data>,
    pub(crate) calibration: calibration::CalibrationSettings,
    /// The parameters of the equations. The creeping speed, and Γ if it is to be estimated, are still zero.
    pub(crate) parameters: Parameters<f64>,
    /// The derivatives of the parameters, if the case is [varied](Self::varied).
    pub(crate) slopes: Parameters<f64>,
    pub(crate) warnings: Vec<String>,
}

impl Case {
    /// Reads a case file.
    pub fn from_file(path: impl AsRef<Path>, overrides: &[&str]) -> Result<Self> {
        let path = path.as_ref();
        let error = |problem: &dyn fmt::Display, remedy: &str| {
            Error::input(format!("cannot read {}: {problem}\nhelp: {remedy}", path.display()))
        };
        let bytes = read_at_most(path, limits::MAX_FILE_BYTES)
            .map_err(|cause| error(&cause, "check the path; `meniscus new` lists cases to start from"))?;
        let (text, guess) = decode(&bytes).map_err(|fault| error(&fault.problem, &fault.remedy))?;
        let mut case = Self::saved_in(path, &text, overrides)?;
        case.warnings.extend(guess.map(|guess| format!("{} {guess}", path.display())));
        Ok(case)
    }

    /// From text that was found in a file.
    pub(crate) fn saved_in(path: &Path, text: &str, overrides: &[&str]) -> Result<Self> {
        let folder = path.parent().map(Path::to_owned).unwrap_or_default();
        Self::read(Origin { name: path.display().to_string(), folder, files: &[] }, text, overrides)
    }

    /// Reads the text of a case file. Its paths are relative to the working directory.
    pub fn from_toml(text: &str, overrides: &[&str]) -> Result<Self> {
        Self::read(Origin { name: "case".into(), ..Origin::default() }, text, overrides)
    }

    /// One of the cases that `meniscus new` lists.
    pub fn built_in(name: &str, overrides: &[&str]) -> Result<Self> {
        let case = BuiltIn::named(name)?;
        Self::read(Origin { name: case.name.into(), files: case.files, ..Origin::default() }, case.text, overrides)
    }

    fn read(origin: Origin, text: &str, overrides: &[&str]) -> Result<Self> {
        let case = Self::validate(Document::parse(origin, text, overrides)?, None, None)?;
        case.calibration.parameters.iter().try_for_each(|parameter| case.varied(parameter).map(drop))?;
        Ok(case)
    }

    /// The same case with more overrides.
    pub(crate) fn with(&self, overrides: &[&str]) -> Result<Self> {
        let mut document = self.document.clone();
        overrides.iter().try_for_each(|text| document.apply(text))?;
        Self::validate(document, None, None)
    }

    /// With the mesh, the data and `[calibrate]` of `like`, if that is given.
    fn validate(document: Document, like: Option<&Self>, varied: Option<&Parameter>) -> Result<Self> {
        let notes = Notes::default();
        let root = Entry::root(&document, &notes);
        let mut scope = Scope::new();
        let version = root.get("version").or(1);
        if version.whole(&scope, 1..=1000)? > keys::VERSION {
            return Err(version
                .error(&format!("this release reads the format up to version {}", keys::VERSION), "upgrade Meniscus"));
        }
        let root = root.with_keys(keys::TOP)?;
        let stem = Path::new(&document.origin.name).file_stem().unwrap_or_default().to_string_lossy();
        let title = root.get("title").or(&*stem).text()?.to_owned();
        scope.varied = varied.map(|parameter| parameter.path.clone());
        let domain = read_domain(&root, &mut scope, like)?;
        let thickness = model::read_thickness(&root, &mut scope)?;
        let interface = model::InterfaceSettings::read(&root, &scope)?;
        varied.into_iter().try_for_each(|parameter| variation::check_fixed(&root, &scope, parameter))?;
        let motion = Motion::read(&root, &scope, domain.dimension)?;
        let parameters = parameters::read(&root, &scope, &domain, &motion, thickness)?;
        let fields = model::FieldFormulas::read(&root, &scope, domain.dimension, motion.is_coupled())?;
        let boundaries = boundary::read(&root, &scope, &domain, &motion)?;
        let time = control::Time::read(&root, &scope)?;
        let output = control::Output::read(&root, &scope, time.end)?;
        let probes = control::read_probes(&root, &scope, &domain)?;
        let columns = series_columns(domain.dimension, &probes, &distinct(fields.exact.iter().map(|exact| exact.key)));
        let (data, calibration) = match like {
            Some(like) => (like.data.clone(), like.calibration.clone()),
            None => {
                let context = data_source::Context {
                    scope: &scope,
                    domain: &domain,
                    columns: &columns,
                    is_coupled: motion.is_coupled(),
                    end: time.end,
                };
                (Arc::new(Data::read(&root, &context)?), calibration::CalibrationSettings::read(&root, &scope)?)
            }
        };
        if matches!(interface.reinitialisation, ReinitialisationTrigger::Every(every) if every < time.end / limits::MAX_SERIES_ROWS)
        {
            return Err(root
                .get("interface")
                .get("reinitialise_every")
                .error("that is over a million times", "give a longer time, or 0 for never"));
        }
        for constant in root.get("constants").members()?.iter().filter(|constant| !scope.was_used(constant.name())) {
            constant.unused("no formula uses it");
        }
        let mut resolved = document.content.clone();
        for (path, value) in notes.defaults.take() {
            document::set(&mut resolved, &path, value);
        }
        let readings = notes.readings.take();
        let warnings = like.map_or(notes.warnings.take(), |like| like.warnings.clone());
        Ok(Self {
            document,
            resolved,
            title,
            domain,
            motion,
            interface,
            fields,
            boundaries,
            time,
            output,
            probes,
            columns,
            data,
            calibration,
            parameters: parameters.map(|_, dual| dual.value),
            slopes: parameters.map(|_, dual| dual.tangent),
            readings,
            warnings,
        })
    }

    /// An error that points at a key of the case.
    pub(crate) fn error(&self, path: &[&str], problem: &str, remedy: &str) -> Error {
        self.document.error(path, Focus::Value, problem, remedy)
    }

    /// The names and contents of the files that belong beside the text of a built-in case.
    pub(crate) fn files(&self) -> &'static [(&'static str, &'static [u8])] {
        self.document.origin.files
    }

    /// The text of the case with its overrides.
    pub(crate) fn text(&self) -> String {
        self.document.content.to_string()
    }

    /// The same, for use in any folder.
    pub(crate) fn portable_text(&self) -> String {
        self.with_full_paths(&self.document.content).to_string()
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

    /// The text of the case with every default, given those that depend on the state: Γ, and the
    /// scheme with its implicit terms, if one served throughout.
    pub(crate) fn resolved(&self, gamma: f64, splitting: Option<(&str, Vec<&str>)>) -> String {
        let mut resolved = self.with_full_paths(&self.resolved);
        if self.interface.estimates_gamma {
            document::set(&mut resolved, &["interface", "gamma"], gamma.into());
        }
        if let Some((scheme, implicit)) = splitting {
            document::set(&mut resolved, &["time", "scheme"], scheme.into());
            if self.time.implicit.is_none() && !implicit.is_empty() {
                document::set(&mut resolved, &["time", "implicit"], implicit.into_iter().collect());
            }
        }
        resolved.to_string()
    }
}

/// Reads the mesh and the constants, each of which may need some of the other, and defines `dx`.
fn read_domain(root: &Entry, scope: &mut Scope, like: Option<&Case>) -> Result<domain::Domain> {
    let constants = root.get("constants");
    constants::define_possible(&constants, scope)?;
    let domain = like.map_or_else(|| domain::Domain::read(root, scope), |like| Ok(like.domain.clone()));
    // Without a mesh, any dx serves to find out whether a constant is to blame.
    scope.define("dx", domain.as_ref().map_or(0.0137, |domain| domain.dx));
    constants::define_possible(&constants, scope)?;
    constants::check_all_defined(&constants, scope)?;
    domain
}

impl fmt::Debug for Case {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Case").field("title", &self.title).finish_non_exhaustive()
    }
}
