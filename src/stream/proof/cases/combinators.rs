//! The products, sums and maps, over unknown operands.

use super::{
    below_diagonal, contiguous, element, every_way, fast, filter, four_lanes, general, map,
    product, spelling, sum, unknown, unknowns,
};
use crate::ir::nest::Reach::{Cursor, Full, Probe};
use crate::ir::pointwise::{Domain, Pointwise};
use crate::ir::term::Sign;
use crate::semiring::algebra::Algebra;
use crate::semiring::formula::Formula;
use crate::stream::Node;
use crate::stream::emit::context::Context;
use crate::stream::proof::drivers::{entry, laws, visits};
use crate::stream::proof::forms::{Linear, compare};
use crate::stream::proof::operands::compressed;
use crate::stream::proof::program::{Known, Programs, any_semiring};
use crate::stream::proof::unknown::{Form, Unknown};
use crate::tensor::view::Width::Bits32;
use std::sync::Arc;

const FORMS: [Form; 3] = [Form::Plain, Form::Padded, Form::One];

pub(super) fn add_all(programs: &mut Programs) {
    merges(programs);
    maps(programs);
    entries(programs);
}

fn merges(programs: &mut Programs) {
    for reaches in
        [&[Cursor, Cursor][..], &[Cursor; 3], &[Probe, Full], &[Probe, Cursor], &[Full; 2]]
    {
        let name = spelling(reaches);
        every_way(programs, &format!("product.{name}"), general, |f| product(unknowns(f, reaches)));
        every_way(programs, &format!("sum.{name}"), general, |f| sum(unknowns(f, reaches)));
    }
    for reaches in [&[Full, Full][..], &[Full, Cursor], &[Probe, Full], &[Cursor, Full, Probe]] {
        let (name, setting) = (format!("fast_{}", spelling(reaches)), fast(Known::Nothing));
        programs.add(&format!("product.{name}"), &setting, laws, |f| product(unknowns(f, reaches)));
        programs.add(&format!("sum.{name}"), &setting, laws, |f| sum(unknowns(f, reaches)));
    }
    let scalar = |name| Unknown::scalar(name, Form::Plain);
    every_way(programs, "product.scalar", fast, |f| {
        product([scalar("a").node(f), unknown(f, "b")])
    });
    // A sum shows that it is absent only once it is hoisted.
    every_way(programs, "product.of_sums", fast, |f| {
        product([sum([scalar("a").node(f)]), sum([unknown(f, "b")])])
    });
    every_way(programs, "alone.replicated", general, |f| scalar("a").node(f));
    for reach in [Cursor, Probe, Full] {
        let (name, a) = (spelling(&[reach]), Unknown::stream("a", reach));
        every_way(programs, &format!("alone.guarded_{name}"), general, |f| a.guarded(f));
        every_way(programs, &format!("sum.masked_{name}"), general, |f| sum([a.masked(f)]));
        every_way(programs, &format!("product.window_{name}"), fast, |f| {
            product([a.node(f), below_diagonal(f, "b")])
        });
    }
    every_way(programs, "sum.guarded", general, |f| {
        sum([Unknown::stream("a", Cursor).guarded(f), scalar("b").guarded(f)])
    });
    every_way(programs, "product.band", fast, |f| {
        let lower = compare(f, "a", Linear::new([-1, 1], 5), Sign::NotNegative);
        product([lower, unknown(f, "b"), below_diagonal(f, "c")])
    });
}

/// Each kind of pointwise rule, under the name of its meaning.
fn rules() -> Vec<(&'static str, Pointwise)> {
    let algebra = any_semiring();
    let domain = Domain::Everywhere { absent: element(3.0) };
    let other = Pointwise { domain, ..Pointwise::fill_zeros(&algebra) };
    let negation = Pointwise::negation(&algebra).unwrap();
    let test = filter().test;
    vec![
        ("map_and_filter", Pointwise { test, ..negation.clone() }),
        ("map", negation),
        ("filter", filter()),
        ("fill_zeros", Pointwise::fill_zeros(&algebra)),
        ("fill_other", other),
        ("complement", Pointwise::complement(&algebra)),
    ]
}

/// A product in a semiring with another zero, whose `*` is the prover's second function.
fn foreign_product(factors: Vec<Node>) -> Node {
    let own = any_semiring();
    let multiply = own.divide.clone().unwrap();
    let other = Arc::new(Algebra { multiply, zero: element(3.0), ..Algebra::clone(&own) });
    map(Pointwise::conversion("", &other, Formula::inputs([0]).into()), [product(factors)])
}

fn maps(programs: &mut Programs) {
    for (name, rule) in rules() {
        let subject = |f: &Context, reach| map(rule.clone(), unknowns(f, &[reach]));
        every_way(programs, &format!("{name}.cursor"), general, |f| subject(f, Cursor));
        every_way(programs, &format!("{name}.probe"), fast, |f| subject(f, Probe));
    }
    let quotient = || Pointwise::quotient(&any_semiring()).unwrap();
    every_way(programs, "map_of_two.merged", general, |f| {
        map(quotient(), unknowns(f, &[Cursor; 2]))
    });
    every_way(programs, "map_of_two.full", fast, |f| map(quotient(), unknowns(f, &[Cursor, Full])));
    let domain = Domain::Union { absent: vec![element(0.0), element(3.0)] };
    let united = || Pointwise { domain: domain.clone(), ..quotient() };
    every_way(programs, "map_of_union", general, |f| map(united(), unknowns(f, &[Cursor; 2])));
    programs.add("union_loop", &fast(Known::Whole), visits, |f| {
        map(united(), [compressed(f, "a", Bits32), compressed(f, "b", Bits32)])
    });
    programs.add("filtered_union_loop", &fast(Known::Whole), visits, |f| {
        let a = map(rules().remove(0).1, [compressed(f, "a", Bits32)]);
        map(united(), [a, compressed(f, "b", Bits32)])
    });
    programs.add("map_loop.compared_lanes", &four_lanes(Known::Whole), visits, |f| {
        let a = compare(f, "a", Linear::new([1, -1], 0), Sign::NotZero);
        map(quotient(), [a, contiguous(f, "b")])
    });
    every_way(programs, "map_of_two.in_semiring", general, |f| {
        foreign_product(unknowns(f, &[Cursor; 2]))
    });
}

fn entries(programs: &mut Programs) {
    let mut add = |name: String, subject: &dyn Fn(&Context) -> Node| {
        programs.add(&name.to_lowercase(), &general(Known::Whole), entry, subject);
    };
    for first in FORMS {
        let a = Unknown::scalar("a", first);
        add(format!("alone.entry_{first:?}"), &|f| a.guarded(f));
        // LLVM would fold a function of the constant one, as that of floats.
        let folds = |rule: &Pointwise| first == Form::One && rule.domain == Domain::Intersection;
        for (name, rule) in rules().into_iter().filter(|(_, rule)| !folds(rule)) {
            add(format!("{name}.entry_{first:?}"), &|f| map(rule.clone(), [a.node(f)]));
        }
        for second in FORMS {
            let both = |f: &Context| [a.node(f), Unknown::scalar("b", second).node(f)];
            add(format!("product.entry_{first:?}_{second:?}"), &|f| product(both(f)));
            add(format!("sum.entry_{first:?}_{second:?}"), &|f| sum(both(f)));
        }
    }
}
