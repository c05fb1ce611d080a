//! The loops of one dense step, given the layout of its result.
//!
//! Adjacent indices that the same tensors have run as one loop. A kernel takes at most two such loops of the
//! result and two of the sum, and the rest go around it, so a few kernels serve any number of modes.

use super::graph::{Graph, Index};
use crate::ir::machine::JAMMED_ROWS;

// Times are in the units of the cost model.
/// One call of a kernel, and the start and end of one tile or of one sum in lanes.
const CALL: f64 = 24.0;
const TILE: f64 = 6.0;
const LANE_SUM: f64 = 12.0;
/// A multiply-add of one register whose loads are shared between rows, a load, and one that waits for the last.
const JAMMED: f64 = 0.3;
const LOAD: f64 = 0.55;
const LATENCY: f64 = 2.2;
/// Starting a row that is far from the last, in a tensor beyond the cache.
const FAR_ROW: f64 = 30.0;
/// Starting a copy, and copying one cell.
const COPY: [f64; 2] = [400.0, 2.0];

/// More lanes than this save nothing.
const ENOUGH_LANES: f64 = 512.0;
const MOST_SUMS: usize = 2;

/// Indices that run as one loop, outermost first.
pub(crate) type Group = Vec<Index>;

/// A tensor that a step reads.
#[derive(Clone)]
pub(super) struct Side {
    pub(super) legs: Vec<Index>,
    /// A factor's strides are unknown, so none of its modes can be fused.
    pub(super) is_factor: bool,
    /// The index of a factor whose stride is 1.
    pub(super) contiguous: Option<Index>,
}

/// Which loop runs in vector lanes.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Lanes {
    /// The last of the result.
    Columns,
    /// The last of the sum.
    Sum,
    None,
}

#[derive(Clone)]
pub(crate) struct Form {
    pub(crate) lanes: Lanes,
    /// The result's loops outside the kernel, and those in it.
    pub(crate) around: Vec<Group>,
    pub(crate) kept: Vec<Group>,
    pub(crate) sums: Vec<Group>,
    /// By side: whether it is read through a copy, which has all the columns if it has any.
    pub(super) copied: [bool; 2],
    /// Of all the calls.
    pub(crate) time: f64,
    pub(super) copying_time: f64,
}

impl Form {
    pub(super) fn total_time(&self) -> f64 {
        self.time + self.copying_time
    }

    pub(super) fn columns(&self) -> &[Index] {
        self.kept.last().filter(|_| self.lanes == Lanes::Columns).map_or(&[], |own| own)
    }
}

pub(crate) fn copy_time(cells: f64) -> f64 {
    COPY[0] + COPY[1] * cells
}

/// One step: the product of one or two sides, summed over some indices that each has.
pub(super) struct Product<'a> {
    pub(super) graph: &'a Graph,
    pub(super) sides: Vec<Side>,
    pub(super) summed: Vec<Index>,
    /// The elements in a vector register, and in the second-level cache.
    pub(super) width: f64,
    pub(super) cached: f64,
    /// As [`Machine::tile`](crate::ir::machine::Machine::tile).
    pub(super) tile: [f64; 2],
}

impl Product<'_> {
    /// A bit for each side that has the index.
    pub(super) fn holders(&self, index: Index) -> usize {
        let bit = |(n, side): (usize, &Side)| usize::from(side.legs.contains(&index)) << n;
        self.sides.iter().enumerate().map(bit).sum()
    }

    /// The quickest form that writes this layout. Unless it `uses_lanes`, any strides suit its kernel.
    pub(super) fn best_form(&self, layout: &[Index], uses_lanes: bool) -> Form {
        let mut options = vec![(Lanes::None, 0)];
        if uses_lanes {
            let is_short = |count: &usize| {
                self.graph.cells(&layout[layout.len() + 1 - count..]) < ENOUGH_LANES
            };
            options.extend((1..=layout.len()).take_while(is_short).map(|n| (Lanes::Columns, n)));
            options.extend(self.summed.first().map(|_| (Lanes::Sum, 0)));
        }
        let mut best = self.in_form(layout, (Lanes::None, 0), self.factors());
        for option in options {
            for copied in 0..1 << self.sides.len() {
                if self.is_possible(layout, option, copied) {
                    let form = self.in_form(layout, option, copied);
                    best = if form.total_time() < best.total_time() { form } else { best };
                }
            }
        }
        best
    }

    /// A bit for each side that is a factor.
    fn factors(&self) -> usize {
        self.sides.iter().enumerate().map(|(n, side)| usize::from(side.is_factor) << n).sum()
    }

    /// Whether exactly the sides that may need a copy get one.
    fn is_possible(&self, layout: &[Index], (lanes, count): (Lanes, usize), copied: usize) -> bool {
        let columns = &layout[layout.len() - count..];
        let sums = self.sums(self.factors() & !copied);
        let fits = |(n, side): (usize, &Side)| {
            let held = columns.iter().filter(|index| side.legs.contains(index)).count();
            let in_lanes = match lanes {
                Lanes::Columns if held > 0 => columns,
                Lanes::Sum => &sums[sums.len() - 1][..],
                _ => &[],
            };
            match (copied >> n & 1 == 1, side.is_factor) {
                (true, true) => true,
                (false, true) => in_lanes.is_empty() || in_lanes == side.contiguous.as_slice(),
                (is_copied, false) => is_copied == (0 < held && held < count),
            }
        };
        sums.len() <= MOST_SUMS && self.sides.iter().enumerate().all(fits)
    }

    /// `strided` has a bit for each factor that is read in place.
    fn sums(&self, strided: usize) -> Vec<Group> {
        if strided == 0 {
            return self.summed.first().map(|_| self.summed.clone()).into_iter().collect();
        }
        let is_contiguous = |index| self.sides.iter().any(|side| side.contiguous == Some(index));
        let mut sums: Vec<_> = self.summed.iter().map(|&index| vec![index]).collect();
        sums.sort_by_key(|own| (is_contiguous(own[0]), self.graph.sizes[own[0]] as u64));
        sums
    }

    fn in_form(&self, layout: &[Index], (lanes, count): (Lanes, usize), copied: usize) -> Form {
        let (graph, strided) = (self.graph, self.factors() & !copied);
        let (outer, columns) = layout.split_at(layout.len() - count);
        let fuses = |&a: &Index, &b: &Index| {
            self.holders(a) == self.holders(b) && self.holders(a) & strided == 0
        };
        let mut around: Vec<Group> = outer.chunk_by(fuses).map(<[_]>::to_vec).collect();
        let (cells, depth) = (graph.cells(layout), graph.cells(&self.summed));
        let in_lanes = columns.iter().fold(0, |bits, &index| bits | self.holders(index));
        let (kept, time) = if lanes == Lanes::Columns {
            let time = |rows: Option<usize>| {
                let is_far = rows.is_some_and(|n| n + 1 < around.len()) && cells > self.cached;
                self.tile_time(rows.map(|n| &around[n]), (columns, in_lanes), is_far)
            };
            let rows =
                (0..around.len()).rev().min_by(|&a, &b| time(Some(a)).total_cmp(&time(Some(b))));
            let time = time(rows) * cells;
            (rows.map(|n| around.remove(n)).into_iter().chain([columns.to_vec()]).collect(), time)
        } else {
            let kept = around.split_off(around.len().saturating_sub(2));
            let last = self.sums(strided).last().map_or(1.0, |own| graph.cells(own));
            let each = match lanes {
                Lanes::Sum => {
                    LANE_SUM + depth / last * (TILE + (last / self.width).ceil() * 2.0 * LOAD)
                }
                _ => TILE + depth / last * (2.0 + last * LATENCY),
            };
            (kept, each * cells + CALL * graph.cells(around.iter().flatten()))
        };
        let mut copying_time = 0.0;
        for (n, side) in self.sides.iter().enumerate().filter(|(n, _)| copied >> n & 1 == 1) {
            let gains = |index: &&Index| in_lanes >> n & 1 == 1 && !side.legs.contains(index);
            copying_time +=
                copy_time(graph.cells(side.legs.iter().chain(columns.iter().filter(gains))));
        }
        let (sums, copied) = (self.sums(strided), [0, 1].map(|n| copied >> n & 1 == 1));
        Form { lanes, around, kept, sums, copied, time, copying_time }
    }

    /// For each cell of the result. `in_lanes` has a bit for each side that has the columns.
    fn tile_time(
        &self,
        rows: Option<&Group>,
        (columns, in_lanes): (&[Index], usize),
        is_far: bool,
    ) -> f64 {
        let (width, depth) = (self.graph.cells(columns), self.graph.cells(&self.summed));
        let (height, holders) =
            rows.map_or((1.0, 0), |own| (self.graph.cells(own), self.holders(own[0])));
        let [tile_rows, tile_registers] = self.tile;
        let is_jammed = height >= *JAMMED_ROWS.start() as f64
            && in_lanes & !holders != 0
            && !self.summed.is_empty();
        let registers = (width / self.width).ceil();
        let (stacked, strips, each) = if is_jammed {
            let (own, stacked) =
                ((in_lanes & holders).count_ones(), height / (height / tile_rows).ceil());
            (stacked, (registers / tile_registers).ceil(), JAMMED.max(LOAD * f64::from(own)))
        } else {
            (
                1.0,
                (registers / tile_registers / 2.0).ceil(),
                LOAD * f64::from(in_lanes.count_ones()),
            )
        };
        let held = stacked * registers / strips;
        let loads = LOAD * (stacked + registers / strips);
        let tile = TILE + held + depth * (held * each).max(loads).max(LATENCY);
        let far = if is_far && height > 2.0 * tile_rows { FAR_ROW } else { 0.0 };
        (tile * strips / stacked + far + CALL / height) / width
    }
}
