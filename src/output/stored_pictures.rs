//! The pictures that a run has kept for its report, as it stores them to resume. Their size does not follow the state's, so they
//! have a file of their own beside the checkpoint. Earlier checkpoints have them at the end of their own body.

use std::path::Path;

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::envelope::{self, Body};
use super::folder::{Folder, PICTURES};
use super::frame::{Frame, FrameHeader};
use super::profiles::{Profile, Profiles};
use super::raster::Raster;
use super::stored_raster::StoredRaster;
use crate::comm::is_first;
use crate::element::Point;
use crate::error::Result;

/// The pictures that a run has kept.
pub struct Pictured<'a> {
    pub stills: &'a [Raster],
    pub profiles: &'a Profiles,
    pub frames: &'a [Frame],
}

/// The same, as a file gives them back.
#[derive(Default)]
pub struct StoredPictures {
    pub stills: Vec<Raster>,
    pub profiles: Vec<Profile>,
    pub frames: Vec<Frame>,
}

/// What a header says about the pictures, in the order of their bytes. The names of its members are part of the format.
#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct PicturesHeader {
    pictures: Vec<StoredRaster>,
    profiles: Vec<StoredProfile>,
    frames: Vec<FrameHeader>,
}

/// What it says about one profile.
#[derive(Serialize, Deserialize)]
struct StoredProfile {
    ends: [Point; 2],
    fields: Vec<StoredRaster>,
}

pub(super) fn write(folder: &Folder, Pictured { stills, profiles, frames }: Pictured) -> Result<()> {
    let (pictures, mut images): (Vec<_>, Vec<_>) =
        (if is_first() { stills } else { &[] }).par_iter().filter_map(StoredRaster::encode).unzip();
    let store = |profile: &Profile| {
        let (fields, rows): (Vec<_>, Vec<_>) = profile.fields.iter().filter_map(StoredRaster::encode).unzip();
        images.extend(rows);
        StoredProfile { ends: profile.ends, fields }
    };
    let profiles = profiles.all().filter(|_| is_first()).map(store).collect();
    let header =
        PicturesHeader { pictures, profiles, frames: frames.iter().map(|frame| frame.header.clone()).collect() };
    let body = images.into_iter().chain(frames.iter().map(|frame| frame.packed.clone()));
    envelope::write_as(folder, PICTURES, None, &header, body)
}

impl StoredPictures {
    /// Reads the file at `path`, unless it is missing or damaged. It may be newer than the checkpoint, so it drops what is later
    /// than that one's `time`. All ranks must call it.
    pub(super) fn read(path: &Path, time: f64) -> Option<Self> {
        let (header, body) = envelope::read::<PicturesHeader>(path).ok()?;
        let mut pictures = header.unpack(&body, 0)?;
        pictures.stills.retain(|still| still.time <= time);
        pictures.profiles.retain(|profile| profile.fields.iter().all(|field| field.time <= time));
        pictures.frames.retain(|frame| frame.header.time <= time);
        Some(pictures)
    }
}

impl PicturesHeader {
    /// Reads the pictures that lie in a body from the byte `next` on. Returns `None` if they are not as it says.
    pub fn unpack(&self, body: &Body, mut next: usize) -> Option<StoredPictures> {
        let mut bytes = |count: usize| body.read(next, count).inspect(|_| next += count);
        let stills =
            self.pictures.iter().map(|picture| picture.decode(&bytes(picture.bytes)?)).collect::<Option<_>>()?;
        let profile = |StoredProfile { ends, fields }: &StoredProfile| {
            let fields = fields.iter().map(|field| field.decode(&bytes(field.bytes)?)).collect::<Option<_>>()?;
            Some(Profile { ends: *ends, fields })
        };
        let profiles = self.profiles.iter().map(profile).collect::<Option<_>>()?;
        let frame = |header: &FrameHeader| Some(Frame { header: header.clone(), packed: bytes(header.bytes)? });
        let frames = self.frames.iter().map(frame).collect::<Option<_>>()?;
        Some(StoredPictures { stills, profiles, frames })
    }
}
