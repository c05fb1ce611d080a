//! zip and tar archives, and the choice of one member among several.

use super::compression::UnpackLimit;
use super::error::{Error, Result, invalid, quoted};
use super::source::Source;
use super::{FileKind, Setting, memory};
use std::io::{self, Cursor, Read};
use zip::result::ZipError;
use zip::{CompressionMethod, ZipArchive};

/// A file that was taken out of an archive.
pub(super) struct Member {
    pub(super) name: String,
    pub(super) bytes: Vec<u8>,
}

pub(super) struct Zip {
    archive: ZipArchive<Cursor<Vec<u8>>>,
    limit: UnpackLimit,
}

pub(super) fn zip_error(error: ZipError) -> Error {
    match error {
        ZipError::Io(error) => error.into(),
        other => invalid!("{other}"),
    }
}

impl Zip {
    /// Holds the whole archive in memory: its directory is at the end, and a pipe cannot seek.
    pub(super) fn read(source: &mut dyn Read, limit: UnpackLimit) -> Result<Self> {
        let archive = ZipArchive::new(Cursor::new(memory::read_to_end(source)?));
        Ok(Self { archive: archive.map_err(zip_error)?, limit })
    }

    pub(super) fn names(&self) -> Vec<String> {
        self.archive.file_names().flatten().map(String::from).collect()
    }

    pub(super) fn has(&self, name: &str) -> bool {
        self.archive.index_for_name(name).is_some()
    }

    pub(super) fn open(&mut self, name: &str) -> Result<impl Read + '_> {
        let member = self.archive.by_name(name).map_err(zip_error)?;
        let is_stored = member.compression() == CompressionMethod::Stored;
        let limit = if is_stored { UnpackLimit::NONE } else { self.limit };
        limit.check(member.size())?;
        Ok(limit.watch("zip", member))
    }

    pub(super) fn into_member(mut self, wanted: Option<&str>) -> Result<Member> {
        if self.has("[Content_Types].xml") || self.has("META-INF/manifest.xml") {
            return Err(invalid!("a spreadsheet's own format is not supported; save it as CSV"));
        }
        let mut choice = Choice::new(wanted);
        self.names().iter().for_each(|name| _ = choice.offer(name));
        let name = choice.finish()?;
        let bytes = memory::read_to_end(&mut self.open(&name)?)?;
        Ok(Member { name, bytes })
    }
}

pub(super) fn is_tar(start: &[u8]) -> bool {
    matches!(start.get(257..263), Some(b"ustar\0" | b"ustar "))
}

/// A tar has no directory, so the best file so far is kept while the rest go by.
pub(super) fn read_tar(source: Source, wanted: Option<&str>, limit: UnpackLimit) -> Result<Member> {
    let mut archive = tar::Archive::new(source);
    let (mut choice, mut bytes) = (Choice::new(wanted), Vec::new());
    for entry in archive.entries()? {
        let mut entry = entry?;
        if !entry.header().entry_type().is_file() {
            continue;
        }
        limit.check(entry.size())?;
        if choice.offer(&String::from_utf8_lossy(&entry.path_bytes())) {
            bytes = memory::read_to_end(&mut entry)?;
            if (bytes.len() as u64) < entry.size() {
                return Err(invalid!("the archive ends inside a file"));
            }
        }
    }
    // Reaching the end makes a decompressor verify its checksum.
    io::copy(&mut archive.into_inner(), &mut io::sink())?;
    Ok(Member { name: choice.finish()?, bytes })
}

/// How likely a file is to be the matrix that an archive was made for.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Rank {
    Unwanted,
    Unknown,
    Matrix,
    /// `name/name.mtx` in the SuiteSparse collection, or `name/out.name` in KONECT.
    Main,
}

struct Choice<'a> {
    wanted: Option<&'a str>,
    offered: Vec<(String, Rank)>,
    best: Option<usize>,
}

impl<'a> Choice<'a> {
    fn new(wanted: Option<&'a str>) -> Self {
        Self { wanted, offered: Vec::new(), best: None }
    }

    /// Whether the file is the best so far.
    fn offer(&mut self, path: &str) -> bool {
        let (folder, name) = split(path);
        let upper = name.to_ascii_uppercase();
        let is_notes = ["README", "LICENSE", "LICENCE"].iter().any(|word| upper.starts_with(word));
        let rank = match self.wanted {
            _ if name.is_empty() || name.starts_with('.') => return false,
            Some(wanted) if wanted == path || wanted == name => Rank::Matrix,
            Some(_) => Rank::Unwanted,
            None if is_notes => return false,
            None if name.starts_with("out.") => Rank::Main,
            None if FileKind::from_path(name).is_none() => Rank::Unknown,
            None if name.rsplit_once('.').is_some_and(|(stem, _)| stem == folder) => Rank::Main,
            None => Rank::Matrix,
        };
        let is_best = rank > self.best.map_or(Rank::Unwanted, |best| self.offered[best].1);
        if is_best {
            self.best = Some(self.offered.len());
        }
        self.offered.push((path.into(), rank));
        is_best
    }

    fn finish(self) -> Result<String> {
        let names = || self.offered.iter().map(|(name, _)| &**name);
        let Some(best) = self.best else { return Err(no_choice("file", self.wanted, names())) };
        let (path, rank) = &self.offered[best];
        // SuiteSparse adds right-hand sides and coordinates as `name_b.mtx` and the like.
        let companion = format!("{}_", split(path).0);
        let is_rival = |(other, other_rank): &&(String, Rank)| match (rank, other_rank) {
            (Rank::Main, Rank::Matrix) => !split(other).1.starts_with(&companion),
            _ => rank == other_rank,
        };
        match self.offered.iter().filter(is_rival).count() {
            1 => Ok(path.clone()),
            _ => Err(no_choice("file", None, names())),
        }
    }
}

/// A path's last folder and its name.
fn split(path: &str) -> (&str, &str) {
    let mut parts = path.rsplit(['/', '\\']);
    let name = parts.next().unwrap_or_default();
    (parts.next().unwrap_or_default(), name)
}

/// The error for a container that does not have just one `thing` to read.
pub(super) fn no_choice<'a>(
    thing: &str,
    wanted: Option<&str>,
    mut names: impl Iterator<Item = &'a str>,
) -> Error {
    const LISTED: usize = 8;
    let listed: Vec<_> = names.by_ref().take(LISTED).map(|name| quoted(name.as_bytes())).collect();
    let list = listed.join(", ") + if names.next().is_some() { " and more" } else { "" };
    match wanted {
        _ if listed.is_empty() => return invalid!("it holds no {thing} to read"),
        Some(wanted) => invalid!("it holds no {thing} {}, only {list}", quoted(wanted.as_bytes())),
        None => invalid!("it holds more than one {thing}: {list}"),
    }
    .settled_by(Setting::Member)
}
