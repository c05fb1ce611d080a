//! The paper's combinators, and the leaves that are stored nowhere.

pub(crate) mod compare;
pub(crate) mod contract;
pub(crate) mod form;
pub(crate) mod implicit;
pub(crate) mod pointwise;
pub(crate) mod product;
pub(crate) mod region;
pub(super) mod replicate;
pub(crate) mod subscript;
pub(crate) mod sum;
