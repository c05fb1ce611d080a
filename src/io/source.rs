//! Bytes as the readers want them: with their start known, and with text in an encoding that extends ASCII.

use super::error::Result;
use std::io::{self, BufRead, BufReader, Cursor, ErrorKind, Read};

/// Enough for every signature; that of tar is the furthest in.
const PEEKED_BYTES: u64 = 512;

pub(super) type Source<'a> = Box<dyn Read + 'a>;

/// The first bytes of a source, and the source with those bytes put back.
pub(super) fn peek(mut source: Source) -> Result<(Vec<u8>, Source)> {
    let mut start = Vec::new();
    source.by_ref().take(PEEKED_BYTES).read_to_end(&mut start)?;
    Ok((start.clone(), Box::new(Cursor::new(start).chain(source))))
}

/// Drops a byte-order mark, and turns UTF-16 and UTF-32 into UTF-8. Other encodings pass through,
/// since they differ only inside comments.
pub(super) fn decoded(source: Source) -> Result<Source> {
    let (start, mut source) = peek(source)?;
    let (mark, width, big_endian) = match start[..] {
        [0xef, 0xbb, 0xbf, ..] => (3, 1, false),
        [0xff, 0xfe, 0, 0, ..] => (4, 4, false),
        [0, 0, 0xfe, 0xff, ..] => (4, 4, true),
        [0xff, 0xfe, ..] => (2, 2, false),
        [0xfe, 0xff, ..] => (2, 2, true),
        [1..=127, 0, 1..=127, 0, ..] => (0, 2, false),
        [0, 1..=127, 0, 1..=127, ..] => (0, 2, true),
        _ => (0, 1, false),
    };
    source.read_exact(&mut [0; 4][..mark])?;
    if width == 1 {
        return Ok(source);
    }
    let units = BufReader::new(source);
    Ok(Box::new(WideText { units, width, big_endian, pending: Cursor::default() }))
}

/// Text in units of several bytes, read as UTF-8. Surrogates become U+FFFD: no number has one.
struct WideText<'a> {
    units: BufReader<Source<'a>>,
    width: usize,
    big_endian: bool,
    pending: Cursor<Vec<u8>>,
}

impl WideText<'_> {
    fn next_character(&mut self) -> io::Result<char> {
        let mut bytes = [0; 4];
        let unit = &mut bytes[..self.width];
        self.units.read_exact(unit).map_err(|error| match error.kind() {
            ErrorKind::UnexpectedEof => io::Error::other("the text ends inside a character"),
            _ => error,
        })?;
        if self.big_endian {
            unit.reverse();
        }
        Ok(char::from_u32(u32::from_le_bytes(bytes)).unwrap_or(char::REPLACEMENT_CHARACTER))
    }
}

impl Read for WideText<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.pending.fill_buf()?.is_empty() && !self.units.fill_buf()?.is_empty() {
            let count = self.units.buffer().len().div_ceil(self.width);
            let text: io::Result<String> = (0..count).map(|_| self.next_character()).collect();
            self.pending = Cursor::new(text?.into_bytes());
        }
        self.pending.read(buffer)
    }
}
