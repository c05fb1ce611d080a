//! Parses the predicate between `[` and `]`.
//!
//! ```text
//! condition = all {"||" all}
//! all       = test {"&&" test}
//! test      = "!" test | "(" condition ")" | side [relation side]
//! side      = operand {("+" | "-") operand}
//! operand   = ["-"] number | "-" operand | "(" side ")" | name [indices]
//! ```
//!
//! A bare name that is compared is an index, unless the statement uses it only as a scalar, or it
//! is compared with a number that is not an integer.

use super::builder::{Expr, scalar, tensor};
use super::condition::Condition;
use super::index::{Index, IndexSum};
use super::lexer::{Token, syntax};
use super::parser::Parser;
use crate::Result;
use crate::semiring::{Literal, Relation};

enum Side<'a> {
    Name(&'a str),
    Number(Literal),
    Tensor(Expr),
    Indices(IndexSum),
}

const COMPARISONS: &str =
    "compare indices and integers, as in `[j <= i + 2]`, or one tensor with a constant";

fn integer(literal: &Literal) -> Option<IndexSum> {
    let Literal::Number(text) = literal else { return None };
    Some(IndexSum { terms: Vec::new(), constant: text.parse().ok()? })
}

impl<'a> Parser<'a> {
    pub(super) fn until_bracket(&mut self) -> Result<Condition> {
        self.condition_until("]")
    }

    fn condition_until(&mut self, closing: &'static str) -> Result<Condition> {
        let mut any = self.all()?;
        while self.eat("||") {
            any = any | self.all()?;
        }
        if self.eat(closing) {
            return Ok(any);
        }
        let help = match self.peek(0) {
            _ if self.peek_relation(0).is_some() => Some("write a chain as `[i < j && j < k]`"),
            Token::Symbol("=") => Some("write `==`"),
            Token::Symbol("*" | "/") => Some(COMPARISONS),
            Token::Symbol(",") | Token::Name("and" | "or") => Some("write `&&` or `||`"),
            _ => None,
        };
        Err(self.expected(&format!("`&&`, `||` or `{closing}`"), help))
    }

    fn all(&mut self) -> Result<Condition> {
        let mut all = self.test()?;
        while self.eat("&&") {
            all = all & self.test()?;
        }
        Ok(all)
    }

    fn test(&mut self) -> Result<Condition> {
        if self.eat("!") {
            return Ok(!self.nested(Self::test)?);
        } else if !self.opens_side() && self.eat("(") {
            return self.nested(|parser| parser.condition_until(")"));
        }
        let start = self.position;
        let left = self.side()?;
        let Some(relation) = self.peek_relation(0) else {
            return match left {
                Side::Name(name) => Ok(scalar(name).stored()),
                Side::Tensor(tensor) => Ok(tensor.stored()),
                _ if *self.peek(0) == Token::Symbol("=") => {
                    Err(self.expected("a comparison", Some("write `==`")))
                }
                _ => Err(self.expected("a comparison", Some(COMPARISONS))),
            };
        };
        self.position += 1;
        let right = self.side()?;
        self.compare(left, relation, right).ok_or_else(|| {
            syntax("these cannot be compared", self.span_from(start), Some(COMPARISONS))
        })
    }

    /// Whether a `(` comes next whose `)` is followed by a comparison or by arithmetic.
    fn opens_side(&self) -> bool {
        let (mut open, mut ahead) = (0, 0);
        loop {
            match self.peek(ahead) {
                Token::Symbol("(") => open += 1,
                _ if open == 0 => return false,
                Token::End => return false,
                Token::Symbol(")") if open == 1 => break,
                Token::Symbol(")") => open -= 1,
                _ => {}
            }
            ahead += 1;
        }
        let is_arithmetic = matches!(self.peek(ahead + 1), Token::Symbol("+" | "-"));
        is_arithmetic || self.peek_relation(ahead + 1).is_some()
    }

    fn compare(&self, left: Side, relation: Relation, right: Side) -> Option<Condition> {
        let as_tensor = |side: &Side, number| match side {
            Side::Tensor(tensor) => Some(tensor.clone()),
            Side::Name(name) if self.is_scalar(name) || integer(number).is_none() => {
                Some(scalar(name))
            }
            _ => None,
        };
        for (side, relation, other) in
            [(&left, relation, &right), (&right, relation.flipped(), &left)]
        {
            if let Side::Number(number) = other
                && let Some(tensor) = as_tensor(side, number)
            {
                return Some(tensor.compare(relation, number.clone()));
            }
        }
        Some(self.index_sum(left)?.compare(relation, self.index_sum(right)?))
    }

    fn index_sum(&self, side: Side) -> Option<IndexSum> {
        match side {
            Side::Name(name) => (!self.is_scalar(name)).then(|| Index::new(name).into()),
            Side::Number(number) => integer(&number),
            Side::Tensor(_) => None,
            Side::Indices(sum) => Some(sum),
        }
    }

    /// `start` is the token where `left` begins.
    fn add(&self, start: usize, left: Side, sign: i64, right: Side) -> Result<Side<'a>> {
        let Some((left, right)) = self.index_sum(left).zip(self.index_sum(right)) else {
            let message = "a predicate adds and subtracts only indices and integers";
            return Err(syntax(message, self.span_from(start), Some(COMPARISONS)));
        };
        Ok(Side::Indices(left.plus(sign, right)))
    }

    fn side(&mut self) -> Result<Side<'a>> {
        let start = self.position;
        let mut side = self.operand()?;
        while let Some((_, sign)) = [("+", 1), ("-", -1)].into_iter().find(|(s, _)| self.eat(s)) {
            let next = self.operand()?;
            side = self.add(start, side, sign, next)?;
        }
        Ok(side)
    }

    fn operand(&mut self) -> Result<Side<'a>> {
        let start = self.position;
        if let Some(number) = self.literal() {
            Ok(Side::Number(number))
        } else if self.eat("-") {
            let negated = self.nested(Self::operand)?;
            self.add(start, Side::Indices(0.into()), -1, negated)
        } else if self.eat("(") {
            let side = self.nested(Self::side)?;
            if self.eat(")") { Ok(side) } else { Err(self.expected("`)`", Some(COMPARISONS))) }
        } else if let Some(name) = self.peek_name() {
            self.position += 1;
            match self.peek(0) {
                Token::Symbol("(" | "[") => Ok(Side::Tensor(tensor(name, self.indices_of(name)?))),
                _ => Ok(Side::Name(name)),
            }
        } else {
            Err(self.expected("an index, a tensor or a number", None))
        }
    }
}
