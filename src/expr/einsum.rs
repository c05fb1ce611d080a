//! Reads NumPy's einsum subscripts.
//!
//! The axes under `...` are lined up from the right, and become indices `_0`, `_1` and so on.

use super::builder::{Expr, tensor};
use super::index::Index;
use super::lexer::{check_length, syntax};
use super::statement::Statement;
use crate::limits::check_order;
use crate::{Error, Result};
use std::collections::BTreeMap;
use std::ops::Range;

/// The subscripts of one operand, or of the result.
struct Subscripts {
    /// Each with its byte.
    letters: Vec<(char, usize)>,
    /// How many letters come before `...`.
    ellipsis: Option<usize>,
}

impl Subscripts {
    /// `start` is the byte of the whole text at which `text` starts.
    fn parse(text: &str, start: usize) -> Result<Self> {
        let (mut letters, mut ellipsis, mut characters) = (Vec::new(), None, text.char_indices());
        while let Some((at, c)) = characters.next() {
            if c.is_ascii_alphabetic() {
                letters.push((c, start + at));
            } else if text[at..].starts_with("...") && ellipsis.is_none() {
                ellipsis = Some(letters.len());
                characters.nth(1);
            } else if !c.is_whitespace() {
                let message = format!("unexpected `{}` in einsum subscripts", c.escape_debug());
                let help = match c {
                    '(' | '=' => {
                        "parse a statement such as `y(i) = x(i)`, and give it to an `Engine`"
                    }
                    _ => "each operand has letters and at most one `...`, as in `...ij,jk->...ik`",
                };
                return Err(syntax(message, start + at..start + at + c.len_utf8(), Some(help)));
            }
        }
        Ok(Self { letters, ellipsis })
    }

    /// The output of subscripts without `->`: `...`, then the letters used once, sorted.
    fn implied_by(inputs: &[Self]) -> Self {
        let mut counts = BTreeMap::new();
        for &(letter, _) in inputs.iter().flat_map(|input| &input.letters) {
            *counts.entry(letter).or_insert(0) += 1;
        }
        let once = counts.into_iter().filter(|&(_, count)| count == 1);
        Self { letters: once.map(|(letter, _)| (letter, 0)).collect(), ellipsis: Some(0) }
    }

    fn indices(&self, unnamed: Range<usize>) -> Vec<Index> {
        let mut indices: Vec<_> = self.letters.iter().map(|(c, _)| c.to_string().into()).collect();
        if let Some(at) = self.ellipsis {
            indices.splice(at..at, unnamed.map(|axis| format!("_{axis}").into()));
        }
        indices
    }

    /// The axes under `...`, for operand `number` of this order.
    fn unnamed_axes(&self, number: usize, order: usize) -> Result<usize> {
        check_order(order)?;
        let unnamed = order.checked_sub(self.letters.len());
        unnamed.filter(|&axes| axes == 0 || self.ellipsis.is_some()).ok_or_else(|| {
            let indices = self.letters.iter().map(|(letter, _)| letter.to_string()).collect();
            Error::WrongOrder { tensor: number.to_string(), order, indices }
        })
    }

    fn check_as_output(&self, inputs: &[Self], unnamed: usize, span: Range<usize>) -> Result<()> {
        check_order(self.letters.len())?;
        let used = || inputs.iter().flat_map(|input| &input.letters).map(|&(letter, _)| letter);
        if let Some(&(letter, at)) = self.letters.iter().find(|(c, _)| used().all(|u| u != *c)) {
            return Err(syntax(
                format!("no operand has the subscript `{letter}`"),
                at..at + 1,
                None,
            ));
        }
        if unnamed > 0 && self.ellipsis.is_none() {
            let help = "add `...` to the output, or give those axes letters to sum them";
            return Err(syntax("the output lacks the axes under `...`", span, Some(help)));
        }
        Ok(())
    }
}

impl Statement {
    /// Reads NumPy subscripts such as `ij,jk->ik`, for operands of the given orders.
    ///
    /// The operands are named `0`, `1` and so on, and the result `out`. Unlike in NumPy, an extent
    /// of 1 is never stretched, and a letter repeated in the output writes a diagonal.
    pub fn einsum(subscripts: &str, orders: &[usize]) -> Result<Self> {
        check_length(subscripts)?;
        let arrow = subscripts.find("->");
        let (mut inputs, mut start) = (Vec::new(), 0);
        for text in subscripts[..arrow.unwrap_or(subscripts.len())].split(',') {
            inputs.push(Subscripts::parse(text, start)?);
            start += text.len() + 1;
        }
        let output = match arrow {
            Some(arrow) => Subscripts::parse(&subscripts[arrow + 2..], arrow + 2)?,
            None => Subscripts::implied_by(&inputs),
        };
        let (listed, given) = (inputs.len(), orders.len());
        if listed != given {
            let message = format!("the subscripts are for {listed} operand(s), but got {given}");
            return Err(Error::InvalidArgument(message));
        }
        let unnamed = (0..listed).map(|n| inputs[n].unnamed_axes(n, orders[n]));
        let unnamed = unnamed.collect::<Result<Vec<_>>>()?;
        let widest = unnamed.iter().copied().max().unwrap_or(0);
        output.check_as_output(&inputs, widest, arrow.unwrap_or(0)..subscripts.len())?;
        let factor =
            |n: usize| tensor(n.to_string(), inputs[n].indices(widest - unnamed[n]..widest));
        let product: Expr = (0..listed).map(factor).product();
        let statement = product.output(output.indices(0..widest));
        statement.check()?;
        Ok(statement)
    }
}
