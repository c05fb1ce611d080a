//! Where each result goes, and the little code that is compiled once for each type that a result can have.

use crate::arguments::Eval;
use crate::failure::{Failure, Result};
use crate::{json, terminal};
use einstream::io::{Value, check_write};
use einstream::num_complex::{Complex32, Complex64};
use einstream::{Program, Results, Semiring, Statement, Tensor};
use std::path::Path;

/// The times that `--json` prints.
pub struct Timings {
    pub prepare_ms: Option<f64>,
    pub compile_ms: f64,
    pub run_ms: Vec<f64>,
}

/// A result that the options ask for.
pub struct Wanted<'a> {
    pub statement: &'a Statement,
    pub files: Vec<&'a Path>,
    /// Whether it is the one that `-o`, `--json` and standard output are for.
    pub is_last: bool,
}

pub fn wanted<'a>(program: &'a Program, options: &'a Eval) -> Result<Vec<Wanted<'a>>> {
    let mut wanted = Vec::<Wanted>::new();
    for statement in program.statements().iter().rev() {
        let (name, is_last) = (statement.result_name(), wanted.is_empty());
        let named = options.outs.iter().filter(|out| out.0 == name).map(|out| &*out.1);
        let files: Vec<_> = named.chain(options.output.as_deref().filter(|_| is_last)).collect();
        if is_last
            || !(files.is_empty() || wanted.iter().any(|own| own.statement.result_name() == name))
        {
            wanted.push(Wanted { statement, files, is_last });
        }
    }
    match options
        .outs
        .iter()
        .find(|out| wanted.iter().all(|own| own.statement.result_name() != out.0))
    {
        Some((name, _)) => {
            Err(Failure::new(format!("`--out` names `{name}`, which no statement gives")))
        }
        None => Ok(wanted),
    }
}

/// Calls a generic function with the type of this name.
macro_rules! with_named_type {
    ($name:expr, $function:ident $arguments:tt) => {
        with_named_type!($name, $function $arguments, "bool" bool, "i8" i8, "i16" i16, "i32" i32, "i64" i64, "u8" u8,
            "u16" u16, "u32" u32, "u64" u64, "f32" f32, "c32" Complex32, "c64" Complex64)
    };
    ($name:expr, $function:ident $arguments:tt, $($known:literal $type:ty),*) => {
        match $name {
            $($known => $function::<$type> $arguments,)*
            _ => $function::<f64> $arguments,
        }
    };
}

#[cfg(feature = "mpi")]
pub(crate) use with_named_type;

impl Wanted<'_> {
    /// Finds a mistyped path, or a kind of file that does not suit, before the work starts.
    pub fn check(&self, type_name: &str, shape: &[usize]) -> Result {
        let type_name = self.statement.own_type().unwrap_or(type_name);
        Ok(self
            .files
            .iter()
            .try_for_each(|path| with_named_type!(type_name, check_write(path, shape)))?)
    }

    /// Writes its result, which has the program's type unless it has its own.
    pub fn take_and_write(
        &self,
        results: &mut Results,
        type_name: &str,
        report: (&Eval, &Timings),
    ) -> Result {
        fn take<T: Value>(
            wanted: &Wanted,
            results: &mut Results,
            report: (&Eval, &Timings),
        ) -> Result {
            wanted.write::<T>(&results.take(wanted.statement.result_name())?, report)
        }
        with_named_type!(
            self.statement.own_type().unwrap_or(type_name),
            take(self, results, report)
        )
    }

    /// A cast's type need not suit the statement's.
    pub fn semiring<T: Value>(&self) -> &Semiring {
        let candidates = self.statement.semiring().into_iter().chain([&Semiring::PlusTimes]);
        let suits =
            |semiring: &&Semiring| Tensor::scalar(T::default()).to_over::<T>(semiring).is_ok();
        { candidates }.find(suits).unwrap_or(&Semiring::OrAnd)
    }

    pub fn write<T: Value>(
        &self,
        result: &Tensor<T>,
        (options, timings): (&Eval, &Timings),
    ) -> Result {
        let semiring = self.semiring::<T>();
        self.files.iter().try_for_each(|path| terminal::write(Some(path), result, semiring))?;
        match self.is_last {
            true if options.json => {
                let scalar = (result.order() == 0).then_some((result, semiring));
                json::print((&result.shape(), result.nnz()), scalar, timings)
            }
            true if options.output.is_none() && options.outs.is_empty() => {
                terminal::write(None, result, semiring)
            }
            _ => Ok(()),
        }
    }
}
