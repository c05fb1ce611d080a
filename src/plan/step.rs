//! One kernel, without names or sizes: all that lowering reads, and so the key to compiled code.

use super::term::{Op, Read, Term};
use crate::semiring::algebra::Algebra;
use crate::semiring::element::Layout;
use crate::stream::loops::schedule::Loop;
use crate::stream::ranks::{Index, Ranks, ranks};
use crate::stream::unchecked::FibreCheck;
use crate::tensor::custom::LevelCode;
use crate::tensor::format::ordered_levels;
use crate::tensor::storage::Encoding;
use crate::tensor::view::Width;
use std::sync::Arc;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Step {
    pub(crate) algebra: Arc<Algebra>,
    /// Of the algebra's elements.
    pub(crate) layout: &'static Layout,
    /// Its reads' slots count through `inputs`.
    pub(crate) body: Term,
    pub(crate) inputs: Vec<Input>,
    pub(crate) output: Target,
    /// One for each index, outermost first.
    pub(crate) loops: Vec<Loop>,
    /// Whether exponentials and logarithms are inline code, and not calls.
    pub(crate) inlines_math: bool,
}

impl Step {
    /// The same, but taking a range of this index too, in one row that has been checked.
    pub(crate) fn split_at(mut self, split: Index) -> Self {
        self.loops[split].ranged = true;
        self.loops[..split].iter_mut().for_each(|outer| outer.flat = false);
        self.body.visit(&mut |term| {
            if let Op::Read(read) = term.op
                && term.indices.last() == Some(&split)
                && let Some(check) = &mut self.inputs[read.slot].check
            {
                let is_that_row = term.indices[0] == 0 && check.fibres != FibreCheck::OnOpening;
                check.fibres =
                    if is_that_row { FibreCheck::OneSorted } else { FibreCheck::OnOpening };
            }
        });
        self
    }

    /// The same, but finding its pattern for itself.
    pub(crate) fn appending(mut self) -> Self {
        self.output.pattern = None;
        self.output.levels.iter().for_each(|&(index, _)| self.loops[index].flat = false);
        self
    }

    /// Adds one dense tensor of this order to another, in the semiring of `like`.
    pub(crate) fn adding_dense(like: &Self, order: usize) -> Self {
        let read = Op::Read(Read { slot: 0, valued: true, marked: false });
        let levels = (0..order).map(|index| (index, Encoding::Dense)).collect();
        let (layout, strided) = (like.layout, LevelFormat::Dense { contiguous: false });
        Self {
            algebra: like.algebra.clone(),
            layout,
            body: Term::leaf(read, (0..order).collect()),
            inputs: vec![Input { layout, levels: vec![strided; order], large: false, check: None }],
            output: Target {
                levels,
                contiguous: None,
                scattered: 0,
                accumulates: true,
                pattern: None,
            },
            loops: vec![Loop::default(); order],
            inlines_math: false,
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Input {
    pub(crate) layout: &'static Layout,
    pub(crate) levels: Vec<LevelFormat>,
    /// Whether it is too large for the cache.
    pub(crate) large: bool,
    /// If the kernel must check its last level as it reads it.
    pub(crate) check: Option<Check>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Check {
    pub(crate) fibres: FibreCheck,
    /// Whether its positions may start after 0.
    pub(crate) is_slice: bool,
}

/// How a level is read.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum LevelFormat {
    /// It is `contiguous` if its stride is known to be 1.
    Dense {
        contiguous: bool,
    },
    /// A first level has no offsets.
    Compressed {
        offsets: Option<Width>,
        coordinates: Width,
    },
    Coordinate {
        coordinates: Width,
    },
    Custom(LevelCode),
}

impl LevelFormat {
    pub(crate) fn is_dense(self) -> bool {
        matches!(self, Self::Dense { .. })
    }
}

impl Input {
    pub(crate) fn ordered_levels(&self) -> usize {
        ordered_levels(&self.levels, |level| level.is_dense())
    }
}

/// Where a kernel writes: at most one dense level, then compressed ones, then dense ones.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Target {
    pub(crate) levels: Vec<(Index, Encoding)>,
    /// The dense level whose stride is known to be 1.
    pub(crate) contiguous: Option<Index>,
    /// Summed indices whose terms are added straight into the dense levels.
    pub(crate) scattered: Ranks,
    /// Whether it adds to what a dense target holds.
    pub(crate) accumulates: bool,
    /// The input whose first levels are taken to be the sparse ones, so that only values are written.
    pub(crate) pattern: Option<usize>,
}

impl Target {
    /// The loops that run outside every inner sum.
    pub(crate) fn loops(&self) -> Ranks {
        ranks(self.levels.iter().map(|(index, _)| index)) | self.scattered
    }

    pub(crate) fn ordered_levels(&self) -> usize {
        ordered_levels(&self.levels, |level| level.1 == Encoding::Dense)
    }
}
