//! Unpacks a file, tells its kind from its content and its name, and reads its header.

use super::archive::{self, Member, Zip};
use super::compression::{Compression, UnpackLimit};
use super::delimited::Delimited;
use super::error::{Result, invalid};
use super::libsvm::Libsvm;
use super::lines::{Fields, Lines};
use super::source::{self, Source};
use super::text::{Text, numbered_lines};
use super::{FileKind, ReadOptions, Setting};
use super::{frostt, matlab, matrix_market, memory, npy, npz, rutherford_boeing};
use std::io::Cursor;

/// Compressions and archives around one file. An archive can be made to contain itself.
const LAYERS: usize = 6;

const JUDGED_BYTES: u64 = 1 << 20;

const UNSUPPORTED: &[(&[u8], &str)] = &[
    (b"\xfd7zXZ", "the file is compressed with xz; unpack it first"),
    (b"7z\xbc\xaf", "the file is a 7-Zip archive; unpack it first"),
    (b"\x04\x22\x4d\x18", "the file is compressed with LZ4; unpack it first"),
    (b"\x89HDF", "HDF5 is not supported; save the array as .npy, .npz or .mtx"),
    (b"PAR1\x15", "Parquet is not supported; save the table as CSV"),
    (b"\xd0\xcf\x11\xe0", "a spreadsheet's own format is not supported; save it as CSV"),
    (b"Octave-1-", "Octave's binary format is not supported; save it with -v7"),
];

/// A file of a known kind, whose values are still to be read.
pub(super) enum Body<'a> {
    MatrixMarket(matrix_market::Header, Lines<'a>),
    Frostt(frostt::Header, Lines<'a>),
    Npy(npy::Header, Source<'a>),
    Npz(npz::Archive),
    Matlab(matlab::Variable),
    RutherfordBoeing(rutherford_boeing::Header, Text),
    Libsvm(Libsvm),
    Delimited(Box<Delimited>),
}

/// Adds the name of an archive's member to `file`, for messages.
pub(super) fn open<'a>(
    file: &mut String,
    mut source: Source<'a>,
    options: &ReadOptions,
) -> Result<Body<'a>> {
    let limit = UnpackLimit(options.unpack_limit.unwrap_or_else(memory::default_limit) as u64);
    // Stated sizes count against the limit only inside compressed data.
    let mut stated_limit = UnpackLimit::NONE;
    let (mut name, mut wanted) = (file.clone(), options.member.as_deref());
    for _ in 0..LAYERS {
        let start;
        (start, source) = source::peek(source)?;
        let named = FileKind::from_path(&name);
        let Member { name: inner, bytes } = if archive::is_tar(&start) {
            archive::read_tar(source, wanted.take(), stated_limit)?
        } else if let Some(compression) = Compression::from_signature(&start) {
            (source, stated_limit) = (compression.decompress(source, limit), limit);
            continue;
        } else if matches!(start[..], [b'P', b'K', ..=8, ..]) {
            let zip = Zip::read(&mut source, limit)?;
            if npz::is_npz(&zip) {
                return Ok(Body::Npz(npz::Archive::open(zip, wanted)?));
            }
            zip.into_member(wanted.take())?
        } else if matlab::is_matlab(&start) {
            let bytes = memory::read_to_end(&mut source)?;
            return Ok(Body::Matlab(matlab::Variable::find(bytes, wanted, limit)?));
        } else if let Some((_, cause)) = UNSUPPORTED.iter().find(|(s, _)| start.starts_with(s)) {
            return Err(invalid!("{cause}"));
        } else if let Some(wanted) = wanted {
            return Err(invalid!("it is not an archive, so it has no member `{wanted}`"));
        } else if start.starts_with(npy::MAGIC) || named == Some(FileKind::Npy) {
            let header = npy::Header::read(&mut source)?;
            stated_limit.check(header.data_bytes()?)?;
            return Ok(Body::Npy(header, source));
        } else if named == Some(FileKind::Npz) {
            return Err(invalid!("it is not a zip archive, as a .npz file must be"));
        } else {
            return open_text(&name, source::decoded(source)?, options);
        };
        *file = format!("{file} ({})", inner.escape_debug());
        (name, source) = (inner, Box::new(Cursor::new(bytes)));
    }
    Err(invalid!("the file is packed {LAYERS} or more times over"))
}

fn open_text<'a>(name: &str, source: Source<'a>, options: &ReadOptions) -> Result<Body<'a>> {
    // Only Matrix Market says all that it is at its start, so only it can be read as a stream.
    let (start, mut source) = source::peek(source)?;
    if has_banner(&start) {
        return open_matrix_market(Lines::new(source));
    }
    let (stated, named) = (options.kind, FileKind::from_path(name));
    if options.share.is_some() && matches!(stated, None | Some(FileKind::Frostt)) {
        // A file that is shared out may not fit in memory, so FROSTT is then judged by its start.
        let start;
        (start, source) = Text::peek(source, JUDGED_BYTES)?;
        if (named == Some(FileKind::Frostt) || frostt::is_recognized(&start))
            && frostt::has_header(&start)
            && !has_banner(start.bytes())
        {
            return Ok(Body::Frostt(frostt::Header::read(&start)?, Lines::new(source)));
        }
    }
    let text = Text::read(&mut source)?;
    if has_banner(text.bytes()) || (stated, named) == (None, Some(FileKind::MatrixMarket)) {
        return open_matrix_market(text.into_lines());
    }
    if rutherford_boeing::is_recognized(&text) || stated == Some(FileKind::RutherfordBoeing) {
        return Ok(Body::RutherfordBoeing(rutherford_boeing::Header::read(&text)?, text));
    }
    let is_frostt = match stated {
        Some(kind) if kind != FileKind::Frostt => false,
        _ => named == Some(FileKind::Frostt) || frostt::is_recognized(&text),
    };
    if is_frostt {
        return Ok(Body::Frostt(frostt::Header::read(&text)?, text.into_lines()));
    }
    match stated {
        Some(FileKind::Libsvm) => Ok(Body::Libsvm(Libsvm(text))),
        None if Libsvm::is_recognized(&text) => Ok(Body::Libsvm(Libsvm(text))),
        _ => Ok(Body::Delimited(Delimited::open(name, text, stated)?)),
    }
}

fn has_banner(text: &[u8]) -> bool {
    let lines = numbered_lines(text).map(|(_, line)| line);
    lines.take_while(|line| !Fields(line).has_more()).any(|l| matrix_market::banner(l).is_some())
}

fn open_matrix_market(mut lines: Lines) -> Result<Body> {
    while lines.advance()? && !lines.fields().has_more() {
        if matrix_market::banner(lines.text()).is_some() {
            break;
        }
    }
    Ok(Body::MatrixMarket(lines.located(matrix_market::Header::read)?, lines))
}

/// Refuses a stated kind that the file's own banner or signature contradicts.
pub(super) fn check_kind(found: FileKind, stated: Option<FileKind>) -> Result<()> {
    match stated {
        Some(stated) if stated != found => {
            Err(invalid!("its content shows the kind to be {found}, not {stated}")
                .settled_by(Setting::Kind))
        }
        _ => Ok(()),
    }
}
