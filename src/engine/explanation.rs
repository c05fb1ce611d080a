//! A plan, for people to read.

use super::compiled::Compiler;
use crate::Result;
use crate::expr::checked::Checked;
use crate::plan::{Names, Plan};
use crate::stack::{Deep, deeply, deeply_or_here};
use crate::tensor::view::View;
use llvm_codegen::Module;
use std::fmt;

/// How a statement would be evaluated, from [`Engine::explain`](super::Engine::explain).
///
/// It displays as one loop nest for each kernel, with each transpose, workspace and temporary and its
/// estimated cost. All its texts are for reading, and may change between releases.
pub struct Explanation {
    plan: Deep<Plan>,
    names: Names,
    compiler: Compiler,
}

impl Explanation {
    pub(super) fn new(plan: Plan, checked: &Checked, views: &[View], compiler: Compiler) -> Self {
        let names = Names {
            result: checked.result.clone(),
            operands: checked.operands.clone(),
            indices: checked.indices.clone(),
            modes: views
                .iter()
                .map(|view| view.levels.iter().map(|level| level.mode).collect())
                .collect(),
        };
        Self { plan: Deep::new(plan), names, compiler }
    }

    /// The estimated time of the whole plan, in about that of one iteration of a scalar loop.
    pub fn cost(&self) -> f64 {
        self.plan.stages.iter().map(|stage| stage.cost).sum()
    }

    /// The stream graph, in Graphviz's language.
    pub fn dot(&self) -> String {
        deeply_or_here(|| self.plan.dot(&self.names))
    }

    /// The LLVM IR of each kernel, as it is emitted and before any optimisation.
    pub fn ir(&self) -> Result<String> {
        self.each_kernel(|module| Ok(module.ir()))
    }

    /// The optimised assembly of each kernel.
    pub fn assembly(&self) -> Result<String> {
        self.each_kernel(|module| Ok(module.assembly(&self.compiler.target)?))
    }

    fn each_kernel(&self, print: impl Fn(Module) -> Result<String>) -> Result<String> {
        let kernels = self.plan.stages.iter().filter_map(|stage| stage.kernel.as_ref());
        deeply(|| kernels.map(|kernel| print(self.compiler.lower(&kernel.step)?.0)).collect())
    }
}

impl fmt::Display for Explanation {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        deeply_or_here(|| self.plan.explain(&self.names, out))
    }
}

impl fmt::Debug for Explanation {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        fmt::Display::fmt(self, out)
    }
}
