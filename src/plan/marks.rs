//! Finds the fibres that are worth scattering into marks: those that stay the same while a loop
//! brings other fibres to meet them, and those that are filled out, which a merge would step through.

use super::arrange::Arranged;
use super::step::LevelFormat;
use super::term::{Op, Term};
use crate::stream::ranks::Index;

impl Arranged {
    /// Marks every such fibre, and says whether there was one.
    pub(super) fn mark(&mut self) -> bool {
        // For each index, the innermost loop that changes a sparse fibre over it.
        let mut latest: Vec<Option<Index>> = vec![None; self.extents.len()];
        let mut filled = Vec::new();
        self.body.visit(&mut |term| {
            if term.op.fills() {
                term.visit(&mut |inner| {
                    filled.extend(inner.args.is_empty().then(|| inner.clone()))
                });
            }
            let Op::Read(read) = term.op else { return };
            let levels = self.inputs[read.slot].profile.levels.iter().enumerate().skip(1);
            for (depth, _) in levels.filter(|(_, level)| !level.format.is_dense()) {
                let changed = &mut latest[term.indices[depth]];
                *changed = Some(term.indices[depth - 1]).max(*changed);
            }
        });
        let mut any = false;
        self.body.visit_mut(&mut |term: &mut Term| {
            // If another loop chose the fibre, it could be marked again and again.
            let is_filled =
                filled.contains(term) && term.indices.iter().copied().eq(0..term.indices.len());
            let (Op::Read(read), Some((&last, above))) = (&mut term.op, term.indices.split_last())
            else {
                return;
            };
            let format = self.inputs[read.slot].profile.levels[above.len()].format;
            let is_sorted =
                matches!(format, LevelFormat::Compressed { .. } | LevelFormat::Coordinate { .. });
            // The marks have room only for the semiring's own elements.
            let fits =
                !read.valued || self.inputs[read.slot].profile.layout.size() <= self.layout.size();
            read.marked = is_sorted
                && fits
                && !self.loops[last].hashed
                && (is_filled || above.last().copied() < latest[last]);
            any |= read.marked;
        });
        any
    }
}
