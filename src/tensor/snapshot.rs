//! A copy of a pattern and of some dense tensors, to tell later whether they are still the same.

use super::view::{Indices, LevelData, View};
use crate::{Error, Result};

#[derive(Default)]
pub(crate) struct Snapshot(Vec<u8>);

impl Snapshot {
    /// Takes a new copy, and says whether it is the same as the last. `None` if a view is of a kind that it cannot copy.
    pub(crate) fn update<'a>(
        &mut self,
        pattern: &View,
        dense: impl Iterator<Item = &'a View<'a>> + Clone,
    ) -> Result<Option<bool>> {
        let is_plain = |view: &View| {
            view.is_contiguous() && view.implicit.is_none() && view.layout.scalar_kind().is_some()
        };
        let is_whole = pattern.levels.iter().all(|level| level.positions.start == 0);
        if pattern.has_custom_level() || !is_whole || !dense.clone().all(is_plain) {
            return Ok(None);
        }
        let for_each_part = |take: &mut dyn FnMut(&[u8])| {
            pattern.take_levels(take);
            for view in dense.clone() {
                view.take_levels(take);
                take(&std::ptr::from_ref(view.layout).addr().to_ne_bytes());
                // SAFETY: its values lie end to end from the first, and a number has no padding.
                take(unsafe { bytes(view.values, view.entries() * view.layout.size()) });
            }
        };
        let (mut rest, mut length) = (Some(&self.0[..]), 0);
        for_each_part(&mut |part| {
            rest = rest.and_then(|rest| rest.strip_prefix(part));
            length += part.len();
        });
        if rest == Some(&[]) {
            return Ok(Some(true));
        }
        self.0.clear();
        self.0.try_reserve(length).map_err(|_| Error::OutOfMemory { bytes: length as u128 })?;
        for_each_part(&mut |part| self.0.extend_from_slice(part));
        Ok(Some(false))
    }
}

impl View<'_> {
    /// Its levels are built in, and their positions start at 0.
    fn take_levels(&self, take: &mut dyn FnMut(&[u8])) {
        let mut parents = 1;
        take(&self.order().to_ne_bytes());
        for level in &self.levels {
            let (count, mut stride) = (level.positions.end, 0);
            let arrays: [Option<(Indices, usize)>; 2] = match level.data {
                LevelData::Compressed { offsets, coordinates } => {
                    [offsets.map(|own| (own, parents + 1)), Some((coordinates, count))]
                }
                LevelData::Coordinate { coordinates } => [None, Some((coordinates, count))],
                LevelData::Dense { stride: own } => {
                    stride = own as usize;
                    [None; 2]
                }
                LevelData::Custom(_) => [None; 2],
            };
            let words = [level.kind() as usize, level.mode, level.extent, count, stride];
            words.iter().for_each(|word| take(&word.to_ne_bytes()));
            for (array, length) in arrays.into_iter().flatten() {
                take(&[array.width.bytes() as u8]);
                // SAFETY: there is an offset for each parent and for their end, and a coordinate for each position.
                take(unsafe { bytes(array.address, length * array.width.bytes()) });
            }
            parents = count;
        }
    }
}

/// # Safety
/// So many bytes can be read there while the slice lives.
unsafe fn bytes<'a>(start: *const u8, length: usize) -> &'a [u8] {
    // SAFETY: as the caller says. An empty array may have any address.
    if length == 0 { &[] } else { unsafe { std::slice::from_raw_parts(start, length) } }
}
