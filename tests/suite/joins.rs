//! Intersections that the generators seldom reach: deep ones, marked fibres and unlike widths.

use crate::support::holder::Widths;
use crate::support::{Arena, Data, Holder, Levels, Random, cpus, engine, engine_for, parse};
use einstream::sprs::{CsMat, CsMatView, CsVec, CsVecI};
use einstream::tensor::Level;
use einstream::{Operand, Tensor, reference};

/// Runs one kernel with its loops in alphabetical order, in which it must mark a fibre. Each
/// operand lacks other rows, and so runs out before or after the rest.
fn check_marked(text: &str, kinds: [char; 2]) {
    let (statement, arena) = (parse(text), Arena::default());
    let holder = Holder::View(Levels(vec![(0, kinds[0]), (1, kinds[1])]), Widths::U32U32);
    let names = statement.operand_names().unwrap();
    let graph = |n: usize| {
        let mut data =
            Data::random(&[14, 14], 70, &mut Random(n as u64), |r| r.below(3) as i64 + 1);
        data.entries.retain(|cell, _| cell[0] % 5 != n && cell[0] < 14 - n);
        holder.hold(&data, [0, 111], &arena)
    };
    let held: Vec<_> = (0..names.len()).map(graph).collect();
    let bindings: Vec<(_, &dyn Operand)> =
        names.into_iter().zip(held.iter().map(|a| &**a)).collect();
    let expected: Vec<i64> = reference::evaluate(&statement, &bindings).unwrap().to().unwrap();
    assert!(expected.iter().any(|&count| count != 0), "{text}");

    let mut order = statement.index_names().unwrap();
    order.sort_unstable();
    let statement = statement.with_order(order).fused();
    // With wide vectors, a merge may be cheaper.
    let narrow = engine_for(cpus()[1], 1);
    let plan = narrow.explain::<Vec<i64>>(&statement, &bindings).unwrap().to_string();
    assert!(plan.contains("probe table of "), "{plan}");
    for engine in [narrow, engine()] {
        assert_eq!(engine.eval(&statement, &bindings), Ok(expected.clone()), "{holder:?}\n{plan}");
    }
}

#[test]
fn fibre_is_probed_under_any_kind_of_level() {
    for kinds in [['d', 'c'], ['c', 'c'], ['o', 'o']] {
        check_marked("y(i) = A(i,j) * B(j,k) * C(i,k)", kinds);
    }
}

#[test]
fn probed_fibre_of_an_absent_row_is_not_read() {
    check_marked(
        "y(i) = sum(j,k, A(i,j) * B(j,k) * C(i,k) + D(i,j) * B(j,k) * E(i,k))",
        ['c', 'c'],
    );
    check_marked("y(i) = A(i,j) * B(j,k) * (C(i,k) + D(i,k))", ['c', 'c']);
}

#[test]
fn probed_fibres_may_be_bounded_and_nested_deeply() {
    let four = "A(i,j) * A(i,k) * A(j,k) * A(i,l) * A(k,l)";
    check_marked(&format!("y(i) = {four} * A(i,m) * A(l,m)"), ['d', 'c']);
    check_marked(&format!("y(i) = {four} * A(i,m) * A(l,m) * [m < l]"), ['d', 'c']);
}

#[test]
fn probed_fibre_keeps_its_bounds_in_a_union() {
    for bound in ["k < j", "k >= j"] {
        check_marked(&format!("y(i) = sum(j,k, abs(A(i,k) + B(j,k)) * [{bound}])"), ['d', 'c']);
    }
}

#[test]
fn narrow_coordinate_does_not_match_a_wide_one_with_the_same_low_bits() {
    let extent = 1 << 20;
    let coordinates: Vec<u16> = (0..40).collect();
    let level = Level::compressed(0, extent, vec![0_u32, 40], coordinates);
    let narrow = Tensor::from_levels([level], vec![2_i32; 40]).unwrap();
    let coordinates = (0..40).map(|n| if n < 3 { n } else { n + (1 << 16) }).collect();
    let wide = CsVecI::<_, u32>::new(extent, coordinates, vec![5; 40]);
    let bindings = [("a", &narrow as _), ("b", &wide as _)];
    for engine in cpus().into_iter().map(|cpu| engine_for(cpu, 1)) {
        for text in ["r(i) = a(i) * b(i)", "r(i) = b(i) * a(i)", "r(i) = a(i) + b(i)"] {
            let expected = reference::evaluate(&parse(text), &bindings).unwrap().to();
            assert_eq!(engine.eval::<CsVec<i32>>(&parse(text), &bindings), expected, "{text}");
        }
    }
}

#[test]
fn rows_of_a_large_slice_are_sampled_within_its_offsets() {
    let (arena, n) = (Arena::default(), 5000);
    let (offsets, coordinates, values) = CsMat::<i64>::eye(n).into_raw_storage();
    let whole = CsMatView::new((n, n), arena.copy(&offsets), &coordinates, &values);
    let last_rows = whole.slice_outer(100..);
    assert_eq!(engine().eval(&parse("s = A(i,j) * A(i,j)"), &[("A", &last_rows)]), Ok(4900_i64));
}
