//! A kept kernel's operands, given by name.

use super::Kernel;
use crate::{DenseOutput, Operand, Output, Result, SparseOutput};
use smallvec::SmallVec;
use std::fmt;

/// A kernel and its operands, from [`Kernel::named`]. Its methods are the kernel's.
#[must_use]
pub struct NamedCall<'a, R> {
    pub(super) kernel: &'a mut Kernel<R>,
    pub(super) operands: SmallVec<[&'a dyn Operand; 8]>,
}

impl<R: Output> NamedCall<'_, R> {
    /// As [`Kernel::run`].
    pub fn run(self) -> Result<R> {
        self.kernel.run(&self.operands)
    }

    /// As [`Kernel::run_into`].
    pub fn run_into(self, output: &mut (impl DenseOutput + ?Sized)) -> Result<()> {
        self.kernel.run_into(&self.operands, output)
    }

    /// As [`Kernel::accumulate_into`].
    pub fn accumulate_into(self, output: &mut (impl DenseOutput + ?Sized)) -> Result<()> {
        self.kernel.accumulate_into(&self.operands, output)
    }

    /// As [`Kernel::run_into_pattern`].
    pub fn run_into_pattern(self, output: &mut (impl SparseOutput + ?Sized)) -> Result<()> {
        self.kernel.run_into_pattern(&self.operands, output)
    }
}

impl<R> fmt::Debug for NamedCall<'_, R> {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.debug_struct("NamedCall").field("kernel", &self.kernel).finish_non_exhaustive()
    }
}
