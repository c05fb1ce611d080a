//! A subscript `a[h ← e]`: the value that `a`'s stream over `h` has at the coordinate which the form `e` gives.
//!
//! | field | of `a[h ← e]` |
//! | --- | --- |
//! | its stream over another index | the product of those of `a` and of `e`'s values, with `e` bound at each coordinate |
//! | once `e` has no index | `a` located at `e`, or sought there; absent if it has no such entry |
//! | its stream over `i`, if `e` is `i + c` | that of `a` over `h`, [shifted](crate::stream::adapters::shifted) by `c` |
//!
//! In a vector loop `e` is a run of coordinates, and the loop peels those for which it may be outside the extent.

use super::form::{Form, clamped, only};
use crate::ir::ids::{LoopId, LoopSet};
use crate::ir::nest::Reach;
use crate::ir::term::Binding;
use crate::stream::adapters::guard::{guard, masked};
use crate::stream::adapters::mapped::mapped;
use crate::stream::adapters::shifted::shifted;
use crate::stream::emit::context::Context;
use crate::stream::emit::element::Entry;
use crate::stream::emit::lanes::At;
use crate::stream::{Distance, Nested, Node, Stream, Window, hoist, locate};
use llvm_codegen::{Kind, Value};
use std::rc::Rc;

#[derive(Clone)]
pub(crate) struct Subscript {
    index: LoopId,
    binding: Binding,
    form: Form,
    body: Node,
    /// Whether the form gives the first of a strip's consecutive coordinates.
    is_run: bool,
}

impl Subscript {
    pub(crate) fn new(index: LoopId, binding: Binding, form: Form, body: Node) -> Self {
        Self { index, binding, form, body, is_run: false }
    }

    /// The coordinates of a vector loop at which it is inside its extent, whatever its other indices are.
    pub(crate) fn interior(&self, f: &Context, lanes: LoopId) -> Option<[Value; 2]> {
        (self.form.coefficient(lanes) == 1 && self.form.is_affine()).then(|| {
            let (whole, [low, high]) =
                (f.window(lanes).unbounded(f), self.form.span_without(f, lanes, f.bool(true)).1);
            let extent = f.cast(f.window(self.index).extent, Kind::I128);
            [f.neg(low), f.sub(extent, high)].map(|end| clamped(f, end, whole))
        })
    }

    /// The body at the subscript's coordinate, once that is known and any levels above it are open.
    fn resolved(&self, f: &Context, enabled: Value) -> Option<Node> {
        let is_address = matches!(self.binding, Binding::Address { .. });
        if !self.form.indices().is_empty()
            || !(is_address || self.body.indices().first() == Some(self.index))
        {
            return None;
        }
        let (whole, (present, at)) = (f.window(self.index), self.form.known_part(f, enabled));
        let (is_inside, window) = only(f, (present, at), whole);
        if let Binding::Address { is_checked } = self.binding {
            let at = if self.is_run { At::Run } else { At::One }(f.cast(at, Kind::I64));
            // Opening the body resolves its other subscripts, which read their keys.
            let axis = self.body.clone().open(f, self.index, Window { enabled, ..whole });
            let located = locate(f, &axis, &at);
            return Some(masked(
                f,
                if is_checked || self.is_run { present } else { is_inside },
                located,
            ));
        }
        let stream = self.body.clone().open(f, self.index, Window { enabled: is_inside, ..window });
        if stream.reach() == Reach::Full {
            return Some(guard(f, is_inside, locate(f, &stream, &At::One(window.from))));
        }
        f.while_loop(
            || f.and(stream.valid(f), f.not(stream.ready(f))),
            || stream.skip(f, stream.index(f), Distance::Far),
        );
        Some(guard(f, stream.valid(f), stream.value(f)))
    }

    /// The body's own stream, for a form that is the index plus a constant.
    fn shift(&self, f: &Context, window: Window) -> Stream {
        let (whole, (present, offset)) =
            (f.window(self.index), self.form.known_part(f, window.enabled));
        let offset = f.cast(offset, Kind::I128);
        let [from, to] = [window.from, window.to]
            .map(|end| clamped(f, f.add(f.cast(end, Kind::I128), offset), whole));
        let stream =
            self.body.clone().open(f, self.index, Window { from, to, enabled: present, ..whole });
        // An offset that leaves any coordinates is less than an extent.
        shifted(stream, f.select(f.less(from, to), f.cast(offset, Kind::I64), 0))
    }
}

impl Nested for Subscript {
    fn indices(&self) -> LoopSet {
        (self.form.indices() | self.body.indices()).without(self.index)
    }

    fn open(self: Rc<Self>, f: &Context, index: LoopId, window: Window) -> Stream {
        if let Some(resolved) = self.resolved(f, window.enabled) {
            return resolved.open(f, index, window);
        }
        if !self.form.indices().contains(index) {
            return mapped(self.body.clone().open(f, index, window), move |_, _, body| {
                Rc::new(Self { body, ..Self::clone(&self) })
            });
        }
        if self.binding == Binding::Shift && self.form.indices().is_only(index) {
            return self.shift(f, window);
        }
        let own = Self::clone(&self);
        self.form.open(
            f,
            std::slice::from_ref(&self.body),
            (index, window),
            move |f, at, form, mut body| {
                let (at, is_run) = if let At::Run(first) = *at {
                    (At::One(first), true)
                } else {
                    (at.clone(), own.is_run)
                };
                Rc::new(Self {
                    form: form.bound_at(f, index, &at),
                    body: body.remove(0),
                    is_run,
                    ..own.clone()
                })
            },
        )
    }

    fn entry(&self, f: &Context, enabled: Value) -> Entry {
        let Some(resolved) = self.resolved(f, enabled) else {
            f.fault("a subscript was read before its indices were bound");
            return Entry::absent(f);
        };
        resolved.entry(f, enabled)
    }

    fn prefetch(&self, f: &Context, index: LoopId) {
        self.form.prefetch(f, index);
        self.body.prefetch(f, index);
        let is_next = matches!(self.binding, Binding::Address { .. })
            || self.body.indices().first() == Some(self.index);
        if !(f.plan(index).looks_ahead.is_some()
            && f.strip().is_none()
            && is_next
            && self.form.indices().is_empty())
        {
            return;
        }
        let whole = f.window(self.index);
        let (is_inside, at) = only(f, self.form.known_part(f, f.bool(true)), whole);
        f.if_then(is_inside, || {
            let stream = self.body.clone().open(f, self.index, whole);
            if stream.reach() == Reach::Full {
                locate(f, &stream, &At::One(at.from)).prefetch(f, self.index);
            }
        });
    }

    fn hoist(&self, f: &Context, enabled: Value) -> Option<Node> {
        Some(match self.resolved(f, enabled) {
            Some(resolved) => hoist(f, &resolved, enabled),
            None => Rc::new(Self {
                form: self.form.hoisted(f, enabled),
                body: hoist(f, &self.body, enabled),
                ..self.clone()
            }),
        })
    }
}
