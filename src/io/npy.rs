//! NumPy's `.npy`: a Python dictionary with the type, memory order and shape, then the raw cells.

use super::contents::Contents;
use super::error::{Result, invalid, quoted};
use super::number::Number;
use super::shape::{cell_count, check_order, checked_extent, to_row_major};
use super::share::{Cells, Share};
use super::value::Convert;
use super::warning::Doubts;
use super::{Value, memory};
use crate::semiring::Semiring;
use crate::tensor::{Format, Tensor};
use num_complex::Complex;
use std::io::{ErrorKind, Read, Write};

pub(super) const MAGIC: &[u8] = b"\x93NUMPY";
const HEADER_BYTES: usize = 1 << 16;
const BLOCK_CELLS: usize = 1 << 13;

pub(super) struct Header {
    /// NumPy's name of the type, such as `<f8`.
    dtype: String,
    kind: u8,
    size: usize,
    column_major: bool,
    pub(super) shape: Vec<usize>,
}

fn read_exact(source: &mut dyn Read, bytes: &mut [u8], part: &str) -> Result<()> {
    source.read_exact(bytes).map_err(|error| match error.kind() {
        ErrorKind::UnexpectedEof => invalid!("the file ends inside the array's {part}"),
        _ => error.into(),
    })
}

impl Header {
    pub(super) fn read(source: &mut dyn Read) -> Result<Self> {
        let mut start = [0; 8];
        read_exact(source, &mut start, "header")?;
        let length_bytes = match start.strip_prefix(MAGIC) {
            Some([1, _]) => 2,
            Some([2 | 3, _]) => 4,
            Some(_) => return Err(invalid!("version {} of .npy is not supported", start[6])),
            None => return Err(invalid!("not a NumPy array: it starts with {}", quoted(&start))),
        };
        let mut length = [0; 4];
        read_exact(source, &mut length[..length_bytes], "header")?;
        let length = u32::from_le_bytes(length) as usize;
        if length > HEADER_BYTES {
            return Err(invalid!("the array's header is longer than {HEADER_BYTES} bytes"));
        }
        let mut text = vec![0; length];
        read_exact(source, &mut text, "header")?;
        let header = Self::parse(&String::from_utf8_lossy(&text)).ok_or_else(|| {
            invalid!("the header {} is not that of an array of numbers", quoted(&text))
        })?;
        check_order(header.shape.len())?;
        header.shape.iter().try_for_each(|&extent| checked_extent(extent as u64).map(drop))?;
        Ok(header)
    }

    fn parse(text: &str) -> Option<Self> {
        let text = text.replace(char::is_whitespace, "").replace('"', "'");
        let after = |key| Some(text.split_once(key)?.1);
        let dtype = after("'descr':'")?.split_once('\'')?.0;
        let (&kind, size) =
            dtype.trim_start_matches(['<', '>', '|', '=']).as_bytes().split_first()?;
        let size = str::from_utf8(size).ok()?.parse().unwrap_or(0);
        let column_major = match after("'fortran_order':")?.split([',', '}']).next()? {
            "True" => true,
            "False" => false,
            _ => return None,
        };
        let extents = after("'shape':(")?.split_once(')')?.0.split_terminator(',');
        // Python 2 wrote `3L`.
        let shape = extents.map(|extent| extent.trim_end_matches('L').parse().ok());
        let shape = shape.collect::<Option<_>>()?;
        Some(Self { dtype: dtype.into(), kind, size, column_major, shape })
    }

    pub(super) fn is_complex(&self) -> bool {
        self.kind == b'c'
    }

    pub(super) fn type_name(&self) -> &'static str {
        match (self.kind, self.size) {
            (b'b', _) => "bool",
            (b'i', ..=4) | (b'u', ..=2) => "i32",
            (b'i' | b'u', _) => "i64",
            (b'c', _) => "c64",
            (_, ..=4) => "f32",
            _ => "f64",
        }
    }

    pub(super) fn is_boolean(&self) -> bool {
        self.kind == b'b'
    }

    pub(super) fn data_bytes(&self) -> Result<u64> {
        Ok((cell_count(&self.shape)? as u64).saturating_mul(self.size as u64))
    }

    pub(super) fn read_body<T: Value>(
        self,
        source: &mut dyn Read,
        share: Share,
        doubts: &mut Doubts,
    ) -> Result<Contents<T>> {
        if share != Share::ALL {
            let mut cells = Cells::new(&self.shape, self.column_major, share);
            self.for_each(source, doubts, |value| cells.offer(value))?;
            return Ok(Contents::of_cells(&self.shape, cells, share));
        }
        let values = self.read_values(source, doubts)?;
        Ok(Contents::dense(self.shape, values))
    }

    pub(super) fn is_column_major(&self) -> bool {
        self.column_major
    }

    /// The cells in row-major order.
    pub(super) fn read_values<T: Value>(
        &self,
        source: &mut dyn Read,
        doubts: &mut Doubts,
    ) -> Result<Vec<T>> {
        let (mut values, declared) = (Vec::new(), cell_count(&self.shape)?);
        self.for_each(source, doubts, |value| memory::push_one_of(&mut values, value, declared))?;
        if self.column_major { to_row_major(&self.shape, values) } else { Ok(values) }
    }

    pub(super) fn for_each<T: Value>(
        &self,
        source: &mut dyn Read,
        doubts: &mut Doubts,
        mut visit: impl FnMut(T) -> Result<()>,
    ) -> Result<()> {
        let decode = decoder(self.kind, self.size).ok_or_else(|| {
            let dtype = quoted(self.dtype.as_bytes());
            invalid!("the dtype {dtype} is not supported; save it as float64")
        })?;
        // Taking the bytes as they are also keeps a NaN's payload.
        let same_type = (self.kind, self.size) == (T::KIND, size_of::<T>());
        self.for_each_block(source, &mut |block| {
            block.chunks_exact(self.size).try_for_each(|cell| {
                visit(if same_type { T::from_bytes(cell) } else { doubts.convert(decode(cell))? })
            })
        })
    }

    /// Visits the cells as little-endian bytes, and checks that the source then ends.
    fn for_each_block(
        &self,
        source: &mut dyn Read,
        visit: &mut dyn FnMut(&[u8]) -> Result<()>,
    ) -> Result<()> {
        let mut remaining = cell_count(&self.shape)?;
        let mut buffer = vec![0; remaining.min(BLOCK_CELLS) * self.size];
        while remaining > 0 {
            let cells = remaining.min(BLOCK_CELLS);
            let block = &mut buffer[..cells * self.size];
            read_exact(source, block, "data")?;
            if self.dtype.starts_with('>') {
                let part = if self.is_complex() { self.size / 2 } else { self.size };
                block.chunks_exact_mut(part).for_each(<[u8]>::reverse);
            }
            visit(block)?;
            remaining -= cells;
        }
        // Reaching the end also makes a decompressor verify its checksum.
        match source.take(1).read_to_end(&mut buffer)? {
            0 => Ok(()),
            _ => Err(invalid!("more data follows the array of shape {:?}", self.shape)),
        }
    }
}

/// Reads a little-endian cell of the type that NumPy names by this letter and size.
pub(super) fn decoder(kind: u8, size: usize) -> Option<fn(&[u8]) -> Number> {
    fn decode<T: Convert>(bytes: &[u8]) -> Number {
        T::from_bytes(bytes).to_number()
    }
    Some(match (kind, size) {
        (b'b', 1) => decode::<bool>,
        (b'i', 1) => decode::<i8>,
        (b'i', 2) => decode::<i16>,
        (b'i', 4) => decode::<i32>,
        (b'i', 8) => decode::<i64>,
        (b'u', 1) => decode::<u8>,
        (b'u', 2) => decode::<u16>,
        (b'u', 4) => decode::<u32>,
        (b'u', 8) => decode::<u64>,
        (b'f', 2) => decode_half,
        (b'f', 4) => decode::<f32>,
        (b'f', 8) => decode::<f64>,
        (b'c', 8) => decode::<Complex<f32>>,
        (b'c', 16) => decode::<Complex<f64>>,
        _ => return None,
    })
}

fn decode_half(bytes: &[u8]) -> Number {
    let bits = u16::from_bytes(bytes);
    let fraction = f64::from(bits & 0x3ff);
    let magnitude = match i32::from(bits >> 10 & 0x1f) {
        0 => fraction * 2f64.powi(-24),
        31 if fraction == 0.0 => f64::INFINITY,
        31 => f64::NAN,
        exponent => (1024.0 + fraction) * 2f64.powi(exponent - 25),
    };
    Number::Real(if bits >> 15 == 1 { -magnitude } else { magnitude })
}

pub(super) fn write<T: Value>(
    out: &mut impl Write,
    tensor: &Tensor<T>,
    semiring: &Semiring,
) -> Result<()> {
    let dense = tensor.to_format_over(&Format::dense(), semiring)?;
    write_array(out, &dense.shape(), dense.values())
}

pub(super) fn dtype<T: Value>() -> String {
    format!("<{}{}", char::from(T::KIND), size_of::<T>())
}

pub(super) fn write_array<T: Value>(
    out: &mut dyn Write,
    shape: &[usize],
    cells: &[T],
) -> Result<()> {
    write_header(out, &dtype::<T>(), shape)?;
    write_cells(out, cells)
}

pub(super) fn write_cells<T: Value>(out: &mut dyn Write, cells: &[T]) -> Result<()> {
    let mut bytes = Vec::new();
    for block in cells.chunks(BLOCK_CELLS) {
        bytes.clear();
        block.iter().for_each(|cell| cell.append_bytes(&mut bytes));
        out.write_all(&bytes)?;
    }
    Ok(())
}

pub(super) fn write_header(out: &mut dyn Write, dtype: &str, shape: &[usize]) -> Result<()> {
    const PREFIX_BYTES: usize = MAGIC.len() + 4;
    let extents: String = shape.iter().map(|extent| format!("{extent},")).collect();
    let text = format!("{{'descr': '{dtype}', 'fortran_order': False, 'shape': ({extents})}}");
    // The cells start on a multiple of 64 bytes.
    let length = (PREFIX_BYTES + text.len() + 1).next_multiple_of(64) - PREFIX_BYTES;
    out.write_all(&[MAGIC, &[1, 0], &(length as u16).to_le_bytes()].concat())?;
    Ok(writeln!(out, "{text:0$}", length - 1)?)
}
