//! Many comparisons of indices as one stream, which moves from one run of coordinates to the next.

use crate::ir::ids::{LoopId, LoopSet};
use crate::ir::logic::Logic;
use crate::stream::emit::context::Context;
use crate::stream::emit::decision::Decisions;
use crate::stream::emit::element::Entry;
use crate::stream::{Distance, END, Indexed, Nested, Node, Stream, Window};
use llvm_codegen::{Value, Variable};
use std::rc::Rc;

pub(crate) struct Region {
    decisions: Decisions,
    /// The index of each variable, and its coordinate once that is bound.
    variables: Vec<(LoopId, Option<Value>)>,
}

impl Region {
    pub(crate) fn new(f: &Context, logic: &Logic, indices: &[LoopId]) -> Self {
        let variables = indices.iter().map(|&index| (index, None)).collect();
        Self { decisions: Decisions::new(f, logic, indices.len()), variables }
    }

    fn bound_at(&self, variable: usize, coordinate: Value) -> Self {
        let mut variables = self.variables.clone();
        variables[variable].1 = Some(coordinate);
        Self { variables, ..*self }
    }

    fn coordinates(&self) -> Vec<Option<Value>> {
        self.variables.iter().map(|variable| variable.1).collect()
    }
}

impl Nested for Region {
    fn indices(&self) -> LoopSet {
        LoopSet::of(
            self.variables.iter().filter(|(_, bound)| bound.is_none()).map(|(index, _)| index),
        )
    }

    fn open(self: Rc<Self>, f: &Context, index: LoopId, window: Window) -> Stream {
        let moving = self.variables.iter().position(|own| own.0 == index).unwrap_or(0);
        let (start, end) = (window.from, f.select(window.enabled, window.to, window.from));
        let [cursor, end_of_run] = [start; 2].map(|initial| f.variable(initial));
        Rc::new(Runs { region: self, moving, start, end, cursor, end_of_run })
    }

    fn entry(&self, f: &Context, enabled: Value) -> Entry {
        Entry::one_if(f.and(enabled, self.decisions.decide(f, &self.coordinates())))
    }
}

struct Runs {
    region: Rc<Region>,
    moving: usize,
    start: Value,
    end: Value,
    cursor: Variable,
    /// Every coordinate from the cursor up to this is an entry. Nothing is known of the rest.
    end_of_run: Variable,
}

impl Indexed for Runs {
    fn valid(&self, f: &Context) -> Value {
        f.less(f.get(self.cursor), self.end)
    }

    fn index(&self, f: &Context) -> Value {
        f.select(self.valid(f), f.get(self.cursor), END)
    }

    fn ready(&self, f: &Context) -> Value {
        f.less(f.get(self.cursor), f.get(self.end_of_run))
    }

    fn value(&self, f: &Context) -> Node {
        let rest = self.region.bound_at(self.moving, f.get(self.cursor));
        if rest.indices().is_empty() { Rc::new(Entry::one_if(f.bool(true))) } else { Rc::new(rest) }
    }

    fn skip(&self, f: &Context, target: Value, _: Distance) {
        let is_asked = f.at_most(f.get(self.cursor), target);
        let at = f.max(f.get(self.cursor), target);
        f.set(self.cursor, at);
        f.if_then(f.all([is_asked, self.valid(f), f.not(self.ready(f))]), || {
            let coordinates = self.region.bound_at(self.moving, at).coordinates();
            let (holds, length) =
                self.region.decisions.decide_run(f, &coordinates, self.moving, f.sub(self.end, at));
            f.set(self.end_of_run, f.add(at, length));
            f.set(self.cursor, f.select(holds, at, f.get(self.end_of_run)));
        });
    }

    fn bound(&self, f: &Context) -> Value {
        f.sub(self.end, self.start)
    }
}
