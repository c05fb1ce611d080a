//! A plan, for people to read.

use super::compiled::Compiler;
use crate::Result;
use crate::expr::checked::Checked;
use crate::plan::dot::dot;
use crate::plan::explain::{Names, OperandName, explain};
use crate::plan::stages::Plan;
use crate::stack::{Deep, deeply, deeply_or_here};
use crate::tensor::Format;
use crate::tensor::view::View;
use llvm_codegen::Module;
use std::fmt;

/// How a statement would be evaluated, from [`Engine::explain`](super::Engine::explain).
///
/// It displays as the operands and then one loop nest for each kernel, with each transpose, workspace and
/// temporary and its estimated time. All its texts are for reading, and may change between releases.
pub struct Explanation {
    plan: Deep<Plan>,
    names: Names,
    compiler: Compiler,
}

impl Explanation {
    pub(super) fn new(plan: Plan, checked: &Checked, views: &[View], compiler: Compiler) -> Self {
        let operand = |(name, view): (&String, &View)| {
            let modes = view.levels.iter().map(|level| level.mode).collect();
            OperandName { name: name.clone(), description: description(view), modes }
        };
        let operands = checked.operands.iter().zip(views).map(operand).collect();
        let names =
            Names { result: checked.result.clone(), operands, indices: checked.indices.clone() };
        Self { plan: Deep::new(plan), names, compiler }
    }

    /// The estimated time of the whole plan, in about that of one iteration of a scalar loop.
    pub fn cost(&self) -> f64 {
        self.plan.stages.iter().map(|stage| stage.cost).sum()
    }

    /// As its display, but with each kernel as it was first built, and after each pass that changed it.
    pub fn passes(&self) -> String {
        let mut text = String::new();
        // Writing to a string cannot fail.
        _ = deeply_or_here(|| explain(&self.plan, &self.names, true, &mut text));
        text
    }

    /// The stream graph, in Graphviz's language.
    pub fn dot(&self) -> String {
        deeply_or_here(|| dot(&self.plan, &self.names))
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
        deeply(|| kernels.map(|kernel| print(self.compiler.lower(&kernel.nest)?.0)).collect())
    }
}

/// An operand's shape, format and type.
fn description(view: &View) -> String {
    let shape: Vec<_> = view.shape().iter().map(usize::to_string).collect();
    let (shape, format, layout) =
        (shape.join(" × "), Format::describing(&view.kinds()), view.layout);
    match view.implicit {
        Some(_) => format!("implicit, {layout}"),
        None if shape.is_empty() => format!("scalar, {layout}"),
        None if view.is_dense() => format!("{shape}, {format}, {layout}"),
        None => format!("{shape}, {format}, {layout}, {} stored", view.entries()),
    }
}

impl fmt::Display for Explanation {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        deeply_or_here(|| explain(&self.plan, &self.names, false, out))
    }
}

impl fmt::Debug for Explanation {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        fmt::Display::fmt(self, out)
    }
}
