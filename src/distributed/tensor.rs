//! The distributed tensor that users hold.

use super::block::Block;
use super::distribution::{Bounds, Cut};
use super::moving::{moved, scatter};
use super::operand::{Held, Source, Sourced};
use super::spread::{Outline, Spread};
use super::{Cluster, Distribution};
use crate::tensor::operand::Viewed;
use crate::tensor::{IndexType, check_entries};
use crate::{Element, Error, Format, Operand, Output, Result, Semiring, Tensor, limits};
use std::fmt;
use std::hash::Hash;
use std::marker::PhantomData;
use std::rc::Rc;

/// A tensor on the ranks of a [`Cluster`]: cut along one mode into a block for each, or replicated.
///
/// It never changes, and a clone shares its entries. `'a` is the life of a block that it borrows. Each method that
/// returns a `Result` is collective.
#[derive(Clone)]
pub struct DistributedTensor<'a, T> {
    pub(super) cluster: Cluster,
    pub(super) spread: Rc<Spread>,
    /// The user's block, which the spread's points into.
    _lender: Option<Rc<dyn Viewed + 'a>>,
    element: PhantomData<T>,
}

impl<'a, T: Element> DistributedTensor<'a, T> {
    /// The spread holds `T`, and owns its block.
    pub(super) fn new(cluster: &Cluster, spread: Rc<Spread>) -> Self {
        Self { cluster: cluster.clone(), spread, _lender: None, element: PhantomData }
    }

    /// Joins the ranks' blocks along a mode, in rank order and without a copy.
    ///
    /// A block is any stored [`Operand`] of `T`, or a reference to one. Along that mode it counts from 0, and may be
    /// empty. All have the same format, and the same other extents.
    pub fn from_blocks(cluster: &Cluster, mode: usize, block: impl Operand + 'a) -> Result<Self> {
        Self::lent(cluster, Some(mode), Rc::new(block))
    }

    /// Takes, without a copy, a tensor that is the same on every rank.
    pub fn replicated(cluster: &Cluster, whole: impl Operand + 'a) -> Result<Self> {
        Self::lent(cluster, None, Rc::new(whole))
    }

    fn lent(cluster: &Cluster, mode: Option<usize>, lender: Rc<dyn Viewed + 'a>) -> Result<Self> {
        let ranks = &*cluster.ranks;
        let checked = lender.view().and_then(|view| {
            let (mut outline, wanted) = (Outline::of(&view), T::LAYOUT);
            if outline.is_implicit || outline.layout != wanted {
                return Err(Error::InvalidArgument(format!(
                    "a block must store {wanted}, but it is {outline}"
                )));
            }
            let Some(mode) = mode else { return Ok((view, outline, 0)) };
            Distribution::balanced(mode).check((&outline.shape, &outline.levels), ranks.count)?;
            let length = std::mem::take(&mut outline.shape[mode]);
            Ok((view, Outline { entries: 0, ..outline }, length))
        });
        let (view, _, length) = ranks.begin(
            checked,
            |own| ("blocks", mode, own.1.clone()),
            |own| {
                let joined = mode.map(|mode| format!(" to join along axis {mode}"));
                format!("a block ({}){}", Outline::of(&own.0), joined.unwrap_or_default())
            },
        )?;
        let cut = mode.map(|mode| {
            let mut bounds = vec![0_usize];
            for (rank, length) in ranks.all_gather(&[length as u64]).into_iter().enumerate() {
                bounds.push(bounds[rank].saturating_add(length as usize));
            }
            Cut { mode, bounds: Bounds(bounds.into()) }
        });
        if cut.as_ref().is_some_and(|cut| cut.bounds.extent() > limits::EXTENT) {
            return Err(Error::Limit { what: "an extent", limit: limits::EXTENT });
        }
        // SAFETY: every tensor with this spread keeps the lender, which does not move or change.
        let spread = Spread::join(ranks, Ok(unsafe { Block::borrowing(view) }), cut)?;
        Ok(Self { _lender: Some(lender), ..Self::new(cluster, spread) })
    }

    /// As [`Tensor::from_coordinates_over`], where each rank gives any of the entries. The result is
    /// [balanced](Distribution::balanced) along the format's outermost mode. Duplicates are summed in rank order.
    pub fn from_coordinates<I: IndexType>(
        cluster: &Cluster,
        shape: &[usize],
        coordinates: Vec<Vec<I>>,
        values: Vec<T>,
        format: &Format,
        semiring: &Semiring,
    ) -> Result<Self> {
        let checked = check_entries(shape, &coordinates, values.len());
        let checked = checked
            .and_then(|()| semiring.algebra(T::LAYOUT))
            .and_then(|_| format.levels(shape.len()));
        cluster.ranks.begin(
            checked,
            |levels| ("entries", shape, levels.clone(), semiring, T::LAYOUT),
            |_| format!("entries of shape {shape:?}, {format}, {} over {semiring}", T::LAYOUT),
        )?;
        // SAFETY: the entries were just checked.
        let spread = unsafe { scatter(cluster, shape, (coordinates, values), (format, semiring))? };
        Ok(Self::new(cluster, spread))
    }

    /// The extent of each mode of the whole tensor.
    pub fn shape(&self) -> &[usize] {
        &self.spread.outline.shape
    }

    /// The number of stored entries of the whole tensor.
    pub fn nnz(&self) -> usize {
        self.spread.outline.entries as usize
    }

    /// That of each block.
    pub fn format(&self) -> Format {
        Format::describing(&self.spread.outline.levels)
    }

    /// Where its entries are.
    pub fn distribution(&self) -> Distribution {
        Distribution::of(self.spread.outline.cut.as_ref())
    }

    /// This rank's block, for an [`Engine`](crate::Engine) or [`Tensor::from_operand`]. Along the cut mode, it counts
    /// from the rank's bound.
    pub fn block(&self) -> &dyn Operand {
        &self.spread.block
    }

    /// Starts a collective call on this tensor.
    pub(super) fn begin<R>(&self, name: &str, key: impl Hash, prepared: Result<R>) -> Result<R> {
        let describe = |_: &R| format!("`{name}` on ({})", self.spread.outline);
        self.cluster.ranks.begin(prepared, |_| (name, self.spread.id, key), describe)
    }

    /// The same entries and format, in other places. Nothing moves if they are there already.
    pub fn redistribute(&self, distribution: &Distribution) -> Result<Self> {
        let (Self { cluster, spread, .. }, outline) = (self, &self.spread.outline);
        let stated = distribution.check((&outline.shape, &outline.levels), cluster.ranks());
        let stated = self.begin("redistribute", distribution, stated)?;
        let cut = distribution.mode().map(|mode| Cut {
            mode,
            bounds: stated.unwrap_or_else(|| spread.balance(&cluster.ranks, mode)),
        });
        if cut == outline.cut {
            return Ok(self.clone());
        }
        let block = moved(cluster, spread, cut.as_ref())?;
        Ok(Self::new(cluster, Spread::join(&cluster.ranks, block, cut)?))
    }

    /// Copies the whole tensor to every rank, as [`Tensor::to`] would give it. A scalar needs no message.
    pub fn gather<O: Output<Element = T>>(&self) -> Result<O> {
        if let Some(value) = self.spread.block.get().scalar_value() {
            return Tensor::scalar(crate::semiring::element::from_numbers::<T>(&value))
                .into_output();
        }
        self.begin("gather", (), Ok(()))?;
        let whole = self.copied(None)?;
        self.cluster.ranks.agree(whole.and_then(Tensor::into_output))
    }

    /// This rank's block under another cut. Its error is still to be agreed on.
    pub(super) fn copied(&self, cut: Option<&Cut>) -> Result<Result<Tensor<T>>> {
        let copy = |block: &Block| Tensor::from_operand(block, &self.format());
        if cut == self.spread.outline.cut.as_ref() {
            return Ok(copy(&self.spread.block));
        }
        Ok(moved(&self.cluster, &self.spread, cut)?.and_then(|block| match block.into_storage() {
            Ok(storage) => Tensor::from_storage(storage),
            Err(block) => copy(&block),
        }))
    }
}

impl<T> Sourced for DistributedTensor<'_, T> {
    fn source(&self) -> Result<Source<'_>> {
        Ok(Source(Held::Spread(&self.cluster, &self.spread)))
    }
}

impl<T> fmt::Debug for DistributedTensor<'_, T> {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        write!(out, "DistributedTensor({})", self.spread.outline)
    }
}
