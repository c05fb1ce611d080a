//! The builder and the parsers: what they agree on, what they refuse, and their limits.

use super::shape::{Expression, Predicate};
use super::*;
use crate::semiring::{Function, Relation};
use crate::{
    Error, Expr, Format, Index, Semiring, Statement, constant, limits, scalar, tensor, when,
};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use std::mem::discriminant;

fn parse(text: &str) -> Statement {
    text.parse().unwrap_or_else(|error| panic!("{text}: {error}"))
}

fn fault(text: &str) -> Error {
    text.parse::<Statement>().expect_err(text)
}

fn is_limit<T>(result: crate::Result<T>) -> bool {
    matches!(result, Err(Error::Limit { .. }))
}

#[test]
fn text_and_builder_give_the_same_value() {
    let [i, j] = ["i", "j"].map(Index::new);
    let (a, x, b) = (|| tensor("A", [&i, &j]), || tensor("x", [&j]), || tensor("b", [&i]));
    let residual = ((a() * x()).sum(&j) - b()).apply(Function::Abs).sum(&i);
    let cases = [
        ("y(i) = A(i,j) * x(j) + b(i)", ((a() * x()).sum(&j) + b()).output([&i])),
        ("r = sum(i, abs(sum(j, A(i,j) * x(j)) - b(i)))", residual.scalar_output()),
        ("s = sum(i, j, A(i,j))", a().scalar_output()),
        (
            "y(i) = -2.50 * (s * -b(i)) / 1e1",
            (constant(-2.5) * scalar("s") * -b() / constant(10)).output([&i]),
        ),
        ("y(j) = A(i,j) * [0.5 < b(i)]", (a() * b().greater(0.5)).output([&j])),
        (
            "y(i) = [(i + 1) - 2 > j || (!x(j))]",
            when((&i - 1).greater(&j) | !x().stored()).output([&i]),
        ),
    ];
    for (text, built) in cases {
        assert_eq!(parse(text), built);
    }
    assert_ne!(parse("s = a * b"), parse("s = b * a"));
}

#[test]
fn renaming_keeps_the_shape_and_options_change_it() {
    let hash = |statement: Statement| statement.checked().unwrap().shape_hash;
    let spmv = parse("y(i) = A(i,j) * x(j)");
    assert_eq!(hash(spmv.with_extent("i", 3)), hash(parse("z(r) = M(r,c) * v(c)")));
    let changed = [
        spmv.fused(),
        spmv.over(Semiring::MinPlus),
        spmv.with_order(["j", "i"]),
        spmv.with_format(Format::csf()),
    ];
    assert!(changed.into_iter().all(|other| hash(other) != hash(spmv.clone())));
}

#[test]
fn each_sum_has_its_own_indices_and_options_reach_all_of_one_name() {
    let statement = parse("y(i) = A(i,j) * sum(i, x(i)) + B(i,j) * [M(j)]");
    let statement = statement.with_extent("j", 5).with_order(["j", "i"]);
    let checked = statement.checked().unwrap();
    assert_eq!(checked.indices, ["i", "j", "i", "j"]);
    assert_eq!(checked.extents, [None, Some(5), None, Some(5)]);
    assert_eq!(checked.shape.order, Some(vec![1, 3, 0, 2]));
    assert_eq!(
        checked.roles.iter().map(|&role| role == Role::Value).collect::<Vec<_>>(),
        [true, true, true, false]
    );
    assert_eq!(statement.index_names().unwrap(), ["i", "j"]);
    assert_eq!(format!("{:?}", statement.uses().unwrap()), "[A(i,j), x(i), B(i,j), M(j)]");
}

#[test]
fn options_that_do_not_fit_are_refused() {
    let spmv = parse("y(i) = A(i,j) * x(j)");
    let message = |statement: Statement| statement.check().unwrap_err().to_string();
    assert!(message(spmv.with_order(["i"])).contains("lacks `j`"));
    assert!(message(spmv.with_order(["i", "j", "i"])).contains("repeats `i`"));
    assert!(message(spmv.with_extent("k", 1)).contains("`k`, which is not an index"));
    assert!(spmv.with_format(Format::csr()).check().is_err());
    assert!(is_limit(spmv.with_extent("i", limits::EXTENT + 1).check()));
    assert!(
        message(when((scalar("a") * scalar("b")).stored()).scalar_output()).contains("`a * b`")
    );
}

#[test]
fn unclear_sums_are_refused_with_both_readings() {
    let cases = [
        ("relu(A(i,j) * x(j))", "relu(sum(j, A(i,j) * x(j)))"),
        ("2 * (A(i,j) * x(j) + b(i))", "2 * (sum(j, A(i,j) * x(j)) + b(i))"),
        ("b(i) / (x(j) * x(j))", "b(i) / sum(j, x(j) * x(j))"),
        ("c - (b(i) - A(i,j))", "c - (b(i) - sum(j, A(i,j)))"),
        ("(A(i,j) + b(i))", "(sum(j, A(i,j)) + b(i))"),
        ("exp(T(i,j,k)) + abs(x(j))", "exp(sum(j, k, T(i,j,k))) + abs(sum(j, x(j)))"),
    ];
    for (body, inside) in cases {
        let Error::AmbiguousSum { index, suggestion, alternative } =
            fault(&format!("y(i) = {body}"))
        else {
            panic!("{body}")
        };
        assert_eq!((&*index, &suggestion), ("j", &format!("y(i) = {inside}")));
        assert_ne!(parse(&suggestion), parse(&alternative));
    }
}

#[test]
fn clear_sums_go_around_the_whole_term() {
    for body in
        ["A(i,j) * (x(j) + c(i))", "2 * (A(i,j) + x(j))", "abs(A(i,j)) * x(j)", "A(i,j) / x(j)"]
    {
        assert_eq!(parse(&format!("y(i) = {body}")), parse(&format!("y(i) = sum(j, {body})")));
    }
}

#[test]
fn summing_a_missing_index_is_refused() {
    let missing =
        |body: &str| Error::MissingIndex { index: "j".into(), body: body.into(), help: None };
    assert_eq!(fault("y(j) = sum(j, x(i))"), missing("x(i)"));
    assert_eq!(fault("s = sum(j, sum(j, x(j)))"), missing("sum(j, x(j))"));
}

#[test]
fn index_comparison_is_moved_to_one_side() {
    let statement = parse("M(i,j) = [i + j - 1 <= j - (i - 2)]");
    let (coefficients, relation) = (vec![(0, 2), (1, 0)], Relation::LessEqual);
    let expected = Expression::Test(Predicate::Indices { coefficients, constant: -3, relation });
    assert_eq!(*statement.checked().unwrap().shape.body, expected);
}

#[test]
fn bare_name_in_a_comparison_is_an_index_unless_it_must_be_a_scalar() {
    let operands = |text| parse(text).operand_names().unwrap().join(" ");
    assert_eq!(operands("y = [s > 0]"), "");
    assert_eq!(operands("y = [s > 0] * s"), "s");
    assert_eq!(operands("y = [s > 0.5] * [t() > 0] * [u]"), "s t u");
}

#[test]
fn syntax_errors_point_at_the_fault_and_say_what_to_write() {
    let cases = [
        ("y(i) = A(i,j) x(j)", "x", "`*`"),
        ("y(i) = A[i,j]", "[", "`A(i,j)`"),
        ("y(i) = sin(x(i), 2)", "sin(x(i), 2)", "quoted"),
        ("y(i) = topk(3, x(i))", "3", "topk(j, 10"),
        ("y = argmax(i, j, A(i,j))", "argmax(i, j, A(i,j))", "inside it"),
        ("y(i) = x(i) > 0", ">", "brackets"),
        ("y(i) *= x(i)", "*", "`+=`"),
        ("y = 2x", "2x", "`*`"),
        ("y = sum(x(i))", "x", "sum(j,"),
        ("y = [i = j]", "=", "`==`"),
        ("y = [i < j < k]", "<", "&&"),
        ("y = [a(i) * b(i)]", "]", "`!= 0`"),
        ("y = a × b", "×", "`*`"),
        ("y = (a", "", "pair"),
        ("ij,j->i", ",", "einsum"),
    ];
    for (text, at, advice) in cases {
        let Error::Syntax { span, help, .. } = fault(text) else { panic!("{text}") };
        assert_eq!(&text[span], at, "{text}");
        assert!(help.is_some_and(|help| help.contains(advice)), "{text}");
    }
}

#[test]
fn einsum_follows_numpy() {
    let cases: [(_, &[usize], _); 6] = [
        ("ij, jk -> ik", &[2, 2], r#"out(i,k) = "0"(i,j) * "1"(j,k)"#),
        ("ba,aC", &[2, 2], r#"out(C,b) = "0"(b,a) * "1"(a,C)"#),
        ("ii", &[2], r#"out = "0"(i,i)"#),
        (",i", &[0, 1], r#"out(i) = "0" * "1"(i)"#),
        ("i...,...j", &[3, 2], r#"out(_0,_1,i,j) = "0"(i,_0,_1) * "1"(_1,j)"#),
        ("...i->i...", &[1], r#"out(i) = "0"(i)"#),
    ];
    for (subscripts, orders, text) in cases {
        let statement = Statement::einsum(subscripts, orders).unwrap();
        assert_eq!((statement.to_string(), statement), (text.into(), parse(text)));
    }
    for subscripts in ["i1", "i..", "......", "ij->k", "...i->i", "ij->i->j", "ij-i"] {
        assert!(
            matches!(Statement::einsum(subscripts, &[2]), Err(Error::Syntax { .. })),
            "{subscripts}"
        );
    }
    assert!(matches!(Statement::einsum("ij", &[3]), Err(Error::WrongOrder { .. })));
    assert!(matches!(Statement::einsum("i,i", &[1]), Err(Error::InvalidArgument(_))));
    assert!(is_limit(Statement::einsum("...", &[usize::MAX])));
}

#[test]
fn nesting_is_accepted_up_to_the_limit_and_refused_far_past_it() {
    let forms = [
        ("", "(", ")", ""),
        ("", "abs(", ")", ""),
        ("", "-", "", ""),
        ("", "", "/a", ""),
        ("", "a+a*(a+", ")", ""),
        ("[", "!", "", "]"),
        ("[", "(", ")", "]"),
    ];
    for (start, open, close, end) in forms {
        let text =
            |depth| format!("s = {start}{}a{}{end}", open.repeat(depth), close.repeat(depth));
        assert_eq!(
            parse(&parse(&text(limits::NESTING)).to_string()),
            parse(&text(limits::NESTING))
        );
        assert!(is_limit(text(limits::NESTING + 1).parse::<Statement>()), "{open}{close}");
        assert!(is_limit(text(50_000).parse::<Statement>()), "{open}{close}");
    }
    let deep = (0..100_000).fold(scalar("a"), |inner, _| -(inner * scalar("a") + scalar("a")));
    assert!(is_limit(deep.clone().scalar_output().check()));
}

#[test]
fn long_products_are_flat_from_either_end_up_to_the_limit() {
    let link = |n: usize| tensor("A", [format!("i{n}"), format!("i{}", (n + 1) % limits::INDICES)]);
    let forwards = (0..limits::FACTORS).map(link).reduce(|a, b| a * b).unwrap();
    let backwards = (0..limits::FACTORS).rev().map(link).reduce(|a, b| b * a).unwrap();
    assert!(is_limit((backwards.clone() * scalar("s")).scalar_output().check()));
    assert!(is_limit(backwards.clone().output(["extra"]).check()));
    assert!(parse(&forwards.scalar_output().to_string()) == backwards.scalar_output());
    assert!(is_limit(tensor("T", vec!["i"; limits::ORDER + 1]).scalar_output().check()));
    assert!(is_limit(" ".repeat(limits::TEXT_BYTES + 1).parse::<Statement>()));
}

fn any_tensor() -> impl Strategy<Value = Expr> {
    let names = prop::sample::select(vec!["A", "i", "sum", "exp", "inf", "0", "a \"b\"", ""]);
    let indices = prop::collection::vec(prop::sample::select(vec!["i", "j", "nan"]), 0..3);
    (names, indices).prop_map(|(name, indices)| tensor(name, indices))
}

fn any_condition() -> impl Strategy<Value = Condition> {
    let leaf = prop_oneof![
        any_tensor().prop_map(Expr::stored),
        (any_tensor(), any::<f64>()).prop_map(|(tensor, bound)| tensor.less(bound)),
        (-2..3, -2..3).prop_map(|(a, b)| (-Index::new("j") + a).not_equal(b)),
    ];
    leaf.prop_recursive(3, 8, 2, |inner| {
        (inner.clone(), inner, 0..3).prop_map(|(a, b, operator)| match operator {
            0 => a & b,
            1 => a | b,
            _ => !a,
        })
    })
}

fn any_expr() -> impl Strategy<Value = Expr> {
    let leaf =
        prop_oneof![any_tensor(), (-2..3).prop_map(constant), any_condition().prop_map(when)];
    leaf.prop_recursive(5, 24, 2, |inner| {
        (inner.clone(), inner, 0..7).prop_map(|(a, b, operator)| match operator {
            0 => a + b,
            1 => a - b,
            2 => a * b,
            3 => a / b,
            4 => -a,
            5 => a.apply(Function::Exp),
            _ => (a * tensor("x", ["j"])).sum("j"),
        })
    })
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 1000, rng_seed: RngSeed::Fixed(1), ..Default::default() })]

    #[test]
    fn printed_statement_parses_back_or_its_suggestions_do(body in any_expr()) {
        let built = body.output(["i"]);
        match built.check() {
            Ok(()) => prop_assert_eq!(parse(&built.to_string()), built),
            Err(error) => {
                prop_assert_eq!(discriminant(&fault(&built.to_string())), discriminant(&error));
                let Error::AmbiguousSum { suggestion, alternative, .. } = error else { panic!("{error}") };
                prop_assert_ne!(parse(&suggestion), parse(&alternative));
            }
        }
    }

    #[test]
    fn span_of_a_syntax_error_lies_in_the_text(text in r#"y = (sum|abs|inf|[ij(),\[\]<=!&|*/+.e"é0-2 -]){0,12}"#) {
        for result in [text.parse(), Statement::einsum(&text[4..], &[1])] {
            if let Err(Error::Syntax { span, .. }) = result {
                prop_assert!(text.get(span.clone()).or(text[4..].get(span)).is_some());
            }
        }
    }
}
