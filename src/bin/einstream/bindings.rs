//! Which file each operand is bound to, and the faults that the names alone show.

use crate::arguments::Problem;
use crate::failure::{Failure, Result};
use crate::file_options::Input;
use crate::progress::is_standard_input;
use einstream::{Error, Operand, Program};
use std::collections::{HashMap, HashSet};
use std::ffi::OsStr;
use std::path::Path;

pub type Binding<'a> = (&'a str, &'a Path);

pub fn input<'a>((name, path): Binding<'a>) -> Input<'a> {
    Input { name: Some(name), path }
}

pub fn split(binding: &OsStr) -> Result<(&str, &Path)> {
    let bytes = binding.as_encoded_bytes();
    let parts = bytes.iter().position(|&byte| byte == b'=').and_then(|equals| {
        let name = str::from_utf8(&bytes[..equals]).ok()?;
        // SAFETY: encoded bytes may be split after any UTF-8 text, here `=`.
        let source = unsafe { OsStr::from_encoded_bytes_unchecked(&bytes[equals + 1..]) };
        (!name.is_empty() && !source.is_empty()).then_some((name, Path::new(source)))
    });
    parts.ok_or_else(|| {
        Failure::new(format!("`{}` is not a binding", binding.display()))
            .help("write each operand as NAME=FILE, such as `A=a.mtx`, with no spaces")
    })
}

/// An operand that `may_lack_file` need not be bound.
pub fn check(
    problem: &Problem,
    program: &Program,
    bindings: &[Binding],
    may_lack_file: impl Fn(&str) -> bool,
) -> Result {
    let names = program.operand_names()?;
    let is_result = |name: &str| program.statements().iter().any(|own| own.result_name() == name);
    let is_index = |name: &str| {
        program
            .statements()
            .iter()
            .any(|own| own.index_names().is_ok_and(|all| all.contains(&name)))
    };
    let used: HashSet<_> = names.iter().copied().collect();
    let mut bound = HashMap::new();
    if let Some((name, _)) =
        bindings.iter().find(|(name, file)| bound.insert(*name, file).is_some())
    {
        return Err(Failure::new(format!("`{name}` is bound twice")));
    }
    let mut unused = bindings.iter().filter(|(name, _)| !used.contains(name));
    if let Some(name) = names.into_iter().find(|n| !bound.contains_key(n) && !may_lack_file(n)) {
        let likeliest = unused.min_by_key(|(other, _)| !other.eq_ignore_ascii_case(name));
        let help = match likeliest {
            Some((other, file)) => {
                format!(
                    "`{other}` is bound but not used; did you mean `{name}={}`?",
                    file.display()
                )
            }
            None => {
                match einstream::reference::run::<f64>(program, &stand_ins_but(program, name)) {
                    Err(Error::Unbound { help: Some(help), .. }) => {
                        format!("add `{name}=FILE`; or {help}")
                    }
                    _ => format!("add `{name}=FILE`"),
                }
            }
        };
        return Err(Failure::new(format!("`{name}` is not bound to a file")).at(name).help(help));
    }
    if let Some((name, file)) = unused.next() {
        let failure = Failure::new(format!("`{name}` is bound, but it is not an operand"));
        return Err(match () {
            () if is_result(name) => {
                failure.help(format!("to save the result, write `-o {}`", file.display()))
            }
            () if is_index(name) => failure
                .at(name)
                .help(format!("it is read as an index; write the scalar as `{name}()`")),
            () => failure,
        });
    }
    let is_known = |name: &str| used.contains(name) || is_result(name);
    if let Some((name, _)) = problem.formats.iter().find(|(name, _)| !is_known(name)) {
        return Err(Failure::new(format!("`--format` names `{name}`, which the expression lacks")));
    }
    if let Some(name) = problem.prepared.iter().find(|name| !used.contains(name.as_str())) {
        return Err(Failure::new(format!("`--prepare` names `{name}`, which is not an operand")));
    }
    problem.files.check_names(&Vec::from_iter(bindings.iter().copied().map(input)), is_known)?;
    match bindings.iter().filter(|(_, source)| is_standard_input(source)).count() {
        0 | 1 => Ok(()),
        _ => Err(Failure::new("only one operand can come from standard input")),
    }
}

/// A value for every operand but one, so that the library says what that one may have meant.
fn stand_ins_but<'a>(program: &'a Program, missing: &str) -> Vec<(&'a str, &'a dyn Operand)> {
    let others =
        program.operand_names().unwrap_or_default().into_iter().filter(|&name| name != missing);
    others.map(|name| (name, &0.0_f64 as _)).collect()
}
