//! Storage formats as users name them: a kind for each level, and the mode that it stores.

use crate::limits::check_order;
use crate::{Error, Result};
use smallvec::{SmallVec, smallvec};
use std::fmt;
use std::str::FromStr;
use std::sync::Arc;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum LevelKind {
    Dense,
    Compressed,
    /// One column of COO. It never mixes with the other kinds.
    Coordinate,
}

/// How a tensor is stored: one level for each mode, outermost first.
///
/// | text | levels |
/// | --- | --- |
/// | `dense`, `csf`, `coo` | all dense, all compressed, or a list of coordinates; any order |
/// | `csr`, `csc`, `dcsr` | the matrices `dc`, `dc:1,0` and `cc` |
/// | `c`, `dcc` | one letter a level: `d` is dense and `c` compressed |
/// | `ccc:2,0,1`, `coo:1,0` | the same, with the mode that each level stores |
///
/// ```
/// use einstream::Format;
/// assert_eq!("dc:1,0".parse(), Ok(Format::csc()));
/// ```
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Format(Spelling);

#[derive(Clone, PartialEq, Eq, Hash)]
enum Spelling {
    /// Any number of levels of one kind, in mode order.
    Uniform(LevelKind),
    Csr,
    Csc,
    Dcsr,
    /// Never the levels of a named matrix format.
    Levels(Arc<[(usize, LevelKind)]>),
}

const NAMED: [(&str, Format); 6] = [
    ("dense", Format::dense()),
    ("csr", Format::csr()),
    ("csc", Format::csc()),
    ("dcsr", Format::dcsr()),
    ("coo", Format::coo()),
    ("csf", Format::csf()),
];

impl Format {
    /// Every entry, in row-major order.
    pub const fn dense() -> Self {
        Self(Spelling::Uniform(LevelKind::Dense))
    }

    /// Compressed sparse rows.
    pub const fn csr() -> Self {
        Self(Spelling::Csr)
    }

    /// Compressed sparse columns.
    pub const fn csc() -> Self {
        Self(Spelling::Csc)
    }

    /// Doubly compressed sparse rows, in which empty rows take no room.
    pub const fn dcsr() -> Self {
        Self(Spelling::Dcsr)
    }

    /// A sorted list of coordinates, of any order.
    pub const fn coo() -> Self {
        Self(Spelling::Uniform(LevelKind::Coordinate))
    }

    /// Compressed sparse fibres: every level is compressed, for any order.
    pub const fn csf() -> Self {
        Self(Spelling::Uniform(LevelKind::Compressed))
    }

    /// Levels of the given kinds that store the given modes, outermost first.
    ///
    /// `kinds` is one letter a level, or `dense`, `csf` or `coo`: `Format::new("dc", &[1, 0])` is
    /// CSC. It is an error unless each mode occurs once.
    pub fn new(kinds: &str, modes: &[usize]) -> Result<Self> {
        check_order(modes.len())?;
        let letter = |letter| match letter {
            'd' => Ok(LevelKind::Dense),
            'c' => Ok(LevelKind::Compressed),
            _ => Err(unknown(kinds)),
        };
        let parsed = match Self::named(kinds) {
            Some(Self(Spelling::Uniform(kind))) => vec![kind; modes.len()],
            Some(_) => return invalid(format!("`{kinds}` has its own mode order; use letters")),
            None => kinds.chars().map(letter).collect::<Result<_>>()?,
        };
        if parsed.len() != modes.len() || !is_permutation(modes.iter().copied()) {
            let count = parsed.len();
            return invalid(format!(
                "the mode order {modes:?} of `{kinds}` must have each number below {count} once"
            ));
        }
        Ok(Self::from_levels(&modes.iter().copied().zip(parsed).collect::<Vec<_>>()))
    }

    /// The modes must be a permutation, and `Coordinate` all of the kinds or none.
    pub(crate) fn from_levels(levels: &[(usize, LevelKind)]) -> Self {
        if levels.is_empty() {
            return Self::dense();
        }
        let mut matrices = [Self::csr(), Self::csc(), Self::dcsr()].into_iter();
        let named = matrices.find(|format| format.levels(2).is_ok_and(|own| *own == *levels));
        named.unwrap_or_else(|| Self(Spelling::Levels(levels.into())))
    }

    /// As `from_levels`, but by a name for any order where that is the usual one.
    pub(crate) fn describing(levels: &[(usize, LevelKind)]) -> Self {
        let Some(&(_, kind)) = levels.first() else { return Self::dense() };
        let uniform = levels.iter().enumerate().all(|(n, &level)| level == (n, kind));
        if uniform && (kind != LevelKind::Compressed || levels.len() > 2) {
            return Self(Spelling::Uniform(kind));
        }
        Self::from_levels(levels)
    }

    /// The mode and kind of each level of a tensor of this order, outermost first.
    #[inline]
    pub(crate) fn levels(&self, order: usize) -> Result<SmallVec<[(usize, LevelKind); 3]>> {
        use LevelKind::{Compressed, Dense};
        check_order(order)?;
        let levels: SmallVec<_> = match &self.0 {
            Spelling::Uniform(kind) => (0..order).map(|mode| (mode, *kind)).collect(),
            Spelling::Csr => smallvec![(0, Dense), (1, Compressed)],
            Spelling::Csc => smallvec![(1, Dense), (0, Compressed)],
            Spelling::Dcsr => smallvec![(0, Compressed), (1, Compressed)],
            Spelling::Levels(levels) => SmallVec::from_slice(levels),
        };
        if levels.len() != order {
            return invalid(format!(
                "format `{self}` is for order {}, but the tensor has order {order}; \
                 use `dense`, `csf`, `coo` or one letter for each mode",
                levels.len()
            ));
        }
        Ok(levels)
    }

    fn named(text: &str) -> Option<Self> {
        NAMED.into_iter().find(|(name, _)| *name == text).map(|(_, format)| format)
    }
}

/// How many levels there are up to the last sparse one. Those must be opened in order, while the
/// dense ones after them can be bound at any time.
#[inline]
pub(crate) fn ordered_levels<L>(levels: &[L], is_dense: impl Fn(&L) -> bool) -> usize {
    levels.iter().rposition(|level| !is_dense(level)).map_or(0, |last| last + 1)
}

/// Whether each number below their count occurs once. There are at most `limits::ORDER`.
pub(super) fn is_permutation(mut modes: impl ExactSizeIterator<Item = usize>) -> bool {
    let (order, mut seen) = (modes.len(), [false; crate::limits::ORDER]);
    modes.all(|mode| mode < order && !std::mem::replace(&mut seen[mode], true))
}

fn invalid<T>(message: String) -> Result<T> {
    Err(Error::InvalidArgument(message))
}

fn unknown(text: &str) -> Error {
    Error::InvalidArgument(format!(
        "`{text}` is not a format; use dense, csr, csc, dcsr, coo, csf, or one letter a level \
         (`d` dense, `c` compressed) with an optional mode order, as in `ccc:2,0,1`"
    ))
}

impl FromStr for Format {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        if let Some(format) = Self::named(text) {
            return Ok(format);
        }
        let (kinds, modes) = match text.split_once(':') {
            Some((kinds, modes)) => {
                let modes = modes.split(',').map(|mode| mode.trim().parse());
                (kinds, modes.collect::<Result<Vec<_>, _>>().map_err(|_| unknown(text))?)
            }
            None if text.is_empty() || text.contains(|c| c != 'c' && c != 'd') => {
                return Err(unknown(text));
            }
            None => (text, (0..text.len()).collect()),
        };
        Self::new(kinds, &modes)
    }
}

impl fmt::Display for Format {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let Spelling::Levels(levels) = &self.0 else {
            let named = NAMED.into_iter().find(|(_, format)| format == self);
            return out.pad(named.map_or("", |(name, _)| name));
        };
        let is_coo = levels[0].1 == LevelKind::Coordinate;
        let letter = |&(_, kind): &(_, _)| if kind == LevelKind::Dense { 'd' } else { 'c' };
        let kinds: String = if is_coo { "coo".into() } else { levels.iter().map(letter).collect() };
        if !is_coo && levels.is_sorted_by_key(|(mode, _)| mode) {
            return out.pad(&kinds);
        }
        let modes: Vec<_> = levels.iter().map(|(mode, _)| mode.to_string()).collect();
        out.pad(&format!("{kinds}:{}", modes.join(",")))
    }
}

impl fmt::Debug for Format {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        write!(out, "Format({self})")
    }
}
