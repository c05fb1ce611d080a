//! Prints expressions in the text syntax, such that they parse back to the same value.

use super::builder::Expr;
use super::condition::Condition;
use super::index::{Index, IndexSum};
use super::lexer::{is_constant_name, is_identifier};
use super::tree::{Bounded, Node, Test, Use};
use crate::semiring::Function;
use std::fmt::{Display, Formatter, Result};

/// Quotes a name that would otherwise be read as something else.
fn name(out: &mut Formatter, name: &str, is_reserved: bool) -> Result {
    if is_identifier(name) && !is_reserved && !is_constant_name(name) {
        out.write_str(name)
    } else {
        write!(out, "\"{}\"", name.replace('"', "\"\""))
    }
}

fn list(out: &mut Formatter, items: impl IntoIterator<Item: Display>, separator: &str) -> Result {
    let mut items = items.into_iter().enumerate();
    items.try_for_each(|(n, item)| write!(out, "{}{item}", if n == 0 { "" } else { separator }))
}

impl Display for Index {
    fn fmt(&self, out: &mut Formatter) -> Result {
        name(out, self.name(), false)
    }
}

impl Display for IndexSum {
    fn fmt(&self, out: &mut Formatter) -> Result {
        for (n, (index, sign)) in self.terms.iter().enumerate() {
            let signs = if n == 0 { ["", "-"] } else { [" + ", " - "] };
            write!(out, "{}{index}", signs[usize::from(*sign < 0)])?;
        }
        match self.constant {
            constant if self.terms.is_empty() => write!(out, "{constant}"),
            0 => Ok(()),
            constant @ 1.. => write!(out, " + {constant}"),
            constant => write!(out, " - {}", constant.unsigned_abs()),
        }
    }
}

impl Display for Use {
    fn fmt(&self, out: &mut Formatter) -> Result {
        let tensor = &*self.tensor;
        if self.indices.is_empty() {
            return name(out, tensor, false);
        }
        name(
            out,
            tensor,
            tensor == "sum" || Function::BUILT_IN.iter().any(|f| f.name() == tensor),
        )?;
        out.write_str("(")?;
        list(out, &self.indices, ",")?;
        out.write_str(")")
    }
}

impl Display for Node {
    fn fmt(&self, out: &mut Formatter) -> Result {
        match self {
            Self::Use(used) => used.fmt(out),
            Self::Literal(literal) => literal.fmt(out),
            Self::Product(factors) => {
                factors.iter().enumerate().try_for_each(|(n, factor)| match factor {
                    _ if n == 0 => factor.fmt(out),
                    Self::Divide(..) => write!(out, " * ({factor})"),
                    _ => write!(out, " * {factor}"),
                })
            }
            Self::Union(addends) => {
                addends.iter().enumerate().try_for_each(|(n, addend)| match addend {
                    _ if n == 0 => addend.fmt(out),
                    Self::Negate(subtrahend) => write!(out, " - {subtrahend}"),
                    _ => write!(out, " + {addend}"),
                })
            }
            Self::Negate(body) => write!(out, "-{body}"),
            Self::Divide(dividend, divisor) => write!(out, "{dividend} / {divisor}"),
            Self::Sum(indices, body) => {
                out.write_str("sum(")?;
                list(out, indices, ", ")?;
                write!(out, ", {body})")
            }
            Self::Apply(function, argument) => write!(out, "{}({argument})", function.name()),
            Self::Test(test) => write!(out, "[{test}]"),
            Self::Group(body) => write!(out, "({body})"),
        }
    }
}

impl Display for Test {
    fn fmt(&self, out: &mut Formatter) -> Result {
        match self {
            Self::Indices(sides, relation) => write!(out, "{} {relation} {}", sides[0], sides[1]),
            // A bare name in a comparison would be an index.
            Self::Value(used, relation, constant) if used.indices.is_empty() => {
                write!(out, "{used}() {relation} {constant}")
            }
            Self::Value(used, relation, constant) => write!(out, "{used} {relation} {constant}"),
            Self::Stored(used) => used.fmt(out),
            Self::Not(test) => write!(out, "!{test}"),
            Self::All(tests) => list(out, tests, " && "),
            Self::Any(tests) => list(out, tests, " || "),
            Self::Group(test) => write!(out, "({test})"),
        }
    }
}

impl<T: Display> Display for Bounded<T> {
    fn fmt(&self, out: &mut Formatter) -> Result {
        match &self.tree {
            Ok(tree) => tree.fmt(out),
            Err(error) => write!(out, "<{error}>"),
        }
    }
}

impl Display for Expr {
    fn fmt(&self, out: &mut Formatter) -> Result {
        self.0.fmt(out)
    }
}

impl Display for Condition {
    fn fmt(&self, out: &mut Formatter) -> Result {
        self.0.fmt(out)
    }
}
