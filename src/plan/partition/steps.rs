//! Makes stages of a dense network's steps. Each kernel is planned on tensors of its own, whose modes are
//! the step's fused loops, and so serves every step of that shape.

use super::commit::{Solution, commit};
use super::numbered::Numbered;
use crate::expr::shape::{IndexId, Shape};
use crate::ir::ids::{ById, Slot, Var};
use crate::ir::storage::LevelFormat;
use crate::ir::term::Term;
use crate::plan::catalog::Catalog;
use crate::plan::cost::key::EXACT_EXTENTS;
use crate::plan::cost::profile::{Extent, Profile};
use crate::plan::goal::Goal;
use crate::plan::network::form::{Form, Group, Lanes, copy_time};
use crate::plan::network::graph::Index;
use crate::plan::network::layout::Step;
use crate::plan::network::slice::Contraction;
use crate::plan::rewrite::products::Network;
use crate::plan::schedule::search::best_kernel;
use crate::plan::settings::Request;
use crate::plan::stages::Stage;
use crate::plan::window::{Axis, Summary, TARGET, Window};
use crate::semiring::element::ElementBytes;
use crate::tensor::storage::Encoding;
use crate::tensor::view::Width;
use crate::{Error, Result};
use rustc_hash::FxHashMap;
use std::sync::Arc;

/// Starting a stage, and writing a cell and reading it again, in the units of the cost model.
const STAGE: f64 = 1000.0;
const CELL: f64 = 1.0;
/// The kernel of all tiny steps has this many loops of the result, and as many of the sum.
const TINY_LOOPS: usize = 2;

/// All that a step's kernel depends on.
#[derive(Clone, PartialEq, Eq, Hash)]
struct Outline {
    /// Each loop's size class, and which inputs have it. The result has the first `kept`.
    loops: Vec<(usize, [bool; 2])>,
    kept: usize,
    inputs: usize,
    lanes: Lanes,
    accumulates: bool,
}

/// A dense tensor, and the index at each of its levels.
type Tensor = (Slot, Vec<Index>);

pub(super) struct Stager<'a> {
    catalog: &'a mut Catalog,
    request: Request<'a>,
    network: &'a Network,
    numbered: &'a Numbered,
    /// Forces a kernel's loops into their order, and forbids copies.
    in_order: Shape,
    kernels: FxHashMap<Outline, Stage>,
}

impl<'a> Stager<'a> {
    pub(super) fn new(
        catalog: &'a mut Catalog,
        request: Request<'a>,
        network: &'a Network,
        numbered: &'a Numbered,
    ) -> Self {
        let order = Some((0..2 * TINY_LOOPS).collect());
        let in_order = Shape { order, fused: true, ..request.shape.clone() };
        Self { catalog, request, network, numbered, in_order, kernels: FxHashMap::default() }
    }

    /// The last makes a tensor with these `modes`, in the layout `wanted` if there is one.
    pub(super) fn stages(
        mut self,
        contraction: &Contraction,
        modes: &[Var],
        wanted: Option<&[Index]>,
    ) -> Result<Solution> {
        let (Contraction { steps, sliced, repeats, .. }, graph) =
            (contraction, &self.numbered.graph);
        let mut tensors: Vec<_> =
            self.network.factors.iter().filter_map(|own| self.read(own)).collect();
        let (factors, last) = (tensors.len(), steps.len() - 1);
        for step in &steps[..last] {
            tensors.push(self.made(&step.layout, None));
        }
        let absent =
            (0..graph.sizes.len()).filter(|n| graph.is_kept[*n] && !steps[last].layout.contains(n));
        let written: Vec<_> = absent.chain(steps[last].layout.iter().copied()).collect();
        let result = self.made(wanted.unwrap_or(&written), Some(modes));
        tensors.push(if sliced.is_empty() { result.clone() } else { self.made(&written, None) });

        let (mut stages, mut shared) = (Vec::new(), Vec::new());
        for n in contraction.order() {
            let (step, sliced) = (&steps[n], if repeats[n] { &sliced[..] } else { &[] });
            let [first, second] =
                [0, step.inputs.len() - 1].map(|side| &tensors[step.inputs[side]]);
            let own = [first, second, &tensors[factors + n]];
            let accumulates = n == last && sliced.iter().any(|&index| !graph.is_kept[index]);
            let (mut stage, mut window) = match &step.form {
                Some(form) => self.product((step, form), own, accumulates)?,
                None => self.copy(first, own[TARGET]),
            };
            window.sliced = sliced.iter().map(|&index| self.axis(&[index], own)).collect();
            window.closes = if n == last { repeats.iter().filter(|&&own| own).count() } else { 0 };
            stage.cost *= graph.cells(sliced);
            let is_shared =
                |&&input: &&usize| input >= factors && repeats[input - factors] != repeats[n];
            shared.extend(step.inputs.iter().filter(is_shared).map(|&input| tensors[input].0));
            stages.push((stage, window));
        }
        if !sliced.is_empty() {
            let (mut stage, window) = self.copy(&tensors[factors + last], &result);
            shared.into_iter().for_each(|slot| _ = stage.inputs.push(slot));
            stages.push((stage, window));
        }
        stages[0].1.summary = Some(Summary {
            operations: contraction.operations(graph),
            peak_bytes: contraction.peak(graph) * self.network.algebra.layout.size() as f64,
            sliced: self.origins(sliced),
            path: contraction.tree.path(),
        });
        let cost = stages.iter().map(|own| own.0.cost).sum();
        let joined = |(stage, window)| Stage { window: Some(Arc::new(window)), ..stage };
        Ok(Solution {
            stages: stages.into_iter().map(joined).collect(),
            slot: Some(result.0),
            cost,
        })
    }

    fn read(&self, factor: &Term) -> Option<Tensor> {
        let slot = factor.as_read()?.tensor;
        let levels = self.catalog.tensors[slot].levels.iter();
        Some((
            slot,
            levels
                .map(|own| self.numbered.number(factor.indices[own.mode]))
                .collect::<Option<_>>()?,
        ))
    }

    /// Without `modes`, they are in the order of the levels.
    fn made(&mut self, layout: &[Index], modes: Option<&[Var]>) -> Tensor {
        let level = |(depth, &index): (usize, &Index)| {
            let index = self.numbered.indices[index];
            let mode = modes.and_then(|modes| modes.iter().position(|&own| own == index));
            (mode.unwrap_or(depth), Encoding::Dense, self.catalog.extents[index])
        };
        let levels: Vec<_> = layout.iter().enumerate().map(level).collect();
        (
            self.catalog.tensors.push(Profile::made(self.network.algebra.layout, &levels, |_| 0.0)),
            layout.into(),
        )
    }

    fn origins(&self, indices: &[Index]) -> Vec<IndexId> {
        indices
            .iter()
            .filter_map(|&own| self.catalog.extents[self.numbered.indices[own]].origin)
            .collect()
    }

    fn axis(&self, group: &[Index], tensors: [&Tensor; 3]) -> Axis {
        let bits = |(_, levels): &Tensor| {
            levels
                .iter()
                .enumerate()
                .map(|(depth, own)| u32::from(Some(own) == group.last()) << depth)
                .sum()
        };
        Axis { origins: self.origins(group), levels: tensors.map(bits) }
    }

    fn copy(&self, source: &Tensor, target: &Tensor) -> (Stage, Window) {
        let mut axes = vec![Axis::default(); target.1.len()];
        for (level, &index) in self.catalog.tensors[target.0].levels.iter().zip(&target.1) {
            axes[level.mode] = self.axis(&[index], [source, source, target]);
        }
        let algebra = &self.network.algebra;
        let stage = Stage {
            inputs: [source.0].into_iter().collect(),
            target: target.0,
            cost: STAGE + copy_time(self.numbered.graph.cells(&target.1)),
            zero: ElementBytes::new(algebra.layout, &algebra.zero),
            kernel: None,
            trace: Vec::new(),
            window: None,
            adaptive: None,
        };
        (stage, Window { axes, ..Window::default() })
    }

    fn product(
        &mut self,
        (step, form): (&Step, &Form),
        tensors: [&Tensor; 3],
        accumulates: bool,
    ) -> Result<(Stage, Window)> {
        let graph = &self.numbered.graph;
        let padded = |groups: &[Group]| {
            let missing = if step.is_tiny { TINY_LOOPS - groups.len() } else { 0 };
            [&vec![Group::new(); missing][..], groups].concat()
        };
        let (kept, sums) = (padded(&form.kept), padded(&form.sums));
        let axes: Vec<_> =
            kept.iter().chain(&sums).map(|group| self.axis(group, tensors)).collect();
        let outlined = |(group, axis): (&Group, &Axis)| match graph.cells(group) as usize {
            _ if step.is_tiny => (2 * EXACT_EXTENTS, [true; 2]),
            size => (size, [0, 1].map(|side| axis.levels[side] != 0)),
        };
        let outline = Outline {
            loops: kept.iter().chain(&sums).zip(&axes).map(outlined).collect(),
            kept: kept.len(),
            inputs: step.inputs.len(),
            lanes: form.lanes,
            accumulates,
        };
        let mut stage = match self.kernels.get(&outline) {
            Some(known) => known.clone(),
            None => self.kernel(&outline)?,
        };
        self.kernels.entry(outline).or_insert_with(|| stage.clone());

        let traced = stage.trace.iter_mut().flat_map(|own| &mut own.inputs).map(|own| &mut own.0);
        stage.inputs.values_mut().chain(traced).for_each(|slot| *slot = tensors[slot.0].0);
        let time = form.time + CELL * graph.cells(&step.layout);
        (stage.target, stage.cost) = (tensors[TARGET].0, STAGE + time);
        let calls = graph.cells(form.around.iter().flatten());
        stage.kernel.iter_mut().for_each(|launch| launch.work = time / calls);
        // The larger input is read only once if the loops that it lacks are innermost.
        let larger = usize::from(graph.cells(&tensors[1].1) > graph.cells(&tensors[0].1));
        let mut around: Vec<_> =
            form.around.iter().map(|group| self.axis(group, tensors)).collect();
        around.sort_by_key(|axis| axis.levels[larger] == 0);
        Ok((stage, Window { axes, around, ..Window::default() }))
    }

    /// Its slots are the places of its inputs, and each loop's origin is its own number.
    fn kernel(&self, outline: &Outline) -> Result<Stage> {
        let (algebra, count) = (&self.network.algebra, outline.loops.len());
        let extent = |(n, own): (usize, &(usize, _))| Extent::new(n, own.0, false, Width::Bits64);
        let extents: ById<Var, _> = outline.loops.iter().enumerate().map(extent).collect();
        let in_lanes = match outline.lanes {
            Lanes::Columns => Some(Var(outline.kept - 1)),
            Lanes::Sum => Some(Var(count - 1)),
            Lanes::None => None,
        };
        let (mut profiles, mut reads) = (ById::<Slot, _>::default(), Vec::new());
        for side in 0..outline.inputs {
            let indices: Vec<_> =
                extents.ids().filter(|own| outline.loops[own.0].1[side]).collect();
            let level = |(mode, &index): (usize, &Var)| (mode, Encoding::Dense, extents[index]);
            let levels: Vec<_> = indices.iter().enumerate().map(level).collect();
            let mut profile = Profile::made(algebra.layout, &levels, |_| 0.0);
            for (level, &index) in profile.levels.iter_mut().zip(&indices) {
                level.format = LevelFormat::Dense { contiguous: Some(index) == in_lanes };
            }
            reads.push(Term::read(profiles.push(profile), indices));
        }
        let goal = Goal {
            algebra: algebra.clone(),
            indices: (0..outline.kept).map(Var).collect(),
            levels: Some((0..outline.kept).map(|mode| (mode, Encoding::Dense)).collect()),
            contiguous: in_lanes.filter(|own| own.0 < outline.kept),
            accumulates: outline.accumulates,
        };
        let term = Term::product(reads).contract(algebra, (outline.kept..count).map(Var).collect());
        let mut catalog = Catalog::new(extents, profiles, f64::INFINITY);
        let request = Request { shape: &self.in_order, ..self.request };
        let mut chosen = best_kernel(&catalog, request, &term, &goal)?;
        // Only sparse loops prefetch what is large, so the difference would just be another kernel.
        chosen.candidate.nest.inputs.values_mut().for_each(|input| input.large = false);
        let stages = commit(&mut catalog, request.settings, chosen, &goal).stages;
        let [stage] =
            <[_; 1]>::try_from(stages).map_err(|_| Error::Codegen("a step needs a copy".into()))?;
        Ok(stage)
    }
}
