//! Gives each statement of a program the options that concern it.

use crate::arguments::Problem;
use crate::failure::{Failure, Result};
use einstream::{Program, Statement};

/// The result's `--shape`, unless an operand has that name too.
fn result_shape<'a>(problem: &'a Problem, statement: &Statement) -> Option<&'a [usize]> {
    let name = statement.result_name();
    let shape = problem.files.named_shapes().filter(|own| own.0 == name).last()?.1;
    statement.operand_names().is_ok_and(|names| !names.contains(&name)).then_some(shape)
}

/// What `--dim` and the result's `--shape` say of the indices.
pub fn stated_extents(problem: &Problem, statement: &Statement) -> Vec<(String, usize)> {
    let names = statement.result_indices().iter().map(|index| index.name().to_owned());
    let shape = result_shape(problem, statement).unwrap_or_default();
    problem.extents.iter().cloned().chain(names.zip(shape.iter().copied())).collect()
}

/// An extent or an order that suits no statement goes to the last, which then refuses it.
pub fn applied(program: &Program, problem: &Problem) -> Result<Program> {
    let statements = program.statements();
    let indices = statements.iter().map(Statement::index_names).collect::<Result<Vec<_>, _>>()?;
    let concerns = |n: usize, suits: &dyn Fn(&[&str]) -> bool| {
        suits(&indices[n]) || (n + 1 == indices.len() && !indices.iter().any(|own| suits(own)))
    };
    let with_options = |(n, statement): (usize, &Statement)| {
        let stated = stated_extents(problem, statement);
        check_shape(problem, statement, &stated)?;
        let mut statement = statement.clone();
        for (place, (index, extent)) in stated.iter().enumerate() {
            if place >= problem.extents.len() || concerns(n, &|own| own.contains(&index.as_str())) {
                statement = statement.with_extent(index.as_str(), *extent);
            }
        }
        let lists_all = |order: &[String], own: &[&str]| {
            own.len() == order.len() && order.iter().all(|name| own.contains(&name.as_str()))
        };
        if let Some(order) =
            problem.order.as_ref().filter(|order| concerns(n, &|own| lists_all(order, own)))
        {
            statement = statement.with_order(order.iter().map(String::as_str));
        }
        if let Some(format) = problem.format_of(statement.result_name()) {
            statement = statement.with_format(format.clone());
        }
        if let Some(path) = problem.path.as_ref().filter(|_| n + 1 == statements.len()) {
            statement = statement.with_path(path);
        }
        if let Some(effort) = problem.effort {
            statement = statement.with_effort(effort);
        }
        Ok(if problem.fused { statement.fused() } else { statement })
    };
    Ok(Program::new(statements.iter().enumerate().map(with_options).collect::<Result<Vec<_>>>()?))
}

fn check_shape(problem: &Problem, statement: &Statement, stated: &[(String, usize)]) -> Result {
    let Some(shape) = result_shape(problem, statement) else { return Ok(()) };
    let (name, order) = (statement.result_name(), statement.result_indices().len());
    if shape.len() != order {
        return Err(Failure::new(format!(
            "`{name}` has order {order}, but `--shape` gives {shape:?}"
        ))
        .at(name));
    }
    let conflicts =
        |own: &&(String, usize)| stated.iter().any(|other| other.0 == own.0 && other.1 != own.1);
    match stated[problem.extents.len()..].iter().find(conflicts) {
        Some((index, _)) => {
            Err(Failure::new(format!("index `{index}` is given two extents")).at(index))
        }
        None => Ok(()),
    }
}
