//! Turns `NAME=FILE` arguments into operands that fit the expression.
//!
//! Headers come first, as one complex file decides the type of all. Tensors are built last, as a
//! `.tns` file takes its extents from the other operands.

use crate::arguments::Problem;
use crate::element::{AnyContents, ElementType};
use crate::failure::{Failure, Result};
use crate::progress::{self, is_standard_input};
use einstream::expr::TensorUse;
use einstream::io::Reader;
use einstream::num_complex::Complex64;
use einstream::{Operand, Semiring, Statement};
use std::collections::{BTreeMap, HashMap};
use std::ffi::OsStr;
use std::io::Cursor;
use std::path::Path;

/// Files past this many are closed after their header and opened again, to spare descriptors.
const OPEN_FILES: usize = 64;

pub struct Inputs<'a> {
    pub element_type: ElementType,
    pub semiring: Semiring,
    pub operands: Vec<(&'a str, Box<dyn Operand>)>,
}

/// The contents of each operand's file, and the semiring that combines its duplicates.
type Loaded<'a> = BTreeMap<&'a str, (Box<dyn AnyContents>, Semiring)>;

pub fn load<'a>(problem: &'a Problem, statement: &Statement) -> Result<Inputs<'a>> {
    let bindings = problem.bindings.iter().map(|text| split(text)).collect::<Result<Vec<_>>>()?;
    let uses = statement.uses()?;
    // Collected backwards, so that each name keeps its first use.
    let first_uses: HashMap<_, _> = uses.iter().rev().map(|used| (used.name(), used)).collect();
    check_names(problem, statement, &bindings, &first_uses)?;

    let (mut readers, mut is_complex) = (Vec::new(), false);
    for &(name, source) in &bindings {
        let reader = open(name, source)?;
        is_complex |= reader.is_complex();
        readers.push((readers.len() < OPEN_FILES || !can_reopen(source)).then_some(reader));
    }
    let element_type = problem.element_type.unwrap_or(match problem.semiring {
        Some(Semiring::OrAnd) => ElementType::Bool,
        None | Some(Semiring::PlusTimes) if is_complex => ElementType::C64,
        _ => ElementType::F64,
    });
    let semiring = problem.semiring.clone().unwrap_or(element_type.default_semiring());

    let mut loaded = Loaded::new();
    for (&(name, source), reader) in bindings.iter().zip(readers) {
        let reader = reader.map_or_else(|| open(name, source), Ok)?;
        let (own_type, own_semiring) = match reader.is_complex() {
            true => (ElementType::C64, Semiring::PlusTimes),
            false => (ElementType::F64, semiring.clone()),
        };
        let (mut contents, semiring) = match element_type.read(reader) {
            // Only predicates see this operand, so its values need not fit `--type`.
            Err(_) if first_uses[name].is_mask() && can_reopen(source) => {
                (own_type.read(open(name, source)?)?, own_semiring)
            }
            contents => (contents?, semiring.clone()),
        };
        contents.adapt_order(first_uses[name].index_numbers().len());
        loaded.insert(name, (contents, semiring));
    }
    grow_to_match(&mut loaded, &uses, &problem.extents);

    let operands = loaded.into_iter().map(|(name, (contents, semiring))| {
        Ok((name, contents.into_operand(problem.format_of(name), &semiring)?))
    });
    let operands = operands.collect::<Result<_>>()?;
    Ok(Inputs { element_type, semiring, operands })
}

fn split(binding: &OsStr) -> Result<(&str, &Path)> {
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

fn check_names(
    problem: &Problem,
    statement: &Statement,
    bindings: &[(&str, &Path)],
    used: &HashMap<&str, &TensorUse>,
) -> Result {
    let mut bound = HashMap::new();
    if let Some((name, _)) =
        bindings.iter().find(|(name, file)| bound.insert(*name, file).is_some())
    {
        return Err(Failure::new(format!("`{name}` is bound twice")));
    }
    let mut unused = bindings.iter().filter(|(name, _)| !used.contains_key(name));
    if let Some(name) = statement.operand_names()?.into_iter().find(|n| !bound.contains_key(n)) {
        let likeliest = unused.min_by_key(|(other, _)| !other.eq_ignore_ascii_case(name));
        let help = match likeliest {
            Some((other, file)) => {
                format!(
                    "`{other}` is bound but not used; did you mean `{name}={}`?",
                    file.display()
                )
            }
            None => format!("add `{name}=FILE`"),
        };
        return Err(Failure::new(format!("`{name}` is not bound to a file")).at(name).help(help));
    }
    if let Some((name, file)) = unused.next() {
        let failure = Failure::new(format!("`{name}` is bound, but it is not an operand"));
        return Err(match *name == statement.result_name() {
            true => failure.help(format!("to save the result, write `-o {}`", file.display())),
            false => failure,
        });
    }
    let is_known = |name: &str| used.contains_key(name) || name == statement.result_name();
    if let Some((name, _)) = problem.formats.iter().find(|(name, _)| !is_known(name)) {
        return Err(Failure::new(format!("`--format` names `{name}`, which the expression lacks")));
    }
    match bindings.iter().filter(|(_, source)| is_standard_input(source)).count() {
        0 | 1 => Ok(()),
        _ => Err(Failure::new("only one operand can come from standard input")),
    }
}

/// The text of a binding such as `alpha=2.5`, as a `.tns` file would spell it.
fn as_number(source: &Path) -> Option<&str> {
    let text = source.to_str()?;
    let is_complex = text.ends_with('j') && text.len() > 1 && text.parse::<Complex64>().is_ok();
    match text {
        "true" => Some("1"),
        "false" => Some("0"),
        _ => (is_complex || text.parse::<f64>().is_ok()).then_some(text),
    }
}

fn open(name: &str, source: &Path) -> Result<Reader<'static>> {
    match as_number(source) {
        Some(text) => Ok(Reader::new(&format!("{name}={text}"), Cursor::new(text.to_owned()))?),
        None => progress::open(source),
    }
}

fn can_reopen(source: &Path) -> bool {
    as_number(source).is_some() || (!is_standard_input(source) && source.is_file())
}

/// Gives each index of a file that states no shape the extent that `--dim` or another file states,
/// or else the largest that any file needs. A mismatch that remains is the engine's to report.
fn grow_to_match(loaded: &mut Loaded, uses: &[TensorUse], options: &[(String, usize)]) {
    let (mut stated, mut largest) = (HashMap::new(), HashMap::new());
    for used in uses {
        let (contents, _) = &loaded[used.name()];
        let modes = used.index_numbers().iter().zip(used.index_names()).zip(contents.shape());
        for ((index, name), &extent) in modes {
            let option = options.iter().rfind(|option| option.0 == name).map(|option| option.1);
            if let Some(extent) = option.or(contents.states_shape().then_some(extent)) {
                stated.entry(index).or_insert(extent);
            }
        }
    }
    // An extent spreads through tensors that are used twice, so this repeats until none moves.
    let mut has_moved = true;
    while std::mem::take(&mut has_moved) {
        for used in uses {
            let Some((contents, _)) = loaded.get_mut(used.name()) else { continue };
            for (mode, index) in used.index_numbers().iter().enumerate() {
                let Some(&own) = contents.shape().get(mode) else { break };
                let needed = largest.entry(index).or_insert(0);
                contents.grow(mode, *stated.get(index).unwrap_or(needed));
                let grown = contents.shape()[mode];
                has_moved |= grown > own || grown > *needed;
                *needed = grown.max(*needed);
            }
        }
    }
}
