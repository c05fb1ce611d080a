//! Runs the stage of an [`Adaptive`] network, and plans and compiles whatever dense network that leaves.

use super::cache::Prepared;
use super::frame::Frame;
use super::{Shared, stages};
use crate::ir::ids::Slot;
use crate::plan::adaptive::Adaptive;
use crate::plan::cost::key::Key;
use crate::plan::network::graph::Graph;
use crate::runtime::call::Call;
use crate::runtime::{factors, lock};
use crate::stack::deeply;
use crate::tensor::storage::Storage;
use crate::tensor::view::View;
use crate::{Error, Result};
use std::sync::Arc;

/// Runs stage `n` into a storage that has its extents.
pub(super) fn run(
    (frame, engine): (&mut Frame, &Shared),
    (prepared, n): (&Prepared, usize),
    adaptive: &Adaptive,
    operands: &[View],
    storage: &mut Storage,
) -> Result<()> {
    let stage = &prepared.plan.stages[n];
    let view = |&Slot(slot): &Slot| match operands.get(slot) {
        Some(operand) => Some(operand.shortened().clone()),
        None => frame.tensors[slot - operands.len()].as_ref().map(Storage::view),
    };
    let inputs = stage.inputs.values().map(view).collect::<Option<Vec<_>>>();
    let (inputs, (launch, code)) = inputs
        .zip(prepared.kernel(n))
        .ok_or_else(|| Error::Codegen("a temporary is missing".into()))?;
    let extents: Vec<_> = adaptive.origins.iter().map(|&origin| frame.extent(origin)).collect();
    let (resources, cancellation) = (&engine.resources, frame.cancellation.as_ref());
    let kernel = Call {
        resources,
        cancellation,
        launch,
        code,
        inputs: &[],
        extents: &[],
        zero: &stage.zero,
    };
    let in_pairs = |graph: &Graph, tensors: &[View]| {
        let plan = remainder(engine, (prepared, n), adaptive, graph)?;
        let extents = graph.sizes.iter().map(|&size| size as usize).collect();
        let mut frame = Frame { extents, cancellation: cancellation.cloned(), ..Frame::default() };
        stages::make(&mut frame, engine, &plan, tensors)
    };
    let kernels = (kernel, &mut frame.workspaces, &in_pairs as _);
    factors::contract(kernels, adaptive, (&inputs, &extents), storage)
}

/// The plan for row-major tensors of exactly the graph's sizes. The last one is kept, as its search may be long.
fn remainder(
    engine: &Shared,
    (prepared, n): (&Prepared, usize),
    adaptive: &Adaptive,
    graph: &Graph,
) -> Result<Arc<Prepared>> {
    if let Some((_, plan)) = lock(&prepared.remainders).get(&n).filter(|own| own.0 == *graph) {
        return Ok(plan.clone());
    }
    let made = deeply(|| {
        let shape = &prepared.shape;
        let plan = crate::plan::plan_graph(graph, &adaptive.algebra, shape, &engine.settings)?;
        let extents = graph.sizes.iter().map(|&size| size as usize).collect();
        Frame { extents, ..Frame::default() }.check_memory(&plan, engine.resources.memory_limit)?;
        engine.cache.with_code((shape, &Key::default()), &engine.compiler, plan).map(Arc::new)
    })?;
    lock(&prepared.remainders).insert(n, (graph.clone(), made.clone()));
    Ok(made)
}
