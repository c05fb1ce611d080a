//! Operations that work entry by entry, as data: where they look, what they compute there, and which
//! entries they keep. One stream combinator lowers them all, so a new one is only a constructor.
//!
//! Products, sums and contractions are not among these, as the planner rearranges them by the
//! semiring's laws.

use super::logic::Logic;
use crate::semiring::algebra::Algebra;
use crate::semiring::formula::{Formula, Number};
use std::sync::Arc;

/// Both formulas take the fields of each argument in turn. If the domain is `Everywhere`, a flag comes
/// first, which says whether the argument is present.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Pointwise {
    pub(crate) domain: Domain,
    /// Without one, each entry is the semiring's one.
    pub(crate) value: Option<Arc<Formula>>,
    /// An entry is kept only where this holds.
    pub(crate) test: Option<Test>,
    /// The semiring of each argument. If there are none, they are in the operation's own.
    pub(crate) algebras: Vec<Arc<Algebra>>,
    pub(crate) law: Law,
    pub(crate) name: Arc<str>,
    /// What is printed before, between and after its arguments.
    pub(crate) notation: [Arc<str>; 3],
}

/// The coordinates at which an operation is evaluated.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Domain {
    /// Those where all its arguments are present.
    Intersection,
    /// Those where any is. Each reads as its own `absent` where it has no entry.
    Union { absent: Vec<Vec<Number>> },
    /// All of them. Its one argument reads as `absent` where it has no entry.
    Everywhere { absent: Vec<Number> },
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Test {
    /// It gives one boolean.
    Formula(Arc<Formula>),
    /// Its variables are the inputs' [keys](super::logic::key). It cannot run in vectors.
    Table(Arc<Logic>),
}

/// What rewrites may assume of an operation.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Law {
    Nothing,
    /// It is the semiring's negation, its division, or its sum.
    Negates,
    Divides,
    Adds,
    /// It is the same number in another type.
    Converts,
    /// It is its argument, or zero where that is absent.
    FillsZeros,
    /// It is one where its argument is absent.
    Complements,
    /// It is one where a formula holds of its argument.
    Filters,
}

impl Pointwise {
    /// One wherever all its arguments are present. The other constructors start from this.
    pub(crate) fn named(name: &str) -> Self {
        Self {
            domain: Domain::Intersection,
            value: None,
            test: None,
            algebras: Vec::new(),
            law: Law::Nothing,
            name: name.into(),
            notation: [&format!("{name}("), ", ", ")"].map(Arc::from),
        }
    }

    /// A function of the entries that are present.
    pub(crate) fn function(name: &str, formula: impl Into<Arc<Formula>>) -> Self {
        Self { value: Some(formula.into()), ..Self::named(name) }
    }

    /// A function of the entries of a term that is in another semiring.
    pub(crate) fn conversion(name: &str, from: &Arc<Algebra>, formula: Arc<Formula>) -> Self {
        Self { algebras: vec![from.clone()], ..Self::function(name, formula) }
    }

    pub(crate) fn negation(algebra: &Algebra) -> Option<Self> {
        Some(Self { law: Law::Negates, ..Self::function("-", algebra.negate.clone()?) })
    }

    /// The divisor must have every entry.
    pub(crate) fn quotient(algebra: &Algebra) -> Option<Self> {
        let notation = ["", " / ", ""].map(Arc::from);
        Some(Self {
            law: Law::Divides,
            notation,
            ..Self::function("quotient", algebra.divide.clone()?)
        })
    }

    /// The sum of two terms where both are present, which needs no merge.
    pub(crate) fn plus(algebra: &Algebra) -> Self {
        let notation = ["", " + ", ""].map(Arc::from);
        Self { law: Law::Adds, notation, ..Self::function("plus", algebra.add.clone()) }
    }

    pub(crate) fn fill_zeros(algebra: &Algebra) -> Self {
        let fields = Formula::inputs(1..=algebra.zero.len());
        let domain = Domain::Everywhere { absent: algebra.zero.clone() };
        Self { domain, law: Law::FillsZeros, ..Self::function("fill", fields) }
    }

    pub(crate) fn complement(algebra: &Algebra) -> Self {
        let domain = Domain::Everywhere { absent: algebra.zero.clone() };
        let test = Some(Test::Formula(Formula::inputs([0]).negated().into()));
        Self { domain, test, law: Law::Complements, ..Self::named("not") }
    }

    /// One where the formula holds. `text` is the test as it is written after its argument.
    pub(crate) fn filter(formula: Arc<Formula>, text: &str) -> Self {
        let (test, notation) =
            (Some(Test::Formula(formula)), ["[", "", &format!(" {text}]")].map(Arc::from));
        Self { test, notation, law: Law::Filters, ..Self::named("filter") }
    }

    /// The filter that keeps the entries which this one drops.
    pub(crate) fn opposite(&self) -> Option<Self> {
        let (Law::Filters, Some(Test::Formula(formula))) = (self.law, &self.test) else {
            return None;
        };
        let [before, _, after] = &self.notation;
        let notation = [&format!("[!{before}"), "", &format!("{after}]")].map(Arc::from);
        Some(Self { test: Some(Test::Formula(formula.negated().into())), notation, ..self.clone() })
    }

    pub(crate) fn formulas(&self) -> impl Iterator<Item = &Formula> {
        let test = if let Some(Test::Formula(test)) = &self.test { Some(&**test) } else { None };
        self.value.as_deref().into_iter().chain(test)
    }

    pub(crate) fn text(&self, arguments: &[String]) -> String {
        let [before, between, after] = &self.notation;
        format!("{before}{}{after}", arguments.join(between))
    }
}
