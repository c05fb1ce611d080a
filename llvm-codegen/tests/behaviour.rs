//! The crate as a user sees it: emit, compile, run.

use llvm_codegen::{Code, Function, Kind, Math, Target, Type};

fn compile(emit: impl FnOnce(&Function)) -> Code {
    let f = Function::new();
    emit(&f);
    f.finish().unwrap().compile(&Target::host().unwrap()).unwrap()
}

fn run<T, const N: usize>(code: &Code, mut data: [T; N]) -> (bool, [T; N]) {
    // SAFETY: each test's function stays within the array that it is given.
    (unsafe { code.call(data.as_mut_ptr().cast()) }, data)
}

fn collatz_steps(f: &Function) {
    let (n, steps) = (f.variable(f.load(Kind::I64, f.argument())), f.variable(f.int(0)));
    f.fail_if(f.less(f.get(n), 1));
    f.while_loop(
        || f.not(f.equal(f.get(n), 1)),
        || {
            f.if_else(
                f.equal(f.and(f.get(n), 1), 0),
                || f.set(n, f.div(f.get(n), 2)),
                || f.set(n, f.add(f.mul(f.get(n), 3), 1)),
            );
            f.set(steps, f.add(f.get(steps), 1));
        },
    );
    f.store(f.argument(), f.get(steps));
}

#[test]
fn variables_flow_through_branches_and_loops() {
    let code = compile(collatz_steps);
    assert_eq!(run(&code, [27_i64]), (true, [111]));
    assert_eq!(run(&code, [0_i64]), (false, [0]));
}

#[test]
fn only_changed_variables_get_phis_and_none_an_alloca() {
    let f = Function::new();
    f.variable(f.int(7));
    collatz_steps(&f);
    let ir = f.finish().unwrap().ir();
    assert_eq!(ir.matches(" phi ").count(), 3, "{ir}");
    assert!(!ir.contains("alloca"));
}

#[test]
fn masked_access_leaves_other_lanes_alone() {
    let code = compile(|f| {
        let mask = f.less(f.iota(Type::vector(Kind::I32, 4, 1)), 3);
        let lanes = f.load_masked(Kind::F64, f.argument(), mask);
        f.store_masked(
            f.argument(),
            f.math(Math::Hypot, &[lanes, f.cast(f.int(0), Kind::F64)]),
            mask,
        );
    });
    assert_eq!(run(&code, [-1.0, -2.0, -3.0, -4.0]).1, [1.0, 2.0, 3.0, -4.0]);
}

#[test]
fn a_vector_may_span_registers() {
    let code = compile(|f| {
        let squares = f.iota(Type::vector(Kind::I64, 2, 3));
        f.store(f.argument(), f.lane(f.mul(squares, squares), 5));
    });
    assert_eq!(run(&code, [0_i64]).1, [25]);
}

#[test]
fn misuse_is_an_error_and_no_panic() {
    let misuses: [fn(&Function); 4] = [
        |f| _ = f.add(f.int(1), f.bool(true)),
        |f| _ = f.load(Kind::I64, f.int(0)),
        |f| _ = f.neg(Function::new().int(1)),
        |f| {
            let mut inner = None;
            f.if_then(f.cast(f.argument(), Kind::Bool), || inner = Some(f.variable(f.int(0))));
            f.get(inner.unwrap());
        },
    ];
    for misuse in misuses {
        let f = Function::new();
        misuse(&f);
        assert!(f.finish().is_err());
    }
}

#[test]
fn an_unknown_cpu_is_refused() {
    assert!(Target::named("pentium").is_err());
    let (own, other) =
        if cfg!(target_arch = "x86_64") { ("x86-64-v2", "armv8-a") } else { ("armv8-a", "x86-64") };
    assert!(Target::named(other).is_err());
    assert_eq!(Target::named(own).unwrap().vector_bytes(), 16);
}

#[test]
fn code_compiled_on_one_thread_runs_on_another() {
    let threads: Vec<_> = (0..4).map(|_| std::thread::spawn(|| compile(collatz_steps))).collect();
    for thread in threads {
        assert_eq!(run(&thread.join().unwrap(), [6_i64]).1, [8]);
    }
}

/// Runs on a thread whose stack is smaller than the work would need.
fn on_a_small_stack(work: impl FnOnce() + Send + 'static) {
    std::thread::Builder::new().stack_size(64 << 10).spawn(work).unwrap().join().unwrap();
}

#[test]
fn function_with_a_large_frame_runs_on_a_small_stack() {
    on_a_small_stack(|| {
        // All the vectors are loaded before any is stored, so they spill.
        let (f, count, ty) = (Function::new(), 400, Type::vector(Kind::I64, 32, 1));
        let place = |n: usize| f.offset(f.argument(), n as i64, 256);
        let vectors: Vec<_> = (0..count).map(|n| f.load(ty, place(n))).collect();
        f.fence();
        vectors.iter().rev().enumerate().for_each(|(n, &vector)| f.store(place(n), vector));
        let code = f.finish().unwrap().compile(&Target::host().unwrap()).unwrap();
        let mut rows: Vec<_> = (0..count).map(|n| [n; 32]).collect();
        // SAFETY: the function reads and writes these rows.
        assert!(unsafe { code.call(rows.as_mut_ptr().cast()) });
        assert!(rows.into_iter().eq((0..count).rev().map(|n| [n; 32])));
    });
}
