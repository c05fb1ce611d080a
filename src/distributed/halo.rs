//! Brings a rank the cells of a dense tensor that it needs, by a plan that serves any tensor of that outline.

use super::block::{Block, allocate};
use super::picks::Picks;
use super::ranks::{Message, Ranks};
use super::requests::Request;
use super::span::Span;
use super::spread::Spread;
use crate::runtime::resources::Resources;
use crate::tensor::buffer::Buffer;
use crate::tensor::view::View;
use crate::{Error, Result};
use std::alloc::{Layout, alloc_zeroed};
use std::ops::Range;

/// The cut mode is outermost in what it brings, so that each rank's rows arrive in their place.
pub(super) struct Halo {
    /// The mode and count of each level.
    levels: Vec<(usize, usize)>,
    rows: Span,
    row_bytes: usize,
    /// The rows that come from each other rank.
    receives: Vec<(usize, Range<usize>)>,
    /// The cells for each other rank, and where in the outbox they are put if they do not lie end to end.
    sends: Vec<(usize, Picks, usize)>,
    outbox: Buffer,
    own: (Picks, Range<usize>),
    /// Where the rows go, unless they fit in the margins of the block itself.
    inbox: Option<Block>,
    is_in_margins: bool,
    /// Room for every row, if they keep their numbers. Only the pages of those that are wanted take memory.
    unpacked: Option<Vec<u64>>,
}

fn zeroed(bytes: u128) -> Result<Vec<u64>> {
    let words = usize::try_from(bytes / 8 + 1).unwrap_or(usize::MAX);
    let layout = Layout::array::<u64>(words).map_err(|_| Error::OutOfMemory { bytes })?;
    // SAFETY: the size is not zero, and zeros are valid words.
    unsafe {
        let start =
            std::ptr::NonNull::new(alloc_zeroed(layout)).ok_or(Error::OutOfMemory { bytes })?;
        Ok(Vec::from_raw_parts(start.as_ptr().cast(), words, words))
    }
}

impl Halo {
    /// The tensor has a mode, and only the cut one's span may be unpacked. The requests are those of all ranks, and
    /// are missing if each holds what it wants.
    pub(super) fn new(
        ranks: &Ranks,
        source: &Spread,
        spans: &[Span],
        requests: &[Request],
    ) -> Result<Self> {
        let outline = &source.outline;
        let mut modes: Vec<_> = outline.levels.iter().map(|level| level.0).collect();
        modes.sort_by_key(|&mode| outline.cut.as_ref().is_none_or(|cut| cut.mode != mode));
        let held: Vec<_> = (0..modes.len()).map(|mode| source.held(mode, ranks.rank)).collect();
        let (rows, size) = (spans[modes[0]].clone(), outline.layout.size());
        let row_bytes =
            modes[1..].iter().fold(size, |bytes, &n| bytes.saturating_mul(spans[n].count()));

        let (mut sends, mut outbox_bytes) = (Vec::new(), 0_usize);
        for (rank, wanted) in requests.iter().filter(|request| request.0 != ranks.rank) {
            let picks = Picks::new(&modes, wanted, &held)?;
            let start = outbox_bytes;
            outbox_bytes = start.saturating_add(picks.count().saturating_mul(size));
            sends.push((*rank, picks, start));
        }
        let others = outline.cut.iter().flat_map(|cut| cut.bounds.ranges()).enumerate();
        let receives = others.map(|(rank, range)| (rank, rows.places(&range)));
        let all_bytes = |extent: usize| extent as u128 * row_bytes as u128;
        Ok(Self {
            levels: modes.iter().map(|&mode| (mode, spans[mode].count())).collect(),
            receives: receives.filter(|own| own.0 != ranks.rank && !own.1.is_empty()).collect(),
            sends,
            outbox: Buffer::new(1, 1),
            own: (Picks::new(&modes, spans, &held)?, rows.places(&held[modes[0]])),
            inbox: None,
            is_in_margins: false,
            unpacked: rows.unpacked.map(|extent| zeroed(all_bytes(extent))).transpose()?,
            rows,
            row_bytes,
        })
    }

    /// Whether the block is itself the rank's own rows, and has room around it for the others.
    pub(super) fn fits_margins(&self, block: &Block) -> bool {
        let (view, (picks, own)) = (block.get(), &self.own);
        let most = own.start.max(self.rows.count() - own.end);
        block.margin() > 0
            && most.saturating_mul(self.row_bytes) <= block.margin()
            && view
                .levels
                .iter()
                .map(|level| level.mode)
                .eq(self.levels.iter().map(|level| level.0))
            && view.entries() > 0
            && own.len() * self.row_bytes == view.entries() * view.layout.size()
            && picks.in_place(view).is_some()
    }

    /// Does all that can fail, or that needs no other rank.
    ///
    /// # Safety
    /// The block is this rank's, of a tensor with the outline that was planned for. If the rows are to go
    /// `in_margins`, they fit, and nothing else uses those while the view does.
    pub(super) unsafe fn pack(
        &mut self,
        resources: &Resources,
        block: &Block,
        in_margins: bool,
    ) -> Result<()> {
        let view = block.get();
        self.is_in_margins = in_margins;
        if !in_margins && self.inbox.is_none() {
            self.inbox = Some(allocate(resources, (view.layout, &self.levels), false)?);
        }
        // SAFETY: the picks are of such a block, and each target has room for its own.
        unsafe {
            // The last comes first, so that the outbox grows only before anything is in it.
            for (_, picks, start) in self.sends.iter().rev() {
                if picks.in_place(view).is_none() {
                    self.outbox
                        .reserve(start.saturating_add(picks.count() * view.layout.size()))?;
                    picks.copy(view, self.outbox.as_mut_ptr().add(*start));
                }
            }
            if !in_margins {
                self.own.0.copy(view, self.row(block, self.own.1.start));
            }
        }
        Ok(())
    }

    /// Where a row goes, by its place among those that are wanted.
    fn row(&self, block: &Block, place: usize) -> *mut u8 {
        let first = match self.inbox.as_ref().filter(|_| !self.is_in_margins) {
            Some(inbox) => inbox.cells(),
            None => block.cells().wrapping_sub(self.own.1.start * self.row_bytes),
        };
        first.wrapping_add(place * self.row_bytes)
    }

    /// Adds the messages that complete it, once it is packed from this block.
    pub(super) fn post(&self, block: &Block, [sends, receives]: &mut [Vec<Message>; 2]) {
        let view = block.get();
        sends.extend(self.sends.iter().map(|(rank, picks, start)| Message {
            rank: *rank,
            start: picks.in_place(view).unwrap_or(self.outbox.as_ptr().wrapping_add(*start)),
            bytes: picks.count() * view.layout.size(),
        }));
        receives.extend(self.receives.iter().map(|(rank, rows)| Message {
            rank: *rank,
            start: self.row(block, rows.start),
            bytes: rows.len() * self.row_bytes,
        }));
    }

    /// # Safety
    /// It was packed from this block, and its messages have arrived.
    pub(super) unsafe fn unpack(&mut self, block: &Block) {
        let mut source = self.row(block, 0);
        let Some(all) = &mut self.unpacked else { return };
        for run in self.rows.runs() {
            let (offset, bytes) = (run.start * self.row_bytes, run.len() * self.row_bytes);
            // SAFETY: the rows lie end to end, and there is room for every row of the mode.
            unsafe {
                all.as_mut_ptr().cast::<u8>().add(offset).copy_from_nonoverlapping(source, bytes);
                source = source.add(bytes);
            }
        }
    }

    /// # Safety
    /// It was unpacked from this block, or from an equal one if it is not in the margins.
    pub(super) unsafe fn view<'a>(&'a self, block: &'a Block) -> View<'a> {
        let mut levels = smallvec::SmallVec::<[_; 4]>::from_slice(&self.levels);
        levels[0].1 = self.rows.extent();
        let values = self
            .unpacked
            .as_ref()
            .map_or(self.row(block, 0).cast_const(), |all| all.as_ptr().cast());
        // SAFETY: as the caller says, every row has been written.
        unsafe { View::row_major(block.get().layout, values, &levels) }
    }

    /// What it brought, if that is not in the margins or unpacked.
    pub(super) fn into_block(self) -> Option<Block> {
        self.inbox
    }

    /// What it receives each time.
    pub(super) fn bytes(&self) -> usize {
        self.receives.iter().map(|own| own.1.len() * self.row_bytes).sum()
    }
}
