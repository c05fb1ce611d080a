//! Assembling again into a kept pattern, through a slot map where one suits.

use crate::support::{Random, check, cpus, engine, engine_for, format, parse, used};
use einstream::ndarray::{Array1, Array2, Array3, array};
use einstream::sprs::CsMat;
use einstream::{Cancellation, Error, Operand, Semiring, Tensor, reference};

const ELEMENTS: usize = 7;
const NODES: usize = 5;

/// Each with the formats that its result may have.
const STATEMENTS: &[(&str, &[&str])] = &[
    ("K(n(e,a), n(e,b)) = E(e,a,b)", &["csr", "csc", "dcsr", "coo", "cd"]),
    ("K(n(e,a), n(e,b)) = w(e) * E(e,a,b) + E(e,b,a)", &["csr"]),
    ("K(n(e,a), n(e,b)) = E(e,a,q) * E(e,q,b)", &["csr", "coo"]),
    ("K(n(e,a), n(e,b)) = E(e,a,b) + w(e) + 1", &["csr"]),
    ("K(n(e,a), n(e,b)) = E(e,a,b) * [a <= b]", &["csr"]),
    ("K(e, n(e,a)) = E(e,a,b) + w(e) + 1", &["csr", "csc"]),
    ("K(n(e,a), 3 * n(e,0) + b) = E(e,a,b)", &["csr"]),
    ("K(n(e,a)) = E(e,a,a) * w(n(e,a))", &["c"]),
    ("K(n(e,a), b, n(e,b)) = E(e,a,b)", &["csf", "coo:2,0,1"]),
    ("K(i64(max(a, n(e,a))), b) = E(e,b,b)", &["csr"]),
];

#[test]
fn refilling_agrees_with_the_reference_while_values_and_subscripts_change() {
    let compare = |random: &mut Random, (text, formats): (&str, &[&str])| {
        let engine = engine_for(cpus()[random.below(cpus().len())], [1, 3][random.below(2)]);
        let semiring = [Semiring::PlusTimes, Semiring::MinPlus][random.below(2)].clone();
        let stored = format(formats[random.below(formats.len())]);
        let statement = parse(text).over(semiring.clone()).with_format(stored.clone());
        let statement =
            if text.contains("max") { statement.with_shape(&[NODES, 3]) } else { statement };
        let mut n = Array2::from_shape_simple_fn((ELEMENTS, 3), || random.below(NODES) as u16);
        let mut kept = None;
        for step in 0..6 {
            // The same elements in another order have the same pattern, unless `e` is a coordinate.
            if step == 2 && !text.starts_with("K(e") {
                (0..3).for_each(|a| n.swap([0, a], [ELEMENTS - 1, a]));
            }
            let e = Array3::from_shape_simple_fn((ELEMENTS, 3, 3), || random.below(9) as f64);
            let w = Array1::from_shape_simple_fn(ELEMENTS, || random.below(9) as f64);
            let bindings = used(text, &[("n", &n), ("E", &e), ("w", &w)]);
            let operands: Vec<_> = bindings.iter().map(|own| own.1).collect();
            let (kernel, k) = kept.get_or_insert_with(|| {
                let mut kernel = engine.compile::<Tensor<f64>>(&statement, &bindings).unwrap();
                let k = kernel.run(&operands).unwrap();
                (kernel, k)
            });
            kernel.set_cancellation((step == 5).then(Cancellation::new));
            k.values_mut().unwrap().fill(f64::NAN);
            kernel.run_into_pattern(&operands, k).unwrap();
            let expected = reference::evaluate::<f64>(&statement, &bindings).unwrap();
            let expected = expected.to_format_over(&stored, &semiring).unwrap();
            assert!(*k == expected, "`{statement}` into {stored}, at step {step}");
        }
    };
    STATEMENTS.iter().enumerate().for_each(|(n, &case)| compare(&mut Random(n as u64), case));
    check(2, |choices| {
        compare(&mut choices.random(), choices.pick(STATEMENTS));
        Ok(())
    });
}

#[test]
fn slot_map_does_not_outlive_its_subscripts_or_its_pattern() {
    let (n, e) = (array![[0, 1], [1, 2]], Array3::from_elem((2, 2, 2), 1.0));
    let assemble = parse("K(n(e,a), n(e,b)) = E(e,a,b)");
    let mut kernel = engine().compile::<CsMat<f64>>(&assemble, &[("n", &n), ("E", &e)]).unwrap();
    let mut k = kernel.run(&[&n, &e]).unwrap();
    let mut refill = |n: &dyn Operand, k: &mut CsMat<f64>| kernel.run_into_pattern(&[n, &e], k);
    let chain = [1.0, 1.0, 1.0, 2.0, 1.0, 1.0, 1.0];
    refill(&n, &mut k).unwrap();
    assert_eq!(k.data(), chain);

    // The second call with each is the one that looks for slots.
    for _ in 0..3 {
        let refused = refill(&array![[0, 1], [0, 2]], &mut k);
        assert!(matches!(refused, Err(Error::OutsidePattern { .. })), "{refused:?}");
        assert_eq!(k.data(), chain);
    }
    (0..3).for_each(|_| refill(&n, &mut k).unwrap());
    // It has as many entries, and other columns.
    let mut other = CsMat::new((3, 3), vec![0, 2, 5, 7], vec![0, 2, 0, 1, 2, 1, 2], vec![5.0; 7]);
    for _ in 0..3 {
        assert!(matches!(refill(&n, &mut other), Err(Error::OutsidePattern { .. })));
        assert_eq!(other.data(), [5.0; 7]);
    }
    // These have the same bytes, in different layouts.
    let (rows, columns) = (array![[0, 1], [2, 2]], array![[0, 1], [2, 2]].reversed_axes());
    let mut full = CsMat::new((3, 3), vec![0, 3, 6, 9], [0, 1, 2].repeat(3), vec![5.0; 9]);
    (0..2).for_each(|_| refill(&rows, &mut full).unwrap());
    assert_eq!(full.data(), [1.0, 1.0, 0.0, 1.0, 1.0, 0.0, 0.0, 0.0, 4.0]);
    refill(&columns, &mut full).unwrap();
    assert_eq!(full.data(), [1.0, 0.0, 1.0, 0.0, 1.0, 1.0, 1.0, 1.0, 2.0]);
}

#[test]
fn invalid_sprs_output_is_refused() {
    let (n, e) = (array![[0, 1]], Array3::from_elem((1, 2, 2), 1.0));
    let assemble = parse("K(n(e,a), n(e,b)) = E(e,a,b)");
    let mut kernel = engine().compile::<CsMat<f64>>(&assemble, &[("n", &n), ("E", &e)]).unwrap();
    let (offsets, columns) = (vec![0, 9, 4], vec![0, 1, 0, 1]);
    // SAFETY: sprs only stores the arrays, and nothing but the kernel is given them.
    let mut k = unsafe {
        CsMat::new_unchecked(einstream::sprs::CSR, (2, 2), offsets, columns, vec![5.0; 4])
    };
    for _ in 0..2 {
        let refused = kernel.run_into_pattern(&[&n, &e], &mut k);
        assert!(matches!(refused, Err(Error::InvalidTensor(_))), "{refused:?}");
    }
    assert_eq!(k.data(), [5.0; 4]);
}
