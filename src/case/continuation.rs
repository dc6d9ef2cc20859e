//! Whether a run that was saved under one case may go on under another.

use serde::{Deserialize, Serialize};

use super::Case;
use super::text::document::{Document, Focus, Origin, same_key};
use crate::error::{Error, Result};

/// Keys that say what the state means, or what it started from, by how their paths start.
const DEFINING: [&str; 10] = [
    "interface.epsilon",
    "fluid1.density",
    "fluid1.gamma",
    "fluid1.p_inf",
    "fluid1.sound_speed",
    "fluid2.density",
    "fluid2.gamma",
    "fluid2.p_inf",
    "fluid2.sound_speed",
    "initial.",
];
/// Those that change only how far a run goes and what it writes; and `constants`, which show where they are used.
const HARMLESS: [&str; 8] =
    ["title", "version", "constants.", "time.end", "time.scheme", "output.", "data.", "calibrate."];

/// What a checkpoint knows of its case, under these names.
#[derive(Clone, Serialize, Deserialize)]
pub struct Fingerprint {
    pub text: String,
    degree: usize,
    mesh_checksum: u32,
    pub data_checksum: u32,
}

impl Case {
    pub(crate) fn fingerprint(&self) -> Fingerprint {
        let degree = self.domain.degree;
        let mesh_checksum = self.domain.mesh.checksum();
        Fingerprint { text: self.portable_text(), degree, mesh_checksum, data_checksum: self.data.checksum() }
    }

    /// Refuses any change to the run or to the data, but for their errors.
    pub(crate) fn check_unchanged(&self, earlier: &Fingerprint) -> Result<()> {
        // The first four are not read again.
        const FREE: [&str; 6] = ["mesh", "discretisation", "data", "calibrate", "title", "constants"];
        let document = self.on_same_mesh(earlier)?;
        if earlier.data_checksum != self.data.checksum() {
            return Err(self.refusal(&["data"]));
        }
        let earlier = Self::validate(document, Some(self), None)?;
        self.differences(&earlier)
            .find(|path| !FREE.contains(&&*path[0]))
            .map_or(Ok(()), |path| Err(self.refusal(path)))
    }

    /// The paths at which another case reads differently, some of them twice.
    fn differences<'a>(&'a self, other: &'a Self) -> impl Iterator<Item = &'a Vec<String>> {
        self.readings
            .keys()
            .chain(other.readings.keys())
            .filter(|&path| self.readings.get(path) != other.readings.get(path))
    }

    /// The earlier case's text, unless its mesh or degree are not those of this one.
    fn on_same_mesh(&self, &Fingerprint { ref text, degree, mesh_checksum, .. }: &Fingerprint) -> Result<Document> {
        let origin = Origin { name: "the case in the checkpoint".into(), ..self.document.origin.clone() };
        let document = Document::parse(origin, text, &[])?;
        if degree != self.domain.degree {
            return Err(self.refusal(&["discretisation", "degree"]));
        }
        if mesh_checksum != self.domain.mesh.checksum() {
            let written = |document: &Document, key: &str| {
                let mesh = document.content.iter().find(|entry| same_key(entry.0, "mesh"))?.1.as_table_like()?;
                Some(
                    mesh.iter()
                        .find(|entry| same_key(entry.0, key))?
                        .1
                        .as_value()?
                        .clone()
                        .decorated("", "")
                        .to_string(),
                )
            };
            let key = super::text::keys::MESH
                .iter()
                .find(|key| written(&document, key.name) != written(&self.document, key.name));
            return Err(self.refusal(&["mesh"].into_iter().chain(key.map(|key| key.name)).collect::<Vec<_>>()));
        }

        Ok(document)
    }

    /// Refuses a change that makes the saved state meaningless. Returns the other keys that change the run.
    pub(crate) fn changes_since(&self, earlier: &Fingerprint) -> Result<Vec<String>> {
        let earlier = Self::validate(self.on_same_mesh(earlier)?, Some(self), None)?;
        if earlier.motion.is_coupled() != self.motion.is_coupled() {
            return Err(self.refusal(&["flow"]));
        }
        let mut changes = Vec::new();
        for path in self.differences(&earlier) {
            let now = self.readings.get(path);
            let before = earlier.readings.get(path);
            let key = path.join(".");
            let starts_with_any = |starts: &[&str]| starts.iter().any(|start| key.starts_with(start));
            let is_column = key.starts_with("probe.") || key.starts_with("exact.") && now.is_some() != before.is_some();
            // The mesh was not read again, and a resolved case states what another leaves to be estimated.
            let is_unknown = starts_with_any(&["mesh.", "discretisation."])
                || starts_with_any(&["interface.gamma", "time.implicit"]) && (now.is_none() || before.is_none());
            if is_unknown || starts_with_any(&HARMLESS) {
                continue;
            }
            if is_column || starts_with_any(&DEFINING) {
                return Err(self.refusal(path));
            }
            changes.extend((!changes.contains(&key)).then_some(key));
        }
        Ok(changes)
    }

    pub(crate) fn refusal(&self, path: &[impl AsRef<str>]) -> Error {
        let problem = "this is not what it was when the checkpoint was written, so the run cannot go on from there";
        self.document.error(
            path,
            Focus::Value,
            problem,
            "restore it as in the folder's case.toml, or start again without --resume",
        )
    }
}
