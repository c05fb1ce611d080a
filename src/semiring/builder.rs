//! Defining a semiring in the scalar language.

use super::algebra::Algebra;
use super::choice::{CustomSemiring, Semiring};
use super::element::{Element, to_numbers};
use super::symbolic::{record_binary, record_unary};
use crate::Result;
use std::marker::PhantomData;
use std::sync::Arc;

/// Defines a semiring on the element type `T`, to be inlined into kernels.
///
/// A plan assumes the semiring laws, and of the further laws only those declared here. A false
/// declaration makes results depend on the plan, but is never unsafe;
/// [`Semiring::check_laws`] looks for one.
///
/// ```
/// use einstream::semiring::SemiringBuilder;
///
/// // Sets of up to 64 labels, under union and intersection.
/// let labels = SemiringBuilder::new("labels", 0, u64::MAX, |a, b| a | b, |a, b| a & b)
///     .commutative()
///     .idempotent()
///     .terminal(u64::MAX)
///     .build()?;
/// labels.check_laws(&[0b011_u64, 0b110, 0b1000])?;
/// # Ok::<(), einstream::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct SemiringBuilder<T> {
    name: Arc<str>,
    pub(super) algebra: Result<Algebra>,
    element: PhantomData<T>,
}

impl<T: Element> SemiringBuilder<T> {
    /// Starts from the two identities and the two operations. `add` takes a running total, which
    /// starts as `zero`, and then a term. The name appears in messages.
    ///
    /// Give `zero` a type, as in `0.0_f64`, or the closures cannot call methods on their arguments.
    pub fn new(
        name: &str,
        zero: T,
        one: T,
        add: impl FnOnce(T::Symbolic, T::Symbolic) -> T::Symbolic,
        multiply: impl FnOnce(T::Symbolic, T::Symbolic) -> T::Symbolic,
    ) -> Self {
        let algebra = record_binary::<T>(add).and_then(|add| {
            Ok(Algebra {
                layout: T::LAYOUT,
                zero: to_numbers(zero),
                one: to_numbers(one),
                add,
                multiply: record_binary::<T>(multiply)?,
                negate: None,
                divide: None,
                commutative: false,
                idempotent: false,
                terminal: None,
                has_spare_digits: false,
                selects: false,
                needs_order: false,
                adds_logarithms: false,
                is_scaled: false,
            })
        });
        Self { name: name.into(), algebra, element: PhantomData }
    }

    fn amend(self, change: impl FnOnce(Algebra) -> Result<Algebra>) -> Self {
        Self { algebra: self.algebra.and_then(change), ..self }
    }

    /// Declares that `a * b = b * a`, so that factors may be reordered.
    pub fn commutative(self) -> Self {
        self.amend(|algebra| Ok(Algebra { commutative: true, ..algebra }))
    }

    /// Declares that `a + a = a`, so that a repeated term need be added only once.
    pub fn idempotent(self) -> Self {
        self.amend(|algebra| Ok(Algebra { idempotent: true, ..algebra }))
    }

    /// Declares that `value + a = value`, so that a sum may stop when it reaches `value`.
    pub fn terminal(self, value: T) -> Self {
        self.amend(|algebra| Ok(Algebra { terminal: Some(to_numbers(value)), ..algebra }))
    }

    /// Defines `-a` and `a - b` by the additive inverse.
    pub fn negate(self, negate: impl FnOnce(T::Symbolic) -> T::Symbolic) -> Self {
        self.amend(|algebra| Ok(Algebra { negate: Some(record_unary::<T>(negate)?), ..algebra }))
    }

    /// Defines `a / b`, such that `(a / b) * b = a` wherever `b` has an inverse.
    pub fn divide(self, divide: impl FnOnce(T::Symbolic, T::Symbolic) -> T::Symbolic) -> Self {
        self.amend(|algebra| Ok(Algebra { divide: Some(record_binary::<T>(divide)?), ..algebra }))
    }

    /// It is an error if an operation passes
    /// [`FORMULA_OPERATIONS`](crate::limits::FORMULA_OPERATIONS), or uses another's `Sym`.
    pub fn build(self) -> Result<Semiring> {
        Ok(Semiring::Custom(CustomSemiring { name: self.name, algebra: Arc::new(self.algebra?) }))
    }
}
