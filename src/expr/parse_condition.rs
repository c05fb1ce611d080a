//! Parses a predicate.
//!
//! ```text
//! condition = all {"||" all}
//! all       = test {"&&" test}
//! test      = "!" test | "(" condition ")" | addition [relation addition]
//! ```
//!
//! Among indices and integers, a bare name is an index, unless the statement uses it only as a scalar. Against a
//! value, it is one only if the statement has that index. Against a number that is no integer, it is a scalar.

use super::builder::{Expr, scalar};
use super::condition::Condition;
use super::index::IndexSum;
use super::lexer::Token;
use super::parser::{Bare, Parser};
use super::tree::{Node, Use};
use crate::Result;
use crate::semiring::Relation;

impl Parser<'_> {
    pub(super) fn condition_until(&mut self, closing: &'static str) -> Result<Condition> {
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
        let left = self.addition_with(Bare::Compared)?;
        let Some(relation) = self.peek_relation(0) else {
            return match left.0.get()? {
                Node::Coordinate(name) if !self.has_taken(start, "#") => Ok(scalar(name).stored()),
                Node::Use(_) => Ok(left.stored()),
                Node::Test(test) => Ok(Condition(left.0.clone().map(|_| test.clone()))),
                _ if *self.peek(0) == Token::Symbol("=") => {
                    Err(self.expected("a comparison", Some("write `==`")))
                }
                _ => Err(self.expected(
                    "a comparison",
                    Some("compare the value with something, as in `!= 0`"),
                )),
            };
        };
        self.position += 1;
        let right = self.addition_with(Bare::Compared)?;
        self.compare(start, [left, right], relation)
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
        let is_arithmetic =
            matches!(self.peek(ahead + 1), Token::Symbol("+" | "-" | "*" | "/" | "^"));
        is_arithmetic || self.peek_relation(ahead + 1).is_some()
    }

    /// The sides have each bare name as a coordinate so far. `start` is the token where they begin.
    fn compare(&mut self, start: usize, sides: [Expr; 2], relation: Relation) -> Result<Condition> {
        let nodes = [sides[0].0.get()?, sides[1].0.get()?];
        if let [Some(left), Some(right)] = nodes.map(IndexSum::of) {
            self.compared.extend(left.terms.iter().chain(&right.terms).map(|term| term.0.clone()));
            return Ok(left.compare(relation, right));
        }
        let is_against_fraction = matches!(
            nodes,
            [Node::Coordinate(_), Node::Literal(_)] | [Node::Literal(_), Node::Coordinate(_)]
        ) && !self.has_taken(start, "#");
        let [left, right] = sides.map(|side| {
            Expr(side.0.map(|mut node| {
                self.find_scalars(&mut node, is_against_fraction);
                node
            }))
        });
        Ok(left.compare(relation, right))
    }

    /// Makes a scalar of each coordinate that is not one of an index, or of `all`.
    fn find_scalars(&self, node: &mut Node, all: bool) {
        match node {
            Node::Coordinate(name)
                if all || !(self.indices.contains(name.name()) || self.compared.contains(name)) =>
            {
                *node = Node::Use(Use { tensor: name.name().into(), indices: Vec::new() });
            }
            _ => node.parts_mut().into_iter().for_each(|part| self.find_scalars(part, all)),
        }
    }
}
