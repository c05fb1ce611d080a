//! A comparison of a [form](Form) with zero. Where it can, it bounds the loop of its last index; otherwise it is
//! tested at each coordinate.

use super::form::{Form, clamped, only};
use crate::ir::ids::{LoopId, LoopSet};
use crate::ir::term::Sign;
use crate::stream::adapters::guard::confined;
use crate::stream::emit::context::Context;
use crate::stream::emit::element::Entry;
use crate::stream::ops::replicate::replicate;
use crate::stream::{Nested, Node, Stream, Window};
use llvm_codegen::{Kind, Value};
use std::rc::Rc;

pub(crate) struct Compare {
    pub(crate) form: Form,
    pub(crate) sign: Sign,
}

impl Compare {
    /// The part of a window outside which it cannot hold, whatever the other unbound indices are.
    fn possible(&self, f: &Context, index: LoopId, window: Window) -> Window {
        let (slope, is_equation) = (self.form.coefficient(index), self.sign == Sign::Zero);
        let is_bounded =
            is_equation || (self.sign == Sign::NotNegative && self.form.indices().is_only(index));
        if !(is_bounded && slope != 0 && self.form.is_affine() && f.plan(index).fast) {
            return window;
        }
        let [low, high] = self.form.span_without(f, index, window.enabled).1;
        let [least, most] = if slope > 0 { [f.neg(high), f.neg(low)] } else { [low, high] };
        // The first coordinate whose multiple is at least `n`. Where that is too wide to divide, it is less.
        let first_from = |n: Value| {
            let n = f.cast(f.min(f.max(n, 0), i64::MAX), Kind::U64);
            clamped(f, f.div(f.add(n, slope.abs() - 1), slope.abs()), window)
        };
        let from = if is_equation || slope > 0 { first_from(least) } else { window.from };
        let is_wide = f.not(f.less(most, i64::MAX));
        let to = if is_equation || slope < 0 {
            f.select(is_wide, window.to, first_from(f.add(most, 1)))
        } else {
            window.to
        };
        Window { from, to: f.max(from, to), ..window }
    }
}

impl Nested for Compare {
    fn indices(&self) -> LoopSet {
        self.form.indices()
    }

    fn open(self: Rc<Self>, f: &Context, index: LoopId, window: Window) -> Stream {
        if let Some(narrowed) = self.narrow(f, index, window) {
            return confined(
                f,
                replicate(f, Rc::new(Entry::one_if(f.bool(true))), narrowed),
                narrowed,
                window,
            );
        }
        let (possible, sign) = (self.possible(f, index, window), self.sign);
        let stream = self.form.open(f, &[], (index, possible), move |f, at, form, _| {
            Rc::new(Self { form: form.bound_at(f, index, at), sign })
        });
        confined(f, stream, possible, window)
    }

    fn entry(&self, f: &Context, enabled: Value) -> Entry {
        let (present, sum) = self.form.known_part(f, enabled);
        let holds = match self.sign {
            Sign::NotNegative => f.not(f.less(sum, 0)),
            Sign::Zero => f.equal(sum, 0),
            Sign::NotZero => f.not(f.equal(sum, 0)),
        };
        Entry::one_if(f.and(present, holds))
    }

    fn hoist(&self, f: &Context, enabled: Value) -> Option<Node> {
        Some(Rc::new(Self { form: self.form.hoisted(f, enabled), ..*self }))
    }

    fn prefetch(&self, f: &Context, index: LoopId) {
        self.form.prefetch(f, index);
    }

    fn narrow(&self, f: &Context, index: LoopId, window: Window) -> Option<Window> {
        let slope = self.form.coefficient(index);
        if self.sign == Sign::NotZero
            || slope.abs() != 1
            || !(self.form.indices().is_only(index) && self.form.is_affine())
        {
            return None;
        }
        let (present, rest) = self.form.known_part(f, window.enabled);
        let root = if slope == 1 { f.neg(rest) } else { rest };
        let unless_absent = |bound, end| {
            if f.same(present, window.enabled) {
                clamped(f, bound, window)
            } else {
                f.select(present, clamped(f, bound, window), end)
            }
        };
        Some(match self.sign {
            Sign::Zero => only(f, (present, root), window).1,
            _ if slope == 1 => Window { from: unless_absent(root, window.to), ..window },
            _ => Window { to: unless_absent(f.add(root, 1), window.from), ..window },
        })
    }
}
