//! Which programs there are: each combinator and loop, in each setting that changes its code.

mod combinators;
mod leaves;
mod loops;
mod slices;
mod subscripts;

use crate::ir::machine::Machine;
use crate::ir::nest::Reach::{self, Cursor};
use crate::ir::nest::{Fit, Loop, Vectors};
use crate::ir::pointwise::Pointwise;
use crate::ir::term::Sign;
use crate::semiring::formula::{self, BinaryOp, Formula, Number, Operation};
use crate::stream::Node;
use crate::stream::emit::context::Context;
use crate::stream::ops::pointwise::pointwise;
use crate::stream::ops::product::Product;
use crate::stream::ops::sum::Sum;
use crate::stream::proof::drivers::{laws, laws_once_entered, laws_once_hoisted};
use crate::stream::proof::forms::{Linear, compare};
use crate::stream::proof::operands::dense;
use crate::stream::proof::program::{Known, Programs, Setting, any_semiring};
use crate::stream::proof::unknown::{Form, Unknown};
use std::rc::Rc;
use std::sync::Arc;

const NAMES: [&str; 3] = ["a", "b", "c"];

pub(super) fn add_all(programs: &mut Programs) {
    combinators::add_all(programs);
    leaves::add_all(programs);
    subscripts::add_all(programs);
    loops::add_all(programs);
    slices::add_all(programs);
}

pub(super) fn general(window: Known) -> Setting {
    // Comparing a fibre whole with a window slows the solver, so it is proved of the level alone.
    let machine = Machine { has_mask_bits: false, ..Machine::typical(32) };
    Setting { plan: Loop::default(), window, algebra: any_semiring(), machine }
}

fn fast(window: Known) -> Setting {
    Setting { plan: Loop { fast: true, innermost: true, ..Loop::default() }, ..general(window) }
}

fn in_lanes(window: Known, [lanes, registers]: [usize; 2], fit: Fit, gathers: bool) -> Setting {
    let vectors = Some(Vectors { lanes, registers, fit, gathers });
    Setting { plan: Loop { vectors, ..fast(window).plan }, ..fast(window) }
}

fn four_lanes(window: Known) -> Setting {
    in_lanes(window, [4, 1], Fit::Strips, false)
}

pub(super) fn product(factors: impl Into<Vec<Node>>) -> Node {
    Rc::new(Product { factors: factors.into() })
}

pub(super) fn sum(addends: impl Into<Vec<Node>>) -> Node {
    Rc::new(Sum { addends: addends.into() })
}

fn map(rule: Pointwise, arguments: impl Into<Vec<Node>>) -> Node {
    pointwise(&Arc::new(rule), arguments.into())
}

fn unknown(f: &Context, name: &'static str) -> Node {
    Unknown::stream(name, Cursor).node(f)
}

fn unknowns(f: &Context, reaches: &[Reach]) -> Vec<Node> {
    NAMES.iter().zip(reaches).map(|(name, &reach)| Unknown::stream(name, reach).node(f)).collect()
}

fn spelling(reaches: &[Reach]) -> String {
    let word = |&reach: &Reach| ["cursor", "probe", "full"][reach as usize];
    reaches.iter().map(word).collect::<Vec<_>>().join("_")
}

fn contiguous(f: &Context, name: &str) -> Node {
    dense(f, name, f.int(1))
}

/// `[index < outer]`.
fn below_diagonal(f: &Context, name: &str) -> Node {
    compare(f, name, Linear::new([1, -1], -1), Sign::NotNegative)
}

fn element(value: f64) -> Vec<Number> {
    vec![Number::from_bits(formula::Kind::F64, value.to_bits())]
}

/// Keeps `x < 1`, which the prover reads as any test.
fn filter() -> Pointwise {
    let operations = vec![
        Operation::Input(0),
        Operation::Constant(element(1.0)[0]),
        Operation::Binary(BinaryOp::Less, 0, 1),
    ];
    Pointwise::filter(Formula { operations, outputs: vec![2] }.into(), "")
}

/// The laws of a node as it is, once it is hoisted, and once a loop has entered it.
fn every_way(
    programs: &mut Programs,
    name: &str,
    setting: fn(Known) -> Setting,
    subject: impl Fn(&Context) -> Node,
) {
    programs.add(name, &setting(Known::Nothing), laws, &subject);
    programs.add(&format!("{name}.hoisted"), &setting(Known::Nothing), laws_once_hoisted, &subject);
    programs.add(&format!("{name}.entered"), &setting(Known::Enabled), laws_once_entered, &subject);
}

fn integers() -> Unknown {
    Unknown::stream("v", Cursor).of(Form::Integer)
}

fn gathering() -> Setting {
    in_lanes(Known::Whole, [4, 1], Fit::Strips, true)
}
