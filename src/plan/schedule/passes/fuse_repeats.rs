//! Makes the factors of a product that are functions of one sparse term, as in a squared norm, into one
//! pointwise operation. Its stream is then run once, and not merged with itself.

use crate::ir::ids::LoopId;
use crate::ir::machine::Machine;
use crate::ir::nest::Nest;
use crate::ir::pointwise::{Pointwise, Test};
use crate::ir::term::{Op, Term};
use crate::plan::candidate::Candidate;
use crate::semiring::algebra::Algebra;
use crate::semiring::formula::{BinaryOp, Formula, Operation};
use std::sync::Arc;

pub(super) fn run(kernel: &mut Candidate, _: &Machine) -> bool {
    let mut body = std::mem::replace(&mut kernel.nest.body, Term::one());
    let changed = fuse(&kernel.nest, &mut body, &kernel.nest.algebra);
    kernel.nest.body = body;
    changed
}

fn fuse(nest: &Nest, term: &mut Term<LoopId>, algebra: &Arc<Algebra>) -> bool {
    let mut changed = false;
    term.for_each_arg(algebra, |arg, algebra| changed |= fuse(nest, arg, algebra));
    if term.op != Op::Product {
        return changed;
    }
    let is_sparse = |term: &Term<LoopId>| {
        term.as_read().is_some_and(|read| nest.inputs[read.tensor].ordered_levels() > 0)
    };
    let mut groups: Vec<Vec<&Term<LoopId>>> = Vec::new();
    for factor in &term.args {
        let core = unwrapped(factor).0;
        // Unless the product commutes, a factor can join only the one before it.
        let reach = if algebra.commutative { groups.len() } else { 1 };
        let mut earlier =
            groups.iter_mut().rev().take(if core.any(&is_sparse) { reach } else { 0 });
        match earlier.find(|group| unwrapped(group[0]).0 == core) {
            Some(group) => group.push(factor),
            None => groups.push(vec![factor]),
        }
    }
    if groups.len() == term.args.len() {
        return changed;
    }
    let fused = |group: &Vec<&Term<LoopId>>| match group[..] {
        [only] => only.clone(),
        _ => {
            let chains: Vec<_> = group.iter().map(|factor| unwrapped(factor).1).collect();
            unwrapped(group[0]).0.clone().under(product_of(&chains, algebra))
        }
    };
    *term = Term::product(groups.iter().map(fused));
    true
}

/// The term under any functions and tests, and those from the innermost on.
fn unwrapped(term: &Term<LoopId>) -> (&Term<LoopId>, Vec<&Pointwise>) {
    let is_formula =
        |own: &&Pointwise| own.algebras.is_empty() && !matches!(own.test, Some(Test::Table(_)));
    match (term.op.pointwise().filter(is_formula), &term.args[..]) {
        (Some(pointwise), [argument]) if term.op.intersects() => {
            let (core, mut chain) = unwrapped(argument);
            chain.push(pointwise);
            (core, chain)
        }
        _ => (term, Vec::new()),
    }
}

/// The product of what each chain makes of one argument, where that passes all their tests.
fn product_of(chains: &[Vec<&Pointwise>], algebra: &Algebra) -> Pointwise {
    let (mut code, mut tests, mut product) = (Formula::default(), Vec::new(), None::<Vec<usize>>);
    for chain in chains {
        // The steps of the fields so far. There are none while they are the argument's own.
        let (mut fields, mut is_one) = (None::<Vec<usize>>, false);
        for pointwise in chain {
            if let Some(Test::Formula(test)) = &pointwise.test {
                tests.extend(code.inline(test, fields.as_deref()));
            }
            let value = pointwise
                .value
                .as_deref()
                .cloned()
                .unwrap_or_else(|| Formula::constant(&algebra.one));
            (fields, is_one) =
                (Some(code.inline(&value, fields.as_deref())), pointwise.value.is_none());
        }
        let fields =
            fields.unwrap_or_else(|| code.inline(&Formula::inputs(0..algebra.one.len()), None));
        product = match product {
            _ if is_one => product,
            Some(left) => Some(code.inline(&algebra.multiply, Some(&[left, fields].concat()))),
            None => Some(fields),
        };
    }
    let test = tests.into_iter().reduce(|a, b| code.push(Operation::Binary(BinaryOp::And, a, b)));
    let giving = |outputs| Arc::new(Formula { outputs, operations: code.operations.clone() });
    let text = |chain: &Vec<&Pointwise>| {
        chain.iter().fold("x".to_owned(), |text, pointwise| pointwise.text(&[text]))
    };
    let factors = chains.iter().map(text).collect::<Vec<_>>().join(" * ");
    Pointwise {
        value: product.map(giving),
        test: test.map(|test| Test::Formula(giving(vec![test]))),
        notation: [&format!("({factors} for x = "), "", ")"].map(Arc::from),
        ..Pointwise::named("repeated")
    }
}
