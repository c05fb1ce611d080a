//! Makes the factors of a product that are functions of one term, as in a squared norm or a threshold, into one
//! pointwise operation. That term's stream is then run once, and not merged with itself.

use crate::ir::ids::Indexing;
use crate::ir::pointwise::{Pointwise, Test};
use crate::ir::term::{Op, Term};
use crate::semiring::algebra::Algebra;
use crate::semiring::formula::{BinaryOp, Formula, Operation};
use std::sync::Arc;

/// What a factor is a function of, and the semiring that this is in.
type Input<'a, I> = (&'a Term<I>, &'a Arc<Algebra>);

/// The factors, if some are functions of one term that `is_worth_it`. `fields` counts those of a tensor's elements.
pub(crate) fn with_repeats_merged<I: Indexing>(
    factors: &[Term<I>],
    algebra: &Arc<Algebra>,
    is_worth_it: &dyn Fn(&Term<I>) -> bool,
    fields: &dyn Fn(I::Tensor) -> usize,
) -> Option<Vec<Term<I>>> {
    let mut groups: Vec<(Option<Input<I>>, Vec<_>)> = Vec::new();
    for factor in factors {
        let core = core_of(factor, algebra).filter(|core| is_worth_it(core.0));
        // Unless the product commutes, a factor can join only the one before it.
        let reach = if algebra.commutative { groups.len() } else { 1 };
        let mut earlier = groups.iter_mut().rev().take(if core.is_some() { reach } else { 0 });
        match earlier.find(|group| group.0.zip(core).is_some_and(|(a, b)| is_same(a, b))) {
            Some(group) => group.1.push(factor),
            None => groups.push((core, vec![factor])),
        }
    }
    let merged = |(_, group): &(_, Vec<&Term<I>>)| {
        if let [only] = group[..] { only.clone() } else { product_of(group, algebra, fields) }
    };
    (groups.len() < factors.len()).then(|| groups.iter().map(merged).collect())
}

/// The operation at its root, if that is a formula of arguments that are all present.
fn formula_at<I: Indexing>(term: &Term<I>) -> Option<&Pointwise> {
    let is_formula =
        |own: &&Pointwise| term.op.intersects() && !matches!(own.test, Some(Test::Table(_)));
    term.op.pointwise().filter(is_formula)
}

fn is_same<I: Indexing>(a: Input<I>, b: Input<I>) -> bool {
    a.0 == b.0 && (a.1 == b.1 || a.0.as_read().is_some_and(|read| read.valued))
}

fn add_inputs<'a, I: Indexing>(
    term: &'a Term<I>,
    algebra: &'a Arc<Algebra>,
    inputs: &mut Vec<Input<'a, I>>,
) {
    if formula_at(term).is_some() {
        term.args
            .iter()
            .enumerate()
            .for_each(|(n, arg)| add_inputs(arg, term.algebra_of(n, algebra), inputs));
    } else if !inputs.iter().any(|&known| is_same(known, (term, algebra))) {
        inputs.push((term, algebra));
    }
}

/// The one input of a factor that has indices.
fn core_of<'a, I: Indexing>(
    factor: &'a Term<I>,
    algebra: &'a Arc<Algebra>,
) -> Option<Input<'a, I>> {
    let mut inputs = Vec::new();
    add_inputs(factor, algebra, &mut inputs);
    if inputs.len() > 1 {
        inputs.retain(|input| !input.0.free().is_empty());
    }
    inputs.pop().filter(|_| inputs.is_empty())
}

fn field_count<I: Indexing>(
    (term, algebra): Input<I>,
    fields: &dyn Fn(I::Tensor) -> usize,
) -> usize {
    match &term.op {
        Op::Read(read) if read.valued => fields(read.tensor),
        Op::Subscript(_) => field_count((&term.args[1], algebra), fields),
        Op::Implicit(formula) => formula.outputs.len(),
        op => op
            .pointwise()
            .and_then(|own| own.value.as_ref())
            .map_or(algebra.zero.len(), |value| value.outputs.len()),
    }
}

/// One formula for several factors, as it is built.
struct Merged<'a, I: Indexing> {
    inputs: Vec<Input<'a, I>>,
    /// The steps of each input's fields.
    steps: Vec<Vec<usize>>,
    code: Formula,
    tests: Vec<usize>,
}

fn input_name(n: usize) -> String {
    if n == 0 { "x".into() } else { format!("x{n}") }
}

impl<I: Indexing> Merged<'_, I> {
    /// The steps of a term's fields, and its text.
    fn add(&mut self, term: &Term<I>, algebra: &Arc<Algebra>) -> (Vec<usize>, String) {
        let Some(pointwise) = formula_at(term) else {
            let n =
                self.inputs.iter().position(|&known| is_same(known, (term, algebra))).unwrap_or(0);
            return (self.steps[n].clone(), input_name(n));
        };
        let (steps, texts): (Vec<_>, Vec<_>) = term
            .args
            .iter()
            .enumerate()
            .map(|(n, arg)| self.add(arg, term.algebra_of(n, algebra)))
            .unzip();
        let steps = steps.concat();
        if let Some(Test::Formula(test)) = &pointwise.test {
            self.tests.extend(self.code.inline(test, Some(&steps)));
        }
        let one = Formula::constant(&algebra.one);
        (
            self.code.inline(pointwise.value.as_deref().unwrap_or(&one), Some(&steps)),
            pointwise.text(&texts),
        )
    }
}

/// The product of the factors, where they pass all their tests.
fn product_of<I: Indexing>(
    factors: &[&Term<I>],
    algebra: &Arc<Algebra>,
    fields: &dyn Fn(I::Tensor) -> usize,
) -> Term<I> {
    let (mut inputs, mut code) = (Vec::new(), Formula::default());
    factors.iter().for_each(|factor| add_inputs(factor, algebra, &mut inputs));
    let mut take = |&input: &Input<I>| {
        (0..field_count(input, fields))
            .map(|_| code.push(Operation::Input(code.operations.len())))
            .collect()
    };
    let steps = inputs.iter().map(&mut take).collect();
    let (mut merged, mut product, mut texts) =
        (Merged { inputs, steps, code, tests: Vec::new() }, None::<Vec<usize>>, Vec::new());
    for factor in factors {
        let (value, text) = merged.add(factor, algebra);
        texts.push(text);
        product = match product {
            _ if factor.is_predicate() => product,
            Some(left) => {
                Some(merged.code.inline(&algebra.multiply, Some(&[left, value].concat())))
            }
            None => Some(value),
        };
    }
    let Merged { inputs, mut code, tests, .. } = merged;
    let test = tests.into_iter().reduce(|a, b| code.push(Operation::Binary(BinaryOp::And, a, b)));
    let giving = |outputs| Arc::new(Formula { outputs, operations: code.operations.clone() });
    let names = (0..inputs.len()).map(input_name).collect::<Vec<_>>().join(", ");
    let is_converted = inputs.iter().any(|input| input.1 != algebra);
    let rule = Pointwise {
        value: product.map(giving),
        test: test.map(|test| Test::Formula(giving(vec![test]))),
        algebras: inputs.iter().filter(|_| is_converted).map(|input| input.1.clone()).collect(),
        notation: [&format!("({} for {names} = ", texts.join(" * ")), ", ", ")"].map(Arc::from),
        ..Pointwise::named("repeated")
    };
    Term::new(rule, inputs.into_iter().map(|input| input.0.clone()).collect())
}
