//! The checkpoint of a run. `docs/outputs.md` gives its layout.

use std::path::Path;

use serde::{Deserialize, Serialize};

use super::envelope::{Body, Unreadable};
use super::folder::Folder;
use super::raster::Raster;
use super::series::{Length, Thinned};
use super::stored_raster::StoredRaster;
use super::vtk::FieldFile;
use super::{envelope, stored_array};
use crate::case::{Case, Fingerprint};
use crate::comm::{any, is_first};
use crate::error::wording::brief;
use crate::error::{Error, Result};
use crate::physics::MAX_FIELDS;
use crate::simulation::{Frozen, RestartData, RestartHeader, Setup, Simulation};
use crate::space::Space;

/// How far the outputs of a run have come.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Written {
    pub series: Length,
    pub fields: Vec<FieldFile>,
    /// Times and step lengths.
    pub steps: Thinned<(f64, f64)>,
    pub warnings: Vec<String>,
    /// Which of those that may come up on the way have.
    pub warned: Vec<bool>,
}

#[derive(Serialize, Deserialize)]
struct Header {
    case: Fingerprint,
    steering: RestartHeader,
    written: Written,
    /// The fields of each array of the body.
    arrays: Vec<usize>,
    /// The values for the data that follow them, unless the run has no objective.
    observations: Option<usize>,
    pictures: Vec<StoredRaster>,
}

pub fn write(folder: &Folder, simulation: &Simulation, written: &Written, rasters: &[Raster]) -> Result<()> {
    let (steering, arrays) = simulation.to_save();
    let space = &simulation.problem().space;
    let (model, (pictures, images)): (_, (Vec<_>, Vec<_>)) = (
        simulation.misfit.as_ref().map(|misfit| &misfit.model),
        rasters.iter().filter(|_| is_first()).filter_map(StoredRaster::encode).unzip(),
    );
    let widths: Vec<_> = arrays.iter().map(|array| array.len() / space.size.nodes).collect();
    let case = simulation.case.fingerprint();
    let observations = model.map(Vec::len);
    let header = Header { case, steering, written: written.clone(), arrays: widths, observations, pictures };
    let model = model.into_iter().flatten().flat_map(|value| value.to_le_bytes()).collect();
    let arrays = arrays.into_iter().flat_map(|array| stored_array::encode(space, array));
    envelope::write(folder, &header, arrays.chain([model]).chain(images))
}

pub struct Checkpoint {
    header: Header,
    body: Body,
    name: String,
}

/// A run as a checkpoint left it.
pub struct Resumed {
    pub simulation: Simulation,
    pub written: Written,
    pub rasters: Vec<Raster>,
}

impl Checkpoint {
    pub fn open(path: &Path) -> std::result::Result<Self, Unreadable> {
        envelope::read(path).map(|(header, body)| Self { header, body, name: path.display().to_string() })
    }

    /// With its own case, if `path` is a checkpoint or a folder that holds one.
    pub fn with_case(path: &Path, overrides: &[&str]) -> Result<Option<(Self, Case)>> {
        let path = if path.is_dir() { path.join(super::folder::CHECKPOINT) } else { path.to_owned() };
        let open = || {
            let checkpoint = Self::open(&path).map_err(|unreadable| unreadable.into_error(&path))?;
            let case = Case::saved_in(&path, &checkpoint.header.case.text, overrides)?;
            Ok((checkpoint, case))
        };
        envelope::is_checkpoint(&path).then(open).transpose()
    }

    /// A case at this state, for a study of it.
    pub fn setup(&self, case: &Case) -> Result<Setup> {
        let simulation = self.resume(case, &mut Vec::new())?.simulation;
        Ok(Setup::with(case, simulation.frozen())?.at(case, simulation.time(), simulation.state()))
    }

    /// Refuses a case under which the state means nothing, and warns of other changes.
    pub fn resume(&self, case: &Case, warnings: &mut Vec<String>) -> Result<Resumed> {
        let changes = case.changes_since(&self.header.case)?;
        let course = &self.header.steering.course;
        if course.time > case.time.end {
            return Err(case.error(
                &["time", "end"],
                &format!("the checkpoint is already at t = {}", course.time),
                "give a later end",
            ));
        }
        if !changes.is_empty() {
            warnings.push(format!(
                "from t = {} on, the run has other values of {}",
                brief(course.time),
                changes.join(", ")
            ));
        }
        let damaged = || {
            Error::input(format!(
                "cannot use {}: it does not fit its own case\nhelp: start again with --force instead of --resume",
                self.name
            ))
        };
        let speed =
            Some(Some(course.speed_scale).filter(|speed| speed.is_normal() && *speed > 0.0).ok_or_else(damaged)?);
        let mut simulation = Simulation::with(case, Frozen { speed, ..Frozen::default() })?;
        let unpacked = self.unpack(&simulation.problem().space);
        let is_whole = !any(unpacked.is_none());
        let (saved, model, rasters) = unpacked.filter(|_| is_whole).ok_or_else(damaged)?;
        simulation.restore(&saved).ok_or_else(damaged)?;
        let has_same_data = self.header.case.data_checksum == case.data.checksum();
        match (
            &mut simulation.misfit,
            model.filter(|model| has_same_data && model.len() == case.data.until(course.time).len()),
        ) {
            (Some(misfit), Some(model)) => misfit.model = model,
            (misfit @ Some(_), None) => {
                *misfit = None;
                warnings.push("the run had other data before its checkpoint, so it has no objective".into());
            }
            _ => {}
        }
        Ok(Resumed { simulation, written: self.header.written.clone(), rasters })
    }

    fn unpack(&self, space: &Space) -> Option<Unpacked> {
        let Header { steering, arrays, observations, pictures, .. } = &self.header;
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
        let saved =
            RestartData { arrays: arrays.iter().map(array).collect::<Option<_>>()?, steering: steering.clone() };
        let model = numbers(next, observations.unwrap_or(0))?;
        let mut next = (next + model.len()) * size_of::<f64>();
        let picture = |picture: &StoredRaster| {
            let image = self.body.read(next, picture.bytes)?;
            next += image.len();
            picture.decode(&image)
        };
        Some((saved, observations.map(|_| model), pictures.iter().map(picture).collect::<Option<_>>()?))
    }
}

/// This rank's part of a run, its values for the data, and its pictures.
type Unpacked = (RestartData, Option<Vec<f64>>, Vec<Raster>);
