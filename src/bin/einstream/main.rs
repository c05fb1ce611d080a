//! The `einstream` command: evaluates and explains expressions over tensors in files.
//!
//! It exits with 2 for a malformed option, and 1 for any other fault. Nothing here prints with a
//! macro that would panic on a closed pipe.

mod arguments;
mod clock;
mod demo;
mod element;
mod evaluate;
mod failure;
mod info;
mod inputs;
mod json;
mod progress;

use arguments::{Arguments, Command};
use clap::Parser;
use evaluate::Action;
use std::io::Write;
use std::process::ExitCode;

fn main() -> ExitCode {
    let command = Arguments::parse().command;
    let (outcome, expression) = match &command {
        Command::Eval(eval) => {
            (evaluate::run(&eval.problem, Action::Eval(eval)), &*eval.problem.expression)
        }
        Command::Explain(explain) => (
            evaluate::run(&explain.problem, Action::Explain(explain)),
            &*explain.problem.expression,
        ),
        Command::Info { file } => (info::run(file), ""),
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
