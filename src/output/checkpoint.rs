//! The checkpoint of a run. `docs/outputs.md` gives its layout.

use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::envelope::{Body, Unreadable};
use super::folder::{Folder, PICTURES};
use super::series::{SeriesLength, Thinned};
use super::stored_pictures::{self, Pictured, PicturesHeader, StoredPictures};
use super::vtk::FieldFile;
use super::{envelope, stored_array};
use crate::case::{Case, Fingerprint};
use crate::comm::any;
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
    /// Whether the report's pictures are in a file of their own. Otherwise they end the body, as `pictures` says.
    #[serde(default)]
    has_pictures_beside: bool,
    #[serde(flatten)]
    pictures: PicturesHeader,
}

pub fn write(folder: &Folder, simulation: &Simulation, written: &OutputProgress, pictured: Pictured) -> Result<()> {
    // The pictures come first, so that they are never older than the checkpoint.
    stored_pictures::write(folder, pictured)?;
    let (restart, arrays) = simulation.to_save();
    let space = &simulation.problem().space;
    let model = simulation.misfit().map(|misfit| &misfit.model);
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
        has_pictures_beside: true,
        pictures: PicturesHeader::default(),
    };
    let model = model.into_iter().flatten().flat_map(|value| value.to_le_bytes()).collect();
    let arrays = arrays.into_iter().flat_map(|array| stored_array::encode(space, array));
    envelope::write(folder, &header, arrays.chain([model]))
}

/// A checkpoint that was opened and verified. Its body is still on the disk.
pub struct Checkpoint {
    header: CheckpointHeader,
    body: Body,
    path: PathBuf,
}

/// A run as a checkpoint left it.
pub struct ResumedRun {
    pub simulation: Simulation,
    pub written: OutputProgress,
    pub pictures: StoredPictures,
}

impl Checkpoint {
    pub fn open(path: &Path) -> std::result::Result<Self, Unreadable> {
        envelope::read(path).map(|(header, body)| Self { header, body, path: path.into() })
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
                self.path.display()
            ))
        };
        if !(integrator.speed_scale.is_normal() && integrator.speed_scale > 0.0) {
            return Err(damaged());
        }
        let speed = Some(integrator.speed_scale);
        let mut simulation = Simulation::with(case, Frozen { speed, ..Frozen::default() })?;
        let unpacked = self.unpack(&simulation.problem().space);
        let is_whole = !any(unpacked.is_none());
        let CheckpointBody { mut restart, model, mut pictures } = unpacked.filter(|_| is_whole).ok_or_else(damaged)?;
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
        if self.header.has_pictures_beside {
            let path = self.path.with_file_name(PICTURES);
            pictures = StoredPictures::read(&path, integrator.time).unwrap_or_else(|| {
                let time = brief(integrator.time);
                warnings.push(format!("{} is missing or damaged, so the pictures begin at t = {time}", path.display()));
                StoredPictures::default()
            });
        }
        Ok(ResumedRun { simulation, written: self.header.written.clone(), pictures })
    }

    /// Reads the body. Returns `None` if it does not have the sizes that the header and the mesh imply.
    fn unpack(&self, space: &Space) -> Option<CheckpointBody> {
        let CheckpointHeader { restart, arrays, observations, pictures, .. } = &self.header;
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
        let pictures = pictures.unpack(&self.body, (next + model.len()) * size_of::<f64>())?;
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
