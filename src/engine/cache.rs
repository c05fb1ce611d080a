//! The two caches: plans by expression and size class, and code by step.
//!
//! A cached plan holds its code, so evicting code evicts the plans that use it. Whoever is running
//! or has kept a plan holds it too, and is not disturbed.

use super::compiled::{Compiled, Compiler, LazyCode};
use crate::Result;
use crate::expr::checked::Checked;
use crate::expr::shape::Shape;
use crate::plan::key::Key;
use crate::plan::step::Step;
use crate::plan::{Launch, Plan};
use crate::runtime::lock;
use crate::stack::{Deep, deeply};
use lru::LruCache;
use rustc_hash::{FxBuildHasher, FxHashMap};
use std::hash::BuildHasher;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex};

/// One kernel serves several size classes, each with a plan of its own.
const PLANS_PER_KERNEL: usize = 4;

/// Counts of what an engine's cache of code has done. A plan of several kernels counts each.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Statistics {
    hits: u64,
    misses: u64,
    evictions: u64,
}

impl Statistics {
    /// How often a kernel's code was already there.
    pub fn hits(&self) -> u64 {
        self.hits
    }

    /// How often a kernel was compiled.
    pub fn misses(&self) -> u64 {
        self.misses
    }

    /// How often a kernel was dropped to make room.
    pub fn evictions(&self) -> u64 {
        self.evictions
    }
}

/// A plan that is ready to run.
pub(super) struct Prepared {
    shape: Arc<Shape>,
    pub(super) key: Key,
    pub(super) plan: Deep<Plan>,
    /// By stage.
    pub(super) code: Vec<Option<Arc<LazyCode>>>,
    /// By made tensor and level: the length that it last had, as a guess at the next.
    pub(super) lengths: Vec<Vec<AtomicUsize>>,
}

impl Prepared {
    /// If the plan is a single kernel.
    #[inline]
    pub(super) fn only_kernel(&self) -> Option<(&Launch, &Compiled)> {
        if self.code.len() == 1 { self.kernel(0) } else { None }
    }

    /// That of a stage, unless the stage is a copy.
    #[inline]
    pub(super) fn kernel(&self, stage: usize) -> Option<(&Launch, &Compiled)> {
        Some((self.plan.stages[stage].kernel.as_ref()?, self.code[stage].as_ref()?.get()?))
    }
}

pub(super) struct Cache {
    capacity: usize,
    state: Mutex<State>,
}

struct State {
    plans: LruCache<u64, Arc<Prepared>, FxBuildHasher>,
    code: Deep<FxHashMap<Arc<Step>, Arc<LazyCode>>>,
    statistics: Statistics,
}

impl State {
    fn note_use(&mut self, entry: &LazyCode, is_hit: bool) {
        *(if is_hit { &mut self.statistics.hits } else { &mut self.statistics.misses }) += 1;
        entry.last_use.store(self.statistics.hits + self.statistics.misses, Relaxed);
    }

    fn evict_oldest(&mut self) {
        let oldest = self.code.iter().min_by_key(|(_, entry)| entry.last_use.load(Relaxed));
        let Some(entry) =
            oldest.map(|(step, _)| step.clone()).and_then(|step| self.code.remove(&step))
        else {
            return;
        };
        self.statistics.evictions += 1;
        let uses_it =
            |plan: &Prepared| plan.code.iter().flatten().any(|own| Arc::ptr_eq(own, &entry));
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
                code: Deep::new(FxHashMap::default()),
                statistics: Statistics::default(),
            }),
        }
    }

    pub(super) fn statistics(&self) -> Statistics {
        lock(&self.state).statistics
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
            found.code.iter().flatten().for_each(|entry| state.note_use(entry, true));
            return Ok(found);
        }
        drop(state);
        deeply(|| self.add(hash, checked, key, compiler, plan()?))
    }

    /// Finds or compiles the code of a new plan, and keeps both.
    fn add(
        &self,
        hash: u64,
        checked: &Checked,
        key: &Key,
        compiler: &Compiler,
        plan: Plan,
    ) -> Result<Arc<Prepared>> {
        let steps =
            || plan.stages.iter().map(|stage| stage.kernel.as_ref().map(|kernel| &kernel.step));
        let code = steps().map(|step| step.map(|step| self.code(step, compiler)).transpose());
        let code = code.collect::<Result<Vec<_>>>()?;
        let mut state = lock(&self.state);
        let is_whole = steps().flatten().zip(code.iter().flatten()).all(|(step, entry)| {
            state.code.get(step).is_some_and(|cached| Arc::ptr_eq(cached, entry))
        });
        let lengths = plan
            .tensors
            .iter()
            .map(|made| made.levels.iter().map(|_| AtomicUsize::new(usize::MAX)).collect());
        let lengths = lengths.collect();
        let prepared = Arc::new(Prepared {
            shape: checked.shape.clone(),
            key: key.clone(),
            plan: Deep::new(plan),
            code,
            lengths,
        });
        if is_whole {
            state.plans.put(hash, prepared.clone());
            if state.plans.len() > self.capacity.saturating_mul(PLANS_PER_KERNEL) {
                state.plans.pop_lru();
            }
        }
        Ok(prepared)
    }

    fn code(&self, step: &Arc<Step>, compiler: &Compiler) -> Result<Arc<LazyCode>> {
        let mut state = lock(&self.state);
        let is_hit = state.code.contains_key(step);
        let entry = state.code.entry(step.clone()).or_default().clone();
        state.note_use(&entry, is_hit);
        if state.code.len() > self.capacity {
            state.evict_oldest();
        }
        drop(state);
        if let Err(error) = entry.get_or_compile(&|| step.clone(), compiler) {
            // The next attempt is then counted as the miss that it is.
            let mut state = lock(&self.state);
            if state.code.get(step).is_some_and(|own| own.get().is_none()) {
                state.code.remove(step);
            }
            return Err(error);
        }
        Ok(entry)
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
        let (step, entry) = (lock(&cache.state).code.keys().next().cloned(), LazyCode::default());
        let fail = || -> Arc<Step> {
            let _state = lock(&cache.state);
            panic!("as a user's level format may")
        };
        assert!(
            catch_unwind(AssertUnwindSafe(|| entry.get_or_compile(&fail, compiler).is_ok()))
                .is_err()
        );
        assert!(entry.compiling.is_poisoned() && cache.state.is_poisoned());
        assert!(entry.get_or_compile(&|| step.clone().unwrap(), compiler).is_ok());
        assert_eq!(engine.eval(&sum, &[("x", &[4, 5])]), Ok(9));
    }
}
