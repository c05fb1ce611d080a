//! Starts ranks, and makes the data that several tests share.

use einstream::distributed::{Cluster, DistributedTensor, Distribution};
use einstream::mpi::topology::SimpleCommunicator;
use einstream::{Element, Engine, Format, Tensor, mpi};
use std::path::PathBuf;
use std::process::Command;

/// A hang is a failure.
pub fn mpirun(ranks: usize) -> Command {
    let seconds = if std::env::var_os("EINSTREAM_CASES").is_some() { "7200" } else { "600" };
    let mut command = Command::new(concat!(env!("CARGO_MANIFEST_DIR"), "/scripts/mpirun"));
    command.args(["--timeout", seconds, "--bind-to", "none", "-n", &ranks.to_string()]);
    command
}

/// Runs the calling test on each of these numbers of ranks.
pub fn on_ranks(counts: &[usize], test: fn(&Cluster)) {
    if std::env::var_os("OMPI_COMM_WORLD_RANK").is_some() {
        let (_universe, _) = mpi::initialize_with_threading(mpi::Threading::Funneled).unwrap();
        // Unwinding would wait for the other ranks.
        std::panic::set_hook(Box::new(|panic| {
            eprintln!("{panic}");
            std::process::exit(1);
        }));
        test(&cluster(&Engine::builder().threads(1).build().unwrap()));
        return println!("a rank has passed");
    }
    for &ranks in counts {
        let (folder, thread) = (tempfile::tempdir().unwrap(), std::thread::current());
        // A test's thread has its name.
        let name = thread.name().unwrap();
        let mut command = mpirun(ranks);
        command.arg(std::env::current_exe().unwrap()).args(["--exact", name, "--nocapture"]);
        let output = command.env("TEST_FOLDER", folder.path()).output().unwrap();
        let [out, errors] =
            [&output.stdout, &output.stderr].map(|text| String::from_utf8_lossy(text));
        let passed = out.matches("a rank has passed").count();
        assert!(output.status.success() && passed == ranks, "on {ranks} ranks:\n{errors}");
    }
}

pub fn cluster(engine: &Engine) -> Cluster {
    Cluster::new(engine, &SimpleCommunicator::world()).unwrap()
}

/// A path in a folder that the ranks share.
pub fn path(name: &str) -> PathBuf {
    PathBuf::from(std::env::var_os("TEST_FOLDER").unwrap()).join(name)
}

pub fn cut<T: Element>(
    cluster: &Cluster,
    whole: &Tensor<T>,
    mode: usize,
) -> DistributedTensor<'static, T> {
    let whole = DistributedTensor::replicated(cluster, whole.clone()).unwrap();
    whole.redistribute(&Distribution::balanced(mode)).unwrap()
}

/// The five-point stencil on a square grid, with small integers.
pub fn grid(side: usize) -> Tensor<f64> {
    let neighbours = |i: usize| {
        let along = [
            i.checked_sub(1).filter(|_| !i.is_multiple_of(side)),
            Some(i + 1).filter(|j| j % side > 0),
        ];
        let across = [i.checked_sub(side), Some(i), Some(i + side).filter(|&j| j < side * side)];
        along
            .into_iter()
            .chain(across)
            .flatten()
            .map(move |j| ((i, j), ((i + 2 * j) % 5) as f64 - 1.0))
    };
    let ((rows, columns), values) = (0..side * side).flat_map(neighbours).unzip();
    Tensor::from_coordinates(&[side * side; 2], vec![rows, columns], values, &Format::csr())
        .unwrap()
}

/// A dense tensor of small integers.
pub fn ramp(shape: &[usize]) -> Tensor<f64> {
    Tensor::from_dense(
        shape,
        (0..shape.iter().product()).map(|n: usize| (n * 7 % 11) as f64).collect(),
    )
    .unwrap()
}
