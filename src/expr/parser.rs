//! Parses the text syntax by recursive descent, into calls of the builder.
//!
//! ```text
//! program   = statement {";" statement} [";"]
//! statement = name [subscripts] ("=" | "+=") addition ["over" semiring]
//! addition  = product {("+" | "-") product}
//! product   = factor {("*" | "/") factor}
//! factor    = ["-"] number | "-" factor | atom ["^" factor]
//! atom      = number | "#" name | "(" addition ")" | "[" condition "]" | call | name [subscripts]
//! ```

use super::builder::{Expr, coordinate};
use super::index::Index;
use super::lexer::{Token, syntax, tokenise};
use super::statement::Statement;
use super::tree::{Bounded, Node, too_deep};
use crate::semiring::{Function, Literal, Relation, Semiring};
use crate::{Error, Result, limits};
use rustc_hash::FxHashSet;
use std::ops::Range;

/// What a name without parentheses is.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Bare {
    Scalar,
    /// In a subscript.
    Index,
    /// In a comparison, which decides once it has both its sides.
    Compared,
}

pub(super) struct Parser<'a> {
    text: &'a str,
    tokens: &'a [(Token<'a>, Range<usize>)],
    pub(super) functions: &'a [Function],
    pub(super) position: usize,
    depth: usize,
    pub(super) bare: Bare,
    /// The names that the statement has been seen to use as scalars, as the indices of a tensor or a reduction,
    /// and in comparisons of indices.
    pub(super) scalars: FxHashSet<&'a str>,
    pub(super) indices: FxHashSet<&'a str>,
    pub(super) compared: FxHashSet<Index>,
}

/// The statements of a text. Unless it `is_program`, it must have one.
pub(super) fn parse(
    text: &str,
    functions: &[Function],
    is_program: bool,
) -> Result<Vec<Statement>> {
    let (tokens, mut statements, mut start) = (&tokenise(text)?, Vec::new(), 0);
    loop {
        let (scalars, indices, compared) = Default::default();
        let mut parser = Parser {
            text,
            tokens,
            functions,
            position: start,
            depth: 0,
            bare: Bare::Scalar,
            scalars,
            indices,
            compared,
        };
        let mut statement = parser.statement()?;
        // What `s` in `[s > 0]` is depends on all its uses, later ones too.
        if tokens[start..parser.position]
            .iter()
            .any(|own| matches!(own.0, Token::Symbol("[") | Token::Name("where")))
        {
            parser.position = start;
            statement = parser.statement()?;
        }
        statement.check()?;
        statements.push(statement);
        if !is_program && *parser.peek(0) == Token::Symbol(";") {
            return Err(
                parser.expected("one statement", Some("several statements are a `Program`"))
            );
        }
        match (parser.eat(";"), parser.peek(0)) {
            (_, Token::End) => return Ok(statements),
            (true, _) => start = parser.position,
            (false, _) => return Err(parser.expected_operator("an operator or the end")),
        }
    }
}

impl<'a> Parser<'a> {
    fn token(&self, position: usize) -> &'a (Token<'a>, Range<usize>) {
        &self.tokens[position.min(self.tokens.len() - 1)]
    }

    pub(super) fn peek(&self, ahead: usize) -> &'a Token<'a> {
        &self.token(self.position + ahead).0
    }

    pub(super) fn peek_name(&self, ahead: usize) -> Option<&'a str> {
        match self.peek(ahead) {
            Token::Name(name) => Some(name),
            Token::Quoted(name) => Some(name),
            _ => None,
        }
    }

    pub(super) fn peek_relation(&self, ahead: usize) -> Option<Relation> {
        Relation::ALL.into_iter().find(|r| *self.peek(ahead) == Token::Symbol(r.symbol()))
    }

    pub(super) fn eat(&mut self, symbol: &'static str) -> bool {
        self.eat_token(&Token::Symbol(symbol))
    }

    pub(super) fn eat_token(&mut self, token: &Token) -> bool {
        let is_next = self.peek(0) == token;
        self.position += usize::from(is_next);
        is_next
    }

    /// Whether a token from `start` through the last one taken is this symbol.
    pub(super) fn has_taken(&self, start: usize, symbol: &'static str) -> bool {
        self.tokens[start..self.position].iter().any(|own| own.0 == Token::Symbol(symbol))
    }

    /// The bytes from the token at `start` through the last one taken.
    pub(super) fn span_from(&self, start: usize) -> Range<usize> {
        self.token(start).1.start..self.token(self.position.max(start + 1) - 1).1.end
    }

    pub(super) fn expected(&self, what: &str, help: Option<&str>) -> Error {
        let (token, span) = self.token(self.position);
        let message = match token {
            Token::End => format!("expected {what}, but the text ends"),
            _ => format!("expected {what}, found `{}`", &self.text[span.clone()]),
        };
        syntax(message, span.clone(), help)
    }

    /// Parses something one level further in, which bounds the recursion.
    pub(super) fn nested<T>(&mut self, parse: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        if self.depth == limits::NESTING {
            return Err(too_deep());
        }
        self.depth += 1;
        let parsed = parse(self);
        self.depth -= 1;
        parsed
    }

    /// An expression whose bare names are of this sort.
    pub(super) fn addition_with(&mut self, bare: Bare) -> Result<Expr> {
        let outer = std::mem::replace(&mut self.bare, bare);
        let parsed = self.addition();
        self.bare = outer;
        parsed
    }

    fn statement(&mut self) -> Result<Statement> {
        let example = match self.text.contains("->") {
            true => "NumPy subscripts go to `einsum`; a statement is like `y(i) = A(i,j) * x(j)`",
            false => "a statement starts with its result, as in `y(i) = A(i,j) * x(j)`",
        };
        let name = self.peek_name(0).ok_or_else(|| self.expected("a name", Some(example)))?;
        self.position += 1;
        let indices = self.subscripts_of(name)?;
        let adds = *self.peek(1) == Token::Symbol("=") && self.eat("+");
        if !self.eat("=") {
            let is_compound = *self.peek(1) == Token::Symbol("=");
            return Err(self.expected(
                "`=`",
                Some(if is_compound { "only `=` and `+=` assign" } else { example }),
            ));
        }
        let mut statement = self.addition()?.output(indices).named(name);
        if adds {
            statement = statement.adding();
        }
        if self.eat_token(&Token::Name("over")) {
            statement = statement.over(self.semiring()?);
        }
        Ok(statement)
    }

    fn semiring(&mut self) -> Result<Semiring> {
        let start = self.position;
        while let Token::Name(_) = self.peek(0) {
            self.position += 1;
            if !self.eat("-") {
                break;
            }
        }
        let span = self.span_from(start);
        let name = &self.text[span.clone()];
        name.parse().map_err(|error: Error| syntax(error.to_string(), span, None))
    }

    pub(super) fn expected_operator(&self, what: &str) -> Error {
        let help = match self.peek(0) {
            _ if self.peek_relation(0).is_some() => {
                Some("a comparison goes in brackets, as in `[A(i,j) > 0]`")
            }
            Token::Symbol("&&" | "||") => Some("combine predicates in one pair of brackets"),
            Token::Symbol("=") => Some("a statement has one `=`; separate statements with `;`"),
            Token::Symbol(")" | "]" | ";") | Token::End => Some("check that the brackets pair up"),
            Token::Symbol(",") => {
                Some("only a function has several arguments, and decimals use `.`")
            }
            Token::Name("where") => {
                Some("`where` ends a reduction, as in `max(j, A(i,j) where A(i,j))`")
            }
            Token::Symbol("!") => None,
            _ => Some("write `*` between factors"),
        };
        self.expected(what, help)
    }

    pub(super) fn addition(&mut self) -> Result<Expr> {
        let mut total = self.product()?;
        loop {
            total = match () {
                () if self.eat("+") => total + self.product()?,
                () if self.eat("-") => total - self.product()?,
                () => return Ok(total),
            };
        }
    }

    fn product(&mut self) -> Result<Expr> {
        let mut product = self.factor()?;
        loop {
            product = match () {
                () if self.eat("*") => product * self.factor()?,
                () if self.eat("/") => product / self.factor()?,
                () => return Ok(product),
            };
        }
    }

    fn factor(&mut self) -> Result<Expr> {
        let base = match self.literal() {
            Some(literal) => Expr(Bounded::leaf(Node::Literal(literal))),
            None if self.eat("-") => return Ok(-self.nested(Self::factor)?),
            None => self.atom()?,
        };
        if !self.eat("^") {
            return Ok(base);
        }
        let ungrouped = |side: Expr| {
            Expr(side.0.map(|node| if let Node::Group(inner) = node { *inner } else { node }))
        };
        Ok(ungrouped(base).pow(ungrouped(self.nested(Self::factor)?)))
    }

    fn atom(&mut self) -> Result<Expr> {
        if self.eat("(") {
            let body = self.nested(Self::addition)?;
            self.close()?;
            Ok(Expr(body.into_factor()))
        } else if self.eat("[") {
            // A predicate in a predicate is the only way for these to recurse.
            let parse = |parser: &mut Self| parser.condition_until("]");
            if self.bare == Bare::Compared { self.nested(parse) } else { parse(self) }
                .map(Expr::from)
        } else if self.eat("#") {
            let help = "`#j` is the coordinate of the index `j`";
            let name = self.peek_name(0).ok_or_else(|| self.expected("an index", Some(help)))?;
            self.position += 1;
            self.indices.insert(name);
            Ok(coordinate(Index::new(name)))
        } else if let Some(name) = self.peek_name(0) {
            self.call_or_tensor(name)
        } else {
            let help = match self.peek(0) {
                Token::Symbol("!") => Some("`!` goes inside the brackets, as in `[!M(i,j)]`"),
                Token::Symbol("*") => Some("write a power with `^`"),
                _ => None,
            };
            Err(self.expected("a tensor, a number, `(` or `[`", help))
        }
    }

    /// A sign belongs to the number, so that a semiring without `-` has negative constants. But `^` binds tighter.
    fn literal(&mut self) -> Option<Literal> {
        let (literal, length) = match (self.peek(0), self.peek(1)) {
            (Token::Number(number), _) => (Literal::parse(number)?, 1),
            (Token::Symbol("-"), Token::Number(number)) if *self.peek(2) != Token::Symbol("^") => {
                (Literal::parse(&format!("-{number}"))?, 2)
            }
            _ => return None,
        };
        self.position += length;
        Some(literal)
    }

    pub(super) fn close(&mut self) -> Result<()> {
        if self.eat(")") { Ok(()) } else { Err(self.expected_operator("an operator or `)`")) }
    }
}
