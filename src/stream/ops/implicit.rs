//! An operand that is stored nowhere: a function of its coordinates.

use crate::ir::ids::{LoopId, LoopSet};
use crate::semiring::formula::Formula;
use crate::stream::adapters::range::range;
use crate::stream::emit::context::Context;
use crate::stream::emit::element::Entry;
use crate::stream::{Nested, Stream, Window};
use llvm_codegen::{Kind, Value};
use std::rc::Rc;
use std::sync::Arc;

pub(crate) struct Implicit {
    pub(crate) formula: Arc<Formula>,
    /// The index of each mode, and its coordinate once that is bound.
    pub(crate) modes: Vec<(LoopId, Option<Value>)>,
}

impl Nested for Implicit {
    fn indices(&self) -> LoopSet {
        LoopSet::of(self.modes.iter().filter(|(_, bound)| bound.is_none()).map(|(index, _)| index))
    }

    fn open(self: Rc<Self>, f: &Context, index: LoopId, window: Window) -> Stream {
        range(f, window, move |f, at| {
            let coordinate = Some(at.value(f, Kind::U64));
            let bind = |&(own, bound)| (own, if own == index { coordinate } else { bound });
            let modes = self.modes.iter().map(bind).collect();
            Rc::new(Self { formula: self.formula.clone(), modes })
        })
    }

    fn entry(&self, f: &Context, enabled: Value) -> Entry {
        let coordinates: Vec<_> = self.modes.iter().filter_map(|&(_, bound)| bound).collect();
        Entry::new(enabled, f.apply(&self.formula, &coordinates))
    }
}
