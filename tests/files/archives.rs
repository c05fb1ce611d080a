//! Compressed files and archives, and the limit on what they unpack to.

use crate::{assert_refused, gzipped, read, try_read, zipped};
use einstream::io::{ReadOptions, Setting};
use ruzstd::encoding::{CompressionLevel, compress_to_vec};
use std::io::{Read, Write};

const MATRIX: &[u8] = b"%%MatrixMarket matrix coordinate real general\n2 2 1\n2 1 5\n";
const OTHER: &[u8] = b"%%MatrixMarket matrix array real general\n1 1\n7\n";

type Files<'a> = &'a [(&'a str, &'a [u8])];

fn bzipped(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = bzip2::write::BzEncoder::new(Vec::new(), bzip2::Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

fn zstd(bytes: &[u8]) -> Vec<u8> {
    compress_to_vec(bytes, CompressionLevel::Fastest)
}

fn tarred(files: Files) -> Vec<u8> {
    let mut archive = tar::Builder::new(Vec::new());
    for (name, bytes) in files {
        let mut header = tar::Header::new_gnu();
        header.set_size(bytes.len() as u64);
        archive.append_data(&mut header, name, *bytes).unwrap();
    }
    archive.into_inner().unwrap()
}

fn archives(files: Files) -> [Vec<u8>; 4] {
    let tar = tarred(files);
    [zipped(files, zip::CompressionMethod::Deflated), gzipped(&tar), bzipped(&tar), tar]
}

#[test]
fn each_compression_is_read_to_its_last_stream_and_checked() {
    for compress in [gzipped, bzipped, zstd] {
        let (start, end) = MATRIX.split_at(20);
        assert_eq!(read::<f64>("a", [compress(start), compress(end)].concat()).values(), [5.0]);
        let mut bytes = compress(MATRIX);
        for length in 4..bytes.len() {
            assert!(try_read::<f64>("a", &bytes[..length]).is_err(), "cut to {length}");
        }
        let checksum = bytes.len() - 3;
        bytes[checksum] ^= 1;
        assert_refused::<f64>("a", bytes, None, "damaged");
    }
    let skippable = b"\x50\x2a\x4d\x18\x02\0\0\0hi";
    assert_eq!(read::<f64>("a", [skippable, &zstd(MATRIX)[..]].concat()).values(), [5.0]);
}

#[test]
fn an_archive_gives_its_one_matrix() {
    let packed = gzipped(MATRIX);
    let layouts: [Files; 5] = [
        &[("a.mtx", MATRIX)],
        &[("README.txt", b"Notes"), ("__MACOSX/._a.mtx", b"\0"), ("a.mtx.gz", &packed)],
        &[("m/m_b.mtx", OTHER), ("m/m.mtx", MATRIX), ("m/m_names.txt", b"x")],
        &[("g/meta.g", b"name: g"), ("g/out.g", b"% asym weighted\n2 1 5\n")],
        &[("README", b"Notes"), ("data", MATRIX)],
    ];
    for archive in layouts.into_iter().flat_map(archives) {
        assert_eq!(read::<f64>("no extension", archive), read("a.mtx", MATRIX));
    }
}

#[test]
fn one_of_several_matrices_must_be_named() {
    for archive in archives(&[("m/m.mtx", MATRIX), ("m/b.mtx", OTHER)]) {
        assert_refused::<f64>("a", &archive, None, "more than one file: `m/m.mtx`, `m/b.mtx`");
        let open = |name| ReadOptions::new().member(name).open_stream("a", &archive[..]);
        assert_eq!(open("b.mtx").unwrap().read::<f64>().unwrap().shape(), [1, 1]);
        assert_eq!(open("c.mtx").unwrap_err().setting(), Some(Setting::Member));
    }
}

#[test]
fn an_error_names_the_member() {
    for archive in archives(&[("b.tns", b"1 1 x\n")]) {
        let message = try_read::<f64>("a", archive).unwrap_err().to_string();
        assert_eq!(message, "a (b.tns), line 1: `x` is not a number");
    }
    let nested = (0..10).fold(MATRIX.to_vec(), |bytes, _| gzipped(&bytes));
    assert_refused::<f64>("a", nested, None, "packed 6 or more times");
}

/// The same bytes again and again, without end.
struct Endless(std::iter::Cycle<std::vec::IntoIter<u8>>);

impl Read for Endless {
    fn read(&mut self, buffer: &mut [u8]) -> std::io::Result<usize> {
        Ok(buffer.iter_mut().zip(&mut self.0).map(|(byte, next)| *byte = next).count())
    }
}

#[test]
fn unpacking_stops_at_the_limit() {
    let (options, entries) = (ReadOptions::new().unpack_limit(50_000), b"1 1 1\n".repeat(10_000));
    let setting = |source: &mut dyn Read| {
        let contents = options.open_stream("a.tns", source).and_then(|reader| reader.read::<f64>());
        contents.err().and_then(|error| error.setting())
    };
    for compress in [gzipped, bzipped, zstd] {
        let mut endless = Endless(compress(&entries).into_iter().cycle());
        assert_eq!(setting(&mut endless), Some(Setting::UnpackLimit));
    }
    let [compressed @ .., plain] = archives(&[("a.tns", &entries)]);
    for archive in compressed {
        assert_eq!(setting(&mut &archive[..]), Some(Setting::UnpackLimit));
    }
    assert_eq!([setting(&mut &plain[..]), setting(&mut &entries[..])], [None; 2]);
}

#[test]
fn a_stated_size_past_the_limit_is_refused_before_the_data() {
    let mut header = tar::Header::new_gnu();
    header.set_path("a.mtx").unwrap();
    header.set_size(1 << 50);
    header.set_cksum();
    let array = crate::numpy::npy("<f8", "False", "1000000000000000,", &[]);
    for start in [&header.as_bytes()[..], &array] {
        assert_refused::<f64>("a", gzipped(start), None, "unpacks to more than");
    }
}

#[test]
fn other_binary_formats_are_named() {
    assert_refused::<f64>("a", b"\x89HDF\r\n\x1a\n", None, "HDF5");
    let [sheet, ..] = archives(&[("[Content_Types].xml", b"")]);
    assert_refused::<f64>("a.xlsx", sheet, None, "save it as CSV");
}
