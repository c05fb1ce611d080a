//! A result, the expression that defines it, and the options of its evaluation.

use super::builder::Expr;
use super::checked::{Assignment, Checked, Options};
use super::index::Index;
use super::numbering::Definition;
use super::parser::parse;
use super::tree::{Bounded, Use};
use super::uses::TensorUse;
use crate::semiring::{Function, Semiring};
use crate::stack::deeply;
use crate::tensor::Format;
use crate::{Error, Result};
use rustc_hash::FxHashSet;
use std::fmt;
use std::str::FromStr;
use std::sync::{Arc, OnceLock};

/// What to compute, such as `C(i,k) = A(i,j) * B(j,k)`, apart from the operands.
///
/// Get one from [`str::parse`], [`Statement::einsum`] or [`Expr::output`]. It is cheap to clone,
/// and is checked once, so keep it for reuse. Each option returns a changed copy. A fault in an
/// option or in a built expression is reported when the statement is used, or by
/// [`check`](Self::check).
///
/// Two statements are equal if they differ only in the result's name, in spare parentheses, or in
/// whether sums are written out. One prints, with its semiring but no other option, as text that parses back
/// to it, unless it has a custom semiring, a custom function or a constant that is not a single number.
#[derive(Clone)]
#[must_use]
pub struct Statement(Arc<Parts>);

struct Parts {
    assignment: Assignment,
    options: Options,
    checked: OnceLock<Result<Checked>>,
}

impl FromStr for Statement {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        Self::parse_with(text, &[])
    }
}

impl Statement {
    pub(super) fn new(indices: Vec<Index>, body: Expr) -> Self {
        let result = Use { tensor: "out".into(), indices };
        Self::assemble(Assignment { result, adds: false, body: Arc::new(body) }, Options::default())
    }

    /// Parses text that may call these functions by their names.
    pub fn parse_with(text: &str, functions: &[Function]) -> Result<Self> {
        deeply(|| Ok(parse(text, functions, false)?.swap_remove(0)))
    }

    fn assemble(assignment: Assignment, options: Options) -> Self {
        Self(Arc::new(Parts { assignment, options, checked: OnceLock::new() }))
    }

    pub(super) fn with(&self, change: impl FnOnce(&mut Options)) -> Self {
        let mut options = self.0.options.clone();
        change(&mut options);
        Self::assemble(self.0.assignment.clone(), options)
    }

    fn reassigned(&self, change: impl FnOnce(&mut Assignment)) -> Self {
        let mut assignment = self.0.assignment.clone();
        change(&mut assignment);
        Self::assemble(assignment, self.0.options.clone())
    }

    pub(super) fn options(&self) -> &Options {
        &self.0.options
    }

    pub(super) fn result(&self) -> &Use {
        &self.0.assignment.result
    }

    pub(super) fn body(&self) -> &Expr {
        &self.0.assignment.body
    }

    /// Names the result, for messages and for later statements of a program. A built statement's is `out`.
    pub fn named(&self, name: impl AsRef<str>) -> Self {
        self.reassigned(|own| own.result.tensor = name.as_ref().into())
    }

    /// Makes it `+=`: the expression is added to the tensor that has the result's name.
    pub fn adding(&self) -> Self {
        self.reassigned(|own| own.adds = true)
    }

    pub(crate) fn is_adding(&self) -> bool {
        self.0.assignment.adds
    }

    /// With `=` in place of `+=`.
    pub(crate) fn addend(&self) -> Self {
        self.reassigned(|own| own.adds = false)
    }

    /// Chooses the semiring. The default is plus-times, or or-and for `bool`.
    pub fn over(&self, semiring: Semiring) -> Self {
        self.with(|options| options.semiring = Some(semiring))
    }

    /// States the extent of every index with this name. One that no stored tensor has needs it.
    pub fn with_extent(&self, index: impl Into<Index>, extent: usize) -> Self {
        let index = index.into();
        self.with(|options| {
            options.extents.retain(|(earlier, _)| earlier.name() != index.name());
            options.extents.push((index, extent));
        })
    }

    /// States the extent of each mode of the result, as [`with_extent`](Self::with_extent) would.
    pub fn with_shape(&self, shape: &[usize]) -> Self {
        let (name, indices) = (self.result_name(), self.result_indices());
        if shape.len() != indices.len() {
            let error = Error::InvalidArgument(format!(
                "`{name}` has order {}, but its shape is given as {shape:?}",
                indices.len()
            ));
            return self.reassigned(|own| own.body = Expr(Bounded::failed(error)).into());
        }
        indices
            .iter()
            .zip(shape)
            .fold(self.clone(), |own, (index, &extent)| own.with_extent(index.name(), extent))
    }

    /// Forces the loop order, outermost first. It lists the name of each index once.
    pub fn with_order(&self, indices: impl IntoIterator<Item: Into<Index>>) -> Self {
        self.with(|options| options.order = Some(indices.into_iter().map(Into::into).collect()))
    }

    /// Forbids the planner to factor the expression into temporaries.
    pub fn fused(&self) -> Self {
        self.with(|options| options.fused = true)
    }

    /// Forces the order in which the factors of its product are multiplied, in opt_einsum's form: each step
    /// takes tensors out of the list of factors by their places, and puts their product at its end.
    ///
    /// ```
    /// let chain: einstream::Statement = "y(i) = A(i,j) * B(j,k) * x(k)".parse()?;
    /// chain.with_path([[1, 2], [0, 1]]).check()?;
    /// # Ok::<(), einstream::Error>(())
    /// ```
    pub fn with_path(&self, steps: impl IntoIterator<Item: AsRef<[usize]>>) -> Self {
        let path = steps.into_iter().map(|step| step.as_ref().to_vec()).collect();
        self.with(|options| options.path = Some(path))
    }

    /// Searches this many times as long for the order in which to contract a large network. The default is 1,
    /// and 0 takes a greedy order.
    pub fn with_effort(&self, times: u32) -> Self {
        self.with(|options| options.effort = Some(times))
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
        deeply(|| Ok(self.0.checked.get_or_init(|| self.checked_with(&[], None))))
    }

    pub(super) fn checked_with(
        &self,
        definitions: &[Definition],
        is_dense: Option<bool>,
    ) -> Result<Checked> {
        Checked::new(&self.0.assignment, &self.0.options, (definitions, is_dense))
    }

    /// The name of the result.
    pub fn result_name(&self) -> &str {
        &self.result().tensor
    }

    /// The index or subscript of each mode of the result.
    pub fn result_indices(&self) -> &[Index] {
        &self.result().indices
    }

    /// The semiring that was chosen for it, if one was.
    pub fn semiring(&self) -> Option<&Semiring> {
        self.0.options.semiring.as_ref()
    }

    /// If it is wholly a cast, an `argmax` or an `argmin`: the type that it has in any program, such as `i64`.
    pub fn own_type(&self) -> Option<&'static str> {
        self.checked().ok()?.shape.body.own_type()?.name()
    }

    /// The name of each operand once, by first appearance.
    pub fn operand_names(&self) -> Result<Vec<&str>> {
        Ok(self.checked()?.operands.iter().map(String::as_str).collect())
    }

    /// The name of each index once, by first appearance, so the result's come first.
    pub fn index_names(&self) -> Result<Vec<&str>> {
        let (Checked { indices, rules, .. }, mut seen) = (self.checked()?, FxHashSet::default());
        let computed: FxHashSet<_> = rules.iter().map(|rule| rule.index).collect();
        let named = indices.iter().enumerate().filter(|(id, _)| !computed.contains(id));
        Ok(named.map(|(_, name)| name.as_str()).filter(|&name| seen.insert(name)).collect())
    }

    /// Every use of an operand, in predicates too, from left to right.
    pub fn uses(&self) -> Result<Vec<TensorUse<'_>>> {
        let checked = self.checked()?;
        Ok(checked.accesses.iter().map(|access| TensorUse { checked, access }).collect())
    }
}

impl PartialEq for Statement {
    fn eq(&self, other: &Self) -> bool {
        match (self.checked(), other.checked()) {
            (Ok(a), Ok(b)) => {
                (&a.shape, &a.operands, &a.indices, &a.extents)
                    == (&b.shape, &b.operands, &b.indices, &b.extents)
            }
            _ => {
                (self.result_indices(), self.is_adding(), self.body(), self.options())
                    == (other.result_indices(), other.is_adding(), other.body(), other.options())
            }
        }
    }
}

impl Eq for Statement {}

impl fmt::Display for Statement {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        write!(
            out,
            "{} {} {}",
            self.result(),
            if self.is_adding() { "+=" } else { "=" },
            self.body()
        )?;
        self.semiring().map_or(Ok(()), |semiring| write!(out, " over {semiring}"))
    }
}

impl fmt::Debug for Statement {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.debug_tuple("Statement").field(&self.to_string()).field(&self.0.options).finish()
    }
}
