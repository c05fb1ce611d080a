//! How the terms under a loop use its index.

use super::ids::{InputId, LoopId};
use super::nest::Nest;
use super::pointwise::{Pointwise, Test};
use super::storage::LevelFormat;
use super::term::{Binding, Op, Term};

#[derive(Default)]
pub(crate) struct Uses {
    /// Whether a reduction that depends on it runs inside its loop.
    pub(crate) nested: bool,
    /// How many stored fibres are merged or driven by it.
    pub(crate) stored: usize,
    /// Whether it looks a probe table up.
    pub(crate) probed: bool,
    /// Whether it selects an element of a dense array.
    pub(crate) addresses: bool,
    /// In how many of those arrays the next coordinate is not the next element.
    pub(crate) strided: usize,
    /// Whether something needs one coordinate at a time, such as a level that it opens.
    pub(crate) needs_scalars: bool,
    /// Whether it is a subscript, moved by a constant.
    shifts: bool,
}

impl Uses {
    pub(crate) fn of(nest: &Nest, term: &Term<LoopId>, index: LoopId) -> Self {
        let mut uses = Self::default();
        uses.add(nest, term, index, false);
        uses.stored = uses.stored.max(uses.probed.into());
        uses.needs_scalars |= uses.shifts && uses.stored > 0;
        uses
    }

    fn add(&mut self, nest: &Nest, term: &Term<LoopId>, index: LoopId, in_reduction: bool) {
        let scans =
            |term: &Term<LoopId>| term.is_contraction() && nest.loops[term.indices[0]].scans;
        if !term.has(index) {
            self.needs_scalars |= term.any(&|inner| inner.is_workspace() || scans(inner));
            // A sum that is taken inside the lanes is a tile, so a test of it would be a vector.
            let is_inner = |own: &Term<LoopId>| !own.free_loops().after(index).is_empty();
            let tests_a_sum = |own: &Term<LoopId>| own.op.tests() && own.any(&Term::is_contraction);
            self.needs_scalars |= term.any(&|own| tests_a_sum(own) && is_inner(own));
            return;
        }
        match &term.op {
            Op::Read(read) => {
                let input = &nest.inputs[read.tensor];
                let depth = term.indices.iter().position(|&own| own == index).unwrap_or(0);
                let (format, is_last) = (input.levels[depth], depth + 1 == term.indices.len());
                if depth >= input.ordered_levels() {
                    let is_diagonal = term.indices[depth + 1..].contains(&index);
                    let is_next = !is_diagonal && format == LevelFormat::Dense { contiguous: true };
                    self.addresses |= read.valued;
                    self.strided += usize::from(read.valued && !is_next && !read.packed);
                } else {
                    self.needs_scalars |= in_reduction || !is_last || !format.is_counted();
                    self.addresses |= read.probed;
                    self.stored += usize::from(!read.probed);
                    self.probed |= read.probed;
                }
            }
            Op::Workspace(_) if term.keys().contains(index) => {
                self.needs_scalars |= in_reduction || !term.keys().after(index).is_empty();
                self.stored += 1;
                return;
            }
            Op::Workspace(_) => (self.needs_scalars, self.nested) = (true, true),
            Op::Contract(_) if scans(term) => (self.needs_scalars, self.nested) = (true, true),
            Op::Contract(_) => self.nested = true,
            Op::Region(_) | Op::Top => self.needs_scalars = true,
            // Only a run of coordinates can be peeled, and only one mode of a tensor can have the lanes.
            Op::Subscript(binding) => {
                let (own, equation, body) = (term.indices[0], &term.args[0], &term.args[1]);
                if equation.has(index) {
                    let is_affine = equation.args.iter().all(|value| value.free_loops().is_empty());
                    let is_run = matches!(binding, Binding::Address { .. })
                        && is_affine
                        && equation.moves_with(own, index);
                    self.needs_scalars |= !is_run || body.has(index);
                    (self.shifts, self.addresses) = (true, true);
                    self.stored += usize::from(*binding == Binding::Shift);
                    self.strided += Self::of(nest, body, own).strided;
                }
                return equation
                    .args
                    .iter()
                    .chain([body])
                    .for_each(|arg| self.add(nest, arg, index, in_reduction));
            }
            // The lanes of an inner reduction are all present or all absent.
            op => {
                let test = op.pointwise().and_then(|pointwise| pointwise.test.as_ref());
                self.needs_scalars |= (in_reduction && needs_branch(nest, term))
                    || matches!(test, Some(Test::Table(_)));
            }
        }
        for arg in &term.args {
            self.add(nest, arg, index, in_reduction || term.is_reduction());
        }
    }
}

/// Whether it is a test that a tile cannot turn into a mask.
pub(super) fn needs_branch(nest: &Nest, term: &Term<LoopId>) -> bool {
    term.op.tests() && !(nest.masks_tiles && can_mask(nest, term))
}

/// Whether a test of values may differ between the lanes of a tile. It must only drop terms of a sum that goes
/// straight into dense cells, where a lane without terms is as good as one whose sum is zero.
pub(crate) fn can_mask(nest: &Nest, test: &Term<LoopId>) -> bool {
    fn parts<'a>(term: &'a Term<LoopId>, op: &Op<InputId>) -> &'a [Term<LoopId>] {
        if term.op == *op { &term.args } else { std::slice::from_ref(term) }
    }
    let is_factor_of = |sum: &Term<LoopId>| {
        let runs_whole = |&index: &LoopId| !(nest.loops[index].stops || nest.loops[index].scans);
        sum.is_contraction()
            && sum.indices.iter().all(runs_whole)
            && sum.indices.last().is_some_and(|&last| test.has(last))
            && parts(&sum.args[0], &Op::Product).iter().any(|factor| std::ptr::eq(factor, test))
    };
    let is_formula = |own: &Pointwise| matches!(own.test, Some(Test::Formula(_)));
    test.op.pointwise().is_some_and(is_formula)
        && test.op.intersects()
        && nest.store.ordered_levels() == 0
        && parts(&nest.body, &Op::Sum).iter().any(is_factor_of)
        && !test.any(&Term::is_reduction)
}
