//! Finds the loops that can be merged with the next one, because their index does nothing but choose
//! a fibre of one tensor, and the fibres lie end to end.

use super::arrange::Arranged;
use super::step::LevelFormat;
use super::term::{Op, Term};
use crate::stream::ranks::Index;

impl Arranged {
    pub(super) fn choose_flat_loops(&mut self) {
        let mut flat = Vec::new();
        if let [.., (outer, _), (inner, _)] = self.target.levels[..self.target.ordered_levels()]
            && self.target.pattern.is_some()
        {
            flat.extend(self.is_flat(&self.body, outer, inner).then_some(outer));
        }
        self.body.visit(&mut |term| {
            if let (Op::Sum, &[.., outer, inner]) = (&term.op, &term.indices[..]) {
                flat.extend(self.is_flat(&term.args[0], outer, inner).then_some(outer));
            }
        });
        flat.into_iter().for_each(|index| self.loops[index].flat = true);
    }

    /// The inner coordinates are then no longer sorted, so nothing may merge with them or bound them.
    fn is_flat(&self, body: &Term, outer: Index, inner: Index) -> bool {
        let (mut drivers, mut is_plain) = (0, inner == outer + 1);
        body.visit(&mut |term| match &term.op {
            Op::Read(read) => {
                let profile = &self.inputs[read.slot].profile;
                let ordered = &term.indices[..profile.ordered_levels()];
                let drives =
                    ordered.windows(2).zip(profile.levels.windows(2)).any(|(indices, levels)| {
                        indices == [outer, inner]
                            && matches!(
                                levels[0].format,
                                LevelFormat::Dense { .. } | LevelFormat::Compressed { .. }
                            )
                            && matches!(levels[1].format, LevelFormat::Compressed { .. })
                    });
                drivers += usize::from(drives);
                is_plain &= !read.marked && (drives || (ordered.is_empty() && !term.has(outer)));
            }
            Op::Implicit(_) => is_plain &= !term.has(outer),
            Op::Constant(_) | Op::Sum => {}
            op if op.tests() || *op == Op::Scatter => is_plain = false,
            op => is_plain &= op.intersects() || !term.has(outer),
        });
        drivers == 1 && is_plain
    }
}
