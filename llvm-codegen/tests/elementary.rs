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

/// The first has no fused multiply-add.
const CPUS: [&str; 2] = [if cfg!(target_arch = "x86_64") { "x86-64" } else { "armv8-a" }, "native"];

unsafe extern "C" {
    safe fn erf(x: f64) -> f64;
}

/// The function of each pair, of which only `Pow` takes the second.
fn apply<T: Copy>(function: Math, kind: Kind, cpu: &str, pairs: &[[T; 2]]) -> Vec<T> {
    let f = Function::new();
    let load =
        |n| f.load(Type::vector(kind, LANES, 1), f.offset(f.argument(), n, LANES * size_of::<T>()));
    let arguments = &[load(0), load(1)][..if function == Math::Pow { 2 } else { 1 }];
    f.store(f.argument(), f.inline_math(function, arguments));
    let code = f.finish().unwrap().compile(&Target::named(cpu).unwrap()).unwrap();
    let run = |pairs: &[[T; 2]]| {
        let mut lanes: [[T; LANES]; 2] =
            [0, 1].map(|side| std::array::from_fn(|n| pairs[n % pairs.len()][side]));
        // SAFETY: the code reads two vectors and writes the first.
        assert!(unsafe { code.call(lanes.as_mut_ptr().cast()) });
        lanes[0]
    };
    pairs.chunks(LANES).flat_map(run).take(pairs.len()).collect()
}

#[track_caller]
fn assert_within(
    places: u64,
    function: Math,
    exact: impl Fn(f64, f64) -> f64,
    doubles: &[[f64; 2]],
) {
    let singles: Vec<_> = doubles.iter().map(|pair| pair.map(|x| x as f32)).collect();
    for cpu in CPUS {
        let check = |[x, y]: [f64; 2], got: f64, wanted: f64, distance: u64| {
            let is_special = !wanted.is_finite() || x == 0.0 || x.is_infinite();
            // Sums may lose the sign of zero.
            let agrees = got == wanted || (got.is_nan() && wanted.is_nan());
            let is_near = !is_special && distance <= places;
            assert!(
                agrees || is_near,
                "{function:?}({x:e}, {y:e}) on {cpu}: {got:e}, not {wanted:e}"
            );
        };
        for (&[x, y], got) in doubles.iter().zip(apply(function, Kind::F64, cpu, doubles)) {
            check([x, y], got, exact(x, y), got.to_bits().abs_diff(exact(x, y).to_bits()));
        }
        for (pair, got) in singles.iter().zip(apply(function, Kind::F32, cpu, &singles)) {
            let [x, y] = pair.map(f64::from);
            let wanted = exact(x, y) as f32;
            check(
                [x, y],
                got.into(),
                wanted.into(),
                got.to_bits().abs_diff(wanted.to_bits()).into(),
            );
        }
    }
}

#[test]
fn each_is_within_a_few_last_places_and_exact_at_its_special_values() {
    // Taking whole turns off cancels most digits near their multiples.
    let turns = (1..700_000).step_by(29).map(|n| f64::from(n) * std::f64::consts::FRAC_PI_2);
    let pairs: Vec<_> = arguments().into_iter().chain(turns).map(|x| [x, 0.0]).collect();
    type Exact = fn(f64) -> f64;
    let functions: [(Math, u64, Exact); 8] = [
        (Math::Exp, 1, f64::exp),
        (Math::Log, 1, f64::ln),
        (Math::Log1p, 1, f64::ln_1p),
        (Math::Tanh, 3, f64::tanh),
        (Math::Expm1, 2, f64::exp_m1),
        (Math::Erf, 2, |x| erf(x)),
        (Math::Sin, 2, f64::sin),
        (Math::Cos, 2, f64::cos),
    ];
    for (function, places, exact) in functions {
        assert_within(places, function, |x, _| exact(x), &pairs);
    }
}

#[test]
fn power_is_within_a_last_place_however_large_its_logarithm() {
    let bases = arguments();
    let fraction = |n: usize| (n * 7919 % 2001) as f64 / 1000.0 - 1.0;
    let exponent = |n: usize, x: f64| match n % 7 {
        0 => bases[n * 31 % bases.len()],
        1 => (20.0 * fraction(n)).round(),
        2 => 3.0 * fraction(n),
        3 => 105.0 * fraction(n) / x.abs().ln(),
        _ => 750.0 * fraction(n) / x.abs().ln(),
    };
    let mut pairs: Vec<_> = bases.iter().enumerate().map(|(n, &x)| [x, exponent(n, x)]).collect();
    let special = [0.0, 0.5, 1.0, 2.0, 3.0, 5e-324, 1e15 + 1.0, 1e300, f64::INFINITY, f64::NAN];
    let special: Vec<_> = special.into_iter().flat_map(|x| [x, -x]).collect();
    pairs.extend(special.iter().flat_map(|&x| special.iter().map(move |&y| [x, y])));
    assert_within(1, Math::Pow, f64::powf, &pairs);
}

#[test]
fn power_that_is_a_float_is_exact() {
    let whole = (-255..256).flat_map(|x| (0..4).map(move |y| [x, y].map(f64::from)));
    let roots = (1..4000).map(|x| [f64::from(x * x), 0.5]);
    let others =
        (0..11).map(|y| [10.0, f64::from(y)]).chain((-120..120).map(|y| [2.0, f64::from(y)]));
    assert_within(0, Math::Pow, f64::powf, &whole.chain(roots).chain(others).collect::<Vec<_>>());
}
