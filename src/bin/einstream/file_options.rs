//! `--kind`, `--base`, `--shape` and `--member`: what a file does not say itself.

use crate::arguments::name;
use crate::failure::{Failure, Result};
use clap::Args;
use einstream::io::{Base, FileKind, ReadOptions, Setting};
use std::path::Path;

/// Text is larger than the tensor that it spells, and a small limit is not meant for small files.
const UNPACK_FACTOR: usize = 4;
const LEAST_UNPACK_BYTES: usize = 32 << 20;

/// An option's value, and the operand or file that it is for.
type Named<T> = (Option<String>, T);

#[derive(Args)]
pub struct FileOptions {
    /// What a text file is: mtx, tns, table, edges or libsvm
    #[arg(long = "kind", value_name = "NAME=K", value_parser = |text: &str| named(text, kind))]
    kinds: Vec<Named<FileKind>>,
    /// Where a file's coordinates start, 0 or 1, if it does not say
    #[arg(long = "base", value_name = "NAME=0", value_parser = |text: &str| named(text, base))]
    bases: Vec<Named<Base>>,
    /// The extents of a file that has none, or of the result
    #[arg(long = "shape", value_name = "NAME=3x4", value_parser = |text: &str| named(text, shape))]
    shapes: Vec<Named<Vec<usize>>>,
    /// Which to read of an archive's files, a .npz file's arrays or a .mat file's variables
    #[arg(long = "member", value_name = "NAME=M", value_parser = |text: &str| named(text, name))]
    members: Vec<Named<String>>,
    /// The most bytes for the dense tensors, or for any sparse one, such as 512M or 4G
    #[arg(long, value_name = "SIZE", value_parser = bytes)]
    pub memory_limit: Option<usize>,
    /// This rank, and how many there are.
    #[cfg(feature = "mpi")]
    #[arg(skip)]
    pub share: Option<(usize, usize)>,
}

/// A file to read, and the name by which options and advice refer to it.
#[derive(Clone, Copy)]
pub struct Input<'a> {
    /// The only file of a command has none, and takes every option.
    pub name: Option<&'a str>,
    pub path: &'a Path,
}

impl Input<'_> {
    fn pick<T>(self, options: &[Named<T>]) -> Option<&T> {
        let applies = |(named, _): &&Named<T>| match (named, self.name) {
            (Some(named), Some(name)) => named == name || Path::new(named) == self.path,
            _ => true,
        };
        options.iter().rfind(applies).map(|(_, value)| value)
    }

    /// How to make a choice on the command line.
    pub fn advice(self, setting: Setting) -> Option<String> {
        let name = self.name.map(|name| format!("{name}=")).unwrap_or_default();
        Some(match setting {
            Setting::Kind => {
                format!("say what it is with `--kind {name}table`, or edges, tns, mtx or libsvm")
            }
            Setting::Base => {
                format!("say where it starts with `--base {name}0` or `--base {name}1`")
            }
            Setting::Shape => "correct `--shape`, or leave it out".into(),
            Setting::Member => format!("choose one with `--member {name}NAME`"),
            Setting::UnpackLimit => "raise `--memory-limit`".into(),
            Setting::ElementType => "`--type i64` keeps 64-bit integers exact".into(),
            _ => return None,
        })
    }
}

impl FileOptions {
    pub fn read_options(&self, input: Input) -> ReadOptions {
        let mut options = ReadOptions::new();
        if let Some(&kind) = input.pick(&self.kinds) {
            options = options.kind(kind);
        }
        if let Some(&base) = input.pick(&self.bases) {
            options = options.base(base);
        }
        if let Some(shape) = input.pick(&self.shapes) {
            options = options.shape(shape);
        }
        if let Some(member) = input.pick(&self.members) {
            options = options.member(member);
        }
        #[cfg(feature = "mpi")]
        if let Some((rank, ranks)) = self.share {
            options = options.share(rank, ranks);
        }
        match self.memory_limit.map(|bytes| bytes.saturating_mul(UNPACK_FACTOR)) {
            Some(bytes) => options.unpack_limit(bytes.max(LEAST_UNPACK_BYTES)),
            None => options,
        }
    }

    pub fn named_shapes(&self) -> impl Iterator<Item = (&str, &[usize])> {
        self.shapes.iter().filter_map(|(name, shape)| Some((name.as_deref()?, &shape[..])))
    }

    /// Each option that was given, and whom it names.
    fn names(&self) -> impl Iterator<Item = (&'static str, Option<&str>)> {
        fn list<'a, T>(
            flag: &'static str,
            options: &'a [Named<T>],
        ) -> impl Iterator<Item = (&'static str, Option<&'a str>)> {
            options.iter().map(move |(name, _)| (flag, name.as_deref()))
        }
        let layout = list("--kind", &self.kinds).chain(list("--base", &self.bases));
        layout.chain(list("--shape", &self.shapes)).chain(list("--member", &self.members))
    }

    /// Among operands, an option must say which it is for.
    pub fn require_names(&self) -> Result {
        match self.names().find(|(_, name)| name.is_none()) {
            Some((flag, _)) => {
                Err(Failure::malformed_option(format!("`{flag}` needs a name, `=` and a value")))
            }
            None => Ok(()),
        }
    }

    /// Refuses an option for no input. `has_shape` tells the other names that `--shape` may have.
    pub fn check_names(&self, inputs: &[Input], has_shape: impl Fn(&str) -> bool) -> Result {
        let is_known = |flag, name: &str| {
            let is_for = |input: &Input| input.name == Some(name) || input.path == Path::new(name);
            inputs.iter().any(is_for) || (flag == "--shape" && has_shape(name))
        };
        let mut named = self.names().filter_map(|(flag, name)| Some((flag, name?)));
        match named.find(|&(flag, name)| !is_known(flag, name)) {
            Some((flag, name)) => {
                Err(Failure::new(format!("`{flag}` names `{name}`, which is no input")))
            }
            None => Ok(()),
        }
    }
}

fn named<T>(text: &str, parse: fn(&str) -> Result<T, String>) -> Result<Named<T>, String> {
    match text.split_once('=') {
        Some((left, right)) => Ok((Some(name(left)?), parse(right.trim())?)),
        None => Ok((None, parse(text.trim())?)),
    }
}

fn kind(text: &str) -> Result<FileKind, String> {
    match text {
        "mtx" => Ok(FileKind::MatrixMarket),
        "tns" => Ok(FileKind::Frostt),
        "table" => Ok(FileKind::Table),
        "edges" => Ok(FileKind::Edges),
        "libsvm" => Ok(FileKind::Libsvm),
        _ => Err("expected mtx, tns, table, edges or libsvm".into()),
    }
}

fn base(text: &str) -> Result<Base, String> {
    match text {
        "0" => Ok(Base::Zero),
        "1" => Ok(Base::One),
        _ => Err("expected 0 or 1".into()),
    }
}

fn shape(text: &str) -> Result<Vec<usize>, String> {
    if text == "scalar" {
        return Ok(Vec::new());
    }
    let extents = text.split(['x', 'X', '×']).map(|extent| extent.trim().parse().ok());
    extents.collect::<Option<_>>().ok_or("expected extents such as 3x4, or `scalar`".into())
}

fn bytes(text: &str) -> Result<usize, &'static str> {
    let text = text.to_ascii_uppercase();
    let number = text.trim_end_matches(char::is_alphabetic);
    let unit = &text[number.len()..];
    let unit = unit.strip_suffix("IB").or(unit.strip_suffix('B')).unwrap_or(unit);
    let power = ["", "K", "M", "G", "T"].iter().position(|&known| known == unit);
    match (number.trim().parse::<f64>(), power) {
        (Ok(count @ 0.0..), Some(power)) => Ok((count * 1024_f64.powi(power as i32)) as usize),
        _ => Err("expected a number of bytes, which K, M, G or T may follow"),
    }
}
