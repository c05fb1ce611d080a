//! What a kernel can read, and what it can write in place; here for scalars and slices.
//!
//! The methods are on private supertraits. That seals the public ones, and keeps an import of
//! `Operand` from shadowing ndarray's own `view`.

use super::check::check_extent;
use super::fingerprint::Fingerprint;
use super::view::View;
use crate::Result;
use crate::semiring::element::{Element, Scalar};
use num_complex::Complex;
use std::rc::Rc;
use std::sync::Arc;

/// An input of an expression, which is borrowed and not copied. The trait is sealed.
///
/// | type | read as |
/// | --- | --- |
/// | `sprs::CsMat` and its views | a CSR or CSC matrix, with any [`IndexType`](super::IndexType) |
/// | a `CsMat` of `()` | a pattern, whose entries are all one |
/// | `sprs::CsVec` and its views | a compressed vector |
/// | any `ndarray` array or view | a dense tensor, with any strides |
/// | `Vec<T>`, `&[T]`, `[T; N]` | a dense vector |
/// | a number, a `bool`, a complex number, a tuple | a scalar |
/// | [`Tensor`](super::Tensor), [`TensorView`](crate::TensorView) | its own format |
/// | [`PreparedTensor`](crate::PreparedTensor) | its tensor |
/// | a reference, `Box`, `Rc` or `Arc` | what it points to |
///
/// The features `faer`, `nalgebra` and `nalgebra-sparse` add those crates' matrices and vectors. A
/// sparse one whose entries are not in order is copied on each call.
///
/// An element that is itself an array becomes a scalar through
/// [`Tensor::scalar`](super::Tensor::scalar).
///
/// sprs's safe calls can build invalid matrices, so each call checks what it reads of one.
/// [`TensorView::from_csmat`](crate::TensorView::from_csmat) checks a matrix once and for all.
///
/// A slice needs a second `&`. A list that is built at run time needs each item cast:
///
/// ```
/// use einstream::{Operand, einsum};
///
/// let vectors = vec![vec![1, 2], vec![3, 4]];
/// assert_eq!(einsum("i->", &[&&vectors[0][1..]]), Ok(2));
///
/// let operands: Vec<_> = vectors.iter().map(|vector| vector as &dyn Operand).collect();
/// assert_eq!(einsum("i,i->", &operands), Ok(11));
/// ```
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be an operand",
    note = "pass a `CsMat`, a `CsVec`, an ndarray, a flat `Vec` of numbers, a `Tensor` or a scalar",
    note = "`Tensor::from_triplets`, `from_coordinates` and `from_dense` convert other data"
)]
pub trait Operand: Viewed {}

#[diagnostic::do_not_recommend]
impl<O: Viewed + ?Sized> Operand for O {}

/// Implement this to make a type an [`Operand`].
pub trait Viewed {
    /// The operand with its types erased, or why a kernel could not trust it.
    fn view(&self) -> Result<View<'_>>;

    /// As `view`, but it may be `unchecked`, so that its cost does not grow with a matrix.
    #[inline(always)]
    fn unchecked_view(&self) -> Result<View<'_>> {
        self.view()
    }

    /// The view's order, for a type whose view may be costly to build.
    fn count_modes(&self) -> Result<usize> {
        Ok(self.unchecked_view()?.order())
    }

    /// Appends the view's fingerprint. All of this is inlined, so that the view is never built.
    fn fingerprint(&self, fingerprint: &mut Fingerprint) -> Result<()> {
        fingerprint.push(&self.unchecked_view()?);
        Ok(())
    }

    /// Builds the view in place, which saves copying it out of a dynamic call.
    fn push_view<'a>(&'a self, views: &mut Vec<View<'a>>) -> Result<()> {
        views.push(self.unchecked_view()?);
        Ok(())
    }
}

/// An existing dense result to write into. The trait is sealed.
///
/// It is a mutable `ndarray` array or view with any strides, a `Vec<T>`, `&mut [T]` or `[T; N]`, a
/// scalar, or a dense [`Tensor`](super::Tensor).
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be written in place",
    note = "pass a mutable ndarray, `Vec`, slice, scalar or dense `Tensor`; `run` makes a sparse result"
)]
pub trait DenseOutput: ViewedMut {}

#[diagnostic::do_not_recommend]
impl<O: ViewedMut + ?Sized> DenseOutput for O {}

/// Implement this to make a type a [`DenseOutput`].
pub trait ViewedMut {
    /// The values may be written through the view, and no two cells overlap.
    fn view_mut(&mut self) -> Result<View<'_>>;
}

macro_rules! pointers {
    ($($pointer:ty),*) => {$(
        impl<O: Viewed + ?Sized> Viewed for $pointer {
            #[inline]
            fn view(&self) -> Result<View<'_>> {
                O::view(self)
            }

            #[inline]
            fn unchecked_view(&self) -> Result<View<'_>> {
                O::unchecked_view(self)
            }

            #[inline]
            fn count_modes(&self) -> Result<usize> {
                O::count_modes(self)
            }

            #[inline]
            fn fingerprint(&self, fingerprint: &mut Fingerprint) -> Result<()> {
                O::fingerprint(self, fingerprint)
            }
        }
    )*};
}
pointers!(&O, &mut O, Box<O>, Rc<O>, Arc<O>);

macro_rules! mutable_pointers {
    ($($pointer:ty),*) => {$(
        impl<O: ViewedMut + ?Sized> ViewedMut for $pointer {
            #[inline]
            fn view_mut(&mut self) -> Result<View<'_>> {
                O::view_mut(self)
            }
        }
    )*};
}
mutable_pointers!(&mut O, Box<O>);

#[inline(always)]
fn vector<'a, T: Element>(values: *const T, len: usize) -> Result<View<'a>> {
    check_extent(len)?;
    let mut view = View::scalar(T::LAYOUT, values.cast());
    view.push_dense(0, len, 1);
    Ok(view)
}

macro_rules! vectors {
    ($([$($generics:tt)*] $vector:ty),*) => {$(
        impl<T: Element, $($generics)*> Viewed for $vector {
            #[inline(always)]
            fn view(&self) -> Result<View<'_>> {
                vector(self.as_ptr(), self.len())
            }
        }
        impl<T: Element, $($generics)*> ViewedMut for $vector {
            #[inline(always)]
            fn view_mut(&mut self) -> Result<View<'_>> {
                let len = self.len();
                vector(self.as_mut_ptr(), len)
            }
        }
    )*};
}
vectors!([] [T], [] Vec<T>, [const N: usize] [T; N]);

#[inline]
fn scalar<'a, T: Element>(value: *const T) -> Result<View<'a>> {
    Ok(View::scalar(T::LAYOUT, value.cast()))
}

macro_rules! scalars {
    ($([$($field:ident)*] $element:ty),*) => {$(
        impl<$($field: Scalar),*> Viewed for $element {
            #[inline(always)]
            fn view(&self) -> Result<View<'_>> {
                scalar(self)
            }
        }
        impl<$($field: Scalar),*> ViewedMut for $element {
            #[inline(always)]
            fn view_mut(&mut self) -> Result<View<'_>> {
                scalar(std::ptr::from_mut(self))
            }
        }
    )*};
}
scalars!([] bool, [] f32, [] f64, [] Complex<f32>, [] Complex<f64>);
scalars!([] i8, [] i16, [] i32, [] i64, [] isize, [] u8, [] u16, [] u32, [] u64, [] usize);
scalars!([A B] (A, B), [A B C] (A, B, C), [A B C D] (A, B, C, D));
