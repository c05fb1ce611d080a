//! What is shown to a person: warnings, a spinner, and a result that is cut short.

use crate::failure::Result;
use einstream::io::{self, FileKind, Value};
use einstream::{Semiring, Tensor};
use indicatif::{HumanCount, ProgressBar, ProgressStyle};
use std::fmt::Display;
use std::io::{IsTerminal, Write, stderr, stdout};
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

/// Shorter work ends before a spinner could be read.
const QUIET: Duration = Duration::from_millis(500);
const TICK: Duration = Duration::from_millis(100);
/// A result with more entries is cut to its first lines.
const WHOLE_ENTRIES: usize = 100;
const SHOWN_LINES: usize = 20;

/// Whether another rank shows the warnings.
pub static IS_SILENT: AtomicBool = AtomicBool::new(false);

pub fn warn(message: impl Display, help: Option<String>) {
    if IS_SILENT.load(Relaxed) {
        return;
    }
    let help = help.map(|help| format!("help: {help}\n")).unwrap_or_default();
    // A warning that cannot be shown is no reason to stop.
    let _ = write!(stderr(), "warning: {message}\n{help}");
}

/// Shows a spinner during long work, if standard error is a terminal.
pub fn with_spinner<R>(activity: &'static str, work: impl FnOnce() -> R) -> R {
    if !stderr().is_terminal() {
        return work();
    }
    let (working, ended) = mpsc::channel::<()>();
    let spin = move || {
        let style = ProgressStyle::with_template("{spinner} {msg} {elapsed}");
        let style = style.expect("the template is well formed");
        let spinner = ProgressBar::hidden().with_style(style).with_message(activity);
        if ended.recv_timeout(QUIET) == Err(RecvTimeoutError::Timeout) {
            spinner.set_draw_target(indicatif::ProgressDrawTarget::stderr());
            while ended.recv_timeout(TICK) == Err(RecvTimeoutError::Timeout) {
                spinner.tick();
            }
            spinner.finish_and_clear();
        }
    };
    std::thread::scope(|scope| {
        // The work goes on without a spinner if no thread can start.
        let _ = std::thread::Builder::new().spawn_scoped(scope, spin);
        let _working = working;
        work()
    })
}

/// Writes to a file, or else to standard output, where a terminal gets only the start of much.
pub fn write<T: Value>(path: Option<&Path>, tensor: &Tensor<T>, semiring: &Semiring) -> Result {
    let standard = Path::new("-");
    match path {
        None if stdout().is_terminal() && tensor.nnz() > WHOLE_ENTRIES => preview(tensor, semiring),
        // A spinner would be drawn among the lines, which may reach the terminal through a pipe.
        None => Ok(io::write_over(standard, tensor, semiring)?),
        Some(path) if path == standard => Ok(io::write_over(path, tensor, semiring)?),
        Some(path) => Ok(with_spinner("writing", || io::write_over(path, tensor, semiring))?),
    }
}

fn preview<T: Value>(tensor: &Tensor<T>, semiring: &Semiring) -> Result {
    let kind = if tensor.order() > 2 { FileKind::Frostt } else { FileKind::MatrixMarket };
    let mut start = vec![0; 1 << 16];
    match io::write_to(&mut start[..], kind, tensor, semiring) {
        // Filling the buffer is what stops the writer.
        Err(error) if !matches!(error.cause(), io::Cause::System(_)) => return Err(error.into()),
        _ => {}
    }
    let mut out = stdout().lock();
    let mut lines = start.split_inclusive(|&byte| byte == b'\n').take(SHOWN_LINES);
    lines.try_for_each(|line| out.write_all(line))?;
    let entries = HumanCount(tensor.nnz() as u64);
    Ok(writeln!(out, "... {entries} entries in all; `-o FILE` saves them, and `-o -` prints them")?)
}
