//! No call depends on the size of its caller's stack, or on the caller's thread-locals being alive.

use crate::support::{Bindings, parse};
use einstream::sprs::CsVec;
use einstream::{Engine, Index, Statement, Tensor, einsum, limits, reference, tensor};
use std::sync::mpsc::{Sender, channel};

fn on_a_small_stack(work: impl FnOnce() + Send + 'static) {
    std::thread::Builder::new().stack_size(64 << 10).spawn(work).unwrap().join().unwrap();
}

/// Takes a scalar statement through every call that walks it.
fn assert_every_call_gives(statement: &Statement, bindings: &Bindings, expected: i64) {
    let engine = Engine::builder().threads(2).build().unwrap();
    assert_eq!(engine.eval(statement, bindings), Ok(expected));
    let mut kernel = engine.compile::<i64>(statement, bindings).unwrap();
    let operands: Vec<_> = bindings.iter().map(|binding| binding.1).collect();
    assert_eq!(kernel.run(&operands), Ok(expected));
    assert_eq!(reference::evaluate::<i64>(statement, bindings).unwrap().values(), [expected]);

    let explanation = engine.explain::<i64>(statement, bindings).unwrap();
    assert!(explanation.to_string().contains("for ") && explanation.dot().contains("->"));
    assert!(explanation.ir().unwrap().contains("define"));
    assert!(explanation.assembly().unwrap().contains("ret"));
    assert_eq!(parse(&statement.to_string()).fused(), statement.fused());
}

#[test]
fn most_loops_of_one_kernel_fit_a_small_stack() {
    on_a_small_stack(|| {
        let a = Tensor::from_dense(&[1, 1], vec![-1_i64]).unwrap();
        let chain: Vec<_> = (2..limits::LOOPS).map(|n| format!("A(i{n},i{})", n + 1)).collect();
        let statement = parse(&format!("s = 3 * {}", chain.join(" * "))).fused();
        assert_every_call_gives(&statement, &[("A", &a)], 3);
    });
}

#[test]
fn kernel_too_large_to_optimise_fits_a_small_stack() {
    on_a_small_stack(|| {
        let steps: Vec<_> = (0..1500).map(|n| format!("{n} * [i == {}]", 2 * n)).collect();
        let statement = parse(&format!("s = x(i) * ({})", steps.join(" + "))).fused();
        let engine = Engine::builder().threads(2).build().unwrap();
        assert_eq!(engine.eval(&statement, &[("x", &vec![2_i64; 200])]), Ok(9900_i64));
    });
}

#[test]
fn deepest_expressions_fit_a_small_stack() {
    on_a_small_stack(|| {
        let depth = limits::NESTING - 2;
        let nested =
            |open: &str, core| format!("{}{core}{}", open.repeat(depth), ")".repeat(depth));
        let cases = [
            (nested("d(i) + d(i) * abs(", "x(i)"), 2 * depth as i64 + 1),
            (format!("x(i) * [{}]", nested("i == 0 || d(i) > 0 && (", "i == 1")), 1),
        ];
        let (x, d) = (CsVec::new(2, vec![1], vec![1_i64]), [1_i64, 1]);
        for (text, expected) in cases {
            let statement = parse(&format!("s = sum(i, {text})"));
            for statement in [statement.fused(), statement] {
                assert_every_call_gives(&statement, &[("x", &x), ("d", &d)], expected);
            }
        }
        let too_deep = format!("s = {}x", "(".repeat(1000)).parse::<Statement>();
        assert!(matches!(too_deep, Err(einstream::Error::Limit { .. })));
    });
}

#[test]
fn deepest_built_expression_is_cloned_compared_and_printed_on_a_small_stack() {
    on_a_small_stack(|| {
        let (i, x) = (Index::new("i"), || tensor("x", ["i"]));
        let deep = (1..limits::NESTING).fold(x(), |inner, _| x() + x() * (inner + x()));
        let test = (1..limits::NESTING).fold(i.less(0), |inner, _| i.less(1) & (inner | i.less(2)));
        assert!(deep.clone() == deep && test.clone() == test);
        assert!(format!("{deep:?} {test:?}").len() > format!("{deep} {test}").len());
        assert!(when_checked(deep.clone().stored().into()).is_err());
        assert_eq!(when_checked(deep * test), Ok(()));
    });

    fn when_checked(expression: einstream::Expr) -> einstream::Result<()> {
        expression.output(["i"]).check()
    }
}

#[test]
fn calls_work_while_the_callers_thread_ends() {
    struct Last(Sender<(u16, u16)>);
    impl Drop for Last {
        fn drop(&mut self) {
            let x = [3_u16; 100];
            let engine = Engine::builder().threads(2).build().unwrap();
            let count = engine.eval(&parse("s = abs(x(i)) * [x(i) > 2]"), &[("x", &x)]);
            self.0.send((einsum("i,i", &[&x, &x]).unwrap(), count.unwrap())).unwrap();
        }
    }
    thread_local!(static LAST: std::cell::Cell<Option<Last>> = const { std::cell::Cell::new(None) });
    let (sender, results) = channel();
    on_a_small_stack(|| {
        // Destructors run in reverse, so this one follows those of the call below.
        LAST.set(Some(Last(sender)));
        let engine = Engine::builder().threads(2).build().unwrap();
        assert_eq!(engine.eval(&parse("s = [x(i) > 0]"), &[("x", &[1.0; 100])]), Ok(100.0));
    });
    assert_eq!(results.recv(), Ok((900, 300)));
}
