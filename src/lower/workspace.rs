//! A sum over an outer index, as a sorted stream: its terms are added into a workspace, which is
//! put in order once and then read like a stored tensor.

use super::destination::{Destination, Fill};
use super::eval;
use super::flags::Flags;
use super::parameters::Parameters;
use crate::plan::term::Term;
use crate::runtime::scratch::Part;
use crate::runtime::signature::Parameter;
use crate::runtime::table::Table;
use crate::stream::access::Access;
use crate::stream::array::Array;
use crate::stream::context::Context;
use crate::stream::element::Entry;
use crate::stream::lanes::At;
use crate::stream::mapped::mapped;
use crate::stream::place::Place;
use crate::stream::ranks::{Index, Ranks, contains, members, ranks};
use crate::stream::{Node, Stream, Tensorial, Window, settle};
use crate::tensor::view::Width;
use llvm_codegen::{Kind, Value};
use std::cell::Cell;
use std::mem::offset_of;
use std::rc::Rc;

#[derive(Clone)]
pub(super) struct Workspace {
    body: Node,
    summed: Ranks,
    keys: Ranks,
    store: Store,
    parameters: Rc<Parameters>,
}

#[derive(Clone, Copy)]
enum Store {
    /// Arrays indexed by the one key.
    Scratch(usize),
    Table(usize),
}

/// Sorted tuples, as one array for each key, and the address of their values.
type Sorted = (Vec<Array>, Value);

impl Workspace {
    pub(super) fn new(f: &Context, term: &Term, body: Node, parameters: &Rc<Parameters>) -> Self {
        let keys = term.scattered_ranks();
        let store = match members(keys).collect::<Vec<_>>()[..] {
            [key] if !f.plan(key).hashed => {
                Store::Scratch(parameters.new_scratch(key, Some(term.indices[0])))
            }
            _ => Store::Table(parameters.new_table(keys.count_ones() as usize)),
        };
        Self { body, summed: ranks(&term.indices), keys, store, parameters: parameters.clone() }
    }

    fn of(&self, body: Node) -> Node {
        Rc::new(Self { body, ..self.clone() })
    }

    /// Hands each term that is present to `add`, with its key.
    fn fill(&self, f: &Context, enabled: Value, add: &dyn Fn(&[Value], &Entry)) {
        let destination = Keyed { keys: self.keys, key: Vec::new(), add };
        f.if_then(enabled, || {
            eval(f, &self.body, self.summed | self.keys, &destination, &Cell::new(0))
        });
    }

    fn through_scratch(&self, f: &Context, n: usize, window: Window) -> Sorted {
        let address = |part| self.parameters.address(Parameter::Scratch(n, part));
        let cell = |part, at| Place::new(f.layout, address(part), Vec::new()).nth(f, &At::One(at));
        let flags = Flags::new(f, &self.parameters, n);
        self.fill(f, window.enabled, &|key, term| {
            let sum = cell(Part::Sums, key[0]);
            sum.store(f, &term.added_to(f, &sum.load(f)));
            flags.set(f, key[0]);
        });
        let limit = flags.list(f);
        let list = Array::written(address(Part::List), Width::Bits32, limit);
        f.for_range(f.int(0), limit, |position| {
            let key = list.get(f, position);
            let sum = cell(Part::Sums, key);
            cell(Part::Values, position).store(f, &sum.load(f));
            sum.store(f, &f.zero());
        });
        (vec![list], address(Part::Values))
    }

    fn through_table(&self, f: &Context, n: usize, window: Window) -> Sorted {
        let table = self.parameters.address(Parameter::Table(n));
        let field = |offset| f.offset(table, offset as i64, 1);
        let call = |function, kind| f.call(self.parameters.address(function), &[table], kind);
        self.fill(f, window.enabled, &|key, term| {
            for (n, &coordinate) in key.iter().enumerate() {
                f.store(field(offset_of!(Table, key) + 8 * n), coordinate);
            }
            let address = call(Parameter::FindInTable, Kind::Pointer);
            f.fail_if(f.equal(f.cast(address, Kind::I64), 0));
            let sum = Place::new(f.layout, address, Vec::new());
            sum.store(f, &term.added_to(f, &sum.load(f)));
        });
        let limit = call(Parameter::SortTable, Kind::I64);
        f.fail_if(f.less(limit, 0));
        let columns = f.load(Kind::Pointer, field(offset_of!(Table, columns)));
        let column = |n: u32| {
            let address = f.offset(columns, f.mul(limit, i64::from(n)), 8);
            Array::written(address, Width::Bits64, limit)
        };
        let values = f.load(Kind::Pointer, field(offset_of!(Table, values)));
        ((0..self.keys.count_ones()).map(column).collect(), values)
    }
}

impl Tensorial for Workspace {
    fn indices(&self) -> Ranks {
        self.body.indices() & !self.summed
    }

    fn open(self: Rc<Self>, f: &Context, index: Index, window: Window) -> Stream {
        if !contains(self.keys, index) {
            return mapped(self.body.clone().open(f, index, window), move |_, _, body| {
                self.of(body)
            });
        }
        let (columns, values) = match self.store {
            Store::Scratch(n) => self.through_scratch(f, n, window),
            Store::Table(n) => self.through_table(f, n, window),
        };
        let columns: Vec<_> = members(self.keys).zip(columns).collect();
        Access::sorted(f, &columns, values).open(f, index, window)
    }

    fn entry(&self, f: &Context, _: Value) -> Entry {
        f.fault("a workspace was read without its keys");
        Entry::absent(f)
    }

    fn settle(&self, f: &Context, enabled: Value) -> Option<Node> {
        Some(self.of(settle(f, &self.body, enabled)))
    }
}

/// Collects the key of each term on the way down.
struct Keyed<'a> {
    keys: Ranks,
    key: Vec<Value>,
    add: &'a dyn Fn(&[Value], &Entry),
}

impl Destination for Keyed<'_> {
    fn adds(&self) -> bool {
        true
    }

    fn takes_lanes(&self) -> bool {
        false
    }

    fn descend(&self, f: &Context, index: Index, at: &At, fill: Fill) {
        let coordinate = contains(self.keys, index).then(|| at.single(f));
        fill(&Self { key: self.key.iter().copied().chain(coordinate).collect(), ..*self });
    }

    fn put(&self, f: &Context, entry: &Entry) {
        let term = Entry { present: f.bool(true), ..entry.clone() };
        f.if_then(entry.present, || (self.add)(&self.key, &term));
    }
}
