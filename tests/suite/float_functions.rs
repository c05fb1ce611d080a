//! The scalar language's functions of floats, compiled and interpreted.

use crate::support::OLDEST_CPU;
use einstream::semiring::{Function, Sym};
use einstream::{Engine, reference, tensor};

macro_rules! compiled_code_agrees_with_the_interpreter {
    ($($test:ident: $float:ty,)*) => {$(
        #[test]
        fn $test() {
            type Body = fn(Sym<$float>) -> Sym<$float>;
            // Each with its value at 2.5.
            let functions: [(Body, f64); 7] = [
                (Sym::floor, 2.0),
                (Sym::ceil, 3.0),
                (Sym::round_ties_even, 2.0),
                (Sym::exp_m1, 11.182_493_960_703_473),
                (Sym::erf, 0.999_593_047_982_555),
                (|x| x.powf(x + 1.0), 24.705_294_220_065_465),
                (|x| x.powf(0.5), 1.581_138_830_084_189_8),
            ];
            let sizes = [2.5, 0.0, 1e-20, 0.3, 0.5, 1.5, 3.0, 1e20, <$float>::INFINITY, <$float>::NAN];
            let x: Vec<$float> = sizes.into_iter().flat_map(|x| [x, -x]).collect();
            // `x86-64` has no instruction that rounds. The machine may lack the others.
            for cpu in [OLDEST_CPU, "x86-64-v2", "x86-64-v3", "x86-64-v4"] {
                let engine = match Engine::builder().target_cpu(cpu).build() {
                    Err(_) if cpu != OLDEST_CPU => continue,
                    engine => engine.unwrap(),
                };
                for (n, (body, known)) in functions.into_iter().enumerate() {
                    let function = Function::new("f", body).unwrap();
                    let statement = tensor("x", ["i"]).apply(function).output(["i"]);
                    let got: Vec<$float> = engine.eval(&statement, &[("x", &x)]).unwrap();
                    let wanted = reference::evaluate::<$float>(&statement, &[("x", &x)]).unwrap();
                    assert_eq!(format!("{got:?}"), format!("{:?}", wanted.values()), "{n} on {cpu}");
                    assert!((got[0] / known as $float - 1.0).abs() <= 2.0 * <$float>::EPSILON, "{n}");
                }
            }
        }
    )*};
}

compiled_code_agrees_with_the_interpreter! {
    doubles_agree_with_the_interpreter_on_every_cpu: f64,
    singles_agree_with_the_interpreter_on_every_cpu: f32,
}

#[test]
fn large_operands_take_the_functions_in_whole_vectors() {
    // Every thousandth is one for which the library is called.
    let x: Vec<f64> =
        (0..100_003).map(|n| if n % 1000 == 0 { 1e30 } else { f64::from(n) / 3e4 }).collect();
    let body = |x: Sym<f64>| x.sin().powf(2.0) + x.cos().powf(2.0) + (-x).exp_m1().erf();
    let statement = tensor("x", ["i"]).apply(Function::new("f", body).unwrap()).output(["i"]);
    let engine = Engine::new().unwrap();
    let ir = engine.explain::<Vec<f64>>(&statement, &[("x", &x)]).unwrap().ir().unwrap();
    assert!(!ir.contains("@expm1") && !ir.contains("@erf") && ir.contains("@sin"));
    let got: Vec<f64> = engine.eval(&statement, &[("x", &x)]).unwrap();
    let some: Vec<_> = x.iter().copied().step_by(250).collect();
    let wanted = reference::evaluate::<f64>(&statement, &[("x", &some)]).unwrap();
    for (got, wanted) in got.iter().step_by(250).zip(wanted.values()) {
        assert!((got - wanted).abs() < 2e-15, "{got}, not {wanted}");
    }
}
