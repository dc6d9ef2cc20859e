//! The form of every checkpoint: a mark, a version, a JSON header, bytes, and a checksum of all that.

use std::io::Write;
use std::path::Path;

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::folder::{CHECKPOINT, DAMAGED, Folder, PREVIOUS};
use crate::case::limits::memory_shortage;
use crate::error::{Error, Result};

const MARK: &[u8; 8] = b"MENISCUS";
const VERSION: u32 = 1;

/// Why a checkpoint cannot be used.
pub enum Unreadable {
    /// The previous one may serve instead.
    Damaged(String),
    Foreign(Error),
}

impl Unreadable {
    pub fn into_error(self, path: &Path) -> Error {
        match self {
            Self::Foreign(error) => error,
            Self::Damaged(cause) => Error::input(format!(
                "cannot use {}: {cause}\nhelp: put back a copy of it, or start again with --force instead of --resume",
                path.display()
            )),
        }
    }
}

/// Passes bytes on, and sums them.
struct Summing<'a>(&'a mut dyn Write, crc32fast::Hasher);

impl Write for Summing<'_> {
    fn write(&mut self, bytes: &[u8]) -> std::io::Result<usize> {
        self.0.write(bytes).inspect(|&written| self.1.update(&bytes[..written]))
    }

    fn flush(&mut self) -> std::io::Result<()> {
        self.0.flush()
    }
}

/// Replaces the checkpoint of a folder, and keeps the one that was there.
pub fn write(
    folder: &Folder,
    header: &impl Serialize,
    body: impl FnOnce(&mut dyn Write) -> std::io::Result<()>,
) -> Result<()> {
    folder.write_durably(CHECKPOINT, PREVIOUS, |file| {
        let (header, mut file) = (serde_json::to_vec(header)?, Summing(file, crc32fast::Hasher::new()));
        file.write_all(&[&MARK[..], &VERSION.to_le_bytes(), &(header.len() as u64).to_le_bytes(), &header].concat())?;
        body(&mut file)?;
        file.0.write_all(&file.1.finalize().to_le_bytes())
    })
}

pub fn is_checkpoint(path: &Path) -> bool {
    let mut start = [0; MARK.len()];
    path.is_file()
        && std::fs::File::open(path).and_then(|mut file| std::io::Read::read_exact(&mut file, &mut start)).is_ok()
        && &start == MARK
}

/// The header and the body.
pub fn read<Header: DeserializeOwned>(path: &Path) -> std::result::Result<(Header, Vec<u8>), Unreadable> {
    let foreign = |problem: &str, remedy: &str| {
        Unreadable::Foreign(Error::input(format!("cannot use {}: {problem}\nhelp: {remedy}", path.display())))
    };
    if let Some(shortage) = path.metadata().ok().and_then(|metadata| memory_shortage(metadata.len() as f64)) {
        return Err(foreign(&shortage, "go on with the run on a larger machine"));
    }
    let mut bytes = std::fs::read(path).map_err(|cause| foreign(&cause.to_string(), "check its permissions"))?;
    let (version, header) = parts(&bytes).ok_or_else(|| Unreadable::Damaged("it is cut off or corrupted".into()))?;
    if version > VERSION {
        return Err(foreign(
            &format!("it has version {version}, and this release reads up to {VERSION}"),
            "upgrade Meniscus",
        ));
    }
    let parsed = serde_json::from_slice(&bytes[header.clone()]);
    let parsed = parsed.map_err(|cause| {
        foreign(&format!("it is not from this command ({cause})"), "choose another folder with --out")
    })?;
    bytes.truncate(bytes.len() - size_of::<u32>());
    bytes.drain(..header.end);
    Ok((parsed, bytes))
}

/// The version, and where the header lies.
fn parts(bytes: &[u8]) -> Option<(u32, std::ops::Range<usize>)> {
    let (content, checksum) = bytes.split_last_chunk()?;
    let (version, rest) = content.strip_prefix(MARK)?.split_first_chunk()?;
    let (length, rest) = rest.split_first_chunk()?;
    let (start, length) = (content.len() - rest.len(), usize::try_from(u64::from_le_bytes(*length)).ok()?);
    (length <= rest.len() && crc32fast::hash(content) == u32::from_le_bytes(*checksum))
        .then(|| (u32::from_le_bytes(*version), start..start + length))
}

/// What `open` makes of the newest whole checkpoint of a folder, if it has any. A damaged one is set aside.
pub fn newest<T>(
    folder: &Folder,
    open: impl Fn(&Path) -> std::result::Result<T, Unreadable>,
    warnings: &mut Vec<String>,
) -> Result<Option<T>> {
    let [latest, previous] = [CHECKPOINT, PREVIOUS].map(|name| folder.path.join(name));
    let cause = match latest.exists().then(|| open(&latest)).transpose() {
        Ok(Some(opened)) => return Ok(Some(opened)),
        Ok(None) => None,
        Err(Unreadable::Damaged(cause)) if previous.exists() => Some(cause),
        Err(unreadable) => return Err(unreadable.into_error(&latest)),
    };
    let opened = previous
        .exists()
        .then(|| open(&previous))
        .transpose()
        .map_err(|unreadable| unreadable.into_error(&previous))?;
    if let Some(cause) = cause {
        // Or the next checkpoint would make it the previous one.
        std::fs::rename(&latest, folder.path.join(DAMAGED)).map_err(|cause| Error::writing(&latest, cause))?;
        warnings.push(format!("cannot use {}: {cause}. Going on from the previous checkpoint", latest.display()));
    }
    Ok(opened)
}
