//! Makes an innermost union of several sparse streams into unions of two stored fibres each, by
//! buffering the streams that are not stored. That loop is several times as fast as the general one.

use super::arrange::Arranged;
use super::term::{Op, Term};
use crate::stream::ranks::{Index, members};

/// Each pair has loops of its own, and more would take too long to compile.
const MOST_FIBRES: usize = 8;

impl Arranged {
    /// Unless it `regroups`, the addends are still added from the left.
    pub(super) fn pair_addends(&mut self, regroups: bool) {
        let Some(index) = members(self.target.loops()).last() else { return };
        let uses = self.uses(&self.body, index);
        let entries: f64 = self.inputs.iter().map(|input| input.profile.entries()).sum();
        let is_plain = !self.body.any(&|term| term.op.fills() || term.op == Op::Scatter);
        if (3..=MOST_FIBRES).contains(&uses.stored)
            && !(uses.nested || uses.probed)
            && is_plain
            && self.extents[index].suits_array(entries / uses.stored as f64)
        {
            let mut body = self.body.clone();
            self.pair_within(&mut body, index, regroups);
            self.body = body;
        }
    }

    /// Buffering reads a stream whole, so it stops at a product that may skip through one.
    fn pair_within(&self, term: &mut Term, index: Index, regroups: bool) {
        let fibres = |term: &Term| self.uses(term, index).stored;
        let sparse = term.args.iter().filter(|arg| fibres(arg) > 0).count();
        if term.op != Op::Union || sparse < term.args.len() {
            if sparse == 1 && term.op.intersects() {
                term.args.iter_mut().for_each(|arg| self.pair_within(arg, index, regroups));
            }
            return;
        }
        if term.args.len() > 2 {
            let count = term.args.len();
            let right = term.args.split_off(if regroups { count.div_ceil(2) } else { count - 1 });
            let left = Term::new(Op::Union, std::mem::take(&mut term.args));
            term.args = vec![left, Term::union(right)];
        }
        for addend in term.args.iter_mut().filter(|addend| fibres(addend) > 1) {
            self.pair_within(addend, index, regroups);
            *addend = addend.clone().under(Op::Buffer(index));
        }
    }
}
