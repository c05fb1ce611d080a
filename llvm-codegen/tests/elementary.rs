//! The inline functions of floats, against the standard library's.

use llvm_codegen::{Function, Kind, Math, Target, Type};

const LANES: usize = 4;

/// Numbers of every size, those near 0 and ±1, and each end of each function's range.
fn arguments() -> Vec<f64> {
    let spread = (1..20_000_u64).map(|n| n.wrapping_mul(0x9e37_79b9_7f4a_7c15));
    let fraction = |bits: u64| (bits >> 11) as f64 / (1_u64 << 53) as f64;
    let near = spread.flat_map(|bits| {
        let (x, tiny) = (fraction(bits), fraction(bits) * 0.5_f64.powi((bits % 60) as i32));
        let any = [f64::from_bits(bits), f32::from_bits(bits as u32).into()];
        any.into_iter().chain([
            x,
            3.0 * x,
            25.0 * x,
            110.0 * x,
            750.0 * x,
            tiny,
            1.0 + tiny,
            1.0 - tiny,
        ])
    });
    let doubles = [0.0, 1.0, 5e-324, f64::MIN_POSITIVE, f64::MAX, f64::INFINITY, f64::NAN];
    let ends = [709.782, 709.783, 745.133, 745.134, 88.722, 88.723, 103.972, 103.973, 1e-45];
    near.chain(doubles).chain(ends).flat_map(|x| [x, -x]).collect()
}

fn apply<T: Copy>(function: Math, kind: Kind, cpu: &str, arguments: &[T]) -> Vec<T> {
    let f = Function::new();
    let x = f.load(Type::vector(kind, LANES, 1), f.argument());
    f.store(f.argument(), f.inline_math(function, &[x]));
    let code = f.finish().unwrap().compile(&Target::named(cpu).unwrap()).unwrap();
    let mut results = arguments.to_vec();
    for lanes in results.chunks_exact_mut(LANES) {
        // SAFETY: the code reads and writes one vector.
        assert!(unsafe { code.call(lanes.as_mut_ptr().cast()) });
    }
    results
}

#[test]
fn each_is_within_a_few_last_places_and_exact_at_its_special_values() {
    let doubles = arguments();
    let singles: Vec<_> = doubles.iter().map(|&x| x as f32).collect();
    let exact: [fn(f64) -> f64; 4] = [f64::exp, f64::ln, f64::ln_1p, f64::tanh];
    let functions = [(Math::Exp, 1), (Math::Log, 1), (Math::Log1p, 1), (Math::Tanh, 3)];
    // The first has no fused multiply-add.
    for cpu in [if cfg!(target_arch = "x86_64") { "x86-64" } else { "armv8-a" }, "native"] {
        for ((function, places), exact) in functions.into_iter().zip(exact) {
            let check = |x: f64, got: f64, wanted: f64, distance: u64| {
                let is_special = !wanted.is_finite() || x == 0.0 || x.is_infinite();
                let agrees = got == wanted || (got.is_nan() && wanted.is_nan());
                let is_near = !is_special && distance <= places;
                assert!(agrees || is_near, "{function:?}({x:e}) on {cpu}: {got:e}, not {wanted:e}");
            };
            for (&x, got) in doubles.iter().zip(apply(function, Kind::F64, cpu, &doubles)) {
                check(x, got, exact(x), got.to_bits().abs_diff(exact(x).to_bits()));
            }
            for (&x, got) in singles.iter().zip(apply(function, Kind::F32, cpu, &singles)) {
                let wanted = exact(x.into()) as f32;
                let distance = got.to_bits().abs_diff(wanted.to_bits());
                check(x.into(), got.into(), wanted.into(), distance.into());
            }
        }
    }
}
