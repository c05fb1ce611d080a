//! A nest as a tree of statements, which says where each loop and each piece of hoisted work runs.
//!
//! A reduction or a probe table is computed as soon as the loops that it depends on are bound, and a
//! workspace just before the loop that reads it.

use super::ids::{LoopId, LoopSet};
use super::nest::{Nest, Scope, Vectors};
use super::scan::Scan;
use super::term::Term;

pub(crate) enum Statement<'a> {
    /// Runs through the stream that `term` has over an index.
    For { index: LoopId, term: &'a Term<LoopId>, lanes: Option<Vectors>, body: Vec<Self> },
    /// Runs the body for each block of a split index.
    Blocks { index: LoopId, width: usize, body: Vec<Self> },
    /// Empties a contraction's accumulator or a workspace, for the body to add to.
    Reduce { term: &'a Term<LoopId>, body: Vec<Self> },
    /// Scatters a read's fibre into a probe table.
    Index(&'a Term<LoopId>),
    /// Copies a read's current block into a panel.
    Pack(&'a Term<LoopId>),
    /// Gives a term's entry to the reduction around it, or else to the store.
    Put(&'a Term<LoopId>),
}

impl Nest {
    pub(crate) fn statements(&self) -> Vec<Statement<'_>> {
        let scope = self.outer_scope();
        Layout { nest: self, placed: Vec::new() }.loops(scope, scope.loops, LoopSet::EMPTY)
    }
}

impl<'a> Statement<'a> {
    pub(crate) fn body(&self) -> &[Self] {
        match self {
            Self::For { body, .. } | Self::Blocks { body, .. } | Self::Reduce { body, .. } => body,
            Self::Index(_) | Self::Pack(_) | Self::Put(_) => &[],
        }
    }

    /// Visits it and each statement inside it.
    pub(crate) fn visit(&self, visit: &mut impl FnMut(&Self)) {
        visit(self);
        self.body().iter().for_each(|inner| inner.visit(visit));
    }
}

struct Layout<'a> {
    nest: &'a Nest,
    /// The terms that already have their statement.
    placed: Vec<&'a Term<LoopId>>,
}

impl<'a> Layout<'a> {
    /// The statements that run a scope's `remaining` loops.
    fn loops(
        &mut self,
        scope: Scope<'a>,
        remaining: LoopSet,
        bound: LoopSet,
    ) -> Vec<Statement<'a>> {
        let mut statements = Vec::new();
        self.hoist(scope.body, bound, remaining.first(), &mut statements);
        let Some(index) = remaining.first() else {
            statements.push(Statement::Put(scope.body));
            return statements;
        };
        let lanes =
            self.nest.loops[index].vectors.filter(|_| scope.loop_for_lanes() == Some(index));
        let body = self.loops(scope, remaining.without(index), bound.with(index));
        let mut statement = Statement::For { index, term: scope.body, lanes, body };
        for (index, width) in self.nest.blocks_around(index).into_iter().rev() {
            let packs = |term: &Term<LoopId>| {
                self.nest.store.loops().contains(index)
                    && term.as_read().is_some_and(|own| own.packed)
            };
            let packed = scope.body.find_all(packs).into_iter().map(Statement::Pack);
            statement =
                Statement::Blocks { index, width, body: packed.chain([statement]).collect() };
        }
        statements.push(statement);
        statements
    }

    /// Adds the work inside a term that can be done just before the loop over `next`.
    fn hoist(
        &mut self,
        term: &'a Term<LoopId>,
        bound: LoopSet,
        next: Option<LoopId>,
        statements: &mut Vec<Statement<'a>>,
    ) {
        let is_probed = term.as_read().is_some_and(|read| read.probed);
        let is_work = is_probed || term.is_reduction();
        if is_work && self.placed.iter().any(|&placed| std::ptr::eq(placed, term)) {
            return;
        }
        let is_ready = is_work
            && match term.is_workspace() {
                true => next.is_some_and(|next| term.keys().contains(next)),
                false if term.is_contraction() && self.nest.loops[term.indices[0]].scans => {
                    Scan::of(term).is_none_or(|scan| (scan.free_loops() - bound).is_empty())
                }
                false => (term.free_loops() - bound).len() == usize::from(is_probed),
            };
        if !is_ready {
            let is_decided =
                term.binds() && !is_work && (term.args[0].free_loops() - bound).len() == 1;
            let bound = if is_decided { bound | term.own_loops() } else { bound };
            return term.args.iter().for_each(|arg| self.hoist(arg, bound, next, statements));
        }
        self.placed.push(term);
        statements.push(match is_probed {
            true => Statement::Index(term),
            false => {
                let scope = Scope::of(term);
                Statement::Reduce { term, body: self.loops(scope, scope.loops, bound) }
            }
        });
    }
}
