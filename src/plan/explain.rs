//! A plan as text: its operands, then each kernel as a loop nest and each copy as a line.

use super::adaptive::Adaptive;
use super::cost::model::UNIT_SECONDS;
use super::stages::{Launch, Origin, Plan, Stage};
use super::window::{Axis, Summary, Window};
use crate::ir::ids::Slot;
use crate::ir::print::{Labels, print};
use crate::tensor::Format;
use crate::tensor::format::LevelKind;
use crate::tensor::storage::Encoding;
use std::fmt::{self, Write};

/// What the user calls things.
#[derive(Clone, Debug)]
pub(crate) struct Names {
    pub(crate) result: String,
    pub(crate) operands: Vec<OperandName>,
    pub(crate) indices: Vec<String>,
}

#[derive(Clone, Debug)]
pub(crate) struct OperandName {
    pub(crate) name: String,
    /// Its shape, format and type.
    pub(crate) description: String,
    /// The mode at each level.
    pub(crate) modes: Vec<usize>,
}

/// With `by_pass`, each kernel is shown as it was built and after each pass that changed it.
pub(crate) fn explain(
    plan: &Plan,
    names: &Names,
    by_pass: bool,
    out: &mut impl Write,
) -> fmt::Result {
    for OperandName { name, description, .. } in &names.operands {
        writeln!(out, "operand {name}: {description}")?;
    }
    for stage in &plan.stages {
        if let Some(summary) = stage.window.as_ref().and_then(|window| window.summary.as_ref()) {
            summarise(summary, names, out)?;
        }
        let (target, format) = (name(plan, names, stage.target), format(plan, stage.target));
        if let Some(Adaptive { factors, summary, .. }) = stage.adaptive.as_deref() {
            let count = factors.len();
            writeln!(
                out,
                "temporary {target} ({format}): {count} factors, in steps chosen from their entries"
            )?;
            if let Some(summary) = summary {
                write!(out, "unless they simplify it, a ")?;
                summarise(summary, names, out)?;
            }
            continue;
        }
        let time = duration(stage.cost * UNIT_SECONDS);
        let Some(launch) = &stage.kernel else {
            for &source in stage.inputs.values().take(1) {
                let is_transpose = stage.window.is_some()
                    || modes(plan, names, source) != modes(plan, names, stage.target);
                let (verb, source) =
                    (if is_transpose { "transpose" } else { "convert" }, name(plan, names, source));
                writeln!(out, "{verb} {source} into {target} ({format}), about {time}")?;
            }
            continue;
        };
        let role = if stage.target == plan.result() { "result" } else { "temporary" };
        let kept = launch.nest.store.pattern.map(|input| name(plan, names, stage.inputs[input]));
        let pattern = kept.map_or(String::new(), |kept| format!(", with the pattern of {kept}"));
        let repeats = stage.window.as_ref().map_or(String::new(), |own| loops_around(own, names));
        writeln!(out, "{role} {target} ({format}{pattern}){repeats}, about {time}")?;
        let mut labels = labels(plan, names, stage, launch);
        if !by_pass {
            print(&launch.nest, &labels, out)?;
        }
        for snapshot in stage.trace.iter().filter(|_| by_pass) {
            let label = |(slot, modes, is_copy): &(Slot, Vec<usize>, bool)| {
                (name(plan, names, *slot) + if *is_copy { "'" } else { "" }, modes.clone())
            };
            labels.inputs = snapshot.inputs.iter().map(label).collect();
            writeln!(out, "after {}:", snapshot.pass)?;
            print(&snapshot.nest, &labels, out)?;
        }
    }
    Ok(())
}

fn summarise(summary: &Summary, names: &Names, out: &mut impl Write) -> fmt::Result {
    let Summary { operations, peak_bytes, sliced, path } = summary;
    let factors = path.len() + 1;
    write!(
        out,
        "network of {factors} factors: {operations:.2e} operations, {peak_bytes:.2e} bytes at the peak"
    )?;
    if !sliced.is_empty() {
        let sliced: Vec<_> = sliced.iter().map(|&id| &*names.indices[id]).collect();
        write!(out, ", in slices over {}", sliced.join(","))?;
    }
    let pairs: Vec<_> = path.iter().map(|[a, b]| format!("({a},{b})")).collect();
    writeln!(out, "\n  path [{}]", pairs.join(","))
}

/// The indices of a fused loop. One with none has a single pass.
fn fused(axis: &Axis, names: &Names) -> String {
    let own: Vec<_> = axis.origins.iter().map(|&id| &*names.indices[id]).collect();
    if own.is_empty() { "_".into() } else { own.join("·") }
}

fn loops_around(window: &Window, names: &Names) -> String {
    let loops = window.sliced.iter().chain(&window.around).map(|axis| fused(axis, names));
    let list = loops.collect::<Vec<_>>().join(",");
    if list.is_empty() { list } else { format!(", for each {list}") }
}

pub(super) fn name(plan: &Plan, names: &Names, slot: Slot) -> String {
    match plan.made(slot) {
        None => names.operands[slot.0].name.clone(),
        Some(_) if slot == plan.result() => names.result.clone(),
        Some(n) => format!("%{}", n + 1),
    }
}

/// The names within one kernel. A second loop over an index gets a prime.
pub(super) fn labels(plan: &Plan, names: &Names, stage: &Stage, launch: &Launch) -> Labels {
    if let Some(window) = &stage.window {
        let by_loop = |&slot: &Slot| (name(plan, names, slot), (0..window.axes.len()).collect());
        let loops = window.axes.iter().map(|axis| fused(axis, names)).collect();
        let inputs = stage.inputs.values().map(by_loop).collect();
        return Labels { loops, inputs, store: by_loop(&stage.target) };
    }
    let index = |origin: &Origin| origin.map_or("present", |id| &names.indices[id]);
    let distinct = |(n, origin): (usize, &Origin)| {
        let namesakes =
            launch.origins.values().take(n).filter(|earlier| index(earlier) == index(origin));
        index(origin).to_owned() + &"'".repeat(namesakes.count())
    };
    let tensor = |&slot: &Slot| (name(plan, names, slot), modes(plan, names, slot));
    Labels {
        loops: launch.origins.values().enumerate().map(distinct).collect(),
        inputs: stage.inputs.values().map(tensor).collect(),
        store: tensor(&stage.target),
    }
}

fn modes(plan: &Plan, names: &Names, slot: Slot) -> Vec<usize> {
    match plan.made(slot) {
        None => names.operands[slot.0].modes.clone(),
        Some(n) => plan.tensors[n].levels.iter().map(|level| level.0).collect(),
    }
}

fn format(plan: &Plan, slot: Slot) -> Format {
    let kind = |&(mode, encoding): &(usize, Encoding)| match encoding {
        Encoding::Dense => (mode, LevelKind::Dense),
        Encoding::Compressed { .. } => (mode, LevelKind::Compressed),
        Encoding::Coordinate { .. } => (mode, LevelKind::Coordinate),
    };
    let levels = plan.made(slot).into_iter().flat_map(|n| &plan.tensors[n].levels);
    Format::describing(&levels.map(kind).collect::<Vec<_>>())
}

/// To two figures, in the largest unit that leaves it 1 or more.
fn duration(seconds: f64) -> String {
    let units = [("s", 1.0), ("ms", 1e-3), ("µs", 1e-6)];
    let (unit, size) = units.into_iter().find(|&(_, size)| seconds >= size).unwrap_or(("ns", 1e-9));
    let rounded: f64 = format!("{:.1e}", seconds / size).parse().unwrap_or(f64::INFINITY);
    if rounded < 1e6 { format!("{rounded} {unit}") } else { format!("{rounded:e} {unit}") }
}
