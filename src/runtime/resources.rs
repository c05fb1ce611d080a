//! The memory and threads that an engine lets its kernels use.

use super::lock;
use super::scratch::Scratch;
use super::selection::Selection;
use super::table::Table;
use crate::ir::machine::Machine;
use crate::tensor::buffer::Buffer;
use crate::tensor::buffer_pool::BufferPool;
use std::sync::{Arc, Mutex};

/// Workspaces larger than this many times the last cache are freed after a call, and not kept.
const IDLE_CACHES: usize = 8;

pub(crate) struct Resources {
    pub(crate) machine: Machine,
    /// The most threads of one call. `None` leaves it to rayon.
    pub(crate) threads: Option<usize>,
    /// The least estimated work that is worth waking a thread for.
    pub(crate) grain: f64,
    pub(crate) memory_limit: usize,
    pub(crate) buffers: Arc<BufferPool>,
    /// The workers' workspaces, between jobs.
    pub(crate) idle_workspaces: Mutex<Vec<Workspaces>>,
}

impl Resources {
    /// An output with more bytes than this would not stay in the cache, so it is written past it.
    #[inline]
    pub(super) fn streamed_bytes(&self) -> usize {
        self.machine.last_cache_bytes / 4
    }

    /// How much of an output stays in a core's own cache, beside the inputs that it is made from.
    #[inline]
    pub(super) fn cached_bytes(&self) -> usize {
        self.machine.second_cache_bytes / 2
    }

    #[inline]
    pub(crate) fn is_worth_keeping(&self, workspaces: &Workspaces) -> bool {
        workspaces.bytes() <= IDLE_CACHES * self.machine.last_cache_bytes
    }

    /// Lends a worker thread some workspaces.
    pub(super) fn with_workspaces(&self, work: impl FnOnce(&mut Workspaces)) {
        let mut workspaces = lock(&self.idle_workspaces).pop().unwrap_or_default();
        work(&mut workspaces);
        if self.is_worth_keeping(&workspaces) {
            lock(&self.idle_workspaces).push(workspaces);
        }
    }
}

/// What one thread's kernels work in.
#[derive(Default)]
pub(crate) struct Workspaces {
    /// The arguments of the last call.
    pub(crate) words: Vec<usize>,
    /// An element that idle vector lanes store to.
    pub(super) spare: [u64; 10],
    pub(super) scratch: Vec<Scratch>,
    pub(super) tables: Vec<Table>,
    pub(super) panels: Vec<Buffer>,
    pub(super) selection: Selection,
}

impl Workspaces {
    fn bytes(&self) -> usize {
        self.scratch
            .iter()
            .map(Scratch::bytes)
            .chain(self.tables.iter().map(Table::bytes))
            .chain(self.panels.iter().map(Buffer::capacity))
            .chain([self.selection.bytes()])
            .sum()
    }
}
