//! The numbers that name things in a plan, each a type of its own, and tables and sets of them.

use std::fmt::Debug;
use std::hash::Hash;
use std::marker::PhantomData;
use std::ops;

pub(crate) trait Id: Copy + Ord + Hash + Debug {
    fn new(number: usize) -> Self;
    fn number(self) -> usize;
}

macro_rules! ids {
    ($($(#[$doc:meta])* $name:ident)*) => {$(
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub(crate) struct $name(pub(crate) usize);

        impl Id for $name {
            fn new(number: usize) -> Self {
                Self(number)
            }

            fn number(self) -> usize {
                self.0
            }
        }
    )*};
}

ids! {
    /// An index variable: those of the statement, and then those that the planner adds.
    Var
    /// A tensor of a plan: the operands, and then those that its stages make.
    Slot
    /// A loop of one kernel. An outer loop has a lower number than any inside it.
    LoopId
    /// A tensor that one kernel reads.
    InputId
}

/// What a term's indices are, and so what its reads name.
pub(crate) trait Indexing: Id {
    type Tensor: Id;
}

impl Indexing for Var {
    type Tensor = Slot;
}

impl Indexing for LoopId {
    type Tensor = InputId;
}

impl LoopId {
    pub(crate) const OUTERMOST: Self = Self(0);

    pub(crate) fn next(self) -> Self {
        Self(self.0 + 1)
    }

    pub(crate) fn previous(self) -> Option<Self> {
        self.0.checked_sub(1).map(Self)
    }
}

/// A vector that only one type of id can index.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct ById<I, T>(Vec<T>, PhantomData<I>);

impl<I: Id, T> ById<I, T> {
    pub(crate) fn push(&mut self, item: T) -> I {
        self.0.push(item);
        I::new(self.0.len() - 1)
    }

    pub(crate) fn len(&self) -> usize {
        self.0.len()
    }

    pub(crate) fn get(&self, id: I) -> Option<&T> {
        self.0.get(id.number())
    }

    pub(crate) fn ids(&self) -> impl DoubleEndedIterator<Item = I> + use<I, T> {
        (0..self.0.len()).map(I::new)
    }

    pub(crate) fn values(&self) -> std::slice::Iter<'_, T> {
        self.0.iter()
    }

    pub(crate) fn values_mut(&mut self) -> std::slice::IterMut<'_, T> {
        self.0.iter_mut()
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = (I, &T)> {
        self.ids().zip(&self.0)
    }
}

impl<I, T> Default for ById<I, T> {
    fn default() -> Self {
        Self(Vec::new(), PhantomData)
    }
}

impl<I, T> FromIterator<T> for ById<I, T> {
    fn from_iter<Items: IntoIterator<Item = T>>(items: Items) -> Self {
        Self(items.into_iter().collect(), PhantomData)
    }
}

impl<I: Id, T> ops::Index<I> for ById<I, T> {
    type Output = T;

    #[inline]
    fn index(&self, id: I) -> &T {
        &self.0[id.number()]
    }
}

impl<I: Id, T> ops::IndexMut<I> for ById<I, T> {
    fn index_mut(&mut self, id: I) -> &mut T {
        &mut self.0[id.number()]
    }
}

/// A set of one kernel's loops, of which there are at most [`LOOPS`](crate::limits::LOOPS).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct LoopSet(u128);

impl LoopSet {
    pub(crate) const EMPTY: Self = Self(0);

    pub(crate) fn of<'a>(loops: impl IntoIterator<Item = &'a LoopId>) -> Self {
        loops.into_iter().fold(Self::EMPTY, |set, &id| set.with(id))
    }

    pub(crate) fn with(self, id: LoopId) -> Self {
        Self(self.0 | 1 << id.0)
    }

    pub(crate) fn without(self, id: LoopId) -> Self {
        Self(self.0 & !(1 << id.0))
    }

    /// The members that are numbered after a loop.
    pub(crate) fn after(self, id: LoopId) -> Self {
        Self(self.0 & (u128::MAX << id.0) << 1)
    }

    pub(crate) fn contains(self, id: LoopId) -> bool {
        self.0 >> id.0 & 1 == 1
    }

    pub(crate) fn is_empty(self) -> bool {
        self.0 == 0
    }

    pub(crate) fn is_only(self, id: LoopId) -> bool {
        self.0 == 1 << id.0
    }

    pub(crate) fn len(self) -> usize {
        self.0.count_ones() as usize
    }

    pub(crate) fn first(self) -> Option<LoopId> {
        (self.0 != 0).then(|| LoopId(self.0.trailing_zeros() as usize))
    }

    pub(crate) fn last(self) -> Option<LoopId> {
        self.0.checked_ilog2().map(|bit| LoopId(bit as usize))
    }

    /// The members, outermost first.
    pub(crate) fn iter(mut self) -> impl Iterator<Item = LoopId> {
        std::iter::from_fn(move || self.first().inspect(|&first| self = self.without(first)))
    }
}

impl ops::BitOr for LoopSet {
    type Output = Self;
    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

impl ops::BitAnd for LoopSet {
    type Output = Self;
    fn bitand(self, other: Self) -> Self {
        Self(self.0 & other.0)
    }
}

impl ops::Sub for LoopSet {
    type Output = Self;
    fn sub(self, other: Self) -> Self {
        Self(self.0 & !other.0)
    }
}
