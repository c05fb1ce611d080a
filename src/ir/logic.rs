//! A predicate over integer variables, in a normal form: negations are gone, and the comparisons of
//! one linear form that stand side by side are one set of intervals.

use crate::semiring::formula::Number;
use std::collections::BTreeMap;

/// An integer that is ordered as the number is. Both zeros have one, and NaNs lie past the infinities.
pub(crate) fn key(number: Number) -> i128 {
    if !number.kind().is_float() {
        return number.to_integer();
    }
    let sign = 1 << (8 * number.kind().size() - 1);
    i128::from(number.bits() & !sign) * if number.bits() & sign == 0 { 1 } else { -1 }
}

/// `Σ coefficient · variable`, by rising variable. No coefficient is zero.
pub(crate) type Form = Vec<(usize, i64)>;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Logic {
    Among(Intervals),
    /// Of no parts, it is the constant `all`.
    Join {
        all: bool,
        parts: Vec<Logic>,
    },
}

/// A set of values of a form, whose first coefficient is positive.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Intervals {
    pub(crate) form: Form,
    /// Whether it has the values below the first cut.
    pub(crate) starts_inside: bool,
    /// The values whose membership differs from that of the one before, rising.
    pub(crate) cuts: Vec<i128>,
}

impl Intervals {
    /// Whether it has the values that follow this many cuts.
    pub(crate) fn holds_after(&self, cuts: usize) -> bool {
        self.starts_inside == cuts.is_multiple_of(2)
    }

    pub(crate) fn contains(&self, value: i128) -> bool {
        self.holds_after(self.cuts.partition_point(|&cut| cut <= value))
    }

    /// About how many values of a variable below `extent` it has, once the others are known.
    fn count(&self, coefficient: i64, extent: f64) -> f64 {
        let (first, last) = (self.cuts[0] as f64, self.cuts[self.cuts.len() - 1] as f64);
        let scale = coefficient.unsigned_abs() as f64;
        let [below, above] = match self.form.len() {
            1 => [first / scale, extent - last / scale].map(|length| length.max(0.0)),
            _ => [extent / 2.0; 2],
        };
        let between = self.cuts.windows(2).map(|pair| (pair[1] - pair[0]) as f64 / scale);
        let lengths = [below].into_iter().chain(between).chain([above]).enumerate();
        lengths.filter(|&(n, _)| self.holds_after(n)).map(|(_, length)| length).sum()
    }
}

impl Logic {
    pub(crate) fn constant(holds: bool) -> Self {
        Self::Join { all: holds, parts: Vec::new() }
    }

    pub(crate) fn is(&self, constant: bool) -> bool {
        matches!(self, Self::Join { all, parts } if *all == constant && parts.is_empty())
    }

    /// As [`Intervals`], for a form with any coefficients.
    pub(crate) fn among(mut form: Form, starts_inside: bool, cuts: Vec<i128>) -> Self {
        form.retain(|term| term.1 != 0);
        form.sort_unstable();
        let mut set = Intervals { form, starts_inside, cuts };
        if set.form.is_empty() || set.cuts.is_empty() {
            return Self::constant(set.contains(0));
        }
        if set.form[0].1 < 0 {
            set.form.iter_mut().for_each(|term| term.1 = -term.1);
            set.starts_inside = set.holds_after(set.cuts.len());
            set.cuts = set.cuts.iter().rev().map(|cut| 1 - cut).collect();
        }
        Self::Among(set)
    }

    /// The conjunction if `all`, and otherwise the disjunction.
    pub(crate) fn join(all: bool, parts: impl IntoIterator<Item = Self>) -> Self {
        let (mut sets, mut others) = (BTreeMap::<_, Vec<_>>::new(), Vec::new());
        let flattened = parts.into_iter().flat_map(|part| match part {
            Self::Join { all: own, parts } if own == all => parts,
            other => vec![other],
        });
        for part in flattened {
            match part {
                Self::Among(set) => sets.entry(set.form.clone()).or_default().push(set),
                other => others.push(other),
            }
        }
        let merged = sets.into_iter().map(|(form, sets)| {
            Self::by_count(form, &sets, |count| if all { count == sets.len() } else { count > 0 })
        });
        let parts: Vec<_> = merged.chain(others).filter(|part| !part.is(all)).collect();
        if parts.iter().any(|part| part.is(!all)) {
            return Self::constant(!all);
        }
        <[Self; 1]>::try_from(parts).map_or_else(|parts| Self::Join { all, parts }, |[only]| only)
    }

    /// The values of a form for which `holds` accepts the number of its sets that have them.
    pub(crate) fn by_count(form: Form, sets: &[Intervals], holds: impl Fn(usize) -> bool) -> Self {
        let mut changes = BTreeMap::<i128, isize>::new();
        for set in sets {
            for (n, &cut) in set.cuts.iter().enumerate() {
                *changes.entry(cut).or_default() += if set.holds_after(n) { -1 } else { 1 };
            }
        }
        let mut count = sets.iter().filter(|set| set.starts_inside).count();
        let starts_inside = holds(count);
        changes.retain(|_, change| {
            let held = holds(count);
            count = count.wrapping_add_signed(*change);
            holds(count) != held
        });
        Self::among(form, starts_inside, changes.into_keys().collect())
    }

    pub(crate) fn negated(self) -> Self {
        match self {
            Self::Among(set) => Self::Among(Intervals { starts_inside: !set.starts_inside, ..set }),
            Self::Join { all, parts } => {
                Self::Join { all: !all, parts: parts.into_iter().map(Self::negated).collect() }
            }
        }
    }

    /// What is left once the sets that `truth` answers for are taken to hold or not.
    pub(crate) fn assuming(&self, truth: &impl Fn(&Intervals) -> Option<bool>) -> Self {
        match self {
            Self::Among(set) => truth(set).map_or_else(|| self.clone(), Self::constant),
            Self::Join { all, parts } => {
                Self::join(*all, parts.iter().map(|part| part.assuming(truth)))
            }
        }
    }

    /// An estimate of the values of a variable below `extent` for which it may hold.
    pub(crate) fn count(
        &self,
        variable: usize,
        is_known: &impl Fn(usize) -> bool,
        extent: f64,
    ) -> f64 {
        match self {
            Self::Among(set) => {
                let mut unknown = set.form.iter().filter(|term| !is_known(term.0));
                match (unknown.next(), unknown.next()) {
                    (Some(&(own, scale)), None) if own == variable => set.count(scale, extent),
                    _ => extent,
                }
            }
            Self::Join { all, parts } => {
                let counts = parts.iter().map(|part| part.count(variable, is_known, extent));
                if *all { counts.fold(extent, f64::min) } else { counts.sum() }
            }
        }
    }
}
