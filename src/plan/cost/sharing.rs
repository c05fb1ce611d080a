//! The dense operands that a tile reads again for each row of the loops around it, and what it costs to fetch them.

use crate::ir::ids::{LoopId, LoopSet};
use crate::ir::machine::Machine;
use crate::ir::term::Term;
use crate::plan::candidate::Candidate;

/// Reading an element again from beyond the second-level cache.
const RELOAD: f64 = 0.25;
/// Copying one into a panel, if its neighbour in the panel is its neighbour in the operand, and if not.
const PACK: [f64; 2] = [0.4, 0.8];

pub(crate) struct Sharing<'a> {
    kernel: &'a Candidate,
    pub(crate) tile: LoopId,
    /// The first of the loops just outside the tile that the shared reads all lack.
    pub(crate) around: LoopId,
    pub(crate) reads: Vec<&'a Term<LoopId>>,
    /// Their contracted indices.
    pub(crate) depth: LoopSet,
}

impl<'a> Sharing<'a> {
    pub(crate) fn of(kernel: &'a Candidate) -> Option<Self> {
        let (nest, dense) = (&kernel.nest, kernel.nest.store.dense_loops());
        let is_tile = |&last: &LoopId| dense.contains(last) && nest.loops[last].vectors.is_some();
        let tile = nest.store.loops().last().filter(is_tile)?;
        let mut around = tile.previous().filter(|&rows| dense.contains(rows))?;
        let reads = nest.body.find_all(|term| {
            term.as_read().is_some_and(|read| read.valued)
                && (term.has(tile) && !term.has(around) && !term.own_loops().after(tile).is_empty())
        });
        let indices = reads.iter().fold(LoopSet::EMPTY, |all, read| all | read.own_loops());
        while let Some(outer) = around.previous().filter(|&own| (dense - indices).contains(own)) {
            around = outer;
        }
        (!reads.is_empty()).then(|| Self {
            kernel,
            tile,
            around,
            reads,
            depth: indices.after(tile),
        })
    }

    /// What a panel may take of the second-level cache. The rows pass through the other half.
    pub(crate) fn room(machine: &Machine) -> f64 {
        (machine.second_cache_bytes / 2) as f64
    }

    /// The coordinates in one block of a loop.
    fn width(&self, index: LoopId) -> f64 {
        let size = self.kernel.extents[index].size;
        self.kernel.nest.loops[index].split.map_or(size, |split| size.min(split.width as f64))
    }

    /// The bytes of the shared reads for one coordinate of the tile, within one block of each sum.
    pub(crate) fn column_bytes(&self) -> f64 {
        let bytes = |term: &&Term<LoopId>| {
            let depth = term.own_loops() & self.depth;
            self.element_bytes(term) * depth.iter().map(|index| self.width(index)).product::<f64>()
        };
        self.reads.iter().map(bytes).sum()
    }

    pub(crate) fn element_bytes(&self, term: &Term<LoopId>) -> f64 {
        term.as_read().map_or(0, |read| self.kernel.nest.inputs[read.tensor].layout.size()) as f64
    }

    /// The share of the contracted coordinates that one row has.
    pub(crate) fn density(&self) -> f64 {
        let mut density = 1.0_f64;
        self.kernel.nest.body.for_each_read(|read, indices| {
            let profile = &self.kernel.sources[read.tensor].profile;
            let levels = indices.iter().enumerate().filter(|level| self.depth.contains(*level.1));
            let shares =
                levels.map(|(n, &index)| profile.fanout(n) / self.kernel.extents[index].size);
            density = density.min(shares.product());
        });
        density
    }

    /// How many rows read each shared element.
    pub(crate) fn reuse(&self) -> f64 {
        let rows =
            (self.around.0..self.tile.0).map(|index| self.kernel.extents[LoopId(index)].size);
        rows.product::<f64>() * self.density()
    }

    /// How often the loops outside the rows come back to an element of a read.
    pub(crate) fn visits(&self, term: &Term<LoopId>) -> f64 {
        let others = (0..self.around.0).map(LoopId).filter(|&index| !term.has(index));
        others.map(|index| self.kernel.extents[index].size).product()
    }

    /// The cost of packing and, if rows are jammed and so the arithmetic is quick, of reading large operands again.
    pub(super) fn traffic(&self, machine: &Machine) -> f64 {
        let (nest, tile) = (&self.kernel.nest, self.tile);
        let jammed = nest.loops[LoopId(tile.0 - 1)].jammed;
        let fits = self.column_bytes() * self.width(tile) <= 2.0 * Self::room(machine);
        let cost = |term: &Term<LoopId>| {
            let Some(read) = term.as_read() else { return 0.0 };
            let (input, profile) =
                (&nest.inputs[read.tensor], &self.kernel.sources[read.tensor].profile);
            let passes = match jammed {
                _ if !term.has(tile) => self.kernel.extents[tile].size / self.width(tile),
                Some(rows) if !fits && self.reads.contains(&term) => self.reuse() / rows as f64,
                _ => 1.0,
            };
            let is_strided = term.indices.last() != Some(&tile);
            let packing =
                if read.packed { self.visits(term) * PACK[usize::from(is_strided)] } else { 0.0 };
            let reloads = if input.large && jammed.is_some() {
                self.visits(term) * passes - 1.0
            } else {
                0.0
            };
            profile.entries() * (packing + RELOAD * reloads.max(0.0))
        };
        nest.body
            .find_all(|term| !term.own_loops().after(tile).is_empty())
            .into_iter()
            .map(cost)
            .sum()
    }
}
