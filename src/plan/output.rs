//! The format of a result or a temporary, and the format that a kernel can write on its way there.

use super::key::OutputKey;
use super::planner::Planner;
use super::profile::{Extent, compressed};
use super::term::{Op, Term};
use crate::stream::combinator::Support;
use crate::stream::ranks::Index;
use crate::tensor::Format;
use crate::tensor::format::{LevelKind, ordered_levels};
use crate::tensor::memory::check_memory;
use crate::tensor::storage::Encoding;
use crate::{Error, Result, limits};

/// What a term is evaluated into.
#[derive(Clone, Debug)]
pub(super) struct Goal {
    /// By mode.
    pub(super) indices: Vec<Index>,
    /// The result's mode and encoding at each level. A temporary follows its loop order.
    pub(super) levels: Option<Vec<(usize, Encoding)>>,
    pub(super) contiguous: Option<Index>,
    pub(super) accumulates: bool,
}

impl Goal {
    pub(super) fn is_dense(&self) -> bool {
        self.levels
            .as_ref()
            .is_some_and(|levels| levels.iter().all(|level| level.1 == Encoding::Dense))
    }

    /// A new dense tensor for a term on its way here, which is contiguous in the same index.
    pub(super) fn dense_over(&self, term: &Term) -> Self {
        let mut indices: Vec<_> = term.free().into_iter().collect();
        indices.sort_by_key(|&index| Some(index) == self.contiguous);
        let levels = Some((0..indices.len()).map(|mode| (mode, Encoding::Dense)).collect());
        Self { contiguous: indices.last().copied(), indices, levels, accumulates: false }
    }
}

impl Planner<'_> {
    pub(super) fn result_goal(&self, indices: Vec<Index>, output: &OutputKey) -> Result<Goal> {
        let (format, widths) = match output {
            OutputKey::New(request) => {
                (request.format.clone().unwrap_or_else(|| self.default_format()), request.widths)
            }
            OutputKey::Existing { .. } => (Format::dense(), None),
        };
        let encode = |(mode, kind): (usize, LevelKind)| {
            let own = self.extents[indices[mode]];
            let coordinates = widths.map_or(own.coordinate_width(), |widths| widths.1);
            let encoding = match (kind, widths) {
                (LevelKind::Dense, _) => Encoding::Dense,
                (LevelKind::Compressed, None) => compressed(own),
                (LevelKind::Compressed, Some((offsets, _))) => {
                    Encoding::Compressed { offsets, coordinates }
                }
                (LevelKind::Coordinate, _) => Encoding::Coordinate { coordinates },
            };
            (mode, encoding)
        };
        let levels: Vec<_> = format.levels(indices.len())?.into_iter().map(encode).collect();
        let (contiguous, accumulates) = match *output {
            OutputKey::New(_) => (levels.last().map(|&(mode, _)| mode), false),
            OutputKey::Existing { contiguous, accumulates } => (contiguous, accumulates),
        };
        let contiguous = contiguous.map(|mode| indices[mode]);
        Ok(Goal { indices, levels: Some(levels), contiguous, accumulates })
    }

    /// Dense for a vector, for a matrix with an index that only dense operands have, and for
    /// anything made from dense operands alone. Otherwise CSR, or CSF if that would be mostly empty.
    fn default_format(&self) -> Format {
        let is_dense = |operand: usize| self.slots[operand].ordered_levels() == 0;
        let only_in_dense = |index: &Index| {
            let mut users =
                self.accesses.iter().filter(|access| access.indices.contains(index)).peekable();
            users.peek().is_some() && users.all(|access| is_dense(access.operand))
        };
        match self.shape.output[..] {
            _ if (0..self.key.operands.len()).all(is_dense) => Format::dense(),
            [] | [_] => Format::dense(),
            [_, _] if self.shape.output.iter().any(only_in_dense) => Format::dense(),
            [rows, _] if self.extents[rows].suits_array(self.affordable_entries) => Format::csr(),
            _ => Format::csf(),
        }
    }

    /// A temporary keeps absence exactly, so it is dense only in the indices that presence does not
    /// depend on. If it must be present or absent as a whole, or row by row, it gains a compressed
    /// level of extent 1 to say so.
    pub(super) fn temporary_goal(&mut self, term: &Term) -> Result<Goal> {
        let mut indices: Vec<_> = term.free().into_iter().collect();
        let sparse: Vec<_> =
            indices.iter().filter(|&&index| !self.is_uniform(term, index)).collect();
        let needs_flags = match sparse[..] {
            [] => !self.is_full(term),
            [&rows] => indices.len() > 1 && self.extents[rows].suits_array(self.affordable_entries),
            _ => false,
        };
        if needs_flags {
            self.extents.push(Extent::UNIT);
            indices.push(self.extents.len() - 1);
        }
        if indices.len() > limits::ORDER {
            let cells: f64 = indices.iter().map(|&i| self.extents[i].class as f64).product();
            check_memory((cells * self.layout.size() as f64) as u128, self.memory_limit)?;
            return Err(Error::Limit { what: "the order of a temporary", limit: limits::ORDER });
        }
        Ok(Goal { indices, levels: None, contiguous: None, accumulates: false })
    }

    /// Levels for the indices, which are in loop order, that keep the term's pattern exactly.
    pub(super) fn levels_in_loop_order(&self, term: &Term, indices: &[Index]) -> Vec<Encoding> {
        let is_sparse = |&index: &Index| self.is_flag(index) || !self.is_uniform(term, index);
        let ordered = match indices.iter().rposition(is_sparse) {
            None if self.is_full(term) => 0,
            last => last.map_or(1, |last| last + 1),
        };
        let encode = |(depth, &index): (usize, &Index)| {
            let extent = self.extents[index];
            let has_rows = depth == 0 && ordered > 1 && extent.suits_array(self.affordable_entries);
            if has_rows || depth >= ordered { Encoding::Dense } else { compressed(extent) }
        };
        indices.iter().enumerate().map(encode).collect()
    }

    /// Whether an index is the extra one of a temporary.
    pub(super) fn is_flag(&self, index: Index) -> bool {
        self.extents[index].origin.is_none()
    }

    /// Whether presence is the same at each coordinate of the index.
    pub(super) fn is_uniform(&self, term: &Term, index: Index) -> bool {
        !term.any(&|inner| match &inner.op {
            Op::Read(read) => {
                let profile = &self.slots[read.slot];
                let ordered = &profile.levels[..profile.ordered_levels()];
                ordered.iter().any(|level| inner.indices[level.mode] == index)
            }
            Op::Compare(_) | Op::Region(_) => inner.has(index),
            op => op.support() == Some(Support::Filtered) && inner.has(index),
        })
    }

    /// Whether it is present everywhere.
    pub(super) fn is_full(&self, term: &Term) -> bool {
        self.is_full_given(term, &[])
    }

    /// Whether it is present wherever all these reads are.
    pub(super) fn is_full_given(&self, term: &Term, stored: &[Term]) -> bool {
        let mut args = term.args.iter().map(|arg| self.is_full_given(arg, stored));
        match &term.op {
            Op::Read(read) => {
                self.slots[read.slot].ordered_levels() == 0
                    || stored.iter().any(|own| own.reads_as(term))
            }
            op if op.tests() => false,
            op if op.fills() => true,
            Op::Union => args.any(|is_full| is_full),
            Op::Sum if term.indices.iter().any(|&index| self.extents[index].class == 0) => false,
            _ => args.all(|is_full| is_full),
        }
    }
}

/// Whether a kernel can append levels with these ranks directly.
pub(super) fn is_appendable(levels: &[(Index, Encoding)]) -> bool {
    let ordered = ordered_levels(levels, |level| level.1 == Encoding::Dense);
    (0..ordered).all(|depth| {
        let (rank, encoding) = levels[depth];
        let is_writable =
            matches!((depth, encoding), (_, Encoding::Compressed { .. }) | (0, Encoding::Dense));
        is_writable && levels[depth + 1..].iter().all(|&(later, _)| rank < later)
    })
}
