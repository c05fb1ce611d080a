//! From an expression's shape to a sequence of kernels: the loop orders, transposes, workspaces and
//! temporaries with the least estimated cost.
//!
//! A plan is a pure function of its [`Key`](key::Key), which holds coarse size classes and no names.

mod arrange;
mod bounds;
mod cancelling;
mod checks;
mod cost;
mod dot;
mod eliminate;
mod explain;
mod finish;
mod flatten;
pub(crate) mod key;
mod marks;
mod math;
mod nest;
mod operands;
mod order;
mod output;
mod pairs;
mod pattern;
mod planner;
mod precision;
mod presence;
mod profile;
mod repack;
mod repeats;
mod rows;
mod sharing;
mod shrink;
mod stack;
pub(crate) mod step;
mod tabulate;
mod tally;
pub(crate) mod term;
mod translate;
mod vectors;

pub(crate) use explain::Names;
pub(crate) use planner::plan;

use crate::expr::shape::IndexId;
use crate::runtime::ElementBytes;
use crate::semiring::element::Layout;
use crate::stream::ranks::Index;
use crate::tensor::storage::Encoding;
use std::sync::Arc;
use step::Step;

/// Where an index gets its extent. `None` is an extent of 1.
pub(crate) type Origin = Option<IndexId>;

/// Slots count through the operands and then `tensors`, whose last is the result.
#[derive(Debug)]
pub(crate) struct Plan {
    pub(crate) operands: usize,
    /// The operands that must be checked whole before the first stage.
    pub(crate) checks: Vec<usize>,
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
    last_reader: Option<usize>,
}

#[derive(Clone, Debug)]
pub(crate) struct Stage {
    pub(crate) inputs: Vec<usize>,
    pub(crate) target: usize,
    /// An estimate, in about the time of one scalar loop iteration.
    pub(crate) cost: f64,
    /// That of the semiring which it computes in.
    pub(crate) zero: ElementBytes,
    /// Without one, the stage copies its input into the target's format.
    pub(crate) kernel: Option<Launch>,
}

#[derive(Clone, Debug)]
pub(crate) struct Launch {
    pub(crate) step: Arc<Step>,
    /// By rank.
    pub(crate) origins: Vec<Origin>,
    /// An estimate of its time, without the planner's floor on small sizes.
    pub(crate) work: f64,
    /// An index whose range can be cut too, to share a huge row between threads.
    pub(crate) split: Option<Index>,
    /// Whether part of the work comes before the outermost loop, and is repeated for each range.
    pub(crate) has_preamble: bool,
}

impl Plan {
    pub(crate) fn result(&self) -> usize {
        self.operands + self.tensors.len() - 1
    }

    /// The slots of the temporaries that are not needed after a stage.
    pub(crate) fn spent(&self, stage: usize) -> impl Iterator<Item = usize> {
        self.stages[stage].inputs.iter().copied().filter(move |&slot| {
            slot >= self.operands && self.tensors[slot - self.operands].last_reader == Some(stage)
        })
    }
}
