//! Reads generated Matrix Market files on one thread, beside `sprs::io`.
//!
//! Each read runs in a process of its own, so that its CPU time and peak memory are its alone.
//! Run with `cargo bench --features io --bench read`; it needs 550 MB of temporary space.

use std::error::Error;
use std::fs::File;
use std::io::{BufWriter, Write};
use std::path::Path;
use std::process::Command;

type Result<T> = std::result::Result<T, Box<dyn Error>>;

const MEGABYTE: f64 = 1e6;
const ENTRIES_PER_ROW: usize = 16;
const ROUNDS: usize = 9;

/// What one read cost, and what it found.
#[derive(Clone, Copy)]
struct Reading {
    cpu_seconds: f64,
    /// The growth of the process's peak resident memory.
    peak_bytes: f64,
    /// The size of the finished matrix, as CSR with 32-bit indices.
    matrix_bytes: f64,
    sum: f64,
}

fn main() -> Result<()> {
    if let [_, flag, reader, path] = &std::env::args().collect::<Vec<_>>()[..]
        && flag == "--child"
    {
        return read_and_report(reader, Path::new(path));
    }
    let folder = tempfile::tempdir()?;
    let [small, large] = ["small.mtx", "large.mtx"].map(|name| folder.path().join(name));
    println!("entries    file MB  reader     CPU s  peak MB  peak / matrix");
    for (order, shuffled) in [("by column", false), ("shuffled", true)] {
        generate(&small, 100_000, shuffled)?;
        generate(&large, 940_000, shuffled)?;
        let jobs = [("sprs", &*small), ("einstream", &small), ("einstream", &large)];
        let readings = median_readings(jobs)?;
        for ((reader, path), reading) in jobs.iter().zip(readings) {
            println!(
                "{order:9}  {:7.0}  {reader:9}  {:5.3}  {:7.1}  {:13.2}",
                path.metadata()?.len() as f64 / MEGABYTE,
                reading.cpu_seconds,
                reading.peak_bytes / MEGABYTE,
                reading.peak_bytes / reading.matrix_bytes,
            );
        }
        let [sprs, ours, ours_large] = readings;
        assert_eq!(ours.sum, sprs.sum, "the readers disagree");
        println!(
            "{order}: {:.2}x as fast as sprs; ten times the file takes {:.1}x the time and {:.1}x \
             the memory\n",
            sprs.cpu_seconds / ours.cpu_seconds,
            ours_large.cpu_seconds / ours.cpu_seconds,
            ours_large.peak_bytes / ours.peak_bytes,
        );
    }
    Ok(())
}

/// A square matrix of scattered entries with 16 digits each. The SuiteSparse collection lists
/// entries by column; no order at all is the worst case.
fn generate(path: &Path, side: usize, shuffled: bool) -> Result<()> {
    let mut state = 1_u64;
    let mut random = || {
        state = state.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
        (state >> 11) as f64 / (1_u64 << 53) as f64
    };
    let (count, band) = (side * ENTRIES_PER_ROW, side / ENTRIES_PER_ROW);
    let mut out = BufWriter::new(File::create(path)?);
    writeln!(out, "%%MatrixMarket matrix coordinate real general\n{side} {side} {count}")?;
    for n in 0..count {
        // The factor is a prime that does not divide the count, so each entry comes once.
        let n = if shuffled { n * 2_654_435_761 % count } else { n };
        let row = n % ENTRIES_PER_ROW * band + (random() * band as f64) as usize;
        writeln!(out, "{} {} {:.16}", row + 1, n / ENTRIES_PER_ROW + 1, random() * 2.0 - 1.0)?;
    }
    Ok(out.flush()?)
}

/// The jobs take turns. The median is fairer than the best time, which favours a short job on a
/// machine whose speed varies.
fn median_readings<const N: usize>(jobs: [(&str, &Path); N]) -> Result<[Reading; N]> {
    let mut rounds = jobs.map(|_| Vec::new());
    for _ in 0..ROUNDS {
        for ((reader, path), readings) in jobs.iter().zip(&mut rounds) {
            readings.push(run(reader, path)?);
        }
    }
    Ok(rounds.map(|mut readings| {
        readings.sort_by(|a, b| a.cpu_seconds.total_cmp(&b.cpu_seconds));
        readings[ROUNDS / 2]
    }))
}

fn run(reader: &str, path: &Path) -> Result<Reading> {
    let child =
        Command::new(std::env::current_exe()?).args(["--child", reader]).arg(path).output()?;
    let report = String::from_utf8(child.stdout)?;
    match report.split_whitespace().flat_map(str::parse).collect::<Vec<f64>>()[..] {
        [cpu_seconds, peak_bytes, matrix_bytes, sum] => {
            Ok(Reading { cpu_seconds, peak_bytes, matrix_bytes, sum })
        }
        _ => Err(String::from_utf8_lossy(&child.stderr).into()),
    }
}

/// Both readers go from a path to a sorted CSR matrix.
fn read_and_report(reader: &str, path: &Path) -> Result<()> {
    let before = usage();
    let report = |rows: usize, values: &[f64]| {
        let after = usage();
        let (bytes, sum) = (4 * (rows + 1) + 12 * values.len(), values.iter().sum::<f64>());
        println!("{} {} {bytes} {sum}", after.0 - before.0, after.1 - before.1);
    };
    if reader == "sprs" {
        let matrix = sprs::io::read_matrix_market::<f64, u32, _>(path)?.to_csr::<u32>();
        report(matrix.rows(), matrix.data());
    } else {
        let matrix = einstream::io::read::<f64>(path)?;
        report(matrix.shape()[0], matrix.values());
    }
    Ok(())
}

/// This process's user and system time in seconds, and its peak resident memory in bytes.
fn usage() -> (f64, f64) {
    // SAFETY: `rusage` is plain numbers, which the call overwrites.
    let usage = unsafe {
        let mut usage = std::mem::zeroed();
        libc::getrusage(libc::RUSAGE_SELF, &mut usage);
        usage
    };
    let seconds = |time: libc::timeval| time.tv_sec as f64 + time.tv_usec as f64 / 1e6;
    let unit = if cfg!(target_os = "macos") { 1.0 } else { 1024.0 };
    (seconds(usage.ru_utime) + seconds(usage.ru_stime), usage.ru_maxrss as f64 * unit)
}
