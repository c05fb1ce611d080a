//! A result, the expression that defines it, and the options of its evaluation.

use super::builder::Expr;
use super::checked::{Checked, Options};
use super::index::Index;
use super::shape::Access;
use super::tree::Use;
use crate::semiring::Semiring;
use crate::stack::deeply;
use crate::tensor::Format;
use crate::{Error, Result};
use rustc_hash::FxHashSet;
use std::fmt;
use std::sync::{Arc, OnceLock};

/// What to compute, such as `C(i,k) = A(i,j) * B(j,k)`, apart from the operands.
///
/// Get one from [`str::parse`], [`Statement::einsum`] or [`Expr::output`]. It is cheap to clone,
/// and is checked once, so keep it for reuse. Each option returns a changed copy. A fault in an
/// option or in a built expression is reported when the statement is used, or by
/// [`check`](Self::check).
///
/// Two statements are equal if they differ only in the result's name, in spare parentheses, or in
/// whether sums are written out. One prints, without its options, as text that parses back to it,
/// unless it has a custom function or a constant that is not a single number.
#[derive(Clone)]
#[must_use]
pub struct Statement(Arc<Parts>);

struct Parts {
    result: Use,
    body: Arc<Expr>,
    options: Options,
    checked: OnceLock<Result<Checked>>,
}

impl Statement {
    pub(super) fn new(indices: Vec<Index>, body: Expr) -> Self {
        Self::assemble(Use { tensor: "out".into(), indices }, Arc::new(body), Options::default())
    }

    fn assemble(result: Use, body: Arc<Expr>, options: Options) -> Self {
        Self(Arc::new(Parts { result, body, options, checked: OnceLock::new() }))
    }

    pub(super) fn with(&self, change: impl FnOnce(&mut Options)) -> Self {
        let mut options = self.0.options.clone();
        change(&mut options);
        Self::assemble(self.0.result.clone(), self.0.body.clone(), options)
    }

    #[cfg(feature = "serde")]
    pub(super) fn options(&self) -> &Options {
        &self.0.options
    }

    /// Names the result, for messages. A built statement's is `out`.
    pub fn named(&self, name: impl AsRef<str>) -> Self {
        let result = Use { tensor: name.as_ref().into(), ..self.0.result.clone() };
        Self::assemble(result, self.0.body.clone(), self.0.options.clone())
    }

    /// Chooses the semiring. The default is plus-times, or or-and for `bool`.
    pub fn over(&self, semiring: Semiring) -> Self {
        self.with(|options| options.semiring = Some(semiring))
    }

    /// States the extent of every index with this name. One that no stored tensor has needs it.
    pub fn with_extent(&self, index: impl Into<Index>, extent: usize) -> Self {
        let index = index.into();
        self.with(|options| {
            options.extents.retain(|(earlier, _)| *earlier != index);
            options.extents.push((index, extent));
        })
    }

    /// Forces the loop order, outermost first. It lists the name of each index once.
    pub fn with_order(&self, indices: impl IntoIterator<Item: Into<Index>>) -> Self {
        self.with(|options| options.order = Some(indices.into_iter().map(Into::into).collect()))
    }

    /// Forbids the planner to factor the expression into temporaries.
    pub fn fused(&self) -> Self {
        self.with(|options| options.fused = true)
    }

    /// Chooses the format of the result.
    pub fn with_format(&self, format: Format) -> Self {
        self.with(|options| options.format = Some(format))
    }

    /// Reports any fault that can be found without operands.
    pub fn check(&self) -> Result<()> {
        self.checked().map(drop)
    }

    #[inline]
    pub(crate) fn checked(&self) -> Result<&Checked> {
        self.0.checked.get().map_or_else(|| self.check_once(), Ok)?.as_ref().map_err(Error::clone)
    }

    /// A want of memory is no fault of the statement, and is not kept.
    #[cold]
    fn check_once(&self) -> Result<&Result<Checked>> {
        let Parts { result, body, options, checked } = &*self.0;
        deeply(|| Ok(checked.get_or_init(|| Checked::new(result, body.0.get()?, options))))
    }

    /// The name of the result.
    pub fn result_name(&self) -> &str {
        &self.0.result.tensor
    }

    /// The index of each mode of the result.
    pub fn result_indices(&self) -> &[Index] {
        &self.0.result.indices
    }

    /// The name of each operand once, by first appearance.
    pub fn operand_names(&self) -> Result<Vec<&str>> {
        Ok(self.checked()?.operands.iter().map(String::as_str).collect())
    }

    /// The name of each index once, by first appearance, so the result's come first.
    pub fn index_names(&self) -> Result<Vec<&str>> {
        let (names, mut seen) = (&self.checked()?.indices, FxHashSet::default());
        Ok(names.iter().map(String::as_str).filter(|&name| seen.insert(name)).collect())
    }

    /// Every use of an operand, in predicates too, from left to right.
    pub fn uses(&self) -> Result<Vec<TensorUse<'_>>> {
        let checked = self.checked()?;
        Ok(checked.accesses.iter().map(|access| TensorUse { checked, access }).collect())
    }
}

/// One place where a statement uses an operand, such as `A(i,j)`.
#[derive(Clone, Copy)]
pub struct TensorUse<'a> {
    checked: &'a Checked,
    access: &'a Access,
}

impl<'a> TensorUse<'a> {
    /// The name of the operand.
    pub fn name(&self) -> &'a str {
        &self.checked.operands[self.access.operand]
    }

    /// The name of the index of each mode.
    pub fn index_names(&self) -> Vec<&'a str> {
        self.access.indices.iter().map(|&id| self.checked.indices[id].as_str()).collect()
    }

    /// A number for the index of each mode. Modes with equal numbers must have equal extents,
    /// whereas two sums may each have an index of one name.
    pub fn index_numbers(&self) -> &'a [usize] {
        &self.access.indices
    }

    /// Whether the statement uses the operand only in predicates, so that its element type is free.
    pub fn is_mask(&self) -> bool {
        !self.checked.valued[self.access.operand]
    }
}

impl fmt::Debug for TensorUse<'_> {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        write!(out, "{}({})", self.name(), self.index_names().join(","))
    }
}

impl PartialEq for Statement {
    fn eq(&self, other: &Self) -> bool {
        let (ours, theirs) = (&*self.0, &*other.0);
        match (self.checked(), other.checked()) {
            (Ok(a), Ok(b)) => {
                (&a.shape, &a.operands, &a.indices, &a.extents)
                    == (&b.shape, &b.operands, &b.indices, &b.extents)
            }
            _ => {
                (&ours.result.indices, &ours.body, &ours.options)
                    == (&theirs.result.indices, &theirs.body, &theirs.options)
            }
        }
    }
}

impl Eq for Statement {}

impl fmt::Display for Statement {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        write!(out, "{} = {}", self.0.result, self.0.body)
    }
}

impl fmt::Debug for Statement {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.debug_tuple("Statement").field(&self.to_string()).field(&self.0.options).finish()
    }
}
