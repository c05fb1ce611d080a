//! A network with nothing but its shape: which factor has which index, and how long each index is.

/// A graph numbers its indices from 0.
pub(crate) type Index = usize;

#[derive(Clone, PartialEq)]
pub(crate) struct Graph {
    /// By index.
    pub(crate) sizes: Vec<f64>,
    /// By index: whether the result has it. The others are summed.
    pub(crate) is_kept: Vec<bool>,
    /// The indices of each factor, in increasing order.
    pub(crate) factors: Vec<Vec<Index>>,
    /// Otherwise only adjacent factors may be multiplied, and in their order.
    pub(crate) commutative: bool,
}

impl Graph {
    /// The cells of a dense tensor over these indices.
    pub(crate) fn cells<'a>(&self, indices: impl IntoIterator<Item = &'a Index>) -> f64 {
        indices.into_iter().map(|&index| self.sizes[index]).product()
    }

    /// By index: the factors that have it.
    pub(crate) fn holders(&self) -> Vec<Vec<usize>> {
        let mut holders = vec![Vec::new(); self.sizes.len()];
        for (factor, indices) in self.factors.iter().enumerate() {
            indices.iter().for_each(|&index| holders[index].push(factor));
        }
        holders
    }
}
