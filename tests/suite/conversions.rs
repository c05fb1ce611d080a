//! Conversions between formats agree with arrays that are worked out without the crate.

use crate::support::{Arena, Choices, Data, Holder, Levels, Random, check, format};
use einstream::semiring::Element;
use einstream::{Semiring, Tensor, limits};
use std::collections::BTreeMap;

fn small_shape(choices: &mut Choices) -> Vec<usize> {
    let order = choices.pick(&[1, 2, 2, 2, 3, 3, 4, 0]);
    let extents: &[_] = if order > 2 { &[2, 3, 5, 1, 4, 0] } else { &[2, 3, 7, 1, 33, 70, 0] };
    (0..order).map(|_| choices.pick(extents)).collect()
}

fn assert_stores<T: Element>(tensor: &Tensor<T>, data: &Data<T>, levels: &Levels, zero: T) {
    let entries = data.lay_out(levels, zero).1;
    assert_eq!(tensor.shape(), data.shape);
    assert!(tensor.has_format(&levels.format()), "{tensor:?} is not {levels:?}");
    assert_eq!(tensor.iter().collect::<Vec<_>>(), entries, "{data:?} as {levels:?}");
    assert!(tensor.values().iter().eq(entries.iter().map(|(_, value)| value)));
    assert!(entries.iter().all(|(cell, value)| tensor.get(cell) == Some(*value)));
}

fn converts_twice<T: Element>(choices: &mut Choices, number: fn(usize) -> T) {
    let (shape, zero) = (small_shape(choices), number(0));
    let percent = choices.pick(&[50, 10, 100, 0]);
    let data = Data::random(&shape, percent, &mut choices.random(), |r| number(r.below(99)));
    let (holder, arena) = (Holder::choose(choices, &shape), Arena::new(choices.one_in(2)));
    let operand = holder.hold(&data, [zero, number(100)], &arena);
    let data = data.stored(&holder.levels(shape.len()), zero);

    let [first, second] = [(); 2].map(|()| Levels::choose(choices, shape.len()));
    let tensor = Tensor::from_operand(&*operand, &first.format()).unwrap();
    assert_stores(&tensor, &data, &first, zero);
    let converted = tensor.to_format(&second.format()).unwrap();
    assert_stores(&converted, &data.stored(&first, zero), &second, zero);
}

#[test]
fn every_operand_converts_to_every_format() {
    check(1000, |choices| {
        match choices.below(4) {
            0 => converts_twice(choices, |n| n as f64),
            1 => converts_twice(choices, |n| n as i32),
            2 => converts_twice(choices, |n| n % 2 == 1),
            _ => converts_twice(choices, |n| einstream::num_complex::Complex::new(n as f64, 0.0)),
        }
        Ok(())
    });
}

/// Builds a tensor from `count` entries in any order, of which many repeat.
fn sums_duplicates(shape: &[usize], count: usize, levels: &Levels, random: &mut Random) {
    let pool =
        |&extent: &usize| (0..12).map(|_| random.below(extent)).chain([extent - 1]).collect();
    let pools: Vec<Vec<_>> = shape.iter().map(pool).collect();
    let (mut columns, mut values) = (vec![Vec::new(); shape.len()], Vec::new());
    let mut entries = BTreeMap::new();
    for _ in 0..count {
        let cell: Vec<_> = pools.iter().map(|pool| pool[random.below(pool.len())]).collect();
        columns.iter_mut().zip(&cell).for_each(|(column, &c)| column.push(c));
        values.push(random.below(9) as i64 - 4);
        *entries.entry(cell).or_insert(0) += values[values.len() - 1];
    }
    let tensor = Tensor::from_coordinates(shape, columns, values, &levels.format()).unwrap();
    let data = Data { shape: shape.into(), entries };
    assert_stores(&tensor, &data, levels, 0);
    let reversed = Levels((0..shape.len()).rev().map(|mode| (mode, 'c')).collect());
    let converted = tensor.to_format(&reversed.format()).unwrap();
    assert_stores(&converted, &data.stored(levels, 0), &reversed, 0);
}

#[test]
fn loose_coordinates_are_sorted_and_summed() {
    check(300, |choices| {
        let shape: Vec<_> = small_shape(choices).iter().map(|&extent| extent.max(1)).collect();
        let (levels, count) =
            (Levels::choose(choices, shape.len()), choices.pick(&[2, 9, 200, 1, 0]));
        sums_duplicates(&shape, count, &levels, &mut choices.random());
        Ok(())
    });
}

#[test]
fn thousands_of_entries_take_any_order_of_modes() {
    check(40, |choices| {
        let extents = [40, 3, 700, 20_000, 1 << 33];
        let shape: Vec<_> = (0..2 + choices.below(3)).map(|_| choices.pick(&extents)).collect();
        let (count, mut random) = (choices.pick(&[5000, 300]), choices.random());
        let cell = |n| (shape.iter().map(|&extent| random.below(extent)).collect(), n as i64);
        let data = Data { entries: (1..count).map(cell).collect(), shape };
        let mut levels = || {
            let kind = choices.pick(&['c', 'c', 'o']);
            let mut levels = choices.shuffled(Levels::uniform(kind, data.shape.len()).0);
            let dense = choices.below(2 * levels.len());
            if let Some((mode, own @ 'c')) = levels.get_mut(dense)
                && data.shape[*mode] == 3
            {
                *own = 'd';
            }
            Levels(levels)
        };
        let (first, second) = (levels(), levels());
        let column =
            |mode| data.entries.keys().map(|cell: &Vec<_>| cell[mode]).collect::<Vec<usize>>();
        let (columns, values) = ((0..data.shape.len()).map(column), data.entries.values().copied());
        let tensor = Tensor::from_coordinates(
            &data.shape,
            columns.collect(),
            values.collect(),
            &first.format(),
        );
        let converted = tensor.unwrap().to_format(&second.format()).unwrap();
        assert_stores(&converted, &data.stored(&first, 0), &second, 0);
        Ok(())
    });
}

#[test]
fn cost_follows_entries_up_to_the_largest_extent() {
    check(200, |choices| {
        let extents = [limits::EXTENT, 1 << 32, (1 << 32) + 1, 1 << 31, 3, 1 << 45];
        let shape: Vec<_> = (0..=choices.below(5)).map(|_| choices.pick(&extents)).collect();
        let kind = choices.pick(&['c', 'o']);
        let levels = Levels(choices.shuffled(Levels::uniform(kind, shape.len()).0));
        sums_duplicates(&shape, choices.pick(&[2, 30, 300]), &levels, &mut choices.random());
        Ok(())
    });
}

#[test]
fn duplicates_are_added_in_input_order() {
    let (coordinates, values) = (vec![vec![1_u32, 0, 1, 1]], vec![1e100, 5.0, -1e100, 1.0]);
    let vector = Tensor::from_coordinates(&[2], coordinates, values, &format("c")).unwrap();
    assert_eq!(vector.values(), [5.0, 1.0]);
}

#[test]
fn another_semiring_fills_gaps_with_its_zero_and_combines_with_its_sum() {
    let (coordinates, values) = (vec![vec![2_u32, 0, 2]], vec![7, 0, 4]);
    let (min_plus, filled) = (&Semiring::MinPlus, vec![0, i32::MAX, 4]);
    let vector =
        Tensor::from_coordinates_over(&[3], coordinates, values, &format("c"), min_plus).unwrap();
    assert_eq!(vector.values(), [0, 4]);
    assert_eq!(vector.to_format_over(&format("d"), min_plus).unwrap().values(), filled);
    assert_eq!(vector.to_over(min_plus), Ok(filled));
}

#[test]
fn blocks_hold_each_entry_and_the_zero_beside_it() {
    use einstream::{Error, Semiring};
    let (rows, columns, values) = (vec![0_u32, 1, 4], vec![0, 2, 6], vec![1.0, 2.0, 3.0]);
    let csr = "csr".parse().unwrap();
    let a = Tensor::from_coordinates(&[5, 7], vec![rows, columns], values, &csr).unwrap();
    let b = a.to_blocks(&[2, 3]).unwrap();
    assert_eq!((b.shape(), b.format().to_string()), (vec![3, 3, 2, 3], "dcdd:0,1,3,2".into()));
    assert_eq!(b.values(), [1.0, 0.0, 0.0, 0.0, 0.0, 2.0, 3.0, 0.0, 0.0, 0.0, 0.0, 0.0]);
    assert_eq!((b.get(&[2, 2, 0, 0]), b.get(&[1, 0, 0, 0])), (Some(3.0), None));
    let distances = a.to_blocks_over(&[2, 3], &Semiring::MinPlus).unwrap();
    assert_eq!(distances.get(&[0, 0, 1, 1]), Some(f64::INFINITY));
    for block in [&[2][..], &[2, 0], &[1, 1, 1]] {
        assert!(matches!(a.to_blocks(block), Err(Error::InvalidArgument(_))), "{block:?}");
    }
    for side in [1 << 40, usize::MAX] {
        assert!(a.to_blocks(&[side, side]).is_err());
    }
}
