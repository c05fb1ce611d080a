//! What an equation among indices says of one of them, which is what lets a [subscript](Op::Subscript) bind it.

use super::ids::{Indexing, LoopId};
use super::term::{Op, Sign, Term};

impl<I: Indexing> Term<I> {
    /// That of an index in a comparison, unless one of its values depends on the index too.
    pub(crate) fn coefficient(&self, index: I) -> Option<i64> {
        let Op::Compare(comparison) = &self.op else { return None };
        let mut own =
            self.indices.iter().zip(&comparison.coefficients).filter(|term| *term.0 == index);
        own.next()
            .filter(|_| own.next().is_none() && !self.args.iter().any(|value| value.has(index)))
            .map(|term| *term.1)
    }

    pub(crate) fn is_equation(&self) -> bool {
        matches!(&self.op, Op::Compare(comparison) if comparison.sign == Sign::Zero)
    }

    /// Whether it is an equation that gives the index one value for any of the others.
    pub(crate) fn decides(&self, index: I) -> bool {
        self.is_equation() && matches!(self.coefficient(index), Some(1 | -1))
    }

    /// Whether this equation moves `decided` on by one for each step of `other`.
    pub(crate) fn moves_with(&self, decided: I, other: I) -> bool {
        self.coefficient(other).is_some_and(|slope| Some(-slope) == self.coefficient(decided))
    }

    /// The read that it is, under subscripts and functions of one argument.
    pub(crate) fn only_read(&self) -> Option<&Self> {
        match (&self.op, &self.args[..]) {
            (Op::Read(_), _) => Some(self),
            (Op::Subscript(_), [_, body]) => body.only_read(),
            (Op::Pointwise(_), [body]) if self.op.intersects() => body.only_read(),
            _ => None,
        }
    }
}

impl Term<LoopId> {
    /// Whether it decides the index from loops that are all outside that one.
    pub(crate) fn is_solved_for(&self, index: LoopId) -> bool {
        self.decides(index) && self.free_loops().last() == Some(index)
    }

    /// Whether this is, or is a product with, an equation that leaves a loop one coordinate.
    pub(crate) fn has_one_coordinate(&self, index: LoopId) -> bool {
        self.op.intersects() && self.args.iter().chain([self]).any(|own| own.is_solved_for(index))
    }

    /// The last other loop of this equation, if the body's stream over `index`, moved by a constant, can be its own.
    pub(crate) fn shifted_loop(&self, index: LoopId, body: &Self) -> Option<LoopId> {
        let last =
            self.free_loops().without(index).last().filter(|&last| self.moves_with(index, last))?;
        (body.free_loops().iter().find(|&own| own >= last) == Some(index)).then_some(last)
    }
}
