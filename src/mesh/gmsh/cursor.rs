//! Reads the numbers, words and lines of a Gmsh file, as text or binary.

use crate::mesh::MeshError;

/// How a binary file stores its numbers.
#[derive(Clone, Copy)]
pub(super) struct Binary {
    /// Whether the most significant byte comes first.
    pub swapped: bool,
    /// The length in bytes of a count or a tag.
    pub size: usize,
}

/// A position in a file. Every read moves on or fails, so a loop over a false count ends with the file.
pub(super) struct Cursor<'a> {
    bytes: &'a [u8],
    position: usize,
    /// The name of the section that is being read.
    pub section: &'a str,
    /// How the numbers at the cursor are stored, or `None` if they are text.
    pub binary: Option<Binary>,
}

pub(super) type ReadResult<T = ()> = Result<T, MeshError>;

impl<'a> Cursor<'a> {
    pub fn new(bytes: &'a [u8]) -> Self {
        Self {
            bytes: bytes.strip_prefix(b"\xef\xbb\xbf").unwrap_or(bytes),
            position: 0,
            section: "MeshFormat",
            binary: None,
        }
    }

    /// An error that names the cursor's position.
    pub fn damaged(&self, problem: &str) -> MeshError {
        let place = match self.binary {
            Some(_) => format!("byte {}", self.position),
            None => format!("line {}", 1 + self.bytes[..self.position].iter().filter(|&&byte| byte == b'\n').count()),
        };
        MeshError::new(
            format!("{place}, in ${}: {problem}", self.section),
            "the file is cut off or damaged: save it again from Gmsh",
        )
    }

    fn take_until(&mut self, is_end: impl Fn(&u8) -> bool) -> &'a [u8] {
        let rest = self.bytes[self.position..].trim_ascii_start();
        let length = rest.iter().position(is_end).unwrap_or(rest.len());
        self.position = self.bytes.len() - rest.len() + length;
        &rest[..length]
    }

    /// Reads the next word, which is empty at the end of the file.
    pub fn word(&mut self) -> &'a str {
        std::str::from_utf8(self.take_until(u8::is_ascii_whitespace)).unwrap_or("\u{fffd}")
    }

    pub fn rest_of_line(&mut self) -> String {
        String::from_utf8_lossy(self.take_until(|&byte| byte == b'\n' || byte == b'\r').trim_ascii()).into()
    }

    /// Switches to binary numbers if the file has them, and then moves to the next line, where they begin.
    pub fn start_data(&mut self, binary: Option<Binary>) {
        if binary.is_some() {
            self.position +=
                self.bytes[self.position..].iter().position(|&byte| byte == b'\n').map_or(0, |end| end + 1);
        }
        self.binary = binary;
    }

    /// Moves past `word` if that comes next.
    pub fn accept(&mut self, word: &str) -> bool {
        let before = self.position;
        let found = self.word().eq_ignore_ascii_case(word);
        self.position = if found { self.position } else { before };
        found
    }

    pub fn end_section(&mut self) -> ReadResult {
        let end = format!("$End{}", self.section);
        if !self.accept(&end) {
            self.word();
            return Err(self.damaged(&format!("expected {end}")));
        }
        self.binary = None;
        Ok(())
    }

    /// Moves to the end of a section that is of no use here.
    pub fn skip_section(&mut self) {
        let end = format!("$End{}", self.section);
        let rest = &self.bytes[self.position..];
        self.position += rest
            .windows(end.len())
            .position(|window| window.eq_ignore_ascii_case(end.as_bytes()))
            .unwrap_or(rest.len());
    }

    fn text<T: std::str::FromStr>(&mut self, what: &str) -> ReadResult<T> {
        let word = self.word();
        word.parse().map_err(|_| match word {
            "" => self.damaged("the file ends"),
            _ => self
                .damaged(&format!("expected {what}, but found `{}`", word.escape_debug().take(24).collect::<String>())),
        })
    }

    fn bits(&mut self, length: usize, swapped: bool) -> ReadResult<u64> {
        let bytes =
            self.bytes.get(self.position..self.position + length).ok_or_else(|| self.damaged("the file ends"))?;
        self.position += length;
        let append = |bits: u64, &byte: &u8| bits << 8 | u64::from(byte);
        Ok(if swapped { bytes.iter().fold(0, append) } else { bytes.iter().rev().fold(0, append) })
    }

    pub fn integer(&mut self) -> ReadResult<i32> {
        match self.binary {
            Some(binary) => Ok(self.bits(4, binary.swapped)? as i32),
            None => self.text("a whole number"),
        }
    }

    /// Reads a count or a tag.
    pub fn size(&mut self) -> ReadResult<u64> {
        match self.binary {
            Some(binary) => self.bits(binary.size, binary.swapped),
            None => self.text("a count or a tag"),
        }
    }

    pub fn real(&mut self) -> ReadResult<f64> {
        match self.binary {
            Some(binary) => Ok(f64::from_bits(self.bits(8, binary.swapped)?)),
            None => self.text("a number"),
        }
    }

    /// Reads an item `count` times. Memory grows with what is read, never with the count.
    pub fn repeat<T>(&mut self, count: u64, mut read: impl FnMut(&mut Self) -> ReadResult<T>) -> ReadResult<Vec<T>> {
        let mut items = Vec::new();
        for _ in 0..count {
            items.push(read(self)?);
        }
        Ok(items)
    }

    /// Reads a count, and then that many items.
    pub fn counted<T>(&mut self, read: impl FnMut(&mut Self) -> ReadResult<T>) -> ReadResult<Vec<T>> {
        let count = self.size()?;
        self.repeat(count, read)
    }
}
