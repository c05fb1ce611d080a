//! Sparse entries on their way between ranks, as a column for each mode.

use super::block::Block;
use super::distribution::Cut;
use super::ranks::{Message, Ranks};
use super::requests::Request;
use super::router::Router;
use super::span::Span;
use super::spread::{column_width, entry_bytes};
use crate::semiring::algebra::Algebra;
use crate::semiring::element::Layout;
use crate::tensor::buffer::Buffer;
use crate::tensor::memory::check_memory;
use crate::tensor::storage::Storage;
use crate::tensor::view::{View, Width};
use crate::{Error, Format, Result};
use smallvec::SmallVec;
use std::sync::Arc;

/// Takes an entry's coordinates, by mode, and the address of its value.
pub(super) type Visit<'a> = &'a mut dyn FnMut(&[usize], *const u8);

/// Each coordinate is below its extent.
pub(super) struct Entries {
    layout: &'static Layout,
    shape: Vec<usize>,
    columns: Vec<Buffer>,
    values: Buffer,
    /// How many are for each rank in turn, or came from each.
    counts: Vec<usize>,
}

/// # Safety
/// The column has room for element `n`, and the coordinate fits its width.
#[inline]
unsafe fn set(column: &mut Buffer, n: usize, coordinate: usize) {
    // SAFETY: as the caller says. A column has one of these widths.
    unsafe {
        match column.width() {
            Width::Bits64 => column.as_mut_ptr().cast::<u64>().add(n).write(coordinate as u64),
            _ => column.as_mut_ptr().cast::<u32>().add(n).write(coordinate as u32),
        }
    }
}

/// What each rank asks for when it wants its own range of a cut.
pub(super) fn owners(shape: &[usize], cut: &Cut) -> Vec<Request> {
    let whole: Vec<_> = shape.iter().map(|&extent| Span::of(0..extent)).collect();
    let request = |(rank, range)| {
        let mut spans = whole.clone();
        spans[cut.mode] = Span::of(range);
        (rank, spans)
    };
    cut.bounds.ranges().enumerate().map(request).collect()
}

impl Entries {
    /// Entries that are all still to be written.
    fn allocate(
        (layout, shape): (&'static Layout, &[usize]),
        counts: Vec<usize>,
        limit: usize,
    ) -> Result<Self> {
        let count: usize = counts.iter().sum();
        check_memory(count as u128 * entry_bytes(layout, shape) as u128, limit)?;
        let mut columns: Vec<_> =
            shape.iter().map(|_| Buffer::for_indices(column_width(shape))).collect();
        let mut values = Buffer::new(layout.size(), layout.align());
        for buffer in columns.iter_mut().chain([&mut values]) {
            buffer.reserve(count)?;
            // SAFETY: there is room, and each caller writes them all or drops them.
            unsafe { buffer.set_len(count) };
        }
        Ok(Self { layout, shape: shape.into(), columns, values, counts })
    }

    /// Copies each entry for every rank that asks for it, in the order that they are walked.
    ///
    /// # Safety
    /// The walk gives coordinates inside the shape, and values of the layout.
    pub(super) unsafe fn route(
        (layout, shape): (&'static Layout, &[usize]),
        walk: &dyn Fn(Visit),
        requests: &[Request],
        limit: usize,
    ) -> Result<Self> {
        let mut router = Router::new(shape, requests)?;
        let mut counts = vec![0; requests.last().map_or(0, |last| last.0 + 1)];
        walk(&mut |coordinates, _| router.for_each_rank(coordinates, |rank| counts[rank] += 1));
        let mut end = 0;
        let places = counts.iter().map(|count| {
            end += count;
            end - count..end
        });
        let mut places: Vec<_> = places.collect();
        let (mut routed, size) = (Self::allocate((layout, shape), counts, limit)?, layout.size());
        walk(&mut |coordinates, value| {
            router.for_each_rank(coordinates, |rank| {
                let Some(n) = places[rank].next() else { return };
                // SAFETY: there is room for each place, and the caller answers for the entry.
                unsafe {
                    routed
                        .columns
                        .iter_mut()
                        .zip(coordinates)
                        .for_each(|(own, &at)| set(own, n, at));
                    let cell = routed.values.as_mut_ptr().add(n * size);
                    match size {
                        8 => cell.copy_from_nonoverlapping(value, 8),
                        _ => cell.copy_from_nonoverlapping(value, size),
                    }
                }
            });
        });
        match places.iter().all(|left| left.is_empty()) {
            true => Ok(routed),
            false => Err(Error::BrokenLaw("a level listed other entries when asked again".into())),
        }
    }

    /// As `route`, for a view whose coordinates stand for those of these spans of the shape.
    pub(super) fn of_view(
        (view, spans): (&View, &[Span]),
        shape: &[usize],
        requests: &[Request],
        limit: usize,
    ) -> Result<Self> {
        let is_moved = |&mode: &usize| spans[mode].extent() != shape[mode];
        let moved: Vec<_> = (0..shape.len()).filter(is_moved).collect();
        let walk = |visit: Visit| {
            let mut whole = SmallVec::<[usize; 4]>::from_slice(shape);
            view.for_each_entry(|coordinates, value| {
                whole.iter_mut().zip(coordinates).for_each(|(own, &at)| *own = at);
                moved.iter().for_each(|&mode| whole[mode] = spans[mode].coordinate(whole[mode]));
                visit(&whole, value);
            });
        };
        if !view.shape().into_iter().eq(spans.iter().map(Span::extent)) {
            return Err(Error::Codegen("a block does not fit its spans".into()));
        }
        // SAFETY: the view has the spans' extents, and they are inside the shape.
        unsafe { Self::route((view.layout, shape), &walk, requests, limit) }
    }

    /// Sends each rank those for it, and gives those that came, by rank.
    pub(super) fn shuffle(ranks: &Ranks, routed: Result<Self>, limit: usize) -> Result<Self> {
        let mut sent = ranks.agree(routed)?;
        sent.counts.resize(ranks.count, 0);
        let counts = ranks.all_to_all(&sent.counts);
        let mut received =
            ranks.agree(Self::allocate((sent.layout, &sent.shape), counts, limit))?;
        let messages = |buffer: &mut Buffer, counts: &[usize]| {
            let (mut end, size) = (buffer.as_mut_ptr().cast_const(), buffer.element_size());
            let message = |(rank, count): (usize, &usize)| {
                let (start, bytes) = (end, count * size);
                end = end.wrapping_add(bytes);
                Message { rank, start, bytes }
            };
            counts.iter().enumerate().map(message).collect::<Vec<_>>()
        };
        let targets = received.columns.iter_mut().chain([&mut received.values]);
        // Each array is freed once it has gone, before the next one's pages are touched.
        for (mut source, target) in sent.columns.into_iter().chain([sent.values]).zip(targets) {
            let sends = messages(&mut source, &sent.counts);
            // SAFETY: the arrays hold what the ranks have told each other.
            unsafe { ranks.exchange(&sends, &messages(target, &received.counts)) };
        }
        Ok(received)
    }

    /// Adds a last mode, whose coordinate is the place among `senders` of the rank that sent the entry.
    pub(super) fn stack(mut self, senders: &[usize]) -> Result<Self> {
        let mut column = Buffer::for_indices(column_width(&self.shape));
        column.reserve(self.values.len())?;
        for (place, &rank) in senders.iter().enumerate() {
            // SAFETY: the counts add up to the number of values.
            unsafe { column.push_indices(self.counts[rank], |_| place) };
        }
        if column.len() != self.values.len() {
            return Err(Error::Codegen("a rank without work has a result".into()));
        }
        self.columns.push(column);
        self.shape.push(senders.len());
        Ok(self)
    }

    pub(super) fn len(&self) -> usize {
        self.values.len()
    }

    /// How many came from the other ranks.
    pub(super) fn foreign(&self, rank: usize) -> usize {
        self.len() - self.counts[rank]
    }

    /// Numbers the first modes as their spans do, and sorts the entries into a format.
    pub(super) fn assemble(
        mut self,
        spans: &[Span],
        format: &Format,
        algebra: Result<Arc<Algebra>>,
    ) -> Result<Block> {
        for ((column, extent), span) in self.columns.iter_mut().zip(&mut self.shape).zip(spans) {
            if std::mem::replace(extent, span.extent()) == *extent {
                continue;
            }
            let stray = || Error::Codegen("a rank sent an entry that was not asked for".into());
            for n in 0..column.len() {
                // SAFETY: the element exists, and a place is no more than its coordinate.
                unsafe { set(column, n, span.place(column.indices().get(n)).ok_or_else(stray)?) };
            }
        }
        let Self { layout, shape, columns, values, .. } = self;
        // SAFETY: each coordinate is below its extent.
        unsafe { Storage::from_columns((layout, &shape), (columns, values), format, algebra) }
            .map(Block::owning)
    }
}
