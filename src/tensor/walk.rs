//! Reading a view without a kernel: its entries in storage order, and the value at a coordinate.
//!
//! A node of the level tree is a range of positions: one position, or in COO the run of tuples
//! that share a prefix. In a tensor that is dense throughout, a position is a value's offset.

use super::buffer::Buffer;
use super::entries::Stretch;
use super::view::{Indices, LevelData, LevelView, View};
use smallvec::{SmallVec, smallvec};
use std::ops::Range;

/// One or more consecutive entries that differ only in the last level's coordinate.
#[derive(Clone, Copy)]
pub(super) struct Fibre {
    pub(super) len: usize,
    coordinates: Run,
    /// Of the first entry.
    position: usize,
    pub(super) values: *const u8,
    /// Bytes from one value to the next.
    pub(super) stride: isize,
}

#[derive(Clone, Copy)]
enum Run {
    CountingFrom(usize),
    Listed(Indices),
}

// SAFETY: a fibre is a shared borrow from a view.
unsafe impl Send for Fibre {}
// SAFETY: as for `Send`.
unsafe impl Sync for Fibre {}

impl Fibre {
    /// # Safety
    /// `n < len`, and the view is still borrowed.
    #[inline]
    pub(super) unsafe fn coordinate(&self, n: usize) -> usize {
        match self.coordinates {
            Run::CountingFrom(first) => first + n,
            // SAFETY: the fibre lists `len` coordinates.
            Run::Listed(coordinates) => unsafe { coordinates.get(n) },
        }
    }

    /// Its positions, in a view whose strides are row-major.
    #[inline]
    pub(super) fn stretch(&self) -> Stretch {
        let (listed, first) = match self.coordinates {
            Run::CountingFrom(first) => (None, first),
            Run::Listed(listed) => (Some(listed.offset(-(self.position as isize))), 0),
        };
        let positions = self.position..self.position + self.len;
        Stretch { positions, listed, shift: first.wrapping_sub(self.position) }
    }

    #[inline]
    pub(super) fn value(&self, n: usize) -> *const u8 {
        self.values.wrapping_offset(self.stride.wrapping_mul(n as isize))
    }

    /// # Safety
    /// `target` has room for `len` more, and the view is still borrowed.
    #[inline]
    pub(super) unsafe fn append_coordinates(&self, target: &mut Buffer) {
        // SAFETY: as the caller says.
        unsafe {
            match self.coordinates {
                Run::CountingFrom(first) => target.push_indices(self.len, |n| first + n),
                Run::Listed(coordinates) => target.copy_indices(coordinates, self.len),
            }
        }
    }
}

/// The children of one node that are still to visit.
struct Cursor {
    /// The node's position; for a custom level, where its entries start in `Fibres::listed`.
    parent: usize,
    /// Coordinates in a dense level, places in `Fibres::listed` in a custom one, else positions.
    remaining: Range<usize>,
}

/// The fibres of a view, in storage order. Only a custom level splits one in several.
pub(super) struct Fibres<'a> {
    view: View<'a>,
    strided: bool,
    cursors: SmallVec<[Cursor; 4]>,
    /// The entries of each open custom level, one after another.
    listed: Vec<(usize, usize)>,
    /// By mode, for the latest fibre. The last level's mode is left to the caller.
    pub(super) coordinates: SmallVec<[usize; 4]>,
}

impl<'a> Fibres<'a> {
    pub(super) fn new(view: View<'a>) -> Self {
        let mut fibres = Self {
            strided: view.is_dense(),
            cursors: SmallVec::new(),
            listed: Vec::new(),
            coordinates: smallvec![0; view.levels.iter().map(|l| l.mode + 1).max().unwrap_or(0)],
            view,
        };
        if fibres.view.entries() > 0 && fibres.view.implicit.is_none() {
            fibres.open(fibres.view.root());
        }
        fibres
    }

    #[inline]
    fn open(&mut self, node: Range<usize>) {
        let cursor = match self.view.levels.get(self.cursors.len()) {
            None => Cursor { parent: 0, remaining: 0..1 },
            Some(level @ LevelView { data: LevelData::Custom(_), .. }) => {
                let start = self.listed.len();
                self.listed.extend(level.custom_entries(node.start));
                Cursor { parent: start, remaining: start..self.listed.len() }
            }
            Some(level) => Cursor { parent: node.start, remaining: level.children(node) },
        };
        self.cursors.push(cursor);
    }

    /// Completes `coordinates` for entry `n` of the latest fibre, and returns its value.
    ///
    /// # Safety
    /// `n < fibre.len`.
    #[inline]
    pub(super) unsafe fn select(&mut self, fibre: &Fibre, n: usize) -> *const u8 {
        if let Some(last) = self.view.levels.last() {
            // SAFETY: the caller keeps `n` in range, and `self` borrows the view.
            self.coordinates[last.mode] = unsafe { fibre.coordinate(n) };
        }
        fibre.value(n)
    }
}

impl Iterator for Fibres<'_> {
    type Item = Fibre;

    #[inline]
    fn next(&mut self) -> Option<Fibre> {
        let size = self.view.layout.size() as isize;
        loop {
            let depth = self.cursors.len().checked_sub(1)?;
            let Cursor { parent, remaining } = &mut self.cursors[depth];
            let Some(level) = self.view.levels.get(depth) else {
                self.cursors.clear();
                let coordinates = Run::CountingFrom(0);
                let values = self.view.values;
                return Some(Fibre { len: 1, coordinates, position: 0, values, stride: size });
            };
            let available = remaining.len();
            let Some(n) = remaining.next() else {
                if let LevelData::Custom(_) = level.data {
                    self.listed.truncate(*parent);
                }
                self.cursors.pop();
                continue;
            };
            let (position, coordinates, len, stride) = match level.data {
                LevelData::Dense { stride } => {
                    let position = level.dense_position(*parent, n, self.strided);
                    (position, Run::CountingFrom(n), available, stride)
                }
                LevelData::Compressed { coordinates, .. }
                | LevelData::Coordinate { coordinates } => {
                    (n, Run::Listed(coordinates.offset(n as isize)), available, 1)
                }
                LevelData::Custom(_) => {
                    (self.listed[n].1, Run::CountingFrom(self.listed[n].0), 1, 1)
                }
            };
            let values = self.view.value_at(position);
            let rest =
                Fibre { len, coordinates, position, values, stride: stride.wrapping_mul(size) };
            if depth + 1 == self.view.order() {
                remaining.start = n + len;
                return Some(rest);
            }
            // SAFETY: `rest` has at least one coordinate.
            let coordinate = unsafe { rest.coordinate(0) };
            let mut node = position..position.wrapping_add(1);
            if let LevelData::Coordinate { coordinates } = level.data {
                // SAFETY: what remains are positions of the level.
                let differs = |&n: &usize| unsafe { coordinates.get(n) } != coordinate;
                node.end = remaining.clone().find(differs).unwrap_or(remaining.end);
                remaining.start = node.end;
            }
            self.coordinates[level.mode] = coordinate;
            self.open(node);
        }
    }
}

impl LevelView<'_> {
    /// The coordinates of a dense level, or the positions of a sparse one, under a node.
    #[inline]
    fn children(&self, node: Range<usize>) -> Range<usize> {
        match self.data {
            // SAFETY: a node is a position of the level above, so it has two offsets.
            LevelData::Compressed { offsets: Some(offsets), .. } => unsafe {
                offsets.get(node.start)..offsets.get(node.start + 1)
            },
            LevelData::Compressed { offsets: None, .. } => self.positions.clone(),
            LevelData::Coordinate { .. } => node,
            LevelData::Dense { .. } | LevelData::Custom(_) => 0..self.extent,
        }
    }

    #[inline]
    fn dense_position(&self, parent: usize, coordinate: usize, strided: bool) -> usize {
        match self.data {
            LevelData::Dense { stride } if strided => {
                parent.wrapping_add(coordinate.wrapping_mul(stride as usize))
            }
            _ => parent * self.extent + coordinate,
        }
    }

    /// A user's code lists them, so any that are out of range are dropped rather than followed.
    fn custom_entries(&self, parent: usize) -> Vec<(usize, usize)> {
        let LevelData::Custom(custom) = self.data else { return Vec::new() };
        let mut entries = custom.entries(parent, self.extent);
        entries.retain(|(c, position)| *c < self.extent && self.positions.contains(position));
        entries
    }
}

impl View<'_> {
    fn root(&self) -> Range<usize> {
        match self.levels.first() {
            Some(LevelView { data: LevelData::Coordinate { .. }, positions, .. }) => {
                positions.clone()
            }
            _ => 0..1,
        }
    }

    #[inline]
    fn value_at(&self, position: usize) -> *const u8 {
        self.values.wrapping_add(position.wrapping_mul(self.layout.size()))
    }

    /// Visits the coordinates, by mode, and the value of each entry, in storage order. An implicit
    /// operand has none.
    #[inline]
    pub(crate) fn for_each_entry(&self, mut visit: impl FnMut(&[usize], *const u8)) {
        let mut fibres = Fibres::new(self.clone());
        while let Some(fibre) = fibres.next() {
            for n in 0..fibre.len {
                // SAFETY: `n` is in the fibre.
                let value = unsafe { fibres.select(&fibre, n) };
                visit(&fibres.coordinates, value);
            }
        }
    }

    /// How many entries `for_each_entry` visits, saturating. It walks only a custom level.
    pub(crate) fn count_entries(&self) -> usize {
        if !self.has_custom_level() {
            return self.entries();
        }
        Fibres::new(self.clone()).fold(0, |count, fibre| count.saturating_add(fibre.len))
    }

    /// The value at these coordinates, by mode, if one is stored.
    pub(crate) fn find(&self, coordinates: &[usize]) -> Option<*const u8> {
        if coordinates.len() != self.order() || self.entries() == 0 || self.implicit.is_some() {
            return None;
        }
        let (mut node, strided) = (self.root(), self.is_dense());
        let single = |position: usize| position..position.wrapping_add(1);
        for level in &self.levels {
            let target = Some(coordinates[level.mode]).filter(|&c| c < level.extent)?;
            node = match level.data {
                LevelData::Dense { .. } => {
                    single(level.dense_position(node.start, target, strided))
                }
                LevelData::Compressed { coordinates, .. }
                | LevelData::Coordinate { coordinates } => {
                    let children = level.children(node);
                    // SAFETY: the children are positions of the level.
                    let bound = |c| unsafe { coordinates.lower_bound(children.clone(), c) };
                    Some(bound(target)..bound(target + 1)).filter(|run| !run.is_empty())?
                }
                LevelData::Custom(_) => {
                    single(level.custom_entries(node.start).iter().find(|(c, _)| *c == target)?.1)
                }
            };
        }
        Some(self.value_at(node.start))
    }
}
