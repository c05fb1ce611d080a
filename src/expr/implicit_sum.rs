//! Refuses an implicit sum that readers would place differently, and shows both readings.
//!
//! An index is in doubt if all its uses in a term are inside one function's argument, one divisor,
//! or one addition where some addend lacks it. That is decided from the leaves upwards.

use super::index::Index;
use super::tree::{Node, Test, Use};
use crate::semiring::Function;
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
    let free = of_use(result);
    let summed = doubts(term).into_iter().filter(|&(i, doubt)| doubt && !free.contains_key(i));
    let mut indices: Vec<_> = summed.map(|(index, _)| index).collect();
    indices.sort_by_key(|index| index.name());
    indices.truncate(SUGGESTED);
    indices
}

fn doubts(node: &Node) -> Doubts<'_> {
    let enclosed = |node| doubts(node).into_keys().map(|index| (index, true)).collect();
    match node {
        Node::Use(used) => of_use(used),
        Node::Literal(_) => Doubts::default(),
        Node::Coordinate(index) => [(index, false)].into_iter().collect(),
        Node::Test(test) => of_test(test),
        Node::Negate(body) | Node::Group(body) => doubts(body),
        // The square of one tensor, or its cast, is read as a factor.
        Node::Call(Function::Pow, arguments) if matches!(arguments[0], Node::Use(_)) => {
            multiplied(doubts(&arguments[0]), enclosed(&arguments[1]))
        }
        Node::Cast(_, body) if matches!(**body, Node::Use(_)) => doubts(body),
        Node::Call(..) | Node::Cast(..) => {
            node.parts().into_iter().flat_map::<Doubts, _>(enclosed).collect()
        }
        Node::Top(index, parts) => {
            multiplied(enclosed(&parts[1]), [(index, false)].into_iter().collect())
        }
        Node::Where(body, test) => multiplied(doubts(body), of_test(test)),
        Node::Extremum(_, indices, body) => {
            let mut found: Doubts = enclosed(body);
            found.retain(|index, _| !indices.contains(index));
            found
        }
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

/// The indices of some parts that leave none in doubt.
fn sure<'a>(parts: impl IntoIterator<Item = &'a Node>) -> Doubts<'a> {
    parts
        .into_iter()
        .flat_map(|part| doubts(part).into_keys())
        .map(|index| (index, false))
        .collect()
}

fn of_use(used: &Use) -> Doubts<'_> {
    let plain = used.indices.iter().filter(|index| index.subscript().is_none());
    plain.map(|index| (index, false)).chain(sure(used.subscripts())).collect()
}

fn of_test(test: &Test) -> Doubts<'_> {
    match test {
        Test::Indices(sides, _) => {
            sides.iter().flat_map(|side| &side.terms).map(|term| (&term.0, false)).collect()
        }
        Test::Value(used, ..) | Test::Stored(used) => of_use(used),
        Test::Values(sides, _) => sure(&sides[..]),
        Test::Not(test) | Test::Group(test) => of_test(test),
        Test::All(tests) | Test::Any(tests) => tests.iter().flat_map(of_test).collect(),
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
    match (doubts(&node).get(index).copied(), node) {
        (None, node) => node,
        (Some(true), mut node) | (Some(false), mut node @ (Node::Negate(_) | Node::Where(..))) => {
            for part in node.parts_mut() {
                *part = sum_inside(std::mem::replace(part, Node::Product([].into())), index);
            }
            node
        }
        (Some(false), node) => sum_around(node, index),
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
