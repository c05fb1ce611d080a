//! No safe call makes a kernel leave its arrays, each of which here touches a guard page.

use crate::support::holder::{Strides, Widths};
use crate::support::{
    Arena, Bindings, Data, Holder, Levels, Random, cpus, engine, engine_for, parse,
};
use einstream::ndarray::{Array1, Array2, ArrayD, array};
use einstream::sprs::{CsMat, CsMatI, CsVec};
use einstream::{Error, Operand, Statement, Tensor, reference};

/// Operands are given by their indices, and are dense if their name is `X` or `Y`.
type Kernel = (&'static str, &'static [(&'static str, &'static str)]);

const KERNELS: [Kernel; 9] = [
    ("R(l,j) = X(l,k) * Y(k,j)", &[("X", "lk"), ("Y", "kj")]),
    ("R(i) = A(i,j) * X(j)", &[("A", "ij"), ("X", "j")]),
    ("R(i) = A(j,i) * X(j)", &[("A", "ji"), ("X", "j")]),
    ("R(j) = A(i,j) * X(i)", &[("A", "ij"), ("X", "i")]),
    ("R(i,j) = A(i,k) * X(k,j)", &[("A", "ik"), ("X", "kj")]),
    ("R(i,k) = A(i,k) * X(i,j) * Y(k,j)", &[("A", "ik"), ("X", "ij"), ("Y", "kj")]),
    ("R(j) = X(j) * Y(j) + X(j)", &[("X", "j"), ("Y", "j")]),
    ("R(i) = A(i,j) * B(i,j)", &[("A", "ij"), ("B", "ij")]),
    ("R(i,j) = A(i,j) + B(i,j)", &[("A", "ij"), ("B", "ij")]),
];

fn row_major(order: usize) -> Strides {
    Strides { axes: (0..order).collect(), steps: vec![1; order] }
}

/// Compares the kernel with the reference at every CPU level, after `inspect` has seen the call.
fn run_guarded(
    (text, operands): Kernel,
    extent: impl Fn(char) -> usize,
    arena: &Arena,
    inspect: impl Fn(&Statement, &Bindings),
) {
    let (statement, mut random) = (parse(text), Random(0));
    let hold = |&(name, indices): &(&str, &str)| {
        let shape: Vec<_> = indices.chars().map(&extent).collect();
        let holder = match name {
            "X" | "Y" => Holder::Array(row_major(shape.len())),
            _ => Holder::CsMat { csc: false, widths: Widths::U32U32, margin: 0 },
        };
        let percent = if name == "B" { 90 } else { 100 };
        let data = Data::random(&shape, percent, &mut random, |r| r.below(5) as f32);
        holder.hold(&data, [0.0, f32::NAN], arena)
    };
    let held: Vec<_> = operands.iter().map(hold).collect();
    let held: Vec<&dyn Operand> = held.iter().map(|operand| &**operand).collect();
    let bindings: Vec<_> = operands.iter().map(|(name, _)| *name).zip(held.clone()).collect();
    let expected: ArrayD<f32> = reference::evaluate(&statement, &bindings).unwrap().to().unwrap();
    inspect(&statement, &bindings);
    for engine in cpus().into_iter().map(|cpu| engine_for(cpu, 1)) {
        let memory = arena.copy(&vec![f32::NAN; expected.len()]);
        let mut output = row_major(expected.ndim()).view(expected.shape(), memory);
        let mut kernel = engine.compile::<ArrayD<f32>>(&statement, &bindings).unwrap();
        kernel.run_into(&held, &mut output).unwrap();
        assert!(output == expected, "{text} with j < {} on {engine:?}", extent('j'));
    }
}

#[test]
fn tails_of_every_length_stay_inside_their_arrays_at_every_cpu_level() {
    for kernel in KERNELS {
        for length in (0..=18).chain([31, 32, 33, 63, 64, 65, 130]) {
            let extent = |index| match index {
                'j' => length,
                'l' => 7,
                _ => 3,
            };
            run_guarded(kernel, extent, &Arena::new(length % 5 == 4), |_, _| {});
        }
    }
}

#[test]
fn looking_ahead_in_a_large_operand_stays_inside_its_arrays() {
    let kernels: [Kernel; _] = [
        ("R(k) = A(k,j) * X(j)", &[("A", "kj"), ("X", "j")]),
        ("R(i,j) = A(i,k) * X(k,j)", &[("A", "ik"), ("X", "kj")]),
        ("R(i,j) = A(i,k) * B(k,j)", &[("A", "ik"), ("B", "kj")]),
    ];
    for kernel in kernels {
        let extent = |index| if index == 'i' { 1 } else { 341 };
        let explain = |statement: &Statement, bindings: &Bindings| {
            let ir = engine().explain::<ArrayD<f32>>(statement, bindings).unwrap().ir().unwrap();
            assert!(ir.contains("llvm.prefetch"), "{statement} does not look ahead");
        };
        run_guarded(kernel, extent, &Arena::new(false), explain);
    }
}

#[test]
fn coordinates_that_an_earlier_call_left_in_a_workspace_are_not_followed() {
    let statement = parse("y(i) = sum(k, abs(sum(j, A(i,j) * B(j,k))) * x(k))");
    let (statement, a) = (statement.with_order(["i", "j", "k"]).fused(), CsMat::<f64>::eye(1));
    for engine in cpus().into_iter().map(|cpu| engine_for(cpu, 1)) {
        let mut kept = None;
        // The second list ends inside a vector, whose other lanes point just past `x`.
        for n in [40, 33] {
            let arena = Arena::default();
            let b = CsMat::new((1, n), vec![0, n], (0..n).collect(), vec![-2.0; n]);
            let x = einstream::ndarray::aview1(arena.copy(&vec![3.0; n]));
            let bindings = [("A", &a as _), ("B", &b as _), ("x", &x as _)];
            let compile = || engine.compile::<Vec<f64>>(&statement, &bindings).unwrap();
            let found = kept.get_or_insert_with(compile).run(&[&a, &b, &x]);
            assert_eq!(found, Ok(vec![6.0 * n as f64]), "{engine:?}");
        }
    }
}

#[test]
fn kept_kernel_takes_new_sizes() {
    let statement = parse("R(i,k) = A(i,j) * B(j,k)");
    let sparse = Holder::CsMat { csc: false, widths: Widths::U32U32, margin: 1 };
    for right in [sparse.clone(), Holder::Array(row_major(2))] {
        let (mut kept, mut random) = (None, Random(1));
        for [i, j, k] in
            [[5, 6, 7], [40, 3, 200], [0, 0, 0], [1, 90, 1], [3, 0, 2], [9, 9, 64], [5, 6, 7]]
        {
            let arena = Arena::default();
            let [a, b] = [(&sparse, [i, j]), (&right, [j, k])].map(|(holder, shape)| {
                let data = Data::random(&shape, 40, &mut random, |r| r.below(5) as i32);
                holder.hold(&data, [0, 111], &arena)
            });
            let (statement, bindings) = (&statement, [("A", &*a), ("B", &*b)]);
            let compile =
                || engine_for(None, 2).compile::<CsMat<i32>>(statement, &bindings).unwrap();
            let found = kept.get_or_insert_with(compile).run(&[&*a, &*b]);
            let expected = reference::evaluate(statement, &bindings).unwrap().to();
            assert_eq!(found, expected, "{i} {j} {k} {right:?}");
        }
    }
}

#[test]
fn kept_kernel_given_other_formats_or_strides_is_right_or_refuses() {
    let (statement, arena) = (parse("R(i,k) = A(i,j) * X(j,k)"), Arena::default());
    let data = Data::random(&[19, 19], 50, &mut Random(2), |r| r.below(5) as f64);
    let holders = [
        Holder::CsMat { csc: false, widths: Widths::UsizeUsize, margin: 0 },
        Holder::Array(row_major(2)),
        Holder::CsMat { csc: false, widths: Widths::U16U16, margin: 2 },
        Holder::CsMat { csc: true, widths: Widths::UsizeUsize, margin: 0 },
        Holder::Array(Strides { axes: vec![1, 0], steps: vec![1, 1] }),
        Holder::Array(Strides { axes: vec![0, 1], steps: vec![-2, 1] }),
        Holder::Array(Strides { axes: vec![0, 1], steps: vec![1, -1] }),
        Holder::View(Levels::uniform('c', 2), Widths::UsizeUsize),
        Holder::View(Levels::uniform('o', 2), Widths::UsizeUsize),
    ];
    let held = holders.each_ref().map(|holder| holder.hold(&data, [0.0, f64::NAN], &arena));
    let bindings = [("A", &*held[0]), ("X", &*held[1])];
    let expected: Array2<f64> = reference::evaluate(&statement, &bindings).unwrap().to().unwrap();
    let mut kernel = engine().compile::<Array2<f64>>(&statement, &bindings).unwrap();
    for (other, holder) in held.iter().zip(&holders) {
        for operands in [[&**other, &*held[1]], [&*held[0], &**other]] {
            match kernel.run(&operands) {
                Ok(found) => assert_eq!(found, expected, "{holder:?}"),
                Err(error) => assert!(matches!(error, Error::InvalidArgument(_)), "{error:?}"),
            }
        }
    }
    assert_eq!(kernel.run(&[&*held[0], &*held[1]]), Ok(expected));
}

#[test]
fn kept_kernel_refuses_what_does_not_fit_and_leaves_the_output_alone() {
    let (a, x) = (CsMat::<f64>::eye(3), array![1.0, 2.0, 3.0]);
    let statement = parse("y(i) = A(i,j) * x(j)");
    let mut kernel = engine().compile::<Array1<f64>>(&statement, &[("A", &a), ("x", &x)]).unwrap();
    let mut y = vec![9.0; 3];
    let misfits: [&[&dyn Operand]; 9] = [
        &[],
        &[&a],
        &[&a, &x, &x],
        &[&x, &a],
        &[&a, &1.0],
        &[&a, &[1.0, 2.0]],
        &[&a, &[(1_f32, 2_f32); 3]],
        &[&CsMatI::<einstream::num_complex::Complex64, usize>::eye(3), &x],
        &[&CsMat::<f64>::eye(4), &[1.0; 4]],
    ];
    for (n, operands) in misfits.into_iter().enumerate() {
        assert!(kernel.run_into(operands, &mut y).is_err(), "misfit {n}");
        assert!(kernel.accumulate_into(operands, &mut y).is_err(), "misfit {n}");
    }
    assert_eq!(y, [9.0; 3]);
    assert!(kernel.run_into(&[&a, &x], &mut [0.0; 2]).is_err());
    assert!(kernel.run_into(&[&a, &x], &mut [0_f32; 3]).is_err());
    assert!(kernel.run_into(&[&a, &x], &mut Array2::<f64>::zeros((3, 1))).is_err());
    assert!(kernel.run_into(&[&a, &x], &mut Data::new([3], &[([0], 1.0)]).tensor("c")).is_err());
    kernel.accumulate_into(&[&a, &x], &mut y).unwrap();
    assert_eq!(y, [10.0, 11.0, 12.0]);
}

#[test]
fn writing_into_a_clone_of_an_operand_leaves_the_operand_alone() {
    let x = Tensor::from_dense(&[2, 2], vec![1, 2, 3, 4]).unwrap();
    let mut kernel =
        engine().compile::<Tensor<i32>>(&parse("Y(i,j) = X(j,i)"), &[("X", &x)]).unwrap();
    let mut y = x.clone();
    kernel.run_into(&[&x], &mut y).unwrap();
    assert_eq!((x.values(), y.values()), (&[1, 2, 3, 4][..], &[1, 3, 2, 4][..]));
}

#[test]
fn broadcast_array_is_read_through_its_stride_of_zero() {
    let (arena, a) = (Arena::default(), CsVec::new(40, vec![3, 39], vec![2.0, 5.0]));
    let one = einstream::ndarray::aview1(arena.copy(&[3.0]));
    let x = one.broadcast((40, 50)).unwrap();
    for cpu in cpus() {
        let y = engine_for(cpu, 1).eval(&parse("y(k) = a(j) * X(j,k)"), &[("a", &a), ("X", &x)]);
        assert_eq!(y, Ok(vec![21.0; 50]));
    }
}

#[test]
fn coordinates_with_the_top_bit_set_are_not_negative() {
    // A gather sign-extends its indices.
    let columns: Vec<u16> = (0..40).map(|n| 32_750 + 800 * n).collect();
    let a = CsMatI::new((1, 65_535), vec![0_u32, 40], columns.clone(), vec![1.0; 40]);
    let x: Vec<f64> = (0..65_535).map(f64::from).collect();
    let far: Vec<u32> = (0..40).map(|n| (1 << 31) - 20 + n).collect();
    let b = einstream::sprs::CsVecI::new(u32::MAX as usize, far, vec![2.0; 40]);
    for engine in cpus().into_iter().map(|cpu| engine_for(cpu, 1)) {
        let y = engine.eval(&parse("y(i) = A(i,j) * x(j)"), &[("A", &a), ("x", &x)]);
        assert_eq!(y, Ok(vec![columns.iter().copied().map(f64::from).sum::<f64>()]));
        let text = "s = a(i) * b(i) * [i >= 2147483640]";
        assert_eq!(engine.eval(&parse(text), &[("a", &b), ("b", &b)]), Ok(4.0 * 28.0));
    }
}
