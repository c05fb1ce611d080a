//! One column of a sorted list of coordinates. An entry is a run of equal ones, within the run of
//! its parent.

use crate::stream::emit::array::Array;
use crate::stream::emit::context::Context;
use crate::stream::emit::lanes::At;
use crate::stream::levels::access::{Child, Level};
use crate::stream::levels::compressed::Sorted;
use crate::stream::{Distance, Indexed, Node, Stream, Window};
use llvm_codegen::{Value, Variable};
use std::rc::Rc;

pub(crate) struct Coordinate {
    pub(crate) coordinates: Array,
    /// The last column repeats no coordinate within a run.
    pub(crate) is_last: bool,
}

impl Level for Coordinate {
    fn open(self: Rc<Self>, f: &Context, parent: At, window: Window, child: Child) -> Stream {
        let run = match parent {
            At::Span(start, end) => [start, end],
            _ => [f.int(0), self.coordinates.limit],
        };
        let positions = run.map(|position| f.select(window.enabled, position, 0));
        let sorted = Sorted::new(f, self.coordinates, positions, window, child);
        if self.is_last {
            return Rc::new(sorted);
        }
        let run_end = f.variable(end_of_run(f, &sorted));
        Rc::new(Runs { sorted, run_end })
    }
}

struct Runs {
    sorted: Sorted,
    run_end: Variable,
}

fn end_of_run(f: &Context, sorted: &Sorted) -> Value {
    let next = f.saturating_add(sorted.index(f), 1);
    sorted.coordinates.gallop(f, f.get(sorted.cursor), sorted.end, next)
}

impl Indexed for Runs {
    fn valid(&self, f: &Context) -> Value {
        self.sorted.valid(f)
    }

    fn index(&self, f: &Context) -> Value {
        self.sorted.index(f)
    }

    fn value(&self, f: &Context) -> Node {
        let at = At::Span(f.get(self.sorted.cursor), f.get(self.run_end));
        (self.sorted.child)(f, at)
    }

    fn skip(&self, f: &Context, target: Value, distance: Distance) {
        f.if_then(f.less(self.index(f), target), || {
            f.set(self.sorted.cursor, f.get(self.run_end));
            if distance == Distance::Far {
                self.sorted.skip(f, target, distance);
            }
            f.set(self.run_end, end_of_run(f, &self.sorted));
        });
    }

    fn bound(&self, f: &Context) -> Value {
        self.sorted.bound(f)
    }
}
