//! The indices and tensors that the planner knows of, and what they say of where a term is present.
//!
//! Both only grow. Those of a plan that was tried and dropped stay until the chosen one is finished.

use super::cost::profile::{Extent, Profile};
use crate::ir::ids::{ById, Slot, Var};
use crate::ir::term::{Op, Term};
use rustc_hash::{FxHashMap, FxHashSet};

pub(crate) struct Catalog {
    pub(crate) extents: ById<Var, Extent>,
    pub(crate) tensors: ById<Slot, Profile>,
    /// What the operands hold, which arrays indexed by coordinate must not far exceed.
    pub(crate) affordable_entries: f64,
}

impl Catalog {
    pub(crate) fn new(
        extents: ById<Var, Extent>,
        operands: ById<Slot, Profile>,
        entries: f64,
    ) -> Self {
        Self { extents, tensors: operands, affordable_entries: entries }
    }

    /// A new index with the extent of another.
    pub(crate) fn twin(&mut self, index: Var) -> Var {
        self.extents.push(self.extents[index])
    }

    /// Replaces each repeat of an index by a new one. Gives those, and the tests that make them equal.
    pub(crate) fn separate(&mut self, indices: &mut [Var]) -> (Vec<Var>, Vec<Term>) {
        let repeats: Vec<_> =
            (0..indices.len()).filter(|&n| indices[..n].contains(&indices[n])).collect();
        let replace = |n: usize| {
            let twin = self.twin(indices[n]);
            (twin, Term::equality(std::mem::replace(&mut indices[n], twin), twin))
        };
        repeats.into_iter().map(replace).unzip()
    }

    /// The same term, with contractions whose indices no copy of it has.
    pub(crate) fn with_own_indices(&mut self, term: &Term) -> Term {
        let contracted = term.find_all(Term::binds).into_iter().flat_map(|inner| &inner.indices);
        let twins: FxHashMap<_, _> = contracted.map(|&index| (index, self.twin(index))).collect();
        term.renamed(&|index| twins.get(&index).copied().unwrap_or(index), &mut |slot, _| slot)
    }

    /// Gives indices of their own to the contractions that are copies of an earlier one.
    pub(crate) fn separate_copies(&mut self, term: &mut Term) {
        let mut seen = FxHashSet::default();
        term.visit_mut(&mut |inner| {
            if inner.binds() && inner.indices.iter().any(|index| seen.contains(index)) {
                *inner = self.with_own_indices(inner);
            }
            seen.extend(inner.indices.iter().copied().filter(|_| inner.binds()));
        });
    }

    pub(crate) fn suits_array(&self, index: Var) -> bool {
        self.extents[index].suits_array(self.affordable_entries)
    }

    /// Whether an index is the presence flag of a temporary: a compressed level of extent 1.
    pub(crate) fn is_flag(&self, index: Var) -> bool {
        self.extents[index].origin.is_none()
    }

    /// Whether a term does real summing, and does not just read a temporary through its presence flag.
    pub(crate) fn is_summation(&self, term: &Term) -> bool {
        term.is_contraction() && !term.indices.iter().all(|&index| self.is_flag(index))
    }

    pub(crate) fn is_sparse_read(&self, term: &Term) -> bool {
        term.as_read().is_some_and(|read| self.tensors[read.tensor].ordered_levels() > 0)
    }

    /// Whether a term's presence is the same at each coordinate of the index.
    pub(crate) fn is_uniform(&self, term: &Term, index: Var) -> bool {
        !term.any(&|inner| match &inner.op {
            Op::Read(read) => {
                let profile = &self.tensors[read.tensor];
                let ordered = &profile.levels[..profile.ordered_levels()];
                ordered.iter().any(|level| inner.indices[level.mode] == index)
            }
            op => op.tests() && !op.fills() && inner.has(index),
        })
    }

    /// Whether a term is present everywhere.
    pub(crate) fn is_full(&self, term: &Term) -> bool {
        self.is_full_given(term, &[])
    }

    /// Whether a term is present wherever all these reads are.
    pub(crate) fn is_full_given(&self, term: &Term, stored: &[Term]) -> bool {
        if let Some(mut parts) = term.checked_parts() {
            return parts.all(|part| self.is_full_given(part, stored));
        }
        let mut args = term.args.iter().map(|arg| self.is_full_given(arg, stored));
        match &term.op {
            Op::Read(_) => {
                !self.is_sparse_read(term) || stored.iter().any(|own| own.reads_as(term))
            }
            op if op.tests() => false,
            op if op.fills() => true,
            op if op.unites() => args.any(|is_full| is_full),
            Op::Contract(_) if term.indices.iter().any(|&index| self.extents[index].class == 0) => {
                false
            }
            _ => args.all(|is_full| is_full),
        }
    }
}
