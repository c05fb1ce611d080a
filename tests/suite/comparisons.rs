//! Thousands of comparisons give the right result, from code whose size does not follow their number.

use crate::support::{Bindings, Data, Random, check, engine, eval, evaluate, format, parse};
use einstream::num_complex::Complex;
use einstream::sprs::CsVec;
use einstream::{Semiring, Statement, Tensor, limits, reference};

fn joined(count: usize, separator: &str, part: impl Fn(usize) -> String) -> String {
    (0..count).map(part).collect::<Vec<_>>().join(separator)
}

/// Without the tables, which take a line each.
fn lines_of_code(statement: &Statement, bindings: &Bindings) -> usize {
    engine().explain::<Tensor<i64>>(statement, bindings).unwrap().ir().unwrap().lines().count()
}

fn agrees(statement: &Statement, bindings: &Bindings) -> Result<(), String> {
    let expected = reference::evaluate::<i64>(statement, bindings).unwrap();
    let found: Tensor<i64> = evaluate(&statement.with_format(format("csf")), bindings);
    let is_right = Data::of(&found) == Data::of(&expected);
    is_right.then_some(()).ok_or_else(|| format!("{statement}\n{found:?}\n{expected:?}"))
}

#[test]
fn code_does_not_grow_with_the_number_of_comparisons() {
    type Part = fn(usize) -> String;
    let cases: [(&str, Part); 15] = [
        (" || ", |n| format!("i == {}", 3 * n)),
        (" && ", |n| format!("j != {}", 2 * n)),
        ("] * [", |n| format!("j != {}", 2 * n)),
        (" || ", |n| format!("i >= {} && i < {}", 5 * n, 5 * n + 2)),
        (" || ", |n| format!("j == i + {}", 2 * n)),
        (" || ", |n| format!("i == {} && j == {}", n % 23, n * n % 31)),
        (" && ", |n| format!("(i + i != j + {n} || !(j < {}))", n % 7)),
        (" || ", |n| format!("A(i,j) == {}", 3 * n + 1)),
        (" && ", |n| format!("x(j) != {}", 2 * n)),
        (" || ", |n| format!("A(i,j) > {n} && x(j) == {n}")),
        ("] + [", |n| format!("j - i != {}", n % 40)),
        ("] + [", |n| format!("j > {n}")),
        ("] + [", |n| format!("x(j) >= {}", n / 30)),
        ("] + [", |n| format!("A(i,j) < {} || A(i,j) == 7", n % 50)),
        (" || ", |n| format!("j == {n} && x(j) < {}", n % 9)),
    ];
    let entries: Vec<_> = (0..60).map(|n| ([n / 5, n % 5 * 2 + n / 5 % 2], n as i64)).collect();
    let (a, x) = (Data::new([12, 12], &entries).tensor("csr"), (0..12_i64).collect::<Vec<_>>());
    let bindings: &Bindings = &[("A", &a), ("x", &x)];
    for (separator, part) in cases {
        let [some, many] = [100, 4000].map(|count| {
            parse(&format!("C(i,j) = A(i,j) * x(j) * ([{}])", joined(count, separator, part)))
        });
        for (some, many) in [(some.fused(), many.fused()), (some, many)] {
            let lines = [&some, &many].map(|statement| lines_of_code(statement, bindings));
            assert!(lines[1] < 3 * lines[0], "{}: {lines:?}", part(1));
            agrees(&many, bindings).unwrap();
        }
    }
}

#[test]
fn many_comparisons_skip_the_coordinates_where_they_fail() {
    let n = limits::EXTENT;
    let wanted: Vec<_> = (0..4000).map(|k| k << 40).chain([n - 2, n - 1]).collect();
    let any = joined(4000, " || ", |k| format!("i == {}", k << 40));
    let statement = parse(&format!("y(i) = 7 * [{any} || i > {}]", n - 3)).with_extent("i", n);
    assert_eq!(evaluate::<CsVec<i64>>(&statement, &[]), CsVec::new(n, wanted, vec![7; 4002]));

    let pairs = joined(500, " || ", |k| format!("i == {} && j == {}", k << 40, k << 30));
    let statement = parse(&format!("s = [{pairs}]")).with_extent("i", n).with_extent("j", n);
    assert_eq!(evaluate::<i64>(&statement, &[]), 500);

    let a = CsVec::new(n, vec![1, 50, n - 1], vec![3_i64, 4, 5]);
    let b = CsVec::new(n, vec![50, 1 << 50], vec![2_i64, 9]);
    let either =
        joined(500, " || ", |k| format!("a(i) == {k} && b(i) == {}", k.div_ceil(2) % 3 * 9));
    let either = either.replacen("a(i) == 0 && b(i) == 0", "a(i) == 0 && b(i) == 9", 1);
    let y: CsVec<i64> = eval(&format!("y(i) = [{either}]"), &[("a", &a), ("b", &b)]);
    assert_eq!(y.indices(), [1 << 50, n - 1]);
}

#[test]
fn long_sum_of_predicates_adds_in_the_semiring() {
    let above = joined(100, " + ", |n| format!("[x(i) > {n}]"));
    let x = CsVec::new(limits::EXTENT, vec![1, 2, 3, 4], vec![0.0, 6.5, f64::NAN, 1e9]);
    let statement = parse(&format!("y(i) = {above} + [x(i) > 1 && i == 4]"));
    let y: CsVec<f64> = evaluate(&statement, &[("x", &x)]);
    assert_eq!((y.indices(), y.data()), (&[2, 4][..], &[7.0, 101.0][..]));
    let y: CsVec<f64> = evaluate(&statement.over(Semiring::MaxTimes), &[("x", &x)]);
    assert_eq!((y.indices(), y.data()), (&[2, 4][..], &[1.0, 1.0][..]));
}

#[test]
fn many_comparisons_of_complex_numbers_test_both_parts() {
    let z = [Complex::new(3.0, 0.0), Complex::new(3.0, 1.0), Complex::new(99.0, 0.0)];
    let any = joined(50, " || ", |n| format!("z(i) == {n}"));
    assert_eq!(eval::<Vec<i64>>(&format!("y(i) = [{any}]"), &[("z", &z)]), [1, 0, 0]);
    assert_eq!(eval::<Vec<i64>>(&format!("y(i) = [!({any})]"), &[("z", &z)]), [0, 1, 1]);
}

fn random_comparison(subject: &str, random: &mut Random) -> String {
    let relation = ["<", "<=", "==", "==", "!=", "!=", ">=", ">"][random.below(8)];
    let is_index = !subject.ends_with(')');
    let odd = ["nan", "inf", "-inf", "-0.0", "0.5", "18446744073709551615"];
    match random.below(12) {
        0 if !is_index => subject.into(),
        1 if !is_index => format!("{subject} {relation} {}", odd[random.below(odd.len())]),
        _ => format!("{subject} {relation} {}", random.below(14) as i64 - 4),
    }
}

/// Parts of several comparisons each, so that the whole is seldom always true or always false.
fn random_predicate(subjects: &[&str], random: &mut Random) -> String {
    let (outer, inner) = [(" || ", " && "), (" && ", " || ")][random.below(2)];
    let mut part = |_| {
        let mut comparison = |n: usize| random_comparison(subjects[n % subjects.len()], random);
        let mut comparisons: Vec<_> = (0..7).map(&mut comparison).collect();
        comparisons[0] = format!("!({})", comparisons[0]);
        format!("({})", comparisons.join(inner))
    };
    (0..6).map(&mut part).collect::<Vec<_>>().join(outer)
}

#[test]
fn tables_of_comparisons_agree_with_the_reference() {
    let subjects =
        ["i", "j", "i - j", "j - i - i", "i - i", "A(i,j)", "A(j,i)", "A(j,j)", "f(j)", "u(i)"];
    let statements = [
        "C(i,j) = [P]",
        "C(i,j) = A(i,j) * [!(P)]",
        "C(i,j) = A(j,i) + [P]",
        "C(i,j) = A(i,k) * A(k,j) * [P]",
        "y(j) = A(i,j) * A(i,j) * [P]",
        "y(i) = A(i,j) * [j < i] * [P] + sum(j, [f(j)] * [P])",
    ];
    check(60, |choices| {
        let mut random = choices.random();
        let subjects: Vec<_> = (0..=choices.below(3)).map(|_| choices.pick(&subjects)).collect();
        let text =
            choices.pick(&statements).replace('P', &random_predicate(&subjects, &mut random));
        let statement = parse(&text).with_extent("i", 9).with_extent("j", 9);
        let statement = if choices.one_in(2) { statement.fused() } else { statement };

        let cells = (0..81).map(|n| ([n / 9, n % 9], random.below(20) as i64 - 3));
        let a = Data::new([9, 9], &cells.filter(|cell| cell.1 < 7).collect::<Vec<_>>());
        let a = a.tensor(choices.pick(&["csr", "csc", "dcsr", "coo", "dense"]));
        let floats = [f32::NAN, -f32::NAN, f32::INFINITY, f32::NEG_INFINITY, -0.0, -2.0, 3.0];
        let f = CsVec::new(9, vec![0, 1, 2, 4, 5, 6, 8], floats.to_vec());
        let u = [0, 1, 2, 3, 5, 8, 1 << 63, u64::MAX - 1, u64::MAX];
        let used = statement.operand_names().unwrap();
        let mut bindings: Vec<(_, &dyn einstream::Operand)> = vec![("A", &a), ("f", &f), ("u", &u)];
        bindings.retain(|(name, _)| used.contains(name));
        agrees(&statement, &bindings)
    });
}
