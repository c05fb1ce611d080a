//! The owned tensor: building it from its arrays, and reading it.

use super::buffer::Buffer;
use super::check::checked_view;
use super::format::Format;
use super::level::Level;
use super::operand::{Viewed, ViewedMut};
use super::output::{Output, Request};
use super::storage::{Arrays, Storage};
use super::view::View;
use super::walk::{Fibre, Fibres};
use crate::semiring::Element;
use crate::{Error, Result, limits};
use smallvec::SmallVec;
use std::fmt;
use std::marker::PhantomData;
use std::sync::Arc;

/// A tensor of any order in any [`Format`], checked once when it is built.
///
/// Clones share their arrays until one is written to. Two tensors are equal if they have the same
/// shape, format and entries, whatever their index types.
///
/// ```
/// use einstream::{Format, Tensor, sprs::CsMat};
///
/// let (rows, columns) = (vec![1_u32, 0, 1], vec![2, 0, 2]);
/// let values = vec![1.0, 5.0, 2.0];
/// let matrix = Tensor::from_coordinates(&[2, 3], vec![rows, columns], values, &Format::dcsr())?;
/// assert_eq!(matrix.get(&[1, 2]), Some(3.0));
/// assert_eq!(matrix.to::<CsMat<f64>>()?.nnz(), 2);
/// # Ok::<(), einstream::Error>(())
/// ```
#[derive(Clone)]
pub struct Tensor<T> {
    /// Filled, with the layout of `T`.
    pub(super) storage: Arc<Storage>,
    element: PhantomData<T>,
}

impl<T: Element> Tensor<T> {
    /// Takes over the arrays of some levels, outermost first, and a value for each position of the
    /// last. It is an error unless each mode has one level, and each level is as [`Level`] says.
    pub fn from_levels(levels: impl IntoIterator<Item = Level>, values: Vec<T>) -> Result<Self> {
        let mut levels: Vec<_> = levels.into_iter().take(limits::ORDER + 1).collect();
        let borrowed: Vec<_> = levels.iter().map(Level::as_borrowed).collect();
        let counts: Vec<_> =
            checked_view(&borrowed, &values)?.levels.iter().map(|l| l.positions.len()).collect();
        for (level, count) in levels.iter_mut().zip(counts) {
            if let Arrays::Custom { positions, .. } = &mut level.stored.arrays {
                *positions = count;
            }
        }
        let levels = levels.into_iter().map(|level| level.stored).collect();
        Self::from_storage(Storage { layout: T::LAYOUT, levels, values: Buffer::from_vec(values) })
    }

    /// A dense tensor whose values are in row-major order. They are moved to start on a cache line.
    pub fn from_dense(shape: &[usize], values: Vec<T>) -> Result<Self> {
        let levels = shape.iter().enumerate().map(|(mode, &extent)| Level::dense(mode, extent));
        let mut tensor = Self::from_levels(levels, values)?;
        let values = &mut tensor.storage_mut()?.values;
        *values = std::mem::replace(values, values.empty_like()).realigned();
        Ok(tensor)
    }

    /// A tensor of order 0.
    pub fn scalar(value: T) -> Self {
        let values = Buffer::from_vec(vec![value]);
        let storage = Storage { layout: T::LAYOUT, levels: SmallVec::new(), values };
        Self { storage: Arc::new(storage), element: PhantomData }
    }

    /// The extent of each mode.
    pub fn shape(&self) -> Vec<usize> {
        self.storage.view().shape().into_vec()
    }

    /// The number of modes.
    pub fn order(&self) -> usize {
        self.storage.levels.len()
    }

    /// The number of stored entries, which includes stored zeros.
    pub fn nnz(&self) -> usize {
        self.storage.view().count_entries()
    }

    /// The format, by its usual name if it has one. A custom level counts as compressed.
    pub fn format(&self) -> Format {
        Format::describing(&self.storage.view().kinds())
    }

    /// Whether `format` spells this tensor's levels, as both `csf` and `ccc` may.
    pub fn has_format(&self, format: &Format) -> bool {
        let view = self.storage.view();
        !view.has_custom_level() && format.levels(view.order()).is_ok_and(|l| l == view.kinds())
    }

    /// The value at each position of the last level: for the built-in levels, in storage order.
    pub fn values(&self) -> &[T] {
        // SAFETY: the storage has the layout of `T`.
        unsafe { self.storage.values.as_slice() }
    }

    /// The [`values`](Self::values), to be changed in place. The stored coordinates stay the same.
    ///
    /// If a clone shares the arrays, they are first copied, which fails if memory runs out.
    ///
    /// ```
    /// use einstream::{Format, Tensor};
    ///
    /// let mut x = Tensor::from_coordinates(&[9], vec![vec![7, 2]], vec![1, 2], &Format::csf())?;
    /// x.values_mut()?.iter_mut().for_each(|value| *value *= 10);
    /// assert_eq!((x.get(&[2]), x.get(&[7])), (Some(20), Some(10)));
    /// # Ok::<(), einstream::Error>(())
    /// ```
    pub fn values_mut(&mut self) -> Result<&mut [T]> {
        let values = &mut self.storage_mut()?.values;
        // SAFETY: the storage has the layout of `T`.
        Ok(unsafe { values.as_mut_slice() })
    }

    /// The entry with these coordinates, one for each mode, if there is one.
    pub fn get(&self, coordinates: &[usize]) -> Option<T> {
        // SAFETY: the view points to values of type `T`.
        self.storage.view().find(coordinates).map(|value| unsafe { value.cast::<T>().read() })
    }

    /// The coordinates, by mode, and the value of each entry, in storage order.
    ///
    /// It allocates for each entry, which [`Self::entries`] does not.
    pub fn iter(&self) -> Entries<'_, T> {
        Entries { fibres: Fibres::new(self.storage.view()), current: None, element: PhantomData }
    }

    /// Visits what [`Self::iter`] yields, without allocating for each entry.
    pub fn for_each(&self, mut visit: impl FnMut(&[usize], T)) {
        // SAFETY: the view points to values of type `T`.
        let read = |value: *const u8| unsafe { value.cast::<T>().read() };
        self.storage.view().for_each_entry(|coordinates, value| visit(coordinates, read(value)));
    }

    /// The storage, copied first if a clone shares it.
    pub(super) fn storage_mut(&mut self) -> Result<&mut Storage> {
        if Arc::get_mut(&mut self.storage).is_none() {
            self.storage = Arc::new(self.storage.try_clone()?);
        }
        Ok(Arc::get_mut(&mut self.storage).expect("a new copy is not shared"))
    }
}

impl<T: Element> Viewed for Tensor<T> {
    #[inline]
    fn view(&self) -> Result<View<'_>> {
        Ok(self.storage.view())
    }
}

impl<T: Element> ViewedMut for Tensor<T> {
    fn view_mut(&mut self) -> Result<View<'_>> {
        if !self.storage.is_dense() {
            return Err(Error::InvalidArgument(format!(
                "only a dense tensor can be written in place, and this one is `{}`",
                self.format()
            )));
        }
        let storage = self.storage_mut()?;
        let values = storage.values.as_mut_ptr();
        Ok(View { values, ..storage.view() })
    }
}

impl<T: Element> Output for Tensor<T> {
    type Element = T;

    #[inline]
    fn request(order: usize, stated: Option<&Format>) -> Result<Request> {
        stated.map(|format| format.levels(order)).transpose()?;
        Ok(Request { format: stated.cloned(), widths: None, on_cache_line: true })
    }

    #[inline]
    fn from_storage(mut storage: Storage) -> Result<Self> {
        storage.check_element::<T>()?;
        storage.freeze();
        Ok(Self { storage: Arc::new(storage), element: PhantomData })
    }
}

impl<T: Element> PartialEq for Tensor<T> {
    fn eq(&self, other: &Self) -> bool {
        if self.shape() != other.shape() || self.format() != other.format() {
            return false;
        }
        let (mut left, mut right) = (self.iter(), other.iter());
        loop {
            match (left.advance(), right.advance()) {
                (None, None) => return true,
                (a, b) if a != b => return false,
                _ => {}
            }
        }
    }
}

impl<T: Element> fmt::Debug for Tensor<T> {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        const SHOWN: usize = 100;
        let entries = fmt::from_fn(|out| {
            let (mut map, mut entries) = (out.debug_map(), self.iter());
            map.entries(entries.by_ref().take(SHOWN));
            if entries.next().is_some() { map.finish_non_exhaustive() } else { map.finish() }
        });
        let mut fields = out.debug_struct("Tensor");
        fields.field("shape", &self.shape()).field("format", &self.format());
        fields.field("entries", &entries).finish()
    }
}

/// The entries of a [`Tensor`], from [`Tensor::iter`].
pub struct Entries<'a, T> {
    fibres: Fibres<'a>,
    /// A fibre, and the place in it of the next entry.
    current: Option<(Fibre, usize)>,
    element: PhantomData<&'a T>,
}

impl<T: Element> Entries<'_, T> {
    fn advance(&mut self) -> Option<(&[usize], T)> {
        let unfinished = self.current.filter(|(fibre, n)| *n < fibre.len);
        let (fibre, n) = unfinished.or_else(|| Some((self.fibres.next()?, 0)))?;
        self.current = Some((fibre, n + 1));
        // SAFETY: `n` is in the fibre, which is never empty, and its values are of type `T`.
        let value = unsafe { self.fibres.select(&fibre, n).cast::<T>().read() };
        Some((&self.fibres.coordinates, value))
    }
}

impl<T: Element> Iterator for Entries<'_, T> {
    type Item = (Vec<usize>, T);

    fn next(&mut self) -> Option<Self::Item> {
        self.advance().map(|(coordinates, value)| (coordinates.to_vec(), value))
    }
}

impl<T> fmt::Debug for Entries<'_, T> {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.debug_struct("Entries").finish_non_exhaustive()
    }
}

impl<'a, T: Element> IntoIterator for &'a Tensor<T> {
    type Item = (Vec<usize>, T);
    type IntoIter = Entries<'a, T>;

    fn into_iter(self) -> Self::IntoIter {
        self.iter()
    }
}
