//! The checkpoint of a run. `docs/outputs.md` gives its layout.

use std::path::Path;

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::envelope::{Body, Unreadable};
use super::folder::Folder;
use super::frame::{Frame, FrameHeader};
use super::profiles::{Profile, Profiles};
use super::raster::Raster;
use super::series::{SeriesLength, Thinned};
use super::stored_raster::StoredRaster;
use super::vtk::FieldFile;
use super::{envelope, stored_array};
use crate::case::{Case, Fingerprint};
use crate::comm::{any, is_first};
use crate::element::Point;
use crate::error::wording::brief;
use crate::error::{Error, Result};
use crate::physics::MAX_FIELDS;
use crate::problem::Problem;
use crate::real::Packet;
use crate::simulation::{Frozen, RestartData, RestartHeader, Setup, Simulation};
use crate::solve::Combination;
use crate::space::Space;

/// How far the outputs of a run have come. The names of the members are part of the checkpoint format.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct OutputProgress {
    pub series: SeriesLength,
    pub fields: Vec<FieldFile>,
    /// The end and the length of each step, for the chart of the time step.
    pub steps: Thinned<(f64, f64)>,
    pub warnings: Vec<String>,
    /// For each kind of warning that can arise during a run, whether it was given.
    pub warned: Vec<bool>,
}

/// The JSON header. The serialised names of the members are part of the checkpoint format.
#[derive(Serialize, Deserialize)]
struct CheckpointHeader {
    case: Fingerprint,
    #[serde(rename = "steering")]
    restart: RestartHeader,
    written: OutputProgress,
    /// The number of fields in each nodal array of the body.
    arrays: Vec<usize>,
    /// Whether triangles of degree 5 and 6 have the present nodes. The first checkpoints had others.
    #[serde(default)]
    has_collocated_triangles: bool,
    /// How many of the run's values for the data follow the arrays, unless the run has no objective.
    observations: Option<usize>,
    pictures: Vec<StoredRaster>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    profiles: Vec<StoredProfile>,
    #[serde(default)]
    frames: Vec<FrameHeader>,
}

/// What the header says about one profile. The names of its members are part of the checkpoint format.
#[derive(Serialize, Deserialize)]
struct StoredProfile {
    ends: [Point; 2],
    fields: Vec<StoredRaster>,
}

/// The pictures that a run has kept for its report.
pub struct Pictured<'a> {
    pub stills: &'a [Raster],
    pub profiles: &'a Profiles,
    pub frames: &'a [Frame],
}

/// The pictures for a run's report, as a checkpoint gives them back.
#[derive(Default)]
pub struct StoredPictures {
    pub stills: Vec<Raster>,
    pub profiles: Vec<Profile>,
    pub frames: Vec<Frame>,
}

pub fn write(
    folder: &Folder,
    simulation: &Simulation,
    written: &OutputProgress,
    Pictured { stills, profiles, frames }: Pictured,
) -> Result<()> {
    let (restart, arrays) = simulation.to_save();
    let space = &simulation.problem().space;
    let model = simulation.misfit().map(|misfit| &misfit.model);
    let (pictures, mut images): (Vec<_>, Vec<_>) =
        (if is_first() { stills } else { &[] }).par_iter().filter_map(StoredRaster::encode).unzip();
    let store = |profile: &Profile| {
        let (fields, rows): (Vec<_>, Vec<_>) = profile.fields.iter().filter_map(StoredRaster::encode).unzip();
        images.extend(rows);
        StoredProfile { ends: profile.ends, fields }
    };
    let profiles = profiles.all().filter(|_| is_first()).map(store).collect();
    let widths: Vec<_> = arrays.iter().map(|array| array.len() / space.size.nodes).collect();
    let case = simulation.case().fingerprint();
    let observations = model.map(Vec::len);
    let header = CheckpointHeader {
        case,
        restart,
        written: written.clone(),
        arrays: widths,
        has_collocated_triangles: true,
        observations,
        pictures,
        profiles,
        frames: frames.iter().map(|frame| frame.header.clone()).collect(),
    };
    let model = model.into_iter().flatten().flat_map(|value| value.to_le_bytes()).collect();
    let arrays = arrays.into_iter().flat_map(|array| stored_array::encode(space, array));
    envelope::write(
        folder,
        &header,
        arrays.chain([model]).chain(images).chain(frames.iter().map(|frame| frame.packed.clone())),
    )
}

/// A checkpoint that was opened and verified. Its body is still on the disk.
pub struct Checkpoint {
    header: CheckpointHeader,
    body: Body,
    name: String,
}

/// A run as a checkpoint left it.
pub struct ResumedRun {
    pub simulation: Simulation,
    pub written: OutputProgress,
    pub pictures: StoredPictures,
}

impl Checkpoint {
    pub fn open(path: &Path) -> std::result::Result<Self, Unreadable> {
        envelope::read(path).map(|(header, body)| Self { header, body, name: path.display().to_string() })
    }

    /// Opens a checkpoint, or the one in a folder, and reads the case that it holds. Returns `None` for any other file.
    pub fn with_case(path: &Path, overrides: &[&str]) -> Result<Option<(Self, Case)>> {
        let path = if path.is_dir() { path.join(super::folder::CHECKPOINT) } else { path.to_owned() };
        let open = || {
            let checkpoint = Self::open(&path).map_err(|unreadable| unreadable.into_error(&path))?;
            let case = Case::saved_in(&path, &checkpoint.header.case.text, overrides)?;
            Ok((checkpoint, case))
        };
        envelope::is_checkpoint(&path).then(open).transpose()
    }

    /// Sets a case up at the checkpoint's state, for a study of its stiffness.
    pub fn setup(&self, case: &Case) -> Result<Setup> {
        let simulation = self.resume(case, &mut Vec::new())?.simulation;
        Ok(Setup::with(case, simulation.frozen())?.at(case, &simulation))
    }

    /// Restores the run. It refuses a case under which the state would mean nothing, and warns of other changes.
    pub fn resume(&self, case: &Case, warnings: &mut Vec<String>) -> Result<ResumedRun> {
        let changes = case.changes_since(&self.header.case)?;
        let integrator = self.header.restart.integrator();
        if integrator.time > case.time.end {
            return Err(case.error(
                &["time", "end"],
                &format!("the checkpoint is already at t = {}", integrator.time),
                "give a later end",
            ));
        }
        if !changes.is_empty() {
            warnings.push(format!(
                "from t = {} on, the run has other values of {}",
                brief(integrator.time),
                changes.join(", ")
            ));
        }
        let damaged = || {
            Error::input(format!(
                "cannot use {}: it does not fit its own case\nhelp: start again with --force instead of --resume",
                self.name
            ))
        };
        if !(integrator.speed_scale.is_normal() && integrator.speed_scale > 0.0) {
            return Err(damaged());
        }
        let speed = Some(integrator.speed_scale);
        let mut simulation = Simulation::with(case, Frozen { speed, ..Frozen::default() })?;
        let unpacked = self.unpack(&simulation.problem().space);
        let is_whole = !any(unpacked.is_none());
        let CheckpointBody { mut restart, model, pictures } = unpacked.filter(|_| is_whole).ok_or_else(damaged)?;
        if !self.header.has_collocated_triangles {
            move_to_present_nodes(simulation.problem(), &mut restart.arrays);
        }
        simulation.restore(&restart).ok_or_else(damaged)?;
        let has_same_data = self.header.case.data_checksum == case.data.checksum();
        let model = model.filter(|model| has_same_data && model.len() == case.data.until(integrator.time).len());
        if simulation.misfit().is_some() && model.is_none() {
            warnings.push("the run had other data before its checkpoint, so it has no objective".into());
        }
        simulation.restore_misfit(model);
        Ok(ResumedRun { simulation, written: self.header.written.clone(), pictures })
    }

    /// Reads the body. Returns `None` if it does not have the sizes that the header and the mesh imply.
    fn unpack(&self, space: &Space) -> Option<CheckpointBody> {
        let CheckpointHeader { restart, arrays, observations, pictures, profiles, frames, .. } = &self.header;
        let numbers = |start: usize, count: usize| {
            let bytes = self.body.read(start.checked_mul(size_of::<f64>())?, count.checked_mul(size_of::<f64>())?)?;
            Some(bytes.as_chunks().0.iter().map(|&number| f64::from_le_bytes(number)).collect::<Vec<_>>())
        };
        let mut next = 0;
        let array = |&fields: &usize| {
            let first = next;
            next += (fields <= MAX_FIELDS).then(|| fields * space.points())?;
            stored_array::decode(space, fields, |start, count| numbers(first + start, count))
        };
        let restart = RestartData { arrays: arrays.iter().map(array).collect::<Option<_>>()?, header: restart.clone() };
        let model = numbers(next, observations.unwrap_or(0))?;
        let mut next = (next + model.len()) * size_of::<f64>();
        let mut bytes = |count: usize| self.body.read(next, count).inspect(|_| next += count);
        let stills = pictures.iter().map(|picture| picture.decode(&bytes(picture.bytes)?)).collect::<Option<_>>()?;
        let profile = |StoredProfile { ends, fields }: &StoredProfile| {
            let fields = fields.iter().map(|field| field.decode(&bytes(field.bytes)?)).collect::<Option<_>>()?;
            Some(Profile { ends: *ends, fields })
        };
        let profiles = profiles.iter().map(profile).collect::<Option<_>>()?;
        let frame = |header: &FrameHeader| Some(Frame { header: header.clone(), packed: bytes(header.bytes)? });
        let frames = frames.iter().map(frame).collect::<Option<_>>()?;
        let pictures = StoredPictures { stills, profiles, frames };
        Some(CheckpointBody { restart, model: observations.map(|_| model), pictures })
    }
}

/// Moves the arrays of one of the first checkpoints to the present nodes. The state must keep its bounds there too.
fn move_to_present_nodes(problem: &Problem, arrays: &mut [Vec<Packet>]) {
    for (index, array) in arrays.iter_mut().enumerate() {
        let is_state = index == 0 && array.len() == problem.semi.unknowns * problem.space.size.nodes;
        if stored_array::move_from_first_nodes(&problem.space, array) && is_state {
            problem.form(&Combination::of(&array.clone()), array);
        }
    }
}

struct CheckpointBody {
    /// This rank's part of the state and of the solvers' memory.
    restart: RestartData,
    /// The run's values for the data, unless it has no objective.
    model: Option<Vec<f64>>,
    pictures: StoredPictures,
}
