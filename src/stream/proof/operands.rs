//! The shipping levels and leaves, over arrays and numbers that the prover chooses.

use super::forms::bind_outer;
use super::program::{INDEX, OUTER, any, ask, tell};
use crate::ir::ids::{LoopId, LoopSet};
use crate::ir::storage::FibreCheck;
use crate::semiring::element::Laid;
use crate::semiring::formula::{self, Formula, Operation};
use crate::stream::adapters::buffered::Buffered;
use crate::stream::adapters::probe_table::{ProbeTable, Probed};
use crate::stream::emit::address::Address;
use crate::stream::emit::array::Array;
use crate::stream::emit::context::Context;
use crate::stream::emit::element::Entry;
use crate::stream::emit::lanes::At;
use crate::stream::levels::access::{Access, Level};
use crate::stream::levels::compressed::Compressed;
use crate::stream::levels::coordinate::Coordinate;
use crate::stream::levels::custom::Custom;
use crate::stream::levels::dense::Dense;
use crate::stream::levels::unchecked::UncheckedLevel;
use crate::stream::ops::implicit::Implicit;
use crate::stream::{Nested, Node, Stream, Window, hoist};
use crate::tensor::custom::{Fibre, LevelFormat};
use crate::tensor::view::{CustomLevel, Width};
use llvm_codegen::{Function, Kind, Value};
use std::rc::Rc;

pub(super) fn number(f: &Function, name: &str, part: &str) -> Value {
    ask(f, &format!("{name}.{part}"), &[], Kind::I64)
}

fn pointer(f: &Function, name: &str, part: &str) -> Value {
    ask(f, &format!("{name}.{part}"), &[], Kind::Pointer)
}

pub(super) fn array(f: &Context, name: &str, part: &str, width: Width) -> Array {
    let address = pointer(f, name, part);
    Array {
        constant: true,
        ..Array::written(address, width, ask(f, "length", &[address], Kind::I64))
    }
}

/// A tensor whose only level left to open is this one, if any.
pub(super) fn tensor(
    f: &Context,
    name: &str,
    level: Option<Rc<dyn Level>>,
    position: At,
) -> Access {
    Access {
        levels: level.into_iter().map(|level| (INDEX, level)).collect(),
        position,
        values: Address::new(f64::LAYOUT, pointer(f, name, "values"), Vec::new()).constant(),
        block: f.int(1),
        valued: true,
        large: false,
        jumped: None,
    }
}

fn under_parent(f: &Context, name: &str, level: impl Level + 'static) -> Access {
    tensor(f, name, Some(Rc::new(level)), At::One(number(f, name, "parent")))
}

fn compressed_level(f: &Context, name: &str, width: Width) -> Compressed {
    let offsets = Some(array(f, name, "offsets", width));
    Compressed { offsets, coordinates: array(f, name, "coordinates", width) }
}

fn declare_stored(f: &Context, kind: &str, name: &str, width: Width) {
    tell(f, &format!("{kind}.{name}"), &[f.int(width.bytes() as i64)]);
}

/// A row of a CSR matrix.
pub(super) fn compressed(f: &Context, name: &str, width: Width) -> Node {
    compressed_over(f, name, INDEX, width)
}

pub(super) fn compressed_over(f: &Context, name: &str, index: LoopId, width: Width) -> Node {
    declare_stored(f, "compressed", name, width);
    let mut row = under_parent(f, name, compressed_level(f, name, width));
    row.levels[0].0 = index;
    Rc::new(row)
}

/// A sparse vector, as either level that can be one.
pub(super) fn first_level(f: &Context, name: &str, is_list: bool) -> Node {
    declare_stored(f, "vector", name, Width::Bits64);
    let coordinates = array(f, name, "coordinates", Width::Bits64);
    let level: Rc<dyn Level> = match is_list {
        true => Rc::new(Coordinate { coordinates, is_last: true }),
        false => Rc::new(Compressed { offsets: None, coordinates }),
    };
    Rc::new(tensor(f, name, Some(level), At::One(f.int(0))))
}

/// A fibre that the kernel wrote, which is never read past its end.
pub(super) fn written(f: &Context, name: &str) -> Node {
    declare_stored(f, "vector", name, Width::Bits32);
    let coordinates = Array { constant: false, ..array(f, name, "coordinates", Width::Bits32) };
    Access::sorted(f, &[(INDEX, coordinates)], pointer(f, name, "values"))
}

/// A row of a matrix whose arrays nothing has checked.
pub(super) fn unchecked(f: &Context, name: &str, check: FibreCheck, is_slice: bool) -> Node {
    declare_stored(f, "unchecked", name, Width::Bits32);
    let level = compressed_level(f, name, Width::Bits32);
    let first = if is_slice { any(f, Kind::I64) } else { f.int(0) };
    tell(f, &format!("{name}.first"), &[first]);
    let level = UncheckedLevel::new(f, level, (first, f.window(INDEX).extent), check);
    Rc::new(under_parent(f, name, level))
}

/// A column of a coordinate list, within one run of the column before.
pub(super) fn column(f: &Context, name: &str, is_last: bool) -> Node {
    declare_stored(f, if is_last { "compressed" } else { "column" }, name, Width::Bits32);
    let coordinates = array(f, name, "coordinates", Width::Bits32);
    let level = Rc::new(Coordinate { coordinates, is_last });
    let parent = At::Span(number(f, name, "start"), number(f, name, "end"));
    match is_last {
        true => Rc::new(tensor(f, name, Some(level), parent)),
        false => Rc::new(Upper { level, parent }),
    }
}

/// A level with others below it. The prover gives each span of its positions a value.
struct Upper {
    level: Rc<dyn Level>,
    parent: At,
}

impl Nested for Upper {
    fn indices(&self) -> LoopSet {
        LoopSet::EMPTY.with(INDEX)
    }

    fn open(self: Rc<Self>, f: &Context, _: LoopId, window: Window) -> Stream {
        let child = |f: &Context, at: At| -> Node {
            Rc::new(Entry::new(f.bool(true), vec![ask(f, "below", &at.span(f), Kind::F64)]))
        };
        self.level.clone().open(f, self.parent.clone(), window, Rc::new(child))
    }

    fn entry(&self, _: &Context, _: Value) -> Entry {
        unreachable!("it has an index")
    }
}

/// A dense level with a sparse one below it.
pub(super) fn dense_level(f: &Context, name: &str) -> Node {
    tell(f, &format!("dense_level.{name}"), &[]);
    Rc::new(under_parent(f, name, Dense { extent: f.window(INDEX).extent }))
}

/// An axis of a dense array.
pub(super) fn dense(f: &Context, name: &str, stride: Value) -> Node {
    dense_over(f, name, INDEX, stride)
}

pub(super) fn dense_over(f: &Context, name: &str, index: LoopId, stride: Value) -> Node {
    tell(f, &format!("dense.{name}"), &[stride]);
    let values = Address::new(f64::LAYOUT, pointer(f, name, "values"), vec![(index, stride)]);
    Rc::new(Access { values: values.constant(), ..tensor(f, name, None, At::One(f.int(0))) })
}

/// A dense matrix whose two axes, together, move as one axis of this stride does.
pub(super) fn dense_axes(f: &Context, name: &str, stride: i64, axes: [(LoopId, i64); 2]) -> Node {
    tell(f, &format!("dense.{name}"), &[f.int(stride)]);
    let axes = axes.map(|(index, stride)| (index, f.int(stride))).into();
    let values = Address::new(f64::LAYOUT, pointer(f, name, "values"), axes);
    Rc::new(Access { values, ..tensor(f, name, None, At::One(f.int(0))) })
}

/// An entry of a tensor whose values are not read.
pub(super) fn unvalued(f: &Context, name: &str) -> Node {
    tell(f, &format!("unvalued.{name}"), &[]);
    Rc::new(Access { valued: false, ..tensor(f, name, None, At::One(f.int(0))) })
}

/// Any level format that keeps the contract of [`LevelFormat`], with or without `locate`.
struct AnyFormat<const LOCATES: bool>;

// SAFETY: no tensor has this level, and its code is never run.
unsafe impl<const LOCATES: bool> LevelFormat for AnyFormat<LOCATES> {
    fn words(&self) -> impl AsRef<[usize]> {
        [0]
    }

    fn positions(&self, _: usize, _: usize) -> Result<usize, String> {
        Err("it has no data".into())
    }

    fn entries(&self, _: usize, _: usize) -> Vec<(usize, usize)> {
        Vec::new()
    }

    fn init(f: &Function, fibre: &Fibre) -> Vec<Value> {
        vec![ask(f, "format.init", &[fibre.parent()], Kind::I64)]
    }

    fn valid(f: &Function, _: &Fibre, state: &[Value]) -> Value {
        ask(f, "format.valid", state, Kind::Bool)
    }

    fn index(f: &Function, _: &Fibre, state: &[Value]) -> Value {
        ask(f, "format.index", state, Kind::I64)
    }

    fn position(f: &Function, _: &Fibre, state: &[Value]) -> Value {
        ask(f, "format.position", state, Kind::I64)
    }

    fn seek(f: &Function, _: &Fibre, state: &[Value], target: Value) -> Vec<Value> {
        vec![ask(f, "format.seek", &[state[0], target], Kind::I64)]
    }

    fn locate(f: &Function, fibre: &Fibre, at: Value) -> Option<(Value, Value)> {
        let ask = |name, kind| ask(f, name, &[fibre.parent(), at], kind);
        LOCATES.then(|| (ask("format.has", Kind::Bool), ask("format.locate", Kind::I64)))
    }
}

pub(super) fn custom<const LOCATES: bool>(f: &Context) -> Node {
    tell(f, "custom.format", &[]);
    let (code, extent) = (AnyFormat::<LOCATES>.code(), f.window(INDEX).extent);
    let words = Box::new(|_| unreachable!("the format reads none"));
    Rc::new(under_parent(f, "format", Custom { code, words, extent }))
}

pub(super) fn implicit(f: &Context, name: &str) -> Node {
    tell(f, &format!("implicit.{name}"), &[]);
    let operations = vec![Operation::Input(0), Operation::Cast(formula::Kind::F64, 0)];
    let formula = Formula { operations, outputs: vec![1] }.into();
    Rc::new(Implicit { formula, modes: vec![(INDEX, None)] })
}

/// A row in a probe table that another row of its matrix was in before. Also gives the table.
pub(super) fn probed(f: &Context, name: &str) -> (Node, Rc<ProbeTable>) {
    declare_stored(f, "probed", name, Width::Bits32);
    let scratch = |layout, part| Address::new(layout, pointer(f, name, part), Vec::new());
    let values = Some(scratch(f64::LAYOUT, "scattered"));
    let table = Rc::new(ProbeTable::new(f, scratch(u8::LAYOUT, "flags"), values));
    // An axis that moves nowhere stands for the levels above the row.
    let axes = vec![(OUTER, f.int(0))];
    let values = Address::new(f64::LAYOUT, pointer(f, name, "values"), axes).constant();
    let row = Access { values, ..under_parent(f, name, compressed_level(f, name, Width::Bits32)) };
    let scatter = |row: Access, enabled| {
        let probed = Probed { tensor: Rc::new(row), table: table.clone(), is_scattered: false };
        hoist(f, &bind_outer(f, Rc::new(probed)), enabled)
    };
    let earlier = Access { position: At::One(number(f, name, "earlier")), ..row.clone() };
    scatter(earlier, any(f, Kind::Bool));
    (scatter(row, f.window(INDEX).enabled), table)
}

/// A node of a probed tensor that nothing has hoisted, so that its table is never used.
pub(super) fn unscattered(f: &Context, tensor: Node) -> Node {
    let table = ProbeTable::new(f, Address::new(u8::LAYOUT, f.spare_address, Vec::new()), None);
    Rc::new(Probed { tensor, table: Rc::new(table), is_scattered: false })
}

pub(super) fn buffered(f: &Context, body: Node) -> Node {
    tell(f, "scratch.buffer", &[]);
    let arrays = ["coordinates", "values"].map(|part| pointer(f, "buffer", part));
    Rc::new(Buffered { body, arrays })
}
