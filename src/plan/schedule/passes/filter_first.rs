//! Has a loop select by its filters before it follows the subscripts of its other factors, as a query does.

use crate::ir::ids::LoopId;
use crate::ir::machine::Machine;
use crate::ir::nest::{Nest, Scope};
use crate::ir::term::{Binding, Op, Term};
use crate::ir::verify::order::can_filter;
use crate::plan::candidate::Candidate;

/// Fewer gathers than this cost less than listing the entries that pass.
const LEAST_GATHERS: usize = 2;

pub(super) fn run(Candidate { nest, .. }: &mut Candidate, _: &Machine) -> bool {
    let chosen: Vec<_> = nest.scopes().filter_map(|scope| filters(nest, scope)).collect();
    for (index, body, filters) in &chosen {
        nest.loops[*index].filters = filters.len();
        nest.body.visit_mut(&mut |term| {
            if term == body {
                term.args.sort_by_key(|factor| !filters.contains(factor));
            }
        });
    }
    !chosen.is_empty()
}

/// The last loop of a scope whose filters are worth testing first, the scope's body, and those filters.
fn filters(nest: &Nest, scope: Scope) -> Option<(LoopId, Term<LoopId>, Vec<Term<LoopId>>)> {
    let of_loop = |index: LoopId| {
        let tests_values = |factor: &&Term<LoopId>| {
            factor.op.tests()
                && !factor.args.is_empty()
                && !factor.decides(index)
                && can_filter(nest, scope, (index, factor))
        };
        let filters: Vec<_> = scope.body.args.iter().filter(tests_values).cloned().collect();
        let first = filters.first()?;
        let weight = |term: &Term<LoopId>| match term.op {
            Op::Subscript(Binding::Seek) => LEAST_GATHERS,
            _ => usize::from(term.has(index)),
        };
        let others = scope.body.args.iter().filter(|&factor| factor != first);
        let gathers =
            others.flat_map(|factor| factor.find_all(|term| matches!(term.op, Op::Subscript(_))));
        (gathers.map(weight).sum::<usize>() >= LEAST_GATHERS)
            .then(|| (index, scope.body.clone(), filters))
    };
    scope.loops.iter().filter_map(of_loop).last()
}
