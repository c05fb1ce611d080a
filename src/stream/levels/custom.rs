//! A user's level format as a stream. Its code is run only in the states that its contract names.

use crate::stream::adapters::clipped::clip;
use crate::stream::adapters::guard::guard;
use crate::stream::emit::context::Context;
use crate::stream::emit::lanes::At;
use crate::stream::levels::access::{Child, Level};
use crate::stream::{Distance, END, Indexed, Locate, Node, Stream, Window};
use crate::tensor::custom::{Fibre, LevelCode};
use llvm_codegen::{Value, Variable};
use std::rc::Rc;

pub(crate) struct Custom {
    pub(crate) code: LevelCode,
    pub(crate) words: Box<dyn Fn(usize) -> Value>,
    pub(crate) extent: Value,
}

impl Custom {
    fn fibre<'a>(&'a self, f: &'a Context, parent: Value) -> Fibre<'a> {
        Fibre { function: f, words: &self.words, parent, extent: self.extent }
    }

    /// The state, then whether it is valid, then its coordinate and position.
    fn observe(&self, f: &Context, parent: Value, mut state: Vec<Value>) -> Vec<Value> {
        let (code, fibre) = (self.code.0, &self.fibre(f, parent));
        let valid = (code.valid)(f, fibre, &state);
        let fields = || vec![(code.index)(f, fibre, &state), (code.position)(f, fibre, &state)];
        let fields = f.if_or_zero(valid, fields);
        state.push(valid);
        state.extend(fields);
        state
    }

    /// `locate`, if the format has it.
    fn locator(self: Rc<Self>, f: &Context, parent: Value, child: Child) -> Option<Locate> {
        // The only way to ask is to emit it, which is done where it never runs.
        let mut located = false;
        f.if_or_zero(f.bool(false), || {
            located = (self.code.0.locate)(f, &self.fibre(f, parent), f.int(0)).is_some();
            Vec::new()
        });
        located.then_some(Rc::new(move |f: &Context, at: &At| {
            let found = f.if_or_zero(f.less(at.single(f), self.extent), || {
                let found = (self.code.0.locate)(f, &self.fibre(f, parent), at.single(f));
                found.map_or(vec![f.bool(false), f.int(0)], |found| vec![found.0, found.1])
            });
            guard(f, found[0], child(f, At::One(found[1])))
        }))
    }
}

impl Level for Custom {
    fn open(self: Rc<Self>, f: &Context, parent: At, window: Window, child: Child) -> Stream {
        let parent = parent.single(f);
        let first = || self.observe(f, parent, (self.code.0.init)(f, &self.fibre(f, parent)));
        let observed = f.if_or_zero(window.enabled, first).into_iter().map(|v| f.variable(v));
        let observed = observed.collect();
        // A disabled parent must not be followed, so such a fibre is only merged with.
        let locator =
            f.holds(window.enabled).then(|| self.clone().locator(f, parent, child.clone()));
        let cursor = Cursor { level: self, parent, observed, child };
        clip(f, Rc::new(cursor), window, locator.flatten())
    }
}

struct Cursor {
    level: Rc<Custom>,
    parent: Value,
    /// What `observe` gave.
    observed: Vec<Variable>,
    child: Child,
}

impl Cursor {
    fn field(&self, f: &Context, n: usize) -> Value {
        f.get(self.observed[self.observed.len() - 3 + n])
    }
}

impl Indexed for Cursor {
    fn valid(&self, f: &Context) -> Value {
        self.field(f, 0)
    }

    fn index(&self, f: &Context) -> Value {
        f.select(self.valid(f), self.field(f, 1), END)
    }

    fn value(&self, f: &Context) -> Node {
        (self.child)(f, At::One(self.field(f, 2)))
    }

    fn skip(&self, f: &Context, target: Value, _: Distance) {
        let (level, target) = (&self.level, f.min(target, self.level.extent));
        f.if_then(f.less(self.index(f), target), || {
            let state: Vec<_> = self.observed.iter().map(|&field| f.get(field)).collect();
            let (state, fibre) = (&state[..state.len() - 3], level.fibre(f, self.parent));
            let moved = (level.code.0.seek)(f, &fibre, state, target);
            if moved.len() != state.len() {
                return f.fault("a level's `seek` changed the length of its state");
            }
            for (&field, value) in self.observed.iter().zip(level.observe(f, self.parent, moved)) {
                f.set(field, value);
            }
        });
    }

    fn bound(&self, _: &Context) -> Value {
        self.level.extent
    }
}
