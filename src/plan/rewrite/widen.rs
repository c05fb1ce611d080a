//! Rewrites a term to be computed in [wide arithmetic](crate::semiring::wide), and rounded afterwards.

use crate::ir::pointwise::{Law, Pointwise};
use crate::ir::term::{Op, Temporary, Term};
use crate::semiring::wide::Wide;

/// The term's value, from a temporary in wide arithmetic. The flags are those of [`Temporary`].
pub(crate) fn through_wide_temporary(
    wide: &Wide,
    term: Term,
    [is_one_kernel, is_dense]: [bool; 2],
) -> Term {
    let temporary = Temporary { algebra: wide.algebra.clone(), is_one_kernel, is_dense };
    narrowed(wide, widened(wide, term).under(Op::Temporary(temporary)))
}

fn narrowed(wide: &Wide, term: Term) -> Term {
    term.under(Pointwise::conversion("narrow", &wide.algebra, wide.narrow.clone()))
}

/// The same term, of wide elements. The semiring's own operations become wide, and functions round as before.
fn widened(wide: &Wide, mut term: Term) -> Term {
    let algebra = &wide.algebra;
    let own = match (&term.op, term.op.pointwise().map(|pointwise| pointwise.law)) {
        // A predicate is one in any semiring, and tests its operands as they are stored.
        (Op::Pointwise(_), _) if term.is_predicate() => None,
        _ if term.is_predicate() => return term,
        (Op::Constant(value), _) => Some(Op::Constant(wide.widen.evaluate(value))),
        (Op::Product | Op::Sum, _) => Some(term.op.clone()),
        (Op::Contract(_), _) => Some(Op::Contract(algebra.clone())),
        (_, Some(Law::Negates)) => Pointwise::negation(algebra).map(Op::from),
        (_, Some(Law::Divides)) => Pointwise::quotient(algebra).map(Op::from),
        (_, Some(Law::Adds)) => Some(Pointwise::plus(algebra).into()),
        (_, Some(Law::FillsZeros)) => Some(Pointwise::fill_zeros(algebra).into()),
        _ => None,
    };
    if let Some(op) = own {
        return Term {
            op,
            args: term.args.into_iter().map(|arg| widened(wide, arg)).collect(),
            ..term
        };
    }
    widen_contractions(wide, &mut term);
    let conversion = Pointwise::conversion("wide", &wide.original, wide.widen.clone());
    let value = conversion.value.clone().filter(|_| !term.is_predicate());
    term.under(Pointwise { value, ..conversion })
}

/// A contraction under a function is wide too, or each kernel that has it might round it differently.
fn widen_contractions(wide: &Wide, term: &mut Term) {
    match &term.op {
        Op::Contract(algebra) if *algebra == wide.original => {
            term.replace(|term| narrowed(wide, widened(wide, term)))
        }
        Op::Temporary(_) => {}
        _ => term.args.iter_mut().for_each(|arg| widen_contractions(wide, arg)),
    }
}
