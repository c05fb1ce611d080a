//! `eval` and `explain`: from the options to a statement and an engine, and then to the output.

use crate::arguments::{Eval, Explain, Problem};
use crate::clock::timed;
use crate::element::with_type;
use crate::failure::{Failure, Result};
use crate::{inputs, json};
use einstream::io::{self, FileKind, Value};
use einstream::{Engine, Error, Operand, Semiring, Statement, Tensor};
use std::io::{Write, stdout};
use std::path::Path;

#[derive(Clone, Copy)]
pub enum Action<'a> {
    Eval(&'a Eval),
    Explain(&'a Explain),
}

struct Job<'a> {
    engine: Engine,
    statement: Statement,
    semiring: Semiring,
    bindings: Vec<(&'a str, &'a dyn Operand)>,
}

pub fn run(problem: &Problem, action: Action) -> Result {
    let engine = engine(problem)?;
    let statement = statement(problem)?;
    if let Action::Eval(Eval { output: Some(path), .. }) = action {
        check_output(path)?;
    }
    let inputs = inputs::load(problem, &statement)?;
    let job = Job {
        engine,
        statement: statement.over(inputs.semiring.clone()),
        semiring: inputs.semiring,
        bindings: inputs.operands.iter().map(|(name, operand)| (*name, &**operand)).collect(),
    };
    match action {
        Action::Eval(options) => with_type!(inputs.element_type, eval(&job, options)),
        Action::Explain(options) => with_type!(inputs.element_type, explain(&job, options)),
    }
}

fn engine(problem: &Problem) -> Result<Engine> {
    let mut builder = Engine::builder();
    if let Some(threads) = problem.threads {
        builder = builder.threads(threads.get());
    }
    if let Some(cpu) = &problem.cpu {
        builder = builder.target_cpu(cpu);
    }
    if let Some(bytes) = problem.memory_limit {
        builder = builder.memory_limit(bytes);
    }
    builder.build().map_err(|error| match error {
        Error::InvalidArgument(message) => Failure::malformed_option(message),
        other => other.into(),
    })
}

fn statement(problem: &Problem) -> Result<Statement> {
    let mut statement: Statement = problem.expression.parse()?;
    for (index, extent) in &problem.extents {
        statement = statement.with_extent(index.as_str(), *extent);
    }
    if let Some(order) = &problem.order {
        statement = statement.with_order(order.iter().map(String::as_str));
    }
    if let Some(format) = problem.format_of(statement.result_name()) {
        statement = statement.with_format(format.clone());
    }
    Ok(if problem.fused { statement.fused() } else { statement })
}

/// Finds a mistyped path before the work, and not after it.
fn check_output(path: &Path) -> Result {
    let refuse = |cause| Err(Failure::new(format!("{}: {cause}", path.display())));
    if path.extension().is_some() && FileKind::from_path(path).is_none() {
        return refuse("the extension must be .mtx, .tns, .npy or .npz");
    }
    match path.parent().filter(|folder| !folder.as_os_str().is_empty()).map(Path::try_exists) {
        Some(Ok(false)) => refuse("its folder does not exist"),
        _ => Ok(()),
    }
}

fn explain<T: Value>(job: &Job, options: &Explain) -> Result {
    let explanation = job.engine.explain::<Tensor<T>>(&job.statement, &job.bindings)?;
    let text = match options {
        Explain { ir: true, .. } => explanation.ir()?,
        Explain { asm: true, .. } => explanation.assembly()?,
        Explain { dot: true, .. } => explanation.dot(),
        _ => explanation.to_string(),
    };
    Ok(writeln!(stdout(), "{}", text.trim_end())?)
}

fn eval<T: Value>(job: &Job, options: &Eval) -> Result {
    let Job { engine, statement, semiring, bindings } = job;
    let (_, compile_ms) = timed(|| engine.compile::<Tensor<T>>(statement, bindings))?;
    let mut run_ms = Vec::new();
    // Each result but the last is dropped before the next clock starts.
    let result: Tensor<T> = loop {
        let (result, milliseconds) = timed(|| engine.eval(statement, bindings))?;
        run_ms.push(milliseconds);
        if run_ms.len() == options.repeat.get() {
            break result;
        }
    };
    if let Some(path) = options.output.as_deref().or((!options.json).then_some(Path::new("-"))) {
        io::write_over(path, &result, semiring)?;
    }
    if options.json {
        json::print(&result, semiring, compile_ms, &run_ms)?;
    }
    Ok(())
}
