//! A finished plan: its stages, and the tensors that they make.

use super::adaptive::Adaptive;
use super::window::Window;
use crate::expr::shape::IndexId;
use crate::ir::ids::{ById, InputId, LoopId, Slot};
use crate::ir::nest::Nest;
use crate::semiring::element::{ElementBytes, Layout};
use crate::tensor::storage::Encoding;
use std::sync::Arc;

/// The statement's index that gives another its extent. `None` is the extent 1 of a presence flag.
pub(crate) type Origin = Option<IndexId>;

/// Slots count through the operands and then `tensors`, whose last is the result.
#[derive(Debug)]
pub(crate) struct Plan {
    pub(crate) operands: usize,
    /// The operands that must be checked whole before the first stage.
    pub(crate) checks: Vec<Slot>,
    pub(crate) tensors: Vec<Made>,
    pub(crate) stages: Vec<Stage>,
    /// How many times too large an estimate of positions may be on purpose, as small operands are
    /// planned as larger and skewed ones for the worst.
    pub(crate) excess: f64,
}

/// A tensor that a plan makes.
#[derive(Clone, Debug)]
pub(crate) struct Made {
    pub(crate) layout: &'static Layout,
    /// The mode and encoding of each level.
    pub(crate) levels: Vec<(usize, Encoding)>,
    /// By mode.
    pub(crate) origins: Vec<Origin>,
    /// An estimate of each level's positions.
    pub(crate) positions: Vec<f64>,
    /// The last stage that reads it.
    pub(super) last_reader: Option<usize>,
}

#[derive(Clone, Debug)]
pub(crate) struct Stage {
    pub(crate) inputs: ById<InputId, Slot>,
    pub(crate) target: Slot,
    /// An estimate, in about the time of one scalar loop iteration.
    pub(crate) cost: f64,
    /// That of the semiring which it computes in.
    pub(crate) zero: ElementBytes,
    /// Without one, the stage copies its input into the target's format.
    pub(crate) kernel: Option<Launch>,
    /// If the settings ask for it: the kernel's nest as it was built, and after each pass that changed it.
    pub(super) trace: Vec<Snapshot>,
    /// If it is a step of a dense network. Its kernel's origins then count through the window's axes.
    pub(crate) window: Option<Arc<Window>>,
    /// If it is a whole network that chooses its own steps. Its inputs are then not those of its kernel.
    pub(crate) adaptive: Option<Arc<Adaptive>>,
}

/// A kernel, and what the runtime needs to know to call it.
#[derive(Clone, Debug)]
pub(crate) struct Launch {
    pub(crate) nest: Arc<Nest>,
    pub(crate) origins: ById<LoopId, Origin>,
    /// An estimate of its time, without the planner's floor on small sizes.
    pub(crate) work: f64,
    /// The loop along the rows of a sparse input, if a huge row can be cut there between threads.
    pub(crate) along_rows: Option<LoopId>,
    /// Whether part of the work comes before the outermost loop, and is repeated for each range.
    pub(crate) has_preamble: bool,
}

#[derive(Clone, Debug)]
pub(super) struct Snapshot {
    pub(super) pass: &'static str,
    pub(super) nest: Nest,
    /// Each input's tensor, the mode at each of its levels, and whether it is read through a copy.
    pub(super) inputs: Vec<(Slot, Vec<usize>, bool)>,
}

impl Launch {
    /// For a nest that the runtime makes to add partial results. Its extents are given by loop.
    pub(crate) fn of_adder(nest: Arc<Nest>) -> Self {
        let origins = (0..nest.loops.len()).map(Some).collect();
        Self { nest, origins, work: 0.0, has_preamble: false, along_rows: None }
    }
}

impl Plan {
    pub(crate) fn result(&self) -> Slot {
        Slot(self.operands + self.tensors.len() - 1)
    }

    /// A slot's place among `tensors`, unless it is an operand.
    #[inline]
    pub(crate) fn made(&self, slot: Slot) -> Option<usize> {
        slot.0.checked_sub(self.operands)
    }

    /// The places among `tensors` of the temporaries that are not needed after a stage.
    pub(crate) fn spent(&self, stage: usize) -> impl Iterator<Item = usize> {
        let read = self.stages[stage].inputs.values().filter_map(|&slot| self.made(slot));
        read.filter(move |&n| self.tensors[n].last_reader == Some(stage))
    }
}
