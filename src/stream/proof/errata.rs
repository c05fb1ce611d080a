//! The paper's mistakes, each planted by overriding a method of a shipping stream. The prover must
//! refute them all.

use super::cases::{general, product, sum};
use super::drivers::{contraction, laws};
use super::operands::dense;
use super::program::{Driver, Known, Programs};
use super::unknown::Unknown;
use crate::ir::ids::{LoopId, LoopSet};
use crate::ir::nest::Reach;
use crate::limits::EXTENT;
use crate::stream::emit::context::Context;
use crate::stream::emit::element::Entry;
use crate::stream::{Distance, END, Indexed, Nested, Node, Stream, Window};
use llvm_codegen::Value;
use std::rc::Rc;

const A: Unknown = Unknown::stream("a", Reach::Cursor);
const B: Unknown = Unknown::stream("b", Reach::Cursor);

#[derive(Clone, Copy, PartialEq)]
enum Erratum {
    SumReadyTooSoon,
    ContractionIgnoresReady,
    OuterSumIsUnsorted,
    AbsentSideIsRead,
    TargetIsReadLate,
    DensePassesItsExtent,
    FilterDoesNotAdvance,
    ProductAdvancesOneSide,
}

use Erratum::*;

pub(super) fn add_all(programs: &mut Programs) {
    let mut plant = |name, erratum, driver: Driver, subject: fn(&Context) -> Node| {
        programs.add(name, &general(Known::Whole), driver, |f| {
            Rc::new(Planted { erratum, inner: subject(f) })
        });
    };
    let a_plus_b = |f: &Context| sum([A.node(f), B.node(f)]);
    let a_times_b = |f: &Context| product([A.node(f), B.node(f)]);
    plant("sum_ready_too_soon", SumReadyTooSoon, laws, a_plus_b);
    plant("contraction_ignores_ready", ContractionIgnoresReady, contraction, a_times_b);
    plant("outer_sum_is_unsorted", OuterSumIsUnsorted, laws, a_plus_b);
    plant("absent_side_is_read", AbsentSideIsRead, laws, a_plus_b);
    plant("target_is_read_late", TargetIsReadLate, laws, a_times_b);
    plant("dense_passes_its_extent", DensePassesItsExtent, laws, |f| dense(f, "a", f.int(1)));
    plant("filter_does_not_advance", FilterDoesNotAdvance, laws, |f| A.node(f));
    plant("product_advances_one_side", ProductAdvancesOneSide, laws, a_times_b);
}

struct Planted<Inner> {
    erratum: Erratum,
    inner: Inner,
}

impl Nested for Planted<Node> {
    fn indices(&self) -> LoopSet {
        self.inner.indices()
    }

    fn open(self: Rc<Self>, f: &Context, index: LoopId, mut window: Window) -> Stream {
        if self.erratum == DensePassesItsExtent {
            window.to = f.int(END);
        }
        Rc::new(Planted { erratum: self.erratum, inner: self.inner.clone().open(f, index, window) })
    }

    fn entry(&self, f: &Context, enabled: Value) -> Entry {
        self.inner.entry(f, enabled)
    }
}

impl Indexed for Planted<Stream> {
    fn valid(&self, f: &Context) -> Value {
        self.inner.valid(f)
    }

    fn index(&self, f: &Context) -> Value {
        match self.erratum {
            // Two rows, one after the other.
            OuterSumIsUnsorted => f.select(A.valid(f), A.index(f), B.index(f)),
            _ => self.inner.index(f),
        }
    }

    fn ready(&self, f: &Context) -> Value {
        match self.erratum {
            SumReadyTooSoon => f.or(A.ready(f), B.ready(f)),
            ContractionIgnoresReady => f.bool(true),
            OuterSumIsUnsorted => f.select(A.valid(f), A.ready(f), B.ready(f)),
            // It rejects negative entries by not being ready.
            FilterDoesNotAdvance => {
                let entry = A.value(f).entry(f, f.bool(false));
                f.and(A.ready(f), f.less(f.zero()[0], entry.value(f)[0]))
            }
            _ => self.inner.ready(f),
        }
    }

    fn value(&self, f: &Context) -> Node {
        match self.erratum {
            AbsentSideIsRead => sum([A.value(f), B.value(f)]),
            _ => self.inner.value(f),
        }
    }

    fn skip(&self, f: &Context, target: Value, distance: Distance) {
        let is_step = || f.and(self.ready(f), f.equal(f.sub(target, 1), self.index(f)));
        let rightly = || self.inner.skip(f, target, distance);
        match self.erratum {
            TargetIsReadLate => {
                let past =
                    |side: Unknown| side.skip(f, f.saturating_add(self.index(f), 1), distance);
                f.if_else(is_step(), || [A, B].into_iter().for_each(past), rightly);
            }
            ProductAdvancesOneSide => f.if_else(is_step(), || A.skip(f, target, distance), rightly),
            _ => rightly(),
        }
    }

    fn bound(&self, f: &Context) -> Value {
        f.int(EXTENT as i64)
    }
}
