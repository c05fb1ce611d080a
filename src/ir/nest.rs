//! The loop nest: one kernel, with its loops in order and all that the passes have decided of each.
//!
//! It has no names or sizes, so it is also the key to compiled code. [`tree`](super::tree) lays it out as
//! statements, and [`verify`](super::verify) states what lowering relies on.

use super::ids::{ById, InputId, LoopId, LoopSet};
use super::storage::{FibreCheck, Input, LevelFormat, Store};
use super::term::{Op, Term};
use crate::semiring::algebra::Algebra;
use crate::semiring::formula::Formula;
use crate::tensor::slices::SliceFormat;
use crate::tensor::storage::Encoding;
use std::sync::Arc;

/// An `f32` sum with more terms than this for each lane of its loop is added in blocks.
pub(crate) const TERMS_PER_LANE: usize = 256;
/// That limit for each cell of a tile or of memory, where wider totals cost more.
pub(crate) const LONG_SUM: usize = 4096;
/// The terms of a workspace that a short list holds.
pub(crate) const LISTED_TERMS: usize = 32;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Nest {
    /// The semiring of the body, and of the tensor that it is stored in.
    pub(crate) algebra: Arc<Algebra>,
    pub(crate) inputs: ById<InputId, Input>,
    pub(crate) loops: ById<LoopId, Loop>,
    pub(crate) body: Term<LoopId>,
    pub(crate) store: Store,
    /// Whether functions such as `exp` and `sin` are inline code, and not calls.
    pub(crate) inlines_math: bool,
    /// Whether a tile may drop terms lane by lane, where [`can_mask`](super::uses::can_mask) allows.
    pub(crate) masks_tiles: bool,
}

/// How a loop runs. The default is the paper's general loop.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Loop {
    /// Whether no loop runs inside it.
    pub(crate) innermost: bool,
    /// Whether a workspace over it is hashed, as an array of its extent would be too large.
    pub(crate) hashed: bool,
    /// How an array workspace over it puts its terms in a short list, if it does.
    pub(crate) listed: Option<Listing>,
    /// How many entries ahead it asks for the rows that they select, directly or through subscripts.
    pub(crate) looks_ahead: Option<usize>,
    /// How many coordinates ahead its strips ask for dense values, which may be past their end.
    pub(crate) reads_ahead: Option<usize>,
    /// Whether it uses what its streams can do beyond the paper's fields: it looks dense ones up, counts
    /// through stored ones, and takes its bounds from comparisons.
    pub(crate) fast: bool,
    pub(crate) vectors: Option<Vectors>,
    /// How many of its coordinates the vector loop inside it takes at once.
    pub(crate) jammed: Option<usize>,
    /// The length that it nearly always has, for which it has straight-line code too.
    pub(crate) unrolled: Option<usize>,
    pub(crate) split: Option<Split>,
    /// Whether it and the next loop run as one, over all the fibres that it selects.
    pub(crate) flat: bool,
    /// Whether the kernel is given a range of it, and so can be shared between threads.
    pub(crate) ranged: bool,
    /// Whether its sum, if it proves long, is added in blocks whose totals are kept in `f64`.
    pub(crate) carries: bool,
    /// Whether its sum is taken once for every bound of its comparison, and then looked up.
    pub(crate) scans: bool,
    /// Whether its sum is known from its first term.
    pub(crate) stops: bool,
    /// How many of its first factors are filters, which select the entries that the others are computed for.
    pub(crate) filters: usize,
    pub(crate) sliced: Option<Slicing>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Listing {
    OneByOne,
    /// The loop that fills it takes the same lanes as the loop that reads it.
    Strips,
}

/// How a loop runs through the [slices](crate::tensor::slices) of a prepared input, with a fibre in each lane.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Slicing {
    pub(crate) input: InputId,
    pub(crate) format: SliceFormat,
    /// Those of one register.
    pub(crate) lanes: usize,
}

/// A loop's range cut into blocks. A loop over those runs further out, and this one within each.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Split {
    pub(crate) width: usize,
    /// The loop that the one over blocks goes around.
    pub(crate) around: LoopId,
}

/// How a loop runs in vector lanes. One pass through it is a strip.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Vectors {
    pub(crate) lanes: usize,
    pub(crate) registers: usize,
    pub(crate) fit: Fit,
    /// Whether stored coordinates are used as addresses, which wants them in scalar registers.
    pub(crate) gathers: bool,
}

/// How the registers cover a loop.
///
/// `Exact` and `LastMasked` hold only for the extent that was planned, which a nest does not record. They are
/// chosen only for extents that a plan's [key](crate::plan::cost::key) holds exactly, so no other meets them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Fit {
    /// The extent is their width.
    Exact,
    /// The extent ends inside the last one.
    LastMasked,
    /// Any number of strips, then one masked strip: each repeats the loops inside it.
    Strips,
    /// Any number of strips, then single masked registers.
    Long,
    /// As `Strips`, of two fibres that are intersected or united lane by lane. Otherwise only their equal runs take lanes.
    Matched,
}

/// How a stream's entries can be reached, from worst to best.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Reach {
    /// Only in order.
    Cursor,
    /// By coordinate too, but most coordinates may be absent.
    Probe,
    /// By coordinate, and it has every one in its window.
    Full,
}

/// Loops that run one inside another over a term: those of the store, or of one reduction.
#[derive(Clone, Copy)]
pub(crate) struct Scope<'a> {
    pub(crate) loops: LoopSet,
    pub(crate) body: &'a Term<LoopId>,
    /// The reduction that takes the entries, if the store does not.
    pub(crate) reduction: Option<&'a Term<LoopId>>,
}

impl<'a> Scope<'a> {
    pub(crate) fn of(reduction: &'a Term<LoopId>) -> Self {
        let loops = reduction.own_loops() | reduction.keys();
        Self { loops, body: &reduction.args[0], reduction: Some(reduction) }
    }

    /// Its last loop, unless it fills a workspace, whose [listing](Listing) says what it takes.
    pub(crate) fn loop_for_lanes(self) -> Option<LoopId> {
        self.loops.last().filter(|_| !self.reduction.is_some_and(Term::is_workspace))
    }
}

impl Loop {
    pub(crate) fn strip_width(self) -> usize {
        self.vectors.map_or(1, |vectors| vectors.lanes * vectors.registers)
    }

    pub(crate) fn coordinates_per_pass(self) -> usize {
        self.jammed.unwrap_or(self.strip_width())
    }
}

impl Nest {
    pub(crate) fn outer_scope(&self) -> Scope<'_> {
        Scope { loops: self.store.loops(), body: &self.body, reduction: None }
    }

    /// The scope of the store, and then that of each reduction.
    pub(crate) fn scopes(&self) -> impl Iterator<Item = Scope<'_>> {
        let reductions = self.body.find_all(Term::is_reduction);
        [self.outer_scope()].into_iter().chain(reductions.into_iter().map(Scope::of))
    }

    /// The split loops whose blocks go around a loop, outermost first: those of sums, then those of the store.
    pub(crate) fn blocks_around(&self, index: LoopId) -> Vec<(LoopId, usize)> {
        let split = |(own, plan): (LoopId, &Loop)| {
            Some((own, plan.split.filter(|split| split.around == index)?.width))
        };
        let mut blocks: Vec<_> = self.loops.iter().filter_map(split).collect();
        blocks.sort_by_key(|block| self.store.loops().contains(block.0));
        blocks
    }

    pub(crate) fn slicing(&self) -> Option<Slicing> {
        self.loops.values().find_map(|plan| plan.sliced)
    }

    /// All the scalar code that it runs.
    pub(crate) fn formulas(&self) -> impl Iterator<Item = &Formula> {
        let mut formulas = vec![&self.algebra.add, &self.algebra.multiply];
        self.body.visit(&mut |term| match &term.op {
            Op::Pointwise(pointwise) => formulas.extend(pointwise.formulas()),
            Op::Contract(algebra) | Op::Workspace(algebra) => {
                formulas.extend([&algebra.add, &algebra.multiply])
            }
            _ => {}
        });
        formulas.into_iter()
    }

    /// The nest for a piece of one huge row, which is given a range of `along` too. The runtime has checked
    /// that row, but any other fibre over `along` is searched, and so must be checked when it is opened.
    pub(crate) fn within_a_row(mut self, along: LoopId) -> Self {
        self.loops[along].ranged = true;
        self.loops.values_mut().take(along.0).for_each(|outer| outer.flat = false);
        self.body.for_each_read(|read, indices| {
            if let Some(check) = &mut self.inputs[read.tensor].check
                && indices.last() == Some(&along)
            {
                let is_that_row =
                    indices[0] == LoopId::OUTERMOST && check.fibres != FibreCheck::OnOpening;
                check.fibres =
                    if is_that_row { FibreCheck::OneSorted } else { FibreCheck::OnOpening };
            }
        });
        self.open_checked_fibres_singly();
        self
    }

    /// Unflattens the loops over each input whose order is checked, which holds only within one fibre.
    pub(crate) fn open_checked_fibres_singly(&mut self) {
        self.body.for_each_read(|read, indices| {
            if self.inputs[read.tensor].is_checked(FibreCheck::OnOpening) {
                self.loops[indices[0]].flat = false;
            }
        });
    }

    /// The nest that appends the result's coordinates, where this one keeps an input's pattern.
    pub(crate) fn appending(mut self) -> Self {
        self.store.pattern = None;
        self.loops.values_mut().for_each(|plan| plan.sliced = None);
        self.store.levels.iter().for_each(|&(index, _)| self.loops[index].flat = false);
        self
    }

    /// The nest that adds one dense tensor of this order to another, in the semiring of `like`.
    pub(crate) fn adding_dense(like: &Self, order: usize) -> Self {
        let (loops, layout) = ((0..order).map(LoopId), like.algebra.layout);
        let levels = vec![LevelFormat::Dense { contiguous: false }; order];
        let store = Store::new(loops.clone().map(|index| (index, Encoding::Dense)).collect(), None);
        let plan =
            |index: LoopId| Loop { fast: true, innermost: index.0 + 1 == order, ..Loop::default() };
        Self {
            algebra: like.algebra.clone(),
            inputs: [Input { layout, levels, large: false, check: None }].into_iter().collect(),
            loops: loops.clone().map(plan).collect(),
            body: Term::read(InputId(0), loops.collect()),
            store: Store { accumulates: true, ..store },
            inlines_math: false,
            masks_tiles: false,
        }
    }

    /// The nest that adds two tensors into a third, which are all stored as the sparse result of `like` is.
    pub(crate) fn adding_sparse(like: &Self) -> Self {
        let encodings = like.store.levels.iter().map(|level| level.1).enumerate();
        let (order, layout) = (like.store.levels.len(), like.algebra.layout);
        let format = |(depth, encoding)| match encoding {
            Encoding::Dense => LevelFormat::Dense { contiguous: depth + 1 == order },
            Encoding::Compressed { offsets, coordinates } => {
                LevelFormat::Compressed { offsets: (depth > 0).then_some(offsets), coordinates }
            }
            Encoding::Coordinate { coordinates } => LevelFormat::Coordinate { coordinates },
        };
        let levels = encodings.clone().map(format).collect();
        let input = Input { layout, levels, large: false, check: None };
        let read = |input| Term::read(InputId(input), (0..order).map(LoopId).collect());
        let plan = |depth| Loop { fast: true, innermost: depth + 1 == order, ..Loop::default() };
        Self {
            algebra: like.algebra.clone(),
            inputs: [input.clone(), input].into_iter().collect(),
            loops: (0..order).map(plan).collect(),
            body: Term::sum([read(0), read(1)]),
            store: Store::new(encodings.map(|(depth, own)| (LoopId(depth), own)).collect(), None),
            inlines_math: false,
            masks_tiles: false,
        }
    }
}
