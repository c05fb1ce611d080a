//! Operands of which only the shape is known, so that `explain` needs no files.

use crate::element::{AnyContents, AnyTensor};
use crate::failure::{Failure, Result};
use einstream::io::Value;
use einstream::{Format, Semiring, Tensor, TensorView};
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
use std::marker::PhantomData;

/// Without `--entries`, a sparse operand has this many for each coordinate of its longest mode.
const ENTRIES_PER_ROW: usize = 8;
const MOST_DEFAULT_ENTRIES: usize = 1 << 22;

struct StandIn<T> {
    shape: Vec<usize>,
    entries: Option<usize>,
    element: PhantomData<T>,
}

pub fn new<T: Value>(shape: &[usize], entries: Option<usize>) -> Box<dyn AnyContents> {
    Box::new(StandIn::<T> { shape: shape.into(), entries, element: PhantomData })
}

impl<T: Value> AnyTensor for TensorView<'_, T> {}

impl<T: Value> AnyContents for StandIn<T> {
    fn shape(&self) -> &[usize] {
        &self.shape
    }

    fn states_shape(&self) -> bool {
        true
    }

    fn adapt_order(&mut self, _: usize) {}

    fn grow(&mut self, _: usize, _: usize) {}

    fn into_operand(
        self: Box<Self>,
        format: Option<&Format>,
        semiring: &Semiring,
    ) -> Result<Box<dyn AnyTensor>> {
        let Self { shape, entries, .. } = *self;
        let cells = shape.iter().fold(1_usize, |cells, &extent| cells.saturating_mul(extent));
        let format = match (format, entries, shape.len()) {
            (Some(format), ..) => format.clone(),
            (None, None, _) => Format::dense(),
            (None, Some(_), 2) => Format::csr(),
            (None, Some(_), _) => Format::csf(),
        };
        if format == Format::dense() {
            return Ok(Box::new(TensorView::from_dense(&shape, untouched_zeros::<T>(cells)?)?));
        }
        let longest = shape.iter().copied().max().unwrap_or(1);
        let usual = longest.saturating_mul(ENTRIES_PER_ROW).min(cells.div_ceil(ENTRIES_PER_ROW));
        let count = entries.unwrap_or(usual.min(MOST_DEFAULT_ENTRIES)).min(cells);
        let hasher = BuildHasherDefault::<DefaultHasher>::new();
        let column =
            |mode: usize| generate(count, |n| hasher.hash_one((mode, n)) % shape[mode] as u64);
        let columns = (0..shape.len()).map(column).collect::<Result<_>>()?;
        let values = generate(count, |_| T::default())?;
        Ok(Box::new(Tensor::from_coordinates_over(&shape, columns, values, &format, semiring)?))
    }
}

fn generate<T>(count: usize, item: impl FnMut(usize) -> T) -> Result<Vec<T>> {
    let mut items = Vec::new();
    let too_many = |_| Failure::new(format!("{count} entries do not fit in memory"));
    items.try_reserve_exact(count).map_err(too_many)?;
    items.extend((0..count).map(item));
    Ok(items)
}

/// Zeros that take address space but no memory, and last until the process ends.
fn untouched_zeros<T: Value>(count: usize) -> Result<&'static [T]> {
    let bytes = count.saturating_mul(size_of::<T>()).max(1);
    let Ok(pages) = memmap2::MmapOptions::new().len(bytes).no_reserve_swap().map_anon() else {
        let failure = Failure::new("a dense operand of that `--shape` could not be addressed");
        return Err(failure.help("give it a sparse `--format`"));
    };
    let start = Box::leak(Box::new(pages)).as_ptr();
    // SAFETY: the pages are aligned, hold `count` values and are never unmapped or written. A
    // `Value` is a number or a `bool`, for which zero bytes are valid.
    Ok(unsafe { std::slice::from_raw_parts(start.cast(), count) })
}
