//! Views and storages of one rank's block of a distributed tensor.

use super::buffer::Buffer;
use super::buffer_pool::BufferPool;
use super::build::assemble;
use super::format::Format;
use super::storage::Storage;
use super::view::View;
use crate::Result;
use crate::semiring::algebra::Algebra;
use crate::semiring::element::Layout;
use std::sync::Arc;

impl View<'_> {
    /// A dense view of levels with these modes and extents, outermost first.
    ///
    /// # Safety
    /// Its cells lie end to end from `values` for as long as it is used, and are written before they are read.
    pub(crate) unsafe fn row_major(
        layout: &'static Layout,
        values: *const u8,
        levels: &[(usize, usize)],
    ) -> Self {
        let mut view = View::scalar(layout, values);
        levels.iter().for_each(|&(mode, extent)| view.push_dense(mode, extent, 0));
        view.set_row_major_strides();
        view
    }
}

impl Buffer {
    /// Room for `count` elements, which comes from the pool and goes back to it.
    pub(crate) fn pooled(layout: &Layout, count: usize, pool: &Arc<BufferPool>) -> Result<Self> {
        let mut buffer = Self::new(layout.size(), layout.align()).on_cache_line();
        buffer.use_pool(pool);
        buffer.reserve(count)?;
        Ok(buffer)
    }
}

impl Storage {
    /// Sorts entries into a format. The algebra sums duplicates, and fills out dense levels.
    ///
    /// # Safety
    /// The values have the layout, and each mode has a coordinate below its extent for each.
    pub(crate) unsafe fn from_columns(
        (layout, shape): (&'static Layout, &[usize]),
        entries: (Vec<Buffer>, Buffer),
        format: &Format,
        algebra: Result<Arc<Algebra>>,
    ) -> Result<Self> {
        // SAFETY: as the caller says.
        unsafe { assemble(layout, shape, entries, format, algebra) }
    }
}
