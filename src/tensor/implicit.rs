//! An operand that is a function of its indices, and is stored nowhere.

use super::operand::Viewed;
use super::view::View;
use crate::semiring::formula::Formula;
use crate::semiring::symbolic::record_indexed;
use crate::semiring::{Element, Sym, Symbolic};
use crate::{Result, limits};
use std::marker::PhantomData;
use std::sync::Arc;

/// A tensor whose values a kernel computes from their coordinates.
///
/// It has an entry at every coordinate. It has no extents of its own, so each of its indices takes
/// one from another operand or from [`Statement::with_extent`](crate::Statement::with_extent).
///
/// ```
/// use einstream::tensor::Implicit;
///
/// let hilbert = Implicit::new(|[i, j]| 1.0 / (i + j + 1).cast::<f64>())?;
/// assert_eq!(hilbert.order(), 2);
/// # Ok::<(), einstream::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Implicit<T> {
    order: usize,
    formula: Arc<Formula>,
    element: PhantomData<T>,
}

impl<T: Element> Implicit<T> {
    /// Defines a tensor of order `N` in the scalar language of [`Sym`].
    ///
    /// It is an error if `value` passes one of the [`limits`], or uses another function's `Sym`.
    pub fn new<const N: usize, S: Symbolic<Element = T>>(
        value: impl FnOnce([Sym<u64>; N]) -> S,
    ) -> Result<Self> {
        Self::with_order(N, |coordinates| value(std::array::from_fn(|mode| coordinates[mode])))
    }

    /// As [`Self::new`], for an order that is chosen at run time.
    pub fn with_order<S: Symbolic<Element = T>>(
        order: usize,
        value: impl FnOnce(&[Sym<u64>]) -> S,
    ) -> Result<Self> {
        limits::check_order(order)?;
        Ok(Self { order, formula: Arc::new(record_indexed(order, value)?), element: PhantomData })
    }

    /// The number of modes.
    pub fn order(&self) -> usize {
        self.order
    }
}

impl<T: Element> Viewed for Implicit<T> {
    fn view(&self) -> Result<View<'_>> {
        let mut view = View::scalar(T::LAYOUT, std::ptr::null());
        (0..self.order).for_each(|mode| view.push_dense(mode, 1, 0));
        view.implicit = Some(&self.formula);
        Ok(view)
    }
}
