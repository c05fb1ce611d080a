//! LIBSVM and SVMlight: one row a line, as a label and then `index:value` pairs.

use super::columns::Columns;
use super::contents::{Arrangement, Contents};
use super::error::{Result, invalid, quoted};
use super::lines::Fields;
use super::shape::checked_extent;
use super::text::Text;
use super::warning::Doubts;
use super::{Base, Setting, Value, memory, number};
use crate::limits;

/// Rows may have no features, so this many lines are searched for a pair.
const SAMPLED_LINES: usize = 1000;

pub(super) struct Libsvm(pub(super) Text);

fn pair(field: &[u8]) -> Option<(&[u8], &[u8])> {
    field.iter().position(|&byte| byte == b':').map(|at| (&field[..at], &field[at + 1..]))
}

/// A row's label, which a multi-label file may leave out, and its features.
fn split(line: &[u8]) -> (Option<&[u8]>, impl Iterator<Item = &[u8]>) {
    let mut fields = Fields(line).peekable();
    let label = fields.next_if(|field| pair(field).is_none());
    (label, fields.filter(|field| !field.starts_with(b"qid:")))
}

fn rows(text: &Text) -> impl Iterator<Item = (u64, &[u8])> {
    text.lines().filter(|(_, line)| Fields(line).has_more())
}

impl Libsvm {
    pub(super) fn is_recognized(text: &Text) -> bool {
        let is_label = |label: &[u8]| label.split(|&byte| byte == b',').all(number::is_real);
        let is_pair = |field| {
            pair(field).is_some_and(|(at, value)| number::is_digits(at) && number::is_real(value))
        };
        rows(text).take(SAMPLED_LINES).any(|(_, line)| {
            let (label, mut features) = split(line);
            label.is_none_or(is_label) && features.next().is_some_and(is_pair)
        })
    }

    pub(super) fn read_body<T: Value>(
        &self,
        base: Option<Base>,
        expected: Option<&[Option<usize>]>,
        doubts: &mut Doubts,
    ) -> Result<Contents<T>> {
        match expected {
            Some([_]) => self.read_labels(doubts),
            _ => self.read_features(self.stated_base().or(base), doubts),
        }
    }

    /// scikit-learn can write it in a comment.
    fn stated_base(&self) -> Option<Base> {
        let mut comments = self.0.lines().take_while(|(_, line)| !Fields(line).has_more());
        comments.find_map(|(_, line)| match line.trim_ascii() {
            b"# Column indices are zero-based" => Some(Base::Zero),
            b"# Column indices are one-based" => Some(Base::One),
            _ => None,
        })
    }

    fn read_labels<T: Value>(&self, doubts: &mut Doubts) -> Result<Contents<T>> {
        let mut labels = Vec::new();
        for (number, line) in rows(&self.0) {
            let label = split(line).0.filter(|label| !label.contains(&b','));
            let label = label.ok_or_else(|| invalid!("a vector needs just one label on each line"));
            let label = label.and_then(|label| doubts.convert(number::parse(label, T::NOTATION)?));
            memory::push(&mut labels, label.map_err(|error| error.on_line(number))?)?;
        }
        Ok(Contents::dense(vec![labels.len()], labels))
    }

    fn read_features<T: Value>(
        &self,
        base: Option<Base>,
        doubts: &mut Doubts,
    ) -> Result<Contents<T>> {
        let (mut columns, mut values) = (Columns::new(2), Vec::new());
        let (mut count, mut least, mut end) = (0, u64::MAX, 0);
        let lowest = base.unwrap_or(Base::Zero);
        for (number, line) in rows(&self.0) {
            let (label, mut features) = split(line);
            if let Some(label) = label.filter(|label| !label.iter().any(u8::is_ascii_digit)) {
                return Err(invalid!("the label {} is not a number", quoted(label)).on_line(number));
            }
            let added = features.try_for_each(|field| {
                let (index, value) = pair(field)
                    .ok_or_else(|| invalid!("{} is not an `index:value` pair", quoted(field)))?;
                let index = Fields(index).coordinate(lowest, limits::EXTENT)?;
                (least, end) = (least.min(index), end.max(index + 1));
                columns.push(0, count)?;
                columns.push(1, index)?;
                memory::push(&mut values, doubts.convert(number::parse(value, T::NOTATION)?)?)
            });
            added.map_err(|error| error.on_line(number))?;
            count += 1;
        }
        if base.is_none() && least > 0 && !values.is_empty() {
            columns.decrement(1);
            end -= 1;
            if least > 1 {
                doubts.add(Setting::Base, "no index is 0 or 1; it is read as counting from 1");
            }
        }
        let shape = vec![count as usize, checked_extent(end)?];
        Ok(Contents::sparse(shape, Arrangement::Csr, columns, values).growing_from(1))
    }
}
