//! `.npz`: a zip archive of NumPy arrays, which stand alone or make up one sparse array.

mod structure;
mod write;

pub(super) use write::write;

use super::archive::{Zip, no_choice};
use super::contents::Contents;
use super::error::{Result, invalid};
use super::share::Share;
use super::warning::Doubts;
use super::{Value, memory, npy};
use num_complex::Complex64;
use std::io::Read;

pub(super) struct Archive {
    zip: Zip,
    /// The array to read, unless the members make up a sparse one.
    dense: Option<String>,
    /// That of the array with the values.
    header: npy::Header,
}

pub(super) fn is_npz(zip: &Zip) -> bool {
    let names = zip.names();
    is_sparse(zip) || (!names.is_empty() && names.iter().all(|name| name.ends_with(".npy")))
}

fn is_sparse(zip: &Zip) -> bool {
    let has = |name| has_array(zip, name);
    has("shape") && (has("format") || (has("data") && has("fill_value")))
}

fn has_array(zip: &Zip, name: &str) -> bool {
    zip.has(&format!("{name}.npy"))
}

fn read_array<R>(
    zip: &mut Zip,
    name: &str,
    read: impl FnOnce(npy::Header, &mut dyn Read) -> Result<R>,
) -> Result<R> {
    if !has_array(zip, name) {
        return Err(invalid!("the archive has no `{name}` array, which its format needs"));
    }
    let mut member = zip.open(&format!("{name}.npy"))?;
    let result = npy::Header::read(&mut member).and_then(|header| read(header, &mut member));
    result.map_err(|error| error.prefixed(&format!("in `{}`, ", name.escape_debug())))
}

impl Archive {
    pub(super) fn open(mut zip: Zip, wanted: Option<&str>) -> Result<Self> {
        let names = zip.names();
        let names: Vec<_> = names.iter().filter_map(|name| name.strip_suffix(".npy")).collect();
        let dense = match (wanted, &names[..]) {
            (Some(name), _) if names.contains(&name) => Some(name.to_owned()),
            (None, _) if is_sparse(&zip) => None,
            (None, &[only]) => Some(only.to_owned()),
            _ => return Err(no_choice("array", wanted, names.into_iter())),
        };
        let values = dense.as_deref().unwrap_or("data");
        let header = read_array(&mut zip, values, |header, _| Ok(header))?;
        Ok(Self { zip, dense, header })
    }

    pub(super) fn type_name(&self) -> &'static str {
        self.header.type_name()
    }

    pub(super) fn is_complex(&self) -> bool {
        self.header.is_complex()
    }

    pub(super) fn read_body<T: Value>(mut self, doubts: &mut Doubts) -> Result<Contents<T>> {
        if let Some(name) = &self.dense {
            return read_array(&mut self.zip, name, |header, cells| {
                header.read_body(cells, Share::ALL, doubts)
            });
        }
        self.check_fill_value()?;
        // NumPy's sum of booleans is their `or`, whatever type they become here.
        if self.header.is_boolean() && T::KIND != b'b' {
            return self.read_sparse::<bool>(doubts)?.merged();
        }
        self.read_sparse(doubts)
    }

    fn check_fill_value(&mut self) -> Result<()> {
        if !has_array(&self.zip, "fill_value") {
            return Ok(());
        }
        read_array(&mut self.zip, "fill_value", |header, cells| {
            header.for_each(cells, &mut Doubts::default(), |fill: Complex64| match fill {
                Complex64 { re: 0.0, im: 0.0 } => Ok(()),
                Complex64 { re, im: 0.0 } => Err(unsupported_fill(re)),
                _ => Err(unsupported_fill(fill)),
            })
        })
    }

    fn read_sparse<T: Value>(mut self, doubts: &mut Doubts) -> Result<Contents<T>> {
        let mut values: Vec<T> =
            read_array(&mut self.zip, "data", |header, cells| header.read_values(cells, doubts))?;
        let is_zero = |n: usize| values[n].to_number().parts() == (0.0, 0.0);
        let found = structure::read(&mut self.zip, &self.header.shape, values.len(), &is_zero)?;
        if let Some(kept) = found.kept {
            let stored = std::mem::take(&mut values);
            memory::reserve(&mut values, kept.len())?;
            values.extend(kept.into_iter().map(|position| stored[position]));
        }
        Ok(Contents::sparse(found.shape, found.arrangement, found.columns, values))
    }
}

fn unsupported_fill(fill: impl std::fmt::Display) -> super::Error {
    invalid!("absent cells are {fill}, but only 0 is supported; subtract it, or save a dense array")
}
