//! Dense results for matrix types that store their columns one after another.

use super::format::{Format, LevelKind};
use super::output::{Request, not_as_requested};
use super::storage::Storage;
use crate::Result;
use crate::semiring::Element;

impl Request {
    /// Any dense format may be stated, as the type has only one layout.
    pub(super) fn column_major(name: &str, order: usize, stated: Option<&Format>) -> Result<Self> {
        let format = Format::from_levels(&[(1, LevelKind::Dense), (0, LevelKind::Dense)]);
        Ok(Self { format: Some(format), ..Self::dense(name, Some(2), order, stated)? })
    }
}

impl Storage {
    /// The numbers of rows and columns, and the values.
    pub(super) fn into_column_major<T: Element>(self) -> Result<([usize; 2], Vec<T>)> {
        match &self.levels[..] {
            [columns, rows] if columns.mode == 1 => {
                Ok(([rows.extent, columns.extent], self.into_dense_values()?))
            }
            _ => Err(not_as_requested()),
        }
    }
}
