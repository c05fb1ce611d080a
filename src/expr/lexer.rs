//! Cuts the text of a statement into tokens, each with its span in bytes.

use crate::semiring::Literal;
use crate::{Error, Result, limits};
use std::ops::Range;

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Token<'a> {
    Name(&'a str),
    /// A name in double quotes, which is never a function or a constant.
    Quoted(String),
    /// As written. `Literal::parse` accepts it.
    Number(&'a str),
    Symbol(&'static str),
    End,
}

/// Each comes before any that it starts with.
const SYMBOLS: [&str; 22] = [
    "<=", ">=", "==", "!=", "&&", "||", "<", ">", "=", "!", "(", ")", "[", "]", ",", "+", "-", "*",
    "/", "^", "#", ";",
];

pub(super) fn syntax(message: impl Into<String>, span: Range<usize>, help: Option<&str>) -> Error {
    Error::Syntax { message: message.into(), span, help: help.map(Into::into) }
}

pub(super) fn check_length(text: &str) -> Result<()> {
    if text.len() > limits::TEXT_BYTES {
        let what = "the length of the expression in bytes";
        return Err(Error::Limit { what, limit: limits::TEXT_BYTES });
    }
    Ok(())
}

fn starts_name(c: char) -> bool {
    c.is_alphabetic() || c == '_'
}

fn continues_name(c: char) -> bool {
    c.is_alphanumeric() || c == '_'
}

pub(super) fn is_identifier(name: &str) -> bool {
    name.starts_with(starts_name) && name.chars().all(continues_name)
}

pub(super) fn is_constant_name(name: &str) -> bool {
    matches!(name, "inf" | "nan")
}

/// The last token is `End`.
pub(super) fn tokenise(text: &str) -> Result<Vec<(Token<'_>, Range<usize>)>> {
    check_length(text)?;
    let (mut tokens, mut rest) = (Vec::new(), text.trim_start());
    while let Some(first) = rest.chars().next() {
        let start = text.len() - rest.len();
        let (token, length) = if starts_name(first) {
            let (name, after) =
                rest.split_at(rest.find(|c| !continues_name(c)).unwrap_or(rest.len()));
            let is_number = is_constant_name(name) && !after.trim_start().starts_with('(');
            (if is_number { Token::Number(name) } else { Token::Name(name) }, name.len())
        } else if rest.strip_prefix('.').unwrap_or(rest).starts_with(|c: char| c.is_ascii_digit()) {
            number(rest, start)?
        } else if first == '"' {
            quoted(rest)
                .ok_or_else(|| syntax("this `\"` is never closed", start..start + 1, None))?
        } else if let Some(symbol) = SYMBOLS.into_iter().find(|symbol| rest.starts_with(symbol)) {
            (Token::Symbol(symbol), symbol.len())
        } else {
            let message = format!("unexpected character `{}`", first.escape_debug());
            return Err(syntax(message, start..start + first.len_utf8(), replacement(first)));
        };
        tokens.push((token, start..start + length));
        rest = rest[length..].trim_start();
    }
    tokens.push((Token::End, text.len()..text.len()));
    Ok(tokens)
}

/// Takes any letters that follow too, so that `2x` and `1.2.3` are one fault each.
fn number(text: &str, start: usize) -> Result<(Token<'_>, usize)> {
    let ends = |&(at, c): &(usize, char)| match c {
        '+' | '-' => !text[..at].ends_with(['e', 'E']),
        _ => c != '.' && !continues_name(c),
    };
    let number = &text[..text.char_indices().find(ends).map_or(text.len(), |(at, _)| at)];
    if Literal::parse(number).is_none() {
        let help = "write a number as `2`, `2.5` or `1e-3`, and a product with `*`";
        let span = start..start + number.len();
        return Err(syntax(format!("`{number}` is not a number"), span, Some(help)));
    }
    Ok((Token::Number(number), number.len()))
}

/// A doubled quote stands for one.
fn quoted(text: &str) -> Option<(Token<'static>, usize)> {
    let mut end = 0;
    while text[end..].starts_with('"') {
        end += text[end + 1..].find('"')? + 2;
    }
    Some((Token::Quoted(text[1..end - 1].replace("\"\"", "\"")), end))
}

fn replacement(unexpected: char) -> Option<&'static str> {
    Some(match unexpected {
        '&' => "write `&&`",
        '|' => "write `||`, or `abs(…)` for an absolute value",
        '~' | '¬' => "write `!`",
        '%' => "there is no remainder; define one with `Function::from_fn`",
        '@' | '×' | '·' | '.' => "write a product with `*`",
        '−' | '–' => "write `-`",
        '≤' => "write `<=`",
        '≥' => "write `>=`",
        '≠' => "write `!=`",
        '\'' => "to transpose, exchange the indices, as in `A(j,i)`",
        ':' => {
            "name every index, as in `y(i) = A(i,j) * x(j)`, and slice by a subscript, as in `x(i + 5)`"
        }
        '{' | '}' => "group with `(` and `)`",
        _ => return None,
    })
}
