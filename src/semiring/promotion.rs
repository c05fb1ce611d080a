//! Conversions between element types, and NumPy's rules for which are safe.

use super::element::{Laid, Layout};
use super::formula::{Formula, Kind, Number};
use super::record::{Node, record};
use num_complex::Complex;

/// The types that have names, each before any that it safely converts to.
const NAMED: [(&str, &Layout); 15] = [
    ("bool", bool::LAYOUT),
    ("i8", i8::LAYOUT),
    ("u8", u8::LAYOUT),
    ("i16", i16::LAYOUT),
    ("u16", u16::LAYOUT),
    ("i32", i32::LAYOUT),
    ("u32", u32::LAYOUT),
    ("i64", i64::LAYOUT),
    ("u64", u64::LAYOUT),
    ("f32", f32::LAYOUT),
    ("f64", f64::LAYOUT),
    ("c32", Complex::<f32>::LAYOUT),
    ("c64", Complex::<f64>::LAYOUT),
    ("isize", isize::LAYOUT),
    ("usize", usize::LAYOUT),
];

impl Kind {
    fn fits(self, other: Self) -> bool {
        match (self, other) {
            _ if self == other => true,
            (Self::Bool, _) | (_, Self::F64) => true,
            (_, Self::F32) => self.size() < other.size(),
            _ if self.is_float() => false,
            _ => {
                let (own, wider) = (self.integer_range(), other.integer_range());
                wider.contains(own.start()) && wider.contains(own.end())
            }
        }
    }
}

impl Layout {
    pub(crate) fn named(name: &str) -> Option<&'static Self> {
        NAMED.into_iter().find(|own| own.0 == name).map(|own| own.1)
    }

    /// Its name in a cast. A tuple has none.
    pub(crate) fn name(&self) -> Option<&'static str> {
        NAMED.into_iter().find(|own| own.1 == self).map(|own| own.0)
    }

    /// That of a scalar, or of the parts of a complex number.
    pub(crate) fn number_kind(&self) -> Option<Kind> {
        self.scalar_kind().or(self.is_complex().then(|| self.kinds()[0]))
    }

    /// Whether it is an integer or `bool`.
    pub(crate) fn is_integer(&self) -> bool {
        self.scalar_kind().is_some_and(|kind| !kind.is_float())
    }

    /// That of a complex number's parts. Any other is its own.
    pub(crate) fn real(&'static self) -> &'static Self {
        match self.kinds() {
            _ if !self.is_complex() => self,
            [Kind::F32, _] => f32::LAYOUT,
            _ => f64::LAYOUT,
        }
    }

    /// Whether NumPy calls the cast safe. That includes a 64-bit integer to `f64`, which rounds.
    pub(crate) fn converts_safely_to(&self, other: &Self) -> bool {
        let fits = self.number_kind().zip(other.number_kind()).is_some_and(|(a, b)| a.fits(b));
        self == other || (fits && (other.is_complex() || !self.is_complex()))
    }

    /// The least type that both convert to safely.
    pub(crate) fn promoted(&'static self, other: &Self) -> Option<&'static Self> {
        let mut candidates = [self].into_iter().chain(NAMED.map(|own| own.1));
        candidates.find(|own| self.converts_safely_to(own) && other.converts_safely_to(own))
    }

    /// Rust's `as`, part by part. A complex number has none to a real one, and a tuple none to another type.
    pub(crate) fn conversion(&self, to: &Self) -> Option<Formula> {
        if self == to {
            return Some(Formula::inputs(0..self.kinds().len()));
        }
        let (from, kind) = self.number_kind().zip(to.number_kind())?;
        let convert = |parts: &[Node]| {
            let parts = parts.iter().map(|&part| if from == kind { part } else { part.cast(kind) });
            parts.chain([Number::from_integer(kind, 0).into()]).take(to.kinds().len()).collect()
        };
        record(self.kinds().len(), convert).ok().filter(|_| to.is_complex() || !self.is_complex())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn types_are_promoted_as_in_numpy() {
        let cases = [
            ("bool", "u8", "u8"),
            ("u8", "i8", "i16"),
            ("u32", "i32", "i64"),
            ("u64", "i8", "f64"),
            ("i16", "f32", "f32"),
            ("i32", "f32", "f64"),
            ("f32", "c32", "c32"),
            ("f64", "c32", "c64"),
            ("i64", "c32", "c64"),
        ];
        for (a, b, expected) in cases {
            let [a, b] = [a, b].map(|name| Layout::named(name).unwrap());
            for (a, b) in [(a, b), (b, a)] {
                assert_eq!(a.promoted(b).and_then(Layout::name), Some(expected), "{a} and {b}");
            }
        }
        assert_eq!(<(f64, f64)>::LAYOUT.promoted(f64::LAYOUT), None);
    }
}
