//! A text file held in memory, for the kinds whose meaning depends on all their lines.

use super::error::Result;
use super::lines::{LINE_BYTES, Lines, line_too_long};
use super::memory;
use super::source::Source;
use std::io::{Cursor, Read};

pub(super) struct Text(Vec<u8>);

impl Text {
    pub(super) fn read(source: &mut dyn Read) -> Result<Self> {
        let (mut bytes, mut line_start) = (Vec::new(), 0);
        loop {
            let start = bytes.len();
            if !memory::read_block(source, &mut bytes)? {
                return Ok(Self(bytes));
            }
            if let Some(end) = memchr::memrchr2(b'\n', b'\r', &bytes[start..]) {
                line_start = start + end + 1;
            }
            if bytes.len() - line_start > LINE_BYTES {
                return Err(line_too_long().on_line(numbered_lines(&bytes).count() as u64));
            }
        }
    }

    /// The whole lines among the first bytes of a source, and the source with those put back.
    pub(super) fn peek(mut source: Source, bytes: u64) -> Result<(Self, Source)> {
        let mut start = Vec::new();
        source.by_ref().take(bytes).read_to_end(&mut start)?;
        let lines = start[..memchr::memrchr2(b'\n', b'\r', &start).unwrap_or(0)].to_vec();
        Ok((Self(lines), Box::new(Cursor::new(start).chain(source))))
    }

    pub(super) fn bytes(&self) -> &[u8] {
        &self.0
    }

    pub(super) fn lines(&self) -> impl Iterator<Item = (u64, &[u8])> + Clone {
        numbered_lines(&self.0)
    }

    pub(super) fn into_lines(self) -> Lines<'static> {
        Lines::new(Box::new(Cursor::new(self.0)))
    }
}

/// Each line without its LF, CRLF or CR, numbered from 1.
pub(super) fn numbered_lines(mut rest: &[u8]) -> impl Iterator<Item = (u64, &[u8])> + Clone {
    (1..).zip(std::iter::from_fn(move || {
        rest.first()?;
        let end = memchr::memchr2(b'\n', b'\r', rest).unwrap_or(rest.len());
        let (line, after) = rest.split_at(end);
        rest = after.strip_prefix(b"\r\n").or(after.get(1..)).unwrap_or_default();
        Some(line)
    }))
}
