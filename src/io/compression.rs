//! gzip, bzip2 and zstd, and the limit on what compressed data may unpack to.

use super::Setting;
use super::error::{Error, Result, invalid};
use super::source::Source;
use ruzstd::decoding::errors::{FrameDecoderError, ReadFrameHeaderError};
use ruzstd::decoding::{BlockDecodingStrategy, FrameDecoder};
use ruzstd::encoding::{CompressionLevel, compress_to_vec};
use std::io::{self, BufRead, BufReader, BufWriter, ErrorKind, Read, Write};
use std::path::Path;

/// How much is compressed into one zstd frame.
const FRAME_BYTES: usize = 1 << 22;

#[derive(Clone, Copy)]
pub(super) enum Compression {
    Gzip,
    Bzip2,
    Zstd,
}

impl Compression {
    pub(super) fn from_path(path: &Path) -> Option<Self> {
        match path.extension()?.to_ascii_lowercase().to_str()? {
            "gz" => Some(Self::Gzip),
            "bz2" => Some(Self::Bzip2),
            "zst" => Some(Self::Zstd),
            _ => None,
        }
    }

    pub(super) fn from_signature(start: &[u8]) -> Option<Self> {
        match start {
            [0x1f, 0x8b, ..] => Some(Self::Gzip),
            [b'B', b'Z', b'h', b'1'..=b'9', ..] => Some(Self::Bzip2),
            [0x28, 0xb5, 0x2f, 0xfd, ..] | [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..] => Some(Self::Zstd),
            _ => None,
        }
    }

    pub(super) fn decompress(self, source: Source, limit: UnpackLimit) -> Source {
        let (name, decoder): (_, Source) = match self {
            Self::Gzip => ("gzip", Box::new(flate2::read::MultiGzDecoder::new(source))),
            Self::Bzip2 => ("bzip2", Box::new(bzip2::read::MultiBzDecoder::new(source))),
            Self::Zstd => {
                let source = BufReader::new(source);
                ("zstd", Box::new(ZstdFrames { source, frame: FrameDecoder::new() }))
            }
        };
        Box::new(limit.watch(name, decoder))
    }

    pub(super) fn compress(
        self,
        out: &mut dyn Write,
        write: &dyn Fn(&mut dyn Write) -> Result<()>,
    ) -> Result<()> {
        match self {
            Self::Gzip => {
                let mut encoder = flate2::write::GzEncoder::new(out, Default::default());
                write(&mut encoder)?;
                Ok(encoder.try_finish()?)
            }
            Self::Bzip2 => {
                let mut encoder = bzip2::write::BzEncoder::new(out, Default::default());
                write(&mut encoder)?;
                Ok(encoder.try_finish()?)
            }
            Self::Zstd => {
                let mut encoder = BufWriter::with_capacity(FRAME_BYTES, ZstdFrameWriter(out));
                write(&mut encoder)?;
                Ok(encoder.flush()?)
            }
        }
    }
}

/// The most bytes that compressed data may unpack to.
#[derive(Clone, Copy)]
pub(super) struct UnpackLimit(pub(super) u64);

impl UnpackLimit {
    pub(super) const NONE: Self = Self(u64::MAX);

    pub(super) fn check(self, bytes: u64) -> Result<()> {
        if bytes > self.0 { Err(self.passed()) } else { Ok(()) }
    }

    fn passed(self) -> Error {
        let limit = match self.0 {
            bytes @ ..0x10_0000 => format!("{bytes} bytes"),
            bytes => format!("{} MiB", bytes >> 20),
        };
        invalid!("the file unpacks to more than the {limit} that the memory limit allows")
            .settled_by(Setting::UnpackLimit)
    }

    /// Fails a decoder that passes the limit, and names the method when its data is damaged.
    pub(super) fn watch<R: Read>(self, method: &'static str, decoder: R) -> Watched<R> {
        Watched { decoder, method, unpacked: 0, limit: self }
    }
}

pub(super) struct Watched<R> {
    decoder: R,
    method: &'static str,
    unpacked: u64,
    limit: UnpackLimit,
}

impl<R: Read> Read for Watched<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.decoder.read(buffer).map_err(|error| match error.kind() {
            ErrorKind::UnexpectedEof | ErrorKind::InvalidInput | ErrorKind::InvalidData => {
                let message = format!("the {} data is damaged or cut short: {error}", self.method);
                io::Error::new(error.kind(), message)
            }
            _ => error,
        })?;
        self.unpacked += count as u64;
        self.limit.check(self.unpacked).map_err(io::Error::other)?;
        Ok(count)
    }
}

/// The decoder's own reader stops after one frame, and verifies no checksum.
struct ZstdFrames<'a> {
    source: BufReader<Source<'a>>,
    frame: FrameDecoder,
}

impl ZstdFrames<'_> {
    /// Starts the next frame, if there is one.
    fn advance(&mut self) -> io::Result<bool> {
        let stored = self.frame.get_checksum_from_data();
        if stored.is_some() && stored != self.frame.get_calculated_checksum() {
            return Err(damaged("its checksum does not match"));
        }
        while !self.source.fill_buf()?.is_empty() {
            match self.frame.reset(&mut self.source) {
                Err(FrameDecoderError::ReadFrameHeaderError(ReadFrameHeaderError::SkipFrame {
                    length,
                    ..
                })) => io::copy(&mut self.source.by_ref().take(length.into()), &mut io::sink())?,
                started => return started.map(|()| true).map_err(damaged),
            };
        }
        Ok(false)
    }
}

fn damaged(cause: impl ToString) -> io::Error {
    io::Error::new(ErrorKind::InvalidData, cause.to_string())
}

impl Read for ZstdFrames<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.frame.can_collect() == 0 {
            if !self.frame.is_finished() {
                let one = BlockDecodingStrategy::UptoBlocks(1);
                self.frame.decode_blocks(&mut self.source, one).map_err(damaged)?;
            } else if !self.advance()? {
                return Ok(0);
            }
        }
        self.frame.read(buffer)
    }
}

/// Compresses in memory, because the encoder panics when a stream fails.
struct ZstdFrameWriter<'a>(&'a mut dyn Write);

impl Write for ZstdFrameWriter<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let frame = &bytes[..bytes.len().min(FRAME_BYTES)];
        self.0.write_all(&compress_to_vec(frame, CompressionLevel::Fastest))?;
        Ok(frame.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.flush()
    }
}
