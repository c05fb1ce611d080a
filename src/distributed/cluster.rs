//! An engine on each rank of a communicator.

use super::kernel::Kernel;
use super::program::{ProgramKernel, Results};
use super::ranks::Ranks;
use super::{DistributedTensor, Operand};
use crate::{Element, Engine, Program, Result, Statement};
use mpi::traits::Communicator;
use std::fmt;
use std::rc::Rc;

/// Runs statements across the ranks of a communicator. A clone is another handle to the same one.
///
/// A call that returns a `Result` is collective: every rank makes it, in the same order and with the same
/// arguments, and an error on any is the same error on all. It stays on the thread that made it.
#[derive(Clone)]
pub struct Cluster {
    pub(super) engine: Engine,
    pub(super) ranks: Rc<Ranks>,
}

impl Cluster {
    /// Duplicates the communicator, so the caller's own messages are not disturbed. Each rank's work runs on its
    /// engine, with that engine's threads, cache and memory limit.
    pub fn new(engine: &Engine, communicator: &impl Communicator) -> Result<Self> {
        Ok(Self { engine: engine.clone(), ranks: Ranks::new(communicator)?.into() })
    }

    /// This rank's number, from 0.
    pub fn rank(&self) -> usize {
        self.ranks.rank
    }

    /// How many ranks there are.
    pub fn ranks(&self) -> usize {
        self.ranks.count
    }

    /// The bytes that this rank has handed to MPI for others so far, in tensors, plans and agreements.
    pub fn bytes_sent(&self) -> u64 {
        self.ranks.sent()
    }

    pub(super) fn memory_limit(&self) -> usize {
        self.engine.resources().memory_limit
    }

    /// As [`Engine::eval`] into a [`Tensor`](crate::Tensor). The planner chooses the result's distribution.
    pub fn eval<T: Element>(
        &self,
        statement: &Statement,
        operands: &[(&str, &dyn Operand)],
    ) -> Result<DistributedTensor<'static, T>> {
        Kernel::new(self, statement, operands).map(|(_, result)| result)
    }

    /// Keeps a statement with its plan, to be run many times. It runs it once, as a plan depends on the entries.
    pub fn compile<T: Element>(
        &self,
        statement: &Statement,
        operands: &[(&str, &dyn Operand)],
    ) -> Result<Kernel<T>> {
        Kernel::new(self, statement, operands).map(|(kernel, _)| kernel)
    }

    /// As [`Engine::run`].
    pub fn run<T: Element>(
        &self,
        program: &Program,
        operands: &[(&str, &dyn Operand)],
    ) -> Result<Results> {
        ProgramKernel::new(self, program, T::LAYOUT).run(operands)
    }

    /// As [`compile`](Self::compile), for a program.
    pub fn compile_program<T: Element>(
        &self,
        program: &Program,
        operands: &[(&str, &dyn Operand)],
    ) -> Result<ProgramKernel> {
        let mut kernel = ProgramKernel::new(self, program, T::LAYOUT);
        kernel.run(operands).map(|_| kernel)
    }

    /// Runs a program, and says for each step what was cut, what moved, and how many bytes that took. The text is
    /// for reading, and may change between releases.
    pub fn explain<T: Element>(
        &self,
        program: &Program,
        operands: &[(&str, &dyn Operand)],
    ) -> Result<String> {
        let mut text = String::new();
        ProgramKernel::new(self, program, T::LAYOUT).run_and(operands, Some(&mut text))?;
        Ok(text)
    }
}

impl fmt::Debug for Cluster {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let mut fields = out.debug_struct("Cluster");
        fields.field("rank", &self.rank()).field("ranks", &self.ranks()).finish_non_exhaustive()
    }
}
