//! `--distributed`: every rank runs the command on its share of each file, and one of them speaks.

use crate::arguments::{Command, Eval, Problem};
use crate::clock::timed;
use crate::element::with_type;
use crate::evaluate::{self, Action};
use crate::failure::{Failure, Result};
use crate::outputs::{self, Timings, Wanted, with_named_type};
use crate::{json, terminal};
use einstream::distributed::{Cluster, Operand, Results};
use einstream::io::Value;
use einstream::mpi::topology::SimpleCommunicator;
use einstream::mpi::traits::{Communicator, CommunicatorCollectives};
use einstream::num_complex::{Complex32, Complex64};
use einstream::{Program, Tensor, mpi};
use std::io::{Write, stderr, stdout};
use std::ops::ControlFlow;
use std::path::Path;
use std::process::ExitCode;
use std::sync::atomic::Ordering::Relaxed;

struct Job<'a> {
    cluster: Cluster,
    program: Program,
    bindings: Vec<(&'a str, &'a dyn Operand)>,
    type_name: String,
}

/// Runs the command if it is distributed, and otherwise gives it back.
pub fn run(mut command: Command) -> ControlFlow<ExitCode, Command> {
    let problem = match &mut command {
        Command::Eval(own) | Command::Einsum(own) if own.problem.distributed => &mut own.problem,
        Command::Explain(own) if own.problem.distributed => &mut own.problem,
        _ => return ControlFlow::Continue(command),
    };
    let (universe, _) =
        mpi::initialize_with_threading(mpi::Threading::Funneled).expect("only this starts MPI");
    let world = universe.world();
    problem.files.share = Some((world.rank() as usize, world.size() as usize));
    terminal::IS_SILENT.store(world.rank() > 0, Relaxed);
    let outcome = match &command {
        Command::Eval(own) => run_on(&world, &own.problem, Action::Eval(own)),
        Command::Einsum(own) => run_on(&world, &own.problem, Action::Einsum(own)),
        Command::Explain(own) => run_on(&world, &own.problem, Action::Explain(own)),
        _ => Ok(()),
    };
    ControlFlow::Break(outcome.map_or_else(ExitCode::from, |()| ExitCode::SUCCESS))
}

/// The lowest rank that failed reports why, and all get its status.
fn agree<T>(world: &SimpleCommunicator, outcome: Result<T>, problem: &Problem) -> Result<T, u8> {
    let failure = outcome.as_ref().err().filter(|failure| !failure.is_closed_pipe());
    let mut statuses = vec![0; world.size() as usize];
    world.all_gather_into(&failure.map_or(0, Failure::status), &mut statuses[..]);
    let Some(first) = statuses.iter().position(|&status| status != 0) else {
        return outcome.map_err(|_| 0);
    };
    if let Some(failure) = failure.filter(|_| first == world.rank() as usize) {
        // If standard error is closed, the status still tells.
        let _ = stderr().write_all(failure.report(&problem.expression).as_bytes());
    }
    Err(statuses[first])
}

fn run_on(world: &SimpleCommunicator, problem: &Problem, action: Action) -> Result<(), u8> {
    let numbers = evaluate::numbers(problem);
    let is_piped = |text: &[u8]| text == b"-" || text.ends_with(b"=-");
    let prepared = match problem.bindings.iter().any(|own| is_piped(own.as_encoded_bytes())) {
        true => Err(Failure::new("with `--distributed`, no operand can come from standard input")),
        false => evaluate::prepare(problem, action, &numbers),
    };
    let (engine, program, inputs) = agree(world, prepared, problem)?;
    let work = || {
        let (cluster, element_type) = (Cluster::new(&engine, world)?, inputs.element_type);
        let operands = inputs.into_operands(problem, |contents, format, semiring| {
            contents.into_distributed(&cluster, format, semiring)
        })?;
        let bindings = operands.iter().map(|(name, operand)| (*name, &**operand)).collect();
        let job = Job { cluster, program, bindings, type_name: element_type.name() };
        match action {
            Action::Eval(options) | Action::Einsum(options) => {
                with_type!(element_type, eval(&job, options))
            }
            Action::Explain(_) => with_type!(element_type, explain(&job)),
        }
    };
    agree(world, work(), problem)
}

fn explain<T: Value>(job: &Job) -> Result {
    let text = job.cluster.explain::<T>(&job.program, &job.bindings)?;
    Ok(stdout().write_all(if job.cluster.rank() == 0 { text.as_bytes() } else { &[] })?)
}

fn eval<T: Value>(job: &Job, options: &Eval) -> Result {
    let (Job { cluster, bindings, type_name, .. }, wanted) =
        (job, outputs::wanted(&job.program, options)?);
    let program = job.program.with_results(wanted.iter().map(|own| own.statement.result_name()));
    // Only running a program plans it, so that is done apart only if it is timed or repeated.
    let is_kept = options.json || options.repeat.get() > 1;
    let (mut kernel, compile_ms) =
        timed(|| is_kept.then(|| cluster.compile_program::<T>(&program, bindings)).transpose())?;
    let mut run_ms = Vec::new();
    let mut results = loop {
        let (results, milliseconds) = timed(|| match &mut kernel {
            Some(kernel) => kernel.run(bindings),
            None => cluster.run::<T>(&program, bindings),
        })?;
        run_ms.push(milliseconds);
        if run_ms.len() == options.repeat.get() {
            break results;
        }
    };
    drop(kernel);
    let report = (
        options,
        &Timings { prepare_ms: None, compile_ms: (compile_ms - run_ms[0]).max(0.0), run_ms },
    );
    wanted.iter().rev().try_for_each(|own| {
        with_named_type!(
            own.statement.own_type().unwrap_or(type_name),
            write(cluster, own, &mut results, report)
        )
    })
}

fn write<T: Value>(
    cluster: &Cluster,
    wanted: &Wanted,
    results: &mut Results,
    (options, timings): (&Eval, &Timings),
) -> Result {
    let (result, semiring) =
        (results.take::<T>(wanted.statement.result_name())?, wanted.semiring::<T>());
    let is_printed =
        wanted.is_last && !options.json && options.output.is_none() && options.outs.is_empty();
    let mut paths = wanted.files.iter().copied().chain(is_printed.then_some(Path::new("-")));
    paths.try_for_each(|path| result.write_over(path, semiring))?;
    if !(wanted.is_last && options.json) {
        return Ok(());
    }
    let scalar = result.shape().is_empty().then(|| result.gather::<Tensor<T>>()).transpose()?;
    match cluster.rank() {
        0 => json::print(
            (result.shape(), result.nnz()),
            scalar.as_ref().map(|own| (own, semiring)),
            timings,
        ),
        _ => Ok(()),
    }
}
