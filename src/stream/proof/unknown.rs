//! Operands of which the prover knows only that they keep the laws. Each method is a call to it.

use super::program::{INDEX, any, ask, tell};
use crate::ir::ids::{LoopId, LoopSet};
use crate::ir::nest::Reach;
use crate::stream::adapters::guard::{guard, masked};
use crate::stream::emit::context::Context;
use crate::stream::emit::element::Entry;
use crate::stream::emit::lanes::At;
use crate::stream::{Distance, Indexed, Nested, Node, Stream, Window};
use llvm_codegen::{Kind, Value};
use std::rc::Rc;

/// The forms of an [`Entry`], for each of which a combinator emits other code.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Form {
    Plain,
    Padded,
    One,
    /// A plain one that is an `i64`, for a comparison or a subscript.
    Integer,
}

#[derive(Clone, Copy)]
pub(super) struct Unknown {
    name: &'static str,
    index: LoopId,
    /// How its stream is reached, if it has that index.
    reach: Option<Reach>,
    form: Form,
    /// A condition without which its stream may be run, but its values must not be read.
    mask: Option<Value>,
}

impl Unknown {
    pub(super) const fn stream(name: &'static str, reach: Reach) -> Self {
        Self { name, index: INDEX, reach: Some(reach), form: Form::Plain, mask: None }
    }

    pub(super) fn scalar(name: &'static str, form: Form) -> Self {
        Self { name, index: INDEX, reach: None, form, mask: None }
    }

    pub(super) fn of(self, form: Form) -> Self {
        Self { form, ..self }
    }

    pub(super) fn over(self, index: LoopId) -> Self {
        Self { index, ..self }
    }

    pub(super) fn masked(self, f: &Context) -> Node {
        let mask = any(f, Kind::Bool);
        masked(f, mask, Self { mask: Some(mask), ..self }.node(f))
    }

    pub(super) fn node(self, f: &Context) -> Node {
        self.only_if(f, f.bool(true))
    }

    /// Under a guard, without which it must not be read.
    pub(super) fn guarded(self, f: &Context) -> Node {
        let condition = any(f, Kind::Bool);
        guard(f, condition, self.only_if(f, condition))
    }

    fn only_if(self, f: &Context, outer: Value) -> Node {
        let (inner, name) = (any(f, Kind::Bool), self.name);
        let traits = [self.reach.is_some(), self.form == Form::One].map(|flag| f.bool(flag));
        let kind = if self.form == Form::Integer { "integer" } else { "unknown" };
        let exists = f.all([outer, inner].into_iter().chain(self.mask));
        tell(f, &format!("{kind}.{name}"), &[exists, traits[0], traits[1]]);
        let readable = f.and(outer, f.window(INDEX).enabled);
        Rc::new(UnknownNode { own: self, readable, condition: Some(inner), at: f.int(0) })
    }

    fn ask(self, f: &Context, method: &str, arguments: &[Value], kind: Kind) -> Value {
        ask(f, &format!("{}.{method}", self.name), arguments, kind)
    }

    fn leaf(self, readable: Value, at: Value) -> Node {
        Rc::new(UnknownNode { own: Self { reach: None, ..self }, readable, condition: None, at })
    }
}

#[derive(Clone, Copy)]
struct UnknownNode {
    own: Unknown,
    /// Whether its positions mean anything. The prover refuses a read without this.
    readable: Value,
    /// What `unguard` gives.
    condition: Option<Value>,
    at: Value,
}

impl UnknownNode {
    fn read(&self, f: &Context, enabled: Value) {
        self.own.ask(f, "read", &[enabled, self.readable], Kind::Bool);
    }
}

impl Nested for UnknownNode {
    fn indices(&self) -> LoopSet {
        self.own.reach.map_or(LoopSet::EMPTY, |_| LoopSet::EMPTY.with(self.own.index))
    }

    fn open(self: Rc<Self>, f: &Context, _: LoopId, window: Window) -> Stream {
        self.read(f, window.enabled);
        let Window { from, to, extent, enabled, .. } = window;
        let is_full = f.bool(self.own.reach() == Reach::Full);
        self.own.ask(f, "open", &[from, to, extent, enabled, is_full], Kind::Bool);
        Rc::new(self.own)
    }

    fn entry(&self, f: &Context, enabled: Value) -> Entry {
        self.read(f, enabled);
        self.own.mask.inspect(|&mask| Self { readable: mask, ..*self }.read(f, enabled));
        let present = f.and(enabled, self.own.ask(f, "has", &[self.at], Kind::Bool));
        let kind = if self.own.form == Form::Integer { Kind::I64 } else { Kind::F64 };
        let value = self.own.ask(f, "value", &[self.at], kind);
        let or = |absent| Entry::new(present, vec![f.select(present, value, absent)]);
        match self.own.form {
            Form::Plain | Form::Integer => or(any(f, kind)),
            Form::Padded => Entry { padded: true, ..or(f.zero()[0]) },
            Form::One => Entry::one_if(present),
        }
    }

    fn hoist(&self, f: &Context, enabled: Value) -> Option<Node> {
        self.read(f, enabled);
        Some(Rc::new(Self { readable: f.and(self.readable, enabled), ..*self }))
    }

    fn unguard(&self, f: &Context) -> Option<(Value, Node)> {
        let condition = self.condition?;
        let readable = f.and(self.readable, condition);
        Some((condition, Rc::new(Self { readable, condition: None, ..*self })))
    }
}

impl Indexed for Unknown {
    fn valid(&self, f: &Context) -> Value {
        self.ask(f, "valid", &[], Kind::Bool)
    }

    fn index(&self, f: &Context) -> Value {
        self.ask(f, "index", &[], Kind::I64)
    }

    fn ready(&self, f: &Context) -> Value {
        self.ask(f, "ready", &[], Kind::Bool)
    }

    fn value(&self, f: &Context) -> Node {
        self.leaf(self.ask(f, "may_take", &[], Kind::Bool), self.index(f))
    }

    fn skip(&self, f: &Context, target: Value, _: Distance) {
        self.ask(f, "skip", &[target], Kind::Bool);
    }

    fn bound(&self, f: &Context) -> Value {
        self.ask(f, "bound", &[], Kind::I64)
    }

    fn reach(&self) -> Reach {
        self.reach.unwrap()
    }

    fn locate(&self, f: &Context, index: &At) -> Option<Node> {
        let at = (self.reach() != Reach::Cursor).then(|| index.single(f))?;
        Some(self.leaf(self.ask(f, "may_locate", &[at], Kind::Bool), at))
    }
}
