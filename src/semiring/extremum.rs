//! `max`, `min`, `argmax` and `argmin` as sums of summaries, so that a kernel contracts them as it does any other.
//!
//! A summary starts with the best value. It may go on with that value's coordinate, with the number of entries,
//! and with the length of their unbroken run from coordinate 0. The last two stand for the absent entries.

use super::algebra::Algebra;
use super::builtin::Keep;
use super::element::{Laid, Layout};
use super::formula::{BinaryOp, Formula, Kind, Number, UnaryOp};
use super::functions::{is_nan, wins};
use super::record::{Node, record};
use crate::{Error, Result};

/// What a reduction finds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Extreme {
    pub(crate) is_greatest: bool,
    /// Whether it gives the coordinate, and not the value.
    pub(crate) is_place: bool,
}

pub(crate) struct Summary {
    /// It has no product.
    pub(crate) algebra: Algebra,
    /// From a value, and then its `i64` coordinate if a place is wanted.
    pub(crate) of_entry: Formula,
    /// From the total, and then the `i64` number of coordinates if absent entries are counted.
    pub(crate) answer: Formula,
}

fn integer(value: i64) -> Number {
    Number::from_integer(Kind::I64, value.into())
}

/// A scalar followed by up to three `i64`s.
fn layout(kind: Kind, integers: usize) -> &'static Layout {
    macro_rules! layouts {
        ($($name:ident $t:ty),*) => {
            match kind {
                $(Kind::$name => [<$t>::LAYOUT, <($t, i64)>::LAYOUT, <($t, i64, i64)>::LAYOUT, <($t, i64, i64, i64)>::LAYOUT],)*
            }
        };
    }
    let layouts = layouts!(Bool bool, I8 i8, I16 i16, I32 i32, I64 i64, U8 u8, U16 u16, U32 u32, U64 u64, F32 f32, F64 f64);
    layouts[integers]
}

impl Extreme {
    pub(crate) fn name(self) -> &'static str {
        [["min", "max"], ["argmin", "argmax"]][usize::from(self.is_place)]
            [usize::from(self.is_greatest)]
    }

    pub(crate) fn named(name: &str) -> Option<Self> {
        let mut all = (0..4).map(|n| Self { is_greatest: n % 2 == 1, is_place: n >= 2 });
        all.find(|own| own.name() == name)
    }

    /// For values of a kind. If some may be absent, `absent` is what those read as.
    pub(crate) fn summary(self, kind: Kind, absent: Option<Number>) -> Result<Summary> {
        let worst = if self.is_greatest { Keep::Least } else { Keep::Greatest }.extreme(kind);
        let (mut zero, counts) = (vec![worst], absent.is_some());
        zero.extend(self.is_place.then(|| integer(i64::MAX)));
        zero.extend(vec![integer(0); usize::from(counts) << usize::from(self.is_place)]);
        let fields = zero.len();
        let add = record(2 * fields, |both| self.add(kind, &both[..fields], &both[fields..]))?;
        let of_entry = record(1 + usize::from(self.is_place), |entry| {
            let run = entry.get(1).map(|place| place.binary(BinaryOp::Add, integer(1).into()));
            entry.iter().copied().chain([integer(1).into()]).chain(run).take(fields).collect()
        })?;
        let answer =
            record(fields + usize::from(counts), |total| vec![self.answer(kind, total, absent)])?;
        let algebra = Algebra {
            layout: layout(kind, fields - 1),
            one: zero.clone(),
            zero,
            multiply: Formula::inputs(0..fields),
            add,
            negate: None,
            divide: None,
            commutative: true,
            idempotent: !counts,
            terminal: None,
            has_spare_digits: false,
            selects: true,
            needs_order: self.is_place && counts,
            adds_logarithms: false,
            is_scaled: false,
        };
        Ok(Summary { algebra, of_entry, answer })
    }

    /// Whether the second value replaces the first. Each has its coordinate, if a place is wanted.
    fn replaces(self, kind: Kind, best: &[Node], other: &[Node]) -> Node {
        let (low, high) = if self.is_greatest { (best[0], other[0]) } else { (other[0], best[0]) };
        let is_better = low.binary(BinaryOp::Less, high);
        if !self.is_place {
            return wins(kind, is_better, other[0]);
        }
        let is_earlier = other[1].binary(BinaryOp::Less, best[1]);
        let wins_tie = best[0].binary(BinaryOp::Equal, other[0]).binary(BinaryOp::And, is_earlier);
        let among_numbers = is_better.binary(BinaryOp::Or, wins_tie);
        if !kind.is_float() {
            return among_numbers;
        }
        let is_first_nan = is_nan(best[0]).unary(UnaryOp::Not).binary(BinaryOp::Or, is_earlier);
        among_numbers.binary(BinaryOp::Or, is_nan(other[0]).binary(BinaryOp::And, is_first_nan))
    }

    fn add(self, kind: Kind, total: &[Node], term: &[Node]) -> Vec<Node> {
        let (replaces, kept) = (self.replaces(kind, total, term), 1 + usize::from(self.is_place));
        let mut sum: Vec<_> = (0..kept).map(|n| replaces.select(term[n], total[n])).collect();
        if let Some(count) = total.get(kept).map(|count| count.binary(BinaryOp::Add, term[kept])) {
            sum.push(count);
            // Terms come by rising coordinate, so one extends the run if as many came before it as its coordinate.
            sum.extend(total.get(kept + 1).map(|&run| {
                let extends = term[kept + 1].binary(BinaryOp::LessEqual, count);
                extends.select(run.binary(BinaryOp::Max, term[kept + 1]), run)
            }));
        }
        sum
    }

    fn answer(self, kind: Kind, total: &[Node], absent: Option<Number>) -> Node {
        let wanted = usize::from(self.is_place);
        let Some(absent) = absent else { return total[wanted] };
        // The first absent entry ends the run.
        let gap = [absent.into(), total[total.len() - 2]];
        let has_gap = total[wanted + 1].binary(BinaryOp::Less, total[total.len() - 1]);
        has_gap
            .binary(BinaryOp::And, self.replaces(kind, total, &gap))
            .select(gap[wanted], total[wanted])
    }
}

/// The semiring that counts coordinates. It saturates, as several extents together may pass any integer.
pub(crate) fn counting() -> Result<Algebra> {
    let ordinary = super::builtin::plus_times(i64::LAYOUT);
    let ordinary = ordinary.ok_or_else(|| Error::Codegen("integers have no arithmetic".into()))?;
    let add = record(2, |x| vec![x[0].binary(BinaryOp::SaturatingAdd, x[1])])?;
    Ok(Algebra { add, negate: None, ..ordinary })
}
