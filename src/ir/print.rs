//! A loop nest as text.

use super::ids::{ById, InputId, LoopId};
use super::nest::{Fit, Nest, Vectors};
use super::term::{Comparison, Op, Sign, Term};
use super::tree::Statement;
use std::fmt::{self, Write};

/// A tensor's name, and the mode at each of its levels.
pub(crate) type TensorLabel = (String, Vec<usize>);

/// What things are called within one nest.
pub(crate) struct Labels {
    pub(crate) loops: ById<LoopId, String>,
    pub(crate) inputs: ById<InputId, TensorLabel>,
    pub(crate) store: TensorLabel,
}

/// Writes each statement on a line, indented by one step at least.
pub(crate) fn print(nest: &Nest, labels: &Labels, out: &mut impl Write) -> fmt::Result {
    let indices: Vec<_> = nest.store.levels.iter().map(|level| level.0).collect();
    let assign = if nest.store.adds() { "+=" } else { "=" };
    let store = format!("{} {assign}", labels.tensor(&labels.store, &indices));
    Printer { nest, labels, out, reductions: Vec::new() }.statements(&nest.statements(), 1, &store)
}

impl Labels {
    pub(crate) fn list(&self, indices: impl IntoIterator<Item = LoopId>) -> String {
        indices.into_iter().map(|index| &*self.loops[index]).collect::<Vec<_>>().join(",")
    }

    /// `indices` are by level, and are shown by mode.
    fn tensor(&self, (name, modes): &TensorLabel, indices: &[LoopId]) -> String {
        let mut by_mode: Vec<_> = modes.iter().zip(indices).collect();
        by_mode.sort_unstable();
        self.applied(name, by_mode.into_iter().map(|(_, &index)| index))
    }

    fn applied(&self, name: &str, indices: impl IntoIterator<Item = LoopId>) -> String {
        let list = self.list(indices);
        if list.is_empty() { name.into() } else { format!("{name}({list})") }
    }

    /// The text of a leaf, or the name of any other term's operator.
    pub(crate) fn head(&self, term: &Term<LoopId>) -> String {
        let indices = term.indices.iter().copied();
        match &term.op {
            Op::Read(read) => {
                let text = self.tensor(&self.inputs[read.tensor], &term.indices);
                if read.valued { text } else { format!("[{text}]") }
            }
            Op::Constant(fields) => {
                let texts = fields.iter().map(|n| match n.kind().is_float() {
                    true => n.to_float().to_string(),
                    false => n.to_integer().to_string(),
                });
                let text = texts.collect::<Vec<_>>().join(", ");
                if fields.len() == 1 { text } else { format!("({text})") }
            }
            Op::Implicit(_) => self.applied("implicit", indices),
            Op::Region(_) => self.applied("region", indices),
            Op::Compare(comparison) => {
                self.comparison(comparison, &term.indices, &vec!["…".into(); term.args.len()])
            }
            Op::Subscript(_) => self.applied("subscript", indices),
            Op::Top => self.applied("top", indices),
            Op::Product if term.args.is_empty() => "1".into(),
            Op::Product => "product".into(),
            Op::Sum => "sum".into(),
            Op::Contract(_) => self.applied("contract", indices),
            Op::Workspace(_) => self.applied("workspace", indices),
            Op::Buffer => "buffer".into(),
            Op::Temporary(_) => "temporary".into(),
            Op::Pointwise(pointwise) => pointwise.name.to_string(),
        }
    }

    fn comparison(&self, comparison: &Comparison, indices: &[LoopId], values: &[String]) -> String {
        let is_strict = comparison.sign == Sign::NotNegative && comparison.constant < 0;
        let side = |sign: i64| {
            let names = indices.iter().map(|&index| &self.loops[index]).chain(values);
            let terms =
                comparison.coefficients.iter().zip(names).filter(|(c, _)| c.signum() == sign);
            let term = |(c, name): (&i64, &String)| {
                if c.abs() == 1 { name.clone() } else { format!("{}·{name}", c.abs()) }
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

fn is_name(label: &str) -> bool {
    !label.starts_with(|c: char| c.is_ascii_digit())
        && label.chars().all(|c| c.is_alphanumeric() || "_'".contains(c))
}

struct Printer<'a, W> {
    nest: &'a Nest,
    labels: &'a Labels,
    out: &'a mut W,
    /// The reductions that have been written out, and the name that each then has.
    reductions: Vec<(&'a Term<LoopId>, String)>,
}

impl<'a, W: Write> Printer<'a, W> {
    /// `target` is the left-hand side that entries are put in.
    fn statements(
        &mut self,
        statements: &[Statement<'a>],
        depth: usize,
        target: &str,
    ) -> fmt::Result {
        for statement in statements {
            write!(self.out, "{:1$}", "", 2 * depth)?;
            match *statement {
                Statement::For { index, lanes, .. } => writeln!(
                    self.out,
                    "for {}:{}",
                    self.labels.loops[index],
                    self.notes(index, lanes)
                )?,
                Statement::Blocks { index, width, .. } => writeln!(
                    self.out,
                    "for each block of {width} in {}:",
                    self.labels.loops[index]
                )?,
                Statement::Index(read) => {
                    writeln!(self.out, "probe table of {}", self.labels.head(read))?
                }
                Statement::Pack(read) => writeln!(self.out, "panel of {}", self.labels.head(read))?,
                Statement::Put(term) => writeln!(self.out, "{target} {}", self.text(term))?,
                Statement::Reduce { term, ref body } => {
                    let name = format!("sum{}", self.reductions.len() + 1);
                    let (name, keys) =
                        (self.labels.applied(&name, term.keys().iter()), term.keys());
                    let is_hashed =
                        keys.len() > 1 || keys.iter().any(|key| self.nest.loops[key].hashed);
                    let start = match keys.is_empty() {
                        true => "0",
                        false if is_hashed => "empty  # hashed workspace",
                        false if keys.iter().all(|key| self.nest.loops[key].listed.is_some()) => {
                            "empty  # dense workspace, or a list if short"
                        }
                        false => "empty  # dense workspace",
                    };
                    writeln!(self.out, "{name} = {start}")?;
                    self.reductions.push((term, name.clone()));
                    self.statements(body, depth, &format!("{name} +="))?;
                    continue;
                }
            }
            self.statements(statement.body(), depth + 1, target)?;
        }
        Ok(())
    }

    fn notes(&self, index: LoopId, lanes: Option<Vectors>) -> String {
        let plan = self.nest.loops[index];
        let lanes = lanes.map(|Vectors { lanes, registers, fit, .. }| match fit {
            Fit::Matched => format!("{lanes} lanes, matched"),
            _ if registers == 1 => format!("{lanes} lanes"),
            Fit::Long if plan.innermost => format!("{registers} × {lanes} lanes"),
            _ => format!("tile of {registers} × {lanes} lanes"),
        });
        let flags = [
            (!plan.fast, "general"),
            (plan.ranged, "threads"),
            (plan.flat, "flattened"),
            (plan.scans, "running sums"),
            (plan.stops, "to the first term"),
            (plan.filters > 0, "filters first"),
            (plan.sliced.is_some(), "in slices"),
            (plan.looks_ahead.or(plan.reads_ahead).is_some(), "prefetching"),
            (plan.carries, "in f64 if long"),
        ];
        let notes = flags.into_iter().filter(|flag| flag.0).map(|flag| flag.1.into());
        let jammed = plan.jammed.map(|rows| format!("{rows} at once"));
        let unrolled = plan.unrolled.map(|length| format!("unrolled for {length}"));
        let notes: Vec<_> = notes.chain(jammed).chain(lanes).chain(unrolled).collect();
        if notes.is_empty() { String::new() } else { format!("  # {}", notes.join(", ")) }
    }

    fn text(&self, term: &Term<LoopId>) -> String {
        if let Some((_, name)) = self.reductions.iter().find(|(done, _)| std::ptr::eq(*done, term))
        {
            return name.clone();
        }
        let is_infix = |term: &Term<LoopId>| match term.op.pointwise() {
            Some(pointwise) => pointwise.notation[0].is_empty(),
            None => matches!(term.op, Op::Sum | Op::Product) && term.args.len() > 1,
        };
        let argument =
            |arg: &Term<LoopId>| match is_infix(term) && is_infix(arg) && arg.op != Op::Product {
                true => format!("({})", self.text(arg)),
                false => self.text(arg),
            };
        let arguments: Vec<_> = term.args.iter().map(argument).collect();
        match &term.op {
            _ if arguments.is_empty() => self.labels.head(term),
            Op::Compare(comparison) => {
                self.labels.comparison(comparison, &term.indices, &arguments)
            }
            // An index that was written as a subscript is named by it.
            Op::Subscript(_) if !is_name(&self.labels.loops[term.indices[0]]) => {
                arguments[1].clone()
            }
            Op::Subscript(_) => format!("({} at {})", arguments[1], arguments[0]),
            Op::Top => format!(
                "topk({}, {}, {})",
                self.labels.loops[term.indices[0]], arguments[1], arguments[0]
            ),
            Op::Sum => arguments.join(" + "),
            Op::Product => arguments.join(" * "),
            Op::Pointwise(pointwise) => pointwise.text(&arguments),
            _ => format!("{}({})", self.labels.head(term), arguments[0]),
        }
    }
}
