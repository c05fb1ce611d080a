//! Looks at a tensor's pattern, and sorts its fibres into slices.

use super::{Band, LONGEST_SLICED, SLICE, SliceFormat, SliceKind, Slices};
use crate::Result;
use crate::tensor::buffer::Buffer;
use crate::tensor::index::{first_where, with_width};
use crate::tensor::memory::try_push;
use crate::tensor::view::{Indices, LevelData, View, Width};
use std::ops::Range;

/// With fewer entries, finding the bands costs more than they save.
const LEAST_ENTRIES: usize = 2048;
/// A section has at most about this many entries and fibres, so that threads can share them evenly.
const SECTION_WORK: usize = 1 << 16;
const LEAST_SECTIONS: usize = 4;
/// Fibres are sorted among this many neighbours, whose results stay in the first cache.
const WINDOW: usize = 4096;
/// Slices pay if there is a short or irregular fibre for every so many entries. A loop along steady ones is as fast.
const GAIN_PER_FIBRE: usize = 40;
/// Likewise for entries that share their coordinates.
const GAIN_PER_ENTRY: usize = 4;

/// The last level of a valid tensor.
#[derive(Clone, Copy)]
pub(super) struct Fibres<'a> {
    view: &'a View<'a>,
    offsets: Indices,
    pub(super) coordinates: Indices,
    count: usize,
}

impl<'a> Fibres<'a> {
    /// There are none unless one loop can count through them all.
    pub(super) fn of(view: &'a View<'a>) -> Option<Self> {
        use LevelData::{Compressed, Dense};
        let (parent, last) = match &view.levels[..] {
            [parent, last] => (parent, last),
            [_, parent, last] if matches!(parent.data, Compressed { .. }) => (parent, last),
            _ => return None,
        };
        let (Dense { .. } | Compressed { .. }, Compressed { offsets: Some(offsets), coordinates }) =
            (view.levels[0].data, last.data)
        else {
            return None;
        };
        Some(Self { view, offsets, coordinates, count: parent.positions.end })
    }

    /// The entries before a fibre, or before their end.
    #[inline]
    pub(super) fn start(self, fibre: usize) -> usize {
        assert!(fibre <= self.count);
        // SAFETY: there is an offset for each fibre, and one for their end.
        unsafe { self.offsets.get(fibre) }
    }

    /// # Safety
    /// `I` is an unsigned integer as wide as the coordinates.
    pub(super) unsafe fn coordinates<I>(self) -> &'a [I] {
        // SAFETY: each entry has a coordinate, of that type.
        unsafe { std::slice::from_raw_parts(self.coordinates.address.cast(), self.view.entries()) }
    }

    /// The fibres before a position of the first level, or before its end.
    fn before(self, position: usize) -> usize {
        match self.view.levels[..] {
            [_, ref middle, _]
                if let LevelData::Compressed { offsets: Some(own), .. } = middle.data =>
            {
                // SAFETY: there is an offset for each position, and one for their end.
                unsafe { own.get(position.min(self.view.levels[0].positions.end)) }
            }
            _ => position,
        }
    }

    fn work_before(self, position: usize) -> usize {
        self.before(position) + self.start(self.before(position))
    }

    /// The positions of the first level at which sections of about equal work start, and then their end.
    fn sections(self) -> Result<Vec<usize>> {
        let (end, mut starts) = (self.view.levels[0].positions.end, vec![0]);
        let work = self.work_before(end);
        let count = work.div_ceil(SECTION_WORK).next_power_of_two().max(LEAST_SECTIONS);
        for n in 1..count {
            let start =
                first_where(0..end, |position| self.work_before(position) >= work * n / count);
            if self.before(starts[starts.len() - 1]) < self.before(start)
                && self.before(start) < self.count
            {
                try_push(&mut starts, start)?;
            }
        }
        try_push(&mut starts, end)?;
        Ok(starts)
    }

    /// The coordinate at which a section starts, so that all of them cover the extent.
    fn cut(self, position: usize) -> usize {
        let first = &self.view.levels[0];
        match first.data {
            _ if position == first.positions.end => first.extent,
            // SAFETY: it is one of the level's positions.
            LevelData::Compressed { coordinates, .. } if position > 0 => unsafe {
                coordinates.get(position)
            },
            _ => position,
        }
    }
}

impl Slices {
    /// The slices of a valid tensor, without their values, unless they would not pay.
    pub(in crate::tensor) fn inspect(view: &View) -> Result<Option<Self>> {
        let fits = |fibres: &Fibres| {
            (LEAST_ENTRIES..1 << 31).contains(&view.entries())
                && fibres.count < 1 << 31
                && view.layout.kinds().len() == 1
        };
        let Some(fibres) = Fibres::of(view.shortened()).filter(fits) else { return Ok(None) };
        let starts = fibres.sections()?;
        // Threads can cut up a huge row of the tensor itself, but not a section.
        let work = |pair: &[usize]| fibres.work_before(pair[1]) - fibres.work_before(pair[0]);
        let total: usize = starts.windows(2).map(work).sum();
        if starts.windows(2).any(|pair| work(pair) > (total / 4).max(2 * SECTION_WORK)) {
            return Ok(None);
        }

        let largest = view.levels[view.order() - 1].extent - 1;
        let is_narrow = largest <= Width::Bits16.largest();
        let width = if is_narrow { Width::Bits16 } else { Width::holding(largest) };
        let format =
            SliceFormat { kinds: Default::default(), coordinates: width, is_uniform: false };
        let slices = Self {
            format,
            bands: Vec::new(),
            sections: Vec::new(),
            cuts: Vec::new(),
            fibres: Vec::new(),
            coordinates: Buffer::for_indices(width).on_cache_line(),
            values: Buffer::new(view.layout.size(), view.layout.align()),
        };
        let waiting = std::array::from_fn(|_| vec![Vec::new(); LONGEST_SLICED + 1]);
        let mut sorter =
            Sorter { slices, waiting, section: 0, coordinates: 0, values: 0, singles: 0, gain: 0 };
        for pair in starts.windows(2) {
            let (start, end) = (fibres.before(pair[0]), fibres.before(pair[1]));
            sorter.section = start as u32;
            try_push(&mut sorter.slices.cuts, fibres.cut(pair[0]))?;
            let size = (end - start).div_ceil((end - start).div_ceil(WINDOW));
            for first in (start..end).step_by(size) {
                let window = first..end.min(first + size);
                with_width!(fibres.coordinates.width, I => {
                    // SAFETY: that is their type.
                    sorter.sort(fibres, unsafe { fibres.coordinates::<I>() }, window)?
                });
                sorter.close_window()?;
            }
        }
        let Sorter { mut slices, coordinates, singles, gain, .. } = sorter;
        // A fibre alone gains only from narrower coordinates.
        let is_mostly_alone = singles > fibres.count / 2 && width >= fibres.coordinates.width;
        if is_mostly_alone || gain < view.entries() {
            return Ok(None);
        }
        try_push(&mut slices.cuts, view.levels[0].extent)?;
        try_push(&mut slices.sections, fibres.count as u32)?;
        slices.fill_coordinates(fibres, coordinates)?;
        Ok(Some(slices))
    }
}

struct Sorter {
    slices: Slices,
    /// By kind and length: the fibres of this window that are to be listed.
    waiting: [Vec<Vec<u32>>; 3],
    section: u32,
    /// How many of each the bands have so far.
    coordinates: usize,
    values: usize,
    singles: usize,
    /// For how many entries the slices so far would pay.
    gain: usize,
}

impl Sorter {
    fn sort<I: Copy + Into<u64>>(
        &mut self,
        fibres: Fibres,
        coordinates: &[I],
        window: Range<usize>,
    ) -> Result<()> {
        let (mut fibre, mut previous) = (window.start, 0);
        while fibre < window.end {
            let start = fibres.start(fibre);
            let length = fibres.start(fibre + 1) - start;
            // Whether the next fibres are this one, each moved by a step more.
            let repeats = |step: u64| {
                (2..=SLICE).all(|n| fibres.start(fibre + n) == start + n * length) && {
                    let all = &coordinates[start..start + SLICE * length];
                    all.iter().zip(&all[length..]).all(|(&a, &b)| a.into() + step == b.into())
                }
            };
            let has_room = fibre + SLICE <= window.end
                && length > 0
                && fibres.start(fibre + SLICE) == start + SLICE * length;
            let kind = match length {
                _ if length > LONGEST_SLICED => SliceKind::Single,
                _ if has_room && repeats(1) => SliceKind::Diagonal,
                _ if has_room && repeats(0) => SliceKind::Block,
                _ => SliceKind::Listed,
            };
            self.gain += match kind {
                SliceKind::Diagonal | SliceKind::Block => GAIN_PER_ENTRY * SLICE * length,
                SliceKind::Listed if length < SLICE || length != previous => GAIN_PER_FIBRE,
                SliceKind::Listed | SliceKind::Single => 0,
            };
            previous = length;
            match self.waiting.get_mut(kind as usize) {
                Some(waiting) => waiting[length].push(fibre as u32),
                None => self.add_band(kind, length, &[fibre as u32])?,
            }
            fibre += kind.fibres() / kind.listed();
        }
        Ok(())
    }

    fn close_window(&mut self) -> Result<()> {
        for kind in [SliceKind::Diagonal, SliceKind::Block, SliceKind::Listed] {
            let mut waiting = std::mem::take(&mut self.waiting[kind as usize]);
            for (length, fibres) in waiting.iter_mut().enumerate() {
                let (sliced, rest) = fibres.split_at(fibres.len() - fibres.len() % kind.listed());
                self.add_band(kind, length, sliced)?;
                self.add_band(SliceKind::Single, length, rest)?;
                fibres.clear();
            }
            self.waiting[kind as usize] = waiting;
        }
        Ok(())
    }

    #[inline]
    fn add_band(&mut self, kind: SliceKind, length: usize, fibres: &[u32]) -> Result<()> {
        if fibres.is_empty() {
            return Ok(());
        }
        let slices = &mut self.slices;
        let start = slices.fibres.len();
        fibres.iter().try_for_each(|&fibre| try_push(&mut slices.fibres, fibre))?;
        let [length_of_each, start, end, coordinates, values] =
            [length, start, slices.fibres.len(), self.coordinates, self.values].map(|n| n as u32);
        let band = Band { kind, length: length_of_each, start, end, coordinates, values };
        try_push(&mut slices.bands, band)?;
        try_push(&mut slices.sections, self.section)?;
        slices.format.kinds[kind as usize] = true;
        self.coordinates += fibres.len() * length;
        self.values += fibres.len() / kind.listed() * kind.fibres() * length;
        self.singles += if kind == SliceKind::Single { fibres.len() } else { 0 };
        Ok(())
    }
}
