//! The planner's expressions, with one operation for each stream combinator.
//!
//! No sum shadows an index, so a term has an outer index exactly if it mentions it. Inside a
//! [`Step`](super::Step), an index is the rank of its loop.

use crate::semiring::formula::{Formula, Number};
use std::collections::BTreeSet;
use std::sync::Arc;

pub(crate) type Index = usize;

/// A set of loop ranks, one bit each.
pub(crate) type Ranks = u128;

pub(crate) fn ranks<'a>(indices: impl IntoIterator<Item = &'a Index>) -> Ranks {
    indices.into_iter().fold(0, |set, index| set | 1 << index)
}

pub(crate) fn contains(set: Ranks, index: Index) -> bool {
    set >> index & 1 == 1
}

/// The members in loop order.
pub(crate) fn members(mut set: Ranks) -> impl Iterator<Item = Index> {
    std::iter::from_fn(move || {
        let first = (set != 0).then(|| set.trailing_zeros() as Index);
        set &= set.wrapping_sub(1);
        first
    })
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Term {
    pub(crate) op: Op,
    /// Those that a leaf has, or that a sum binds.
    pub(crate) indices: Vec<Index>,
    pub(crate) args: Vec<Term>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Op {
    /// A stored tensor, with an index for each level.
    Read(Read),
    Constant(Vec<Number>),
    /// A function of its indices.
    Implicit(Arc<Formula>),
    Compare(Comparison),
    /// Of no factors, it is one.
    Product,
    /// The second argument has every entry.
    Quotient,
    Union,
    /// A sum whose loops all come after those of its free indices.
    Sum,
    /// A sum with a loop before that of a free index, which makes it need a workspace.
    Scatter,
    /// Changes each entry, and leaves the absent ones absent.
    Map(Mapping),
    /// Zero where the argument is absent.
    Fill,
    /// One where the argument is absent, and absent elsewhere.
    Complement,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Read {
    pub(crate) slot: usize,
    /// Otherwise each entry is one.
    pub(crate) valued: bool,
    /// Whether its last level is scattered once and then probed.
    pub(crate) marked: bool,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Mapping {
    /// A function, with its name.
    Apply(Arc<Formula>, Arc<str>),
    /// One where the test, which is also given as text, has this answer.
    Filter(Arc<Formula>, bool, Arc<str>),
    /// One.
    Indicate,
}

/// `Σ coefficient · index + constant`, with a coefficient for each of the term's indices.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Comparison {
    pub(crate) coefficients: Vec<i64>,
    pub(crate) constant: i128,
    pub(crate) sign: Sign,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Sign {
    NotNegative,
    Zero,
    NotZero,
}

impl Term {
    pub(crate) fn leaf(op: Op, indices: Vec<Index>) -> Self {
        Self { op, indices, args: Vec::new() }
    }

    pub(crate) fn new(op: Op, args: Vec<Term>) -> Self {
        Self { op, indices: Vec::new(), args }
    }

    pub(crate) fn under(self, op: Op) -> Self {
        Self::new(op, vec![self])
    }

    pub(crate) fn product(factors: impl IntoIterator<Item = Term>) -> Self {
        Self::flattened(Op::Product, factors)
    }

    pub(crate) fn union(addends: impl IntoIterator<Item = Term>) -> Self {
        Self::flattened(Op::Union, addends)
    }

    fn flattened(op: Op, args: impl IntoIterator<Item = Term>) -> Self {
        let args = args.into_iter().flat_map(|arg| if arg.op == op { arg.args } else { vec![arg] });
        match <[Term; 1]>::try_from(args.collect::<Vec<_>>()) {
            Ok([only]) => only,
            Err(args) => Self::new(op, args),
        }
    }

    pub(crate) fn sum(self, indices: Vec<Index>) -> Self {
        if indices.is_empty() { self } else { Self { op: Op::Sum, indices, args: vec![self] } }
    }

    /// `[a == b]`.
    pub(crate) fn equality(a: Index, b: Index) -> Self {
        let comparison = Comparison { coefficients: vec![1, -1], constant: 0, sign: Sign::Zero };
        Self::leaf(Op::Compare(comparison), vec![a, b])
    }

    pub(crate) fn is_sum(&self) -> bool {
        matches!(self.op, Op::Sum | Op::Scatter)
    }

    /// Whether each entry is one, so that it commutes with any factor.
    pub(crate) fn is_predicate(&self) -> bool {
        match &self.op {
            Op::Read(read) => !read.valued,
            Op::Map(mapping) => !matches!(mapping, Mapping::Apply(..)),
            op => matches!(op, Op::Compare(_) | Op::Complement),
        }
    }

    pub(crate) fn into_factors(self) -> Vec<Term> {
        if self.op == Op::Product { self.args } else { vec![self] }
    }

    /// The indices that it sums over at its root, and the factors under that sum.
    pub(crate) fn into_sum_of_factors(mut self) -> (Vec<Index>, Vec<Term>) {
        match self.op {
            Op::Sum => (self.indices, self.args.remove(0).into_factors()),
            _ => (Vec::new(), self.into_factors()),
        }
    }

    /// Whether the test holds of it or of any term inside it.
    pub(crate) fn any(&self, test: &impl Fn(&Term) -> bool) -> bool {
        test(self) || self.args.iter().any(|arg| arg.any(test))
    }

    pub(crate) fn visit<'a>(&'a self, visit: &mut impl FnMut(&'a Term)) {
        visit(self);
        self.args.iter().for_each(|arg| arg.visit(visit));
    }

    pub(crate) fn visit_mut(&mut self, visit: &mut impl FnMut(&mut Term)) {
        visit(self);
        self.args.iter_mut().for_each(|arg| arg.visit_mut(visit));
    }

    pub(crate) fn leaves(&self) -> usize {
        self.args.iter().map(Term::leaves).sum::<usize>().max(1)
    }

    pub(crate) fn has(&self, index: Index) -> bool {
        self.any(&|term| term.indices.contains(&index))
    }

    pub(crate) fn rename(&mut self, new_name: &impl Fn(Index) -> Index) {
        self.visit_mut(&mut |term| term.indices.iter_mut().for_each(|i| *i = new_name(*i)));
    }

    /// The indices that it does not sum over.
    pub(crate) fn free(&self) -> BTreeSet<Index> {
        let mut free: BTreeSet<_> = self.args.iter().flat_map(Term::free).collect();
        for index in &self.indices {
            if self.is_sum() {
                free.remove(index)
            } else {
                free.insert(*index)
            };
        }
        free
    }

    /// As `free`, where indices are ranks.
    pub(crate) fn free_ranks(&self) -> Ranks {
        let inner = self.args.iter().fold(0, |set, arg| set | arg.free_ranks());
        if self.is_sum() { inner & !ranks(&self.indices) } else { inner | ranks(&self.indices) }
    }

    /// The free indices of a scatter that come after one of its own: the keys of its workspace.
    pub(crate) fn scattered_ranks(&self) -> Ranks {
        let first = ranks(&self.indices).trailing_zeros();
        self.free_ranks() & Ranks::MAX.checked_shl(first).unwrap_or(0)
    }
}
