//! The levels, the operands that are stored nowhere, and the adapters that write memory.

use super::{contiguous, every_way, fast, gathering, general, integers, product, unknown};
use crate::ir::logic::Intervals;
use crate::ir::machine::Machine;
use crate::ir::storage::FibreCheck;
use crate::ir::term::Sign;
use crate::stream::emit::context::Context;
use crate::stream::proof::drivers::{contraction, entry, laws, positions, visits};
use crate::stream::proof::forms::{Linear, Outermost, compare, region};
use crate::stream::proof::operands::{self, compressed, dense};
use crate::stream::proof::program::{INDEX, Known, OUTER, Programs, Setting, any, tell};
use crate::stream::proof::unknown::{Form, Unknown};
use crate::stream::{Node, hoist};
use crate::tensor::view::Width::{Bits16, Bits32, Bits64};
use llvm_codegen::Kind;

pub(super) fn add_all(programs: &mut Programs) {
    leaves(programs);
    comparisons(programs);
    levels(programs);
    scratch_memory(programs);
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
    let distant =
        [set(&[(0, -1), (1, 1)], false, &[-9, -2, 1 << 70]), set(&[(1, -1)], true, &[-6])];
    for (name, all, sets) in
        [("bands", false, bands), ("scaled", true, scaled), ("distant", true, distant)]
    {
        programs.add(&format!("region.{name}"), &setting, laws, |f| {
            region(f, all, &sets, &[OUTER, INDEX])
        });
        programs.add(&format!("outermost_region.{name}"), &setting, laws, |f| {
            Outermost::region(f, all, &sets)
        });
    }
    for holds in [false, true] {
        programs.add(&format!("constant_region.{holds}"), &general(Known::Whole), entry, |f| {
            region(f, true, &[set(&[], holds, &[1])], &[])
        });
    }
}

/// Comparisons with values in them, and those that bound a loop which is not their last.
fn comparisons(programs: &mut Programs) {
    let (scalar, stream) = (Unknown::scalar("v", Form::Integer), integers());
    let other = Unknown::scalar("w", Form::Integer);
    let forms = [
        ("rising_scalar", Linear::new([0, 1], 3).plus(-2, scalar)),
        ("falling_scalar", Linear::new([1, -1], 0).plus(1, scalar)),
        ("stream", Linear::new([0, 1], 0).plus(-1, stream)),
        ("rising_multiple", Linear::new([-4, 7], 0).plus(-1, scalar)),
        ("falling_multiple", Linear::new([0, -2], 0).plus(5, scalar)),
        ("two_values", Linear::new([0, 1], 0).plus(1, scalar).plus(-1, other)),
        ("cancelled", Linear { cancelled: 2, ..Linear::new([1, 0], -3) }),
        ("less_inner", Linear { inner: -1, ..Linear::new([-3, 2], 1) }),
        ("plus_inner", Linear { inner: 3, ..Linear::new([-5, -1], 0) }),
    ];
    for (name, linear) in forms {
        for sign in [Sign::NotNegative, Sign::Zero] {
            let name = format!("alone.bound_{name}_{sign:?}").to_lowercase();
            programs.add(&name, &fast(Known::Nothing), laws, |f| compare(f, "a", linear, sign));
        }
    }
    every_way(programs, "alone.bound_scalar", fast, |f| {
        compare(f, "a", forms[0].1, Sign::NotNegative)
    });
}

fn levels(programs: &mut Programs) {
    for (suffix, window) in [("whole", Known::Whole), ("part", Known::Nothing)] {
        let mut add = |name: &str, subject: &dyn Fn(&Context) -> Node| {
            programs.add(&format!("{name}_{suffix}"), &general(window), laws, subject);
        };
        add("alone.dense_level", &|f| operands::dense_level(f, "a"));
        add("alone.dense_axis", &|f| dense(f, "a", any(f, Kind::I64)));
        add("alone.diagonal", &|f| operands::dense_axes(f, "a", 8, [(INDEX, 7), (INDEX, 1)]));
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
    for (suffix, window) in [("start", Known::Start), ("end", Known::End)] {
        let setting = &general(window);
        programs.add(&format!("custom.{suffix}"), setting, laws, operands::custom::<false>);
        programs.add(&format!("sorted.{suffix}"), setting, laws, |f| compressed(f, "a", Bits32));
    }
    let compares = Setting { machine: Machine::typical(16), ..general(Known::Nothing) };
    programs.add("sorted.compared_whole", &compares, laws, |f| compressed(f, "a", Bits32));
    programs.add(
        "custom.located_enabled",
        &general(Known::Enabled),
        laws,
        operands::custom::<true>,
    );
    programs.add("checked_on_opening.slice", &general(Known::Whole), positions, |f| {
        operands::unchecked(f, "a", FibreCheck::OnOpening, true)
    });
    programs.add("sound_on_opening", &general(Known::Nothing), positions, |f| {
        operands::unchecked(f, "a", FibreCheck::OnOpening, false)
    });
    programs.add("sound_slice", &fast(Known::Nothing), visits, |f| {
        operands::unchecked(f, "a", FibreCheck::OnOpening, true)
    });
    programs.add("checked_on_opening.whole", &general(Known::Whole), positions, |f| {
        operands::unchecked(f, "a", FibreCheck::OnOpening, false)
    });
    programs.add("alone.unvalued", &general(Known::Whole), entry, |f| operands::unvalued(f, "a"));
    for (name, setting) in [("scalar", fast(Known::Whole)), ("lanes", gathering())] {
        for proof in ["contraction.unchecked_", "checked_as_read."] {
            programs.add(&format!("{proof}{name}"), &setting, contraction, |f| {
                product([
                    operands::unchecked(f, "a", FibreCheck::EachEntry, true),
                    contiguous(f, "b"),
                ])
            });
        }
    }
}

fn scratch_memory(programs: &mut Programs) {
    for (name, window) in [("whole", Known::Whole), ("part", Known::Nothing)] {
        programs.emit(&format!("probe_table.{name}"), &general(window), |f| {
            let (row, table) = operands::probed(f, "a");
            laws(f, &row);
            table.clear(f);
            tell(f, "a.cleared", &[]);
        });
    }
    programs.add("buffered", &general(Known::Nothing), positions, |f| {
        operands::buffered(f, unknown(f, "a"))
    });
    programs.add("buffered.hoisted", &general(Known::Nothing), positions, |f| {
        hoist(f, &operands::buffered(f, unknown(f, "a")), f.window(INDEX).enabled)
    });
    let scalar = |f: &Context| Unknown::scalar("a", Form::Plain).node(f);
    programs.add("alone.buffered_entry", &general(Known::Whole), entry, |f| {
        operands::buffered(f, scalar(f))
    });
    programs.add("alone.unscattered", &general(Known::Nothing), laws, |f| {
        operands::unscattered(f, unknown(f, "a"))
    });
}
