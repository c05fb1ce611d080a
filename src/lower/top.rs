//! `topk` as a sorted stream: its argument's entries are offered to a [selection](Selection), which is then read
//! like a stored fibre.

use super::parameters::Parameters;
use crate::ir::ids::{LoopId, LoopSet};
use crate::runtime::selection::Selection;
use crate::runtime::signature::Parameter;
use crate::stream::adapters::mapped::mapped;
use crate::stream::emit::address::Address;
use crate::stream::emit::array::Array;
use crate::stream::emit::context::Context;
use crate::stream::emit::element::Entry;
use crate::stream::emit::lanes::At;
use crate::stream::levels::access::Access;
use crate::stream::loops::{Visit, for_each};
use crate::stream::{Nested, Node, Stream, Window, enter, open};
use crate::tensor::view::Width;
use llvm_codegen::{Kind, Value};
use std::mem::offset_of;
use std::rc::Rc;

/// Its index is the last of its body's.
#[derive(Clone)]
pub(super) struct Top {
    pub(super) index: LoopId,
    pub(super) body: Node,
    pub(super) count: Node,
    pub(super) parameters: Rc<Parameters>,
}

impl Nested for Top {
    fn indices(&self) -> LoopSet {
        self.body.indices().with(self.index)
    }

    fn open(self: Rc<Self>, f: &Context, index: LoopId, window: Window) -> Stream {
        if index != self.index {
            return mapped(self.body.clone().open(f, index, window), move |_, _, body| {
                Rc::new(Self { body, ..Self::clone(&self) })
            });
        }
        let address = |parameter| self.parameters.address(parameter);
        let (selection, count) =
            (address(Parameter::Selection), self.count.entry(f, f.bool(true)).value(f)[0]);
        let field = |offset| f.offset(selection, offset as i64, 1);
        let element = |offset| Address::new(f.algebra.layout, field(offset), Vec::new());
        let (floor, offered) =
            (element(offset_of!(Selection, floor)), element(offset_of!(Selection, offered)));
        f.store(field(offset_of!(Selection, count)), count);

        // Coordinates rise, so an entry that equals the floor has lost.
        let offer = |f: &Context, at: &At, node: Node| {
            let entry = node.entry(f, f.bool(true));
            let (value, has_floor) = (
                entry.value(f),
                f.cast(f.load(Kind::U8, field(offset_of!(Selection, has_floor))), Kind::Bool),
            );
            f.if_then(
                f.and(
                    entry.present,
                    f.not(f.and(has_floor, f.at_most(value[0], floor.load(f)[0]))),
                ),
                || {
                    offered.store(f, &value);
                    f.fail_if(f.equal(
                        f.call(address(Parameter::Offer), &[selection, at.single(f)], Kind::U8),
                        0,
                    ));
                },
            );
        };
        f.if_then(f.and(window.enabled, f.less(f.int(0), count)), || {
            enter(f, &self.body, |body| {
                let stream = open(f, body, index, Window::whole(f, window.extent));
                for_each(f, &stream, Visit { takes_lanes: false, ..Visit::new(index, &offer) });
            });
        });

        let length = f.call(address(Parameter::FinishSelection), &[selection], Kind::I64);
        let [coordinates, values] =
            [offset_of!(Selection, coordinates), offset_of!(Selection, values)]
                .map(|n| f.load(Kind::Pointer, field(n)));
        Access::sorted(f, &[(index, Array::written(coordinates, Width::Bits64, length))], values)
            .open(f, index, window)
    }

    fn entry(&self, f: &Context, _: Value) -> Entry {
        f.fault("a selection was read without its index");
        Entry::absent(f)
    }
}
