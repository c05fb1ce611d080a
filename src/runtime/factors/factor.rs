//! A tensor as a list of entries in no order, whose coordinates are packed into words.

use super::values::Values;
use super::{listed, zeros};
use crate::plan::network::graph::Index;
use crate::{Error, Result};
use rustc_hash::FxHashMap;
use std::iter::repeat_n;

/// Keys are looked up in an array if that has at most this many places for each.
const PLACES_PER_KEY: u128 = 4;

/// The bits of an entry's words that hold one coordinate.
#[derive(Clone, Copy)]
pub(super) struct Field {
    pub(super) index: Index,
    word: usize,
    shift: u32,
    mask: u64,
}

/// A list of tuples of coordinates.
pub(super) struct Keys {
    pub(super) fields: Vec<Field>,
    /// By word, and then by tuple. There is at least one word.
    words: Vec<Vec<u64>>,
}

impl Keys {
    /// So many tuples of zeros. `sizes` is by index.
    pub(super) fn new(indices: &[Index], sizes: &[usize], count: usize) -> Result<Self> {
        let (mut word, mut used) = (0, 0);
        let place = |&index: &Index| {
            let bits = usize::BITS - sizes[index].saturating_sub(1).leading_zeros();
            if used + bits >= u64::BITS {
                (word, used) = (word + 1, 0);
            }
            used += bits;
            Field { index, word, shift: used - bits, mask: (1 << bits) - 1 }
        };
        let fields = indices.iter().map(place).collect();
        let words = (0..=word).map(|_| listed(repeat_n(0, count))).collect::<Result<_>>()?;
        Ok(Self { fields, words })
    }

    pub(super) fn len(&self) -> usize {
        self.words[0].len()
    }

    pub(super) fn indices(&self) -> impl Iterator<Item = Index> + Clone {
        self.fields.iter().map(|field| field.index)
    }

    pub(super) fn field(&self, index: Index) -> Option<Field> {
        self.fields.iter().copied().find(|field| field.index == index)
    }

    #[inline]
    pub(super) fn get(&self, field: Field, n: usize) -> usize {
        (self.words[field.word][n] >> field.shift & field.mask) as usize
    }

    /// Sets a field that is still zero in the tuples from `first` on.
    #[inline]
    pub(super) fn set(&mut self, field: Field, first: usize, all: impl Iterator<Item = usize>) {
        let words = self.words[field.word][first..].iter_mut().zip(all);
        words.for_each(|(word, coordinate)| *word |= (coordinate as u64) << field.shift);
    }

    /// Sets the fields that another list has too, from its tuples at these places.
    pub(super) fn copy(
        &mut self,
        first: usize,
        source: &Self,
        places: impl Iterator<Item = usize> + Clone,
    ) {
        for n in 0..self.fields.len() {
            let own = self.fields[n];
            if let Some(field) = source.field(own.index) {
                self.set(own, first, places.clone().map(|place| source.get(field, place)));
            }
        }
    }

    /// The tuples at these places.
    pub(super) fn gather(&self, places: &[usize]) -> Result<Self> {
        let words = self.words.iter().map(|own| listed(places.iter().map(|&n| own[n])));
        Ok(Self { fields: self.fields.clone(), words: words.collect::<Result<_>>()? })
    }

    /// Gives each tuple the fields that are set at its place in another list, which has the same fields.
    pub(super) fn merge(&mut self, other: &Self, places: &[usize]) {
        for (own, other) in self.words.iter_mut().zip(&other.words) {
            own.iter_mut().zip(places).for_each(|(word, &place)| *word |= other[place]);
        }
    }

    /// Changes each coordinate of a field to one that is no larger.
    pub(super) fn renumber(&mut self, field: Field, number: impl Fn(usize) -> usize) {
        for word in &mut self.words[field.word] {
            let new = number((*word >> field.shift & field.mask) as usize) as u64;
            *word = *word & !(field.mask << field.shift) | new << field.shift;
        }
    }

    /// Its tuples in some of its indices.
    pub(super) fn project(&self, indices: &[Index], sizes: &[usize]) -> Result<Self> {
        let mut keys = Self::new(indices, sizes, self.len())?;
        keys.copy(0, self, 0..self.len());
        Ok(keys)
    }

    /// Numbers the distinct tuples as they first appear.
    pub(super) fn groups(&self) -> Result<Groups> {
        let (mut numbers, mut count) = (zeros(self.len())?, 1);
        for words in &self.words {
            let span = u128::from(words.iter().fold(0, |all, word| all | word)) + 1;
            let (places, keys) = (span * count as u128, numbers.iter_mut().zip(words));
            count = 0;
            if places <= PLACES_PER_KEY * words.len() as u128 + 64 {
                let mut seen = zeros(places as usize)?;
                for (number, &word) in keys {
                    let seen = &mut seen[*number * span as usize + word as usize];
                    if *seen == 0 {
                        count += 1;
                        *seen = count;
                    }
                    *number = *seen - 1;
                }
            } else {
                let mut seen = FxHashMap::default();
                for (number, &word) in keys {
                    let bytes = 64 * count as u128;
                    seen.try_reserve(1).map_err(|_| Error::OutOfMemory { bytes })?;
                    *number = *seen.entry((*number, word)).or_insert(count);
                    count = seen.len();
                }
            }
        }
        let mut firsts = zeros(count)?;
        numbers.iter().enumerate().rev().for_each(|(n, &number)| firsts[number] = n);
        Ok(Groups { numbers, firsts })
    }
}

pub(super) struct Groups {
    /// By tuple: its group.
    pub(super) numbers: Vec<usize>,
    /// By group: its first tuple.
    pub(super) firsts: Vec<usize>,
}

/// Its tuples are distinct, and each has a value.
pub(super) struct Factor {
    pub(super) keys: Keys,
    pub(super) values: Values,
}

impl Factor {
    pub(super) fn len(&self) -> usize {
        self.keys.len()
    }

    pub(super) fn has(&self, index: Index) -> bool {
        self.keys.field(index).is_some()
    }

    pub(super) fn bytes(&self) -> usize {
        self.len() * (8 * self.keys.words.len() + self.values.layout().size())
    }

    /// The entries at these places.
    pub(super) fn gather(&self, places: &[usize]) -> Result<Self> {
        Ok(Self { keys: self.keys.gather(places)?, values: self.values.gather(places)? })
    }
}
