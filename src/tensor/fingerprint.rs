//! Views as plain words, to tell quickly whether they differ in anything but their addresses.

use super::view::{LevelData, View};

#[derive(Default)]
pub struct Fingerprint {
    /// Equal only for views that are alike, unless one `is_opaque`.
    pub(crate) layout: Words,
    /// For each view: that of its values, and then of each level's offsets and coordinates.
    pub(crate) addresses: Vec<usize>,
    /// Whether a view has something that words cannot describe.
    pub(crate) is_opaque: bool,
}

/// Words that are compared with the earlier ones as they come, and stored only if they differ.
#[derive(Default)]
pub(crate) struct Words {
    words: Vec<usize>,
    len: usize,
    /// Whether none has changed since the last `keep`.
    is_kept: bool,
}

impl Words {
    #[inline(always)]
    pub(crate) fn extend<const N: usize>(&mut self, words: [usize; N]) {
        let start = self.len;
        self.len += N;
        match self.words.get_mut(start..start + N) {
            Some(old) if old.iter().zip(words).all(|(old, new)| *old == new) => {}
            _ => self.replace_from(start, words),
        }
    }

    #[cold]
    fn replace_from<const N: usize>(&mut self, start: usize, words: [usize; N]) {
        self.words.truncate(start);
        self.words.extend(words);
        self.is_kept = false;
    }

    /// Makes these the words that later ones are compared with.
    pub(crate) fn keep(&mut self) {
        self.words.truncate(self.len);
        self.is_kept = true;
    }

    #[inline]
    pub(crate) fn are_as_kept(&self) -> bool {
        self.is_kept && self.len == self.words.len()
    }
}

impl Fingerprint {
    #[inline]
    pub(crate) fn clear(&mut self) {
        self.layout.len = 0;
        self.addresses.clear();
        self.is_opaque = false;
    }

    #[inline(always)]
    pub(crate) fn push(&mut self, view: &View) {
        self.is_opaque |= view.implicit.is_some() | view.copy.is_some();
        let first = view.levels.last().map_or(0, |last| last.positions.start);
        let sliced = view.slices.map_or(0, |slices| slices.code() << 16);
        let order = sliced + 2 * view.order() + usize::from(view.unchecked);
        self.layout.extend([std::ptr::from_ref(view.layout).addr(), order, first]);
        // Their addresses are not replaced in a repeated call, so they must be the same.
        view.slices.inspect(|slices| self.layout.extend(slices.words()));
        self.addresses.push(view.values as usize);
        for level in &view.levels {
            let (kind, stride, addresses) = match level.data {
                LevelData::Dense { stride } => (0, stride as usize, [0; 2]),
                LevelData::Compressed { offsets, coordinates } => {
                    let (width, address) =
                        offsets.map_or((1, 0), |own| (own.width.bytes(), own.address as usize));
                    (
                        16 * width + coordinates.width.bytes(),
                        0,
                        [address, coordinates.address as usize],
                    )
                }
                LevelData::Coordinate { coordinates } => {
                    (coordinates.width.bytes(), 0, [0, coordinates.address as usize])
                }
                LevelData::Custom(_) => return self.is_opaque = true,
            };
            self.layout.extend([
                256 * level.mode + kind,
                level.extent,
                level.positions.end,
                stride,
            ]);
            self.addresses.extend(addresses);
        }
    }
}
