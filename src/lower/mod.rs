//! From a planned step to a function: the paper's `eval`, which runs a stream graph into a
//! destination.

mod append;
mod destination;
mod flags;
mod graph;
mod parameters;
mod pattern;
mod workspace;

use crate::plan::step::Step;
use crate::runtime::signature::{Parameter, Signature};
use crate::stream::context::Context;
use crate::stream::loops::{Visit, for_each};
use crate::stream::ranks::{Ranks, members};
use crate::stream::{Node, Reach, Window, enter, flatten, open};
use crate::{Error, Result};
use append::Append;
use destination::{Dense, Destination};
use graph::Graph;
use llvm_codegen::{Function, Module};
use parameters::Parameters;
use pattern::Kept;
use std::cell::Cell;
use std::rc::Rc;

/// Emits the step as a function of an array with one word for each of the signature's parameters.
pub(crate) fn lower(step: &Step, vector_bytes: usize) -> Result<(Module, Signature)> {
    let function = Rc::new(Function::new());
    let parameters = Rc::new(Parameters::new(function.clone()));
    let loops = step.loops.iter().enumerate().map(|(index, &plan)| {
        let mut window = Window::whole(&function, parameters.number(Parameter::Extent(index)));
        if plan.ranged {
            [window.from, window.to] =
                [Parameter::From(index), Parameter::To(index)].map(|p| parameters.number(p));
        }
        (plan, window)
    });
    let loops = loops.collect();
    let elements = [Parameter::Zero, Parameter::Spare].map(|element| parameters.address(element));
    let semiring = (step.algebra.clone(), step.layout);
    let f =
        Context::new(function.clone(), semiring, loops, elements, vector_bytes, step.inlines_math);
    let skips = emit(&f, step, &parameters);

    let signature = parameters.signature(skips);
    drop(parameters);
    let fault = f.into_fault();
    match Rc::into_inner(function).filter(|_| fault.is_none()) {
        Some(function) => Ok((function.finish()?, signature)),
        None => Err(Error::Codegen(fault.unwrap_or("the function is still in use").into())),
    }
}

/// Returns the loops that may skip coordinates.
fn emit(f: &Context, step: &Step, parameters: &Rc<Parameters>) -> Ranks {
    let mut graph = Graph::new(step, parameters.clone());
    let root = graph.node(f, &step.body);
    let target = &step.output;
    let skips = Cell::new(target.scattered);
    let run = |destination: &dyn Destination| eval(f, &root, target.loops(), destination, &skips);
    if target.ordered_levels() == 0 {
        run(&Dense::of_target(f, step, parameters, parameters.address(Parameter::Output)));
    } else if target.pattern.is_some() {
        let kept = Kept::new(f, step, parameters);
        run(&kept);
        kept.finish(f);
    } else {
        let append = Append::new(f, step, parameters);
        run(&append);
        append.finish(f);
    }
    graph.finish(f);
    if parameters.has(Parameter::Streams) {
        f.if_then(parameters.flag(Parameter::Streams), || f.fence());
    }
    skips.get()
}

/// Runs `loops` over a node in order, and puts each entry in its place.
fn eval(
    f: &Context,
    node: &Node,
    loops: Ranks,
    destination: &dyn Destination,
    skips: &Cell<Ranks>,
) {
    let Some(index) = members(loops).next() else {
        return destination.put(f, &node.entry(f, f.bool(true)));
    };
    let (inner, mut is_full) = (loops & !(1 << index), false);
    let always = enter(f, node, |node| {
        let stream = open(f, node, index, f.window(index));
        is_full = stream.reach() == Reach::Full;
        if let Some(all) = flatten(f, &stream, index) {
            return eval(f, &all, inner, destination, skips);
        }
        destination.begin(f, &stream);
        let body = |at: &_, child: Node| {
            destination.descend(f, index, at, &|below| eval(f, &child, inner, below, skips));
        };
        let (takes_lanes, takes_any_order) = (destination.takes_lanes(), destination.adds());
        for_each(
            f,
            &stream,
            Visit { index, takes_lanes, takes_any_order, finished: &|| f.bool(false), body: &body },
        );
    });
    if !(always && is_full) {
        skips.set(skips.get() | 1 << index);
    }
}

impl From<llvm_codegen::Error> for Error {
    fn from(error: llvm_codegen::Error) -> Self {
        match error.bytes_refused() {
            Some(bytes) => Self::OutOfMemory { bytes: bytes as u128 },
            None => Self::Codegen(error.to_string()),
        }
    }
}
