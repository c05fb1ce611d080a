//! Reads files, with their warnings and advice, and a progress bar for a long read on a terminal.

use crate::failure::{Failure, Result};
use crate::file_options::{FileOptions, Input};
use crate::terminal;
use einstream::io::{Contents, Reader, Value};
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

/// Shorter reads end before a bar could be seen.
const QUIET_BYTES: u64 = 32 << 20;

pub fn is_standard_input(path: &Path) -> bool {
    path == Path::new("-")
}

pub fn open(input: Input, options: &FileOptions) -> Result<Reader<'static>> {
    let path = input.path;
    let (name, source, length): (_, Box<dyn Read>, _) = if is_standard_input(path) {
        ("standard input".into(), Box::new(io::stdin()), None)
    } else {
        let name = path.display().to_string();
        let file = File::open(path).map_err(|error| Failure::new(format!("{name}: {error}")))?;
        let length = file.metadata().ok().filter(|found| found.is_file()).map(|found| found.len());
        (name, Box::new(file), length)
    };
    let watched = Watched { source, name: name.clone(), length, position: 0, bar: None };
    options.read_options(input).open_stream(&name, watched).map_err(|error| advised(error, input))
}

pub fn read<T: Value>(input: Input, reader: Reader) -> Result<Contents<T>> {
    let contents = reader.read().map_err(|error| advised(error, input))?;
    for warning in contents.warnings() {
        terminal::warn(warning, warning.setting().and_then(|setting| input.advice(setting)));
    }
    Ok(contents)
}

fn advised(error: einstream::io::Error, input: Input) -> Failure {
    match error.setting().and_then(|setting| input.advice(setting)) {
        Some(advice) => Failure::from(error).help(advice),
        None => error.into(),
    }
}

struct Watched {
    source: Box<dyn Read>,
    name: String,
    length: Option<u64>,
    position: u64,
    bar: Option<ProgressBar>,
}

fn new_bar(name: &str, length: Option<u64>) -> ProgressBar {
    let (bar, template) = match length {
        Some(length) => (ProgressBar::new(length), "{msg} {wide_bar} {bytes}/{total_bytes}"),
        None => (ProgressBar::no_length(), "{msg} {bytes}"),
    };
    let style = ProgressStyle::with_template(template).expect("the template is well formed");
    bar.with_style(style).with_message(name.to_owned()).with_finish(ProgressFinish::AndClear)
}

impl Read for Watched {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.source.read(buffer)?;
        self.position += count as u64;
        if count == 0 {
            // The reader may live on while other files are read.
            self.bar = None;
        } else if self.position > QUIET_BYTES {
            let bar = self.bar.get_or_insert_with(|| new_bar(&self.name, self.length));
            bar.set_position(self.position);
        }
        Ok(count)
    }
}
