//! `eval`, `einsum` and `explain`: from the options to a statement and an engine, and then to the
//! output.

use crate::arguments::{Eval, Explain, Problem};
use crate::bindings::{self, Binding};
use crate::clock::timed;
use crate::element::with_type;
use crate::failure::{Failure, Result};
use crate::inputs::{self, Inputs, Request};
use crate::{extents, json, predicates, terminal};
use einstream::io::{Value, check_write};
use einstream::{Engine, Error, Operand, Semiring, Statement, Tensor};
use std::collections::HashSet;
use std::io::{Write, stdout};
use std::path::Path;

#[derive(Clone, Copy)]
pub enum Action<'a> {
    Eval(&'a Eval),
    Einsum(&'a Eval),
    Explain(&'a Explain),
}

struct Job<'a> {
    engine: Engine,
    statement: Statement,
    semiring: Semiring,
    bindings: Vec<(&'a str, &'a dyn Operand)>,
}

pub fn run(problem: &Problem, action: Action) -> Result {
    problem.files.require_names()?;
    let engine = engine(problem)?;
    let numbers: Vec<_> = (0..problem.bindings.len()).map(|n| n.to_string()).collect();
    let (statement, mut inputs) = match action {
        Action::Einsum(options) => load_einsum(options, &numbers)?,
        _ => load_statement(problem, action)?,
    };
    let (uses, stated) = (statement.uses()?, stated_extents(problem, &statement));
    extents::grow_to_match(&mut inputs.loaded, &uses, &stated);
    let element_type = inputs.element_type;
    if let Some(path) = action.output() {
        let extent = |name| extents::of_index(name, &inputs.loaded, &uses, &stated).unwrap_or(1);
        let shape: Vec<_> =
            statement.result_indices().iter().map(|index| extent(index.name())).collect();
        with_type!(element_type, check_write(path, &shape))?;
    }
    let semiring = inputs.semiring.clone();
    let operands = inputs.into_operands(problem)?;
    predicates::warn_of_dense_patterns(&statement, &operands);
    let job = Job {
        engine,
        statement: statement.over(semiring.clone()),
        semiring,
        bindings: operands.iter().map(|(name, operand)| (*name, &**operand as _)).collect(),
    };
    match action {
        Action::Eval(options) | Action::Einsum(options) => {
            with_type!(element_type, eval(&job, options))
        }
        Action::Explain(options) => with_type!(element_type, explain(&job, options)),
    }
}

impl<'a> Action<'a> {
    fn output(self) -> Option<&'a Path> {
        match self {
            Self::Eval(options) | Self::Einsum(options) => options.output.as_deref(),
            Self::Explain(_) => None,
        }
    }

    /// Finds a mistyped path, or a kind of file with too few modes, before anything is read.
    fn check_output(self, statement: &Statement) -> Result {
        let least = vec![1; statement.result_indices().len()];
        Ok(self.output().map_or(Ok(()), |path| check_write::<bool>(path, &least))?)
    }
}

fn load_statement<'a>(problem: &'a Problem, action: Action) -> Result<(Statement, Inputs<'a>)> {
    let statement = with_options(problem.expression.parse()?, problem)?;
    action.check_output(&statement)?;
    let bindings = problem.bindings.iter().map(|text| bindings::split(text));
    let bindings = bindings.collect::<Result<Vec<_>>>()?;
    let mut stand_ins = Vec::new();
    if let Action::Explain(options) = action {
        let operands: HashSet<_> = statement.operand_names()?.into_iter().collect();
        let is_free =
            |name| operands.contains(name) && bindings.iter().all(|bound| bound.0 != name);
        let entries = |name| options.entries.iter().rfind(|own| own.0 == name).map(|own| own.1);
        let shapes = problem.files.named_shapes().filter(|&(name, _)| is_free(name));
        stand_ins.extend(shapes.map(|(name, shape)| (name, shape, entries(name))));
        let is_stray = |(name, _): &&(String, _)| stand_ins.iter().all(|own| own.0 != name);
        if let Some((name, _)) = options.entries.iter().find(is_stray) {
            return Err(Failure::new(format!(
                "`--entries` needs `--shape {name}=...` and no file"
            )));
        }
    }
    bindings::check(problem, &statement, &bindings, |name| {
        stand_ins.iter().any(|own| own.0 == name)
    })?;
    let extents = stated_extents(problem, &statement);
    let request = Request { problem, bindings, stand_ins, extents, of_any_order: HashSet::new() };
    let inputs = inputs::load(&request, &statement.uses()?)?;
    Ok((statement, inputs))
}

/// The files are read as if each `...` stood for no modes, and then show how many it does.
fn load_einsum<'a>(options: &'a Eval, numbers: &'a [String]) -> Result<(Statement, Inputs<'a>)> {
    let problem = &options.problem;
    let subscripts = &*problem.expression;
    let paths = problem.bindings.iter().map(Path::new);
    let bindings: Vec<Binding> = numbers.iter().map(String::as_str).zip(paths).collect();
    let terms = subscripts.split("->").next().unwrap_or_default().split(',');
    let letters = terms.clone().map(|term| term.chars().filter(char::is_ascii_alphabetic).count());
    let mut orders: Vec<_> = letters.collect();
    orders.resize(bindings.len(), 0);
    let least = Statement::einsum(subscripts, &orders)?;
    Action::Einsum(options).check_output(&least)?;
    bindings::check(problem, &least, &bindings, |_| false)?;

    let open_ended = terms.zip(&bindings).filter(|(term, _)| term.contains("..."));
    let of_any_order: HashSet<_> = open_ended.map(|(_, binding)| binding.0).collect();
    let extents = problem.extents.clone();
    let request = Request { problem, bindings, stand_ins: Vec::new(), extents, of_any_order };
    let inputs = inputs::load(&request, &least.uses()?)?;
    let orders: Vec<_> = numbers.iter().map(|name| inputs.loaded[&**name].shape().len()).collect();
    Ok((with_options(Statement::einsum(subscripts, &orders)?, problem)?, inputs))
}

fn engine(problem: &Problem) -> Result<Engine> {
    let mut builder = Engine::builder().plain(problem.plain);
    if let Some(threads) = problem.threads {
        builder = builder.threads(threads.get());
    }
    if let Some(cpu) = &problem.cpu {
        builder = builder.target_cpu(cpu);
    }
    if let Some(folder) = &problem.cache_dir {
        builder = builder.cache_dir(folder);
    }
    if let Some(bytes) = problem.files.memory_limit {
        builder = builder.memory_limit(bytes);
    }
    builder.build().map_err(|error| match error {
        Error::InvalidArgument(message) => Failure::malformed_option(message),
        other => other.into(),
    })
}

/// The result's `--shape`, unless an operand has that name too.
fn result_shape<'a>(problem: &'a Problem, statement: &Statement) -> Option<&'a [usize]> {
    let name = statement.result_name();
    let shape = problem.files.named_shapes().filter(|own| own.0 == name).last()?.1;
    statement.operand_names().is_ok_and(|names| !names.contains(&name)).then_some(shape)
}

/// What `--dim` and the result's `--shape` say of the indices.
fn stated_extents(problem: &Problem, statement: &Statement) -> Vec<(String, usize)> {
    let names = statement.result_indices().iter().map(|index| index.name().to_owned());
    let shape = result_shape(problem, statement).unwrap_or_default();
    problem.extents.iter().cloned().chain(names.zip(shape.iter().copied())).collect()
}

fn with_options(mut statement: Statement, problem: &Problem) -> Result<Statement> {
    let stated = stated_extents(problem, &statement);
    if let Some(shape) = result_shape(problem, &statement) {
        let (name, order) = (statement.result_name(), statement.result_indices().len());
        if shape.len() != order {
            let message = format!("`{name}` has order {order}, but `--shape` gives {shape:?}");
            return Err(Failure::new(message).at(name));
        }
        let given = &stated[problem.extents.len()..];
        let conflicts =
            |own: &&(String, usize)| stated.iter().any(|o| o.0 == own.0 && o.1 != own.1);
        if let Some((index, _)) = given.iter().find(conflicts) {
            return Err(Failure::new(format!("index `{index}` is given two extents")).at(index));
        }
    }
    for (index, extent) in &stated {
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

fn explain<T: Value>(job: &Job, options: &Explain) -> Result {
    let explanation = job.engine.explain::<Tensor<T>>(&job.statement, &job.bindings)?;
    let text = match options {
        Explain { ir: true, .. } => explanation.ir()?,
        Explain { asm: true, .. } => explanation.assembly()?,
        Explain { passes: true, .. } => explanation.passes(),
        Explain { dot: true, .. } => explanation.dot(),
        _ => explanation.to_string(),
    };
    Ok(writeln!(stdout(), "{}", text.trim_end())?)
}

fn eval<T: Value>(job: &Job, options: &Eval) -> Result {
    let Job { engine, statement, semiring, bindings } = job;
    let mut run_ms = Vec::new();
    let (result, compile_ms): (Tensor<T>, _) = terminal::with_spinner("computing", || {
        let (_, compile_ms) = timed(|| engine.compile::<Tensor<T>>(statement, bindings))?;
        // Each result but the last is dropped before the next clock starts.
        loop {
            let (result, milliseconds) = timed(|| engine.eval(statement, bindings))?;
            run_ms.push(milliseconds);
            if run_ms.len() == options.repeat.get() {
                return Ok::<_, Error>((result, compile_ms));
            }
        }
    })?;
    if options.output.is_some() || !options.json {
        terminal::write(options.output.as_deref(), &result, semiring)?;
    }
    if options.json {
        json::print(&result, semiring, compile_ms, &run_ms)?;
    }
    Ok(())
}
