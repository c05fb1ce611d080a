//! Each way in which a subscript reaches its coordinate.

use super::{every_way, fast, four_lanes, general, integers, product, spelling, unknown};
use crate::ir::nest::Reach::{Cursor, Full};
use crate::ir::term::Binding;
use crate::stream::Node;
use crate::stream::emit::context::Context;
use crate::stream::proof::drivers::{entry, visits};
use crate::stream::proof::forms::{Linear, bind_outer, subscript};
use crate::stream::proof::operands::{compressed_over, dense_axes, dense_over};
use crate::stream::proof::program::{INDEX, INNER, Known, Programs};
use crate::stream::proof::unknown::{Form, Unknown};
use crate::tensor::view::Width::Bits32;
use std::rc::Rc;

pub(super) fn add_all(programs: &mut Programs) {
    let scalar = Unknown::scalar("v", Form::Integer);
    let at = |f: &Context, linear, binding, body: &dyn Fn(&Context) -> Node| {
        bind_outer(f, Rc::new(subscript(f, linear, binding, body)))
    };
    let any_level = |reach| move |f: &Context| Unknown::stream("a", reach).over(INNER).node(f);
    let array = |f: &Context| dense_over(f, "a", INNER, f.int(1));
    let [unchecked, checked] = [false, true].map(|is_checked| Binding::Address { is_checked });

    let offsets = [
        ("constant", Linear::new([0, 1], -7)),
        ("outer", Linear::new([-2, 1], 1)),
        ("scalar", Linear::new([0, 1], 0).plus(3, scalar)),
    ];
    for (name, linear) in offsets {
        let shifted = |f: &Context| at(f, linear, Binding::Shift, &any_level(Cursor));
        every_way(programs, &format!("shift.{name}"), general, shifted);
    }
    let (linear, part) = (offsets[2].1, Known::Nothing);
    programs.add("shift_loop.general", &fast(part), visits, |f| {
        at(f, linear, Binding::Shift, &any_level(Cursor))
    });
    programs.add("shift_loop.stored", &four_lanes(part), visits, |f| {
        at(f, linear, Binding::Shift, &|f| compressed_over(f, "a", INNER, Bits32))
    });

    let (strided, selected) = (Linear::new([1, -3], 9), Linear::default().plus(1, integers()));
    for reach in [Cursor, Full] {
        let sought = |f: &Context, linear| at(f, linear, Binding::Seek, &any_level(reach));
        let name = |form: &str| format!("{form}_{}", spelling(&[reach]));
        programs.add(&name("seek.strided"), &fast(part), visits, |f| sought(f, strided));
        programs.add(&name("seek.selected"), &fast(part), visits, |f| sought(f, selected));
        programs.add(&name("seek_once.entry"), &general(Known::Whole), entry, |f| {
            sought(f, Linear::new([0, 0], -1).plus(-1, scalar))
        });
    }
    for (name, linear, binding) in [
        ("strided", strided, unchecked),
        ("checked", strided.plus(1, scalar), checked),
        ("selected", selected, unchecked),
    ] {
        every_way(programs, &format!("address.{name}"), fast, |f| at(f, linear, binding, &array));
    }
    // Its coordinate is known before the loop, which is over another index of its body.
    every_way(programs, "product.in_subscript", fast, |f| {
        let body = |f: &Context| {
            product([dense_axes(f, "a", 1, [(INNER, 1), (INDEX, 0)]), unknown(f, "b")])
        };
        at(f, Linear::new([1, 0], 0).plus(1, scalar), unchecked, &body)
    });
    for (name, linear) in offsets {
        programs.emit(&format!("peeled.{name}"), &four_lanes(Known::Enabled), |f| {
            let subscript = subscript(f, linear, unchecked, array);
            let f = &f.with_interiors(&[(INDEX, subscript.interior(f, INDEX).unwrap())]);
            visits(f, &bind_outer(f, Rc::new(subscript)));
        });
    }
}
