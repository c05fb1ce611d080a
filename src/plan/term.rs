//! The planner's expressions, of which lowering makes stream graphs.
//!
//! No sum shadows an index, so a term has an outer index exactly if it mentions it. Inside a
//! [`Step`](super::Step), an index is the rank of its loop.

use crate::semiring::formula::{Formula, Number};
use crate::stream::combinator::{Combinator, Support};
use crate::stream::compare::{Comparison, Sign};
use crate::stream::logic::Logic;
use crate::stream::ranks::{Index, Ranks, ranks};
use std::any::Any;
use std::collections::BTreeSet;
use std::sync::Arc;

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
    /// Many comparisons, whose variables count through its indices.
    Region(Arc<Logic>),
    /// Of no factors, it is one.
    Product,
    Union,
    /// A sum whose loops all come after those of its free indices.
    Sum,
    /// A sum with a loop before that of a free index, which makes it need a workspace.
    Scatter,
    /// Its argument, whose stream over this index goes through a list.
    Buffer(Index),
    Combine(Arc<dyn Combinator>),
}

impl Op {
    pub(crate) fn of(combinator: impl Combinator) -> Self {
        Self::Combine(Arc::new(combinator))
    }

    /// For the rewrites that know the laws of one combinator.
    pub(crate) fn get<C: Combinator>(&self) -> Option<&C> {
        let Self::Combine(combinator) = self else { return None };
        (&**combinator as &dyn Any).downcast_ref()
    }

    /// Where it has entries, if its arguments alone decide that in one of these ways.
    pub(crate) fn support(&self) -> Option<Support> {
        match self {
            Self::Product => Some(Support::Kept),
            Self::Combine(combinator) => Some(combinator.support()),
            _ => None,
        }
    }

    /// Whether it is absent wherever an argument is.
    pub(crate) fn intersects(&self) -> bool {
        matches!(self.support(), Some(Support::Kept | Support::Filtered))
    }

    /// Whether it has entries where its argument has none.
    pub(crate) fn fills(&self) -> bool {
        matches!(self.support(), Some(Support::Everywhere | Support::Outside))
    }

    /// Whether a loop over one of its indices may run in vectors.
    pub(crate) fn takes_lanes(&self) -> bool {
        match self {
            Self::Combine(combinator) => combinator.takes_lanes(),
            op => !matches!(op, Self::Region(_)),
        }
    }

    /// Whether it may be absent though every tensor under it is dense.
    pub(crate) fn tests(&self) -> bool {
        matches!(self, Self::Compare(_) | Self::Region(_))
            || matches!(self.support(), Some(Support::Filtered | Support::Outside))
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Read {
    pub(crate) slot: usize,
    /// Otherwise each entry is one.
    pub(crate) valued: bool,
    /// Whether its last level is scattered once and then probed.
    pub(crate) marked: bool,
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
            Op::Combine(combinator) => combinator.is_predicate(),
            op => matches!(op, Op::Compare(_) | Op::Region(_)),
        }
    }

    /// Whether both read the same entry of one tensor.
    pub(crate) fn reads_as(&self, other: &Self) -> bool {
        matches!((&self.op, &other.op), (Op::Read(a), Op::Read(b)) if a.slot == b.slot)
            && self.indices == other.indices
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
