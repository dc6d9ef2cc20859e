//! The container format that the checkpoints of runs and of calibrations share: a magic number, a version, a JSON
//! header, a binary body, and a checksum of all that. The first rank writes and verifies it, piece by piece.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Seek, SeekFrom, Write};
use std::ops::Range;
use std::path::Path;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::folder::{CHECKPOINT, DAMAGED, Folder, PREVIOUS};
use crate::comm::{agree, is_first, on_first};
use crate::error::{Error, Result};

const MAGIC: &[u8; 8] = b"MENISCUS";
const VERSION: u32 = 1;
/// The bytes of the magic number, the version and the length of the header.
const PREAMBLE: u64 = 20;

/// Why a checkpoint cannot be used.
pub enum Unreadable {
    /// The file is cut off or corrupted. The previous checkpoint may serve instead.
    Damaged,
    /// The file cannot be opened, or is from a later release or another command. No fallback is tried.
    Refused(Error),
}

const DAMAGE: &str = "it is cut off or corrupted";

fn unusable(path: &Path, problem: impl std::fmt::Display, remedy: &str) -> Error {
    Error::input(format!("cannot use {}: {problem}\nhelp: {remedy}", path.display()))
}

impl Unreadable {
    pub fn into_error(self, path: &Path) -> Error {
        match self {
            Self::Refused(error) => error,
            Self::Damaged => {
                unusable(path, DAMAGE, "put back a copy of it, or start again with --force instead of --resume")
            }
        }
    }
}

/// Replaces the checkpoint of a folder, and keeps the old one as the previous checkpoint. All ranks iterate through
/// the whole of `body`, even after a failure, so the iterator may communicate.
pub fn write(folder: &Folder, header: &impl Serialize, body: impl Iterator<Item = Vec<u8>>) -> Result<()> {
    write_as(folder, CHECKPOINT, Some(PREVIOUS), header, body)
}

/// Like [`write`](fn@write), for a file of any `name`. The old one is kept if there is a `previous` name for it.
pub(super) fn write_as(
    folder: &Folder,
    name: &str,
    previous: Option<&str>,
    header: &impl Serialize,
    mut body: impl Iterator<Item = Vec<u8>>,
) -> Result<()> {
    let fill = |file: &mut dyn Write| {
        let header = serde_json::to_vec(header)?;
        let mut sum = crc32fast::Hasher::new();
        let start = [&MAGIC[..], &VERSION.to_le_bytes(), &(header.len() as u64).to_le_bytes(), &header].concat();
        for bytes in [start].into_iter().chain(&mut body) {
            sum.update(&bytes);
            file.write_all(&bytes)?;
        }
        file.write_all(&sum.finalize().to_le_bytes())
    };
    let outcome = if is_first() { folder.write_durably(name, previous, fill) } else { Ok(()) };
    body.for_each(drop);
    agree(outcome)
}

pub(super) fn is_checkpoint(path: &Path) -> bool {
    let mut start = [0; MAGIC.len()];
    path.is_file() && File::open(path).and_then(|mut file| file.read_exact(&mut start)).is_ok() && &start == MAGIC
}

/// The bytes after the header, still on the disk.
pub struct Body {
    file: File,
    range: Range<u64>,
}

impl Body {
    /// Reads a range of the body. Returns `None` if the range reaches beyond its end.
    pub fn read(&self, start: usize, length: usize) -> Option<Vec<u8>> {
        let end =
            self.range.start.checked_add(start.checked_add(length)? as u64).filter(|&end| end <= self.range.end)?;
        let mut bytes = vec![0; length];
        (&self.file)
            .seek(SeekFrom::Start(end - length as u64))
            .and_then(|_| (&self.file).read_exact(&mut bytes))
            .ok()?;
        Some(bytes)
    }
}

/// Verifies a checkpoint, and parses its header.
pub fn read<Header: DeserializeOwned>(path: &Path) -> std::result::Result<(Header, Body), Unreadable> {
    let unreadable = |cause| unusable(path, cause, "check its permissions");
    let file = agree(File::open(path).map_err(unreadable)).map_err(Unreadable::Refused)?;
    let verified = on_first(|| verify(&file).map_err(unreadable)).map_err(Unreadable::Refused)?;
    let Verified { version, header, body } = verified.ok_or(Unreadable::Damaged)?;
    let refused = |problem: String, remedy| Unreadable::Refused(unusable(path, problem, remedy));
    if version > VERSION {
        return Err(refused(
            format!("it has version {version}, and this release reads up to {VERSION}"),
            "upgrade Meniscus",
        ));
    }
    let header = serde_json::from_slice(&header).map_err(|cause| {
        refused(format!("it is not from this command ({cause})"), "choose another folder with --out")
    })?;
    Ok((header, Body { file, range: body }))
}

/// The parts of a file whose checksum is right.
#[derive(Serialize, Deserialize)]
struct Verified {
    version: u32,
    header: Vec<u8>,
    /// Where the body lies in the file.
    body: Range<u64>,
}

/// Returns `None` if the file is damaged.
fn verify(mut file: &File) -> io::Result<Option<Verified>> {
    let Some(end) = file.metadata()?.len().checked_sub(4).filter(|&end| end >= PREAMBLE) else { return Ok(None) };
    let mut sum = crc32fast::Hasher::new();
    let mut content = BufReader::with_capacity(1 << 16, file.take(end));
    while let bytes @ [_, ..] = content.fill_buf()? {
        sum.update(bytes);
        let length = bytes.len();
        content.consume(length);
    }
    let mut checksum = [0; 4];
    let mut magic = [0; 8];
    let mut version = [0; 4];
    let mut length = [0; 8];
    file.read_exact(&mut checksum)?;
    file.rewind()?;
    [&mut magic[..], &mut version, &mut length].into_iter().try_for_each(|part| file.read_exact(part))?;
    let length = u64::from_le_bytes(length);
    if &magic != MAGIC || length > end - PREAMBLE || sum.finalize() != u32::from_le_bytes(checksum) {
        return Ok(None);
    }
    let mut header = vec![0; length as usize];
    file.read_exact(&mut header)?;
    Ok(Some(Verified { version: u32::from_le_bytes(version), header, body: PREAMBLE + length..end }))
}

/// Opens the newest undamaged checkpoint of a folder with `open`, if the folder has any. A damaged one is renamed.
pub fn newest<T>(
    folder: &Folder,
    open: impl Fn(&Path) -> std::result::Result<T, Unreadable>,
    warnings: &mut Vec<String>,
) -> Result<Option<T>> {
    let [latest, previous] = [CHECKPOINT, PREVIOUS].map(|name| folder.path.join(name));
    let (has_latest, has_previous) = on_first(|| Ok((latest.exists(), previous.exists())))?;
    match has_latest.then(|| open(&latest)).transpose() {
        Ok(Some(opened)) => return Ok(Some(opened)),
        Ok(None) => {}
        Err(Unreadable::Damaged) if has_previous => {}
        Err(unreadable) => return Err(unreadable.into_error(&latest)),
    }
    let opened =
        has_previous.then(|| open(&previous)).transpose().map_err(|unreadable| unreadable.into_error(&previous))?;
    if has_latest {
        // If the damaged file stayed, the next checkpoint would keep it in place of the good previous one.
        on_first(|| {
            std::fs::rename(&latest, folder.path.join(DAMAGED)).map_err(|cause| Error::writing(&latest, cause))
        })?;
        warnings.push(format!("cannot use {}: {DAMAGE}. Going on from the previous checkpoint", latest.display()));
    }
    Ok(opened)
}
