//! A contraction whose index an equation decides needs no loop. On a dense mode the index becomes an address, and
//! on a sparse level, if the loop order allows, a seek or a shift of that level's stream.

use super::presence::required_reads;
use super::products::Network;
use crate::ir::ids::{Indexing, LoopId, Var};
use crate::ir::term::{Binding, Comparison, Op, Sign, Term};
use crate::plan::catalog::Catalog;
use crate::semiring::Relation;
use crate::semiring::algebra::Algebra;
use std::sync::Arc;

/// An index gives up its loop only if no other of its equation is this many times as long, and so the better one to
/// give up.
const LONGER: usize = 4;

/// One where a sum of multiples of indices and of `i64` terms is so related to zero, or where it is not.
pub(super) fn comparison(
    terms: &[(usize, i64)],
    values: Vec<(Term, i64)>,
    constant: i128,
    relation: Relation,
    wanted: bool,
) -> Term {
    use Relation::{Equal, Greater, GreaterEqual, Less, LessEqual, NotEqual};
    let (sign, scale, shift) = match (relation, wanted) {
        (Equal, true) | (NotEqual, false) => (Sign::Zero, 1, 0),
        (NotEqual, true) | (Equal, false) => (Sign::NotZero, 1, 0),
        (GreaterEqual, true) | (Less, false) => (Sign::NotNegative, 1, 0),
        (Greater, true) | (LessEqual, false) => (Sign::NotNegative, 1, -1),
        (LessEqual, true) | (Greater, false) => (Sign::NotNegative, -1, 0),
        (Less, true) | (GreaterEqual, false) => (Sign::NotNegative, -1, -1),
    };
    let coefficients = terms
        .iter()
        .map(|term| term.1)
        .chain(values.iter().map(|term| term.1))
        .map(|c| c * scale)
        .collect();
    let op = Op::Compare(Comparison {
        coefficients,
        constant: constant * i128::from(scale) + shift,
        sign,
    });
    Term {
        op,
        indices: terms.iter().map(|term| Var(term.0)).collect(),
        args: values.into_iter().map(|term| term.0).collect(),
    }
}

fn bound<I: Indexing>(binding: Binding, index: I, equation: Term<I>, body: Term<I>) -> Term<I> {
    Term { op: Op::Subscript(binding), indices: vec![index], args: vec![equation, body] }
}

/// Makes an address of each contracted index that an equation decides, and that only selects dense values.
/// The equations of the `checked` ones are known to give coordinates that exist.
pub(super) fn substitute(catalog: &mut Catalog, mut network: Network, checked: &[Var]) -> Network {
    let mut place = 0;
    while let Some(equation) = network.factors.get(place) {
        let candidates = equation
            .indices
            .iter()
            .copied()
            .filter(|&index| equation.decides(index) && network.summed.contains(&index));
        let best = candidates
            .filter(|&index| is_address(catalog, &network.factors, place, index))
            .max_by_key(|&index| catalog.extents[index].class);
        let Some(index) = best else {
            place += 1;
            continue;
        };
        let (equation, binding) = (
            network.factors.remove(place),
            Binding::Address { is_checked: checked.contains(&index) },
        );
        network.summed.retain(|&own| own != index);
        network
            .factors
            .iter_mut()
            .for_each(|factor| address(catalog, factor, (binding, index, &equation)));
    }
    network
}

fn is_address(catalog: &Catalog, factors: &[Term], equation: usize, index: Var) -> bool {
    let others =
        || factors.iter().enumerate().filter(|&(n, _)| n != equation).map(|(_, factor)| factor);
    let is_dense_mode = |term: &Term| {
        term.as_read().is_some_and(|read| {
            let profile = &catalog.tensors[read.tensor];
            let sparse = &profile.levels[..profile.ordered_levels()];
            term.indices.iter().filter(|&&own| own == index).count() == 1
                && sparse.iter().all(|level| term.indices[level.mode] != index)
        })
    };
    let needs_loop = |term: &Term| {
        if term.op == Op::Top {
            term.has(index)
        } else {
            term.indices.contains(&index) && !is_dense_mode(term)
        }
    };
    let longest = catalog.extents[index].class.saturating_mul(LONGER);
    factors[equation].indices.iter().all(|&other| catalog.extents[other].class <= longest)
        && !others().any(|factor| factor.any(&needs_loop))
        // Outside its extent, the whole product must be absent.
        && others().flat_map(required_reads).any(|read| read.has(index))
}

/// Binds the index in each read of it, which gets an index of its own.
fn address(
    catalog: &mut Catalog,
    term: &mut Term,
    (binding, index, equation): (Binding, Var, &Term),
) {
    if term.as_read().is_some() && term.has(index) {
        term.replace(|read| {
            catalog.with_own_indices(&bound(binding, index, equation.clone(), read))
        });
    } else {
        term.args.iter_mut().for_each(|arg| address(catalog, arg, (binding, index, equation)));
    }
}

/// Binds each contracted index that outer loops decide, and that only one read has. `is_listed` says whether that
/// read's level for an index lists its coordinates.
pub(crate) fn seek(
    term: &mut Term<LoopId>,
    algebra: &Arc<Algebra>,
    is_listed: &dyn Fn(&Term<LoopId>, LoopId) -> bool,
) {
    term.for_each_arg(algebra, |arg, algebra| seek(arg, algebra, is_listed));
    if !term.is_contraction()
        || !term.args[0].args.iter().any(|factor| matches!(factor.op, Op::Compare(_)))
    {
        return;
    }
    let (mut summed, mut factors) = std::mem::replace(term, Term::one()).into_contracted_factors();
    summed.sort_unstable();
    summed.retain(|&index| {
        let users: Vec<_> = (0..factors.len()).filter(|&n| factors[n].has(index)).collect();
        let [a, b] = users[..] else { return true };
        let [equation, body] = if factors[a].decides(index) { [a, b] } else { [b, a] };
        let Some(read) = factors[body]
            .only_read()
            .filter(|read| read.has(index) && factors[equation].is_solved_for(index))
        else {
            return true;
        };
        let shifts = factors[equation].shifted_loop(index, &factors[body]).is_some()
            && is_listed(read, index);
        let solved = factors[equation].clone();
        if !shifts && narrows_outer_loop(&solved, index) {
            return true;
        }
        factors[body].replace(|body| {
            bound(if shifts { Binding::Shift } else { Binding::Seek }, index, solved, body)
        });
        factors.remove(equation);
        false
    });
    *term = Term::product(factors).contract(algebra, summed);
}

/// Whether an equation such as `[h == 300*i + k]`, once `h` is known, leaves few coordinates of `i`. A subscript in
/// its place would visit them all.
fn narrows_outer_loop(equation: &Term<LoopId>, index: LoopId) -> bool {
    let others = equation.own_loops().without(index);
    let is_strided = |last| equation.coefficient(last).is_some_and(|slope| slope.abs() > 1);
    equation.args.is_empty() && others.len() > 1 && others.last().is_some_and(is_strided)
}
