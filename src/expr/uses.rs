//! Where and how a statement uses its operands.

use super::checked::Checked;
use super::shape::Access;
use std::fmt;

/// What a statement needs of an operand's type. Of its several uses, the one that is listed last decides.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Role {
    /// It is tested, and may have any type.
    Predicate,
    /// It is under a cast, `real` or `imag`, and may have any type.
    Cast,
    /// Its values enter the semiring, and so must convert safely to the result's type.
    Value,
    /// Its values are coordinates, and so must be integers.
    Subscript,
}

/// One place where a statement uses an operand, such as `A(i,j)`.
#[derive(Clone, Copy)]
pub struct TensorUse<'a> {
    pub(super) checked: &'a Checked,
    pub(super) access: &'a Access,
}

impl<'a> TensorUse<'a> {
    /// The name of the operand.
    pub fn name(&self) -> &'a str {
        &self.checked.operands[self.access.operand]
    }

    /// The name of the index of each mode. That of a computed subscript is its text.
    pub fn index_names(&self) -> Vec<&'a str> {
        self.access.indices.iter().map(|&id| self.checked.indices[id].as_str()).collect()
    }

    /// A number for the index of each mode. Modes with equal numbers must have equal extents,
    /// whereas two sums may each have an index of one name. The result's indices are numbered first.
    pub fn index_numbers(&self) -> &'a [usize] {
        &self.access.indices
    }

    /// Whether the statement uses the operand only in predicates, so that its element type is free.
    pub fn is_mask(&self) -> bool {
        self.role() == Role::Predicate
    }

    /// The operand's role in the whole statement.
    pub fn role(&self) -> Role {
        self.checked.roles[self.access.operand]
    }
}

impl fmt::Debug for TensorUse<'_> {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        write!(out, "{}({})", self.name(), self.index_names().join(","))
    }
}
