//! Makes a distributed tensor of loose entries, and gives one another distribution.

use super::Cluster;
use super::block::{Block, allocate};
use super::distribution::{Bounds, Cut, Sample};
use super::entries::{Entries, Visit, owners};
use super::picks::Picks;
use super::piece::{halo, is_remote};
use super::span::Span;
use super::sparse_piece::{any_algebra, fetch};
use super::spread::Spread;
use crate::tensor::IndexType;
use crate::tensor::format::LevelKind;
use crate::{Element, Error, Format, Result, Semiring};
use std::rc::Rc;

/// Cuts the entries of all ranks along the format's outermost mode. Duplicates are summed by rank, and then in order.
///
/// # Safety
/// Each mode has a coordinate below its extent for each value.
pub(super) unsafe fn scatter<T: Element, I: IndexType>(
    cluster: &Cluster,
    shape: &[usize],
    (columns, values): (Vec<Vec<I>>, Vec<T>),
    (format, semiring): (&Format, &Semiring),
) -> Result<Rc<Spread>> {
    let (ranks, limit, levels) =
        (&*cluster.ranks, cluster.memory_limit(), format.levels(shape.len())?);
    let cut = levels.first().map(|&(mode, _)| {
        if levels.iter().all(|level| level.1 == LevelKind::Dense) {
            return Cut { mode, bounds: Bounds::even(shape[mode], ranks.count) };
        }
        let mut sample = Sample::of(values.len());
        columns[mode].iter().for_each(|coordinate| sample.offer(coordinate.widen()));
        Cut { mode, bounds: sample.balance(ranks, shape[mode]) }
    });
    let everyone = || (0..ranks.count).map(|rank| (rank, Vec::new())).collect();
    let requests = cut.as_ref().map_or_else(everyone, |cut| owners(shape, cut));
    let walk = |visit: Visit| {
        let mut coordinates = vec![0; shape.len()];
        for (n, value) in values.iter().enumerate() {
            coordinates.iter_mut().zip(&columns).for_each(|(own, column)| *own = column[n].widen());
            visit(&coordinates, std::ptr::from_ref(value).cast());
        }
    };
    // SAFETY: as the caller says.
    let routed = unsafe { Entries::route((T::LAYOUT, shape), &walk, &requests, limit) };
    drop((columns, values));
    let entries = Entries::shuffle(ranks, routed, limit)?;
    let block = entries.assemble(&requests[ranks.rank].1, format, semiring.algebra(T::LAYOUT));
    Spread::join(ranks, block, cut)
}

/// This rank's block of a copy with another cut, or with none, and the same levels. Its error is still to be agreed on.
pub(super) fn moved(
    cluster: &Cluster,
    source: &Spread,
    cut: Option<&Cut>,
) -> Result<Result<Block>> {
    let (outline, resources) = (&source.outline, cluster.engine.resources());
    let mut spans: Vec<_> = outline.shape.iter().map(|&extent| Span::of(0..extent)).collect();
    cut.inspect(|cut| spans[cut.mode] = Span::of(cut.bounds.of(cluster.ranks.rank)));
    if !outline.is_dense() {
        let format = Format::from_levels(&outline.levels);
        return Ok(fetch(cluster, source, &spans)?.assemble(
            &spans,
            &format,
            any_algebra(outline.layout),
        ));
    }
    let levels: Vec<_> =
        outline.levels.iter().map(|level| (level.0, spans[level.0].count())).collect();
    let copy = |block: &Block, held: Vec<_>| {
        let picks = Picks::new(&Vec::from_iter(levels.iter().map(|level| level.0)), &spans, &held)?;
        let copy = allocate(resources, (outline.layout, &levels), cut.is_some())?;
        // SAFETY: the block holds those ranges, which contain the spans, and the copy has a cell for each of theirs.
        unsafe { picks.copy(block.get(), copy.cells()) };
        Ok(copy)
    };
    if !is_remote(cluster, source, &spans) {
        let held = (0..spans.len()).map(|mode| source.held(mode, cluster.ranks.rank));
        return Ok(copy(&source.block, held.collect()));
    }
    let (mut halo, mut messages) = (halo(cluster, source, &spans, true)?, [Vec::new(), Vec::new()]);
    // SAFETY: every rank's plan was just made for this tensor.
    unsafe {
        cluster.ranks.agree(halo.pack(resources, &source.block, false))?;
        halo.post(&source.block, &mut messages);
        cluster.ranks.exchange(&messages[0], &messages[1]);
    }
    Ok(match halo.into_block() {
        Some(block) if block.get().kinds() == outline.levels => Ok(block),
        Some(block) => copy(&block, spans.iter().map(|span| span.range.clone()).collect()),
        None => Err(Error::Codegen("no cells were brought".into())),
    })
}
