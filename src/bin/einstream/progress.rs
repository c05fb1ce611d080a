//! Opens files so that a long read shows a progress bar, if standard error is a terminal.

use crate::failure::{Failure, Result};
use einstream::io::Reader;
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

/// Shorter reads end before a bar could be seen.
const QUIET_BYTES: u64 = 32 << 20;

pub fn is_standard_input(path: &Path) -> bool {
    path == Path::new("-")
}

pub fn open(path: &Path) -> Result<Reader<'static>> {
    let (name, source, length): (_, Box<dyn Read>, _) = if is_standard_input(path) {
        ("standard input".into(), Box::new(io::stdin()), None)
    } else {
        let name = path.display().to_string();
        let file = File::open(path).map_err(|error| Failure::new(format!("{name}: {error}")))?;
        let length = file.metadata().ok().filter(|found| found.is_file()).map(|found| found.len());
        (name, Box::new(file), length)
    };
    Ok(Reader::new(&name.clone(), Watched { source, name, length, position: 0, bar: None })?)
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
        if self.position > QUIET_BYTES {
            let bar = self.bar.get_or_insert_with(|| new_bar(&self.name, self.length));
            bar.set_position(self.position);
        }
        Ok(count)
    }
}
