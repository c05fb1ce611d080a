//! Which programs there are: each combinator and loop, in each setting that changes its code.

use super::drivers::{contraction, entry, laws, laws_once_entered, positions, rows, visits};
use super::forms::{Linear, bind_outer, compare, region, subscript};
use super::operands::{self, compressed, compressed_over, dense, dense_over};
use super::program::{Driver, INDEX, INNER, Known, Programs, Setting, any, any_semiring, tell};
use super::unknown::{Form, Unknown};
use crate::ir::logic::Intervals;
use crate::ir::nest::Reach::{self, Cursor, Full, Probe};
use crate::ir::nest::{Fit, Loop, Vectors};
use crate::ir::pointwise::{Domain, Pointwise};
use crate::ir::storage::FibreCheck;
use crate::ir::term::{Binding, Sign};
use crate::semiring::algebra::Algebra;
use crate::semiring::formula::{self, BinaryOp, Formula, Number, Operation};
use crate::stream::Node;
use crate::stream::emit::context::Context;
use crate::stream::ops::pointwise::pointwise;
use crate::stream::ops::product::Product;
use crate::stream::ops::sum::Sum;
use crate::tensor::view::Width::{Bits16, Bits32, Bits64};
use llvm_codegen::Kind;
use std::rc::Rc;
use std::sync::Arc;

const NAMES: [&str; 3] = ["a", "b", "c"];
const FORMS: [Form; 3] = [Form::Plain, Form::Padded, Form::One];

pub(super) fn add_all(programs: &mut Programs) {
    merges(programs);
    maps(programs);
    entries(programs);
    leaves(programs);
    comparisons(programs);
    subscripts(programs);
    levels(programs);
    scratch_memory(programs);
    counted_loops(programs);
    merging_loops(programs);
    contractions(programs);
}

pub(super) fn general(window: Known) -> Setting {
    Setting { plan: Loop::default(), window, algebra: any_semiring() }
}

fn fast(window: Known) -> Setting {
    Setting { plan: Loop { fast: true, innermost: true, ..Loop::default() }, ..general(window) }
}

fn in_lanes(window: Known, [lanes, registers]: [usize; 2], fit: Fit, gathers: bool) -> Setting {
    let vectors = Some(Vectors { lanes, registers, fit, gathers });
    Setting { plan: Loop { vectors, ..fast(window).plan }, ..fast(window) }
}

fn four_lanes(window: Known) -> Setting {
    in_lanes(window, [4, 1], Fit::Strips, false)
}

pub(super) fn product(factors: impl Into<Vec<Node>>) -> Node {
    Rc::new(Product { factors: factors.into() })
}

pub(super) fn sum(addends: impl Into<Vec<Node>>) -> Node {
    Rc::new(Sum { addends: addends.into() })
}

fn map(rule: Pointwise, arguments: impl Into<Vec<Node>>) -> Node {
    pointwise(&Arc::new(rule), arguments.into())
}

fn unknown(f: &Context, name: &'static str) -> Node {
    Unknown::stream(name, Cursor).node(f)
}

fn unknowns(f: &Context, reaches: &[Reach]) -> Vec<Node> {
    NAMES.iter().zip(reaches).map(|(name, &reach)| Unknown::stream(name, reach).node(f)).collect()
}

fn spelling(reaches: &[Reach]) -> String {
    let word = |&reach: &Reach| ["cursor", "probe", "full"][reach as usize];
    reaches.iter().map(word).collect::<Vec<_>>().join("_")
}

fn contiguous(f: &Context, name: &str) -> Node {
    dense(f, name, f.int(1))
}

/// `[index < outer]`.
fn below_diagonal(f: &Context, name: &str) -> Node {
    compare(f, name, Linear::new([1, -1], -1), Sign::NotNegative)
}

fn element(value: f64) -> Vec<Number> {
    vec![Number::from_bits(formula::Kind::F64, value.to_bits())]
}

/// Keeps `x < 1`, which the prover reads as any test.
fn filter() -> Pointwise {
    let operations = vec![
        Operation::Input(0),
        Operation::Constant(element(1.0)[0]),
        Operation::Binary(BinaryOp::Less, 0, 1),
    ];
    Pointwise::filter(Formula { operations, outputs: vec![2] }.into(), "")
}

/// The laws of a node as it is opened in any window, and as it is once a loop has entered it.
fn both_ways(
    programs: &mut Programs,
    name: &str,
    setting: fn(Known) -> Setting,
    subject: impl Fn(&Context) -> Node,
) {
    programs.add(name, &setting(Known::Nothing), laws, &subject);
    programs.add(&format!("{name}.entered"), &setting(Known::Enabled), laws_once_entered, &subject);
}

fn merges(programs: &mut Programs) {
    for reaches in
        [&[Cursor, Cursor][..], &[Cursor; 3], &[Probe, Full], &[Probe, Cursor], &[Full; 2]]
    {
        let name = spelling(reaches);
        both_ways(programs, &format!("product.{name}"), general, |f| product(unknowns(f, reaches)));
        both_ways(programs, &format!("sum.{name}"), general, |f| sum(unknowns(f, reaches)));
    }
    for reaches in [&[Full, Full][..], &[Full, Cursor], &[Probe, Full], &[Cursor, Full, Probe]] {
        let (name, setting) = (format!("fast_{}", spelling(reaches)), fast(Known::Nothing));
        programs.add(&format!("product.{name}"), &setting, laws, |f| product(unknowns(f, reaches)));
        programs.add(&format!("sum.{name}"), &setting, laws, |f| sum(unknowns(f, reaches)));
    }
    let scalar = |name| Unknown::scalar(name, Form::Plain);
    both_ways(programs, "product.scalar", fast, |f| {
        product([scalar("a").node(f), unknown(f, "b")])
    });
    both_ways(programs, "alone.replicated", general, |f| scalar("a").node(f));
    for reach in [Cursor, Probe, Full] {
        let (name, a) = (spelling(&[reach]), Unknown::stream("a", reach));
        both_ways(programs, &format!("alone.guarded_{name}"), general, |f| a.guarded(f));
        both_ways(programs, &format!("sum.masked_{name}"), general, |f| sum([a.masked(f)]));
        both_ways(programs, &format!("product.window_{name}"), fast, |f| {
            product([a.node(f), below_diagonal(f, "b")])
        });
    }
    both_ways(programs, "sum.guarded", general, |f| {
        sum([Unknown::stream("a", Cursor).guarded(f), scalar("b").guarded(f)])
    });
    both_ways(programs, "product.band", fast, |f| {
        let lower = compare(f, "a", Linear::new([-1, 1], 5), Sign::NotNegative);
        product([lower, unknown(f, "b"), below_diagonal(f, "c")])
    });
}

/// Each kind of pointwise rule, under the name of its meaning.
fn rules() -> Vec<(&'static str, Pointwise)> {
    let algebra = any_semiring();
    let domain = Domain::Everywhere { absent: element(3.0) };
    let other = Pointwise { domain, ..Pointwise::fill_zeros(&algebra) };
    let negation = Pointwise::negation(&algebra).unwrap();
    let test = filter().test;
    vec![
        ("map_and_filter", Pointwise { test, ..negation.clone() }),
        ("map", negation),
        ("filter", filter()),
        ("fill_zeros", Pointwise::fill_zeros(&algebra)),
        ("fill_other", other),
        ("complement", Pointwise::complement(&algebra)),
    ]
}

/// A product in a semiring with another zero, whose `*` is the prover's second function.
fn foreign_product(factors: Vec<Node>) -> Node {
    let own = any_semiring();
    let multiply = own.divide.clone().unwrap();
    let other = Arc::new(Algebra { multiply, zero: element(3.0), ..Algebra::clone(&own) });
    map(Pointwise::conversion("", &other, Formula::inputs([0]).into()), [product(factors)])
}

fn maps(programs: &mut Programs) {
    for (name, rule) in rules() {
        let subject = |f: &Context, reach| map(rule.clone(), unknowns(f, &[reach]));
        both_ways(programs, &format!("{name}.cursor"), general, |f| subject(f, Cursor));
        both_ways(programs, &format!("{name}.probe"), fast, |f| subject(f, Probe));
    }
    let quotient = || Pointwise::quotient(&any_semiring()).unwrap();
    both_ways(programs, "map_of_two.merged", general, |f| {
        map(quotient(), unknowns(f, &[Cursor; 2]))
    });
    both_ways(programs, "map_of_two.full", fast, |f| map(quotient(), unknowns(f, &[Cursor, Full])));
    let domain = Domain::Union { absent: vec![element(0.0), element(3.0)] };
    let united = || Pointwise { domain: domain.clone(), ..quotient() };
    both_ways(programs, "map_of_union", general, |f| map(united(), unknowns(f, &[Cursor; 2])));
    programs.add("union_loop", &fast(Known::Whole), visits, |f| {
        map(united(), [compressed(f, "a", Bits32), compressed(f, "b", Bits32)])
    });
    both_ways(programs, "map_of_two.in_semiring", general, |f| {
        foreign_product(unknowns(f, &[Cursor; 2]))
    });
}

fn entries(programs: &mut Programs) {
    let mut add = |name: String, subject: &dyn Fn(&Context) -> Node| {
        programs.add(&name.to_lowercase(), &general(Known::Whole), entry, subject);
    };
    for first in FORMS {
        let a = Unknown::scalar("a", first);
        add(format!("alone.entry_{first:?}"), &|f| a.guarded(f));
        // LLVM would fold a function of the constant one, as that of floats.
        let folds = |rule: &Pointwise| first == Form::One && rule.domain == Domain::Intersection;
        for (name, rule) in rules().into_iter().filter(|(_, rule)| !folds(rule)) {
            add(format!("{name}.entry_{first:?}"), &|f| map(rule.clone(), [a.node(f)]));
        }
        for second in FORMS {
            let both = |f: &Context| [a.node(f), Unknown::scalar("b", second).node(f)];
            add(format!("product.entry_{first:?}_{second:?}"), &|f| product(both(f)));
            add(format!("sum.entry_{first:?}_{second:?}"), &|f| sum(both(f)));
        }
    }
}

fn leaves(programs: &mut Programs) {
    let setting = general(Known::Nothing);
    programs.add("alone.implicit", &setting, laws, |f| operands::implicit(f, "a"));
    // The largest constants that are added in 64 bits, and those that need 128.
    let small = (1 << 61) - 1;
    let forms = [
        ("rising", [-1, 1], -small),
        ("falling", [1, -1], small),
        ("sum", [1, 1], -(1 << 62)),
        ("distant", [1, -1], -(1 << 70)),
        ("scaled", [i64::MAX, -3], 7),
    ];
    for (name, coefficients, constant) in forms {
        for sign in [Sign::NotNegative, Sign::Zero, Sign::NotZero] {
            let name = format!("alone.compare_{name}_{sign:?}").to_lowercase();
            programs.add(&name, &setting, laws, |f| {
                compare(f, "a", Linear::new(coefficients, constant), sign)
            });
        }
    }
    let set = |form: &[(usize, i64)], starts_inside, cuts: &[i128]| Intervals {
        form: form.into(),
        starts_inside,
        cuts: cuts.into(),
    };
    let bands = [set(&[(0, 1), (1, -1)], false, &[-4, 3]), set(&[(1, 1)], true, &[9])];
    let scaled = [set(&[(0, 2), (1, 3)], true, &[1 << 63]), set(&[(0, 1)], false, &[5])];
    programs.add("region.bands", &setting, laws, |f| region(f, "a", false, &bands));
    programs.add("region.scaled", &setting, laws, |f| region(f, "a", true, &scaled));
}

/// Comparisons with values in them, and those that bound a loop which is not their last.
fn comparisons(programs: &mut Programs) {
    let (scalar, stream) = (Unknown::scalar("v", Form::Integer), integers());
    let forms = [
        ("rising_scalar", Linear::new([0, 1], 3).plus(-2, scalar)),
        ("falling_scalar", Linear::new([1, -1], 0).plus(1, scalar)),
        ("stream", Linear::new([0, 1], 0).plus(-1, stream)),
        ("rising_multiple", Linear::new([-i64::MAX, 3], 1)),
        ("falling_multiple", Linear::new([0, -2], 0).plus(5, scalar)),
        ("less_inner", Linear { inner: -1, ..Linear::new([-3, 2], 1) }),
        ("plus_inner", Linear { inner: 3, ..Linear::new([-5, -1], 0) }),
    ];
    for (name, linear) in forms {
        for sign in [Sign::NotNegative, Sign::Zero] {
            let name = format!("alone.bound_{name}_{sign:?}").to_lowercase();
            programs.add(&name, &fast(Known::Nothing), laws, |f| compare(f, "a", linear, sign));
        }
    }
    programs.add("alone.bound_entered", &fast(Known::Enabled), laws_once_entered, |f| {
        compare(f, "a", forms[0].1, Sign::NotNegative)
    });
}

fn integers() -> Unknown {
    Unknown::stream("v", Cursor).of(Form::Integer)
}

fn subscripts(programs: &mut Programs) {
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
        both_ways(programs, &format!("shift.{name}"), general, shifted);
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
        both_ways(programs, &format!("address.{name}"), fast, |f| at(f, linear, binding, &array));
    }
    for (name, linear) in offsets {
        let driver: Driver = |_, _| {};
        programs.add(&format!("peeled.{name}"), &four_lanes(Known::Enabled), driver, |f| {
            let subscript = subscript(f, linear, unchecked, array);
            let f = &f.with_interiors(&[(INDEX, subscript.interior(f, INDEX).unwrap())]);
            let node = bind_outer(f, Rc::new(subscript));
            visits(f, &node);
            node
        });
    }
}

fn levels(programs: &mut Programs) {
    for (suffix, window) in [("whole", Known::Whole), ("part", Known::Nothing)] {
        let mut add = |name: &str, subject: &dyn Fn(&Context) -> Node| {
            programs.add(&format!("{name}_{suffix}"), &general(window), laws, subject);
        };
        add("alone.dense_level", &|f| operands::dense_level(f, "a"));
        add("alone.dense_axis", &|f| dense(f, "a", any(f, Kind::I64)));
        for width in [Bits16, Bits32, Bits64] {
            add(&format!("sorted.compressed_{}", 8 * width.bytes()), &|f| {
                compressed(f, "a", width)
            });
        }
        add("sorted.first_level", &|f| operands::first_level(f, "a", false));
        add("sorted.only_column", &|f| operands::first_level(f, "a", true));
        add("sorted.last_column", &|f| operands::column(f, "a", true));
        add("column.upper", &|f| operands::column(f, "a", false));
        add("custom.stepped", &operands::custom::<false>);
        add("custom.located", &operands::custom::<true>);
    }
    programs.add(
        "custom.located_enabled",
        &general(Known::Enabled),
        laws,
        operands::custom::<true>,
    );
    programs.add("checked_on_opening", &general(Known::Whole), positions, |f| {
        operands::unchecked(f, "a", FibreCheck::OnOpening)
    });
    for (name, setting) in [("scalar", fast(Known::Whole)), ("lanes", gathering())] {
        for proof in ["contraction.unchecked_", "checked_as_read."] {
            programs.add(&format!("{proof}{name}"), &setting, contraction, |f| {
                product([operands::unchecked(f, "a", FibreCheck::EachEntry), contiguous(f, "b")])
            });
        }
    }
}

fn gathering() -> Setting {
    in_lanes(Known::Whole, [4, 1], Fit::Strips, true)
}

fn scratch_memory(programs: &mut Programs) {
    for (name, window) in [("whole", Known::Whole), ("part", Known::Nothing)] {
        let driver: Driver = |_, _| {};
        programs.add(&format!("probe_table.{name}"), &general(window), driver, |f| {
            let (row, table) = operands::probed(f, "a");
            laws(f, &row);
            table.clear(f);
            tell(f, "a.cleared", &[]);
            row
        });
    }
    programs.add("buffered", &general(Known::Nothing), positions, |f| {
        operands::buffered(f, unknown(f, "a"))
    });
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
    add("product_loop.stored_lanes", four_lanes(part), &scaled);
    add("product_loop.stored_gathers", gathering(), &scaled);
    add(
        "product_loop.stored_registers",
        in_lanes(Known::Whole, [2, 2], Fit::Strips, true),
        &scaled,
    );
    add("product_loop.stored_window", four_lanes(Known::Enabled), &|f| {
        product([row(f), below_diagonal(f, "b")])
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
    add("product_loop.strided_lanes", four_lanes(part), &|f| dense(f, "a", f.int(3)));
    add("product_loop.compared_lanes", four_lanes(part), &|f| {
        product([contiguous(f, "a"), compare(f, "b", Linear::new([1, -1], 0), Sign::NotZero)])
    });
    add("sum_loop.guarded_lanes", four_lanes(part), &|f| {
        sum([contiguous(f, "a"), below_diagonal(f, "b")])
    });
    add("filter_loop.lanes", four_lanes(Known::Whole), &|f| map(filter(), [row(f)]));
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
    add("contraction.masked_lanes", four_lanes(part), &|f| {
        product([contiguous(f, "a"), compare(f, "b", Linear::new([1, -1], 0), Sign::NotZero)])
    });
    add("contraction.carried_lanes", carrying(four_lanes(whole)), &|f| contiguous(f, "a"));
    add("terminal.general", ending(general(part)), &|f| unknown(f, "a"));
    add("terminal.lanes", ending(four_lanes(whole)), &|f| contiguous(f, "a"));
    let scalar = |f: &Context| Unknown::scalar("a", Form::Plain).node(f);
    add("repeated.doubling", general(part), &scalar);
    add("repeated.comparison", general(part), &|f| below_diagonal(f, "a"));
    add("repeated.idempotent", amended(general(part), |own| own.idempotent = true), &scalar);
}
