//! Parses the text syntax by recursive descent, into calls of the builder.
//!
//! ```text
//! statement = name [indices] "=" addition
//! addition  = product {("+" | "-") product}
//! product   = factor {("*" | "/") factor}
//! factor    = ["-"] number | "-" factor | "(" addition ")" | "[" condition "]"
//!           | "sum(" name "," {name ","} addition ")" | function "(" addition ")" | name [indices]
//! ```

use super::builder::{Expr, tensor};
use super::index::Index;
use super::lexer::{Token, syntax, tokenise};
use super::statement::Statement;
use super::tree::{Bounded, Node, too_deep};
use crate::semiring::{Function, Literal, Relation};
use crate::stack::deeply;
use crate::{Error, Result, limits};
use rustc_hash::FxHashSet;
use std::ops::Range;
use std::str::FromStr;

pub(super) struct Parser<'a> {
    text: &'a str,
    tokens: &'a [(Token<'a>, Range<usize>)],
    pub(super) position: usize,
    depth: usize,
    /// The names seen so far as scalars, and as the indices of a tensor or sum.
    scalars: FxHashSet<&'a str>,
    indices: FxHashSet<&'a str>,
}

impl FromStr for Statement {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        deeply(|| Self::parse(text))
    }
}

impl Statement {
    fn parse(text: &str) -> Result<Self> {
        let tokens = &tokenise(text)?;
        let (scalars, indices) = Default::default();
        let mut parser = Parser { text, tokens, position: 0, depth: 0, scalars, indices };
        let mut statement = parser.statement()?;
        // Whether `s` in `[s > 0]` is a scalar depends on all its uses, later ones too.
        if !parser.scalars.is_empty() && text.contains('[') {
            parser.position = 0;
            statement = parser.statement()?;
        }
        statement.check()?;
        Ok(statement)
    }
}

impl<'a> Parser<'a> {
    fn token(&self, position: usize) -> &'a (Token<'a>, Range<usize>) {
        &self.tokens[position.min(self.tokens.len() - 1)]
    }

    pub(super) fn peek(&self, ahead: usize) -> &'a Token<'a> {
        &self.token(self.position + ahead).0
    }

    pub(super) fn peek_name(&self) -> Option<&'a str> {
        match self.peek(0) {
            Token::Name(name) => Some(name),
            Token::Quoted(name) => Some(name),
            _ => None,
        }
    }

    pub(super) fn peek_relation(&self, ahead: usize) -> Option<Relation> {
        Relation::ALL.into_iter().find(|r| *self.peek(ahead) == Token::Symbol(r.symbol()))
    }

    pub(super) fn is_scalar(&self, name: &str) -> bool {
        self.scalars.contains(name) && !self.indices.contains(name)
    }

    pub(super) fn eat(&mut self, symbol: &'static str) -> bool {
        let is_next = *self.peek(0) == Token::Symbol(symbol);
        self.position += usize::from(is_next);
        is_next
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

    fn statement(&mut self) -> Result<Statement> {
        let example = match self.text.contains("->") {
            true => "NumPy subscripts go to `einsum`; a statement is like `y(i) = A(i,j) * x(j)`",
            false => "a statement starts with its result, as in `y(i) = A(i,j) * x(j)`",
        };
        let name = self.peek_name().ok_or_else(|| self.expected("a name", Some(example)))?;
        self.position += 1;
        let indices = self.indices_of(name)?;
        if !self.eat("=") {
            let accumulates =
                self.peek(0) == &Token::Symbol("+") && self.peek(1) == &Token::Symbol("=");
            let help =
                if accumulates { "write `=`; indices not on the left are summed" } else { example };
            return Err(self.expected("`=`", Some(help)));
        }
        let body = self.addition()?;
        match self.peek(0) {
            Token::End => Ok(body.output(indices).named(name)),
            _ => Err(self.expected_operator("an operator or the end")),
        }
    }

    fn expected_operator(&self, what: &str) -> Error {
        let help = match self.peek(0) {
            _ if self.peek_relation(0).is_some() => {
                Some("a comparison goes in brackets, as in `[A(i,j) > 0]`")
            }
            Token::Symbol("&&" | "||") => Some("combine predicates in one pair of brackets"),
            Token::Symbol("=") => Some("a statement has one `=`"),
            Token::Symbol(")" | "]") | Token::End => Some("check that the brackets pair up"),
            Token::Symbol(",") => Some("a function takes one argument, and decimals use `.`"),
            Token::Symbol("!") => None,
            _ => Some("write `*` between factors"),
        };
        self.expected(what, help)
    }

    fn addition(&mut self) -> Result<Expr> {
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
        if let Some(literal) = self.literal() {
            Ok(Expr(Bounded::leaf(Node::Literal(literal))))
        } else if self.eat("-") {
            Ok(-self.nested(Self::factor)?)
        } else if self.eat("(") {
            Ok(Expr(self.until_parenthesis()?.into_factor()))
        } else if self.eat("[") {
            self.until_bracket().map(Expr::from)
        } else if let Some(name) = self.peek_name() {
            self.call_or_tensor(name)
        } else {
            let help = match self.peek(0) {
                Token::Symbol("!") => Some("`!` goes inside the brackets, as in `[!M(i,j)]`"),
                Token::Symbol("*") => Some("there are no powers; repeat the factor"),
                _ => None,
            };
            Err(self.expected("a tensor, a number, `(` or `[`", help))
        }
    }

    /// A sign belongs to the number, so that a semiring without `-` has negative constants.
    pub(super) fn literal(&mut self) -> Option<Literal> {
        let (literal, length) = match (self.peek(0), self.peek(1)) {
            (Token::Number(number), _) => (Literal::parse(number)?, 1),
            (Token::Symbol("-"), Token::Number(number)) => {
                (Literal::parse(&format!("-{number}"))?, 2)
            }
            _ => return None,
        };
        self.position += length;
        Some(literal)
    }

    fn until_parenthesis(&mut self) -> Result<Expr> {
        let body = self.nested(Self::addition)?;
        if self.eat(")") { Ok(body) } else { Err(self.expected_operator("an operator or `)`")) }
    }

    fn call_or_tensor(&mut self, name: &'a str) -> Result<Expr> {
        if let (Token::Name(_), Token::Symbol("(")) = (self.peek(0), self.peek(1)) {
            if let Some(function) = Function::BUILT_IN.into_iter().find(|f| f.name() == name) {
                self.position += 2;
                return Ok(self.until_parenthesis()?.apply(function));
            } else if name == "sum" {
                self.position += 2;
                return self.sum();
            }
        }
        self.position += 1;
        let indices = self.indices_of(name)?;
        if indices.is_empty() {
            self.scalars.insert(name);
        }
        Ok(tensor(name, indices))
    }

    fn sum(&mut self) -> Result<Expr> {
        let mut indices = Vec::new();
        while let (Some(name), Token::Symbol(",")) = (self.peek_name(), self.peek(1)) {
            self.indices.insert(name);
            indices.push(name);
            self.position += 2;
        }
        if indices.is_empty() {
            let help = "name the index first, as in `sum(j, A(i,j))`";
            return Err(self.expected("an index and `,`", Some(help)));
        }
        Ok(indices.into_iter().fold(self.until_parenthesis()?, Expr::sum))
    }

    /// The indices that follow the name of a tensor, if any do.
    pub(super) fn indices_of(&mut self, tensor: &str) -> Result<Vec<Index>> {
        let (name_at, mut indices) = (self.position - 1, Vec::new());
        if *self.peek(0) == Token::Symbol("[") {
            let help = format!("write indices as `{tensor}(i,j)`, and `*` before a predicate");
            return Err(self.expected("`(` or an operator", Some(&help)));
        }
        if !self.eat("(") || self.eat(")") {
            return Ok(indices);
        }
        loop {
            let Some(name) = self.peek_name() else {
                let is_number = matches!(self.peek(0), Token::Number(_));
                let help =
                    is_number.then_some("select a coordinate with a predicate: `x(i) * [i == 0]`");
                return Err(self.expected("the name of an index", help));
            };
            self.position += 1;
            self.indices.insert(name);
            indices.push(Index::new(name));
            match self.peek(0) {
                Token::Symbol("(") => return Err(self.unknown_function(tensor, name_at)),
                _ if self.eat(")") => return Ok(indices),
                _ if self.eat(",") => {}
                token => {
                    let is_offset = matches!(token, Token::Symbol("+" | "-"));
                    let help = is_offset
                        .then_some("shift an index with a predicate: `x(j) * [j == i + 1]`");
                    return Err(self.expected("`,` or `)`", help));
                }
            }
        }
    }

    fn unknown_function(&self, name: &str, position: usize) -> Error {
        let known = Function::BUILT_IN.map(|function| function.name().to_owned());
        let lower = name.to_lowercase();
        let help = match &*lower {
            "sum" => "write `sum(j, …)`, outside any predicate".into(),
            "min" | "max" => "use `+` or `sum` in a semiring such as min-plus or max-plus".into(),
            "ln" => "write `log`".into(),
            _ if known.contains(&lower) => format!("write `{lower}(…)`, outside any predicate"),
            _ => format!("the functions are {}; an index is a plain name", known.join(", ")),
        };
        syntax(
            format!("`{name}` is not a function here"),
            self.token(position).1.clone(),
            Some(&help),
        )
    }
}
