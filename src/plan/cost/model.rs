//! Estimates a kernel's time by following its statements with the mean length of each stream.
//!
//! The unit is about one iteration of a scalar loop.

use super::flow::{Flow, distinct, flow};
use super::profile::Profile;
use super::sharing::Sharing;
use crate::ir::ids::{LoopId, LoopSet};
use crate::ir::machine::Machine;
use crate::ir::nest::{Reach, Vectors};
use crate::ir::term::Term;
use crate::ir::tree::Statement;
use crate::ir::uses::Uses;
use crate::plan::candidate::Candidate;

/// About how long the unit of cost takes on a current CPU.
pub(crate) const UNIT_SECONDS: f64 = 0.5e-9;

/// Allocating a tensor and starting a stage.
const STAGE: f64 = 300.0;
/// Starting a loop whose length is irregular, and one whose length is not.
const SPARSE_LOOP: f64 = 8.0;
const DENSE_LOOP: f64 = 2.0;
/// One pass through a vector loop, and each of its registers; one entry of a fibre in lanes.
const STRIP: f64 = 0.6;
const REGISTER: f64 = 0.5;
const STORED_IN_LANES: f64 = 0.7;
/// Touching an element that is not beside the last one, in an array beyond the first-level cache.
const STRIDED: f64 = 2.0;
/// Starting a run of a large array that is shorter than so many bytes, and so wastes most of what is fetched.
const SHORT_RUN: f64 = 4.0;
const RUN_BYTES: f64 = 128.0;
/// Storing a value alone, storing it with its coordinate or adding it to a cell, and clearing a cell.
const STORE: f64 = 0.5;
const APPEND: f64 = 1.5;
const CLEAR: f64 = 0.25;
/// Listing a term, adding it to the running sum, and looking a sum up.
const SCAN: f64 = 3.0;
/// Adding one term to a workspace, and reading one entry back in order.
const ARRAY_WORKSPACE: [f64; 2] = [2.0, 8.0];
const HASHED_WORKSPACE: [f64; 2] = [25.0, 80.0];
/// The same for a table that outgrows the second-level cache, and the bytes that it takes for each entry.
const LARGE_HASHED_WORKSPACE: [f64; 2] = [200.0, 400.0];
const HASHED_ENTRY_BYTES: f64 = 32.0;
/// The steps that fill a workspace do not wait for each other, and so cost this share of their sum.
const OVERLAPPED: f64 = 0.7;
/// For each entry and each fibre of a conversion: between dense layouts, into a dense one, between sparse
/// ones in one order, by a counting sort, and by a general sort.
const RESTRIDE: [f64; 2] = [3.0, 0.0];
const DENSIFY: [f64; 2] = [2.0, 0.0];
const REENCODE: [f64; 2] = [3.0, 25.0];
const TRANSPOSE: [f64; 2] = [10.0, 2.0];
const SORT: [f64; 2] = [40.0, 25.0];

pub(crate) fn conversion_cost(source: &Profile, target: &Profile) -> f64 {
    let keeps_order =
        source.levels.iter().zip(&target.levels).all(|(from, to)| from.mode == to.mode);
    let [per_entry, per_fibre] = match (source.ordered_levels(), target.ordered_levels()) {
        (0, 0) => RESTRIDE,
        (_, 0) => DENSIFY,
        _ if keeps_order => REENCODE,
        (2, 2) if target.levels[0].format.is_dense() => TRANSPOSE,
        _ => SORT,
    };
    let fibres = source.positions_above(source.levels.len().saturating_sub(1));
    let positions: f64 = target.levels.iter().map(|level| level.positions).sum();
    STAGE + per_entry * source.entries() + per_fibre * fibres + positions
}

pub(crate) fn kernel_cost(kernel: &Candidate, machine: &Machine) -> f64 {
    let (nest, cached_entries) =
        (&kernel.nest, (machine.first_cache_bytes / size_of::<f64>()) as f64);
    let cached_keys = machine.second_cache_bytes as f64 / HASHED_ENTRY_BYTES;
    let time = Model { kernel, cached_entries, cached_keys }.block(
        &nest.statements(),
        LoopSet::EMPTY,
        1.0,
    );
    let (dense, last) = (nest.store.dense_loops(), nest.store.loops().last());
    let cells: f64 = dense.iter().map(|index| kernel.extents[index].size).product();
    let write = match nest.store.scattered.is_empty() {
        _ if dense.is_empty() && nest.store.pattern.is_none() => APPEND,
        true => STORE,
        // A fibre scatters to its cells as cheaply as it would gather from them.
        false if last.is_some_and(|last| Uses::of(nest, &nest.body, last).stored > 0) => STORE,
        false => APPEND,
    };
    let is_strided = cells > cached_entries && last != nest.store.contiguous;
    STAGE
        + time.loops
        + time.puts * (write + if is_strided { STRIDED } else { 0.0 })
        + cells * CLEAR
        + short_runs(kernel, machine) * SHORT_RUN
        + Sharing::of(kernel).map_or(0.0, |sharing| sharing.traffic(machine))
}

/// How many short runs the dense levels of large operands are read in, as an inner mode's loop is outside an outer mode's.
fn short_runs(kernel: &Candidate, machine: &Machine) -> f64 {
    let mut runs = 0.0;
    kernel.nest.body.for_each_read(|read, indices| {
        let (input, profile) =
            (&kernel.nest.inputs[read.tensor], &kernel.sources[read.tensor].profile);
        if !input.large || read.packed {
            return;
        }
        // The lines that the loops inside a level's go through have left the cache when it moves on.
        let is_outside = |&depth: &usize| {
            let inside = indices[..depth].iter().filter(|&&index| index > indices[depth]);
            let lines: f64 = inside.map(|&index| kernel.extents[index].size).product();
            lines.min(profile.positions_above(depth)) * RUN_BYTES
                > machine.second_cache_bytes as f64
        };
        let Some(depth) = (input.ordered_levels()..indices.len()).rev().find(is_outside) else {
            return;
        };
        let run = profile.entries() / profile.positions_above(depth + 1);
        if run > 1.0 && run * (input.layout.size() as f64) < RUN_BYTES {
            runs += profile.entries() / run;
        }
    });
    runs
}

/// Of one run through some statements.
#[derive(Clone, Copy, Default)]
struct Time {
    loops: f64,
    /// The entries that they put, of which one in lanes counts for its share of a strip.
    puts: f64,
}

struct Model<'a> {
    kernel: &'a Candidate,
    /// An array with more entries than this outgrows the first-level cache.
    cached_entries: f64,
    /// A hash table with more keys than this outgrows the second-level cache.
    cached_keys: f64,
}

impl Model<'_> {
    /// `step` is the cost of one step of a loop, which inside a vector loop is that of a whole strip.
    fn block(&self, statements: &[Statement], bound: LoopSet, step: f64) -> Time {
        let add = |a: Time, b: Time| Time { loops: a.loops + b.loops, puts: a.puts + b.puts };
        statements
            .iter()
            .map(|statement| self.statement(statement, bound, step))
            .fold(Time::default(), add)
    }

    fn statement(&self, statement: &Statement, bound: LoopSet, step: f64) -> Time {
        let aside = |loops| Time { loops, puts: 0.0 };
        match *statement {
            Statement::For { index, term, lanes, ref body } => {
                self.run_loop((index, term, lanes), body, bound, step)
            }
            // The blocks together cover the index, which its own loop is taken to do.
            Statement::Blocks { ref body, .. } => self.block(body, bound, step),
            Statement::Reduce { term, ref body } => {
                let (filling, keys) = (self.block(body, bound, step), term.keys());
                let is_array =
                    keys.len() == 1 && keys.iter().all(|key| !self.kernel.nest.loops[key].hashed);
                let distinct = distinct(self.kernel, keys, filling.puts);
                let [add, read] = match is_array {
                    true => ARRAY_WORKSPACE,
                    false if distinct > self.cached_keys => LARGE_HASHED_WORKSPACE,
                    false => HASHED_WORKSPACE,
                };
                let entries = filling.puts * add + distinct * read;
                aside(if self.kernel.nest.loops[term.indices[0]].scans {
                    filling.loops + filling.puts * SCAN
                } else if keys.is_empty() {
                    filling.loops
                } else {
                    (filling.loops + entries) * OVERLAPPED
                })
            }
            Statement::Index(term) => {
                let source = term.as_read().map(|read| &self.kernel.sources[read.tensor]);
                let fanout =
                    source.map_or(0.0, |source| source.profile.fanout(term.indices.len() - 1));
                // The fibre is set in the table, and later cleared.
                aside(2.0 * (SPARSE_LOOP + fanout))
            }
            // Packing is counted with the other traffic of a tile.
            Statement::Pack(_) => aside(0.0),
            Statement::Put(_) => Time { loops: 0.0, puts: step },
        }
    }

    fn run_loop(
        &self,
        (index, term, lanes): (LoopId, &Term<LoopId>, Option<Vectors>),
        body: &[Statement],
        bound: LoopSet,
        mut step: f64,
    ) -> Time {
        let nest = &self.kernel.nest;
        let flow = match nest.loops[index].stops && term.op.fills() {
            // A complement's first entry is seldom far.
            true => Flow { entries: 1.0, steps: SPARSE_LOOP, reach: Reach::Cursor },
            false => flow(self.kernel, term, index, bound),
        };
        let outer = index.previous().map(|outer| nest.loops[outer]).unwrap_or_default();
        // The share of the entries that start a pass through the body.
        let mut passes = 1.0;
        match lanes {
            None => {}
            Some(_) if flow.reach != Reach::Full => step = STORED_IN_LANES,
            Some(vectors) => {
                let registers = (flow.entries / vectors.lanes as f64).ceil().max(1.0);
                let strips = (registers / vectors.registers as f64).ceil();
                let register = REGISTER * nest.algebra.zero.len().pow(2) as f64;
                // Jammed rows share their loads, which are about half the work.
                let rows = outer.jammed.unwrap_or(1) as f64;
                passes = strips / flow.entries.max(1.0) / rows;
                step = STRIP + register * registers / strips * (1.0 + rows) / 2.0;
            }
        }
        let start = match flow.reach {
            _ if outer.flat => 0.0,
            Reach::Full if nest.loops[index].unrolled.is_some() => 0.0,
            Reach::Full => DENSE_LOOP,
            _ if term.has_one_coordinate(index) => DENSE_LOOP,
            // That a fibre is empty is easily predicted, if nearly all are.
            _ => DENSE_LOOP + (SPARSE_LOOP - DENSE_LOOP) * flow.entries.min(1.0),
        };
        let steps = if nest.loops[index].flat { 0.0 } else { flow.steps * passes * step };
        let is_innermost = match body.last() {
            Some(Statement::Put(_)) => nest.loops[index].innermost,
            _ => only_puts(body),
        };
        let misses =
            if is_innermost { self.strided_reads(term, index, bound) * STRIDED } else { 0.0 };
        let (inner, visits) = (self.block(body, bound.with(index), step), flow.entries * passes);
        Time {
            loops: start + steps + flow.entries * misses + visits * inner.loops,
            puts: visits * inner.puts,
        }
    }

    /// A read in the lanes of an outer loop uses whole lines, so it does not count.
    fn strided_reads(&self, term: &Term<LoopId>, index: LoopId, bound: LoopSet) -> f64 {
        let nest = &self.kernel.nest;
        let is_tiled =
            |&outer: &LoopId| bound.contains(outer) && nest.loops[outer].vectors.is_some();
        let misses = |term: &Term<LoopId>| {
            term.as_read().is_some_and(|read| {
                self.kernel.sources[read.tensor].profile.entries() > self.cached_entries
            }) && !term.indices.iter().any(is_tiled)
        };
        term.find_all(misses)
            .into_iter()
            .map(|read| Uses::of(nest, read, index).strided as f64)
            .sum()
    }
}

/// Whether statements put one entry at most, with no loop that repeats.
fn only_puts(statements: &[Statement]) -> bool {
    match statements {
        [Statement::For { index, term, body, .. }] => {
            term.has_one_coordinate(*index) && only_puts(body)
        }
        _ => matches!(statements, [Statement::Put(_)]),
    }
}
