//! A text file as numbered lines of fields, read through one buffer.

use super::error::{Error, Result, invalid, quoted};
use super::number::{Notation, Number};
use super::source::Source;
use super::{Base, Setting, memory, number};
use std::io::ErrorKind;

const BLOCK_BYTES: usize = 1 << 16;
pub(super) const LINE_BYTES: usize = 1 << 24;

/// Lines end in LF, CRLF or CR. `buffer[start..end]` is read but not yet given out.
pub(super) struct Lines<'a> {
    source: Source<'a>,
    buffer: Vec<u8>,
    start: usize,
    end: usize,
    line: std::ops::Range<usize>,
    number: u64,
    after_carriage_return: bool,
    exhausted: bool,
}

impl<'a> Lines<'a> {
    pub(super) fn new(source: Source<'a>) -> Self {
        Self {
            source,
            buffer: vec![0; BLOCK_BYTES],
            start: 0,
            end: 0,
            line: 0..0,
            number: 0,
            after_carriage_return: false,
            exhausted: false,
        }
    }

    /// Gives an error the line at which reading stopped.
    pub(super) fn located<R>(&mut self, read: impl FnOnce(&mut Self) -> Result<R>) -> Result<R> {
        read(self).map_err(|error| error.on_line(self.number))
    }

    /// The current line, which is empty at the end of the file.
    #[inline]
    pub(super) fn text(&self) -> &[u8] {
        &self.buffer[self.line.clone()]
    }

    #[inline]
    pub(super) fn fields(&self) -> Fields<'_> {
        Fields(self.text())
    }

    /// Moves to the next line, if there is one.
    #[inline]
    pub(super) fn advance(&mut self) -> Result<bool> {
        loop {
            let unread = &self.buffer[self.start..self.end];
            if let Some(length) = memchr::memchr2(b'\n', b'\r', unread) {
                let completes_crlf = self.after_carriage_return && unread[0] == b'\n';
                self.after_carriage_return = unread[length] == b'\r';
                self.line = self.start..self.start + length;
                self.start += length + 1;
                if !completes_crlf {
                    break;
                }
            } else if self.exhausted {
                self.line = self.start..self.end;
                self.start = self.end;
                if self.line.is_empty() {
                    return Ok(false);
                }
                break;
            } else {
                self.refill().map_err(|error| error.on_line(self.number + 1))?;
            }
        }
        self.number += 1;
        Ok(true)
    }

    /// Moves to the next line that is neither blank nor a comment, if there is one.
    #[inline]
    pub(super) fn advance_to_data(&mut self) -> Result<bool> {
        while self.advance()? {
            if self.fields().has_more() {
                return Ok(true);
            }
        }
        Ok(false)
    }

    #[cold]
    fn refill(&mut self) -> Result<()> {
        self.buffer.copy_within(self.start..self.end, 0);
        (self.start, self.end) = (0, self.end - self.start);
        if self.end == self.buffer.len() {
            if self.end >= LINE_BYTES {
                return Err(line_too_long());
            }
            memory::reserve(&mut self.buffer, self.end)?;
            self.buffer.resize(2 * self.end, 0);
        }
        match self.source.read(&mut self.buffer[self.end..]) {
            Ok(0) => self.exhausted = true,
            Ok(count) => self.end += count,
            Err(error) if error.kind() == ErrorKind::Interrupted => {}
            Err(error) => return Err(error.into()),
        }
        Ok(())
    }
}

pub(super) fn line_too_long() -> Error {
    invalid!("the line is longer than {LINE_BYTES} bytes")
}

#[cold]
fn out_of_range(what: &str, index: u64, extent: usize) -> Error {
    match index {
        0 => invalid!("{what} is 0, but indices start at 1; the file may count from 0"),
        _ => invalid!("{what} is {index}, which is out of the range 1 to {extent}"),
    }
}

/// An index that counts from `base`, as one that counts from 0.
#[inline(always)]
pub(super) fn to_coordinate(index: u64, base: Base, extent: usize) -> Result<u64> {
    match (index.checked_sub(base as u64), base) {
        (Some(coordinate), _) if coordinate < extent as u64 => Ok(coordinate),
        (None, _) => Err(out_of_range("an index", 0, extent).settled_by(Setting::Base)),
        (_, Base::One) => Err(out_of_range("an index", index, extent)),
        (_, Base::Zero) => {
            Err(invalid!("an index is {index}, but from 0 it must be below {extent}"))
        }
    }
}

/// Control-Z ends some files from DOS.
#[inline]
pub(super) fn is_blank(byte: u8) -> bool {
    matches!(byte, b' ' | b'\t' | 0x0b | 0x0c | 0x1a)
}

/// The rest of a line, as fields between blanks. A field that opens with `%` or `#` is a comment.
#[derive(Clone)]
pub(super) struct Fields<'a>(pub(super) &'a [u8]);

impl<'a> Fields<'a> {
    #[inline(always)]
    pub(super) fn has_more(&mut self) -> bool {
        while let [first, rest @ ..] = self.0 {
            if !is_blank(*first) {
                return !matches!(first, b'%' | b'#');
            }
            self.0 = rest;
        }
        false
    }

    /// Takes `length` bytes if they are a whole field.
    #[inline]
    fn take_whole(&mut self, length: usize) -> bool {
        let whole = length > 0 && self.0.get(length).is_none_or(|&byte| is_blank(byte));
        if whole {
            self.0 = &self.0[length..];
        }
        whole
    }

    pub(super) fn required(&mut self, what: &str) -> Result<&'a [u8]> {
        self.next().ok_or_else(|| invalid!("a field is missing: expected {what}"))
    }

    /// The next field as a whole number that is not negative.
    #[inline(always)]
    pub(super) fn natural(&mut self, what: &str) -> Result<u64> {
        self.has_more();
        let (value, length) = number::leading_digits(self.0);
        if self.take_whole(length) { Ok(value) } else { self.unusual_natural(what) }
    }

    #[cold]
    fn unusual_natural(&mut self, what: &str) -> Result<u64> {
        let field = self.required(what)?;
        let explain = |error: Error| invalid!("expected {what}, but {error}");
        let value = number::parse_integer(field).map_err(explain)?;
        u64::try_from(value).map_err(|_| explain(invalid!("{} is negative", quoted(field))))
    }

    /// The next field as an index from 1 to `extent`, returned as one that counts from 0.
    #[inline(always)]
    pub(super) fn index(&mut self, what: &str, extent: usize) -> Result<u64> {
        match self.natural(what)? {
            index if (1..=extent as u64).contains(&index) => Ok(index - 1),
            index => Err(out_of_range(what, index, extent)),
        }
    }

    /// As [`Self::index`], in a file whose base the caller may choose.
    #[inline(always)]
    pub(super) fn coordinate(&mut self, base: Base, extent: usize) -> Result<u64> {
        to_coordinate(self.natural("an index")?, base, extent)
    }

    #[inline(always)]
    pub(super) fn real(&mut self, what: &str) -> Result<f64> {
        self.has_more();
        match number::leading_real(self.0) {
            Some((value, length)) if self.take_whole(length) => Ok(value),
            _ => number::parse_real(self.required(what)?),
        }
    }

    #[inline(always)]
    pub(super) fn value(&mut self, notation: Notation) -> Result<Number> {
        Ok(match notation {
            Notation::Integer => Number::Integer(number::parse_integer(self.required("a value")?)?),
            Notation::Real => Number::Real(self.real("a value")?),
        })
    }

    #[inline]
    pub(super) fn finish(mut self) -> Result<()> {
        self.next().map_or(Ok(()), |field| Err(invalid!("{} is an extra field", quoted(field))))
    }
}

impl<'a> Iterator for Fields<'a> {
    type Item = &'a [u8];

    #[inline]
    fn next(&mut self) -> Option<&'a [u8]> {
        if !self.has_more() {
            return None;
        }
        let length = self.0.iter().position(|&byte| is_blank(byte)).unwrap_or(self.0.len());
        self.0.split_off(..length)
    }
}
