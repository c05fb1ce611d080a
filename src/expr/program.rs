//! Several statements, of which the later read the results of the earlier.

use super::parser::parse;
use super::statement::Statement;
use super::steps::{Source, Steps};
use crate::semiring::Function;
use crate::semiring::element::Layout;
use crate::stack::deeply;
use crate::tensor::view::View;
use crate::{Error, Result, limits};
use rustc_hash::FxHashMap;
use std::fmt;
use std::str::FromStr;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

/// Statements that mean what running them in turn would, such as `t(i) = A(i,j); P(i,j) = A(i,j) / t(i)`.
///
/// Only the results that are [asked for](Self::with_results) need ever exist: the others are fused into their
/// readers where that saves work, and dropped if nothing reads them. [`Engine::run`](crate::Engine::run)
/// evaluates one. It is cheap to clone, and keeps how it was fused, so keep it for reuse.
#[derive(Clone)]
#[must_use]
pub struct Program(Arc<Parts>);

struct Parts {
    statements: Vec<Statement>,
    wanted: Option<Vec<String>>,
    flow: OnceLock<Flow>,
    /// Those of the last call.
    steps: Mutex<Option<Arc<Steps>>>,
}

/// What each statement reads.
pub(super) struct Flow {
    pub(super) operands: Vec<String>,
    /// By statement, and then by its operand number.
    pub(super) sources: Vec<Vec<Source>>,
    /// The statements whose results are asked for.
    pub(super) wanted: Vec<usize>,
}

impl FromStr for Program {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        Self::parse_with(text, &[])
    }
}

impl Program {
    /// These statements, each with its own options. Give each its result's name by [`Statement::named`].
    pub fn new(statements: impl IntoIterator<Item = Statement>) -> Self {
        Self::assemble(statements.into_iter().collect(), None)
    }

    /// As [`Statement::parse_with`], for statements that are separated by `;`.
    pub fn parse_with(text: &str, functions: &[Function]) -> Result<Self> {
        let program = Self::new(deeply(|| parse(text, functions, true))?);
        program.flow()?;
        Ok(program)
    }

    fn assemble(statements: Vec<Statement>, wanted: Option<Vec<String>>) -> Self {
        Self(Arc::new(Parts { statements, wanted, flow: OnceLock::new(), steps: Mutex::default() }))
    }

    /// Names the results to return. The default is the last.
    pub fn with_results(&self, names: impl IntoIterator<Item: AsRef<str>>) -> Self {
        Self::assemble(
            self.0.statements.clone(),
            Some(names.into_iter().map(|name| name.as_ref().into()).collect()),
        )
    }

    /// Its statements, in order.
    pub fn statements(&self) -> &[Statement] {
        &self.0.statements
    }

    /// The name of each tensor that is read before any statement gives it, by first appearance.
    pub fn operand_names(&self) -> Result<Vec<&str>> {
        Ok(self.flow()?.operands.iter().map(String::as_str).collect())
    }

    #[cfg(feature = "mpi")]
    pub(crate) fn wanted(&self) -> Option<&[String]> {
        self.0.wanted.as_deref()
    }

    pub(crate) fn operands(&self) -> Result<&[String]> {
        Ok(&self.flow()?.operands)
    }

    /// What runs for a program of this type, given a view for each operand.
    pub(crate) fn steps(&self, layout: &'static Layout, views: &[View]) -> Result<Arc<Steps>> {
        let cached = || self.0.steps.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(known) = cached().as_ref().filter(|known| known.suit(layout, views)) {
            return Ok(known.clone());
        }
        let steps = deeply(|| Steps::new(&self.0.statements, self.flow()?, (layout, views), true))?;
        Ok(cached().insert(steps.into()).clone())
    }

    /// As `steps`, with nothing fused.
    pub(crate) fn steps_in_turn(&self, layout: &'static Layout, views: &[View]) -> Result<Steps> {
        Steps::new(&self.0.statements, self.flow()?, (layout, views), false)
    }

    fn flow(&self) -> Result<&Flow> {
        match self.0.flow.get() {
            Some(flow) => Ok(flow),
            None => self.trace().map(|flow| self.0.flow.get_or_init(|| flow)),
        }
    }

    fn trace(&self) -> Result<Flow> {
        let statements = &self.0.statements;
        if statements.len() > limits::STATEMENTS {
            return Err(Error::Limit {
                what: "the number of statements",
                limit: limits::STATEMENTS,
            });
        }
        let (mut operands, mut sources, mut known) = (Vec::new(), Vec::new(), FxHashMap::default());
        for (n, statement) in statements.iter().enumerate() {
            let read = statement.checked()?.operands.iter().map(|name| {
                *known.entry(name.as_str()).or_insert_with(|| {
                    operands.push(name.clone());
                    Source::Operand(operands.len() - 1)
                })
            });
            sources.push(read.collect());
            let name = statement.result_name();
            if matches!(known.insert(name, Source::Result(n)), Some(Source::Result(_)))
                && !statement.is_adding()
            {
                return Err(Error::InvalidArgument(format!(
                    "`{name}` is assigned twice; use another name, or add to it with `+=`"
                )));
            }
        }
        let wanted = |name: &String| match known.get(name.as_str()) {
            Some(&Source::Result(n)) => Ok(n),
            _ => Err(Error::InvalidArgument(format!(
                "`{name}` is asked for, but no statement gives it"
            ))),
        };
        let wanted = match (&self.0.wanted, statements.len().checked_sub(1)) {
            (_, None) => return Err(Error::InvalidArgument("a program needs a statement".into())),
            (Some(names), _) => names.iter().map(wanted).collect::<Result<_>>()?,
            (None, Some(last)) => vec![last],
        };
        Ok(Flow { operands, sources, wanted })
    }
}

impl From<Statement> for Program {
    fn from(statement: Statement) -> Self {
        Self::new([statement])
    }
}

impl fmt::Display for Program {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let mut statements = self.0.statements.iter().enumerate();
        statements.try_for_each(|(n, statement)| {
            write!(out, "{}{statement}", if n == 0 { "" } else { "; " })
        })
    }
}

impl fmt::Debug for Program {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.debug_tuple("Program").field(&self.0.statements).field(&self.0.wanted).finish()
    }
}
