//! The meaning of a statement, computed plainly and slowly: the oracle that kernels are tested by.
//!
//! `evaluator` defines it. The only shortcut is in `support`, which skips coordinates where an expression is
//! sure to be absent.

mod evaluator;
mod support;
#[cfg(test)]
mod tests;

use crate::expr::binding::bind;
use crate::expr::checked::Checked;
use crate::semiring::element::Layout;
use crate::stack::deeply;
use crate::tensor::storage::Storage;
use crate::tensor::view::View;
use crate::{Element, Format, Operand, Output, Program, Result, Results, Statement, Tensor};
use evaluator::{Evaluator, check_count};

/// Evaluates a statement without compiling it.
///
/// The result is COO, whatever format is stated, with an entry exactly where something contributed.
/// A scalar to which nothing contributed is zero. Time follows the stored entries where it can, but
/// no product is factored, so it is exponential in the length of a chain. A loop or a result of
/// more than 2²⁴ coordinates is an error.
///
/// ```
/// let statement = "s = a(i) * b(i)".parse()?;
/// let (a, b) = ([1, 2, 3], [4, 5, 6]);
/// let s = einstream::reference::evaluate::<i32>(&statement, &[("a", &a), ("b", &b)])?;
/// assert_eq!(s.values(), [32]);
/// # Ok::<(), einstream::Error>(())
/// ```
pub fn evaluate<T: Element>(
    statement: &Statement,
    operands: &[(&str, &dyn Operand)],
) -> Result<Tensor<T>> {
    let checked = statement.checked()?;
    let views = checked.bind(operands)?.into_iter().map(|n| operands[n].1.view());
    let views = views.collect::<Result<Vec<_>>>()?;
    Tensor::from_storage(deeply(|| evaluate_here(checked, &views, T::LAYOUT, &Format::coo()))?)
}

/// Evaluates a program of type `T` statement by statement, with nothing fused. Each result is dense if
/// [`Engine::run`](crate::Engine::run) would make it so, and otherwise COO.
pub fn run<T: Element>(program: &Program, operands: &[(&str, &dyn Operand)]) -> Result<Results> {
    let views =
        bind(program.operands()?, operands, &|_| false)?.into_iter().map(|n| operands[n].1.view());
    let views = views.collect::<Result<Vec<_>>>()?;
    deeply(|| {
        program.steps_in_turn(T::LAYOUT, &views)?.run(&views, |_, step, views| {
            let is_dense = step.checked.has_dense_result(&|operand| views[operand].is_dense())?;
            evaluate_here(
                &step.checked,
                views,
                step.layout,
                &if is_dense { Format::dense() } else { Format::coo() },
            )
        })
    })
}

fn evaluate_here(
    checked: &Checked,
    views: &[View],
    layout: &'static Layout,
    format: &Format,
) -> Result<Storage> {
    let (output, mut extents) = (&checked.shape.output, Vec::new());
    checked.resolve_extents(views, &mut extents)?;
    let root = checked.resolve(views, layout)?.root;
    let evaluator =
        Evaluator { algebra: &root.algebra, views, extents: &extents, tables: &Default::default() };

    // The result's indices are numbered first.
    let free: Vec<_> = (0..output.iter().max().map_or(0, |last| last + 1)).collect();
    let (mut columns, mut values) = (vec![Vec::new(); output.len()], Vec::new());
    evaluator.for_each_value(
        &root.body,
        &free,
        &mut vec![None; extents.len()],
        |point, value| {
            check_count(values.len() + 1)?;
            columns.iter_mut().zip(output).for_each(|(column, &id)| column.extend(point[id]));
            values.push(value);
            Ok(())
        },
    )?;
    if free.is_empty() && values.is_empty() {
        values.push(root.algebra.zero.clone());
    }
    let shape: Vec<_> = output.iter().map(|&id| extents[id]).collect();
    Storage::from_entries(&shape, columns, &values, format, root.algebra.clone())
}
