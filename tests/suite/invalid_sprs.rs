//! sprs's safe calls can build invalid matrices. Every entry point refuses one or gives a valid result,
//! and touches nothing outside its arrays.

use crate::support::{Arena, Bindings, Choices, check, cpus, engine, engine_for, format, parse};
use einstream::ndarray::{ArrayD, ArrayView2, aview1};
use einstream::sprs::{self, CsMat, CsMatI, CsMatViewI, CsVec, TriMat, TriMatIter};
use einstream::tensor::IndexType;
use einstream::{Error, Operand, Result, Tensor, TensorView, einsum, reference};

#[track_caller]
fn assert_invalid<T: std::fmt::Debug>(result: Result<T>, cause: &str) {
    assert!(matches!(&result, Err(Error::InvalidTensor(why)) if why.contains(cause)), "{result:?}");
}

/// The entry points that read all of a matrix.
#[track_caller]
fn assert_refused(a: &dyn Operand, cause: &str) {
    for held in ["csr", "csc", "coo", "dense"] {
        assert_invalid(Tensor::<f64>::from_operand(a, &format(held)), cause);
    }
    assert_invalid(reference::evaluate::<f64>(&parse("s = A(i,j)"), &[("A", a)]), cause);
    for subscripts in ["ij->ij", "ij->ji"] {
        assert_invalid(einsum::<CsMat<f64>>(subscripts, &[a]), cause);
    }
    assert_invalid(einsum::<CsMat<f64>>("ij,kj->ik", &[a, a]), cause);
}

#[test]
fn column_past_the_end_is_refused_before_it_is_written() {
    for column in [4, 1 << 40] {
        let mut triplets = TriMat::new((2, 4));
        triplets.add_triplet(0, 1, 1.0);
        triplets.add_triplet(1, 2, 1.0);
        let place = triplets.find_locations(0, 1)[0];
        triplets.set_triplet(place, 0, column, 1.0);
        let (a, x): (CsMat<f64>, _) = (triplets.to_csr(), [1.0; 2]);
        let statement = parse("y(j) = A(i,j) * x(i)");
        let mut kernel = engine().compile::<Vec<f64>>(&statement, &[("A", &a), ("x", &x)]).unwrap();
        let mut memory = [0.0; 8];
        assert_invalid(kernel.run_into(&[&a, &x], &mut memory[..4]), "outside the extent 4");
        assert_eq!(memory[4..], [0.0; 4]);
        assert_refused(&a, &format!("coordinate {column}"));
        assert_invalid(TensorView::from_csmat(&a), "fibre 0");
    }
}

#[test]
fn columns_that_count_from_one_are_refused() {
    let (rows, columns, values) = ([0_usize, 1, 2], [3_usize, 1, 2], [1.0; 3]);
    let triplets = TriMatIter::new((3, 3), 3, rows.iter(), columns.iter(), values.iter());
    assert_refused(&triplets.into_csr::<usize>(), "outside the extent 3");
}

#[test]
fn offsets_that_rise_past_the_end_and_fall_back_are_refused() {
    let (columns, values) = (&[0_usize][..], &[1.0][..]);
    // SAFETY: only einstream reads it. These are the arrays that sprs's `append_outer` has left.
    let a = unsafe {
        CsMatViewI::new_unchecked(
            sprs::CSR,
            (2, 4000),
            &[3999_usize, 7999, 4000][..],
            columns,
            values,
        )
    };
    assert_refused(&a, "offsets 3999..7999");
    assert_invalid(einsum::<Vec<f64>>("ij,j->i", &[&a, &[1.0; 4000]]), "offsets 3999..7999");
}

#[test]
fn columns_that_wrapped_in_a_narrow_type_lose_no_entry_silently() {
    let columns = [60_000, 70_000, 135_536, 140_000].map(|column: u32| column as u16).into();
    // SAFETY: only einstream reads it. These are the arrays that a release build of `to_csr` leaves.
    let wrapped = unsafe {
        CsMatI::<f64, u16, usize>::new_unchecked(
            sprs::CSR,
            (1, 200_000),
            vec![0, 4],
            columns,
            vec![1.0; 4],
        )
    };
    assert_refused(&wrapped, "do not strictly increase");
    for subscripts in ["ij->i", "ij->j", "ij->"] {
        match einsum::<ArrayD<f64>>(subscripts, &[&wrapped]) {
            Ok(sums) => assert_eq!(sums.sum(), 4.0),
            refused => assert_invalid(refused, "do not strictly increase"),
        }
    }
}

#[test]
fn invalid_vector_is_refused() {
    for (coordinates, cause) in [([2, 1, 3], "increase"), ([1, 9, 3], "coordinate 9")] {
        // SAFETY: only einstream reads it.
        let x = unsafe { CsVec::new_uncheked(4, coordinates.into(), vec![1.0; 3]) };
        assert_invalid(einsum::<f64>("i,i->", &[&x, &[1.0; 4]]), cause);
        assert_invalid(TensorView::from_csvec(&x), cause);
    }
}

#[test]
fn kept_kernel_checks_each_call() {
    for text in
        ["y(i) = A(i,j) * x(j)", "y(i) = A(i,j) * A(j,i) * x(j)", "y(i) = A(i,j) * x(j) * [j < i]"]
    {
        let (valid, x, mut y) = (CsMat::<f64>::eye(3), [1.0; 3], [0.0; 3]);
        let (offsets, columns, values) = (vec![0, 1, 2, 3], vec![0, 1 << 50, 2], vec![1.0; 3]);
        // SAFETY: only einstream reads it.
        let invalid = unsafe { CsMat::new_unchecked(sprs::CSR, (3, 3), offsets, columns, values) };
        let kernel = engine().compile::<Vec<f64>>(&parse(text), &[("A", &valid), ("x", &x)]);
        let mut kernel = kernel.unwrap();
        for _ in 0..2 {
            kernel.run_into(&[&TensorView::from_csmat(&valid).unwrap(), &x], &mut y).unwrap();
            assert_invalid(kernel.run_into(&[&invalid, &x], &mut y), "fibre 1");
            kernel.run_into(&[&valid, &x], &mut y).unwrap();
            assert_invalid(kernel.run_into(&[&invalid, &x], &mut y), "fibre 1");
        }
    }
}

#[test]
fn step_from_a_small_frontier_does_not_read_the_other_rows() {
    let n = 100_000;
    let mut columns: Vec<_> = (0..n).collect();
    columns[n / 2] = usize::MAX;
    // SAFETY: only einstream reads it.
    let a = unsafe {
        CsMat::new_unchecked(sprs::CSR, (n, n), (0..=n).collect(), columns, vec![2.0; n])
    };
    let seen = CsVec::new(n, vec![1, 7], vec![1.0; 2]);
    for text in ["q(j) = f(i) * A(i,j) * [!seen(j)]", "q(i) = f(i) * A(i,j) * [!seen(j)]"] {
        let step = |from| {
            let f = CsVec::new(n, vec![from], vec![3.0]);
            engine().eval::<CsVec<f64>>(&parse(text), &[("f", &f), ("A", &a), ("seen", &seen)])
        };
        assert_eq!(step(5), Ok(CsVec::new(n, vec![5], vec![6.0])));
        assert_invalid(step(n / 2), "fibre 50000");
    }
}

#[test]
fn piece_of_a_huge_row_takes_the_rows_of_a_valid_matrix_one_by_one() {
    let (n, ones) = (20_000, |count| vec![1.0; count]);
    let b = CsMat::new((1, n), vec![0, n], (0..n).collect(), ones(n));
    let b = Tensor::<f64>::from_operand(&b, &format("dcsr")).unwrap();
    let (offsets, columns) = ((0..=n).map(|k| 10 * k), (0..10 * n).map(|p| p % n));
    let a = CsMat::new((n, n), offsets.collect(), columns.collect(), ones(10 * n));
    let statement = parse("y(i) = B(i,j) * abs(sum(k, A(k,j))) * sum(m, n, A(m,n))");
    let statement = statement.fused().with_order(["i", "k", "j", "m", "n"]);
    let y = engine_for(None, 3).eval::<Vec<f64>>(&statement, &[("A", &a), ("B", &b)]);
    assert_eq!(y, Ok(vec![(100 * n * n) as f64]));
}

/// Each is linear in `A`, so entries out of order or repeated still have a meaning.
const STATEMENTS: &[&str] = &[
    "r(i) = A(i,j) * x(j)",
    "r(j) = A(i,j) * x(i)",
    "r(i) = A(i,j) * x(j) + x(i)",
    "r = A(i,j) * x(j)",
    "r(i,k) = A(i,j) * X(j,k)",
    "r(j,k) = A(i,j) * X(i,k)",
    "r(i,j) = A(i,j) * X(i,k) * X(j,k)",
    "r(i,k) = A(i,j) * B(j,k)",
    "r(i,k) = B(i,j) * A(j,k)",
    "r(i,k) = [B(i,k)] * B(i,j) * A(j,k)",
    "r(i,j) = A(i,j) + B(i,j)",
    "r(i,j) = A(i,j) * B(i,j)",
    "r(j,i) = A(i,j)",
    "r(i) = A(i,j) * f(j)",
    "r(i) = A(i,j) * x(j) * [j <= i]",
    "r(j) = f(i) * A(i,j)",
    "r(i,j) = f(i) * A(i,j)",
    "r(i) = f(i) * A(i,j) * B(i,j) * x(j)",
    "r(j) = f(i) * A(i,j) * [!f(j)]",
    "r = B(i,j) * sum(k, B(i,k) * A(k,j))",
];

/// Raw arrays, whose positions start at the first offset.
#[derive(Clone, Debug)]
struct Raw {
    offsets: Vec<usize>,
    coordinates: Vec<usize>,
}

impl Raw {
    fn random(choices: &mut Choices, n: usize) -> Self {
        let (first, percent) = (choices.pick(&[0, 0, 5]), choices.pick(&[3, 10, 60]));
        let (mut random, full_row) = (choices.random(), choices.below(2 * n));
        let mut raw = Self { offsets: vec![first], coordinates: Vec::new() };
        for row in 0..n {
            raw.coordinates
                .extend((0..n).filter(|_| row == full_row || random.below(100) < percent));
            raw.offsets.push(first + raw.coordinates.len());
        }
        raw
    }

    fn corrupt(&mut self, choices: &mut Choices, n: usize) {
        let (count, mut random) = (self.coordinates.len(), choices.random());
        let (place, row) = (random.below(count.max(1)), 1 + random.below(n - 1));
        let wild = choices.pick(&[n, n + 1, count + 6, 30_000, 1 << 31, usize::MAX]);
        match choices.below(5) {
            0 | 1 if count > 0 => self.coordinates[place] = wild,
            2 if count > 0 => self.coordinates[place] = random.below(n),
            3 => self.offsets[row] = random.below(count + 6),
            _ => self.offsets[row] = wild,
        }
    }

    /// The entries that can be made sense of, all one.
    fn repaired(&self, n: usize, csc: bool) -> CsMat<f32> {
        let mut triplets = TriMat::new((n, n));
        for (row, ends) in self.offsets.windows(2).enumerate() {
            let [start, end] = [ends[0], ends[1]].map(|end| end.wrapping_sub(self.offsets[0]));
            for &column in
                self.coordinates.get(start..end).unwrap_or(&[]).iter().filter(|&&c| c < n)
            {
                let (i, j) = if csc { (column, row) } else { (row, column) };
                triplets.add_triplet(i, j, 1.0);
            }
        }
        triplets.to_csr()
    }

    /// Narrows the arrays to `I`, and holds them between guard pages.
    fn hold<'a, I: IndexType>(
        &mut self,
        (n, csc): (usize, bool),
        arena: &'a Arena,
        narrow: fn(usize) -> I,
    ) -> Box<dyn Operand + 'a> {
        let arrays = [&mut self.offsets, &mut self.coordinates].map(|array| {
            let narrowed: Vec<_> = array.iter().copied().map(narrow).collect();
            *array = narrowed.iter().map(|n| n.try_index().unwrap_or(usize::MAX)).collect();
            &*arena.copy(&narrowed)
        });
        let values = &*arena.copy(&vec![1.0_f32; self.coordinates.len()]);
        let storage = if csc { sprs::CSC } else { sprs::CSR };
        // SAFETY: only einstream reads it.
        Box::new(unsafe {
            CsMatViewI::new_unchecked(storage, (n, n), arrays[0], arrays[1], values)
        })
    }
}

fn corrupt_case(choices: &mut Choices) -> std::result::Result<(), String> {
    let (text, n, csc) =
        (choices.pick(STATEMENTS), choices.pick(&[3, 9, 40, 100]), choices.one_in(3));
    let engine = engine_for(choices.pick(&cpus()), choices.pick(&[1, 1, 3]));
    let (arena, valid) = (Arena::new(choices.one_in(3)), Raw::random(choices, n));
    let mut raw = valid.clone();
    (0..=choices.below(2)).for_each(|_| raw.corrupt(choices, n));
    let a = match choices.below(3) {
        0 => raw.hold((n, csc), &arena, |n| n),
        1 => raw.hold((n, csc), &arena, |n| n as i32),
        _ => raw.hold((n, csc), &arena, |n| n as u16),
    };
    let b = Raw::random(choices, n).repaired(n, false);
    let dense: Vec<_> = (0..3 * n).map(|n| (n % 7) as f32).collect();
    let x = aview1(arena.copy(&dense[..n]));
    let matrix = ArrayView2::from_shape((n, 3), arena.copy(&dense)).unwrap();
    let f = CsVec::new(n, vec![1, n - 1], vec![2.0_f32, 3.0]);
    let others: &Bindings = &[("B", &b), ("x", &x), ("X", &matrix), ("f", &f)];
    let is_used = |(name, _): &(&str, _)| text.contains(&format!("{name}("));
    let bind = |a| others.iter().copied().filter(is_used).chain([("A", a)]).collect::<Vec<_>>();

    let statement = parse(text);
    let stored =
        if choices.one_in(3) { statement.with_format(format("csf")) } else { statement.clone() };
    let result: Tensor<f32> = match engine.eval(&stored, &bind(&*a)) {
        Err(Error::InvalidTensor(_)) => return Ok(()),
        result => result.map_err(|error| format!("{error}\n{text}\n{raw:?}"))?,
    };
    let mut coordinates = Vec::new();
    result.for_each(|at, _| coordinates.push(at.to_vec()));
    let is_valid =
        coordinates.is_sorted_by(|a, b| a < b) && coordinates.concat().iter().all(|&c| c < n);
    // A sum over adjacent rows does not read the offsets between them.
    let readings = [raw.clone(), Raw { offsets: valid.offsets, ..raw.clone() }]
        .map(|raw| raw.repaired(n, csc));
    let agrees = readings.iter().any(|a| {
        let expected = reference::evaluate::<f32>(&statement, &bind(a)).unwrap();
        expected.to::<ArrayD<f32>>() == result.to()
    });
    (is_valid && agrees).then_some(()).ok_or_else(|| format!("wrong result\n{text}\n{raw:?}"))
}

#[test]
fn corrupt_arrays_give_an_error_or_the_result_of_their_entries() {
    check(600, corrupt_case);
}
