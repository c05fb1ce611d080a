//! From an expression's shape to a sequence of kernels: the loop orders, transposes, workspaces and
//! temporaries with the least estimated cost.
//!
//! [`rewrite`] turns the shape into a term, [`partition`] cuts that into stages, and [`schedule`] makes a
//! loop nest of each, all guided by [`cost`]. A plan is a pure function of its [`Settings`] and its
//! [`Key`], which holds coarse size classes and no names.

pub(crate) mod adaptive;
mod candidate;
mod catalog;
pub(crate) mod cost;
pub(crate) mod dot;
pub(crate) mod explain;
mod goal;
pub(crate) mod network;
mod partition;
mod rewrite;
mod schedule;
pub(crate) mod settings;
pub(crate) mod stages;
pub(crate) mod window;

pub(crate) use partition::plan_graph;

use crate::expr::checked::Checked;
use crate::expr::typed::Inner;
use crate::ir::ids::{Slot, Var};
use crate::ir::term::Op;
use crate::{Error, Format, Result};
use catalog::Catalog;
use cost::key::Key;
use cost::operands::Operands;
use goal::Goal;
use rewrite::products::lifted_product;
use settings::{Request, Settings};
use stages::Plan;

/// `root` is the statement at the types of the call that the key describes.
pub(crate) fn plan(
    checked: &Checked,
    root: &Inner,
    key: &Key,
    settings: &Settings,
) -> Result<Plan> {
    let (shape, accesses, algebra) = (&*checked.shape, &checked.accesses, &root.algebra);
    let wanted = key
        .result
        .as_ref()
        .ok_or_else(|| Error::InvalidArgument("no result was asked for".into()))?;
    let Operands { extents, profiles, entries, excess } =
        Operands::new(accesses, key, wanted.layout, settings);
    let (operands, mut catalog) = (profiles.len(), Catalog::new(extents, profiles, entries));
    let (has_existing_output, has_zeros) = (key.has_existing_output(), key.has_zeros);
    let request = Request { settings, shape, has_existing_output, has_zeros };

    // A repeated index of the result writes a diagonal.
    let mut indices: Vec<_> = shape.output.iter().copied().map(Var).collect();
    let (_, mut factors) = catalog.separate(&mut indices);
    factors.push(rewrite::translate::translate(&mut catalog, root, shape.fused)?);
    let is_dense = checked
        .has_dense_result(&|operand| catalog.tensors[Slot(operand)].ordered_levels() == 0)?;
    let format =
        || if is_dense { Format::dense() } else { goal::sparse_format(&catalog, &shape.output) };
    let goal = Goal::of_result(&catalog, algebra, indices, &wanted.output, format)?;
    let mut term = lifted_product(algebra, factors);
    // The result itself can be the temporary.
    if matches!(term.op, Op::Temporary(_)) && term.free().len() == goal.indices.len() {
        term = term.args.remove(0);
    }
    let solution = partition::solve(&mut catalog, request, term, &goal)?;
    Ok(partition::finish::finish(&catalog, operands, solution, &goal, excess))
}
