//! Versions 5 to 7: a header, and then nested elements, each tagged with its type and length.

use super::{Layout, Numbers, Variable, cut_short};
use crate::io::compression::UnpackLimit;
use crate::io::error::{Result, invalid};
use crate::io::memory;
use crate::io::shape::check_order;
use std::io::Read;
use std::ops::{Range, RangeInclusive};
use std::rc::Rc;

const HEADER_BYTES: usize = 128;
const NAME_BYTES: usize = 63;
/// Structures that are nested deeper are not searched.
const DEPTH: usize = 4;

const MATRIX: u32 = 14;
const COMPRESSED: u32 = 15;

const STRUCTURE: u64 = 2;
const SPARSE: u64 = 5;
const NUMERIC: RangeInclusive<u64> = 6..=15;
const IS_LOGICAL: u64 = 0x200;
const IS_COMPLEX: u64 = 0x800;

pub(super) fn is_recognized(start: &[u8]) -> bool {
    matches!(start.get(124..HEADER_BYTES), Some([0, 1 | 2, b'I', b'M'] | [1 | 2, 0, b'M', b'I']))
}

pub(super) fn variables(file: Rc<Vec<u8>>, limit: UnpackLimit) -> Result<Vec<Variable>> {
    if file[124..126].contains(&2) {
        return Err(invalid!("version 7.3 is HDF5, which is not supported; save it with -v7"));
    }
    let (big_endian, rest) = (file[126] == b'M', HEADER_BYTES..file.len());
    let mut elements = Elements { buffer: file, rest, big_endian };
    let (mut found, mut unpacked) = (Vec::new(), 0);
    while !elements.rest.is_empty() {
        let (mut tag, mut element) = elements.next()?;
        if tag == COMPRESSED {
            (tag, element) = element.unpack(&mut unpacked, limit)?.next()?;
        }
        if tag != MATRIX {
            return Err(invalid!("a variable's header is damaged"));
        }
        element.find_arrays(None, 0, &mut found)?;
    }
    Ok(found)
}

/// The elements in `buffer[rest]`.
struct Elements {
    buffer: Rc<Vec<u8>>,
    rest: Range<usize>,
    big_endian: bool,
}

impl Elements {
    fn bytes(&self) -> &[u8] {
        &self.buffer[self.rest.clone()]
    }

    fn word(&self, bytes: [u8; 4]) -> u32 {
        if self.big_endian { u32::from_be_bytes(bytes) } else { u32::from_le_bytes(bytes) }
    }

    /// The type and the content of the next element.
    fn next(&mut self) -> Result<(u32, Self)> {
        let &[first, second, ..] = self.bytes().as_chunks().0 else { return Err(cut_short()) };
        let (tag, start) = (self.word(first), self.rest.start);
        // Up to four bytes of content are packed into the tag.
        let (content, length) = match tag >> 16 {
            0 => (start + 8, self.word(second) as usize),
            length => (start + 4, length.min(4) as usize),
        };
        if length > self.rest.end - content {
            return Err(cut_short());
        }
        let used = content + length - start;
        let padded = if tag == COMPRESSED { used } else { used.next_multiple_of(8) };
        self.rest.start = self.rest.end.min(start + padded);
        let (buffer, rest) = (self.buffer.clone(), content..content + length);
        Ok((tag & 0xffff, Self { buffer, rest, big_endian: self.big_endian }))
    }

    /// Adds the element's stated size to `total`, and checks that before any work.
    fn unpack(&self, total: &mut u64, limit: UnpackLimit) -> Result<Self> {
        let decoder = || limit.watch("zlib", flate2::read::ZlibDecoder::new(self.bytes()));
        let mut tag = [[0; 4]; 2];
        decoder().read_exact(tag.as_flattened_mut())?;
        let length = 8 + u64::from(self.word(tag[1]));
        *total += length;
        limit.check(*total)?;
        // Asking for more than is stated makes the decoder verify its checksum.
        let mut bytes = memory::read_to_end(&mut decoder().take(length + 8))?;
        bytes.shrink_to_fit();
        Ok(Self { rest: 0..bytes.len(), buffer: Rc::new(bytes), big_endian: self.big_endian })
    }

    fn numbers(&mut self) -> Result<Numbers> {
        let (tag, Self { buffer, rest, big_endian }) = self.next()?;
        let (kind, size) = match tag {
            1 => (b'i', 1),
            2 => (b'u', 1),
            3 => (b'i', 2),
            4 => (b'u', 2),
            5 => (b'i', 4),
            6 => (b'u', 4),
            7 => (b'f', 4),
            9 => (b'f', 8),
            12 => (b'i', 8),
            13 => (b'u', 8),
            _ => return Err(invalid!("an element of type {tag} stands where numbers should")),
        };
        Ok(Numbers { buffer, bytes: rest, kind, size, big_endian })
    }

    fn natural(&mut self) -> Result<u64> {
        self.numbers()?.naturals().next().ok_or_else(cut_short)?
    }

    /// Adds this array if it is numeric, or those in its fields if it is one structure.
    fn find_arrays(
        mut self,
        field: Option<String>,
        depth: usize,
        found: &mut Vec<Variable>,
    ) -> Result<()> {
        if self.rest.is_empty() {
            return Ok(());
        }
        let flags = self.natural()?;
        let class = flags & 0xff;
        if !(NUMERIC.contains(&class) || class == SPARSE || class == STRUCTURE) {
            return Ok(());
        }
        let extents = self.numbers()?;
        check_order(extents.len())?;
        let shape = extents.extents()?;
        let own_name = name(self.next()?.1.bytes());
        // A variable with no name holds MATLAB's own data about objects.
        let Some(name) = field.or(Some(own_name)).filter(|name| !name.is_empty()) else {
            return Ok(());
        };
        let layout = match class {
            STRUCTURE if shape == [1, 1] && depth < DEPTH => {
                return self.find_in_fields(&name, depth, found);
            }
            STRUCTURE => return Ok(()),
            SPARSE if shape.len() != 2 => return Err(invalid!("a sparse array is not a matrix")),
            SPARSE => Layout::Csc { rows: self.numbers()?, offsets: self.numbers()? },
            _ => Layout::Dense,
        };
        let mut real = self.numbers()?;
        // MATLAB tags the bytes of a logical sparse matrix as doubles.
        if let Layout::Csc { offsets, .. } = &layout
            && flags & IS_LOGICAL != 0
            && offsets.naturals().last().transpose()? > Some(real.len() as u64)
        {
            (real.kind, real.size) = (b'u', 1);
        }
        let imaginary = (flags & IS_COMPLEX != 0).then(|| self.numbers()).transpose()?;
        memory::push(found, Variable { name, shape, layout, real, imaginary })
    }

    fn find_in_fields(
        mut self,
        outer: &str,
        depth: usize,
        found: &mut Vec<Variable>,
    ) -> Result<()> {
        let width = self.natural()?.max(1) as usize;
        let (_, names) = self.next()?;
        names.bytes().chunks_exact(width).try_for_each(|field| {
            self.next()?.1.find_arrays(Some(format!("{outer}.{}", name(field))), depth + 1, found)
        })
    }
}

fn name(padded: &[u8]) -> String {
    let length = padded.iter().take(NAME_BYTES).take_while(|&&byte| byte != 0).count();
    String::from_utf8_lossy(&padded[..length]).into_owned()
}
