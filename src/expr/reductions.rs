//! Building reductions other than the sum.

use super::builder::Expr;
use super::condition::Condition;
use super::index::Index;
use super::tree::Node;
use crate::semiring::extremum::Extreme;

impl Expr {
    /// The greatest value over every coordinate of the indices: `max(j, k, e)`. An absent entry reads as zero,
    /// and NaN wins.
    pub fn max_over(self, indices: impl IntoIterator<Item: Into<Index>>) -> Self {
        self.extremum(Extreme { is_greatest: true, is_place: false }, indices)
    }

    /// The least value, as [`max_over`](Self::max_over).
    pub fn min_over(self, indices: impl IntoIterator<Item: Into<Index>>) -> Self {
        self.extremum(Extreme { is_greatest: false, is_place: false }, indices)
    }

    /// The coordinate of the [greatest](Self::max_over) value, and the lowest among equals.
    pub fn argmax(self, index: impl Into<Index>) -> Self {
        self.extremum(Extreme { is_greatest: true, is_place: true }, [index])
    }

    /// The coordinate of the least value, as [`argmax`](Self::argmax).
    pub fn argmin(self, index: impl Into<Index>) -> Self {
        self.extremum(Extreme { is_greatest: false, is_place: true }, [index])
    }

    /// Limits the reduction that must follow to the coordinates where the condition holds: `e where p`.
    ///
    /// ```
    /// use einstream::{Statement, tensor};
    ///
    /// let a = tensor("A", ["i", "j"]);
    /// let built = a.clone().only_where(a.stored()).max_over(["j"]).output(["i"]);
    /// assert_eq!(built, "m(i) = max(j, A(i,j) where A(i,j))".parse::<Statement>()?);
    /// # Ok::<(), einstream::Error>(())
    /// ```
    pub fn only_where(self, condition: Condition) -> Self {
        Self(
            self.0
                .join(condition.0, |body, test| Node::Where(Box::new(body), Box::new(test)))
                .deeper(),
        )
    }

    /// Only the `count` largest entries along the index, with the lowest coordinates among equals. The index stays
    /// free, and the count is a constant or a scalar.
    pub fn topk(self, index: impl Into<Index>, count: impl Into<Self>) -> Self {
        Self(
            count
                .into()
                .0
                .join(self.0, |count, body| Node::Top(index.into(), Box::new([count, body])))
                .deeper(),
        )
    }

    pub(super) fn extremum(
        self,
        extreme: Extreme,
        indices: impl IntoIterator<Item: Into<Index>>,
    ) -> Self {
        let indices: Vec<_> = indices.into_iter().map(Into::into).collect();
        if indices.is_empty() {
            self
        } else {
            Self(self.0.nest(|body| Node::Extremum(extreme, indices, body)))
        }
    }
}
