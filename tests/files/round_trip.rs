//! What is written reads back bit for bit, for any tensor and each kind of file that can hold it.

use einstream::io::{self, FileKind, Reader, Value};
use einstream::num_complex::Complex64;
use einstream::semiring::Semiring;
use einstream::{Format, Tensor};
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed, TestRunner};
use std::collections::BTreeMap;

const FORMATS: [&[&str]; 4] = [
    &["dense"],
    &["dense", "c", "coo"],
    &["dense", "dd:1,0", "csr", "csc", "dcsr", "cd", "coo"],
    &["dense", "csf", "coo", "dcc", "ccd:2,0,1"],
];

fn tensors<T: Value>(
    values: impl Strategy<Value = T>,
    semiring: Semiring,
) -> impl Strategy<Value = Tensor<T>> {
    let shapes = prop::collection::vec(prop_oneof![9 => 0..5_usize, 1 => Just(300)], 0..=3)
        .prop_filter("small", |shape| shape.iter().product::<usize>() < 2000);
    let entries = prop::collection::vec((any::<[u16; 3]>(), values), 0..12);
    (shapes, entries, any::<prop::sample::Index>()).prop_map(move |(shape, entries, format)| {
        let place = |at: [u16; 3]| -> Option<Vec<usize>> {
            shape.iter().zip(at).map(|(&extent, at)| usize::from(at).checked_rem(extent)).collect()
        };
        let entries: BTreeMap<_, _> =
            entries.into_iter().filter_map(|(at, value)| Some((place(at)?, value))).collect();
        let column = |mode: usize| entries.keys().map(|at| at[mode]).collect();
        let columns: Vec<Vec<usize>> = (0..shape.len()).map(column).collect();
        let format = format.get(FORMATS[shape.len()]).parse().unwrap();
        let values = entries.into_values().collect();
        Tensor::from_coordinates_over(&shape, columns, values, &format, &semiring).unwrap()
    })
}

fn check<T: Value>(values: impl Strategy<Value = T>, semiring: Semiring, bits: fn(T) -> u128) {
    let entries = |tensor: &Tensor<T>| -> BTreeMap<_, _> {
        tensor.iter().map(|(at, value)| (at, bits(value))).collect()
    };
    let config =
        Config { rng_seed: RngSeed::Fixed(5), failure_persistence: None, ..Config::default() };
    let outcome = TestRunner::new(config).run(&tensors(values, semiring.clone()), |tensor| {
        use FileKind::{Edges, Frostt, MatrixMarket, Npy, Npz, Table};
        let kinds = [Frostt, Npy, Npz, Edges, MatrixMarket, Table];
        for kind in kinds.into_iter().take(if tensor.order() > 2 { 4 } else { 6 }) {
            let mut bytes = Vec::new();
            io::write_to(&mut bytes, kind, &tensor, &semiring)?;
            let mut reader = Reader::new("the content decides.csv", &bytes[..])?;
            if kind == Table {
                reader.expect_modes(&vec![None; tensor.order()]);
            }
            let mut contents = reader.read::<T>()?;
            prop_assert_eq!(contents.warnings(), [], "{:?}", kind);
            if !matches!(kind, Frostt | Npy | Npz) || tensor.order() == 0 {
                contents.adapt_order(tensor.order());
            }
            let again = contents.into_tensor(None, &semiring)?;
            let expected = match kind {
                Npy | Table => tensor.to_format_over(&Format::dense(), &semiring)?,
                _ => tensor.clone(),
            };
            prop_assert_eq!(again.shape(), expected.shape(), "{:?}", kind);
            prop_assert_eq!(entries(&again), entries(&expected), "{:?}", kind);
        }
        Ok(())
    });
    outcome.unwrap();
}

/// Text keeps a NaN's sign, but not its payload.
fn doubles() -> impl Strategy<Value = f64> {
    let special = [0.0, -0.0, f64::INFINITY, f64::NEG_INFINITY, f64::NAN, -f64::NAN, 5e-324];
    let any_bits = any::<u64>().prop_map(f64::from_bits).prop_filter("NaN", |x| !x.is_nan());
    prop_oneof![any_bits, -1e3..1e3, prop::sample::select(special.to_vec())]
}

#[test]
fn doubles_survive() {
    check(doubles(), Semiring::MinPlus, |value| value.to_bits().into());
}

#[test]
fn singles_survive() {
    let any_bits = any::<u32>().prop_map(f32::from_bits).prop_filter("NaN", |x| !x.is_nan());
    // The shortest text of this one is rounded wrongly by way of an `f64`.
    let values = prop_oneof![any_bits, Just(7.038531e-26_f32)];
    check(values, Semiring::PlusTimes, |value| value.to_bits().into());
}

#[test]
fn complex_numbers_survive() {
    let values = (doubles(), doubles()).prop_map(|(re, im)| Complex64::new(re, im));
    check(values, Semiring::PlusTimes, |z| {
        u128::from(z.re.to_bits()) << 64 | u128::from(z.im.to_bits())
    });
}

#[test]
fn integers_and_booleans_survive() {
    check(prop_oneof![any::<i64>(), Just(i64::MIN)], Semiring::PlusTimes, |value| value as u128);
    check(any::<u64>(), Semiring::PlusTimes, u128::from);
    check(any::<bool>(), Semiring::OrAnd, u128::from);
}

#[test]
fn files_are_written_and_read_on_a_small_stack() {
    let work = || {
        let folder = tempfile::tempdir().unwrap();
        let text = b"%%MatrixMarket matrix coordinate real general\n2 2 2\n1 1 1.5\n2 2 2.5\n";
        let tensor = crate::read::<f64>("a.mtx", text);
        for name in ["a.mtx", "a.tns", "a.npy", "a.npz", "a.mtx.gz"] {
            let path = folder.path().join(name);
            io::write(&path, &tensor).unwrap();
            assert_eq!(
                crate::cells(&io::read::<f64>(&path).unwrap()),
                [1.5, 0.0, 0.0, 2.5],
                "{name}"
            );
        }
    };
    std::thread::Builder::new().stack_size(64 << 10).spawn(work).unwrap().join().unwrap();
}
