//! Parses what starts with a name: a tensor, a function, a cast or a reduction.
//!
//! ```text
//! subscripts = "(" [addition {"," addition}] ")"
//! call       = function "(" addition {"," addition} ")" | type "(" addition ")"
//!            | reduction "(" name "," {name ","} addition ["where" condition] ")"
//!            | "topk(" name "," addition "," addition ")"
//! ```
//!
//! A name with only bare names after it is a tensor, unless it [is reserved](is_reserved) and outside a predicate.

use super::builder::{Expr, coordinate, scalar, tensor};
use super::index::Index;
use super::lexer::{Token, syntax};
use super::parser::{Bare, Parser};
use crate::Result;
use crate::semiring::Function;
use crate::semiring::element::Layout;
use crate::semiring::extremum::Extreme;

pub(super) fn is_reserved(name: &str) -> bool {
    name == "sum" || Function::RESERVED.iter().any(|function| function.name() == name)
}

/// Whether the language has a function, cast or reduction of this name.
pub(super) fn is_callable(name: &str) -> bool {
    matches!(name, "sum" | "topk")
        || Extreme::named(name).is_some()
        || Layout::named(name).is_some()
        || Function::built_in().any(|function| function.name() == name)
}

impl<'a> Parser<'a> {
    pub(super) fn call_or_tensor(&mut self, name: &'a str) -> Result<Expr> {
        let start = self.position;
        let may_call = matches!((self.peek(0), self.peek(1)), (Token::Name(_), Token::Symbol("(")));
        let is_known = || is_callable(name) || self.functions.iter().any(|own| own.name() == name);
        if may_call
            && ((is_reserved(name) && self.bare != Bare::Compared)
                || (!self.has_only_names() && is_known()))
        {
            self.position += 2;
            return self.nested(|parser| parser.call(name, start));
        }
        self.position += 1;
        if matches!(self.peek(0), Token::Symbol("(" | "[")) {
            let indices = self.subscripts_of(name)?;
            if indices.is_empty() && self.bare == Bare::Scalar {
                self.scalars.insert(name);
            }
            return Ok(tensor(name, indices));
        }
        let is_scalar = match self.bare {
            Bare::Scalar => {
                self.scalars.insert(name);
                true
            }
            Bare::Index => {
                self.indices.insert(name);
                false
            }
            Bare::Compared => self.scalars.contains(name) && !self.indices.contains(name),
        };
        Ok(if is_scalar { scalar(name) } else { coordinate(Index::new(name)) })
    }

    /// Whether the parentheses after the next token hold bare names, or nothing.
    fn has_only_names(&self) -> bool {
        let mut ahead = 2;
        while self.peek_name(ahead).is_some() && *self.peek(ahead + 1) == Token::Symbol(",") {
            ahead += 2;
        }
        *self.peek(ahead + usize::from(self.peek_name(ahead).is_some())) == Token::Symbol(")")
    }

    /// The rest of a call, after its `(`.
    fn call(&mut self, name: &'a str, start: usize) -> Result<Expr> {
        let own = self.functions.iter().find(|own| own.name() == name).cloned();
        let function = own.clone().or_else(|| Function::built_in().find(|own| own.name() == name));
        let has_index = self.peek_name(0).is_some() && *self.peek(1) == Token::Symbol(",");
        if name == "topk" && own.is_none() {
            return self.top();
        } else if own.is_none()
            && Layout::named(name).is_none()
            && (function.is_none() || (has_index && Extreme::named(name).is_some()))
        {
            return self.reduction(name, start);
        }
        let (first, mut others) = (self.addition()?, Vec::new());
        while self.eat(",") {
            others.push(self.addition()?);
        }
        self.close()?;
        let (wanted, given) = (function.as_ref().map_or(1, Function::arity), others.len() + 1);
        if wanted != given {
            let help = match Extreme::named(name) {
                Some(_) => format!(
                    "reduce an index as in `{name}(j, A(i,j))`, or quote a tensor's name: `\"{name}\"(…)`"
                ),
                None => format!("a tensor of that name is quoted: `\"{name}\"(…)`"),
            };
            let message = format!("`{name}` takes {wanted} argument(s), but has {given}");
            return Err(syntax(message, self.span_from(start), Some(&help)));
        }
        Ok(match (function, Layout::named(name)) {
            (Some(function), _) => first.apply_with(function, others),
            (None, layout) => layout.into_iter().fold(first, Expr::cast_to),
        })
    }

    /// The next name, if a comma follows it.
    fn listed_index(&mut self) -> Option<&'a str> {
        let name = self.peek_name(0).filter(|_| *self.peek(1) == Token::Symbol(","))?;
        self.indices.insert(name);
        self.position += 2;
        Some(name)
    }

    fn reduction(&mut self, name: &str, start: usize) -> Result<Expr> {
        let indices: Vec<_> = std::iter::from_fn(|| self.listed_index()).collect();
        if indices.is_empty() {
            let help = format!("name the index first, as in `{name}(j, A(i,j))`");
            return Err(self.expected("an index and `,`", Some(&help)));
        }
        let mut body = self.addition()?;
        if self.eat_token(&Token::Name("where")) {
            body = body.only_where(self.condition_until(")")?);
        } else {
            self.close()?;
        }
        match Extreme::named(name) {
            None => Ok(indices.into_iter().fold(body, Expr::sum)),
            Some(extreme) if extreme.is_place && indices.len() > 1 => {
                let help = format!(
                    "reduce the others inside it, as in `{name}(i, {}(j, A(i,j)))`",
                    &name[3..]
                );
                Err(syntax(format!("`{name}` takes one index"), self.span_from(start), Some(&help)))
            }
            Some(extreme) => Ok(body.extremum(extreme, indices)),
        }
    }

    fn top(&mut self) -> Result<Expr> {
        let help = Some("give an index, a count and an expression, as in `topk(j, 10, A(i,j))`");
        let index = self.listed_index().ok_or_else(|| self.expected("an index and `,`", help))?;
        let count = self.addition_with(Bare::Scalar)?;
        if !self.eat(",") {
            return Err(self.expected("`,`", help));
        }
        let body = self.addition()?;
        self.close()?;
        Ok(body.topk(index, count))
    }

    /// The subscripts that follow the name of a tensor, if any do.
    pub(super) fn subscripts_of(&mut self, tensor: &str) -> Result<Vec<Index>> {
        if *self.peek(0) == Token::Symbol("[") {
            let help = format!("write indices as `{tensor}(i,j)`, and `*` before a predicate");
            return Err(self.expected("`(` or an operator", Some(&help)));
        }
        let mut indices = Vec::new();
        if !self.eat("(") || self.eat(")") {
            return Ok(indices);
        }
        loop {
            let plain =
                self.peek_name(0).filter(|_| matches!(self.peek(1), Token::Symbol("," | ")")));
            indices.push(match plain {
                Some(name) => {
                    self.position += 1;
                    self.indices.insert(name);
                    Index::new(name)
                }
                None => self.nested(|parser| parser.addition_with(Bare::Index))?.into(),
            });
            if self.eat(")") {
                return Ok(indices);
            } else if !self.eat(",") {
                return Err(self.expected("`,` or `)`", None));
            }
        }
    }
}
