//! Splits a line into cells, and reads the number in one.

use crate::io::error::{Result, invalid, quoted};
use crate::io::lines::is_blank;
use crate::io::number::{self, Notation, Number};

/// What programs write for a value that they lack. Those with `#` are no comments.
const MISSING: &[&[u8]] = &[
    b"", b"NA", b"N/A", b"NULL", b"None", b"?", b"-", b"#N/A", b"#DIV/0!", b"#VALUE!", b"#REF!",
    b"#NUM!", b"#NAME?",
];

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Delimiter {
    /// Any run of spaces and tabs.
    Blanks,
    Byte(u8),
}

impl Delimiter {
    /// Replaces `cells`, which stay empty for a comment or an empty row. They lose their quotes.
    #[inline]
    pub(super) fn split<'a>(self, line: &'a [u8], cells: &mut Vec<&'a [u8]>) {
        cells.clear();
        let mut rest = line;
        loop {
            let is_padding = |byte: &u8| is_blank(*byte) && self != Self::Byte(*byte);
            rest = &rest[rest.iter().take_while(|byte| is_padding(byte)).count()..];
            if rest.is_empty() {
                break;
            }
            let (cell, after) = self.first_cell(rest);
            let may_be_comment = self == Self::Blanks || cells.iter().all(|cell| cell.is_empty());
            if matches!(cell, [b'#' | b'%', ..]) && may_be_comment && !is_missing(cell) {
                break;
            }
            cells.push(cell);
            rest = after;
        }
        // pandas writes a lone `""` for a missing value, to tell it from a blank line.
        while cells.last().is_some_and(|cell| cell.is_empty()) && line != b"\"\"" {
            cells.pop();
        }
    }

    /// The first cell, and what follows its delimiter.
    #[inline]
    fn first_cell(self, text: &[u8]) -> (&[u8], &[u8]) {
        let closing = if text[0] == b'"' { closing_quote(text) } else { None };
        let from = closing.unwrap_or(0);
        let length = match self {
            Self::Blanks => text[from..].iter().position(|&byte| is_blank(byte)),
            Self::Byte(own) => text[from..].iter().position(|&byte| byte == own || byte == b'#'),
        };
        let mut end = length.map_or(text.len(), |length| from + length);
        if let (Self::Byte(own), Some(b'#')) = (self, text.get(end)) {
            if text[..end].last().is_some_and(|&byte| is_blank(byte))
                && is_number(trim(&text[..end]))
            {
                return (trim(&text[..end]), &[]);
            }
            end += text[end..].iter().take_while(|&&byte| byte != own).count();
        }
        let cell = trim(&text[..end]);
        let is_quoted = closing.is_some_and(|closing| closing + 1 == cell.len());
        (
            if is_quoted { trim(&cell[1..from]) } else { cell },
            text.get(end + 1..).unwrap_or_default(),
        )
    }
}

/// A quote inside a quoted cell is doubled.
fn closing_quote(text: &[u8]) -> Option<usize> {
    let mut at = 1;
    loop {
        at += memchr::memchr(b'"', &text[at..])?;
        if text.get(at + 1) != Some(&b'"') {
            return Some(at);
        }
        at += 2;
    }
}

#[inline]
fn trim(mut text: &[u8]) -> &[u8] {
    while let [rest @ .., last] = text
        && is_blank(*last)
    {
        text = rest;
    }
    text.trim_ascii_start()
}

pub(super) fn is_missing(cell: &[u8]) -> bool {
    MISSING.iter().any(|marker| cell.eq_ignore_ascii_case(marker))
}

/// Whether the line opens with a spreadsheet's error, such as `#N/A`.
pub(super) fn starts_with_fault(line: &[u8]) -> bool {
    MISSING.iter().any(|marker| marker.starts_with(b"#") && line.starts_with(marker))
}

/// Whether the cell is a number, with either decimal mark.
pub(super) fn is_number(cell: &[u8]) -> bool {
    parse(cell, Notation::Real, cell.contains(&b',') && cell[0] != b'(').is_ok()
        || number::is_real(cell)
}

pub(super) fn is_complex(cell: &[u8]) -> bool {
    matches!(cell.last(), Some(b'j' | b'i' | b')'))
        && matches!(parse(cell, Notation::Real, false), Ok(Number::Complex(..)))
}

#[inline]
pub(super) fn parse(cell: &[u8], notation: Notation, decimal_comma: bool) -> Result<Number> {
    if decimal_comma {
        return parse_with_comma(cell, notation);
    }
    number::parse(cell, notation).or_else(|error| match parse_unusual(cell) {
        Some(number) => Ok(number),
        None if cell.is_empty() => Err(invalid!("a cell is empty; write 0 or nan")),
        None if is_missing(cell) => {
            Err(invalid!("{} is a missing value; write 0 or nan", quoted(cell)))
        }
        None => Err(error),
    })
}

fn parse_with_comma(cell: &[u8], notation: Notation) -> Result<Number> {
    if cell.contains(&b'.') || cell.iter().filter(|&&byte| byte == b',').nth(1).is_some() {
        return Err(invalid!(
            "{} is not a number where the decimal mark is a comma; remove thousands separators",
            quoted(cell)
        ));
    }
    let pointed: Vec<_> = cell.iter().map(|&byte| if byte == b',' { b'.' } else { byte }).collect();
    parse(&pointed, notation, false)
}

/// Booleans, and the complex numbers of MATLAB, `1+2i`, and of Octave, `(1,2)`.
#[cold]
fn parse_unusual(cell: &[u8]) -> Option<Number> {
    match cell {
        _ if cell.eq_ignore_ascii_case(b"true") => Some(Number::Integer(1)),
        _ if cell.eq_ignore_ascii_case(b"false") => Some(Number::Integer(0)),
        [body @ .., b'i'] => number::parse(&[body, b"j"].concat(), Notation::Real).ok(),
        [b'(', parts @ .., b')'] => {
            let (real, imaginary) = parts.split_at(parts.iter().position(|&byte| byte == b',')?);
            let [real, imaginary] = [real, &imaginary[1..]].map(number::parse_real);
            Some(Number::Complex(real.ok()?, imaginary.ok()?))
        }
        _ => None,
    }
}

/// The value of a cell that is nothing but digits.
#[inline]
pub(super) fn digits(cell: &[u8]) -> Option<u64> {
    let (value, length) = number::leading_digits(cell);
    (length > 0 && length == cell.len()).then_some(value)
}

/// A whole number that is not negative, in any spelling.
#[inline]
pub(super) fn natural(cell: &[u8]) -> Result<u64> {
    digits(cell).map_or_else(|| unusual_natural(cell), Ok)
}

#[cold]
fn unusual_natural(cell: &[u8]) -> Result<u64> {
    let shown = quoted(cell);
    match parse(cell, Notation::Integer, cell.contains(&b',')) {
        _ if is_missing(cell) => Err(invalid!("an index is missing")),
        _ if !cell.iter().any(u8::is_ascii_digit) || !is_number(cell) => {
            Err(invalid!("expected an index, but {shown} is not a number; number any names first"))
        }
        Ok(Number::Integer(value)) => {
            u64::try_from(value).map_err(|_| invalid!("expected an index, but {shown} is negative"))
        }
        Ok(_) => Err(invalid!("expected an index, but {shown} is complex")),
        Err(error) => Err(error.prefixed("expected an index, but ")),
    }
}
