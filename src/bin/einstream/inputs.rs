//! Reads the operands' files, so that they fit the statement.
//!
//! Headers come first, as one complex file decides the type of all. Then the files that state their
//! shapes are read, as those shapes are evidence about the others.

use crate::arguments::Problem;
use crate::bindings::{self, Binding};
use crate::element::{AnyContents, ElementType, with_type};
use crate::extents::{Loaded, Stated};
use crate::failure::Result;
use crate::progress::{self, is_standard_input};
use crate::stand_in::new as stand_in;
use crate::uses::Use;
use clap::ValueEnum;
use einstream::expr::Role;
use einstream::io::{FileKind, Reader};
use einstream::num_complex::Complex64;
use einstream::{Format, Semiring};
use std::collections::{HashMap, HashSet};
use std::io::Cursor;
use std::path::Path;

/// Files past this many are closed after their header and opened again, to spare descriptors.
const OPEN_FILES: usize = 64;

/// What to read, and how the statement uses it.
pub struct Request<'a> {
    pub problem: &'a Problem,
    pub bindings: Vec<Binding<'a>>,
    /// The operands that have no file, with their shapes and any counts of entries.
    pub stand_ins: Vec<(&'a str, &'a [usize], Option<usize>)>,
    /// That of the options, or else the one that every statement names.
    pub semiring: Option<Semiring>,
    /// The operands under an einsum's `...`, whose order is that of their file.
    pub of_any_order: HashSet<&'a str>,
}

pub struct Inputs<'a> {
    pub element_type: ElementType,
    pub semiring: Semiring,
    pub loaded: Loaded<'a>,
    /// The operands that kept a type of their own, which the semiring may not suit.
    own_types: HashMap<&'a str, ElementType>,
}

pub fn load<'a>(request: &Request<'a>, uses: &[Use]) -> Result<Inputs<'a>> {
    let problem = request.problem;
    let mut uses_of: HashMap<_, Vec<_>> = HashMap::new();
    uses.iter().for_each(|used| uses_of.entry(used.name).or_default().push(used));

    let (mut pending, mut is_complex) = (Vec::new(), false);
    for &binding in &request.bindings {
        let reader = open(binding, problem)?;
        is_complex |= reader.is_complex() && uses_of[binding.0][0].role != Role::Cast;
        let turn = match reader.kind() {
            FileKind::Frostt | FileKind::Edges | FileKind::Libsvm => 2,
            FileKind::Table => 1,
            _ => 0,
        };
        // Text is in memory by now, and has no descriptor.
        let is_kept = pending.len() < OPEN_FILES || turn > 0 || !can_reopen(binding.1);
        pending.push((
            (turn, uses_of[binding.0][0].modes.len()),
            binding,
            is_kept.then_some(reader),
        ));
    }
    pending.sort_by_key(|(turn, ..)| *turn);
    let (element_type, semiring) =
        ElementType::choose(problem.element_type, request.semiring.as_ref(), is_complex);

    let mut inputs =
        Inputs { element_type, semiring, loaded: Loaded::new(), own_types: HashMap::new() };
    let mut stated = Stated::new(uses);
    for &(name, shape, entries) in &request.stand_ins {
        let own =
            if uses_of[name][0].role == Role::Subscript { ElementType::I64 } else { element_type };
        inputs.own_types.extend((own != element_type).then_some((name, own)));
        let contents = with_type!(own, stand_in(shape, entries));
        uses_of[name].iter().for_each(|used| stated.add(used, &*contents));
        inputs.loaded.insert(name, contents);
    }
    for (_, binding @ (name, _), reader) in pending {
        let used = uses_of[name][0];
        let modes = (!request.of_any_order.contains(name)).then(|| stated.of(used));
        let mut contents = inputs.read(binding, reader, problem, used, modes.as_deref())?;
        if let Some(modes) = modes {
            contents.adapt_order(modes.len());
            uses_of[name].iter().for_each(|used| stated.add(used, &*contents));
        }
        inputs.loaded.insert(name, contents);
    }
    Ok(inputs)
}

impl<'a> Inputs<'a> {
    fn read(
        &mut self,
        binding: Binding<'a>,
        reader: Option<Reader>,
        problem: &Problem,
        used: &Use,
        modes: Option<&[Option<usize>]>,
    ) -> Result<Box<dyn AnyContents>> {
        let read = |element_type: ElementType, mut reader: Reader| {
            if let Some(modes) = modes {
                reader.expect_modes(modes);
            }
            element_type.read(bindings::input(binding), reader)
        };
        let (mut reader, can_retry) =
            (reader.map_or_else(|| open(binding, problem), Ok)?, can_reopen(binding.1));
        let stated = reader.stated_type().and_then(|name| ElementType::from_str(name, false).ok());
        // Arithmetic in a predicate or a cast must not wrap where the statement's own type would not.
        let is_widened = stated == Some(ElementType::I32) && used.role != Role::Subscript;
        let stated = if is_widened { Some(ElementType::I64) } else { stated };
        // In a semiring with another zero, an absent entry compares as that only if it has the semiring's type.
        let is_ordinary = self.semiring == self.element_type.usual_semiring();
        let own = match used.role {
            Role::Subscript => Some(stated.unwrap_or(ElementType::I64)),
            Role::Cast => {
                Some(stated.unwrap_or(if can_retry { ElementType::I64 } else { ElementType::F64 }))
            }
            Role::Predicate if is_ordinary => stated.or(can_retry.then_some(ElementType::I64)),
            // Only `abs` can make it real, which the engine will see.
            _ => {
                stated.filter(|&own| own == ElementType::C64 && problem.expression.contains("abs"))
            }
        };
        if let Some(own) = own.filter(|&own| own != self.element_type) {
            match read(own, reader) {
                Err(_) if can_retry => reader = open(binding, problem)?,
                contents => {
                    self.own_types.insert(binding.0, own);
                    return contents;
                }
            }
        }
        let is_free = used.role != Role::Value;
        match read(
            if used.role == Role::Cast {
                self.keep(binding.0, ElementType::F64)
            } else {
                self.element_type
            },
            reader,
        ) {
            // Its values need not fit `--type`.
            Err(_) if is_free && can_retry => {
                let reader = open(binding, problem)?;
                read(
                    if reader.is_complex() {
                        self.keep(binding.0, ElementType::C64)
                    } else {
                        ElementType::F64
                    },
                    reader,
                )
            }
            contents => contents,
        }
    }

    fn keep(&mut self, name: &'a str, own: ElementType) -> ElementType {
        self.own_types.extend((own != self.element_type).then_some((name, own)));
        own
    }

    /// `build` makes each operand, in a format and a semiring.
    pub fn into_operands<O>(
        self,
        problem: &Problem,
        build: impl Fn(Box<dyn AnyContents>, Option<&Format>, &Semiring) -> Result<O>,
    ) -> Result<Vec<(&'a str, O)>> {
        let operands = self.loaded.into_iter().map(|(name, contents)| {
            let semiring =
                &self.own_types.get(name).map_or(self.semiring.clone(), |own| own.usual_semiring());
            Ok((name, build(contents, problem.format_of(name), semiring)?))
        });
        operands.collect()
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

fn open(binding @ (name, source): Binding, problem: &Problem) -> Result<Reader<'static>> {
    let Some(text) = as_number(source) else {
        return progress::open(bindings::input(binding), &problem.files);
    };
    let scalar = einstream::io::ReadOptions::new().kind(FileKind::Frostt);
    Ok(scalar.open_stream(&format!("{name}={text}"), Cursor::new(text.to_owned()))?)
}

fn can_reopen(source: &Path) -> bool {
    as_number(source).is_some() || (!is_standard_input(source) && source.is_file())
}
