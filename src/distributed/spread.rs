//! A distributed tensor with its type erased: what all ranks know of it, and this rank's block.

use super::block::Block;
use super::distribution::{Bounds, Cut, Sample};
use super::ranks::Ranks;
use super::span::Span;
use crate::semiring::element::Layout;
use crate::tensor::format::LevelKind;
use crate::tensor::view::{View, Width};
use crate::{Format, Result};
use smallvec::SmallVec;
use std::fmt;
use std::ops::Range;
use std::rc::Rc;

/// It is the same on every rank.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct Outline {
    pub(super) layout: &'static Layout,
    pub(super) shape: SmallVec<[usize; 4]>,
    pub(super) levels: SmallVec<[(usize, LevelKind); 3]>,
    pub(super) is_implicit: bool,
    pub(super) entries: u64,
    /// Without one, it is replicated.
    pub(super) cut: Option<Cut>,
}

impl Outline {
    /// That of a tensor which every rank holds.
    pub(super) fn of(view: &View) -> Self {
        Self {
            layout: view.layout,
            shape: view.shape(),
            levels: view.kinds(),
            is_implicit: view.implicit.is_some(),
            entries: view.count_entries() as u64,
            cut: None,
        }
    }

    pub(super) fn is_dense(&self) -> bool {
        self.levels.iter().all(|level| level.1 == LevelKind::Dense)
    }

    pub(super) fn cells(&self) -> f64 {
        self.shape.iter().map(|&extent| extent as f64).product()
    }

    /// What sending all of it would take.
    pub(super) fn bytes(&self) -> f64 {
        let size = if self.is_dense() {
            self.layout.size()
        } else {
            entry_bytes(self.layout, &self.shape)
        };
        self.entries as f64 * size as f64
    }
}

/// That of each coordinate of an entry that is sent.
pub(super) fn column_width(shape: &[usize]) -> Width {
    Width::holding(shape.iter().copied().max().unwrap_or(0))
}

pub(super) fn entry_bytes(layout: &Layout, shape: &[usize]) -> usize {
    layout.size() + shape.len() * column_width(shape).bytes()
}

impl fmt::Display for Outline {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let shape: Vec<_> = self.shape.iter().map(usize::to_string).collect();
        match (self.is_implicit, shape.is_empty()) {
            (true, _) => write!(out, "implicit, {}", self.layout),
            (_, true) => write!(out, "scalar, {}", self.layout),
            _ => write!(
                out,
                "{}, {}, {}",
                shape.join(" × "),
                Format::describing(&self.levels),
                self.layout
            ),
        }?;
        if !self.is_dense() {
            write!(out, ", {} stored", self.entries)?;
        }
        self.cut.as_ref().map_or(Ok(()), |cut| write!(out, ", cut along axis {}", cut.mode))
    }
}

pub(super) struct Spread {
    /// Equal ids have equal entries. A plain operand has none, as it may change between calls.
    pub(super) id: Option<u64>,
    pub(super) outline: Outline,
    pub(super) block: Block,
}

impl Spread {
    /// Makes one tensor of the blocks that the ranks have made, which fit the cut.
    pub(super) fn join(ranks: &Ranks, block: Result<Block>, cut: Option<Cut>) -> Result<Rc<Self>> {
        let block = ranks.agree(block)?;
        let mut outline = Outline::of(block.get());
        if let Some(cut) = &cut {
            outline.shape[cut.mode] = cut.bounds.extent();
            outline.entries = match outline.is_dense() {
                true => {
                    outline.shape.iter().fold(1, |cells: u64, &n| cells.saturating_mul(n as u64))
                }
                false => ranks.sum(outline.entries),
            };
        }
        Ok(Rc::new(Self { id: Some(ranks.new_id()), outline: Outline { cut, ..outline }, block }))
    }

    /// The coordinates of a mode that a rank holds.
    pub(super) fn held(&self, mode: usize, rank: usize) -> Range<usize> {
        match &self.outline.cut {
            Some(cut) if cut.mode == mode => cut.bounds.of(rank),
            _ => 0..self.outline.shape[mode],
        }
    }

    /// As `held`, for each mode.
    pub(super) fn spans(&self, rank: usize) -> Vec<Span> {
        (0..self.outline.shape.len()).map(|mode| Span::of(self.held(mode, rank))).collect()
    }

    /// A cut of a mode into ranges of equal work.
    pub(super) fn balance(&self, ranks: &Ranks, mode: usize) -> Bounds {
        let (view, extent) = (self.block.get(), self.outline.shape[mode]);
        if self.outline.is_dense() {
            return Bounds::even(extent, ranks.count);
        }
        let (mut sample, start) = (Sample::of(view.entries()), self.held(mode, ranks.rank).start);
        if self.outline.cut.is_some() || ranks.rank == 0 {
            view.for_each_entry(|coordinates, _| sample.offer(start + coordinates[mode]));
        }
        sample.balance(ranks, extent)
    }
}
