//! Each pass and rewrite on a small statement, as text in and text out.
//!
//! `A`, `B` and `C` are CSR matrices, `D` is a DCSR one, `X` and `Y` are dense, and `x` is a vector.

use crate::support::{Bindings, OLDEST_CPU, format, parse, used};
use einstream::ndarray::ArrayView2;
use einstream::sprs::CsMatI;
use einstream::{Element, Engine, Explanation, Tensor};
use insta::assert_snapshot;

const SIDE: usize = 2048;
const ROW_LENGTH: usize = 64;

fn explain<T: Element + From<i8>>(text: &str, plain: bool) -> Explanation {
    let engine = Engine::builder()
        .target_cpu(OLDEST_CPU)
        .memory_limit(1 << 32)
        .plain(plain)
        .build()
        .unwrap();
    let (offsets, gap) =
        ((0..=SIDE).map(|row| (row * ROW_LENGTH) as u32).collect(), SIDE / ROW_LENGTH);
    let columns =
        (0..SIDE * ROW_LENGTH).map(|n| (n % ROW_LENGTH * gap + n / ROW_LENGTH % gap) as u32);
    let values = vec![T::from(1); SIDE * SIDE];
    let a = CsMatI::<T, u32>::new(
        (SIDE, SIDE),
        offsets,
        columns.collect(),
        values[..SIDE * ROW_LENGTH].into(),
    );
    let (d, dense) = (
        Tensor::<T>::from_operand(&a, &format("dcsr")).unwrap(),
        ArrayView2::from_shape((SIDE, SIDE), &values).unwrap(),
    );
    let all: &Bindings = &[
        ("A", &a),
        ("B", &a),
        ("C", &a),
        ("D", &d),
        ("X", &dense),
        ("Y", &dense),
        ("x", &&values[..SIDE]),
    ];
    engine.explain::<Tensor<T>>(&parse(text), &used(text, all)).unwrap()
}

/// The lines of the nest that a pass removed and added.
fn change_in<T: Element + From<i8>>(pass: &str, text: &str) -> String {
    let trace = explain::<T>(text, false).passes();
    let nests: Vec<Vec<_>> = trace.split("after ").map(|nest| nest.lines().collect()).collect();
    let place = nests.iter().position(|nest| nest[0] == format!("{pass}:"));
    let place = place.unwrap_or_else(|| panic!("`{pass}` changed nothing in\n{trace}"));
    let only_in = |sign, own: usize, other: usize| {
        let lines =
            nests[own].iter().filter(|line| line.starts_with(' ') && !nests[other].contains(line));
        lines.map(|line| format!("{sign} {}\n", line.trim())).collect::<String>()
    };
    only_in('-', place - 1, place) + &only_in('+', place, place - 1)
}

fn change(pass: &str, text: &str) -> String {
    change_in::<f64>(pass, text)
}

/// The lines of a plain plan that compute something.
fn rewritten<T: Element + From<i8>>(text: &str) -> String {
    assignments(&explain::<T>(text, true))
}

fn tuned(text: &str) -> String {
    assignments(&explain::<f64>(text, false))
}

fn assignments(plan: &Explanation) -> String {
    let plan = plan.to_string();
    let lines = plan.lines().filter(|line| line.contains("= ") && !line.ends_with("= 0"));
    lines.map(|line| format!("{}\n", line.trim())).collect()
}

macro_rules! cases {
    ($($(#[$only:meta])? $name:ident: $text:expr,)*) => {$(
        $(#[$only])?
        #[test]
        fn $name() {
            insta::with_settings!({ snapshot_path => "../snapshots/passes", prepend_module_to_snapshot => false }, {
                assert_snapshot!(stringify!($name), $text, stringify!($text));
            });
        }
    )*};
}

cases! {
    fast_loops: change("fast_loops", "r(i) = A(i,j) * x(j)"),
    fuse_repeats: change("fuse_repeats", "r(i) = A(i,j) * x(j) * abs(A(i,j)) * [A(i,j) > 0]"),
    densify_rows: change("densify_rows", "r(i,k) = A(i,j) * D(j,k)"),
    probe: change("probe", "r = A(i,j) * B(j,k) * C(i,k)"),
    repack: change("repack", "r(i,k) = A(i,j) * X(k,j)"),
    vectorise: change("vectorise", "r(i) = X(i,j) * x(j)"),
    // A tile is as large as the registers allow, and AArch64 has more.
    #[cfg(target_arch = "x86_64")]
    unroll_and_jam: change("unroll_and_jam", "r(i,k) = X(i,j) * Y(j,k)"),
    #[cfg(target_arch = "x86_64")]
    split_panels: change("split_panels", "r(i,k) = X(i,j) * Y(j,k)"),
    #[cfg(target_arch = "x86_64")]
    split_sums: change("split_sums", "r(i,k) = X(i,j) * Y(j,k)"),
    pack_panels: change("pack_panels", "r(i,k) = X(i,j) * Y(k,j)"),
    scan: change("scan", "r(i) = x(j) * [j <= i] * x(i)"),
    filter_first: change_in::<i64>("filter_first", "r = X(x(i), x(i)) * [x(i) > 0]"),
    parallelise: change("parallelise", "r(i) = A(i,j) * x(j)"),
    flatten: change("flatten", "r = A(i,j) * x(j)"),
    pair_addends: change("pair_addends", "r(i,j) = A(i,j) + B(i,j) + C(i,j)"),
    carry_long_sums: change_in::<f32>("carry_long_sums", "r(i) = X(i,j) * x(j)"),
    contraction_moves_inward: rewritten::<f64>("r = x(i) * A(i,j) * x(j)"),
    stored_factor_needs_no_fill: rewritten::<f64>("r(i,j) = [A(i,j)] * exp(A(i,j))"),
    comparisons_imply_a_bound: rewritten::<f64>("r(i,k) = A(i,k) * B(k,j) * [i < j] * [j < k]"),
    integer_sum_is_multiplied_out: rewritten::<i64>("r = (x(i) - x(j)) * (x(i) - x(j))"),
    float_sum_stays_as_written: rewritten::<f64>("r = (x(i) - x(j)) * (x(i) - x(j))"),
    slice_of_a_fibre_is_a_shift: tuned("r(i,j) = A(i, j + 5)"),
    strided_row_is_sought: tuned("r(i,j) = D(2*i, j)"),
    stencil_is_an_address: rewritten::<f64>("r(i,j) = X(i,j) + X(i - 1, j + 1)"),
    stored_and_absent_cells_go_apart: rewritten::<f64>("r(j) = (A(i,j) - x(j)) * (A(i,j) - x(j))"),
}

/// These passes leave the nest's text as it was.
#[test]
fn other_passes_show_in_the_heading_or_the_code() {
    let scaled = "r(i,j) = [A(i,j)] * exp(A(i,j))";
    let (tuned, plain) = (explain::<f64>(scaled, false), explain::<f64>(scaled, true));
    assert!(
        tuned.to_string().contains("with the pattern of A")
            && !plain.to_string().contains("pattern")
    );
    assert!(plain.ir().unwrap().contains("@exp(") && !tuned.ir().unwrap().contains("@exp("));
    let [tuned, plain] =
        [false, true].map(|plain| explain::<f64>("r(i) = A(i,j)", plain).ir().unwrap());
    assert!(
        tuned.contains("fail") && !plain.contains("fail"),
        "only one kernel checks as it reads"
    );
}

#[test]
fn an_equation_gives_the_code_of_a_subscript() {
    let [equation, subscript] = ["r(i) = X(i,k) * x(j) * [j == i + k]", "r(i) = X(i,k) * x(i + k)"]
        .map(|text| explain::<f64>(text, false).ir().unwrap());
    assert_eq!(equation, subscript);
}

#[test]
fn plain_engine_runs_no_optional_pass() {
    let trace = explain::<f64>("r(i,k) = A(i,j) * X(j,k)", true).passes();
    assert!(trace.contains("after build:") && trace.matches("after ").count() == 1, "{trace}");
    assert!(
        trace.lines().filter(|line| line.contains("for ")).all(|line| line.ends_with("# general"))
    );
}
