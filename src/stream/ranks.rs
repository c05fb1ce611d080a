//! Indices, which inside a kernel are the ranks of their loops, and sets of them.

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
