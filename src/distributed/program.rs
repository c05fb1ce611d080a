//! Runs a program across the ranks, step by step, with the same statements fused as on one machine.

use super::operand::begin;
use super::spread::Spread;
use super::step::Step;
use super::{Cluster, DistributedTensor, Operand};
use crate::expr::binding::bind;
use crate::expr::steps::{Source, Steps};
use crate::semiring::element::Layout;
use crate::{Element, Error, Program, Result};
use std::fmt;
use std::rc::Rc;
use std::sync::Arc;

/// A program that is kept with the plan of each step, from [`Cluster::compile_program`].
pub struct ProgramKernel {
    cluster: Cluster,
    program: Program,
    layout: &'static Layout,
    /// It has one once it has been called.
    id: Option<u64>,
    /// Which operands were dense in the last call, and the steps for those.
    kept: Option<(Vec<bool>, Arc<Steps>, Vec<Step>)>,
}

/// The results that a [`Program`] was asked for.
pub struct Results {
    cluster: Cluster,
    named: Vec<(String, Rc<Spread>)>,
}

impl ProgramKernel {
    pub(super) fn new(cluster: &Cluster, program: &Program, layout: &'static Layout) -> Self {
        Self { cluster: cluster.clone(), program: program.clone(), layout, id: None, kept: None }
    }

    /// Evaluates the program. Each step plans again when a [`Kernel`](super::Kernel) would.
    pub fn run(&mut self, operands: &[(&str, &dyn Operand)]) -> Result<Results> {
        self.run_and(operands, None)
    }

    pub(super) fn run_and(
        &mut self,
        named: &[(&str, &dyn Operand)],
        mut explanation: Option<&mut String>,
    ) -> Result<Results> {
        let Self { cluster, program, layout, id, kept } = self;
        let statements = program.statements();
        let is_index = |name: &str| {
            statements.iter().any(|own| own.index_names().is_ok_and(|all| all.contains(&name)))
        };
        let places = program.operands().and_then(|names| bind(names, named, &is_index));
        let ordered = places.map(|places| places.into_iter().map(|place| named[place].1));
        let checked = statements.iter().filter_map(|statement| statement.checked().ok());
        let keys = checked.map(|own| (own.shape_hash, &own.extents, &own.operands, &own.result));
        let key = (Vec::from_iter(keys), program.wanted(), *layout, *id, explanation.is_some());
        // SAFETY: the blocks are used only during this call. A plan that is kept reads only those of a later one.
        let operands = unsafe { begin(cluster, ordered, (key, || program.to_string()))? };
        id.get_or_insert_with(|| cluster.ranks.new_id());

        let dense: Vec<_> = operands.iter().map(|operand| operand.outline.is_dense()).collect();
        let (_, steps, plans) = match kept {
            Some(known) if known.0 == dense => known,
            stale => {
                let views: Vec<_> = operands.iter().map(|own| own.block.get().clone()).collect();
                let steps = cluster.ranks.agree(program.steps(layout, &views))?;
                let plans = steps.steps.iter().map(|_| Step::default()).collect();
                stale.insert((dense, steps, plans))
            }
        };
        let mut made = vec![None; statements.len()];
        for (n, (step, plan)) in steps.steps.iter().zip(plans).enumerate() {
            let input = |source: &Source| match *source {
                Source::Operand(operand) => Some(operands[operand].clone()),
                Source::Result(earlier) => made[earlier].clone(),
            };
            let inputs = step.sources.iter().map(input).collect::<Option<Vec<_>>>();
            let inputs =
                inputs.ok_or_else(|| Error::Codegen("an earlier result is missing".into()))?;
            let result = plan.run(
                cluster,
                (&step.checked, step.layout),
                &inputs,
                explanation.as_deref_mut(),
            )?;
            made[step.statement] = Some(result);
            steps.spent(n).for_each(|earlier| made[earlier] = None);
        }
        let steps = steps.steps.iter();
        let named = steps
            .filter_map(|step| Some((step.checked.result.clone(), made[step.statement].take()?)));
        Ok(Results { cluster: cluster.clone(), named: named.collect() })
    }
}

impl Results {
    /// Removes a result, as [`Results::take`](crate::Results::take) does. It needs no other rank.
    pub fn take<T: Element>(&mut self, name: &str) -> Result<DistributedTensor<'static, T>> {
        let refuse = |why: String| Err(Error::InvalidArgument(why));
        let Some(place) = self.named.iter().position(|own| own.0 == name) else {
            return refuse(format!(
                "there is no result `{name}`: it was taken already, or `with_results` did not name it"
            ));
        };
        match self.named[place].1.outline.layout {
            found if found == T::LAYOUT => {
                Ok(DistributedTensor::new(&self.cluster, self.named.remove(place).1))
            }
            found => refuse(format!(
                "the result `{name}` holds {found}, but {} was asked for",
                T::LAYOUT
            )),
        }
    }
}

impl fmt::Debug for ProgramKernel {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.debug_struct("ProgramKernel").field("program", &self.program).finish_non_exhaustive()
    }
}

impl fmt::Debug for Results {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.debug_list().entries(self.named.iter().map(|own| &own.0)).finish()
    }
}
