//! Any bytes, as a SciPy archive.
//!
//! Checksums would stop nearly every mutation of an archive, so an input that is not one is cut
//! into NumPy arrays, which are then zipped.
#![no_main]

use std::io::{Cursor, Write};
use zip::write::{SimpleFileOptions, ZipWriter};

const ARRAY_MAGIC: &[u8] = b"\x93NUMPY";

fn zipped(bytes: &[u8]) -> Vec<u8> {
    let mut starts: Vec<_> =
        (0..bytes.len()).filter(|&at| bytes[at..].starts_with(ARRAY_MAGIC)).collect();
    let has = |word: &[u8]| bytes.windows(word.len()).any(|window| window == word);
    let index_names: &[&str] = match starts.len() {
        4 if has(b"dia") => &["offsets"],
        4 => &["coords"],
        5 => &["indptr", "indices"],
        7 => &["indptr", "indices", "compressed_axes", "fill_value"],
        _ => &["row", "col"],
    };
    starts.push(bytes.len());
    let mut zip = ZipWriter::new(Cursor::new(Vec::new()));
    let options = SimpleFileOptions::default().compression_method(zip::CompressionMethod::Stored);
    let names = ["data", "format", "shape"].iter().chain(index_names);
    for (name, bounds) in names.zip(starts.windows(2)) {
        zip.start_file(format!("{name}.npy"), options).unwrap();
        zip.write_all(&bytes[bounds[0]..bounds[1]]).unwrap();
    }
    zip.finish().unwrap().into_inner()
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    match bytes.starts_with(b"PK") {
        true => einstream_fuzz::check_reader("input.npz", bytes),
        false => einstream_fuzz::check_reader("input.npz", &zipped(bytes)),
    }
});
