//! Assembles a finite-element matrix again into its pattern, beside a loop with a precomputed slot
//! map. Run with `cargo bench --bench assembly`.

mod support;

use einstream::ndarray::{Array2, Array3};
use support::inputs::{Matrix, Random};
use support::timing::{in_turns, show, steady_seconds};
use support::{Result, engine, parse};

/// The number of square elements along each side of the mesh.
const SIDE: usize = 400;

fn plain(slots: &[u32], elements: &[f64], values: &mut [f64]) {
    values.fill(0.0);
    for (&slot, value) in slots.iter().zip(elements) {
        values[slot as usize] += value;
    }
}

fn main() -> Result {
    let corner = |(e, a)| ((e / SIDE + a / 2) * (SIDE + 1) + e % SIDE + a % 2) as u32;
    let (n, mut random) = (Array2::from_shape_fn((SIDE * SIDE, 4), corner), Random::default());
    let e = Array3::from_shape_simple_fn((SIDE * SIDE, 4, 4), || 1.0 + random.below(4) as f64);

    let engine = engine(1);
    let mut assemble = engine
        .compile::<Matrix>(&parse("K(n(e,a), n(e,b)) = E(e,a,b)"), &[("n", &n), ("E", &e)])?;
    let mut k = assemble.run(&[&n, &e])?;

    let mut positions: Matrix<u32> = k.map(|_| 0);
    positions.data_mut().iter_mut().zip(0..).for_each(|(value, position)| *value = position);
    let find = parse("slot(e,a,b) = P(n(e,a), n(e,b))");
    let find_slots = || engine.eval::<Array3<u32>>(&find, &[("P", &positions), ("n", &n)]);
    let slot = find_slots()?;
    let mut scatter = engine.compile::<Vec<f64>>(
        &parse("v(slot(e,a,b)) = E(e,a,b)").with_shape(&[k.nnz()]),
        &[("slot", &slot), ("E", &e)],
    )?;

    let position =
        |(e, a, b)| k.nnz_index(n[[e, a]] as usize, n[[e, b]] as usize).unwrap().0 as u32;
    let slots = Array3::from_shape_fn(e.dim(), position);
    let mut expected = vec![0.0; k.nnz()];
    let mut race = |name: &str, ours: &mut dyn FnMut(&mut Matrix) -> einstream::Result<()>| {
        k.data_mut().fill(f64::NAN);
        let [time, peer] = in_turns(
            || ours(&mut k).unwrap(),
            || plain(slots.as_slice().unwrap(), e.as_slice().unwrap(), &mut expected),
        );
        assert!(k.data() == expected, "{name} gives other values");
        println!("{name:24}{}{}{:8.2}×", show(time), show(peer), peer / time);
    };
    println!("{:24}{:>10}{:>10}{:>9}", "", "einstream", "loop", "ratio");
    race("into the pattern", &mut |k| assemble.run_into_pattern(&[&n, &e], k));
    race("through the slot map", &mut |k| scatter.run_into(&[&slot, &e], k.data_mut()));
    println!("{:24}{}", "making the slot map", show(steady_seconds(|| find_slots().unwrap())));
    Ok(())
}
