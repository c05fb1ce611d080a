//! What one rank's kernel reads in place of an operand.

use super::Cluster;
use super::halo::Halo;
use super::plan::choice::Reach;
use super::requests;
use super::span::Span;
use super::sparse_piece::{Copies, SparsePiece};
use super::spread::Spread;
use crate::Result;
use crate::semiring::formula::Formula;
use crate::tensor::view::{LevelData, View};
use std::ops::Range;
use std::rc::Rc;
use std::sync::Arc;

pub(super) struct Piece {
    pub(super) operand: usize,
    /// Whether any rank gets some of it from another.
    pub(super) is_remote: bool,
    pub(super) kind: Kind,
}

pub(super) enum Kind {
    /// A range of each mode of a dense block.
    Window(Vec<Range<usize>>),
    /// The origin of each mode of an implicit operand, and the formula that counts from there.
    Shifted(Vec<usize>, Option<Arc<Formula>>),
    Dense {
        halo: Box<Halo>,
        /// Whether it is mostly the rank's own rows. Otherwise it is kept while its tensor is the same.
        is_border: bool,
        id: Option<u64>,
    },
    Sparse(SparsePiece),
}

/// Whether any rank's spans reach another's block.
pub(super) fn is_remote(cluster: &Cluster, source: &Spread, spans: &[Span]) -> bool {
    source.outline.cut.as_ref().is_some_and(|cut| {
        let (span, ranks) = (&spans[cut.mode], &cluster.ranks);
        !ranks.all(span.places(&cut.bounds.of(ranks.rank)).len() == span.count())
    })
}

/// The plan that brings the cells of a dense tensor that are in each rank's spans.
pub(super) fn halo(
    cluster: &Cluster,
    source: &Spread,
    spans: &[Span],
    is_remote: bool,
) -> Result<Halo> {
    let requests = match &source.outline.cut {
        Some(cut) if is_remote => requests::exchange(&cluster.ranks, cut, spans)?,
        _ => Vec::new(),
    };
    cluster.ranks.agree(Halo::new(&cluster.ranks, source, spans, &requests))
}

impl Piece {
    /// The reaches and the spans are by mode.
    pub(super) fn new(
        (cluster, copies): (&Cluster, &mut Copies),
        (operand, source): (usize, &Spread),
        reaches: &[Reach],
        mut spans: Vec<Span>,
    ) -> Result<Self> {
        let (outline, is_remote) = (&source.outline, is_remote(cluster, source, &spans));
        let piece = |kind| Ok(Self { operand, is_remote, kind });
        if outline.is_implicit {
            return piece(Kind::Shifted(spans.iter().map(Span::origin).collect(), None));
        }
        if !outline.is_dense() {
            return piece(Kind::Sparse(SparsePiece::new(
                (cluster, copies),
                source,
                &spans,
                is_remote,
            )?));
        }
        let cut = outline.cut.as_ref().map(|cut| cut.mode).filter(|_| cluster.ranks.count > 1);
        for (_, span) in spans.iter_mut().enumerate().filter(|own| Some(own.0) != cut) {
            *span = span.unpacked.map_or_else(|| span.clone(), |extent| Span::of(0..extent));
        }
        let is_range = |span: &Span| span.ghosts() == 0 && span.unpacked.is_none();
        if !is_remote && cluster.ranks.all(spans.iter().all(is_range)) {
            let range = |(mode, span): (usize, &Span)| {
                let start =
                    span.range.start.saturating_sub(source.held(mode, cluster.ranks.rank).start);
                start..start + span.count()
            };
            return piece(Kind::Window(spans.iter().enumerate().map(range).collect()));
        }
        piece(Kind::Dense {
            halo: Box::new(halo(cluster, source, &spans, is_remote)?),
            is_border: cut
                .is_some_and(|mode| matches!(reaches[mode], Reach::Ghosts(_) | Reach::Window(_))),
            id: None,
        })
    }

    /// # Safety
    /// It was [brought](bring) for these operands.
    pub(super) unsafe fn view<'a>(&'a self, operands: &'a [Rc<Spread>]) -> View<'a> {
        let source = &*operands[self.operand];
        match &self.kind {
            Kind::Window(ranges) => window(source.block.get(), ranges),
            Kind::Shifted(_, formula) => {
                let mut view = source.block.get().clone();
                view.implicit = formula.as_ref().or(view.implicit);
                view
            }
            // SAFETY: as the caller says.
            Kind::Dense { halo, .. } => unsafe { halo.view(&source.block) },
            Kind::Sparse(piece) => piece.block(source).get().clone(),
        }
    }
}

/// The ranges are inside the block, or empty.
fn window<'a>(block: &View<'a>, ranges: &[Range<usize>]) -> View<'a> {
    let (mut view, mut cells) = (block.detached(), 1_usize);
    for level in &mut view.levels {
        let range = &ranges[level.mode];
        if let (LevelData::Dense { stride }, false) = (level.data, range.is_empty()) {
            let bytes = stride.wrapping_mul((range.start * block.layout.size()) as isize);
            view.values = view.values.wrapping_offset(bytes);
        }
        cells = cells.saturating_mul(range.len());
        (level.extent, level.positions) = (range.len(), 0..cells);
    }
    view
}

/// Fills the pieces from these operands.
///
/// # Safety
/// The operands have the outlines that the pieces were made for, and the sparse ones have the same ids. The views of
/// no other pieces are in use.
pub(super) unsafe fn bring(
    cluster: &Cluster,
    pieces: &mut [Piece],
    operands: &[Rc<Spread>],
) -> Result<()> {
    let (mut packed, mut lent_margins, mut outcome) = (Vec::new(), Vec::new(), Ok(()));
    for piece in pieces {
        let source = &*operands[piece.operand];
        match &mut piece.kind {
            Kind::Shifted(origins, formula) if origins.iter().any(|&origin| origin > 0) => {
                let own = source.block.get().implicit;
                *formula = own.map(|own| Formula::shift(origins).then(own).into());
            }
            Kind::Dense { halo, is_border, id }
                if *is_border || id.is_none() || *id != source.id =>
            {
                let in_margins = *is_border
                    && !lent_margins.contains(&source.id)
                    && halo.fits_margins(&source.block);
                lent_margins.extend(in_margins.then_some(source.id));
                // SAFETY: the caller answers for the outline, and no other piece has those margins.
                outcome = outcome.and_then(|()| unsafe {
                    halo.pack(cluster.engine.resources(), &source.block, in_margins)
                });
                *id = source.id;
                packed.push((halo, &source.block));
            }
            _ => {}
        }
    }
    if packed.is_empty() {
        return Ok(());
    }
    cluster.ranks.agree(outcome)?;
    let mut messages = [Vec::new(), Vec::new()];
    packed.iter().for_each(|(halo, block)| halo.post(block, &mut messages));
    // SAFETY: every rank has packed the same pieces, whose plans were made from each other's requests.
    unsafe {
        cluster.ranks.exchange(&messages[0], &messages[1]);
        packed.into_iter().for_each(|(halo, block)| halo.unpack(block));
    }
    Ok(())
}
