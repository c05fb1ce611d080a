//! Decides which loops run in vector lanes, and in how many registers.
//!
//! Only the last loop of a nest can. Lowering relies on what is checked here: inside such a loop,
//! the index selects nothing but values, and the presence of an inner sum does not depend on it.

use super::arrange::Arranged;
use super::step::LevelFormat;
use super::term::{Op, Term};
use crate::stream::loops::schedule::{Fit, Vectors};
use crate::stream::ranks::{Index, contains, members, ranks};

/// Accumulators for a tile that is not fitted to its extent.
const TILE_REGISTERS: usize = 8;
/// Enough independent sums to hide the latency of an addition.
const LONG_REGISTERS: usize = 4;
/// Lanes that are filled by one scalar load each.
const PACKED_LANES: usize = 4;

/// A vector loop emits its body many times, which for a larger one takes seconds to compile.
const MOST_LEAVES: usize = 512;

/// Fibres of less than this mean length nearly all have one entry, which a scalar loop predicts.
const SINGLE_ENTRIES: f64 = 1.4;

/// How the terms under a loop use its index.
#[derive(Default)]
pub(super) struct Uses {
    /// A loop runs inside it.
    pub(super) nested: bool,
    /// How many stored fibres are merged or driven by it.
    pub(super) stored: usize,
    pub(super) probed: bool,
    /// It selects an element of a dense array, and in how many that is not the next element.
    addresses: bool,
    pub(super) strided: usize,
    blocked: bool,
}

impl Arranged {
    pub(super) fn choose_vectors(&mut self, vector_bytes: usize, by_lane: bool) {
        let mut nests = vec![(self.target.loops(), &self.body, false)];
        self.body.visit(&mut |term| {
            nests.extend((term.op == Op::Sum).then(|| (ranks(&term.indices), &term.args[0], true)));
        });
        let (mut loops, is_huge) = (self.loops.clone(), self.body.leaves() > MOST_LEAVES);
        for (indices, body, is_sum) in nests {
            let Some(index) = members(indices).last() else { continue };
            let mut uses = self.uses(body, index);
            let is_appended = self.target.ordered_levels() == self.target.levels.len();
            let is_writable = match is_appended {
                // A merge seldom fills a vector, and partial sums cost something for each fibre.
                _ if is_sum => uses.stored < 2,
                true => self.target.scattered == 0,
                false if uses.stored == 0 => self.target.contiguous == Some(index),
                // A fibre's lanes can be scattered. Idle ones read other cells, which must not be another thread's.
                false => {
                    uses.addresses = true;
                    index > 0
                }
            };
            loops[index].innermost = !uses.nested;
            loops[index].vectors = self
                .vectors(index, &uses, vector_bytes, by_lane)
                .filter(|_| is_writable && !is_huge);
        }
        self.loops = loops;
    }

    pub(super) fn uses(&self, term: &Term, index: Index) -> Uses {
        let mut uses = Uses::default();
        self.survey(term, index, false, &mut uses);
        uses.stored = uses.stored.max(uses.probed.into());
        uses
    }

    fn survey(&self, term: &Term, index: Index, in_sum: bool, uses: &mut Uses) {
        if !term.has(index) {
            uses.blocked |= term.any(&|inner| inner.op == Op::Scatter);
            return;
        }
        match &term.op {
            Op::Read(read) => {
                let profile = &self.inputs[read.slot].profile;
                let depths: Vec<_> =
                    (0..term.indices.len()).filter(|&n| term.indices[n] == index).collect();
                let format = profile.levels[depths[0]].format;
                if depths[0] >= profile.ordered_levels() {
                    let is_next =
                        depths.len() == 1 && format == LevelFormat::Dense { contiguous: true };
                    uses.addresses |= read.valued;
                    uses.strided += usize::from(read.valued && !is_next);
                } else {
                    let is_last = depths[0] + 1 == term.indices.len();
                    uses.blocked |= in_sum || !is_last || matches!(format, LevelFormat::Custom(_));
                    uses.addresses |= read.marked;
                    uses.stored += usize::from(!read.marked);
                    uses.probed |= read.marked;
                    let is_never_empty =
                        depths[0] > 0 && !profile.levels[depths[0] - 1].format.is_dense();
                    uses.blocked |= is_never_empty && profile.fanout(depths[0]) < SINGLE_ENTRIES;
                }
            }
            Op::Scatter if contains(term.scattered_ranks(), index) => {
                uses.blocked |= in_sum || term.scattered_ranks() >> index > 1;
                uses.stored += 1;
                return;
            }
            Op::Scatter => (uses.blocked, uses.nested) = (true, true),
            Op::Sum => uses.nested = true,
            op => uses.blocked |= (in_sum && op.tests()) || !op.takes_lanes(),
        }
        for arg in &term.args {
            self.survey(arg, index, in_sum || term.is_sum(), uses);
        }
    }

    fn vectors(
        &self,
        index: Index,
        uses: &Uses,
        vector_bytes: usize,
        by_lane: bool,
    ) -> Option<Vectors> {
        if uses.blocked
            || (uses.stored > 0 && uses.nested)
            || (uses.strided > 0 && uses.stored == 0)
        {
            return None;
        }
        let widest = self.layout.kinds().iter().map(|kind| kind.size()).max()?;
        let lanes = (vector_bytes / widest).min(if by_lane { PACKED_LANES } else { 64 });
        if uses.stored > 0 {
            let lanes = match uses.addresses {
                true => PACKED_LANES,
                // Without masked loads, a wider tail costs a branch for each lane.
                false if by_lane || vector_bytes < 32 => lanes.min(16),
                false => lanes.clamp(8, 16),
            };

            return Some(Vectors {
                lanes,
                registers: 1,
                fit: Fit::Strips,
                gathers: uses.addresses,
            });
        }
        // A fitted tile takes up to half the registers, of which AVX-512 has twice as many.
        let tile = if vector_bytes == 64 { 16 } else { 8 };
        let most = if by_lane {
            1
        } else if uses.nested {
            TILE_REGISTERS
        } else {
            LONG_REGISTERS
        };
        let fit = if uses.nested { Fit::Strips } else { Fit::Long };
        let general = Vectors { lanes, registers: most, fit, gathers: false };

        // Fitting a loop to its extent makes more kinds of code, so it is done only where it pays.
        let is_repeated = self.loops.len() > 4
            || self.inputs.iter().any(|input| input.profile.ordered_levels() > 0);
        let Some(extent) =
            self.extents[index].exact().filter(|_| index > 0 && (is_repeated || uses.nested))
        else {
            return Some(general);
        };
        let lanes = if is_repeated { lanes.min(extent.next_power_of_two()) } else { lanes };
        let needed = extent.div_ceil(lanes);
        let most = if by_lane { 1 } else { tile };
        match needed {
            _ if lanes < 2 || extent == 0 => None,
            _ if needed <= most => {
                let fit =
                    if is_repeated && extent % lanes == 0 { Fit::Exact } else { Fit::LastMasked };
                Some(Vectors { lanes, registers: needed, fit, gathers: false })
            }
            // Strips of equal width waste the fewest lanes.
            _ if uses.nested => {
                Some(Vectors { registers: needed.div_ceil(needed.div_ceil(most)), ..general })
            }
            _ => Some(general),
        }
    }
}
