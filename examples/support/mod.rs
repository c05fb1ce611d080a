//! What the examples share: their entry point, their arguments, a graph to run on, and a check.

#![allow(dead_code)] // No example uses all of it.

#[cfg(feature = "mpi")]
use einstream::distributed::Cluster;
use einstream::{Format, Tensor};
use std::io::Write;
use std::process::ExitCode;
use std::str::FromStr;

pub type Result<T = ()> = std::result::Result<T, Box<dyn std::error::Error>>;

/// Runs an example on the process's arguments and standard output.
pub fn main(run: fn(&[String], &mut dyn Write) -> Result) -> ExitCode {
    let arguments: Vec<_> = std::env::args().skip(1).collect();
    let Err(error) = run(&arguments, &mut std::io::stdout().lock()) else {
        return ExitCode::SUCCESS;
    };
    eprintln!("error: {error}");
    ExitCode::FAILURE
}

/// Runs an example on every MPI rank. Only the first prints.
#[cfg(feature = "mpi")]
pub fn main_on_ranks(run: fn(&Cluster, &[String], &mut dyn Write) -> Result) -> ExitCode {
    use einstream::{Engine, mpi, mpi::traits::Communicator};

    let (universe, _) =
        mpi::initialize_with_threading(mpi::Threading::Funneled).expect("only this starts MPI");
    let (world, arguments) = (universe.world(), Vec::from_iter(std::env::args().skip(1)));
    let out: &mut dyn Write =
        if world.rank() == 0 { &mut std::io::stdout() } else { &mut std::io::sink() };
    // A rank without an engine cannot tell the others, so it must end them.
    let engine = Engine::new().unwrap_or_else(|error| {
        eprintln!("error: {error}");
        world.abort(1)
    });
    let cluster = Cluster::new(&engine, &world).map_err(Into::into);
    let Err(error) = cluster.and_then(|cluster| run(&cluster, &arguments, out)) else {
        return ExitCode::SUCCESS;
    };
    if world.rank() == 0 {
        eprintln!("error: {error}");
    }
    ExitCode::FAILURE
}

pub fn number<T: FromStr>(word: &str) -> Result<T> {
    word.parse().map_err(|_| format!("`{word}` is not a valid number here").into())
}

pub fn number_or<T: FromStr>(word: Option<&String>, default: T) -> Result<T> {
    word.map_or(Ok(default), |word| number(word))
}

pub fn text_or(path: Option<&String>, default: &str) -> Result<String> {
    let Some(path) = path else { return Ok(default.into()) };
    Ok(std::fs::read_to_string(path).map_err(|error| format!("{path}: {error}"))?)
}

/// Fails unless the numbers are the expected ones, but for rounding.
pub fn check<'a>(
    found: impl IntoIterator<Item = &'a f64>,
    expected: impl IntoIterator<Item = &'a f64>,
) -> Result {
    let (found, expected) = (Vec::from_iter(found), Vec::from_iter(expected));
    let close = |(&a, &b): (&&f64, &&f64)| (a - b).abs() <= 1e-9 * (1.0 + b.abs());
    if found.len() == expected.len() && found.iter().zip(&expected).all(close) {
        return Ok(());
    }
    Err(format!("found {found:?}, but expected {expected:?}").into())
}

/// The square matrix of a graph's edge weights, from a file or built in.
pub fn graph(path: Option<&String>) -> Result<Tensor<f64>> {
    let Some(path) = path else {
        let from = vec![0, 0, 0, 1, 1, 2, 3, 4, 5];
        let to = vec![1, 2, 3, 2, 3, 3, 4, 2, 6];
        let weights = vec![1.0, 4.0, 9.0, 2.0, 6.0, 1.0, 3.0, 1.0, 2.0];
        return Ok(Tensor::from_coordinates(&[7, 7], vec![from, to], weights, &Format::csr())?);
    };
    let mut edges = einstream::io::read(path)?;
    let [rows, columns] = edges.shape()[..] else { return Err("a graph is a matrix".into()) };
    // A plain list of edges states no size.
    edges.grow(&[rows.max(columns); 2])?;
    Ok(edges)
}

/// A vertex that the user counts from 1, as files do. The default is the first.
pub fn vertex(word: Option<&String>, vertices: usize) -> Result<usize> {
    let vertex = number_or(word, 1_usize)?.checked_sub(1).filter(|&vertex| vertex < vertices);
    Ok(vertex.ok_or(format!("the vertices are 1 to {vertices}"))?)
}
