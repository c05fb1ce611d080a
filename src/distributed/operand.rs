//! What a distributed statement can read, and the agreement with which each call starts.

use super::Cluster;
use super::block::Block;
use super::spread::{Outline, Spread};
use crate::tensor::operand::Viewed;
use crate::tensor::view::View;
use crate::{Error, Result};
use std::hash::Hash;
use std::rc::Rc;

/// An input of a distributed statement. The trait is sealed.
///
/// It is a [`DistributedTensor`](super::DistributedTensor), or any plain [`Operand`](crate::Operand), such as a
/// number. A plain one is taken to be replicated, so every rank must pass the same values.
pub trait Operand: Sourced {}

#[diagnostic::do_not_recommend]
impl<O: Sourced + ?Sized> Operand for O {}

/// Seals [`Operand`].
pub trait Sourced {
    /// The operand with its types erased.
    fn source(&self) -> Result<Source<'_>>;
}

/// An operand with its types erased.
pub struct Source<'a>(pub(super) Held<'a>);

pub(super) enum Held<'a> {
    Plain(Box<View<'a>>),
    Spread(&'a Cluster, &'a Rc<Spread>),
}

impl<O: Viewed + ?Sized> Sourced for O {
    fn source(&self) -> Result<Source<'_>> {
        Ok(Source(Held::Plain(Box::new(self.view()?))))
    }
}

/// Erases the operands' types, once all ranks are seen to make the same call, which has this key and name.
///
/// # Safety
/// The operands outlive every use of the blocks that it gives.
pub(super) unsafe fn begin<'a>(
    cluster: &Cluster,
    operands: Result<impl Iterator<Item = &'a dyn Operand>>,
    (key, name): (impl Hash, impl FnOnce() -> String),
) -> Result<Vec<Rc<Spread>>> {
    let erase = |operand: &dyn Operand| match operand.source()?.0 {
        Held::Spread(own, spread) if Rc::ptr_eq(&own.ranks, &cluster.ranks) => Ok(spread.clone()),
        Held::Spread(..) => {
            Err(Error::InvalidArgument("an operand belongs to another cluster".into()))
        }
        Held::Plain(view) => {
            let outline = Outline::of(&view);
            // SAFETY: as the caller says.
            Ok(Rc::new(Spread { id: None, outline, block: unsafe { Block::borrowing(*view) } }))
        }
    };
    let erased = operands.and_then(|operands| operands.map(erase).collect::<Result<Vec<_>>>());
    // An id stands for its outline.
    let marks = |all: &Vec<Rc<Spread>>| {
        (
            key,
            Vec::from_iter(
                all.iter().map(|own| (own.id, own.id.is_none().then(|| own.outline.clone()))),
            ),
        )
    };
    cluster.ranks.begin(erased, marks, |all| {
        let outlines: Vec<_> = all.iter().map(|own| own.outline.to_string()).collect();
        format!("`{}` on ({})", name(), outlines.join("; "))
    })
}
