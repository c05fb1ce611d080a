//! The symbolic counterpart of each element type, and typed recording of functions over them.

use super::complex::SymComplex;
use super::element::{Element, Scalar, to_numbers};
use super::formula::Formula;
use super::record::{Node, record};
use super::sym::{Float, Sym};
use crate::Result;
use num_complex::Complex;

/// Seals [`Symbolic`]. Scalars are in the order of the element's layout.
pub trait Nodes: Copy {
    /// Builds the value from its scalars, which `node` gives by number.
    fn assemble(node: impl Fn(usize) -> Node) -> Self;
    /// Its scalars.
    fn nodes(self) -> Fields;
}

/// Opaque, so that another crate cannot rebuild the nodes at the wrong types.
pub struct Fields(pub(super) Vec<Node>);

/// An element that is not known until a kernel runs: a [`Sym`], a [`SymComplex`], or a tuple or
/// array of `Sym`s.
pub trait Symbolic: Nodes {
    /// The element that it stands for.
    type Element: Element<Symbolic = Self>;
}

/// The symbolic element that always has this value.
pub fn lift<T: Element>(value: T) -> T::Symbolic {
    let numbers = to_numbers(value);
    Nodes::assemble(|n| numbers[n].into())
}

pub(super) fn record_unary<T: Element>(
    function: impl FnOnce(T::Symbolic) -> T::Symbolic,
) -> Result<Formula> {
    record(T::LAYOUT.kinds().len(), |inputs| function(Nodes::assemble(|n| inputs[n])).nodes().0)
}

pub(super) fn record_binary<T: Element>(
    function: impl FnOnce(T::Symbolic, T::Symbolic) -> T::Symbolic,
) -> Result<Formula> {
    let fields = T::LAYOUT.kinds().len();
    record(2 * fields, |inputs| {
        function(Nodes::assemble(|n| inputs[n]), Nodes::assemble(|n| inputs[fields + n])).nodes().0
    })
}

/// Records a function of `order` coordinates.
pub(crate) fn record_indexed<S: Symbolic>(
    order: usize,
    function: impl FnOnce(&[Sym<u64>]) -> S,
) -> Result<Formula> {
    record(order, |inputs| {
        function(&inputs.iter().copied().map(Sym::new).collect::<Vec<_>>()).nodes().0
    })
}

impl<T: Scalar> Nodes for Sym<T> {
    fn assemble(node: impl Fn(usize) -> Node) -> Self {
        Self::new(node(0))
    }
    fn nodes(self) -> Fields {
        Fields(vec![self.node])
    }
}

impl<T: Scalar> Symbolic for Sym<T> {
    type Element = T;
}

impl<T: Float> Nodes for SymComplex<T> {
    fn assemble(node: impl Fn(usize) -> Node) -> Self {
        Self::new(Sym::new(node(0)), Sym::new(node(1)))
    }
    fn nodes(self) -> Fields {
        Fields(vec![self.re().node, self.im().node])
    }
}

impl<T: Float> Symbolic for SymComplex<T> {
    type Element = Complex<T>;
}

impl<T: Scalar, const N: usize> Nodes for [Sym<T>; N] {
    fn assemble(node: impl Fn(usize) -> Node) -> Self {
        std::array::from_fn(|n| Sym::new(node(n)))
    }
    fn nodes(self) -> Fields {
        Fields(self.iter().map(|field| field.node).collect())
    }
}

macro_rules! arrays {
    ($($length:literal),*) => {$(
        impl<T: Scalar> Symbolic for [Sym<T>; $length] {
            type Element = [T; $length];
        }
    )*};
}
arrays!(2, 3, 4, 5, 6, 7, 8, 9);

macro_rules! tuples {
    ($(($($name:ident $field:tt),*))*) => {$(
        impl<$($name: Scalar),*> Nodes for ($(Sym<$name>),*) {
            fn assemble(node: impl Fn(usize) -> Node) -> Self {
                ($(Sym::new(node($field))),*)
            }
            fn nodes(self) -> Fields {
                Fields(vec![$(self.$field.node),*])
            }
        }
        impl<$($name: Scalar),*> Symbolic for ($(Sym<$name>),*) {
            type Element = ($($name),*);
        }
    )*};
}
tuples!((A 0, B 1) (A 0, B 1, C 2) (A 0, B 1, C 2, D 3));
