//! A product is absent wherever a stored factor is, so its other factors may take that tensor's
//! entry to be present. `[A(i,j)] * exp(A(i,j))` then fills in no zeros, and needs no merge.

use super::term::{Mapping, Op, Term};

/// The read under any functions and tests, which is present wherever the term is.
fn source(term: &Term) -> Option<&Term> {
    match term.op {
        Op::Read(_) => Some(term),
        Op::Map(_) => source(&term.args[0]),
        _ => None,
    }
}

fn is_same_entry(a: &Term, b: &Term) -> bool {
    matches!((&a.op, &b.op), (Op::Read(x), Op::Read(y)) if x.slot == y.slot)
        && a.indices == b.indices
}

pub(super) fn assume_present(factors: &mut Vec<Term>) {
    let can_gain = |term: &Term| matches!(term.op, Op::Fill | Op::Complement);
    if !factors.iter().any(|factor| factor.any(&can_gain)) {
        return;
    }
    let present: Vec<_> = factors.iter().filter_map(source).cloned().collect();
    let is_present = |term: &Term| present.iter().any(|read| is_same_entry(read, term));
    for factor in &mut *factors {
        factor.visit_mut(&mut |term| match (&term.op, term.args.first_mut()) {
            (Op::Fill, Some(read)) if is_present(read) => *term = read.clone(),
            (
                Op::Complement,
                Some(Term { op: Op::Map(Mapping::Filter(_, answer, _)), args, .. }),
            ) if is_present(&args[0]) => {
                *answer = !*answer;
                *term = term.args.remove(0);
            }
            _ => {}
        });
    }
    let is_mask = |term: &Term| matches!(term.op, Op::Read(read) if !read.valued);
    let others: Vec<_> =
        factors.iter().filter(|factor| !is_mask(factor)).filter_map(source).cloned().collect();
    factors.retain(|factor| {
        !(is_mask(factor) && others.iter().any(|read| is_same_entry(read, factor)))
    });
}
