//! The loops, with a body that reports each entry or that adds it up.

use super::{
    below_diagonal, contiguous, element, fast, filter, four_lanes, gathering, general, in_lanes,
    map, product, spelling, sum, unknown, unknowns,
};
use crate::ir::nest::Reach::{Cursor, Full, Probe};
use crate::ir::nest::{Fit, Loop};
use crate::ir::term::Sign;
use crate::semiring::algebra::Algebra;
use crate::stream::Node;
use crate::stream::emit::context::Context;
use crate::stream::proof::drivers::{
    contraction, contraction_once_hoisted, rows, visits, visits_if_wanted,
};
use crate::stream::proof::forms::{Linear, compare};
use crate::stream::proof::operands::{compressed, dense, written};
use crate::stream::proof::program::{Known, Programs, Setting, any, tell};
use crate::stream::proof::unknown::{Form, Unknown};
use crate::tensor::view::Width::{Bits32, Bits64};
use llvm_codegen::Kind;

pub(super) fn add_all(programs: &mut Programs) {
    counted_loops(programs);
    merging_loops(programs);
    contractions(programs);
}

fn counted_loops(programs: &mut Programs) {
    let (row, part) = (|f: &Context| compressed(f, "a", Bits32), Known::Nothing);
    let scaled = |f: &Context| product([row(f), contiguous(f, "b")]);
    let both_dense = |f: &Context| product([contiguous(f, "a"), dense(f, "b", any(f, Kind::I64))]);
    let outer = Setting { plan: Loop { innermost: false, ..fast(part).plan }, ..fast(part) };
    let mut add = |name: &str, setting: Setting, subject: &dyn Fn(&Context) -> Node| {
        programs.add(name, &setting, visits, subject);
    };
    add("product_loop.general", general(part), &|f| product(unknowns(f, &[Cursor; 2])));
    add("sum_loop.general", general(part), &|f| unknown(f, "a"));
    add("product_loop.stored", fast(part), &scaled);
    add("product_loop.stored_outer", outer, &scaled);
    let ahead = Setting { plan: Loop { looks_ahead: Some(8), ..fast(part).plan }, ..fast(part) };
    add("product_loop.stored_ahead", ahead, &scaled);
    add("product_loop.stored_lanes", four_lanes(part), &scaled);
    add("product_loop.stored_gathers", gathering(), &scaled);
    add("product_loop.written_gathers", gathering(), &|f| {
        product([written(f, "a"), contiguous(f, "b")])
    });
    add(
        "product_loop.stored_registers",
        in_lanes(Known::Whole, [2, 2], Fit::Strips, true),
        &scaled,
    );
    add("product_loop.stored_window", four_lanes(Known::Enabled), &|f| {
        product([row(f), below_diagonal(f, "b")])
    });
    let unrolled = |setting: Setting, length| Setting {
        plan: Loop { unrolled: Some(length), ..setting.plan },
        ..setting
    };
    for length in [5, 7] {
        add(&format!("product_loop.unrolled_{length}"), unrolled(gathering(), length), &scaled);
    }
    add("product_loop.unrolled_dense", unrolled(fast(part), 3), &both_dense);
    add("product_loop.single", fast(part), &|f| {
        product([contiguous(f, "a"), compare(f, "b", Linear::new([1, -1], 0), Sign::Zero)])
    });
    add("product_loop.dense", fast(part), &both_dense);
    let contiguous_pair = |f: &Context| product([contiguous(f, "a"), contiguous(f, "b")]);
    for fit in [Fit::Strips, Fit::Long, Fit::Exact, Fit::LastMasked] {
        let fitted = matches!(fit, Fit::Exact | Fit::LastMasked);
        let window = if fitted { Known::Whole } else { part };
        let name = format!("product_loop.dense_{fit:?}").to_lowercase();
        add(&name, in_lanes(window, [4, 2], fit, false), &|f| {
            // The planner chooses these two only for such extents.
            if fitted {
                tell(f, "extent", &[f.int(if fit == Fit::Exact { 8 } else { 5 }), f.int(8)]);
            }
            contiguous_pair(f)
        });
    }
    for (name, window) in [("start", Known::Start), ("end", Known::End)] {
        let setting = in_lanes(window, [4, 1], Fit::Exact, false);
        add(&format!("product_loop.dense_exact_{name}"), setting, &|f| {
            tell(f, "extent", &[f.int(4), f.int(4)]);
            contiguous_pair(f)
        });
    }
    add("product_loop.strided_lanes", four_lanes(part), &|f| dense(f, "a", f.int(3)));
    add("product_loop.compared_lanes", four_lanes(part), &|f| {
        product([contiguous(f, "a"), compare(f, "b", Linear::new([1, -1], 0), Sign::NotZero)])
    });
    add("product_loop.padded_lanes", four_lanes(part), &|f| {
        let a = compare(f, "a", Linear::new([1, -1], 0), Sign::NotZero);
        product([a, sum([contiguous(f, "b")])])
    });
    add("sum_loop.guarded_lanes", four_lanes(part), &|f| {
        sum([contiguous(f, "a"), below_diagonal(f, "b")])
    });
    add("filter_loop.lanes", four_lanes(Known::Whole), &|f| map(filter(), [row(f)]));
    programs.add("sum_loop.unwanted_lanes", &four_lanes(part), visits_if_wanted, |f| {
        sum([contiguous(f, "a"), below_diagonal(f, "b")])
    });
    let jammed = Setting { plan: Loop { jammed: Some(4), ..fast(part).plan }, ..fast(part) };
    programs.add("sum_loop.jammed", &jammed, rows, |f| contiguous(f, "a"));
}

fn merging_loops(programs: &mut Programs) {
    let rows = |f: &Context, width| [compressed(f, "a", Bits32), compressed(f, "b", width)];
    let whole = Known::Whole;
    let outer =
        |window| Setting { plan: Loop { innermost: false, ..fast(window).plan }, ..fast(window) };
    let mut add = |name: &str, setting: Setting, subject: &dyn Fn(&Context) -> Node| {
        programs.add(name, &setting, visits, subject);
    };
    add("intersect.outer", outer(Known::Nothing), &|f| product(rows(f, Bits32)));
    add("intersect.lanes", four_lanes(whole), &|f| product(rows(f, Bits32)));
    add("intersect.mixed_widths", fast(whole), &|f| product(rows(f, Bits64)));
    add("overlap.scalar", fast(Known::Nothing), &|f| sum(rows(f, Bits32)));
    add("overlap.lanes", four_lanes(whole), &|f| sum(rows(f, Bits64)));
    let one_written = |f: &Context| [compressed(f, "a", Bits32), written(f, "b")];
    add("intersect.written", four_lanes(whole), &|f| product(one_written(f)));
    add("overlap.written", four_lanes(whole), &|f| sum(one_written(f)));
    let band = |f: &Context, name| compare(f, name, Linear::new([-1, 1], 2), Sign::NotNegative);
    add("interval.after", fast(Known::Nothing), &|f| {
        sum([compressed(f, "a", Bits32), below_diagonal(f, "b")])
    });
    add("interval.before", fast(whole), &|f| sum([band(f, "a"), compressed(f, "b", Bits32)]));
    add("interval.diagonal", fast(whole), &|f| {
        sum([compressed(f, "a", Bits32), compare(f, "b", Linear::new([1, -1], 0), Sign::Zero)])
    });
    for reaches in [&[Cursor, Probe][..], &[Probe, Cursor, Probe]] {
        let name = format!("product_loop.{}", spelling(reaches));
        add(&name, fast(Known::Nothing), &|f| product(unknowns(f, reaches)));
    }
    add("product_loop.mapped", fast(Known::Enabled), &|f| {
        product([product(unknowns(f, &[Cursor, Probe])), Unknown::stream("c", Full).node(f)])
    });
}

fn contractions(programs: &mut Programs) {
    let (whole, part) = (Known::Whole, Known::Enabled);
    let scaled = |f: &Context| product([compressed(f, "a", Bits32), contiguous(f, "b")]);
    let carrying =
        |setting: Setting| Setting { plan: Loop { carries: true, ..setting.plan }, ..setting };
    let amended = |setting: Setting, change: fn(&mut Algebra)| {
        let mut algebra = Algebra::clone(&setting.algebra);
        change(&mut algebra);
        Setting { algebra: algebra.into(), ..setting }
    };
    let ending = |setting| amended(setting, |own| own.terminal = Some(element(f64::INFINITY)));
    let mut add = |name: &str, setting: Setting, subject: &dyn Fn(&Context) -> Node| {
        programs.add(&name.to_lowercase(), &setting, contraction, subject);
    };
    for form in [Form::Plain, Form::Padded] {
        let a = Unknown::stream("a", Cursor).of(form);
        add(&format!("contraction.general_{form:?}"), general(part), &|f| a.guarded(f));
    }
    add("contraction.product", general(part), &|f| product(unknowns(f, &[Cursor; 2])));
    add("contraction.carried", carrying(general(part)), &|f| unknown(f, "a"));
    add("contraction.stored", fast(part), &scaled);
    add("contraction.gathers", gathering(), &scaled);
    for (fit, registers) in [(Fit::Long, 3), (Fit::Strips, 3)] {
        let name = format!("contraction.dense_{fit:?}");
        add(&name, in_lanes(part, [2, registers], fit, false), &|f| contiguous(f, "a"));
    }
    let masked = |f: &Context| {
        product([contiguous(f, "a"), compare(f, "b", Linear::new([1, -1], 0), Sign::NotZero)])
    };
    add("contraction.masked_lanes", four_lanes(part), &masked);
    add("contraction.masked_registers", in_lanes(whole, [2, 2], Fit::Strips, false), &masked);
    add("contraction.carried_lanes", carrying(four_lanes(whole)), &|f| contiguous(f, "a"));
    add("terminal.general", ending(general(part)), &|f| unknown(f, "a"));
    add("terminal.lanes", ending(four_lanes(whole)), &|f| contiguous(f, "a"));
    let scalar = |f: &Context| Unknown::scalar("a", Form::Plain).node(f);
    add("repeated.doubling", general(part), &scalar);
    add("repeated.comparison", general(part), &|f| below_diagonal(f, "a"));
    add("repeated.idempotent", amended(general(part), |own| own.idempotent = true), &scalar);
    programs.add("contraction.hoisted", &general(Known::Nothing), contraction_once_hoisted, |f| {
        unknown(f, "a")
    });
}
