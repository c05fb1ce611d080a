//! Runs a program step by step. Each step is planned for the sizes that the earlier ones turn out to give.

use super::cache::Prepared;
use super::frame::Frame;
use super::{Engine, Explanation, stages};
use crate::expr::binding::bind;
use crate::expr::steps::{Step, Steps};
use crate::plan::cost::key::{OutputKey, ResultKey};
use crate::semiring::element::Layout;
use crate::tensor::view::View;
use crate::{Element, Operand, Output, Program, Result, Results, Tensor};
use std::fmt;
use std::sync::Arc;

/// A program that is kept with its code and workspaces, from [`Engine::compile_program`].
pub struct ProgramKernel {
    engine: Engine,
    program: Program,
    layout: &'static Layout,
    /// The steps of the last call, and the plan of each.
    kept: Option<(Arc<Steps>, Plans)>,
    frame: Box<Frame>,
}

type Plans = Vec<Option<Arc<Prepared>>>;
type Inspect<'a> = dyn FnMut(&Step, &Frame, &[View]) -> Result<()> + 'a;

impl Engine {
    /// Evaluates a program whose statements have the element type `T`, but for those with
    /// [their own](crate::Statement::own_type).
    ///
    /// ```
    /// use einstream::{Engine, Program, ndarray::array};
    ///
    /// let program: Program = "t(i) = A(i,j); k(i) = argmax(j, A(i,j) / t(i))".parse()?;
    /// let counts = array![[1_u32, 3], [2, 1]];
    /// let mut results = Engine::new()?.run::<f64>(&program.with_results(["t", "k"]), &[("A", &counts)])?;
    /// assert_eq!(results.take::<Vec<f64>>("t")?, [4.0, 3.0]);
    /// assert_eq!(results.take::<Vec<i64>>("k")?, [1, 0]);
    /// # Ok::<(), einstream::Error>(())
    /// ```
    pub fn run<T: Element>(
        &self,
        program: &Program,
        operands: &[(&str, &dyn Operand)],
    ) -> Result<Results> {
        let mut kernel = ProgramKernel::new(self, program, T::LAYOUT, self.0.frames.take());
        let results = kernel.run(operands);
        self.0.frames.give_back(kernel.frame, &self.0.resources);
        results
    }

    /// Compiles a program for operands like these, to be run many times. It runs it once, as later statements are
    /// planned for the results of earlier ones.
    pub fn compile_program<T: Element>(
        &self,
        program: &Program,
        operands: &[(&str, &dyn Operand)],
    ) -> Result<ProgramKernel> {
        let mut kernel = ProgramKernel::new(self, program, T::LAYOUT, Box::default());
        kernel.run(operands).map(|_| kernel)
    }

    /// The plan of each statement that is left once the others are fused or dropped. The program is run, as for
    /// [`compile_program`](Self::compile_program).
    pub fn explain_program<T: Element>(
        &self,
        program: &Program,
        operands: &[(&str, &dyn Operand)],
    ) -> Result<Vec<Explanation>> {
        let (mut kernel, mut plans) =
            (ProgramKernel::new(self, program, T::LAYOUT, Box::default()), Vec::new());
        kernel.run_and(operands, &mut |step, frame, views| {
            plans.push(self.explain_described(&step.checked, frame, views)?);
            Ok(())
        })?;
        Ok(plans)
    }
}

fn goal(step: &Step) -> Result<ResultKey> {
    let shape = &step.checked.shape;
    // A tensor asks the same of any element type.
    let request = Tensor::<bool>::request(shape.output.len(), shape.format.as_ref())?;
    Ok(ResultKey { layout: step.layout, output: OutputKey::New(request) })
}

impl ProgramKernel {
    fn new(
        engine: &Engine,
        program: &Program,
        layout: &'static Layout,
        mut frame: Box<Frame>,
    ) -> Self {
        frame.cancellation.clone_from(&engine.1);
        Self { engine: engine.clone(), program: program.clone(), layout, kept: None, frame }
    }

    /// Evaluates the program. Operands of other sizes, types or formats get other code if they need it.
    pub fn run(&mut self, operands: &[(&str, &dyn Operand)]) -> Result<Results> {
        self.run_and(operands, &mut |_, _, _| Ok(()))
    }

    /// `inspect` sees each step before it runs.
    fn run_and(
        &mut self,
        operands: &[(&str, &dyn Operand)],
        inspect: &mut Inspect,
    ) -> Result<Results> {
        let Self { engine, program, layout, kept, frame } = self;
        let is_index = |name: &str| {
            program
                .statements()
                .iter()
                .any(|own| own.index_names().is_ok_and(|all| all.contains(&name)))
        };
        let views = bind(program.operands()?, operands, &is_index)?
            .into_iter()
            .map(|n| operands[n].1.unchecked_view());
        let views = views.collect::<Result<Vec<_>>>()?;
        let steps = program.steps(layout, &views)?;
        kept.take_if(|kept| !Arc::ptr_eq(&kept.0, &steps));
        let plans =
            &mut kept.get_or_insert_with(|| (steps.clone(), vec![None; steps.steps.len()])).1;
        steps.run(&views, |n, step, views| {
            frame.describe(&step.checked, goal(step)?, views)?;
            frame.key.note_shared_patterns(views);
            inspect(step, frame, views)?;
            let prepared = match &mut plans[n] {
                Some(known) if known.key == frame.key => known,
                stale => stale.insert(engine.0.prepare(&step.checked, frame, views)?),
            };
            let result = stages::make(frame, &engine.0, prepared, views);
            frame.tensors.clear();
            result.map_err(|error| step.checked.with_filler(error, views))
        })
    }
}

impl fmt::Debug for ProgramKernel {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.debug_struct("ProgramKernel").field("program", &self.program).finish_non_exhaustive()
    }
}
