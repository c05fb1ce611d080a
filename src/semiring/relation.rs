//! The six comparisons, and the test of an element against a constant.

use super::element::Layout;
use super::formula::{BinaryOp, Formula, Kind, Number, UnaryOp};
use super::literal::Literal;
use super::record::{Node, record};
use crate::{Error, Result};
use std::cmp::Ordering;
use std::fmt;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Relation {
    Less,
    LessEqual,
    Equal,
    NotEqual,
    GreaterEqual,
    Greater,
}

impl Relation {
    pub(crate) const ALL: [Self; 6] = [
        Self::Less,
        Self::LessEqual,
        Self::Equal,
        Self::NotEqual,
        Self::GreaterEqual,
        Self::Greater,
    ];

    pub(crate) fn symbol(self) -> &'static str {
        ["<", "<=", "==", "!=", ">=", ">"][self as usize]
    }

    /// The same comparison with its sides exchanged.
    pub(crate) fn flipped(self) -> Self {
        match self {
            Self::Less => Self::Greater,
            Self::LessEqual => Self::GreaterEqual,
            Self::GreaterEqual => Self::LessEqual,
            Self::Greater => Self::Less,
            Self::Equal | Self::NotEqual => self,
        }
    }

    /// Whether it holds when the left side is so ordered against the right.
    pub(crate) fn holds(self, ordering: Ordering) -> bool {
        match self {
            Self::Less => ordering.is_lt(),
            Self::LessEqual => ordering.is_le(),
            Self::Equal => ordering.is_eq(),
            Self::NotEqual => ordering.is_ne(),
            Self::GreaterEqual => ordering.is_ge(),
            Self::Greater => ordering.is_gt(),
        }
    }

    /// The formula from an element to one boolean: `element <relation> constant`.
    ///
    /// An integer or boolean is compared exactly with any number, even one that it cannot hold.
    pub(crate) fn test(self, layout: &Layout, constant: &Literal) -> Result<Formula> {
        if let (Some(kind), Literal::Number(_)) = (layout.scalar_kind(), constant)
            && !kind.is_float()
        {
            return self.test_integer(kind, constant.integer_bounds());
        }
        let constant = constant.value(layout)?;
        let join = self.join(layout)?;
        record(constant.len(), |fields| {
            let tests = fields.iter().zip(constant).map(|(&a, b)| self.compare(a, b.into()));
            tests.reduce(|a, b| a.binary(join, b)).into_iter().collect()
        })
    }

    /// The formula from two elements to one boolean.
    pub(crate) fn between(self, layout: &Layout) -> Result<Formula> {
        let (join, count) = (self.join(layout)?, layout.kinds().len());
        record(2 * count, |both| {
            let tests = (0..count).map(|n| self.compare(both[n], both[count + n]));
            tests.reduce(|a, b| a.binary(join, b)).into_iter().collect()
        })
    }

    /// How the comparisons of an element's fields combine.
    fn join(self, layout: &Layout) -> Result<BinaryOp> {
        match self {
            Self::NotEqual => Ok(BinaryOp::Or),
            _ if self == Self::Equal || layout.kinds().len() == 1 => Ok(BinaryOp::And),
            _ => Err(Error::Unsupported(format!(
                "{layout} has no order for `{self}`; use `==` or `!=`"
            ))),
        }
    }

    fn test_integer(self, kind: Kind, bounds: Option<(i128, i128)>) -> Result<Formula> {
        let always = |holds| Ok(Formula::constant(&[Number::from_bool(holds)]));
        let bound = match (self, bounds) {
            (Self::Less | Self::GreaterEqual, Some((_, ceiling))) => ceiling,
            (Self::LessEqual | Self::Greater, Some((floor, _))) => floor,
            (_, Some((floor, ceiling))) if floor == ceiling => floor,
            _ => return always(self == Self::NotEqual),
        };
        if !kind.integer_range().contains(&bound) {
            return always(self.holds(0.cmp(&bound)));
        }
        record(1, |x| vec![self.compare(x[0], Number::from_integer(kind, bound).into())])
    }

    fn compare(self, a: Node, b: Node) -> Node {
        match self {
            Self::Less => a.binary(BinaryOp::Less, b),
            Self::LessEqual => a.binary(BinaryOp::LessEqual, b),
            Self::Equal => a.binary(BinaryOp::Equal, b),
            Self::NotEqual => a.binary(BinaryOp::Equal, b).unary(UnaryOp::Not),
            Self::GreaterEqual | Self::Greater => self.flipped().compare(b, a),
        }
    }
}

impl fmt::Display for Relation {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str(self.symbol())
    }
}
