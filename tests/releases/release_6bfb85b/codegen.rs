//! `einstream::codegen`, which custom levels emit their code with.

use einstream::codegen::*;

/// Runs what `emit` builds on `memory`, and gives the values that it returns, as `i64`.
fn run<const N: usize>(memory: [i64; 8], emit: impl FnOnce(&Function) -> [Value; N]) -> Option<[i64; N]> {
    #[repr(C, align(64))]
    struct Frame<const N: usize>([i64; 8], [i64; N]);

    let f = Function::new();
    for (n, value) in (8_i64..).zip(emit(&f)) {
        f.store(f.offset(f.argument(), n, 8), f.cast(value, Kind::I64));
    }
    let code: Code = f.finish().unwrap().compile(&Target::host().unwrap()).unwrap();
    let mut frame = Frame(memory, [0; N]);
    // SAFETY: each test stays within the eight words, and the results have room after them.
    unsafe { code.call((&raw mut frame).cast()) }.then_some(frame.1)
}

fn word(f: &Function, n: i64) -> Value {
    f.load(Kind::I64, f.offset(f.argument(), n, 8))
}

fn doubled(f: &Function, x: impl Operand) -> Value {
    f.mul(x.into_value(f, Kind::I64), 2)
}

const WORDS: [i64; 8] = [12, 5, -3, 0, 1, 2, 3, 4];

#[test]
fn scalars() {
    extern "C" fn triple(n: i64) -> i64 {
        3 * n
    }
    let integers = run(WORDS, |f| {
        let (a, b, c) = (word(f, 0), word(f, 1), word(f, 2));
        let address = f.constant(Kind::Pointer, triple as *const () as usize as u128);
        [
            f.add(a, b), f.sub(a, b), f.mul(a, b), f.div(a, b), f.rem(a, b), f.neg(a), f.abs(c),
            f.min(a, b), f.max(a, b), f.and(a, b), f.or(a, b), f.xor(a, b), f.not(a),
            f.shift_left(a, 1), f.shift_right(a, 2), f.trailing_zeros(a), f.count_ones(a),
            f.saturating_add(a, i64::MAX), doubled(f, 4), f.call(address, &[a], Kind::I64),
        ]
    });
    let expected = [17, 7, 60, 2, 2, -12, 3, 5, 12, 4, 13, 9, -13, 24, 3, 2, 2, i64::MAX, 8, 36];
    assert_eq!(integers, Some(expected));

    let conditions = run(WORDS, |f| {
        let (yes, no) = (f.at_most(word(f, 1), 5), f.less(word(f, 1), 5));
        assert!(f.same(yes, yes) && f.known(f.int(3)) == Some(3) && f.known(yes).is_none());
        [f.all([yes, no]), f.any([yes, no]), f.equal(yes, f.bool(true)), f.select(no, f.int(7), 8)]
    });
    assert_eq!(conditions, Some([0, 1, 1, 8]));

    let thousandths = run(WORDS, |f| {
        let (one, two) = (f.cast(word(f, 4), Kind::F64), f.cast(word(f, 5), Kind::F64));
        [
            f.sqrt(two), f.math(Math::Sin, &[one]), f.math(Math::Cos, &[one]),
            f.math(Math::Atan2, &[one, two]), f.math(Math::Hypot, &[one, two]),
            f.math(Math::Exp, &[one]), f.math(Math::Log, &[two]),
            f.inline_math(Math::Log1p, &[two]), f.inline_math(Math::Tanh, &[one]),
        ]
        .map(|x| f.mul(x, f.cast(f.int(1000), Kind::F64)))
    });
    assert_eq!(thousandths, Some([1414, 841, 540, 463, 2236, 2718, 693, 1098, 761]));
}

#[test]
fn control_flow() {
    let emit = |f: &Function| {
        let n = f.in_prologue(|| word(f, 1));
        f.fail_if(f.less(n, 0));
        let [total, halvings, taken]: [Variable; 3] = [0; 3].map(|zero| f.variable(f.int(zero)));
        let raise = |variable, by: i64| f.set(variable, f.add(f.get(variable), by));
        f.for_range(f.int(0), n, |i| f.set(total, f.add(f.get(total), i)));
        f.while_loop(|| f.less(f.int(0), f.shift_right(n, f.get(halvings))), || raise(halvings, 1));
        let (yes, no) = (f.equal(n, 5), f.equal(n, 6));
        f.if_then(yes, || raise(taken, 1));
        f.if_rarely(no, || raise(taken, 2));
        f.if_else(no, || raise(taken, 4), || raise(taken, 8));
        f.if_rarely_else(yes, || raise(taken, 16), || raise(taken, 32));
        [f.get(total), f.get(halvings), f.get(taken), f.if_or_zero(no, || vec![n])[0]]
    };
    assert_eq!(run(WORDS, emit), Some([10, 3, 25, 0]));
    assert_eq!(run([-1; 8], emit), None);
}

#[test]
fn vectors_and_memory() {
    let (pair, four) = (Type::vector(Kind::I64, 2, 1), Type::vector(Kind::I64, 2, 2));
    assert_eq!((four.kind(), four.lanes(), four.registers(), four.width()), (Kind::I64, 2, 2, 4));
    assert!(four.register() == pair && Type::from(Kind::F32).is_scalar());
    use Kind::*;
    let bits = [I8, U8, I16, U16, I32, U32, F32, I64, U64, F64, I128].map(|kind| four.of(kind).kind().bits());
    assert_eq!(bits, [8, 8, 16, 16, 32, 32, 32, 64, 64, 64, 128]);

    let found = run(WORDS, |f| {
        let at = |n: i64| f.offset(f.argument(), n, 8);
        f.prefetch(at(4));
        let loaded = f.join(&[f.load_unaligned(pair, at(4)), f.load(pair, at(6))]);
        let sums = f.add(loaded, f.add(f.iota(four), f.splat(word(f, 0), four)));
        assert_eq!((sums.ty(), sums.kind()), (four, I64));
        let (low, high) = (f.register(sums, 0), f.register(sums, 1));
        let (first, second) = (f.less(low, 14), f.bits_to_mask(f.constant(U64, 2), 2));
        assert_eq!(first.kind(), Bool);
        let masked = f.load_masked(I64, at(0), second);
        f.store_masked(at(0), f.shuffle(low, high, &[3, 0]), first);
        f.store_streaming(at(2), f.pack(pair, &[f.int(70), f.int(71)]));
        f.fence();
        [
            f.lane(f.join(&[high, low]), 0), f.mask_to_bits(first), f.any_lane(second),
            f.lane(masked, 0), f.lane(masked, 1), word(f, 0), word(f, 1), word(f, 3),
        ]
    });
    assert_eq!(found, Some([17, 1, 1, 0, 5, 19, 5, 71]));
}

#[test]
fn modules_print_and_misuse_is_an_error() -> Result<(), Error> {
    let target = Target::named("x86-64")?;
    assert_eq!((target.name(), target.vector_bytes()), ("x86-64", 16));
    let module: Module = Function::default().finish()?;
    assert!(module.ir().contains("define ") && module.assembly(&target)?.contains("ret"));

    let f = Function::new();
    f.add(f.int(1), f.bool(true));
    let error = einstream::Error::from(f.finish().err().unwrap());
    assert!(matches!(error, einstream::Error::Codegen(_)));
    Ok(())
}
