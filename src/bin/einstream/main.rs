//! The `einstream` command: evaluates and explains expressions over tensors in files.
//!
//! It exits with 2 for a malformed option, and 1 for any other fault. Nothing here prints with a
//! macro that would panic on a closed pipe.

mod arguments;
mod bindings;
mod clock;
mod convert;
mod demo;
#[cfg(feature = "mpi")]
mod distributed;
mod element;
mod evaluate;
mod extents;
mod failure;
mod file_options;
mod info;
mod inputs;
mod json;
mod options;
mod outputs;
mod picture;
mod predicates;
mod progress;
mod stand_in;
mod terminal;
mod uses;

use arguments::{Arguments, Command};
use clap::{CommandFactory, Parser};
use evaluate::Action;
use std::io::Write;
use std::process::ExitCode;

/// The generator panics if its stream fails, so it writes to memory.
fn print_completions(shell: clap_complete::Shell) -> failure::Result {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Arguments::command(), "einstream", &mut script);
    Ok(std::io::stdout().write_all(&script)?)
}

fn main() -> ExitCode {
    let command = Arguments::parse().command;
    #[cfg(feature = "mpi")]
    let command = match distributed::run(command) {
        std::ops::ControlFlow::Break(status) => return status,
        std::ops::ControlFlow::Continue(command) => command,
    };
    let (outcome, expression) = match &command {
        Command::Eval(eval) => {
            (evaluate::run(&eval.problem, Action::Eval(eval)), &*eval.problem.expression)
        }
        Command::Einsum(eval) => {
            (evaluate::run(&eval.problem, Action::Einsum(eval)), &*eval.problem.expression)
        }
        Command::Explain(explain) => (
            evaluate::run(&explain.problem, Action::Explain(explain)),
            &*explain.problem.expression,
        ),
        Command::Info(info) => (info::run(info), ""),
        Command::Convert(convert) => (convert::run(convert), ""),
        Command::Completions { shell } => (print_completions(*shell), ""),
        Command::Demo => (demo::run(), ""),
    };
    match outcome {
        Err(failure) if !failure.is_closed_pipe() => {
            // If standard error is closed too, the status still tells.
            let _ = std::io::stderr().write_all(failure.report(expression).as_bytes());
            ExitCode::from(failure.status())
        }
        _ => ExitCode::SUCCESS,
    }
}
