//! A sum over an outer index, as a sorted stream: its terms are added into a workspace, which is
//! put in order once and then read like a stored tensor.

use super::destination::{Below, Destination};
use super::eval::eval;
use super::flags::Flags;
use super::parameters::Parameters;
use super::short_list::{ListMemory, ShortList};
use crate::ir::ids::{LoopId, LoopSet};
use crate::ir::nest::Listing;
use crate::ir::term::Term;
use crate::runtime::scratch::Part;
use crate::runtime::signature::Parameter;
use crate::runtime::table::Table;
use crate::semiring::element::ElementBytes;
use crate::stream::adapters::mapped::mapped;
use crate::stream::emit::address::Address;
use crate::stream::emit::append_buffer::AppendBuffer;
use crate::stream::emit::array::Array;
use crate::stream::emit::context::Context;
use crate::stream::emit::element::Entry;
use crate::stream::emit::lanes::At;
use crate::stream::levels::access::Access;
use crate::stream::{Nested, Node, Stream, Window, hoist};
use crate::tensor::view::Width;
use llvm_codegen::{Kind, Value};
use std::mem::offset_of;
use std::rc::Rc;

#[derive(Clone)]
pub(super) struct Workspace {
    body: Node,
    summed: LoopSet,
    keys: LoopSet,
    memory: Memory,
    parameters: Rc<Parameters>,
}

#[derive(Clone, Copy)]
enum Memory {
    /// Arrays indexed by the one key, and perhaps the memory of a short list.
    Scratch(usize, Option<ListMemory>),
    Table(usize),
}

/// Sorted tuples, as one array for each key, and the address of their values.
type Sorted = (Vec<Array>, Value);

impl Workspace {
    pub(super) fn new(
        f: &Context,
        term: &Term<LoopId>,
        body: Node,
        parameters: &Rc<Parameters>,
    ) -> Self {
        let keys = term.keys();
        let zero = ElementBytes::new(f.algebra.layout, &f.algebra.zero);
        let memory = match keys.iter().collect::<Vec<_>>()[..] {
            [key] if !f.plan(key).hashed => {
                let list = (f.plan(key).listed.is_some() && !f.algebra.needs_order)
                    .then(|| ListMemory::new(f, parameters, f.plan(key).strip_width()));
                Memory::Scratch(parameters.new_scratch(key, Some(term.indices[0]), zero), list)
            }
            _ => Memory::Table(parameters.new_table(keys.len(), zero)),
        };
        Self {
            body,
            summed: LoopSet::of(&term.indices),
            keys,
            memory,
            parameters: parameters.clone(),
        }
    }

    fn of(&self, body: Node) -> Node {
        Rc::new(Self { body, ..self.clone() })
    }

    /// Hands each term to `add`, with its key.
    fn fill(&self, f: &Context, enabled: Value, takes_lanes: bool, add: Add) {
        let destination = Keyed { keys: self.keys, key: Vec::new(), takes_lanes, add };
        f.if_then(enabled, || _ = eval(f, &self.body, self.summed | self.keys, &destination));
    }

    /// As `fill`, with one term at a time, which is present.
    fn fill_singly(&self, f: &Context, enabled: Value, add: &dyn Fn(&[Value], &Entry)) {
        self.fill(f, enabled, false, &|f, key, entry| {
            let key: Vec<_> = key.iter().map(|at| at.single(f)).collect();
            let term = Entry { present: f.bool(true), ..entry.clone() };
            f.if_then(entry.present, || add(&key, &term));
        });
    }

    fn through_scratch(
        &self,
        f: &Context,
        (n, list): (usize, Option<ListMemory>),
        window: Window,
    ) -> Sorted {
        let address = |part| self.parameters.address(Parameter::Scratch(n, part));
        let cell = |part, at| {
            Address::new(f.algebra.layout, address(part), Vec::new()).nth(f, &At::One(at))
        };
        let (flags, length) = (Flags::new(f, &self.parameters, n), f.variable(f.int(0)));
        let (coordinates, width, values) =
            (address(Part::List), Width::Bits32, address(Part::Values));
        let sorted = || Array::written(coordinates, width, f.get(length));
        let add = |key, term: &Entry| {
            let sum = cell(Part::Sums, key);
            sum.store(f, &term.added_to(f, &sum.load(f)));
            flags.set(f, key);
        };
        let empty_arrays = || {
            f.set(length, flags.list(f));
            f.for_range(f.int(0), f.get(length), |position| {
                let sum = cell(Part::Sums, sorted().get(f, position));
                cell(Part::Values, position).store(f, &sum.load(f));
                sum.store(f, &f.zero());
            });
        };
        if let Some((memory, key)) = list.zip(self.keys.first()) {
            let list = ShortList::new(f, memory, window.extent);
            let drain = || list.drain(f, add);
            let takes_lanes = f.plan(key).listed == Some(Listing::Strips);
            self.fill(f, window.enabled, takes_lanes, &|f, key, terms| {
                f.if_rarely(list.overflows(f), drain);
                list.push(f, &key[0], terms);
            });
            let spill = || {
                drain();
                empty_arrays();
            };
            f.if_rarely_else(f.or(flags.has_terms(f), list.overflows(f)), spill, || {
                list.sum_into(f, AppendBuffer { coordinates, width, values, length })
            });
        } else {
            self.fill_singly(f, window.enabled, &|key, term| add(key[0], term));
            f.if_then(flags.has_terms(f), empty_arrays);
        }
        (vec![sorted()], values)
    }

    fn through_table(&self, f: &Context, n: usize, window: Window) -> Sorted {
        let table = self.parameters.address(Parameter::Table(n));
        let field = |offset| f.offset(table, offset as i64, 1);
        let call = |function, kind| f.call(self.parameters.address(function), &[table], kind);
        let has_terms = f.variable(f.bool(false));
        self.fill_singly(f, window.enabled, &|key, term| {
            f.set(has_terms, f.bool(true));
            for (n, &coordinate) in key.iter().enumerate() {
                f.store(field(offset_of!(Table, key) + 8 * n), coordinate);
            }
            let address = call(Parameter::FindInTable, Kind::Pointer);
            f.fail_if(f.equal(f.cast(address, Kind::I64), 0));
            let sum = Address::new(f.algebra.layout, address, Vec::new());
            sum.store(f, &term.added_to(f, &sum.load(f)));
        });
        let limit =
            f.if_or_zero(f.get(has_terms), || vec![call(Parameter::SortTable, Kind::I64)])[0];
        f.fail_if(f.less(limit, 0));
        let columns = f.load(Kind::Pointer, field(offset_of!(Table, columns)));
        let column = |n: usize| {
            let address = f.offset(columns, f.mul(limit, n as i64), 8);
            Array::written(address, Width::Bits64, limit)
        };
        let values = f.load(Kind::Pointer, field(offset_of!(Table, values)));
        ((0..self.keys.len()).map(column).collect(), values)
    }
}

impl Nested for Workspace {
    fn indices(&self) -> LoopSet {
        self.body.indices() - self.summed
    }

    fn open(self: Rc<Self>, f: &Context, index: LoopId, window: Window) -> Stream {
        if !self.keys.contains(index) {
            return mapped(self.body.clone().open(f, index, window), move |_, _, body| {
                self.of(body)
            });
        }
        let (columns, values) = match self.memory {
            Memory::Scratch(n, list) => self.through_scratch(f, (n, list), window),
            Memory::Table(n) => self.through_table(f, n, window),
        };
        let columns: Vec<_> = self.keys.iter().zip(columns).collect();
        Access::sorted(f, &columns, values).open(f, index, window)
    }

    fn entry(&self, f: &Context, _: Value) -> Entry {
        f.fault("a workspace was read without its keys");
        Entry::absent(f)
    }

    fn hoist(&self, f: &Context, enabled: Value) -> Option<Node> {
        Some(self.of(hoist(f, &self.body, enabled)))
    }

    fn prefetch(&self, f: &Context, index: LoopId) {
        self.body.prefetch(f, index);
    }
}

/// Takes a term, or a strip of them, with its key.
type Add<'a> = &'a dyn Fn(&Context, &[At], &Entry);

/// Collects the key of each term on the way down.
struct Keyed<'a> {
    keys: LoopSet,
    key: Vec<At>,
    takes_lanes: bool,
    add: Add<'a>,
}

impl Destination for Keyed<'_> {
    fn adds(&self) -> bool {
        true
    }

    fn takes_lanes(&self) -> bool {
        self.takes_lanes
    }

    fn descend(&self, _: &Context, index: LoopId, at: &At, fill: Below) {
        let coordinate = self.keys.contains(index).then_some(at);
        fill(&Self { key: self.key.iter().chain(coordinate).cloned().collect(), ..*self });
    }

    fn put(&self, f: &Context, entry: &Entry) {
        (self.add)(f, &self.key, entry);
    }
}
