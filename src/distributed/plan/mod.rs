//! Chooses what to cut and what to move, by estimated bytes. It reads only what all ranks know, so they agree.

pub(super) mod choice;
mod estimate;
mod facts;
pub(super) mod hoist;
#[cfg(test)]
mod scaling;

use super::distribution::Bounds;
use super::spread::{Outline, Spread};
use crate::expr::checked::Checked;
use crate::expr::shape::{Access, IndexId};
use crate::plan::cost::profile::rows_suit_array;
use crate::semiring::element::Layout;
use crate::tensor::view::View;
use crate::{Format, Result};
use std::rc::Rc;

/// How many coordinates of a mode the blocks of a tensor reach outside their ranks' ranges, in all.
pub(super) type Census<'a> = &'a dyn Fn(&Spread, usize, &Bounds) -> Result<u64>;

/// A statement, and all that its plan depends on.
#[derive(Clone, Copy)]
pub(super) struct Task<'a> {
    pub(super) checked: &'a Checked,
    pub(super) layout: &'static Layout,
    pub(super) format: &'a Format,
    /// By index.
    pub(super) extents: &'a [usize],
    /// By operand number.
    pub(super) operands: &'a [Rc<Spread>],
    pub(super) ranks: usize,
    pub(super) census: Census<'a>,
}

impl<'a> Task<'a> {
    pub(super) fn outline(&self, access: &Access) -> &'a Outline {
        &self.operands[access.operand].outline
    }

    /// This rank's blocks, which have the operands' types.
    pub(super) fn views(&self) -> Vec<View<'a>> {
        self.operands.iter().map(|operand| operand.block.get().clone()).collect()
    }

    pub(super) fn result_shape(&self) -> Vec<usize> {
        self.checked.shape.output.iter().map(|&index| self.extents[index]).collect()
    }

    /// The index of its cut mode, and where that is cut.
    fn cut_of(&self, access: &Access) -> Option<(IndexId, &'a Bounds)> {
        self.outline(access).cut.as_ref().map(|cut| (access.indices[cut.mode], &cut.bounds))
    }

    fn cells(&self, indices: &[IndexId]) -> f64 {
        indices.iter().map(|&index| self.extents[index] as f64).product()
    }
}

/// That of a sparse result whose operands have this many entries, as one machine would choose it.
pub(super) fn sparse_format(shape: &[usize], entries: f64) -> Format {
    match *shape {
        [rows, _] if rows_suit_array(rows as f64, entries) => Format::csr(),
        _ => Format::csf(),
    }
}
