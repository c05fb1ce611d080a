//! From an expression's shape to a sequence of kernels: the loop orders, transposes, workspaces and
//! temporaries with the least estimated cost.
//!
//! [`rewrite`] turns the shape into a term, [`partition`] cuts that into stages, and [`schedule`] makes a
//! loop nest of each, all guided by [`cost`]. A plan is a pure function of its [`Settings`] and its
//! [`Key`], which holds coarse size classes and no names.

mod candidate;
mod catalog;
pub(crate) mod cost;
pub(crate) mod dot;
pub(crate) mod explain;
mod goal;
mod partition;
mod rewrite;
mod schedule;
pub(crate) mod settings;
pub(crate) mod stages;

use crate::expr::shape::{Access, Shape};
use crate::ir::ids::Var;
use crate::semiring::Semiring;
use crate::{Error, Result};
use catalog::Catalog;
use cost::key::Key;
use cost::operands::Operands;
use goal::Goal;
use rewrite::products::lifted_product;
use settings::{Request, Settings};
use stages::Plan;

pub(crate) fn plan(
    shape: &Shape,
    accesses: &[Access],
    key: &Key,
    settings: &Settings,
) -> Result<Plan> {
    let wanted = key
        .result
        .as_ref()
        .ok_or_else(|| Error::InvalidArgument("no result was asked for".into()))?;
    let semiring = shape.semiring.clone().unwrap_or_else(|| Semiring::default_for(wanted.layout));
    let algebra = semiring.algebra(wanted.layout)?;
    let Operands { extents, profiles, entries, excess } =
        Operands::new(accesses, key, wanted.layout, settings);
    let (operands, mut catalog) = (profiles.len(), Catalog::new(extents, profiles, entries));
    let request = Request { settings, shape, has_existing_output: key.has_existing_output() };

    // A repeated index of the result writes a diagonal.
    let mut indices: Vec<_> = shape.output.iter().copied().map(Var).collect();
    let (_, mut factors) = catalog.separate(&mut indices);
    factors.push(rewrite::translate::translate(&mut catalog, shape, &semiring, &algebra)?);
    let format = || goal::default_format(&catalog, shape, accesses);
    let goal = Goal::of_result(&catalog, &algebra, indices, &wanted.output, format)?;
    let solution =
        partition::solve(&mut catalog, request, lifted_product(&algebra, factors), &goal)?;
    Ok(partition::finish::finish(&catalog, operands, solution, &goal, excess))
}
