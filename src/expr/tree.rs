//! An expression as it was written, with its names and its parentheses.
//!
//! Every tree is made through `Bounded`, which gives up on one that passes the limits. So a tree is
//! at most a few times `limits::NESTING` deep, and any walk of it may recurse on a large stack.

use super::index::{Index, IndexSum};
use crate::semiring::element::Layout;
use crate::semiring::extremum::Extreme;
use crate::semiring::{Function, Literal, Relation};
use crate::stack::Deep;
use crate::{Error, Result, limits};
use std::collections::VecDeque;
use std::sync::Arc;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Use {
    pub(super) tensor: Arc<str>,
    pub(super) indices: Vec<Index>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum Node {
    Use(Use),
    Literal(Literal),
    Product(VecDeque<Node>),
    Union(VecDeque<Node>),
    Negate(Box<Node>),
    Divide(Box<Node>, Box<Node>),
    Sum(Vec<Index>, Box<Node>),
    Extremum(Extreme, Vec<Index>, Box<Node>),
    /// The body of a reduction that runs only where the test holds.
    Where(Box<Node>, Box<Test>),
    /// The number of entries to keep, and the body.
    Top(Index, Box<[Node; 2]>),
    Call(Function, Vec<Node>),
    Cast(&'static Layout, Box<Node>),
    Coordinate(Index),
    Test(Test),
    /// Parentheses, which decide whether an addend is a top-level term.
    Group(Box<Node>),
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum Test {
    Indices(Box<[IndexSum; 2]>, Relation),
    Value(Use, Relation, Literal),
    Values(Box<[Node; 2]>, Relation),
    Stored(Use),
    Not(Box<Test>),
    All(VecDeque<Test>),
    Any(VecDeque<Test>),
    Group(Box<Test>),
}

/// A tree within the limits, or the first error met in building it.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Bounded<T> {
    pub(super) tree: Result<Deep<T>, Box<Error>>,
    leaves: usize,
    nesting: usize,
}

pub(super) fn too_deep() -> Error {
    Error::Limit { what: "the nesting of the expression", limit: limits::NESTING }
}

impl<T> Bounded<T> {
    pub(super) fn leaf(tree: T) -> Self {
        Self { tree: Ok(Deep::new(tree)), leaves: 1, nesting: 0 }
    }

    /// A leaf that holds these subscripts.
    pub(super) fn holding<'a, U: 'a>(
        tree: T,
        parts: impl IntoIterator<Item = &'a Bounded<U>>,
    ) -> Self {
        parts.into_iter().fold(Self::leaf(tree), |whole, part| {
            let size = Bounded {
                tree: part.get().map(|_| Deep::new(())).map_err(Box::new),
                leaves: part.leaves,
                nesting: part.nesting,
            };
            whole.join(size.deeper(), |tree, ()| tree)
        })
    }

    pub(super) fn leaves(&self) -> usize {
        self.leaves
    }

    pub(super) fn failed(error: Error) -> Self {
        Self { tree: Err(Box::new(error)), leaves: 0, nesting: 0 }
    }

    pub(super) fn get(&self) -> Result<&T> {
        self.tree.as_deref().map_err(|error| Error::clone(error))
    }

    pub(super) fn is(&self, test: impl FnOnce(&T) -> bool) -> bool {
        self.tree.as_deref().is_ok_and(test)
    }

    /// `change` must not nest the tree further.
    pub(super) fn map<U>(self, change: impl FnOnce(T) -> U) -> Bounded<U> {
        let tree = self.tree.map(|tree| Deep::new(change(tree.into_inner())));
        Bounded { tree, leaves: self.leaves, nesting: self.nesting }
    }

    pub(super) fn nest(self, wrap: impl FnOnce(Box<T>) -> T) -> Self {
        self.deeper().map(|tree| wrap(Box::new(tree)))
    }

    pub(super) fn nest_if(self, test: impl FnOnce(&T) -> bool, wrap: fn(Box<T>) -> T) -> Self {
        if self.is(test) { self.nest(wrap) } else { self }
    }

    pub(super) fn deeper(self) -> Self {
        match self.tree {
            Err(_) => self,
            Ok(_) if self.nesting == limits::NESTING => Self::failed(too_deep()),
            Ok(_) => Self { nesting: self.nesting + 1, ..self },
        }
    }

    pub(super) fn join<U, V>(self, other: Bounded<U>, join: impl FnOnce(T, U) -> V) -> Bounded<V> {
        let (leaves, nesting) = (self.leaves + other.leaves, self.nesting.max(other.nesting));
        match (self.tree, other.tree) {
            (Err(error), _) | (_, Err(error)) => Bounded::failed(*error),
            _ if leaves > limits::FACTORS => Bounded::failed(Error::Limit {
                what: "the number of tensors, constants and comparisons in the expression",
                limit: limits::FACTORS,
            }),
            (Ok(left), Ok(right)) => {
                let tree = Deep::new(join(left.into_inner(), right.into_inner()));
                Bounded { tree: Ok(tree), leaves, nesting }
            }
        }
    }
}

/// Moves the shorter list, so that a long one builds quickly from either end.
pub(super) fn concatenate<T>(mut front: VecDeque<T>, mut back: VecDeque<T>) -> VecDeque<T> {
    if front.len() >= back.len() {
        front.append(&mut back);
        return front;
    }
    front.into_iter().rev().for_each(|item| back.push_front(item));
    back
}

/// Joins two trees under an n-ary variant, flattening a side that is already of that variant.
macro_rules! flattening {
    ($variant:path) => {
        |left, right| {
            let [left, right] = [left, right].map(|side| match side {
                $variant(items) => items,
                other => [other].into(),
            });
            $variant($crate::expr::tree::concatenate(left, right))
        }
    };
}
pub(super) use flattening;

impl Use {
    /// The trees of its computed subscripts.
    pub(super) fn subscripts(&self) -> impl Iterator<Item = &Node> {
        self.indices.iter().filter_map(|index| index.subscript()?.0.get().ok())
    }
}

impl Node {
    /// The expressions directly inside it, but for those in subscripts and tests.
    pub(super) fn parts(&self) -> Vec<&Self> {
        match self {
            Self::Use(_) | Self::Literal(_) | Self::Coordinate(_) | Self::Test(_) => Vec::new(),
            Self::Product(parts) | Self::Union(parts) => parts.iter().collect(),
            Self::Call(_, parts) => parts.iter().collect(),
            Self::Top(_, parts) => parts.iter().collect(),
            Self::Divide(a, b) => vec![a, b],
            Self::Negate(a)
            | Self::Sum(_, a)
            | Self::Extremum(_, _, a)
            | Self::Where(a, _)
            | Self::Cast(_, a)
            | Self::Group(a) => vec![a],
        }
    }

    /// As `parts`.
    pub(super) fn parts_mut(&mut self) -> Vec<&mut Self> {
        match self {
            Self::Use(_) | Self::Literal(_) | Self::Coordinate(_) | Self::Test(_) => Vec::new(),
            Self::Product(parts) | Self::Union(parts) => parts.iter_mut().collect(),
            Self::Call(_, parts) => parts.iter_mut().collect(),
            Self::Top(_, parts) => parts.iter_mut().collect(),
            Self::Divide(a, b) => vec![a, b],
            Self::Negate(a)
            | Self::Sum(_, a)
            | Self::Extremum(_, _, a)
            | Self::Where(a, _)
            | Self::Cast(_, a)
            | Self::Group(a) => vec![a],
        }
    }
}
