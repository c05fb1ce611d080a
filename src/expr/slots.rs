//! A statement that scatters into a known pattern, as two: one finds where each term goes, and one adds it there.

use super::builder::tensor;
use super::checked::Options;
use super::index::Index;
use super::statement::Statement;
use super::tree::Node;
use crate::Format;

/// Operands' names that no text can have.
const POSITIONS: &str = "the result's positions";
const SLOTS: &str = "the slot map";

/// For `K(n(e,a), n(e,b)) = E(e,a,b)`. Each has one operand that the statement lacks.
pub(crate) struct Slotted {
    /// `slot(e,a,b) = P(n(e,a), n(e,b))`, where `P` has the result's pattern.
    pub(crate) find: Statement,
    /// `v(slot(e,a,b)) = E(e,a,b)`, where `v` is the result's values.
    pub(crate) scatter: Statement,
    /// The cells of the slot map.
    pub(crate) count: usize,
}

impl Statement {
    /// There are none unless a subscript of the result reads a tensor, and the planner is left free.
    pub(crate) fn slotted(&self, extents: &[usize], values: usize) -> Option<Slotted> {
        let (checked, options, result) = (self.checked().ok()?, self.options(), self.result());
        let is_free = options.order.is_none() && options.path.is_none() && !options.fused;
        if !(is_free && result.subscripts().any(reads) && result.subscripts().all(is_pointwise)) {
            return None;
        }
        let rule_of = |id| checked.rules.iter().find(|rule| rule.index == id);
        let mentioned =
            checked.shape.output.iter().flat_map(|id| {
                rule_of(*id).map_or(std::slice::from_ref(id), |rule| &rule.mentions)
            });
        let mut ids: Vec<_> = mentioned.copied().filter(|&id| rule_of(id).is_none()).collect();
        ids.sort_unstable();
        ids.dedup();
        let count = ids.iter().try_fold(1_usize, |count, &id| count.checked_mul(extents[id]))?;
        let indices: Vec<_> = ids.iter().map(|&id| Index::new(&checked.indices[id])).collect();
        let find = tensor(POSITIONS, result.indices.clone()).output(indices.clone());
        let shape: Vec<_> = ids.iter().map(|&id| extents[id]).collect();

        let slot = Index::from(tensor(SLOTS, indices));
        let is_named = |own: &&(Index, usize)| {
            result
                .indices
                .iter()
                .all(|index| index.subscript().is_none() || index.name() != own.0.name())
        };
        let extents = options.extents.iter().filter(is_named).cloned();
        let extents = extents.chain([(slot.clone(), values)]).collect();
        let scatter = self.body().clone().output([slot]);
        Some(Slotted {
            find: find.with_shape(&shape).with_format(Format::dense()),
            scatter: scatter
                .with(|own| *own = Options { extents, format: None, ..options.clone() }),
            count,
        })
    }
}

fn reads(node: &Node) -> bool {
    matches!(node, Node::Use(used) if !used.indices.is_empty())
        || node.parts().into_iter().any(reads)
}

/// Whether it binds no index of its own.
fn is_pointwise(node: &Node) -> bool {
    match node {
        Node::Sum(..) | Node::Extremum(..) | Node::Top(..) | Node::Where(..) | Node::Test(_) => {
            false
        }
        Node::Use(used) => used.subscripts().all(is_pointwise),
        _ => node.parts().into_iter().all(is_pointwise),
    }
}
