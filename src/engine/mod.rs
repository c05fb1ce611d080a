//! The engine: checks a call, finds or compiles its kernels, and runs them.
//!
//! A call is described by a key, and runs only a plan that was made for an equal key. That is what lets
//! the runtime trust the code with its operands. Running a kernel is the job of `runtime`.

#[cfg(test)]
mod accuracy_tests;
mod adaptive;
#[cfg(feature = "mpi")]
mod block_kernel;
mod builder;
mod cache;
mod compiled;
mod einsum;
mod explanation;
mod frame;
mod host;
mod kernel;
mod named_call;
mod program;
mod replay;
mod slot_map;
mod stages;
mod windowed;

#[cfg(feature = "mpi")]
pub(crate) use block_kernel::BlockKernel;
pub use builder::EngineBuilder;
pub use cache::Statistics;
pub use einsum::einsum;
pub use explanation::Explanation;
pub use kernel::Kernel;
pub use named_call::NamedCall;
pub use program::ProgramKernel;

use crate::expr::checked::Checked;
use crate::plan::cost::key::{OutputKey, ResultKey};
use crate::plan::settings::Settings;
use crate::plan::stages::Plan;
use crate::runtime::cancellation::{Cancellation, check_cancelled};
use crate::runtime::resources::Resources;
use crate::semiring::element::Laid;
use crate::stack::deeply;
use crate::tensor::view::View;
use crate::{Error, Operand, Output, Result, Statement};
use cache::{Cache, Prepared};
use compiled::Compiler;
use frame::{Frame, FramePool};
use llvm_codegen::Llvm;
use std::fmt;
use std::sync::Arc;

/// Compiles and runs statements, and caches their code.
///
/// Share one between threads. A clone is another handle to the same cache.
///
/// ```
/// use einstream::{Engine, Statement};
///
/// let engine = Engine::new()?;
/// let dot: Statement = "s = a(i) * b(i)".parse()?;
/// let s: f64 = engine.eval(&dot, &[("a", &[1.0, 2.0]), ("b", &[3.0, 4.0])])?;
/// assert_eq!(s, 11.0);
/// # Ok::<(), einstream::Error>(())
/// ```
#[derive(Clone)]
pub struct Engine(Arc<Shared>, Option<Cancellation>);

struct Shared {
    compiler: Compiler,
    llvm: &'static Llvm,
    resources: Resources,
    settings: Settings,
    cache: Cache,
    frames: FramePool,
}

impl Engine {
    /// An engine with the defaults of [`EngineBuilder`]. The first one finds and starts LLVM.
    pub fn new() -> Result<Self> {
        Self::builder().build()
    }

    /// The settings of a new engine.
    pub fn builder() -> EngineBuilder {
        EngineBuilder::default()
    }

    /// Another handle to this engine, whose calls the token stops. Kernels that it compiles start with
    /// the token too. Other handles are not affected.
    #[must_use]
    pub fn with_cancellation(&self, token: Cancellation) -> Self {
        Self(self.0.clone(), Some(token))
    }

    /// Evaluates a statement on named operands. The result's type picks its element and format.
    ///
    /// The first call with a new shape of expression, formats and types compiles it.
    pub fn eval<R: Output>(
        &self,
        statement: &Statement,
        operands: &[(&str, &dyn Operand)],
    ) -> Result<R> {
        let checked = statement.checked()?;
        let order = checked.bind(operands)?;
        self.eval_in_order(checked, order.iter().map(|&n| operands[n].1))
    }

    fn eval_in_order<'a, R: Output>(
        &self,
        checked: &Checked,
        mut operands: impl Iterator<Item = &'a dyn Operand>,
    ) -> Result<R> {
        let (goal, mut frame) = (new_result::<R>(checked)?, self.0.frames.take());
        frame.cancellation.clone_from(&self.1);
        let mut views = frame.take_views();
        operands.try_for_each(|operand| operand.push_view(&mut views))?;
        let result = frame.describe(checked, goal, &views).and_then(|()| {
            let prepared = self.0.prepare(checked, &frame, &views)?;
            stages::make(&mut frame, &self.0, &prepared, &views)
                .map_err(|error| checked.with_filler(error, &views))
        });
        frame.keep_views(views);
        self.0.frames.give_back(frame, &self.0.resources);
        R::from_storage(result?)
    }

    /// Compiles a statement for operands like these, to be run many times.
    pub fn compile<R: Output>(
        &self,
        statement: &Statement,
        operands: &[(&str, &dyn Operand)],
    ) -> Result<Kernel<R>> {
        Kernel::new(self.clone(), statement, operands)
    }

    /// The plan that [`eval`](Self::eval) would follow. Nothing is compiled or run.
    pub fn explain<R: Output>(
        &self,
        statement: &Statement,
        operands: &[(&str, &dyn Operand)],
    ) -> Result<Explanation> {
        let checked = statement.checked()?;
        let views = checked.bind(operands)?.into_iter().map(|n| operands[n].1.unchecked_view());
        let (views, mut frame) = (views.collect::<Result<Vec<_>>>()?, Frame::default());
        frame.describe(checked, new_result::<R>(checked)?, &views)?;
        self.explain_described(checked, &frame, &views)
    }

    fn explain_described(
        &self,
        checked: &Checked,
        frame: &Frame,
        views: &[View],
    ) -> Result<Explanation> {
        let plan = deeply(|| {
            plan(&Settings { traces: true, ..self.0.settings.clone() }, checked, frame, views)
        })?;
        Ok(Explanation::new(plan, checked, views, self.0.compiler.clone()))
    }

    /// The LLVM that compiles this engine's kernels. All engines of a process share it.
    ///
    /// ```
    /// let engine = einstream::Engine::new()?;
    /// assert!(engine.llvm().version() >= (19, 0, 0));
    /// println!("{}", engine.llvm()); // LLVM 19.1.7 (/usr/lib/x86_64-linux-gnu/libLLVM.so.19.1)
    /// # Ok::<(), einstream::Error>(())
    /// ```
    pub fn llvm(&self) -> &Llvm {
        self.0.llvm
    }

    /// What the cache of code has done so far.
    pub fn statistics(&self) -> Statistics {
        self.0.cache.statistics(&self.0.compiler)
    }
}

impl fmt::Debug for Engine {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let mut fields = out.debug_struct("Engine");
        fields.field("cpu", &self.0.compiler.target.name()).field("statistics", &self.statistics());
        fields.field("llvm", self.llvm()).finish_non_exhaustive()
    }
}

impl Shared {
    /// The plan and code for the call that the frame describes.
    fn prepare(&self, checked: &Checked, frame: &Frame, views: &[View]) -> Result<Arc<Prepared>> {
        let plan = || {
            check_cancelled(frame.cancellation.as_ref())?;
            let plan = plan(&self.settings, checked, frame, views)?;
            frame
                .check_memory(&plan, self.resources.memory_limit)
                .map_err(|error| checked.with_filler(error, views))?;
            Ok(plan)
        };
        self.with_room(|| self.cache.prepared(checked, &frame.key, &self.compiler, plan))
    }

    /// The buffers that are kept for later results must not starve the compiler.
    #[inline]
    fn with_room<T>(&self, compile: impl Fn() -> Result<T>) -> Result<T> {
        compile().or_else(|error| match error {
            Error::OutOfMemory { .. } if self.resources.buffers.release() => compile(),
            error => Err(error),
        })
    }
}

fn plan(settings: &Settings, checked: &Checked, frame: &Frame, views: &[View]) -> Result<Plan> {
    let layout = frame
        .key
        .layout()
        .ok_or_else(|| Error::InvalidArgument("no result was asked for".into()))?;
    crate::plan::plan(checked, &checked.resolve(views, layout)?.root, &frame.key, settings)
}

#[inline]
fn new_result<R: Output>(checked: &Checked) -> Result<ResultKey> {
    let request = R::request(checked.shape.output.len(), checked.shape.format.as_ref())?;
    Ok(ResultKey { layout: R::Element::LAYOUT, output: OutputKey::New(request) })
}
