//! The types that a new result can have, and what each asks of the engine.
//!
//! `Output` is sealed by its methods' `Request` and `Storage`, which other crates cannot name.

use super::buffer::Buffer;
use super::format::{Format, LevelKind};
use super::storage::Storage;
use super::view::Width;
use crate::semiring::Element;
use crate::{Error, Result};

/// How a result must be stored for its type to take the arrays over.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Request {
    /// `None` leaves the choice to the engine.
    pub(crate) format: Option<Format>,
    /// Of offsets and of coordinates. `None` leaves the choice to the engine.
    pub(crate) widths: Option<(Width, Width)>,
    pub(crate) on_cache_line: bool,
}

/// A type that a new result can have, which also picks its format. The trait is sealed.
///
/// | type | result |
/// | --- | --- |
/// | any [`Element`] | a scalar |
/// | `Vec<T>` | a dense vector |
/// | `ndarray::Array` | dense; row-major, unless a dense format with a mode order is stated |
/// | `sprs::CsMatI` | CSR, or CSC if that is stated |
/// | `sprs::CsVecI` | a compressed vector |
/// | [`Tensor`](super::Tensor) | any format |
///
/// The features `faer`, `nalgebra`, `nalgebra-sparse` and `petgraph` add those crates' owned matrices,
/// vectors and directed graphs.
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be the result of a statement",
    note = "state the result's type, as in `let y: Vec<f64> = …`: it is not inferred from the operands",
    note = "it may be a scalar, a `Vec`, an ndarray `Array`, a `CsMat`, a `CsVec` or a `Tensor`"
)]
pub trait Output: Sized {
    /// The type of its values.
    type Element: Element;

    #[doc(hidden)]
    fn request(order: usize, stated: Option<&Format>) -> Result<Request>;

    /// Takes over the arrays of a storage that was filled as requested.
    #[doc(hidden)]
    fn from_storage(storage: Storage) -> Result<Self>;

    /// As `from_storage`, for the values of a dense one that is otherwise like `blank`. For a tiny result,
    /// building that storage would take as long as the kernel.
    #[doc(hidden)]
    fn from_values(blank: &Storage, values: Buffer) -> Result<Self> {
        Self::from_storage(Storage { values, ..blank.empty_like() })
    }
}

impl Request {
    /// For a type with values alone, which has `own_order` if that is fixed.
    #[inline]
    pub(super) fn dense(
        name: &str,
        own_order: Option<usize>,
        order: usize,
        stated: Option<&Format>,
    ) -> Result<Self> {
        check_result_order(name, own_order.unwrap_or(order), order)?;
        let mut format = Format::dense();
        if let Some(stated) = stated {
            let levels = stated.levels(order)?;
            if levels.iter().any(|&(_, kind)| kind != LevelKind::Dense) {
                return Err(impossible_format(name, stated, "`dense`"));
            }
            if !levels.is_sorted_by_key(|&(mode, _)| mode) {
                format = stated.clone();
            }
        }
        Ok(Self { format: Some(format), widths: None, on_cache_line: false })
    }
}

#[inline]
pub(super) fn check_result_order(name: &str, own_order: usize, order: usize) -> Result<()> {
    if own_order == order { Ok(()) } else { Err(wrong_order(name, own_order, order)) }
}

#[cold]
fn wrong_order(name: &str, own_order: usize, order: usize) -> Error {
    let fitting = match order {
        0 => "a scalar such as `f64`",
        1 => "a `Vec`, an `Array1`, a `CsVec`",
        2 => "an `Array2`, a `CsMat`",
        _ => "an `ArrayD`",
    };
    Error::InvalidArgument(format!(
        "the result has order {order}, but {name} has order {own_order}; \
         ask for {fitting} or a `Tensor`"
    ))
}

#[cold]
pub(super) fn impossible_format(name: &str, stated: &Format, possible: &str) -> Error {
    Error::InvalidArgument(format!(
        "{name} cannot have format `{stated}`; state {possible}, or ask for a `Tensor`"
    ))
}

#[cold]
pub(super) fn not_as_requested() -> Error {
    Error::InvalidArgument("the result is not stored as its type requires".into())
}

impl Storage {
    #[inline]
    pub(super) fn check_element<T: Element>(&self) -> Result<()> {
        let same = std::ptr::eq(self.layout, T::LAYOUT) || self.layout == T::LAYOUT;
        if same { Ok(()) } else { Err(not_as_requested()) }
    }

    #[inline]
    pub(super) fn into_dense_values<T: Element>(mut self) -> Result<Vec<T>> {
        let values = self.take_values();
        self.dense_values(values)
    }

    #[inline]
    pub(super) fn take_values(&mut self) -> Buffer {
        let empty = self.values.empty_like();
        std::mem::replace(&mut self.values, empty)
    }

    /// Takes over values that were made for a storage like this one.
    #[inline]
    pub(super) fn dense_values<T: Element>(&self, values: Buffer) -> Result<Vec<T>> {
        self.check_element::<T>()?;
        if !self.is_dense() {
            return Err(not_as_requested());
        }
        // SAFETY: the values have the layout of `T`.
        Ok(unsafe { values.into_vec() })
    }
}

#[diagnostic::do_not_recommend]
impl<T: Element> Output for T {
    type Element = T;

    #[inline]
    fn request(order: usize, stated: Option<&Format>) -> Result<Request> {
        Request::dense("a scalar", Some(0), order, stated)
    }

    #[inline]
    fn from_storage(storage: Storage) -> Result<Self> {
        storage.into_dense_values()?.pop().ok_or_else(not_as_requested)
    }

    #[inline]
    fn from_values(blank: &Storage, values: Buffer) -> Result<Self> {
        blank.dense_values(values)?.pop().ok_or_else(not_as_requested)
    }
}

impl<T: Element> Output for Vec<T> {
    type Element = T;

    #[inline]
    fn request(order: usize, stated: Option<&Format>) -> Result<Request> {
        Request::dense("a `Vec`", Some(1), order, stated)
    }

    #[inline]
    fn from_storage(storage: Storage) -> Result<Self> {
        storage.into_dense_values()
    }

    #[inline]
    fn from_values(blank: &Storage, values: Buffer) -> Result<Self> {
        blank.dense_values(values)
    }
}
