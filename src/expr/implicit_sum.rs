//! Refuses an implicit sum that readers would place differently, and shows both readings.
//!
//! An index is in doubt if all its uses in a term are inside one function's argument, one divisor,
//! or one addition where some addend lacks it. That is decided from the leaves upwards.

use super::index::Index;
use super::tree::{Node, Use};
use crate::{Error, Result};
use rustc_hash::FxHashMap;

/// The most indices that one suggestion places, as each takes several walks of the term.
const SUGGESTED: usize = 8;

/// The free indices of a node, and whether each is in doubt.
type Doubts<'a> = FxHashMap<&'a Index, bool>;

pub(super) fn top_level_terms(body: &Node) -> Vec<&Node> {
    match body {
        Node::Union(addends) => addends.iter().collect(),
        term => vec![term],
    }
}

pub(super) fn check(result: &Use, body: &Node) -> Result<()> {
    let terms = top_level_terms(body);
    let Some(index) = terms.iter().flat_map(|term| in_doubt(result, term)).next() else {
        return Ok(());
    };
    let reading = |place: fn(Node, &Index) -> Node| {
        let rewrite = |&term: &&Node| in_doubt(result, term).into_iter().fold(term.clone(), place);
        format!("{result} = {}", Node::Union(terms.iter().map(rewrite).collect()))
    };
    Err(Error::AmbiguousSum {
        index: index.name().into(),
        suggestion: reading(sum_inside),
        alternative: reading(sum_around),
    })
}

fn in_doubt<'a>(result: &Use, term: &'a Node) -> Vec<&'a Index> {
    let summed =
        doubts(term).into_iter().filter(|&(i, doubt)| doubt && !result.indices.contains(i));
    let mut indices: Vec<_> = summed.map(|(index, _)| index).collect();
    indices.sort_by_key(|index| index.name());
    indices.truncate(SUGGESTED);
    indices
}

fn doubts(node: &Node) -> Doubts<'_> {
    let enclosed = |node| doubts(node).into_keys().map(|index| (index, true)).collect();
    match node {
        Node::Use(used) => used.indices.iter().map(|index| (index, false)).collect(),
        Node::Literal(_) => Doubts::default(),
        Node::Test(test) => {
            let mut found = Doubts::default();
            test.for_each_index(&mut |index| _ = found.insert(index, false));
            found
        }
        Node::Negate(body) | Node::Group(body) => doubts(body),
        Node::Apply(_, argument) => enclosed(argument),
        Node::Divide(dividend, divisor) => multiplied(doubts(dividend), enclosed(divisor)),
        Node::Product(factors) => factors.iter().map(doubts).fold(Doubts::default(), multiplied),
        Node::Union(addends) => {
            let mut counts = FxHashMap::<_, usize>::default();
            for index in addends.iter().flat_map(|addend| doubts(addend).into_keys()) {
                *counts.entry(index).or_default() += 1;
            }
            counts.into_iter().map(|(index, count)| (index, count < addends.len())).collect()
        }
        Node::Sum(indices, body) => {
            let mut found = doubts(body);
            indices.iter().for_each(|index| _ = found.remove(index));
            found
        }
    }
}

/// An index that both sides have is summed around both.
fn multiplied<'a>(mut left: Doubts<'a>, right: Doubts<'a>) -> Doubts<'a> {
    for (index, doubt) in right {
        left.entry(index).and_modify(|doubt| *doubt = false).or_insert(doubt);
    }
    left
}

fn sum_inside(node: Node, index: &Index) -> Node {
    let inside = |child| sum_inside(child, index);
    let boxed = |child: Box<Node>| Box::new(inside(*child));
    match (doubts(&node).get(index).copied(), node) {
        (None, node) => node,
        (Some(true), Node::Product(factors)) => {
            Node::Product(factors.into_iter().map(inside).collect())
        }
        (Some(true), Node::Union(addends)) => {
            Node::Union(addends.into_iter().map(inside).collect())
        }
        (Some(true), Node::Divide(a, b)) => Node::Divide(boxed(a), boxed(b)),
        (Some(true), Node::Group(body)) => Node::Group(boxed(body)),
        (Some(true), Node::Sum(indices, body)) => Node::Sum(indices, boxed(body)),
        (Some(true), Node::Apply(function, argument)) => Node::Apply(function, boxed(argument)),
        (Some(_), Node::Negate(body)) => Node::Negate(boxed(body)),
        (Some(_), node) => sum_around(node, index),
    }
}

fn sum_around(node: Node, index: &Index) -> Node {
    match node {
        // The product in `a - b * c` has no parentheses, so the sign must stay outside.
        Node::Negate(body) => Node::Negate(Box::new(sum_around(*body, index))),
        Node::Group(body) => body.summed(index.clone()),
        node => node.summed(index.clone()),
    }
}
