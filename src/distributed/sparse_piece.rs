//! The entries of a sparse operand that one rank's kernel reads.

use super::Cluster;
use super::block::Block;
use super::entries::Entries;
use super::requests;
use super::span::Span;
use super::spread::{Spread, entry_bytes};
use crate::semiring::algebra::Algebra;
use crate::semiring::element::Layout;
use crate::tensor::buffer::Buffer;
use crate::tensor::format::{LevelKind, ordered_levels};
use crate::tensor::memory::check_memory;
use crate::tensor::view::{LevelData, View, Width};
use crate::{Error, Format, Result, Semiring};
use std::cell::Cell;
use std::rc::Rc;
use std::sync::Arc;

/// A dense level of a copy is compressed if it has more than this many coordinates for each entry.
const ROWS_PER_ENTRY: usize = 8;
const SHORT_LEVEL: usize = 4096;

pub(super) struct SparsePiece {
    /// Without one, it is the operand's own block.
    copy: Option<Rc<Block>>,
    /// What its coordinates stand for, by mode.
    spans: Vec<Span>,
    /// What this rank received for it.
    pub(super) bytes: usize,
}

/// The copies that a plan made, each with the id and the spans of its tensor. The next plan takes what it can.
#[derive(Default)]
pub(super) struct Copies {
    earlier: Vec<(u64, Vec<Span>, Rc<Block>)>,
    current: Vec<(u64, Vec<Span>, Rc<Block>)>,
}

impl Copies {
    /// Starts another plan, or ends one: what the last did not use is dropped.
    pub(super) fn turn(&mut self) {
        self.earlier = std::mem::take(&mut self.current);
    }

    fn find(&self, source: &Spread, spans: &[Span]) -> Option<Rc<Block>> {
        let found = self.earlier.iter().find(|own| Some(own.0) == source.id && own.1 == spans);
        found.map(|own| own.2.clone())
    }

    fn keep(&mut self, source: &Spread, spans: &[Span], copy: Rc<Block>) -> Option<Rc<Block>> {
        self.current.extend(source.id.map(|id| (id, spans.into(), copy.clone())));
        Some(copy)
    }
}

/// Any will do: moving entries makes no duplicates, and the only cells that it fills are never used.
pub(super) fn any_algebra(layout: &'static Layout) -> Result<Arc<Algebra>> {
    match layout == Layout::PATTERN {
        true => Err(Error::Unsupported("a pattern has no values to add".into())),
        false => Semiring::default_for(layout).nearest_algebra(layout),
    }
}

/// The entries of a cut tensor that are in each rank's spans.
pub(super) fn fetch(cluster: &Cluster, source: &Spread, spans: &[Span]) -> Result<Entries> {
    let (ranks, limit) = (&*cluster.ranks, cluster.memory_limit());
    let (held, shape) = (source.spans(ranks.rank), &source.outline.shape);
    let block = (source.block.get(), &held[..]);
    let Some(cut) = &source.outline.cut else {
        return ranks.agree(Entries::of_view(block, shape, &[(ranks.rank, spans.into())], limit));
    };
    let requests = requests::exchange(ranks, cut, spans)?;
    Entries::shuffle(ranks, Entries::of_view(block, shape, &requests, limit), limit)
}

fn assemble(source: &Spread, entries: Entries, spans: &[Span]) -> Result<Block> {
    let mut levels = source.outline.levels.clone();
    let ordered = ordered_levels(&levels, |level| level.1 == LevelKind::Dense);
    for (mode, kind) in levels[..ordered].iter_mut().filter(|level| level.1 == LevelKind::Dense) {
        if spans[*mode].extent() > SHORT_LEVEL.max(ROWS_PER_ENTRY * entries.len()) {
            *kind = LevelKind::Compressed;
        }
    }
    entries.assemble(spans, &Format::from_levels(&levels), any_algebra(source.outline.layout))
}

impl SparsePiece {
    /// `is_remote` says whether any rank's spans reach another's block.
    pub(super) fn new(
        (cluster, copies): (&Cluster, &mut Copies),
        source: &Spread,
        spans: &[Span],
        is_remote: bool,
    ) -> Result<Self> {
        let ranks = &*cluster.ranks;
        if !is_remote {
            let mut piece = Self { copy: None, spans: source.spans(ranks.rank), bytes: 0 };
            return ranks.agree(piece.narrow((cluster, copies), source, spans)).map(|()| piece);
        }
        let (known, mut bytes) = (copies.find(source, spans), 0);
        let copy = match (ranks.all(known.is_some()), known) {
            (true, Some(known)) => known,
            _ => {
                let entries = fetch(cluster, source, spans)?;
                let size = entry_bytes(source.outline.layout, &source.outline.shape);
                bytes = entries.foreign(ranks.rank) * size;
                ranks.agree(assemble(source, entries, spans))?.into()
            }
        };
        Ok(Self { copy: copies.keep(source, spans, copy), spans: spans.into(), bytes })
    }

    pub(super) fn block<'a>(&'a self, source: &'a Spread) -> &'a Block {
        self.copy.as_deref().unwrap_or(&source.block)
    }

    /// Keeps the entries in spans that lie within its own, and numbers them so. It needs no other rank.
    pub(super) fn narrow(
        &mut self,
        (cluster, copies): (&Cluster, &mut Copies),
        source: &Spread,
        spans: &[Span],
    ) -> Result<()> {
        let shape = &source.outline.shape;
        let is_unchanged = |mode: usize| {
            let (old, new) = (&self.spans[mode], &spans[mode]);
            old == new || (old.extent() == shape[mode] && new.extent() == shape[mode])
        };
        let changed: Vec<_> = (0..spans.len()).filter(|&mode| !is_unchanged(mode)).collect();
        if changed.is_empty() {
            return Ok(());
        }
        let (view, limit) = (self.block(source).get(), cluster.memory_limit());
        let copy = match copies.find(source, spans) {
            Some(known) => known,
            None => Rc::new(match renumbered(view, [&self.spans, spans], &changed, limit)? {
                // SAFETY: the view points into those arrays, and into the copy or else the operand, which is
                // alive whenever a piece or a copy with its id is used.
                Some((view, arrays)) => unsafe { Block::over(view, arrays, self.copy.clone()) },
                None => {
                    let request = [(0, spans.into())];
                    assemble(
                        source,
                        Entries::of_view((view, &self.spans), shape, &request, limit)?,
                        spans,
                    )?
                }
            }),
        };
        (self.copy, self.spans) = (copies.keep(source, spans, copy), spans.into());
        Ok(())
    }
}

/// The same values under new coordinates, if the changed modes are stored as lists and lose no entry.
fn renumbered<'a>(
    view: &View<'a>,
    [old, new]: [&[Span]; 2],
    changed: &[usize],
    limit: usize,
) -> Result<Option<(View<'a>, Vec<Buffer>)>> {
    let (mut view, mut arrays) = (view.detached(), Vec::new());
    for level in view.levels.iter_mut().filter(|level| changed.contains(&level.mode)) {
        let (LevelData::Compressed { coordinates, .. } | LevelData::Coordinate { coordinates }) =
            &mut level.data
        else {
            return Ok(None);
        };
        let (old, new, positions) = (&old[level.mode], &new[level.mode], level.positions.clone());
        let mut array = Buffer::for_indices(Width::holding(new.extent()));
        check_memory(positions.len() as u128 * array.element_size() as u128, limit)?;
        array.reserve(positions.len())?;
        let is_lost = Cell::new(false);
        // SAFETY: there is room, and each position has a coordinate.
        unsafe {
            array.push_indices(positions.len(), |n| {
                let coordinate = old.coordinate(coordinates.get(positions.start + n));
                let place =
                    if new.unpacked.is_some() { Some(coordinate) } else { new.place(coordinate) };
                place.unwrap_or_else(|| is_lost.replace(true).into())
            });
        }
        if is_lost.get() {
            return Ok(None);
        }
        (*coordinates, level.extent) =
            (array.indices().offset(-(positions.start as isize)), new.extent());
        arrays.push(array);
    }
    Ok(Some((view, arrays)))
}
