//! Several ranks against one engine on one thread, and against PETSc. `make race-mpi` runs it under `mpirun`.
//!
//! With the argument `blocks` or `entries`, it instead builds a matrix in that way, and reports its peak memory.
//! Any other picks the cases whose names have it.

mod support;

use einstream::distributed::{Cluster, DistributedTensor, Distribution, Operand};
use einstream::sprs::CsMatI;
use einstream::{Format, Semiring, Tensor, mpi};
use std::ffi::{CStr, CString};
use std::ops::Range;
use std::time::Instant;
use support::inputs::{Matrix, Random};
use support::timing::show;
use support::{MMUL1, MTTKRP, Result, SPMM, SPMV, engine, is_selected, parse};

const TURNS: usize = 5;

/// Some rows of the stencil on a cubic grid that has the neighbours within this many steps.
fn grid(side: usize, steps: usize, rows: Range<usize>) -> Matrix {
    let moves = (0..27).map(|n: usize| [n / 9, n / 3 % 3, n % 3]);
    let moves =
        Vec::from_iter(moves.filter(|own| own.iter().filter(|&&by| by != 1).count() <= steps));
    let room = rows.len() * moves.len();
    let (mut offsets, mut columns, mut values) =
        (vec![0], Vec::with_capacity(room), Vec::with_capacity(room));
    for i in rows.clone() {
        let point = [i / side / side, i / side % side, i % side];
        for (n, by) in moves.iter().enumerate() {
            let along =
                |mode: usize| (point[mode] + by[mode]).checked_sub(1).filter(|&at| at < side);
            if let Some(j) = (0..3).try_fold(0, |j, mode| Some(j * side + along(mode)?)) {
                columns.push(j as u32);
                values.push((1 + (i + n) % 4) as f64);
            }
        }
        offsets.push(columns.len() as u32);
    }
    CsMatI::new((rows.len(), side.pow(3)), offsets, columns, values)
}

fn cut(
    cluster: &Cluster,
    whole: &Tensor<f64>,
    how: &Distribution,
) -> Result<DistributedTensor<'static, f64>> {
    Ok(DistributedTensor::replicated(cluster, whole.clone())?.redistribute(how)?)
}

/// One number from each rank. Those that come early sleep.
fn from_each(cluster: &Cluster, own: f64) -> Result<Vec<f64>> {
    Ok(DistributedTensor::from_blocks(cluster, 0, [own])?.gather()?)
}

/// The least seconds that each job takes on the slowest rank. They take turns, and each turn makes three calls.
fn in_turns<const N: usize>(
    cluster: &Cluster,
    mut jobs: [&mut dyn FnMut() -> einstream::Result<()>; N],
) -> Result<[f64; N]> {
    let mut least = [f64::INFINITY; N];
    for _ in 0..TURNS {
        for (job, least) in jobs.iter_mut().zip(&mut least) {
            let start = Instant::now();
            (0..3).try_for_each(|_| job())?;
            let all = from_each(cluster, start.elapsed().as_secs_f64() / 3.0)?;
            *least = least.min(all.into_iter().fold(0.0, f64::max));
        }
    }
    Ok(least)
}

/// The first operand is balanced, and others of its extent are cut like it.
fn scale(cluster: &Cluster, name: &str, text: &str, whole: &[(&str, &Tensor<f64>)]) -> Result {
    let (statement, first) = (parse(text), cut(cluster, whole[0].1, &Distribution::balanced(0))?);
    let mut tensors = vec![first.clone()];
    for (_, other) in &whole[1..] {
        let is_alike = other.shape()[0] == first.shape()[0];
        tensors.push(cut(
            cluster,
            other,
            &if is_alike { first.distribution() } else { Distribution::balanced(0) },
        )?);
    }
    let named: Vec<_> =
        whole.iter().zip(&tensors).map(|(own, cut)| (own.0, cut as &dyn Operand)).collect();
    let plain: Vec<_> = whole.iter().map(|own| (own.0, own.1 as _)).collect();
    let mut alone = engine(1).compile::<Tensor<f64>>(&statement, &plain)?;
    let mut kept = cluster.compile::<f64>(&statement, &named)?;
    let (plain, cut) = (
        Vec::from_iter(plain.iter().map(|own| own.1)),
        Vec::from_iter(named.iter().map(|own| own.1)),
    );
    assert!(
        kept.run(&cut)?.gather::<Tensor<f64>>()?.values() == alone.run(&plain)?.values(),
        "{name}"
    );

    // All ranks running the whole job at once show how much the machine can give.
    let mut copy = alone.clone();
    let [alone, kept, once, crowded] = in_turns(
        cluster,
        [
            &mut || (cluster.rank() == 0).then(|| alone.run(&plain)).transpose().map(drop),
            &mut || kept.run(&cut).map(drop),
            &mut || cluster.eval::<f64>(&statement, &named).map(drop),
            &mut || copy.run(&plain).map(drop),
        ],
    )?;
    if cluster.rank() == 0 {
        let (entries, by_kept, by_once) = (first.nnz() as f64 / 1e6, alone / kept, alone / once);
        let ceiling = cluster.ranks() as f64 * alone / crowded;
        println!(
            "{name:22} {entries:5.1} M {} {by_kept:7.2}× {by_once:7.2}× {ceiling:7.2}×",
            show(alone)
        );
    }
    Ok(())
}

/// A function of the library that `PETSC_PEER` names, which is `peers/petsc.c`.
///
/// # Safety
/// `F` is its type.
unsafe fn petsc<F>(name: &CStr) -> Result<F> {
    let path = CString::new(std::env::var("PETSC_PEER").map_err(|_| "`PETSC_PEER` is not set")?)?;
    // SAFETY: both names end in zero, and the caller answers for the type.
    unsafe {
        let library = libc::dlopen(path.as_ptr(), libc::RTLD_NOW);
        let function =
            if library.is_null() { library } else { libc::dlsym(library, name.as_ptr()) };
        if function.is_null() {
            Err("PETSc could not be loaded".into())
        } else {
            Ok(std::mem::transmute_copy(&function))
        }
    }
}

fn race(cluster: &Cluster, name: &str, whole: &Tensor<f64>) -> Result {
    let a = cut(cluster, whole, &Distribution::balanced(0))?;
    let x = Tensor::from_operand(&Random::default().vector::<f64>(a.shape()[1]), &Format::dense())?;
    let x = cut(cluster, &x, &a.distribution())?;
    let own = |tensor: &DistributedTensor<f64>| {
        Tensor::<f64>::from_operand(tensor.block(), &tensor.format())
    };
    let (rows, vector): (CsMatI<f64, i32>, _) = (own(&a)?.into_output()?, own(&x)?);
    let (count, mut expected) = (rows.rows() as i32, vec![0.0; rows.rows()]);
    // SAFETY: these are the functions' types, with 32-bit indices, and each array has the length that they read.
    let multiply = unsafe {
        type Prepare = extern "C" fn(i32, *const i32, *const i32, *const f64, *const f64) -> i32;
        let (offsets, columns) =
            (rows.indptr().into_raw_storage().as_ptr(), rows.indices().as_ptr());
        let prepared = petsc::<Prepare>(c"prepare")?(
            count,
            offsets,
            columns,
            rows.data().as_ptr(),
            vector.values().as_ptr(),
        );
        let multiply = petsc::<extern "C" fn() -> i32>(c"multiply")?;
        let result = petsc::<extern "C" fn(i32, *mut f64) -> i32>(c"result")?;
        assert_eq!([prepared, multiply(), result(count, expected.as_mut_ptr())], [0; 3]);
        multiply
    };
    let borrowed = DistributedTensor::<f64>::from_blocks(cluster, 0, vector.values())?;
    let mut kernel = cluster.compile::<f64>(&parse(SPMV), &[("A", &a), ("x", &x)])?;
    let mut other = cluster.compile::<f64>(&parse(SPMV), &[("A", &a), ("x", &borrowed)])?;
    assert!(own(&kernel.run(&[&a, &x])?)?.values() == expected, "{name}");

    let [theirs, ours, lent] = in_turns(
        cluster,
        [
            &mut || {
                assert_eq!(multiply(), 0);
                Ok(())
            },
            &mut || kernel.run(&[&a, &x]).map(drop),
            &mut || other.run(&[&a, &borrowed]).map(drop),
        ],
    )?;
    if cluster.rank() == 0 {
        let (entries, by_ours, by_lent) = (a.nnz() as f64 / 1e6, theirs / ours, theirs / lent);
        println!("{name:22} {entries:5.1} M {} {by_ours:7.2}× {by_lent:7.2}×", show(theirs));
    }
    Ok(())
}

fn speed(cluster: &Cluster) -> Result {
    let random = Random::default;
    let csr = |matrix: Matrix| Tensor::<f64>::from_operand(&matrix, &Format::csr());
    let cube = |side: usize, steps| csr(grid(side, steps, 0..side.pow(3)));
    let graph = || csr(random().power_law(1 << 20, 16));
    let dense = |rows, columns| {
        Tensor::from_operand(&random().dense::<f64>(rows, columns), &Format::dense())
    };
    let heading = |columns: &str| {
        if cluster.rank() == 0 {
            println!("{:22} entries {columns}", format!("{} ranks", cluster.ranks()));
        }
    };
    let case =
        |name, run: &dyn Fn(&str) -> Result| if is_selected(name) { run(name) } else { Ok(()) };
    let spmm = |name: &str, a: Tensor<f64>| {
        scale(cluster, name, SPMM, &[("A", &a), ("X", &dense(a.shape()[1], 16)?)])
    };
    let square = |name: &str, a: Tensor<f64>| scale(cluster, name, MMUL1, &[("A", &a)]);

    heading("one engine     kept     eval  ceiling");
    case("spmm, grid", &|name| spmm(name, cube(100, 3)?))?;
    case("spmm, power law", &|name| spmm(name, graph()?))?;
    case("product, grid", &|name| square(name, cube(56, 3)?))?;
    case("product, uniform", &|name| square(name, csr(random().graph(1 << 17, 10))?))?;
    case("mttkrp", &|name| {
        let tensor = random().cube([12_000, 9_000, 29_000], 12_000_000).tensor;
        scale(
            cluster,
            name,
            MTTKRP,
            &[("T", &tensor), ("B", &dense(9_000, 32)?), ("C", &dense(29_000, 32)?)],
        )
    })?;
    heading("     PETSc     ours borrowed");
    case("spmv, 7-point grid", &|name| race(cluster, name, &cube(160, 1)?))?;
    case("spmv, 27-point grid", &|name| race(cluster, name, &cube(100, 3)?))?;
    case("spmv, power law", &|name| race(cluster, name, &graph()?))
}

/// Ten products with a matrix of which each rank makes its own rows.
fn memory(cluster: &Cluster, way: &str) -> Result {
    let (side, rank, ranks) = (180_usize, cluster.rank(), cluster.ranks());
    let rows = side.pow(3) * rank / ranks..side.pow(3) * (rank + 1) / ranks;
    let block = grid(side, 3, rows.clone());
    let a = if way == "blocks" {
        DistributedTensor::<f64>::from_blocks(cluster, 0, block)?
    } else {
        let lengths = block.outer_iterator().map(|row| row.nnz());
        let rows = rows
            .zip(lengths)
            .flat_map(|(i, length)| std::iter::repeat_n(i as u32, length))
            .collect();
        let ((_, columns, values), shape) = (block.into_raw_storage(), [side.pow(3); 2]);
        DistributedTensor::from_coordinates(
            cluster,
            &shape,
            vec![rows, columns],
            values,
            &Format::csr(),
            &Semiring::PlusTimes,
        )?
    };
    let mut x = cluster.eval::<f64>(&parse("x(i) = A(i,j)"), &[("A", &a)])?;
    let mut kernel = cluster.compile::<f64>(&parse(SPMV), &[("A", &a), ("x", &x)])?;
    let before = cluster.bytes_sent();
    for _ in 0..10 {
        x = kernel.run(&[&a, &x])?;
    }
    let sent: f64 = from_each(cluster, (cluster.bytes_sent() - before) as f64 / 10.0)?.iter().sum();
    let status = std::fs::read_to_string("/proc/self/status")?;
    let peak = status
        .split_whitespace()
        .skip_while(|&word| word != "VmHWM:")
        .nth(1)
        .ok_or("no peak is given")?;
    let peak = from_each(cluster, peak.parse::<f64>()? / 1024.0)?.into_iter().fold(0.0, f64::max);
    if rank == 0 {
        let (entries, halo) = (a.nnz() as f64 / 1e6, 2 * (ranks - 1) * side * side * 8);
        println!(
            "{entries:.0} M entries from {way} on {ranks}: peak {peak:.0} MiB; {sent} bytes a product, halo {halo}"
        );
    }
    Ok(())
}

fn main() -> Result {
    let (universe, _) =
        mpi::initialize_with_threading(mpi::Threading::Funneled).ok_or("MPI did not start")?;
    let cluster = Cluster::new(&engine(1), &universe.world())?;
    match support::argument().as_deref() {
        Some(way @ ("blocks" | "entries")) => memory(&cluster, way),
        _ => speed(&cluster),
    }
}
