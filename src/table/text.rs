//! Reads files, and decodes their bytes to text in whatever encoding an editor saved them.

use std::io::Read;
use std::path::Path;

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{Encoding, UTF_16BE, UTF_16LE};

use crate::error::wording::bytes;

/// What is wrong with a file.
#[derive(Debug)]
pub struct Fault {
    pub problem: String,
    pub remedy: String,
}

impl Fault {
    pub fn new(problem: impl Into<String>, remedy: impl Into<String>) -> Self {
        Self { problem: problem.into(), remedy: remedy.into() }
    }
}

/// Reads a whole file of at most `max_bytes`. The error says why that failed.
pub fn read_at_most(path: &Path, max_bytes: u64) -> Result<Vec<u8>, String> {
    let mut content = Vec::new();
    let read = std::fs::File::open(path).and_then(|file| file.take(max_bytes + 1).read_to_end(&mut content));
    match read.map_err(|cause| cause.to_string())? as u64 > max_bytes {
        true => Err(format!("it is too large: the limit for its kind is {}", bytes(max_bytes as f64))),
        false => Ok(content),
    }
}

/// Decodes the bytes if they are UTF-16. Without a byte order mark, the zeros between the first letters show that.
pub fn from_utf16(bytes: &[u8]) -> Option<String> {
    let encoding = match (Encoding::for_bom(bytes), bytes) {
        (Some((encoding, _)), _) => encoding,
        (_, [1..=255, 0, 1..=255, 0, ..]) => UTF_16LE,
        (_, [0, 1..=255, 0, 1..=255, ..]) => UTF_16BE,
        _ => return None,
    };
    [UTF_16LE, UTF_16BE].contains(&encoding).then(|| encoding.decode(bytes).0.into_owned())
}

/// Decodes a text file. Returns the text with `\n` for line ends, and a warning if its encoding had to be guessed.
pub fn decode(bytes: &[u8]) -> Result<(String, Option<String>), Fault> {
    let (text, guess) = match from_utf16(bytes).map_or_else(|| String::from_utf8(bytes.to_vec()), Ok) {
        Ok(text) => (text, None),
        Err(_) => {
            let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
            detector.feed(bytes, true);
            let (text, encoding, _) = detector.guess(None, Utf8Detection::Deny).decode(bytes);
            let warning = format!(
                "is not UTF-8, and was read as {}: if its letters look wrong, save it as UTF-8",
                encoding.name()
            );
            (text.into_owned(), Some(warning))
        }
    };
    if text.contains('\0') {
        return Err(Fault::new("it is not plain text", "save it as text in UTF-8, such as CSV for a spreadsheet"));
    }
    // DOS programs end a file with Ctrl-Z.
    let text = text.trim_start_matches('\u{feff}').trim_end_matches('\u{1a}');
    Ok((text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n"), guess))
}
