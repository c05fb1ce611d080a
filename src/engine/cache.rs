//! The two caches: plans by expression and size class, and code by nest.
//!
//! A cached plan holds its code, so evicting code evicts the plans that use it. Whoever is running
//! or has kept a plan holds it too, and is not disturbed.

use super::compiled::{Compiled, Compiler, LazyCode};
use crate::Result;
use crate::expr::checked::Checked;
use crate::expr::shape::Shape;
use crate::ir::nest::Nest;
use crate::plan::cost::key::Key;
use crate::plan::network::graph::Graph;
use crate::plan::stages::{Launch, Plan};
use crate::runtime::{lock, side_by_side};
use crate::stack::{Deep, deeply};
use lru::LruCache;
use rustc_hash::{FxBuildHasher, FxHashMap};
use std::hash::BuildHasher;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex};

/// One kernel serves several size classes, each with a plan of its own.
const PLANS_PER_KERNEL: usize = 4;
/// This many new kernels are worth starting the pool for.
const SIDE_BY_SIDE: usize = 3;

/// Counts of what an engine's cache of code has done. A plan of several kernels counts each.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Statistics {
    hits: u64,
    misses: u64,
    evictions: u64,
    disk_hits: u64,
}

impl Statistics {
    /// How often a kernel's code was already there.
    pub fn hits(&self) -> u64 {
        self.hits
    }

    /// How often a kernel was compiled, or loaded from disk.
    pub fn misses(&self) -> u64 {
        self.misses
    }

    /// How often code was loaded from the [`cache_dir`](crate::EngineBuilder::cache_dir), and not compiled.
    pub fn disk_hits(&self) -> u64 {
        self.disk_hits
    }

    /// How often a kernel was dropped to make room.
    pub fn evictions(&self) -> u64 {
        self.evictions
    }
}

/// A nest's code, and the nest's hash, by which a call marks it as used without walking the nest.
struct CodeHandle {
    hash: u64,
    lazy: Arc<LazyCode>,
}

/// A plan that is ready to run.
pub(super) struct Prepared {
    pub(super) shape: Arc<Shape>,
    pub(super) key: Key,
    pub(super) plan: Deep<Plan>,
    /// By stage.
    code: Vec<Option<CodeHandle>>,
    /// By made tensor and level: the length that it last had, as a guess at the next.
    pub(super) lengths: Vec<Vec<AtomicUsize>>,
    /// By adaptive stage: the dense network that it last left, and the plan of that.
    pub(super) remainders: Mutex<FxHashMap<usize, (Graph, Arc<Prepared>)>>,
}

impl Prepared {
    /// The plan's kernel, if that is its only stage.
    #[inline]
    pub(super) fn only_kernel(&self) -> Option<(&Launch, &Compiled)> {
        if self.code.len() == 1 && self.plan.stages[0].window.is_none() {
            self.kernel(0)
        } else {
            None
        }
    }

    /// A stage's kernel, unless the stage is a copy.
    #[inline]
    pub(super) fn kernel(&self, stage: usize) -> Option<(&Launch, &Compiled)> {
        Some((self.plan.stages[stage].kernel.as_ref()?, self.code[stage].as_ref()?.lazy.get()?))
    }
}

pub(super) struct Cache {
    capacity: usize,
    state: Mutex<State>,
}

/// Each value holds its whole key, which a look-up compares. Of two with one hash, the later stays.
type ByHash<T> = LruCache<u64, T, FxBuildHasher>;

struct State {
    plans: ByHash<Arc<Prepared>>,
    code: Deep<ByHash<(Arc<Nest>, Arc<LazyCode>)>>,
    statistics: Statistics,
}

impl State {
    fn holds(&self, code: &CodeHandle) -> bool {
        self.code.peek(&code.hash).is_some_and(|(_, own)| Arc::ptr_eq(own, &code.lazy))
    }

    /// Drops the least recently used code, and the plans that use it.
    fn evict_oldest(&mut self) {
        let Some((evicted, _)) = self.code.pop_lru() else { return };
        self.statistics.evictions += 1;
        let uses_it = |plan: &Prepared| plan.code.iter().flatten().any(|code| code.hash == evicted);
        let users: Vec<_> =
            self.plans.iter().filter(|(_, plan)| uses_it(plan)).map(|(&hash, _)| hash).collect();
        users.iter().for_each(|hash| drop(self.plans.pop(hash)));
    }
}

impl Cache {
    pub(super) fn new(capacity: usize) -> Self {
        let plans = LruCache::unbounded_with_hasher(FxBuildHasher);
        Self {
            capacity,
            state: Mutex::new(State {
                plans,
                code: Deep::new(LruCache::unbounded_with_hasher(FxBuildHasher)),
                statistics: Statistics::default(),
            }),
        }
    }

    pub(super) fn statistics(&self, compiler: &Compiler) -> Statistics {
        let disk_hits = compiler.disk.as_ref().map_or(0, |disk| disk.hits.load(Relaxed));
        Statistics { disk_hits, ..lock(&self.state).statistics }
    }

    pub(super) fn prepared(
        &self,
        checked: &Checked,
        key: &Key,
        compiler: &Compiler,
        plan: impl FnOnce() -> Result<Plan>,
    ) -> Result<Arc<Prepared>> {
        let hash = FxBuildHasher.hash_one((checked.shape_hash, key));
        let mut state = lock(&self.state);
        let is_same = |found: &&Arc<Prepared>| found.key == *key && found.shape == checked.shape;
        if let Some(found) = state.plans.get(&hash).filter(is_same).cloned() {
            for code in found.code.iter().flatten() {
                state.code.promote(&code.hash);
                state.statistics.hits += 1;
            }
            return Ok(found);
        }
        drop(state);
        deeply(|| self.add(hash, checked, key, compiler, plan()?))
    }

    /// Keeps a new plan, with its code.
    fn add(
        &self,
        hash: u64,
        checked: &Checked,
        key: &Key,
        compiler: &Compiler,
        plan: Plan,
    ) -> Result<Arc<Prepared>> {
        let prepared = Arc::new(self.with_code((&checked.shape, key), compiler, plan)?);
        let mut state = lock(&self.state);
        if prepared.code.iter().flatten().all(|code| state.holds(code)) {
            state.plans.put(hash, prepared.clone());
            if state.plans.len() > self.capacity.saturating_mul(PLANS_PER_KERNEL) {
                state.plans.pop_lru();
            }
        }
        Ok(prepared)
    }

    /// Finds or compiles the code of a plan.
    pub(super) fn with_code(
        &self,
        (shape, key): (&Arc<Shape>, &Key),
        compiler: &Compiler,
        plan: Plan,
    ) -> Result<Prepared> {
        let nests =
            || plan.stages.iter().map(|stage| stage.kernel.as_ref().map(|kernel| &kernel.nest));
        let mut new = Vec::new();
        let code: Vec<_> = nests().map(|nest| Some(self.code(nest?, &mut new))).collect();
        if new.len() >= SIDE_BY_SIDE {
            // A failure is met again below, alone and in the stages' order.
            side_by_side(compiler.threads, &new, |(nest, lazy)| {
                lazy.get_or_compile(&|| nest.clone(), compiler).is_ok()
            });
        }
        for (nest, own) in nests().flatten().zip(code.iter().flatten()) {
            let compiled = own.lazy.get_or_compile(&|| nest.clone(), compiler);
            compiled.inspect_err(|_| self.forget_uncompiled(&code))?;
        }
        let lengths = plan
            .tensors
            .iter()
            .map(|made| made.levels.iter().map(|_| AtomicUsize::new(usize::MAX)).collect());
        let lengths = lengths.collect();
        let (shape, key, remainders) = (shape.clone(), key.clone(), Mutex::default());
        Ok(Prepared { shape, key, plan: Deep::new(plan), code, lengths, remainders })
    }

    /// The place for a nest's code. If it had none, that is added to `new`.
    fn code(&self, nest: &Arc<Nest>, new: &mut Vec<(Arc<Nest>, Arc<LazyCode>)>) -> CodeHandle {
        let (hash, mut state) = (FxBuildHasher.hash_one(nest), lock(&self.state));
        let found = state.code.get(&hash).filter(|(own, _)| own == nest).map(|own| own.1.clone());
        let code = CodeHandle { hash, lazy: found.clone().unwrap_or_default() };
        if found.is_some() {
            state.statistics.hits += 1;
        } else {
            state.statistics.misses += 1;
            new.push((nest.clone(), code.lazy.clone()));
            state.code.put(hash, (nest.clone(), code.lazy.clone()));
        }
        if state.code.len() > self.capacity {
            state.evict_oldest();
        }
        code
    }

    /// After a failure, so that the next attempt is counted as the miss that it is.
    fn forget_uncompiled(&self, code: &[Option<CodeHandle>]) {
        let mut state = lock(&self.state);
        for code in code.iter().flatten() {
            if state.holds(code) && code.lazy.get().is_none() {
                state.code.pop(&code.hash);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Engine;
    use std::panic::{AssertUnwindSafe, catch_unwind};

    #[test]
    fn panic_under_a_lock_spares_the_next_call() {
        let (engine, sum) = (Engine::new().unwrap(), "s = x(i)".parse().unwrap());
        assert_eq!(engine.eval(&sum, &[("x", &[1, 2])]), Ok(3));
        let (cache, compiler) = (&engine.0.cache, &engine.0.compiler);
        let (nest, entry) = (
            lock(&cache.state).code.peek_lru().map(|(_, (nest, _))| nest.clone()),
            LazyCode::default(),
        );
        let fail = || -> Arc<Nest> {
            let _state = lock(&cache.state);
            panic!("as a user's level format may")
        };
        assert!(
            catch_unwind(AssertUnwindSafe(|| entry.get_or_compile(&fail, compiler).is_ok()))
                .is_err()
        );
        assert!(entry.compiling.is_poisoned() && cache.state.is_poisoned());
        assert!(entry.get_or_compile(&|| nest.clone().unwrap(), compiler).is_ok());
        assert_eq!(engine.eval(&sum, &[("x", &[4, 5])]), Ok(9));
    }
}
