//! `eval`, `einsum` and `explain`: from the options to a statement and an engine, and then to the
//! output.

use crate::arguments::{Eval, Explain, Problem};
use crate::bindings::{self, Binding};
use crate::clock::timed;
use crate::element::{AnyContents, with_type};
use crate::failure::{Failure, Result};
use crate::inputs::{self, Inputs, Request};
use crate::options::{self, stated_extents};
use crate::outputs::{self, Timings, Wanted};
use crate::{extents, predicates, terminal, uses};
use einstream::io::Value;
use einstream::{Engine, Error, Explanation, Operand, Program, Semiring, Statement, Tensor};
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
    program: Program,
    bindings: Vec<(&'a str, &'a dyn Operand)>,
    type_name: String,
    prepare_ms: Option<f64>,
}

/// The names that `einsum` gives its operands.
pub fn numbers(problem: &Problem) -> Vec<String> {
    (0..problem.bindings.len()).map(|n| n.to_string()).collect()
}

/// The engine, the program with its options, and what the files hold.
pub fn prepare<'a>(
    problem: &'a Problem,
    action: Action<'a>,
    numbers: &'a [String],
) -> Result<(Engine, Program, Inputs<'a>)> {
    problem.files.require_names()?;
    let engine = engine(problem)?;
    let (program, mut inputs) = match action {
        Action::Einsum(options) => load_einsum(options, numbers)?,
        _ => load_program(problem, action)?,
    };
    let uses = uses::of(&program, |statement| stated_extents(problem, statement))?;
    extents::grow_to_match(&mut inputs.loaded, &uses.operands);
    let type_name = inputs.element_type.name();
    for wanted in action.wanted(&program)? {
        let extent = |&mode| extents::of_mode(mode, &inputs.loaded, &uses.operands).unwrap_or(1);
        wanted.check(
            &type_name,
            &uses.results[wanted.statement.result_name()].iter().map(extent).collect::<Vec<_>>(),
        )?;
    }

    let over = |own: &Statement| {
        if own.semiring().is_some() { own.clone() } else { own.over(inputs.semiring.clone()) }
    };
    Ok((engine, Program::new(program.statements().iter().map(over)), inputs))
}

pub fn run(problem: &Problem, action: Action) -> Result {
    if problem.distributed {
        let failure = Failure::malformed_option("this einstream was built without MPI");
        return Err(failure.help("build it with `--features cli,mpi`"));
    }
    let numbers = numbers(problem);
    let (engine, program, inputs) = prepare(problem, action, &numbers)?;
    let (element_type, type_name) = (inputs.element_type, inputs.element_type.name());
    let operands = inputs.into_operands(problem, AnyContents::into_operand)?;
    predicates::warn_of_dense_patterns(&program, &operands);
    let (prepared, prepare_ms) = timed(|| {
        let each = operands.iter().map(|(name, operand)| {
            if problem.prepared.iter().any(|own| own == name) {
                operand.prepared()
            } else {
                Ok(None)
            }
        });
        each.collect::<Result<Vec<_>, _>>()
    })?;
    let bindings = operands
        .iter()
        .zip(&prepared)
        .map(|((name, operand), prepared)| (*name, prepared.as_deref().unwrap_or(&**operand as _)));
    let prepare_ms = (!problem.prepared.is_empty()).then_some(prepare_ms);
    let job = Job { engine, program, bindings: bindings.collect(), type_name, prepare_ms };
    match action {
        Action::Eval(options) | Action::Einsum(options) => {
            with_type!(element_type, eval(&job, options))
        }
        Action::Explain(options) => with_type!(element_type, explain(&job, options)),
    }
}

impl<'a> Action<'a> {
    fn wanted(self, program: &'a Program) -> Result<Vec<Wanted<'a>>> {
        match self {
            Self::Eval(options) | Self::Einsum(options) => outputs::wanted(program, options),
            Self::Explain(_) => Ok(Vec::new()),
        }
    }

    /// Finds a mistyped path, or a kind of file with too few modes, before anything is read.
    fn check_outputs(self, program: &'a Program) -> Result {
        let check = |wanted: &Wanted| {
            wanted.check("bool", &vec![1; wanted.statement.result_indices().len()])
        };
        self.wanted(program)?.iter().try_for_each(check)
    }
}

/// That of the options, or else the one that every statement names.
fn semiring(problem: &Problem, program: &Program) -> Option<Semiring> {
    let mut named = program.statements().iter().map(Statement::semiring);
    let first = named.next().flatten();
    problem.semiring.as_ref().or(first.filter(|_| named.all(|other| other == first))).cloned()
}

fn load_program<'a>(problem: &'a Problem, action: Action) -> Result<(Program, Inputs<'a>)> {
    let program = options::applied(&problem.expression.parse()?, problem)?;
    action.check_outputs(&program)?;
    let bindings = problem.bindings.iter().map(|text| bindings::split(text));
    let bindings = bindings.collect::<Result<Vec<_>>>()?;
    let mut stand_ins = Vec::new();
    if let Action::Explain(options) = action {
        let operands: HashSet<_> = program.operand_names()?.into_iter().collect();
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
    bindings::check(problem, &program, &bindings, |name| {
        stand_ins.iter().any(|own| own.0 == name)
    })?;
    let request = Request {
        problem,
        bindings,
        stand_ins,
        semiring: semiring(problem, &program),
        of_any_order: HashSet::new(),
    };
    let inputs = inputs::load(
        &request,
        &uses::of(&program, |statement| stated_extents(problem, statement))?.operands,
    )?;
    Ok((program, inputs))
}

/// The files are read as if each `...` stood for no modes, and then show how many it does.
fn load_einsum<'a>(options: &'a Eval, numbers: &'a [String]) -> Result<(Program, Inputs<'a>)> {
    let problem = &options.problem;
    let subscripts = &*problem.expression;
    let paths = problem.bindings.iter().map(Path::new);
    let bindings: Vec<Binding> = numbers.iter().map(String::as_str).zip(paths).collect();
    let terms = subscripts.split("->").next().unwrap_or_default().split(',');
    let letters = terms.clone().map(|term| term.chars().filter(char::is_ascii_alphabetic).count());
    let mut orders: Vec<_> = letters.collect();
    orders.resize(bindings.len(), 0);
    let least = Program::from(Statement::einsum(subscripts, &orders)?);
    Action::Einsum(options).check_outputs(&least)?;
    bindings::check(problem, &least, &bindings, |_| false)?;

    let open_ended = terms.zip(&bindings).filter(|(term, _)| term.contains("..."));
    let of_any_order: HashSet<_> = open_ended.map(|(_, binding)| binding.0).collect();
    let request = Request {
        problem,
        bindings,
        stand_ins: Vec::new(),
        semiring: problem.semiring.clone(),
        of_any_order,
    };
    let inputs = inputs::load(&request, &uses::of(&least, |_| problem.extents.clone())?.operands)?;
    let orders: Vec<_> = numbers.iter().map(|name| inputs.loaded[&**name].shape().len()).collect();
    Ok((options::applied(&Statement::einsum(subscripts, &orders)?.into(), problem)?, inputs))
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

impl Job<'_> {
    /// Its only statement, if that has the program's type. It can then be compiled without being run.
    fn statement(&self) -> Option<&Statement> {
        let [only] = self.program.statements() else { return None };
        only.own_type().is_none().then_some(only)
    }
}

fn explain<T: Value>(job: &Job, options: &Explain) -> Result {
    let explanations = match job.statement() {
        Some(statement) => vec![job.engine.explain::<Tensor<T>>(statement, &job.bindings)?],
        None => job.engine.explain_program::<T>(&job.program, &job.bindings)?,
    };
    let text = |explanation: &Explanation| {
        let text = match options {
            Explain { ir: true, .. } => explanation.ir()?,
            Explain { asm: true, .. } => explanation.assembly()?,
            Explain { passes: true, .. } => explanation.passes(),
            Explain { dot: true, .. } => explanation.dot(),
            _ => explanation.to_string(),
        };
        Ok(text.trim_end().to_owned())
    };
    Ok(writeln!(
        stdout(),
        "{}",
        explanations.iter().map(text).collect::<Result<Vec<_>>>()?.join("\n\n")
    )?)
}

/// The last of the results, each of which is dropped before the next clock starts.
fn measured<K, R>(
    (job, options): (&Job, &Eval),
    compile: impl FnOnce() -> Result<K, Error>,
    run: impl Fn() -> Result<R, Error>,
) -> Result<(R, Timings), Error> {
    terminal::with_spinner("computing", || {
        let (prepare_ms, compile_ms) = (job.prepare_ms, timed(compile)?.1);
        let mut timings = Timings { prepare_ms, compile_ms, run_ms: Vec::new() };
        loop {
            let (result, milliseconds) = timed(&run)?;
            timings.run_ms.push(milliseconds);
            if timings.run_ms.len() == options.repeat.get() {
                return Ok((result, timings));
            }
        }
    })
}

fn eval<T: Value>(job: &Job, options: &Eval) -> Result {
    let (Job { engine, bindings, type_name, .. }, wanted) =
        (job, outputs::wanted(&job.program, options)?);
    if let Some(statement) = job.statement() {
        let compile = || engine.compile::<Tensor<T>>(statement, bindings);
        let (result, timings) =
            measured((job, options), compile, || engine.eval::<Tensor<T>>(statement, bindings))?;
        return wanted[0].write(&result, (options, &timings));
    }
    let program = job.program.with_results(wanted.iter().map(|own| own.statement.result_name()));
    let run = || engine.run::<T>(&program, bindings);
    // Only running a program compiles it all, so that is done apart only if the times are wanted.
    let (mut results, mut timings) =
        measured((job, options), || options.json.then(run).transpose(), run)?;
    timings.compile_ms = (timings.compile_ms - timings.run_ms[0]).max(0.0);
    wanted
        .iter()
        .rev()
        .try_for_each(|own| own.take_and_write(&mut results, type_name, (options, &timings)))
}
