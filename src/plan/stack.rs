//! Finds the tiles that are worth computing for several rows at once: those whose inner sum reads a
//! dense row that does not depend on the loop around the tile.
//!
//! Lowering relies on this: the rows' index selects nothing but dense values, and only in the tile,
//! whose stream has every coordinate.

use super::arrange::Arranged;
use super::term::{Op, Term};
use crate::stream::loops::schedule::{Fit, Stack, Vectors};
use crate::stream::ranks::{Index, contains, members};

const LEAST_ROWS: usize = 4;
/// Half of a small second-level cache.
const PANEL_BYTES: f64 = (256 << 10) as f64;

impl Arranged {
    pub(super) fn stack_rows(&mut self, vector_bytes: usize) {
        let Some(tile) = members(self.target.loops()).last().filter(|&tile| tile > 0) else {
            return;
        };
        let (outer, dense) = (tile - 1, &self.target.levels[self.target.ordered_levels()..]);
        let Some(vectors) = self.loops[tile].vectors else { return };
        let is_written = |index| dense.iter().any(|level| level.0 == index);
        let (extent, uses) = (self.extents[outer].class, self.uses(&self.body, outer));
        if !(is_written(outer) && is_written(tile) && extent >= LEAST_ROWS && uses.stored == 0)
            || self
                .body
                .any(&|term| needs_one_row(term, outer) || self.has_guarded_addend(term, outer))
            || !self.body.any(&|term| term.is_sum() && shares_a_row(term, outer))
        {
            return;
        }
        // The sums, a row of the shared operand and a factor must all fit the registers.
        let (most_rows, most_registers) = match vector_bytes {
            64 => (6, 4),
            32 => (6, 2),
            _ => (4, 2),
        };
        if vectors.registers > most_registers {
            self.loops[tile].vectors =
                Some(Vectors { registers: most_registers, fit: Fit::Strips, ..vectors });
        }
        let rows = extent.div_ceil(extent.div_ceil(most_rows));
        self.loops[outer].stacked = Some(Stack { rows, panel: self.panel(tile) });
    }

    /// As many strips as keep what the inner sums read in the cache, unless that is all of them.
    fn panel(&self, tile: Index) -> Option<usize> {
        let depth: f64 = self.extents[tile + 1..].iter().map(|extent| extent.size).product();
        let strip = self.loops[tile].strip_width();
        let strips = PANEL_BYTES / (depth * (strip * self.layout.size()) as f64);
        let width = strip << (strips as usize).max(1).ilog2();
        (width < self.extents[tile].class).then_some(width)
    }

    /// Whether an addend with either index may be absent because of an earlier loop.
    fn has_guarded_addend(&self, term: &Term, outer: Index) -> bool {
        (term.op == Op::Union || term.op.fills())
            && (term.has(outer) || term.has(outer + 1))
            && (term.any(&|inner| inner.op.tests())
                || (0..outer).any(|earlier| self.uses(term, earlier).stored > 0))
    }
}

/// Whether the term is computed between the two loops, or takes either index as a number.
fn needs_one_row(term: &Term, outer: Index) -> bool {
    let tests = term.op.tests() || matches!(term.op, Op::Implicit(_));
    term.op == Op::Scatter
        || term.free_ranks() >> outer == 1
        || (tests && (term.has(outer) || term.has(outer + 1)))
}

fn shares_a_row(sum: &Term, outer: Index) -> bool {
    let is_shared = |read: &Term| read.args.is_empty() && read.has(outer + 1) && !read.has(outer);
    contains(sum.free_ranks(), outer) && sum.any(&is_shared)
}
