//! Version 4: each variable is five integers, a name, and a matrix by columns.

use super::{Layout, Numbers, Variable, cut_short};
use crate::io::error::{Result, invalid};
use crate::io::memory;
use std::rc::Rc;

const HEADER_BYTES: usize = 20;
const TYPES: [(u8, usize); 6] = [(b'f', 8), (b'f', 4), (b'i', 4), (b'i', 2), (b'u', 2), (b'u', 1)];
const DENSE: usize = 0;
const SPARSE: usize = 2;

struct Header {
    big_endian: bool,
    number_type: (u8, usize),
    class: usize,
    shape: [usize; 2],
    is_complex: bool,
    name_bytes: usize,
}

/// The first integer's decimal digits are the byte order, a zero, the type and the class.
fn header(bytes: &[u8]) -> Option<Header> {
    let words = bytes.get(..HEADER_BYTES)?.as_chunks::<4>().0;
    let big_endian = u32::from_le_bytes(words[0]) >= 100;
    let decode = if big_endian { u32::from_be_bytes } else { u32::from_le_bytes };
    let [code, rows, columns, imaginary, name_bytes] =
        std::array::from_fn(|n| decode(words[n]) as usize);
    let code = code.checked_sub(if big_endian { 1000 } else { 0 })?;
    let (number_type, class) = (*TYPES.get(code / 10)?, code % 10);
    let is_named =
        (2..=64).contains(&name_bytes) && *bytes.get(HEADER_BYTES + name_bytes - 1)? == 0;
    let (shape, is_complex) = ([rows, columns], imaginary == 1);
    let header = Header { big_endian, number_type, class, shape, is_complex, name_bytes };
    (is_named && class <= SPARSE && imaginary <= 1).then_some(header)
}

pub(super) fn is_recognized(start: &[u8]) -> bool {
    header(start).is_some()
}

pub(super) fn variables(file: Rc<Vec<u8>>) -> Result<Vec<Variable>> {
    let (mut found, mut at) = (Vec::new(), 0);
    while at < file.len() {
        let Header { big_endian, number_type: (kind, size), class, shape, is_complex, name_bytes } =
            header(&file[at..]).ok_or_else(|| invalid!("a variable's header is damaged"))?;
        let start = at + HEADER_BYTES + name_bytes;
        let name = String::from_utf8_lossy(&file[at + HEADER_BYTES..start - 1]).into_owned();
        let parts = 1 + u128::from(is_complex && class != SPARSE);
        let end = start as u128 + shape[0] as u128 * shape[1] as u128 * size as u128 * parts;
        at = usize::try_from(end).ok().filter(|&end| end <= file.len()).ok_or_else(cut_short)?;
        let all = Numbers { buffer: file.clone(), bytes: start..at, kind, size, big_endian };
        let variable = match class {
            DENSE => {
                let cells = shape[0] * shape[1];
                let imaginary = is_complex.then(|| all.slice(cells..2 * cells));
                let real = all.slice(0..cells);
                Variable { name, shape: shape.into(), layout: Layout::Dense, real, imaginary }
            }
            SPARSE => sparse(name, &all, shape)?,
            _ => continue,
        };
        memory::push(&mut found, variable)?;
    }
    Ok(found)
}

/// The table has a row for each entry, and then one with the shape.
fn sparse(name: String, table: &Numbers, [height, width]: [usize; 2]) -> Result<Variable> {
    if height == 0 || !matches!(width, 3 | 4) {
        return Err(invalid!("a sparse matrix is not stored as a table of entries"));
    }
    let column = |n: usize| table.slice(n * height..(n + 1) * height - 1);
    let extent = |n: usize| table.slice((n + 1) * height - 1..(n + 1) * height).extents();
    let shape = [extent(0)?, extent(1)?].concat();
    let layout = Layout::Triplets { rows: column(0), columns: column(1) };
    Ok(Variable {
        name,
        shape,
        layout,
        real: column(2),
        imaginary: (width == 4).then(|| column(3)),
    })
}
