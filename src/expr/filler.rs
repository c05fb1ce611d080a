//! Finds the part of a statement that makes a sparse operand's result dense, to name it when memory runs out.

use super::checked::Checked;
use super::tree::Node;
use crate::Error;
use crate::semiring::element::Laid;
use crate::semiring::formula::{Kind, Number};
use crate::stack::deeply_or_here;
use crate::tensor::view::View;

impl Checked {
    /// The same error, with that part if it is for want of memory.
    #[cold]
    pub(crate) fn with_filler(&self, error: Error, views: &[View]) -> Error {
        let Error::MemoryLimit { needed, limit, .. } = error else { return error };
        let is_sparse = |name: &str| {
            self.operands.iter().zip(views).any(|(own, view)| own == name && !view.is_dense())
        };
        let filler =
            deeply_or_here(|| Some(filler(self.written.0.get().ok()?, &is_sparse)?.to_string()));
        Error::MemoryLimit { needed, limit, filler }
    }
}

fn filler<'a>(node: &'a Node, is_sparse: &dyn Fn(&str) -> bool) -> Option<&'a Node> {
    match node {
        _ if !(is_full(node, is_sparse) && has_sparse(node, is_sparse)) => None,
        Node::Call(..) => Some(node),
        _ => node.parts().into_iter().find_map(|part| filler(part, is_sparse)).or(matches!(
            node,
            Node::Union(_)
        )
        .then_some(node)),
    }
}

fn has_sparse(node: &Node, is_sparse: &dyn Fn(&str) -> bool) -> bool {
    matches!(node, Node::Use(used) if is_sparse(&used.tensor))
        || node.parts().into_iter().any(|part| has_sparse(part, is_sparse))
}

/// A guess for ordinary arithmetic.
fn is_full(node: &Node, is_sparse: &dyn Fn(&str) -> bool) -> bool {
    let mut parts = node.parts().into_iter().map(|part| is_full(part, is_sparse));
    match node {
        Node::Use(used) => !is_sparse(&used.tensor),
        Node::Test(_) | Node::Top(..) => false,
        Node::Union(_) => parts.any(|is_full| is_full),
        Node::Call(function, arguments) if arguments.len() == 1 => {
            let at_zero = function
                .formula(f64::LAYOUT, None)
                .map(|own| own.evaluate(&[Number::from_bits(Kind::F64, 0)]));
            at_zero.is_some_and(|value| value[0].to_float() != 0.0) || parts.all(|is_full| is_full)
        }
        _ => parts.all(|is_full| is_full),
    }
}
