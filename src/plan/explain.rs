//! A plan as text: each kernel as a loop nest, and each copy as a line.

use super::step::Step;
use super::term::{Op, Term};
use super::{Launch, Origin, Plan, Stage};
use crate::stream::compare::{Comparison, Sign};
use crate::stream::loops::schedule::Fit;
use crate::stream::ranks::{Index, Ranks, contains, members, ranks};
use crate::tensor::Format;
use crate::tensor::format::LevelKind;
use crate::tensor::storage::Encoding;
use std::fmt::{self, Write};

/// What the user calls things.
#[derive(Clone, Debug)]
pub(crate) struct Names {
    pub(crate) result: String,
    pub(crate) operands: Vec<String>,
    pub(crate) indices: Vec<String>,
    /// By operand: the mode at each level.
    pub(crate) modes: Vec<Vec<usize>>,
}

impl Plan {
    pub(super) fn slot_name(&self, names: &Names, slot: usize) -> String {
        match slot.checked_sub(self.operands) {
            None => names.operands[slot].clone(),
            Some(_) if slot == self.result() => names.result.clone(),
            Some(n) => format!("%{}", n + 1),
        }
    }

    fn modes(&self, names: &Names, slot: usize) -> Vec<usize> {
        match slot.checked_sub(self.operands) {
            None => names.modes[slot].clone(),
            Some(n) => self.tensors[n].levels.iter().map(|level| level.0).collect(),
        }
    }

    fn format(&self, slot: usize) -> Format {
        let kind = |encoding| match encoding {
            Encoding::Dense => LevelKind::Dense,
            Encoding::Compressed { .. } => LevelKind::Compressed,
            Encoding::Coordinate { .. } => LevelKind::Coordinate,
        };
        let levels = self.tensors[slot - self.operands].levels.iter();
        Format::describing(
            &levels.map(|&(mode, encoding)| (mode, kind(encoding))).collect::<Vec<_>>(),
        )
    }

    pub(crate) fn explain(&self, names: &Names, out: &mut impl Write) -> fmt::Result {
        for stage in &self.stages {
            let (target, format) = (self.slot_name(names, stage.target), self.format(stage.target));
            let Some(launch) = &stage.kernel else {
                let source = stage.inputs[0];
                let is_transpose = self.modes(names, source) != self.modes(names, stage.target);
                let (verb, source) = (
                    if is_transpose { "transpose" } else { "convert" },
                    self.slot_name(names, source),
                );
                writeln!(out, "{verb} {source} into {target} ({format}), cost {:.1e}", stage.cost)?;
                continue;
            };
            let role = if stage.target == self.result() { "result" } else { "temporary" };
            let pattern = launch.step.output.pattern.map_or(String::new(), |input| {
                format!(", with the pattern of {}", self.slot_name(names, stage.inputs[input]))
            });
            writeln!(out, "{role} {target} ({format}{pattern}), cost {:.1e}", stage.cost)?;
            let mut nest = Nest {
                labels: Labels::new(self, names, stage, launch),
                out,
                hoisted: Vec::new(),
                is_scalar: false,
            };
            let output = &launch.step.output;
            let indices: Vec<_> = output.levels.iter().map(|level| level.0).collect();
            let assign = if output.accumulates || output.scattered != 0 { "+=" } else { "=" };
            let line = format!("{} {assign}", nest.labels.tensor(stage.target, &indices));
            nest.write(&launch.step.body, output.loops(), 0, 1, &line)?;
        }
        Ok(())
    }
}

/// The names within one kernel.
pub(super) struct Labels<'a> {
    plan: &'a Plan,
    names: &'a Names,
    stage: &'a Stage,
    step: &'a Step,
    indices: Vec<String>,
}

impl<'a> Labels<'a> {
    pub(super) fn new(
        plan: &'a Plan,
        names: &'a Names,
        stage: &'a Stage,
        launch: &'a Launch,
    ) -> Self {
        let name = |origin: &Origin| origin.map_or("_", |id| &names.indices[id]);
        let distinct = |(rank, origin): (usize, &Origin)| {
            let namesakes =
                launch.origins[..rank].iter().filter(|earlier| name(earlier) == name(origin));
            name(origin).to_owned() + &"'".repeat(namesakes.count())
        };
        let indices = launch.origins.iter().enumerate().map(distinct).collect();
        Self { plan, names, stage, step: &launch.step, indices }
    }

    pub(super) fn list(&self, indices: impl IntoIterator<Item = Index>) -> String {
        indices.into_iter().map(|index| &*self.indices[index]).collect::<Vec<_>>().join(",")
    }

    /// `indices` are by level, and are shown by mode.
    fn tensor(&self, slot: usize, indices: &[Index]) -> String {
        let mut by_mode: Vec<_> =
            self.plan.modes(self.names, slot).into_iter().zip(indices).collect();
        by_mode.sort_unstable();
        self.applied(
            self.plan.slot_name(self.names, slot),
            by_mode.into_iter().map(|(_, &index)| index),
        )
    }

    fn applied(&self, name: String, indices: impl IntoIterator<Item = Index>) -> String {
        let list = self.list(indices);
        if list.is_empty() { name } else { format!("{name}({list})") }
    }

    /// The text of a term that has no arguments.
    pub(super) fn leaf(&self, term: &Term) -> String {
        match &term.op {
            Op::Read(read) if read.valued => {
                self.tensor(self.stage.inputs[read.slot], &term.indices)
            }
            Op::Read(read) => {
                format!("[{}]", self.tensor(self.stage.inputs[read.slot], &term.indices))
            }
            Op::Constant(fields) => {
                let texts = fields.iter().map(|n| {
                    if n.kind().is_float() {
                        n.to_float().to_string()
                    } else {
                        n.to_integer().to_string()
                    }
                });
                let text = texts.collect::<Vec<_>>().join(", ");
                if fields.len() == 1 { text } else { format!("({text})") }
            }
            Op::Implicit(_) => self.applied("implicit".into(), term.indices.iter().copied()),
            Op::Region(_) => self.applied("region".into(), term.indices.iter().copied()),
            Op::Compare(comparison) => self.comparison(comparison, &term.indices),
            _ => "1".into(),
        }
    }

    fn comparison(&self, comparison: &Comparison, indices: &[Index]) -> String {
        let is_strict = comparison.sign == Sign::NotNegative && comparison.constant < 0;
        let side = |sign: i64| {
            let terms =
                comparison.coefficients.iter().zip(indices).filter(|(c, _)| c.signum() == sign);
            let term = |(c, &index): (&i64, &Index)| match c.abs() {
                1 => self.indices[index].clone(),
                times => format!("{times}·{}", self.indices[index]),
            };
            let constant = (comparison.constant + i128::from(is_strict)) * i128::from(sign);
            let terms: Vec<_> =
                terms.map(term).chain((constant > 0).then(|| constant.to_string())).collect();
            if terms.is_empty() { "0".into() } else { terms.join(" + ") }
        };
        let relation = match comparison.sign {
            Sign::NotNegative if is_strict => "<",
            Sign::NotNegative => "<=",
            Sign::Zero => "==",
            Sign::NotZero => "!=",
        };
        format!("[{} {relation} {}]", side(-1), side(1))
    }
}

struct Nest<'a, W> {
    labels: Labels<'a>,
    out: &'a mut W,
    /// The sums that have been written out, and the name that each then has.
    hoisted: Vec<(&'a Term, String)>,
    /// Whether the loops here are scalar, being inside a vector loop or filling a workspace.
    is_scalar: bool,
}

impl<'a, W: Write> Nest<'a, W> {
    fn line(&mut self, depth: usize, text: &str) -> fmt::Result {
        writeln!(self.out, "{:1$}{text}", "", 2 * depth)
    }

    fn write(
        &mut self,
        body: &'a Term,
        loops: Ranks,
        mut bound: Ranks,
        mut depth: usize,
        target: &str,
    ) -> fmt::Result {
        let takes_lanes = !self.is_scalar;
        for index in members(loops) {
            self.hoist(body, bound, Some(index), depth)?;
            let plan = self.labels.step.loops[index];
            let lanes =
                plan.vectors.filter(|_| loops >> index == 1 && takes_lanes).map(|vectors| {
                    match vectors.fit {
                        _ if vectors.registers == 1 => format!("{} lanes", vectors.lanes),
                        Fit::Long => format!("{} × {} lanes", vectors.registers, vectors.lanes),
                        _ => format!("tile of {} × {} lanes", vectors.registers, vectors.lanes),
                    }
                });
            self.is_scalar |= lanes.is_some();
            let notes: Vec<_> = [
                (plan.ranged, "threads"),
                (plan.flat, "flattened"),
                (plan.blocked, "in blocks if long"),
            ]
            .into_iter()
            .filter(|note| note.0)
            .map(|note| note.1.into())
            .chain(plan.stacked.map(|stack| format!("{} at once", stack.rows)))
            .chain(plan.stacked.and_then(|stack| stack.panel).map(|_| "in panels".into()))
            .chain(lanes)
            .collect();
            let notes =
                if notes.is_empty() { String::new() } else { format!("  # {}", notes.join(", ")) };
            self.line(depth, &format!("for {}:{notes}", self.labels.indices[index]))?;
            (bound, depth) = (bound | 1 << index, depth + 1);
        }
        self.hoist(body, bound, None, depth)?;
        self.is_scalar = !takes_lanes;
        self.line(depth, &format!("{target} {}", self.text(body)))
    }

    /// Writes the work that is done here, just before the loop over `next`.
    fn hoist(
        &mut self,
        term: &'a Term,
        bound: Ranks,
        next: Option<Index>,
        depth: usize,
    ) -> fmt::Result {
        if self.hoisted.iter().any(|(done, _)| std::ptr::eq(*done, term)) {
            return Ok(());
        }
        let number = self.hoisted.iter().filter(|(done, _)| done.is_sum()).count() + 1;
        let (keys, unbound) = (term.scattered_ranks(), term.free_ranks() & !bound);
        let (name, heading, loops) = match &term.op {
            Op::Sum if unbound == 0 => (format!("sum{number}"), "= 0".into(), ranks(&term.indices)),
            Op::Scatter if next.is_some_and(|next| contains(keys, next)) => {
                let is_hashed = keys.count_ones() > 1
                    || members(keys).any(|key| self.labels.step.loops[key].hashed);
                let heading =
                    format!("= empty  # {} workspace", if is_hashed { "hashed" } else { "dense" });
                (
                    format!("sum{number}({})", self.labels.list(members(keys))),
                    heading,
                    ranks(&term.indices) | keys,
                )
            }
            Op::Read(read) if read.marked && unbound.count_ones() == 1 => {
                self.hoisted.push((term, self.labels.leaf(term)));
                return self.line(depth, &format!("mark {}", self.labels.leaf(term)));
            }
            _ => return term.args.iter().try_for_each(|arg| self.hoist(arg, bound, next, depth)),
        };
        self.line(depth, &format!("{name} {heading}"))?;
        self.hoisted.push((term, name.clone()));
        let outer = self.is_scalar;
        self.is_scalar |= term.op == Op::Scatter;
        self.write(&term.args[0], loops, bound, depth, &format!("{name} +="))?;
        self.is_scalar = outer;
        Ok(())
    }

    fn text(&self, term: &Term) -> String {
        if let Some((_, name)) = self.hoisted.iter().find(|(done, _)| std::ptr::eq(*done, term)) {
            return name.clone();
        }
        let operand = |arg: &Term| match arg.op {
            Op::Union | Op::Combine(_) if arg.args.len() > 1 => format!("({})", self.text(arg)),
            _ => self.text(arg),
        };
        let joined = |separator| term.args.iter().map(operand).collect::<Vec<_>>().join(separator);
        match &term.op {
            _ if term.args.is_empty() => self.labels.leaf(term),
            Op::Union => joined(" + "),
            Op::Product => joined(" * "),
            Op::Combine(combinator) => {
                let is_infix = term.args.len() > 1;
                let text = |arg| if is_infix { operand(arg) } else { self.text(arg) };
                combinator.text(&term.args.iter().map(text).collect::<Vec<_>>())
            }
            op => format!("{}({})", op.name(), self.text(&term.args[0])),
        }
    }
}

impl Op {
    pub(super) fn name(&self) -> &str {
        match self {
            Self::Combine(combinator) => combinator.name(),
            Self::Product => "product",

            Self::Union => "union",
            Self::Sum => "sum",
            Self::Scatter => "workspace",
            Self::Buffer(_) => "buffer",
            Self::Region(_) => "region",

            Self::Read(_) | Self::Constant(_) | Self::Implicit(_) | Self::Compare(_) => "leaf",
        }
    }
}
