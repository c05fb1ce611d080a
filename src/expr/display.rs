//! Prints expressions in the text syntax, such that they parse back to the same value.

use super::builder::Expr;
use super::condition::Condition;
use super::index::{Index, IndexSum};
use super::lexer::{is_constant_name, is_identifier};
use super::parse_call::{is_callable, is_reserved};
use super::tree::{Bounded, Node, Test, Use};
use crate::stack::deeply_or_here;
use std::fmt::{Display, Formatter, Result};

/// What a bare name is read as, in the place that is being printed.
#[derive(Clone, Copy, PartialEq)]
enum Bare {
    Scalar,
    Index,
    /// It depends on its neighbours, so none is printed.
    Either,
}

struct Shown<'a>(&'a Node, Bare);

pub(super) fn as_subscript(expr: &Expr) -> String {
    deeply_or_here(|| {
        expr.0
            .get()
            .map_or_else(|error| format!("<{error}>"), |node| Shown(node, Bare::Index).to_string())
    })
}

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
        if self.subscript().is_some() {
            out.write_str(self.name())
        } else {
            name(out, self.name(), false)
        }
    }
}

impl Display for IndexSum {
    fn fmt(&self, out: &mut Formatter) -> Result {
        for (n, (index, coefficient)) in self.terms.iter().enumerate() {
            let signs = if n == 0 { ["", "-"] } else { [" + ", " - "] };
            out.write_str(signs[usize::from(*coefficient < 0)])?;
            match coefficient.unsigned_abs() {
                1 => write!(out, "{index}")?,
                times => write!(out, "{times}*{index}")?,
            }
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
        let (tensor, is_computed) =
            (&*self.tensor, self.indices.iter().any(|index| index.subscript().is_some()));
        if self.indices.is_empty() {
            return name(out, tensor, false);
        }
        name(out, tensor, is_reserved(tensor) || (is_computed && is_callable(tensor)))?;
        out.write_str("(")?;
        list(out, &self.indices, if is_computed { ", " } else { "," })?;
        out.write_str(")")
    }
}

impl Display for Node {
    fn fmt(&self, out: &mut Formatter) -> Result {
        Shown(self, Bare::Scalar).fmt(out)
    }
}

impl Display for Shown<'_> {
    fn fmt(&self, out: &mut Formatter) -> Result {
        let Self(node, bare) = *self;
        let (same, guarded) = (|part| Shown(part, bare), |part| Shown(part, Bare::Either));
        let reduction = |out: &mut Formatter, name: &str, indices: &[Index], body: Shown| {
            write!(out, "{name}(")?;
            list(out, indices, ", ")?;
            write!(out, ", {body})")
        };
        let inside_reserved = |part| if bare == Bare::Scalar { same(part) } else { guarded(part) };
        match node {
            Node::Use(used) if used.indices.is_empty() && bare != Bare::Scalar => {
                name(out, &used.tensor, is_reserved(&used.tensor))?;
                out.write_str("()")
            }
            Node::Use(used) => used.fmt(out),
            Node::Coordinate(index) if bare == Bare::Index => index.fmt(out),
            Node::Coordinate(index) => write!(out, "#{index}"),
            Node::Literal(literal) => literal.fmt(out),
            Node::Product(factors) => {
                factors.iter().enumerate().try_for_each(|(n, factor)| match factor {
                    _ if n == 0 => same(factor).fmt(out),
                    Node::Divide(..) => write!(out, " * ({})", same(factor)),
                    _ if bare == Bare::Index => write!(out, "*{}", same(factor)),
                    _ => write!(out, " * {}", same(factor)),
                })
            }
            Node::Union(addends) => {
                addends.iter().enumerate().try_for_each(|(n, addend)| match addend {
                    _ if n == 0 => same(addend).fmt(out),
                    Node::Negate(subtrahend) => write!(out, " - {}", same(subtrahend)),
                    _ => write!(out, " + {}", same(addend)),
                })
            }
            Node::Negate(body) => write!(out, "-{}", same(body)),
            Node::Divide(dividend, divisor) => {
                write!(out, "{} / {}", same(dividend), same(divisor))
            }
            Node::Sum(indices, body) => reduction(out, "sum", indices, inside_reserved(body)),
            Node::Extremum(extreme, indices, body) => {
                reduction(out, extreme.name(), indices, guarded(body))
            }
            Node::Where(body, test) => write!(out, "{} where {test}", guarded(body)),
            Node::Top(index, parts) => {
                write!(out, "topk({index}, {}, {})", guarded(&parts[0]), guarded(&parts[1]))
            }
            Node::Call(function, arguments) => {
                write!(out, "{}(", function.name())?;
                let show = |part| {
                    if is_reserved(function.name()) { inside_reserved(part) } else { guarded(part) }
                };
                list(out, arguments.iter().map(show), ", ")?;
                out.write_str(")")
            }
            Node::Cast(layout, body) => match layout.name() {
                Some(name) => write!(out, "{name}({})", guarded(body)),
                None => write!(out, "{layout}({})", guarded(body)),
            },
            Node::Test(test) => write!(out, "[{test}]"),
            Node::Group(body) => write!(out, "({})", same(body)),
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
            Self::Values(sides, relation) => {
                write!(
                    out,
                    "{} {relation} {}",
                    Shown(&sides[0], Bare::Either),
                    Shown(&sides[1], Bare::Either)
                )
            }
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
