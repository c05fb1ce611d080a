//! The language, as text, as Rust values and as NumPy's subscripts.

use super::{X, assert_near, eval, matrix, parse};
use einstream::ndarray::{Array2, ArrayD, array};
use einstream::semiring::Function;
use einstream::*;

/// Evaluates with the compiler and the reference, on `A`, `x` and the scalar `alpha`.
#[track_caller]
fn check(statement: &Statement, expected: &[f64]) {
    let a = matrix();
    let names = statement.operand_names().unwrap();
    let all: [(&str, &dyn Operand); 4] = [("A", &a), ("x", &X), ("alpha", &2.0), ("sum", &X)];
    let operands: Vec<_> = all.into_iter().filter(|(name, _)| names.contains(name)).collect();
    let compiled: Tensor<f64> = eval(statement, &operands);
    for result in [compiled, reference::evaluate(statement, &operands).unwrap()] {
        let cells: Vec<f64> = result.to::<ArrayD<f64>>().unwrap().iter().copied().collect();
        assert_near(&cells, expected, &statement.to_string());
    }
}

#[test]
fn text_keeps_its_meaning() {
    let cases: [(&str, &[f64]); 26] = [
        ("y(i) = A(i,j) * x(j)", &[21.0, 300.0, 504.0]),
        ("y(i) = A(i,j) * x(j) + x(i)", &[22.0, 310.0, 604.0]),
        ("y(i) = A(i,j) * (x(j) + x(i))", &[24.0, 330.0, 1404.0]),
        ("y(i) = -x(i) - 2.5 * x(i) / alpha + 1e1", &[7.75, -12.5, -215.0]),
        ("C(i,k) = A(i,j) * A(j,k) + A(k,i)", &[2.0, 2.0, 10.0, 14.0, 0.0, 15.0, 24.0, 11.0, 30.0]),
        ("D(i,i) = x(i)", &[1.0, 0.0, 0.0, 0.0, 10.0, 0.0, 0.0, 0.0, 100.0]),
        ("t = alpha * A(i,i)", &[12.0]),
        ("t = sum(i, j, A(i,j)) / sum(i, x(i))", &[15.0 / 111.0]),
        ("r = sum(i, abs(x(i) - sum(j, A(i,j) * x(j))))", &[714.0]),
        ("y(i) = x(i) * sum(i, x(i))", &[111.0, 1110.0, 11100.0]),
        ("y(i) = \"sum\"(i) * inf", &[f64::INFINITY; 3]),
        ("y(i) = sqrt(x(i) * x(i)) + conj(x(i)) + relu(x(i) - 10)", &[2.0, 20.0, 290.0]),
        ("y(i) = exp(log(x(i))) * tanh(x(i) * 100)", &X),
        ("s = sum(i, j, exp(0 * A(i,j)))", &[9.0]),
        ("n = [A(i,j)]", &[5.0]),
        ("n = [!A(i,j)]", &[4.0]),
        ("y(i) = A(i,j) * [j <= i] * x(j)", &[1.0, 0.0, 504.0]),
        ("y(i) = x(j) * [j == i + 1] * x(i)", &[10.0, 1000.0, 0.0]),
        ("s = A(i,j) * [i != j && j >= 1]", &[5.0]),
        ("s = A(i,j) * [i < j || i - 1 > j]", &[9.0]),
        ("s = A(i,j) * [A(i,j) > 2.5 && !(A(i,j) == 4)]", &[8.0]),
        ("s = x(i) * [alpha() > 0]", &[111.0]),
        ("n = A(i,j) * A(j,k) * A(k,i) * [i < j] * [j < k]", &[24.0]),
        // Names that a larger language might want for itself.
        ("max(min) = A(min,let) * x(let)", &[21.0, 300.0, 504.0]),
        ("_y2(row_1)=A(row_1,if)*x(if)", &[21.0, 300.0, 504.0]),
        ("y(i) =\n\tA(i,j)\n\t* x(j)\n\t+ x(i)\n", &[22.0, 310.0, 604.0]),
    ];
    for (text, expected) in cases {
        check(&parse(text), expected);
        assert_eq!(parse(&parse(text).to_string()), parse(text));
    }
}

#[test]
fn operands_may_have_the_names_of_functions_that_the_release_lacks() {
    let statement = parse("s = min(i) * max(i) + sin(i) * pow(i,j) + mean(i) * e * pi");
    let (a, x) = (matrix(), &X as &dyn Operand);
    let vectors = ["min", "max", "sin", "mean"].map(|name| (name, x));
    let operands = [&vectors[..], &[("pow", &a), ("e", &2.0), ("pi", &3.0)]].concat();
    assert_eq!(eval::<f64>(&statement, &operands), 10101.0 + 933.0 + 666.0);
}

#[test]
fn rust_values_build_the_same_language() {
    let (i, j) = (Index::new("i"), Index::from("j"));
    let (a, x) = (|| tensor("A", [&i, &j]), |index: &Index| tensor("x", [index]));
    check(&(a() * x(&j)).sum(&j).output([&i]), &[21.0, 300.0, 504.0]);
    check(&(2.0 * x(&i) / scalar("alpha") - constant(1.0) + -x(&i)).output(["i"]), &[-1.0; 3]);
    check(&[a(), x(&j)].into_iter().product::<Expr>().scalar_output(), &[825.0]);
    check(&[x(&i), Expr::from(1)].into_iter().sum::<Expr>().output([&i]), &[2.0, 11.0, 101.0]);
    check(&(1 - x(&i)).apply(Function::Abs).output([&i]), &[0.0, 9.0, 99.0]);

    let upper = j.greater(&i) & j.less_equal(&i + 1) & !(&j - &i).equal(2);
    check(&(a() * upper).scalar_output(), &[5.0]);
    let outer = i.less(1) | (i.greater_equal(2) & i.not_equal(&j));
    check(&(when(outer) * a()).scalar_output(), &[7.0]);
    let middling = a().greater(1.0) & a().less(5.0) & a().not_equal(3.0) & a().stored();
    check(&(middling * a()).scalar_output(), &[6.0]);
    let ends = a().less_equal(1.0) | a().greater_equal(5.0) | a().equal(3.0);
    check(&(a() * ends).scalar_output(), &[9.0]);
}

#[test]
fn a_statement_takes_options_and_describes_itself() -> Result<()> {
    let statement = parse("y(i) = A(i,j) * [x(j) > 5]");
    statement.check()?;
    check(&statement.with_order(["j", "i"]).fused(), &[2.0, 3.0, 5.0]);
    check(&statement.with_format("c".parse()?), &[2.0, 3.0, 5.0]);
    check(&parse("n = [i < j]").with_extent("i", 5).with_extent("j", 5), &[10.0]);

    assert_eq!(statement.named("z").result_name(), "z");
    assert_eq!(statement.result_indices()[0].name(), "i");
    assert_eq!(statement.operand_names()?, ["A", "x"]);
    assert_eq!(statement.index_names()?, ["i", "j"]);
    let uses: Vec<expr::TensorUse> = statement.uses()?;
    assert_eq!((uses[0].name(), uses[0].index_names()), ("A", vec!["i", "j"]));
    assert_eq!(uses[0].index_numbers()[1], uses[1].index_numbers()[0]);
    assert_eq!((uses[0].is_mask(), uses[1].is_mask()), (false, true));
    Ok(())
}

#[test]
fn subscripts_follow_numpy() -> Result<()> {
    let b = array![[1, 2], [3, 4]];
    assert_eq!(einsum::<i32>("ii", &[&b])?, 5);
    assert_eq!(einsum::<Array2<i32>>("ij, jk", &[&b, &b])?, array![[7, 10], [15, 22]]);
    assert_eq!(einsum::<Vec<i32>>("...j->...", &[&b])?, [3, 7]);
    assert_eq!(einsum::<Array2<i32>>("i->ii", &[&[1, 2]])?, array![[1, 0], [0, 2]]);
    let transpose = Statement::einsum("ij->ji", &[2])?;
    assert_eq!(eval::<Array2<i32>>(&transpose, &[("0", &b)]), b.t());
    Ok(())
}
