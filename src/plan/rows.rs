//! Copies each sparse operand whose first level an outer loop would search again and again, into one
//! whose first level is dense and so is looked up.

use super::arrange::Arranged;
use super::term::{Op, Term};

impl Arranged {
    /// Says whether there was one.
    pub(super) fn index_rows(&mut self) -> bool {
        let mut any = false;
        for (slot, input) in self.inputs.iter_mut().enumerate() {
            let profile = &input.profile;
            let reopens = |term: &Term| matches!(term.op, Op::Read(read) if read.slot == slot && term.indices[0] > 0);
            if profile.ordered_levels() < 2
                || profile.levels[0].format.is_dense()
                || !self.body.any(&reopens)
            {
                continue;
            }
            let copy = profile.reordered(&(0..profile.levels.len()).collect::<Vec<_>>());
            if copy.levels[0].format.is_dense() {
                (input.profile, input.is_copy, any) = (copy, true, true);
            }
        }
        any
    }
}
