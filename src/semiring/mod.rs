//! Semirings as data, and the scalar language that their operations are written in.

pub(crate) mod algebra;
pub(crate) mod element;
pub(crate) mod formula;

pub use element::Element;
