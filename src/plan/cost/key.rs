//! All that the planner may know of a call, apart from the expression. Making it takes a time that
//! does not grow with the data.

use crate::ir::ids::Slot;
use crate::ir::storage::LevelFormat;
use crate::semiring::element::Layout;
use crate::semiring::formula::{Formula, Kind};
use crate::tensor::output::Request;
use crate::tensor::slices::SliceFormat;
use crate::tensor::view::{LevelData, LevelView, View};
use std::sync::Arc;

/// Extents up to this are known exactly, so that a short loop can be fitted to whole vectors.
pub(crate) const EXACT_EXTENTS: usize = 512;

/// Skew is estimated from this many entries, in tensors with many more.
const SAMPLES: usize = 8;
const SAMPLED_FROM: usize = 4096;
/// A coordinate is crowded if it is three of this many entries, in tensors with many more.
const COORDINATE_SAMPLES: usize = 32;
const CROWDED_FROM: usize = 1 << 16;
/// A length is usual if all but two of this many fibres have it, in tensors with many more.
const LENGTH_SAMPLES: usize = 32;
const USUAL_FROM: usize = 4096;
/// A loop along longer fibres spends little on starting and ending.
const LONGEST_USUAL: usize = 32;
/// Zeros are looked for in this many operands of at most this many cells, if there are this many indices.
const SEARCHED_FOR_ZEROS: [usize; 3] = [8, 128, 24];

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Key {
    pub(crate) result: Option<ResultKey>,
    /// The size class of each index.
    pub(super) extents: Vec<usize>,
    pub(super) operands: Vec<OperandKey>,
    /// Those of each operand in turn.
    pub(super) levels: Vec<LevelKey>,
    /// Whether each function whose sparsity a scalar may decide is sparse.
    pub(crate) sparsities: Vec<bool>,
    /// In a large network: whether a small dense operand was seen to have both a zero and another value.
    pub(crate) has_zeros: bool,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct ResultKey {
    pub(crate) layout: &'static Layout,
    pub(crate) output: OutputKey,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum OutputKey {
    New(Request),
    /// A dense tensor, and the mode whose stride is 1.
    Existing {
        contiguous: Option<usize>,
        accumulates: bool,
    },
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct OperandKey {
    pub(super) layout: &'static Layout,
    pub(super) order: usize,
    /// How much longer than average the fibre of a typical entry is, as a power of four.
    pub(super) skew: u32,
    pub(super) facts: OperandFacts,
}

/// What can be true of an operand, and never of a tensor that a plan makes.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct OperandFacts {
    /// Whether one coordinate of the last level has a large share of the entries.
    pub(crate) is_crowded: bool,
    /// The length of nearly every fibre of the last level, if they are short.
    pub(crate) usual_length: Option<u8>,
    /// Whether its arrays may be invalid, and if so whether its positions start after 0.
    pub(crate) unchecked: bool,
    pub(crate) is_slice: bool,
    pub(crate) implicit: Option<Arc<Formula>>,
    /// An earlier operand whose arrays of offsets and coordinates it shares.
    pub(crate) pattern_of: Option<Slot>,
    pub(crate) slices: Option<SliceFormat>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct LevelKey {
    pub(super) mode: usize,
    pub(super) format: LevelFormat,
    /// The size class of a sparse level.
    pub(super) positions: usize,
}

/// The number with all but its two leading bits cleared.
#[inline]
fn size_class(size: usize) -> usize {
    size & usize::MAX << (usize::BITS - size.leading_zeros()).saturating_sub(2)
}

impl Key {
    pub(crate) fn layout(&self) -> Option<&'static Layout> {
        self.result.as_ref().map(|result| result.layout)
    }

    pub(crate) fn has_existing_output(&self) -> bool {
        matches!(self.result, Some(ResultKey { output: OutputKey::Existing { .. }, .. }))
    }

    pub(crate) fn wants_cache_line(&self) -> bool {
        matches!(&self.result, Some(ResultKey { output: OutputKey::New(request), .. }) if request.on_cache_line)
    }

    /// Whether the result's type takes indices of any width.
    pub(crate) fn leaves_widths_open(&self) -> bool {
        matches!(&self.result, Some(ResultKey { output: OutputKey::New(request), .. }) if request.widths.is_none())
    }

    /// Notes which of the described operands have one pattern because they share its arrays.
    pub(crate) fn note_shared_patterns(&mut self, views: &[View]) {
        for (n, view) in views.iter().enumerate().filter(|(_, view)| !view.is_dense()) {
            self.operands[n].facts.pattern_of =
                views[..n].iter().position(|earlier| earlier.shares_pattern(view)).map(Slot);
        }
    }

    /// Describes a call, reusing this key's memory. Skew matters only if sparse operands are `joined`.
    pub(crate) fn describe(
        &mut self,
        result: ResultKey,
        views: &[View],
        extents: &[usize],
        joined: bool,
    ) {
        let sums_in_f32 = result.layout.kinds()[0] == Kind::F32;
        self.result = Some(result);
        self.extents.clear();
        self.extents.extend(
            extents.iter().map(|&n| {
                if n <= EXACT_EXTENTS { n } else { size_class(n).max(EXACT_EXTENTS + 1) }
            }),
        );
        let [operands, cells, indices] = SEARCHED_FOR_ZEROS;
        self.has_zeros = extents.len() >= indices && {
            let mut sample = views.iter().step_by(views.len().div_ceil(operands).max(1));
            sample.any(|view| view.entries() <= cells && has_some_zeros(view))
        };
        self.operands.clear();
        self.levels.clear();
        for view in views {
            let skew = if joined { skew(view) } else { 0 };
            let (layout, order, implicit) = (view.layout, view.order(), view.implicit.cloned());
            let is_crowded = sums_in_f32 && is_crowded(view);
            let unchecked = view.unchecked;
            let is_slice = unchecked && view.levels[1].positions.start > 0;
            let slices = view.slices.map(|slices| slices.format);
            let facts = OperandFacts {
                is_crowded,
                usual_length: usual_length(view),
                unchecked,
                is_slice,
                implicit,
                pattern_of: None,
                slices,
            };
            self.operands.push(OperandKey { layout, order, skew, facts });
            self.levels.extend(view.levels.iter().map(LevelKey::of));
        }
    }
}

impl LevelKey {
    #[inline]
    fn of(level: &LevelView) -> Self {
        let format = match level.data {
            LevelData::Dense { stride } => {
                LevelFormat::Dense { contiguous: stride == 1 || level.extent == 1 }
            }
            LevelData::Compressed { offsets, coordinates } => LevelFormat::Compressed {
                offsets: offsets.map(|offsets| offsets.width),
                coordinates: coordinates.width,
            },
            LevelData::Coordinate { coordinates } => {
                LevelFormat::Coordinate { coordinates: coordinates.width }
            }
            LevelData::Custom(custom) => LevelFormat::Custom(custom.code()),
        };
        let positions = if format.is_dense() { 0 } else { size_class(level.positions.len()) };
        Self { mode: level.mode, format, positions }
    }
}

fn has_some_zeros(view: &View) -> bool {
    let mut zeros = 0;
    if view.is_dense() && view.implicit.is_none() {
        view.for_each_entry(|_, value| {
            let mut bytes = view.layout.fields().flat_map(|(kind, at)| at..at + kind.size());
            // SAFETY: the byte is in a field of one of the view's elements.
            zeros += usize::from(bytes.all(|at| unsafe { value.add(at).read() } == 0));
        });
    }
    0 < zeros && zeros < view.entries()
}

/// Samples entries and not fibres, so that a few long fibres are found if they matter.
fn skew(view: &View) -> u32 {
    let [.., parent, last] = &view.levels[..] else { return 0 };
    let LevelData::Compressed { offsets: Some(offsets), .. } = last.data else { return 0 };
    let (fibres, entries) = (parent.positions.end, last.positions.len());
    if entries < SAMPLED_FROM {
        return 0;
    }
    let length_at = |n: usize| {
        let entry = last.positions.start + entries / (2 * SAMPLES) * (2 * n + 1);
        // SAFETY: there is one offset more than there are fibres. The first is at most `entry` and
        // the last is above it. So in any order between them, the search ends on one that is above it,
        // just after one that is not.
        unsafe {
            let next = offsets.lower_bound(0..fibres + 1, entry + 1);
            offsets.get(next) - offsets.get(next - 1)
        }
    };
    let typical = (0..SAMPLES).map(|n| length_at(n).min(entries)).sum::<usize>() / SAMPLES;
    (typical / (entries / fibres).max(1)).max(1).ilog(4)
}

/// The n-th of some places below `count`, at irregular steps, which no regular pattern can dodge.
fn sampled_place(n: usize, count: usize) -> usize {
    let fraction = (n as u64 + 1).pow(2).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    ((u128::from(fraction) * count as u128) >> 64) as usize
}

#[inline]
fn usual_length(view: &View) -> Option<u8> {
    let [.., parent, last] = &view.levels[..] else { return None };
    let LevelData::Compressed { offsets: Some(offsets), .. } = last.data else { return None };
    let fibres = Some(parent.positions.end).filter(|&fibres| fibres >= USUAL_FROM)?;
    let mean = last.positions.len().saturating_add(fibres / 2) / fibres;
    let is_odd = |&n: &usize| {
        let fibre = sampled_place(n, fibres);
        // SAFETY: there is one offset more than there are fibres.
        unsafe { offsets.get(fibre + 1).wrapping_sub(offsets.get(fibre)) != mean }
    };
    ((1..=LONGEST_USUAL).contains(&mean) && (0..LENGTH_SAMPLES).filter(is_odd).nth(2).is_none())
        .then_some(mean as u8)
}

fn is_crowded(view: &View) -> bool {
    let Some(last) = view.levels.last().filter(|last| last.positions.len() >= CROWDED_FROM) else {
        return false;
    };
    let (LevelData::Compressed { coordinates, .. } | LevelData::Coordinate { coordinates }) =
        last.data
    else {
        return false;
    };
    let mut sample: [usize; COORDINATE_SAMPLES] = std::array::from_fn(|n| {
        // SAFETY: the place is below the number of positions.
        unsafe { coordinates.get(last.positions.start + sampled_place(n, last.positions.len())) }
    });
    sample.sort_unstable();
    sample.windows(3).any(|three| three[0] == three[2])
}
