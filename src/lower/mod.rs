//! From a loop nest to a function: the paper's `eval`, which runs a stream graph into a destination.

mod append;
mod destination;
mod eval;
mod flags;
mod graph;
mod last_sort;
mod panel;
mod parameters;
mod pattern;
mod scan;
mod short_list;
mod slices;
mod top;
mod workspace;

use crate::ir::ids::LoopSet;
use crate::ir::machine::Machine;
use crate::ir::nest::Nest;
use crate::ir::verify::verify;
use crate::runtime::signature::{Parameter, Signature};
use crate::stream::Window;
use crate::stream::emit::context::Context;
use crate::stream::loops::LIST_BYTES;
use crate::{Error, Result};
use append::Append;
use destination::{Dense, Destination};
use graph::Graph;
use llvm_codegen::{Function, Module};
use parameters::Parameters;
use pattern::Kept;
use std::rc::Rc;

/// Verifies the nest, and emits it as a function of an array with a word for each of the signature's parameters.
pub(crate) fn lower(nest: &Nest, machine: &Machine) -> Result<(Module, Signature)> {
    verify(nest)?;
    let function = Rc::new(Function::new());
    let parameters = Rc::new(Parameters::new(function.clone()));
    // Once LLVM knows that a bound is not negative, one comparison tests a coordinate against both ends.
    let bound = |parameter| function.and(parameters.number(parameter), i64::MAX);
    let windows = nest.loops.iter().map(|(index, plan)| {
        let mut window = Window::whole(&function, bound(Parameter::Extent(index)));
        if plan.ranged {
            [window.from, window.to] = [Parameter::From(index), Parameter::To(index)].map(bound);
        }
        window
    });
    let windows: Vec<_> = windows.collect();
    let elements = [Parameter::Zero, Parameter::Spare].map(|element| parameters.address(element));
    let f = Context::new(function.clone(), (nest, machine), windows.into_iter(), elements);
    let skips = emit(&f, nest, &parameters);

    let signature = parameters.signature(skips);
    drop(parameters);
    let fault = f.into_fault();
    match Rc::into_inner(function).filter(|_| fault.is_none()) {
        Some(function) => Ok((function.finish()?, signature)),
        None => Err(Error::Codegen(fault.unwrap_or("the function is still in use").into())),
    }
}

/// Returns the loops that may skip coordinates.
fn emit(f: &Context, nest: &Nest, parameters: &Rc<Parameters>) -> LoopSet {
    let mut graph = Graph::new(nest, parameters.clone());
    let (root, store) = (graph.node(f, &nest.body, &nest.algebra), &nest.store);
    let has_filters = nest.loops.values().any(|plan| plan.filters > 0);
    let list = has_filters.then(|| parameters.new_panel(LIST_BYTES, LoopSet::EMPTY));
    let f = &f.with_interiors(&graph.interiors).with_list(list);
    let f = &f.with_bands(slices::bands(nest, parameters));
    let run =
        |destination: &dyn Destination| eval::eval(f, &root, nest.outer_scope().loops, destination);
    let skips;
    if store.ordered_levels() == 0 {
        skips = run(&Dense::of_store(f, nest, parameters, parameters.address(Parameter::Output)));
    } else if store.pattern.is_some() {
        let kept = Kept::new(f, nest, parameters);
        skips = run(&kept);
        kept.finish(f);
    } else {
        let append = Append::new(f, nest, parameters);
        skips = run(&append);
        append.finish(f);
    }
    graph.finish(f);
    if parameters.has(Parameter::Streams) {
        f.if_then(parameters.flag(Parameter::Streams), || f.fence());
    }
    // Cells that blocks add to must start from zero, as those that may be skipped do.
    skips | if store.blocked.is_empty() { store.scattered } else { store.loops() }
}

impl From<llvm_codegen::Error> for Error {
    fn from(error: llvm_codegen::Error) -> Self {
        match error.bytes_refused() {
            Some(bytes) => Self::OutOfMemory { bytes: bytes as u128 },
            None => Self::Codegen(error.to_string()),
        }
    }
}
