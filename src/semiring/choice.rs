//! The choice of a semiring, by name, before the element type is known.

use super::algebra::Algebra;
use super::builtin::{self, Keep};
use super::element::Layout;
use super::formula::Kind;
use crate::{Error, Result};
use std::fmt;
use std::str::FromStr;
use std::sync::Arc;

/// What `+`, `*` and an absent entry mean.
///
/// Each prints as, and parses from, a name such as `min-plus`. For an integer type, "infinity" is
/// its extreme value.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Semiring {
    /// Ordinary arithmetic on floats, complex numbers and integers, which wrap.
    PlusTimes,
    /// Shortest paths, on floats and integers. Zero is infinity, and integers saturate.
    MinPlus,
    /// Longest paths, on floats and signed integers. Zero is −infinity, and integers saturate.
    MaxPlus,
    /// Most probable paths, on scalars that are not negative. Zero is 0.
    MaxTimes,
    /// Paths whose highest edge is lowest, on any scalar. Zero is infinity.
    MinMax,
    /// Widest paths, on any scalar. Zero is −infinity.
    MaxMin,
    /// Reachability, on `bool`.
    OrAnd,
    /// Arithmetic on the logarithms of floats. Zero is −infinity.
    LogSumExp,
    /// One made by a [`SemiringBuilder`](super::SemiringBuilder), for one element type.
    Custom(CustomSemiring),
}

/// The definition of a [`Semiring::Custom`].
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct CustomSemiring {
    pub(super) name: Arc<str>,
    pub(super) algebra: Arc<Algebra>,
}

impl fmt::Debug for CustomSemiring {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        write!(out, "{} over {}", self.name, self.algebra.layout)
    }
}

impl Semiring {
    pub(super) const BUILT_IN: [Self; 8] = [
        Self::PlusTimes,
        Self::MinPlus,
        Self::MaxPlus,
        Self::MaxTimes,
        Self::MinMax,
        Self::MaxMin,
        Self::OrAnd,
        Self::LogSumExp,
    ];

    pub(crate) fn default_for(layout: &Layout) -> Self {
        if layout.scalar_kind() == Some(Kind::Bool) { Self::OrAnd } else { Self::PlusTimes }
    }

    /// Its operations on one element type. A built-in one is recorded anew, in microseconds.
    pub(crate) fn algebra(&self, layout: &'static Layout) -> Result<Arc<Algebra>> {
        let (algebra, needs) = match self {
            Self::PlusTimes => (builtin::plus_times(layout), "floats, integers or complex numbers"),
            Self::MinPlus => (builtin::tropical(Keep::Least, layout), "floats or integers"),
            Self::MaxPlus => {
                (builtin::tropical(Keep::Greatest, layout), "floats or signed integers")
            }
            Self::MaxTimes => (builtin::max_times(layout), "floats, integers or bool"),
            Self::MinMax => (builtin::lattice(Keep::Least, layout), "floats, integers or bool"),
            Self::MaxMin => (builtin::lattice(Keep::Greatest, layout), "floats, integers or bool"),
            Self::OrAnd => (builtin::or_and(layout), "bool"),
            Self::LogSumExp => (builtin::log_sum_exp(layout), "floats"),
            Self::Custom(own) if own.algebra.layout == layout => return Ok(own.algebra.clone()),
            Self::Custom(own) => return Err(self.unsuited(layout, own.algebra.layout)),
        };
        algebra.map(Arc::new).ok_or_else(|| self.unsuited(layout, &needs))
    }

    /// As `algebra`, but on a type that it does not suit, that type's ordinary arithmetic.
    pub(crate) fn nearest_algebra(&self, layout: &'static Layout) -> Result<Arc<Algebra>> {
        let nearest = self.algebra(layout).or_else(|_| Self::default_for(layout).algebra(layout));
        nearest.or_else(|error| builtin::fieldwise(layout).map(Arc::new).ok_or(error))
    }

    fn unsuited(&self, layout: &Layout, needs: &dyn fmt::Display) -> Error {
        Error::Unsupported(format!(
            "the {self} semiring is not defined on {layout}; it needs {needs}"
        ))
    }

    fn name(&self) -> &str {
        match self {
            Self::PlusTimes => "plus-times",
            Self::MinPlus => "min-plus",
            Self::MaxPlus => "max-plus",
            Self::MaxTimes => "max-times",
            Self::MinMax => "min-max",
            Self::MaxMin => "max-min",
            Self::OrAnd => "or-and",
            Self::LogSumExp => "log-sum-exp",
            Self::Custom(own) => &own.name,
        }
    }
}

impl fmt::Display for Semiring {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.pad(self.name())
    }
}

impl FromStr for Semiring {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        Self::BUILT_IN.into_iter().find(|semiring| semiring.name() == name).ok_or_else(|| {
            let names = Self::BUILT_IN.map(|semiring| semiring.to_string()).join(", ");
            Error::InvalidArgument(format!("`{name}` is not a semiring; use one of {names}"))
        })
    }
}
