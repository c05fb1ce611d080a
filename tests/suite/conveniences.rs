//! The shorthands of the builder, operands behind pointers, and the types that threads may share.

use crate::support::engines::engine;
use einstream::{Expr, Index, Operand, Semiring, Statement, tensor};
use std::{rc::Rc, sync::Arc};

#[test]
fn numbers_and_conditions_stand_beside_expressions() {
    let i = Index::new("i");
    let x = || tensor("x", [&i]);
    let built = [i.less(3) * x() / 2, 1.5 - x(), 2 * x()].into_iter().sum::<Expr>().output([&i]);
    let parsed = "y(i) = [i < 3] * x(i) / 2 + 1.5 - x(i) + 2 * x(i)".parse::<Statement>();
    assert_eq!(built, parsed.unwrap());
}

#[test]
fn an_empty_sum_is_zero_and_an_empty_product_is_one() {
    let value = |expr: Expr| engine().eval(&expr.scalar_output().over(Semiring::MinPlus), &[]);
    assert_eq!(value(std::iter::empty().sum()), Ok(f64::INFINITY));
    assert_eq!(value(std::iter::empty().product()), Ok(0.0));
}

#[test]
fn a_pointer_to_an_operand_is_an_operand() {
    let (a, b, c) = (Arc::new(vec![1, 2]), Rc::<[i32]>::from([3, 4]), &mut vec![5, 6]);
    let d: Box<dyn Operand> = Box::new(10);
    assert_eq!(einstream::einsum("i,i,i,", &[&a, &b, &c, &d]), Ok(630));
}

/// The listing in `api` leaves auto traits out, though they are as much a promise.
#[test]
fn threads_share_operands_kernels_and_every_other_public_type() {
    use einstream::{expr::*, semiring::*, tensor::*, *};
    fn shared<T: Send + Sync + Unpin>() {}
    shared::<(Engine, EngineBuilder, Error, Explanation, Statistics)>();
    shared::<(Statement, Expr, Index, IndexSum, Condition, TensorUse)>();
    shared::<(Semiring, SemiringBuilder<f64>, Function, Sym<f64>, SymComplex<f64>)>();
    shared::<(Format, Level, BorrowedLevel, Implicit<f64>)>();
    shared::<(Tensor<f64>, TensorView<f64>, Entries<f64>, Kernel<Tensor<f64>>)>();

    let x: Box<dyn Operand + Send + Sync> = Box::new(vec![1, 2]);
    let kernel = engine().compile::<i32>(&"s = x(i)".parse().unwrap(), &[("x", &x)]).unwrap();
    let sum = std::thread::scope(|scope| scope.spawn(|| kernel.clone().run(&[&x])).join());
    assert_eq!(sum.unwrap(), Ok(3));
}
