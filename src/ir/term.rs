//! Terms: expressions in the paper's operators. The planner rewrites them over index variables, and a
//! [loop nest](super::nest) holds one over its loops.
//!
//! No contraction shadows an index, so a term has an outer index exactly if it mentions it. A term is in
//! the semiring of whatever holds it, unless that is a pointwise operation which names another.

use super::ids::{Indexing, LoopId, LoopSet, Var};
use super::logic::Logic;
use super::pointwise::{Domain, Law, Pointwise};
use crate::semiring::algebra::Algebra;
use crate::semiring::formula::{Formula, Number};
use std::collections::BTreeSet;
use std::sync::Arc;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Term<I: Indexing = Var> {
    pub(crate) op: Op<I::Tensor>,
    /// Those that a leaf or a comparison has, that a reduction or a subscript binds, or that a buffer or a
    /// selection runs over.
    pub(crate) indices: Vec<I>,
    pub(crate) args: Vec<Term<I>>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Op<Tensor> {
    /// A stored tensor, with an index for each mode or, in a nest, for each level.
    Read(Read<Tensor>),
    Constant(Vec<Number>),
    /// A function of its indices.
    Implicit(Arc<Formula>),
    /// Its arguments are `i64` values.
    Compare(Comparison),
    /// Its second argument, at the one coordinate of its index that meets the first, an equation.
    Subscript(Binding),
    /// Its first argument's largest entries along its index. The second, an `i64`, says how many.
    Top,
    /// Many comparisons, whose variables count through its indices.
    Region(Arc<Logic>),
    /// Present where all its factors are. Of none, it is one.
    Product,
    /// Present where any addend is. They are added from the left.
    Sum,
    /// The paper's Σ, with this semiring's sum. In a nest, its loops are inside those of its free indices.
    Contract(Arc<Algebra>),
    /// Only in a nest: a contraction with a loop outside that of a free index, whose terms are added into
    /// a workspace and read back in order.
    Workspace(Arc<Algebra>),
    /// Only in a nest: its argument, whose innermost stream is stored and then read back.
    Buffer,
    /// Never in a nest: its argument, which an earlier stage is to compute.
    Temporary(Temporary),
    Pointwise(Arc<Pointwise>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Read<Tensor> {
    pub(crate) tensor: Tensor,
    /// Otherwise each entry is one.
    pub(crate) valued: bool,
    /// Whether its last level is scattered into a probe table, and then looked up there.
    pub(crate) probed: bool,
    /// Whether each block of it is copied into a panel, in the order in which the tile reads it.
    pub(crate) packed: bool,
}

/// How a subscript reaches its coordinate.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Binding {
    /// It selects dense values. If it `is_checked`, the call has shown it to be inside its extent.
    Address { is_checked: bool },
    /// Only in a nest: it opens a level at one coordinate.
    Seek,
    /// Only in a nest: it is another index plus a constant, so that index runs along the level.
    Shift,
}

/// A sum of multiples and a constant, with a coefficient for each of the term's indices and then of its arguments.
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

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Temporary {
    pub(crate) algebra: Arc<Algebra>,
    /// Otherwise the planner may cut it further.
    pub(crate) is_one_kernel: bool,
    /// Whether its reader allows it to be dense, with zero where it is absent.
    pub(crate) is_dense: bool,
}

impl<T> Op<T> {
    pub(crate) fn pointwise(&self) -> Option<&Pointwise> {
        if let Self::Pointwise(pointwise) = self { Some(pointwise) } else { None }
    }

    pub(crate) fn obeys(&self, law: Law) -> bool {
        self.pointwise().is_some_and(|pointwise| pointwise.law == law)
    }

    /// Whether it is absent wherever an argument is.
    pub(crate) fn intersects(&self) -> bool {
        matches!(self, Self::Product | Self::Compare(_) | Self::Subscript(_))
            || self.pointwise().is_some_and(|own| own.domain == Domain::Intersection)
    }

    /// Whether it may have entries where its argument has none.
    pub(crate) fn fills(&self) -> bool {
        self.pointwise().is_some_and(|own| matches!(own.domain, Domain::Everywhere { .. }))
    }

    /// Whether it runs through the union of some streams.
    pub(crate) fn unites(&self) -> bool {
        matches!(self, Self::Sum)
            || self.pointwise().is_some_and(|own| own.domain != Domain::Intersection)
    }

    /// Whether it may be absent though every tensor under it is dense.
    pub(crate) fn tests(&self) -> bool {
        matches!(self, Self::Compare(_) | Self::Region(_) | Self::Subscript(_) | Self::Top)
            || self.pointwise().is_some_and(|own| own.test.is_some())
    }
}

impl<T> From<Pointwise> for Op<T> {
    fn from(pointwise: Pointwise) -> Self {
        Self::Pointwise(Arc::new(pointwise))
    }
}

impl<I: Indexing> Term<I> {
    pub(crate) fn leaf(op: Op<I::Tensor>, indices: Vec<I>) -> Self {
        Self { op, indices, args: Vec::new() }
    }

    pub(crate) fn new(op: impl Into<Op<I::Tensor>>, args: Vec<Self>) -> Self {
        Self { op: op.into(), indices: Vec::new(), args }
    }

    pub(crate) fn read(tensor: I::Tensor, indices: Vec<I>) -> Self {
        Self::leaf(Op::Read(Read { tensor, valued: true, probed: false, packed: false }), indices)
    }

    pub(crate) fn constant(value: Vec<Number>) -> Self {
        Self::leaf(Op::Constant(value), Vec::new())
    }

    pub(crate) fn one() -> Self {
        Self::product([])
    }

    /// `[a == b]`.
    pub(crate) fn equality(a: I, b: I) -> Self {
        let comparison = Comparison { coefficients: vec![1, -1], constant: 0, sign: Sign::Zero };
        Self::leaf(Op::Compare(comparison), vec![a, b])
    }

    pub(crate) fn under(self, op: impl Into<Op<I::Tensor>>) -> Self {
        Self::new(op, vec![self])
    }

    pub(crate) fn product(factors: impl IntoIterator<Item = Self>) -> Self {
        Self::flattened(Op::Product, factors)
    }

    /// It drops the parentheses of addends that are sums.
    pub(crate) fn sum(addends: impl IntoIterator<Item = Self>) -> Self {
        Self::flattened(Op::Sum, addends)
    }

    fn flattened(op: Op<I::Tensor>, args: impl IntoIterator<Item = Self>) -> Self {
        let args = args.into_iter().flat_map(|arg| if arg.op == op { arg.args } else { vec![arg] });
        match <[Self; 1]>::try_from(args.collect::<Vec<_>>()) {
            Ok([only]) => only,
            Err(args) => Self::new(op, args),
        }
    }

    pub(crate) fn contract(self, algebra: &Arc<Algebra>, indices: Vec<I>) -> Self {
        if indices.is_empty() {
            self
        } else {
            Self { indices, ..self.under(Op::Contract(algebra.clone())) }
        }
    }

    /// Replaces it with a term that is made from it.
    pub(crate) fn replace(&mut self, change: impl FnOnce(Self) -> Self) {
        *self = change(std::mem::replace(self, Self::one()));
    }

    /// The same read, with one for each entry.
    pub(crate) fn pattern(mut self) -> Self {
        if let Op::Read(read) = &mut self.op {
            read.valued = false;
        }
        self
    }

    pub(crate) fn as_read(&self) -> Option<Read<I::Tensor>> {
        if let Op::Read(read) = self.op { Some(read) } else { None }
    }

    pub(crate) fn is_contraction(&self) -> bool {
        matches!(self.op, Op::Contract(_))
    }

    pub(crate) fn is_workspace(&self) -> bool {
        matches!(self.op, Op::Workspace(_))
    }

    pub(crate) fn is_reduction(&self) -> bool {
        self.is_contraction() || self.is_workspace()
    }

    /// Whether its indices are not those of the terms around it.
    pub(crate) fn binds(&self) -> bool {
        self.is_reduction() || matches!(self.op, Op::Subscript(_))
    }

    /// If it is a subscript that is never outside its extent: the terms without which it is absent.
    pub(crate) fn checked_parts(&self) -> Option<impl Iterator<Item = &Self>> {
        (self.op == Op::Subscript(Binding::Address { is_checked: true }))
            .then(|| self.args[0].args.iter().chain(&self.args[1..]))
    }

    /// Whether each entry is one, so that it commutes with any factor.
    pub(crate) fn is_predicate(&self) -> bool {
        match &self.op {
            Op::Read(read) => !read.valued,
            Op::Pointwise(pointwise) => pointwise.value.is_none(),
            Op::Subscript(_) => self.args[1].is_predicate(),
            op => matches!(op, Op::Compare(_) | Op::Region(_)),
        }
    }

    /// Whether both read the same entry of one tensor.
    pub(crate) fn reads_as(&self, other: &Self) -> bool {
        self.as_read().zip(other.as_read()).is_some_and(|(a, b)| a.tensor == b.tensor)
            && self.indices == other.indices
    }

    /// The semiring of an argument, if the term itself is in `own`.
    pub(crate) fn algebra_of<'a>(&'a self, n: usize, own: &'a Arc<Algebra>) -> &'a Arc<Algebra> {
        self.op.pointwise().and_then(|pointwise| pointwise.algebras.get(n)).unwrap_or(own)
    }

    /// Changes each argument, given its semiring, if the term itself is in `own`.
    pub(crate) fn for_each_arg(
        &mut self,
        own: &Arc<Algebra>,
        mut change: impl FnMut(&mut Self, &Arc<Algebra>),
    ) {
        let named = self.op.pointwise().map_or(&[][..], |pointwise| &pointwise.algebras);
        for (n, arg) in self.args.iter_mut().enumerate() {
            change(arg, named.get(n).unwrap_or(own));
        }
    }

    pub(crate) fn into_factors(self) -> Vec<Self> {
        if self.op == Op::Product { self.args } else { vec![self] }
    }

    /// The indices that it contracts at its root, and the factors under that.
    pub(crate) fn into_contracted_factors(mut self) -> (Vec<I>, Vec<Self>) {
        match self.op {
            Op::Contract(_) => (self.indices, self.args.remove(0).into_factors()),
            _ => (Vec::new(), self.into_factors()),
        }
    }

    /// Whether the test holds of it or of any term inside it.
    pub(crate) fn any(&self, test: &impl Fn(&Self) -> bool) -> bool {
        test(self) || self.args.iter().any(|arg| arg.any(test))
    }

    /// It does not recurse, as a call walks its kernel's terms on the caller's stack.
    pub(crate) fn visit<'a>(&'a self, visit: &mut impl FnMut(&'a Self)) {
        let mut pending = smallvec::SmallVec::<[_; 16]>::from_elem(self, 1);
        while let Some(term) = pending.pop() {
            visit(term);
            pending.extend(term.args.iter().rev());
        }
    }

    pub(crate) fn visit_mut(&mut self, visit: &mut impl FnMut(&mut Self)) {
        visit(self);
        self.args.iter_mut().for_each(|arg| arg.visit_mut(visit));
    }

    /// It and the terms inside it that pass the test, outermost first.
    pub(crate) fn find_all(&self, test: impl Fn(&Self) -> bool) -> Vec<&Self> {
        let mut found = Vec::new();
        self.visit(&mut |term| found.extend(test(term).then_some(term)));
        found
    }

    /// Each read inside it, and its indices.
    pub(crate) fn for_each_read<'a>(&'a self, mut visit: impl FnMut(Read<I::Tensor>, &'a [I])) {
        self.visit(&mut |term| {
            term.as_read().into_iter().for_each(|read| visit(read, &term.indices))
        });
    }

    /// A temporary counts as one, and the indices of a subscript as none.
    pub(crate) fn leaves(&self) -> usize {
        let of = |terms: &[Self]| terms.iter().map(Self::leaves).sum::<usize>();
        match self.op {
            Op::Temporary(_) => 1,
            Op::Subscript(_) => of(&self.args[0].args) + of(&self.args[1..]),
            _ => of(&self.args).max(1),
        }
    }

    pub(crate) fn has(&self, index: I) -> bool {
        self.any(&|term| term.indices.contains(&index))
    }

    /// The indices that it does not reduce.
    pub(crate) fn free(&self) -> BTreeSet<I> {
        let mut free: BTreeSet<_> = self.args.iter().flat_map(Self::free).collect();
        for index in &self.indices {
            if self.binds() {
                free.remove(index)
            } else {
                free.insert(*index)
            };
        }
        free
    }

    /// The same term over other indices. `tensor` names what each read is to read, and may reorder its
    /// indices.
    pub(crate) fn renamed<J: Indexing>(
        &self,
        index: &impl Fn(I) -> J,
        tensor: &mut impl FnMut(I::Tensor, &mut Vec<J>) -> J::Tensor,
    ) -> Term<J> {
        let mut indices = self.indices.iter().copied().map(index).collect();
        let op = match self.op.clone() {
            Op::Read(Read { tensor: old, valued, probed, packed }) => {
                Op::Read(Read { tensor: tensor(old, &mut indices), valued, probed, packed })
            }
            Op::Constant(value) => Op::Constant(value),
            Op::Implicit(formula) => Op::Implicit(formula),
            Op::Compare(comparison) => Op::Compare(comparison),
            Op::Region(logic) => Op::Region(logic),
            Op::Subscript(binding) => Op::Subscript(binding),
            Op::Top => Op::Top,
            Op::Product => Op::Product,
            Op::Sum => Op::Sum,
            Op::Contract(algebra) => Op::Contract(algebra),
            Op::Workspace(algebra) => Op::Workspace(algebra),
            Op::Buffer => Op::Buffer,
            Op::Temporary(temporary) => Op::Temporary(temporary),
            Op::Pointwise(pointwise) => Op::Pointwise(pointwise),
        };
        Term { op, indices, args: self.args.iter().map(|arg| arg.renamed(index, tensor)).collect() }
    }
}

impl Term<LoopId> {
    /// As `free`, but quicker.
    pub(crate) fn free_loops(&self) -> LoopSet {
        let inner = self.args.iter().fold(LoopSet::EMPTY, |set, arg| set | arg.free_loops());
        if self.binds() { inner - self.own_loops() } else { inner | self.own_loops() }
    }

    pub(crate) fn own_loops(&self) -> LoopSet {
        LoopSet::of(&self.indices)
    }

    /// The keys of a workspace: its free indices whose loops are inside one of its own.
    pub(crate) fn keys(&self) -> LoopSet {
        if self.is_workspace() { self.free_loops().after(self.indices[0]) } else { LoopSet::EMPTY }
    }
}
