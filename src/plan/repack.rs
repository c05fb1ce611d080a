//! Copies each dense operand whose rows are not contiguous in the index that could run in lanes.

use super::arrange::{Arranged, Source};
use super::step::LevelFormat;
use super::term::Op;
use crate::stream::ranks::members;

impl Arranged {
    /// Says whether there was one. Any other read of that operand keeps the original.
    pub(super) fn repack(&mut self) -> bool {
        let tile = members(self.target.loops()).last().filter(|&last| {
            self.target.contiguous == Some(last)
                && self.target.ordered_levels() < self.target.levels.len()
        });
        let (inputs, mut any) = (&mut self.inputs, false);
        let mut readers = vec![0; inputs.len()];
        self.body.visit(&mut |term| {
            if let Op::Read(read) = term.op {
                readers[read.slot] += 1;
            }
        });
        self.body.visit_mut(&mut |term| {
            let Op::Read(read) = &mut term.op else { return };
            let (Source { slot, profile, .. }, indices) = (&inputs[read.slot], &term.indices);
            let lanes =
                tile.filter(|tile| indices.contains(tile)).or(indices.iter().max().copied());
            let Some(depth) = indices.iter().position(|&index| Some(index) == lanes) else {
                return;
            };
            let is_strided =
                profile.levels[depth].format == LevelFormat::Dense { contiguous: false };
            if !(is_strided && read.valued && profile.ordered_levels() == 0) {
                return;
            }
            let depths: Vec<_> =
                (0..indices.len()).filter(|&other| other != depth).chain([depth]).collect();
            let copy = Source { slot: *slot, profile: profile.reordered(&depths), is_copy: true };
            term.indices = depths.iter().map(|&depth| indices[depth]).collect();
            readers[read.slot] -= 1;
            if readers[read.slot] == 0 {
                inputs[read.slot] = copy;
            } else {
                read.slot = inputs.len();
                inputs.push(copy);
            }
            any = true;
        });
        any
    }
}
