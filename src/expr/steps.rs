//! Cuts a program into the steps that run: it drops what nothing needs, and puts an expression in the place of its
//! result where that repeats no work. The planner may still cut a step, by cost.

use super::checked::{Checked, Options};
use super::numbering::Definition;
use super::program::Flow;
use super::statement::Statement;
use super::tree::Node;
use super::uses::Role;
use crate::semiring::element::Layout;
use crate::tensor::results::Results;
use crate::tensor::storage::Storage;
use crate::tensor::view::View;
use crate::{Error, Result};
use rustc_hash::FxHashMap;

/// A step with more leaves than this would be cut again by rule, and not by cost.
const FUSED_LEAVES: usize = 32;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Source {
    Operand(usize),
    /// By the number of its statement.
    Result(usize),
}

pub(crate) struct Step {
    pub(crate) checked: Checked,
    pub(crate) layout: &'static Layout,
    /// By operand number.
    pub(crate) sources: Vec<Source>,
    pub(crate) statement: usize,
}

pub(crate) struct Steps {
    /// What they were made for: the program's type, and whether each operand is dense.
    layout: &'static Layout,
    dense_operands: Vec<bool>,
    pub(crate) steps: Vec<Step>,
    /// By statement: the last step that reads its result, or past them all if it is asked for.
    last_readers: Vec<usize>,
}

impl Steps {
    pub(super) fn new(
        statements: &[Statement],
        flow: &Flow,
        (layout, views): (&'static Layout, &[View]),
        fuses: bool,
    ) -> Result<Self> {
        let dense_operands: Vec<_> = views.iter().map(View::is_dense).collect();
        let mut fusion = Fusion::new(statements, flow, layout, &dense_operands)?;
        (0..statements.len()).filter(|_| fuses).for_each(|n| fusion.fuse_into_reader(n));
        let kept = (0..statements.len()).filter(|&n| fusion.is_needed(n) && !fusion.is_fused[n]);
        let steps = kept.map(|n| fusion.step(n)).collect::<Result<Vec<_>>>()?;

        let mut last_readers = vec![0; statements.len()];
        for (n, step) in steps.iter().enumerate() {
            results(&step.sources).for_each(|earlier| last_readers[earlier] = n);
        }
        flow.wanted.iter().for_each(|&n| last_readers[n] = steps.len());
        Ok(Self { layout, dense_operands, steps, last_readers })
    }

    pub(super) fn suit(&self, layout: &Layout, views: &[View]) -> bool {
        self.layout == layout
            && views.iter().map(View::is_dense).eq(self.dense_operands.iter().copied())
    }

    /// The statements whose results nothing needs after a step.
    pub(crate) fn spent(&self, step: usize) -> impl Iterator<Item = usize> {
        results(&self.steps[step].sources)
            .filter(move |&earlier| self.last_readers[earlier] == step)
    }

    /// Runs the steps in turn. `evaluate` gets each one's number, itself and its operands.
    pub(crate) fn run(
        &self,
        operands: &[View],
        mut evaluate: impl FnMut(usize, &Step, &[View]) -> Result<Storage>,
    ) -> Result<Results> {
        let mut made: Vec<Option<Storage>> = self.last_readers.iter().map(|_| None).collect();
        for (n, step) in self.steps.iter().enumerate() {
            let view = |source: &Source| match *source {
                Source::Operand(operand) => Some(operands[operand].shortened().clone()),
                Source::Result(earlier) => made[earlier].as_ref().map(Storage::view),
            };
            let views = step.sources.iter().map(view).collect::<Option<Vec<_>>>();
            let mut result = evaluate(
                n,
                step,
                &views.ok_or_else(|| Error::Codegen("an earlier result is missing".into()))?,
            )?;
            result.freeze();
            made[step.statement] = Some(result);
            self.spent(n).for_each(|spent| made[spent] = None);
        }
        let named = self.steps.iter().filter_map(|step| {
            Some((
                step.checked.result.clone(),
                made[step.statement].take()?,
                step.checked.shape.semiring.clone(),
            ))
        });
        Ok(Results::new(named))
    }
}

fn results(sources: &[Source]) -> impl Iterator<Item = usize> {
    sources.iter().filter_map(|source| if let Source::Result(n) = *source { Some(n) } else { None })
}

/// Each vector is by statement.
struct Fusion<'a> {
    statements: &'a [Statement],
    checked: Vec<&'a Checked>,
    flow: &'a Flow,
    layouts: Vec<&'static Layout>,
    /// Whether its result is dense, and whether all that it reads is.
    is_dense: Vec<bool>,
    reads_only_dense: Vec<bool>,
    /// The needed statements that read it.
    readers: Vec<Vec<usize>>,
    is_fused: Vec<bool>,
    /// The statements that are fused into it, at any depth.
    parts: Vec<Vec<usize>>,
    /// The names that stand for several tensors in turn.
    rebound: Vec<&'a str>,
}

impl<'a> Fusion<'a> {
    fn new(
        statements: &'a [Statement],
        flow: &'a Flow,
        layout: &'static Layout,
        dense_operands: &[bool],
    ) -> Result<Self> {
        let checked = statements.iter().map(Statement::checked).collect::<Result<Vec<_>>>()?;
        let (mut is_dense, mut reads_only_dense) = (Vec::new(), Vec::new());
        for (own, sources) in checked.iter().zip(&flow.sources) {
            let reads_dense = |operand: usize| match sources[operand] {
                Source::Operand(n) => dense_operands[n],
                Source::Result(n) => is_dense[n],
            };
            reads_only_dense.push((0..sources.len()).all(reads_dense));
            is_dense.push(own.has_dense_result(&reads_dense)?);
        }
        let mut readers = vec![Vec::new(); statements.len()];
        for n in (0..statements.len()).rev() {
            if flow.wanted.contains(&n) || !readers[n].is_empty() {
                results(&flow.sources[n]).for_each(|earlier| readers[earlier].push(n));
            }
        }
        let is_rebound = |own: &&Statement| {
            own.is_adding() || flow.operands.iter().any(|name| name == own.result_name())
        };
        Ok(Self {
            layouts: checked
                .iter()
                .map(|own| own.shape.body.own_type().unwrap_or(layout))
                .collect(),
            is_fused: vec![false; statements.len()],
            parts: vec![Vec::new(); statements.len()],
            rebound: statements.iter().filter(is_rebound).map(Statement::result_name).collect(),
            statements,
            checked,
            flow,
            is_dense,
            reads_only_dense,
            readers,
        })
    }

    fn is_needed(&self, n: usize) -> bool {
        self.flow.wanted.contains(&n) || !self.readers[n].is_empty()
    }

    fn with_parts(&self, n: usize) -> impl Iterator<Item = usize> {
        self.parts[n].iter().copied().chain([n])
    }

    /// The indices of each use that a statement makes of an earlier result.
    fn uses(&self, reader: usize, earlier: usize) -> Vec<&'a [usize]> {
        let reads_it =
            |operand: usize| self.flow.sources[reader][operand] == Source::Result(earlier);
        self.checked[reader]
            .accesses
            .iter()
            .filter(|own| reads_it(own.operand))
            .map(|own| &own.indices[..])
            .collect()
    }

    fn fuse_into_reader(&mut self, n: usize) {
        let [reader] = self.readers[n][..] else { return };
        let leaves: usize = self
            .with_parts(n)
            .chain(self.with_parts(reader))
            .map(|own| self.statements[own].body().0.leaves())
            .sum();
        if !self.flow.wanted.contains(&n)
            && leaves <= FUSED_LEAVES
            && self.may_replace(n, reader)
            && self.repeats_no_work(n, reader)
        {
            self.is_fused[n] = true;
            let parts: Vec<_> = self.with_parts(n).collect();
            self.parts[reader].extend(parts);
        }
    }

    /// Whether the statement's expression means the same in the reader as its result.
    fn may_replace(&self, n: usize, reader: usize) -> bool {
        let (own, later) = (self.checked[n], self.checked[reader]);
        let output = &own.shape.output;
        let is_plain = |(mode, index): (usize, &usize)| {
            !output[..mode].contains(index)
                && own.accesses.iter().any(|access| access.indices.contains(index))
        };
        let is_read_plainly = |indices: &[usize]| {
            indices.len() == output.len()
                && later.rules.iter().all(|rule| !indices.contains(&rule.index))
        };
        let mut roles = later.operands.iter().zip(&later.roles);
        let has_no_options =
            Options { semiring: None, effort: None, ..self.statements[n].options().clone() }
                == Options::default();
        has_no_options
            && !(later.shape.fused || later.shape.order.is_some() || later.shape.path.is_some())
            && output.iter().enumerate().all(is_plain)
            && self.uses(reader, n).into_iter().all(is_read_plainly)
            && roles.all(|(name, &role)| *name != own.result || role != Role::Subscript)
            && own
                .operands
                .iter()
                .chain([&own.result])
                .all(|name| !self.rebound.contains(&name.as_str()))
    }

    /// The reader must need each entry once, unless both only add and multiply, which the planner can regroup.
    fn repeats_no_work(&self, n: usize, reader: usize) -> bool {
        let (uses, later) = (self.uses(reader, n), self.checked[reader]);
        let mut loops = (0..later.indices.len())
            .filter(|&index| later.rules.iter().all(|rule| rule.index != index));
        let covers = uses.iter().all(|indices| *indices == uses[0])
            && loops.all(|index| uses[0].contains(&index));
        let is_polynomial = |own: usize| {
            self.statements[own].body().0.is(is_polynomial) && self.checked[own].rules.is_empty()
        };
        let is_alike = self.checked[n].shape.semiring == later.shape.semiring
            && (self.reads_only_dense[n] || !self.is_dense[n]);
        covers
            || (uses.len() == 1
                && is_alike
                && self.with_parts(n).chain([reader]).all(is_polynomial))
    }

    fn step(&self, n: usize) -> Result<Step> {
        let definition = |&part: &usize| {
            Ok(Definition {
                result: self.statements[part].result(),
                body: self.statements[part].body().0.get()?,
                layout: self.layouts[part],
                semiring: self.checked[part].shape.semiring.clone(),
                // Sums and products of dense tensors have no absent entry to fill.
                is_dense: self.is_dense[part]
                    && !(self.reads_only_dense[part]
                        && self.statements[part].body().0.is(is_polynomial)),
                is_shared: self.uses(self.readers[part][0], part).len() > 1,
            })
        };
        let definitions = self.parts[n].iter().map(definition).collect::<Result<Vec<_>>>()?;
        let checked = self.statements[n].checked_with(&definitions, Some(self.is_dense[n]))?;
        let named = self
            .with_parts(n)
            .flat_map(|own| self.checked[own].operands.iter().zip(&self.flow.sources[own]));
        let named: FxHashMap<_, _> = named.collect();
        let sources = checked.operands.iter().map(|name| *named[name]).collect();
        Ok(Step { checked, layout: self.layouts[n], sources, statement: n })
    }
}

fn is_polynomial(node: &Node) -> bool {
    matches!(node, Node::Use(_) | Node::Literal(_) | Node::Product(_) | Node::Sum(..))
        && node.parts().into_iter().all(is_polynomial)
}
