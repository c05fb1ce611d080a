//! A plan's stream graphs in Graphviz's language.

use super::explain::{Names, labels, name};
use super::stages::{Plan, Stage};
use crate::ir::ids::{LoopId, Slot};
use crate::ir::print::Labels;
use crate::ir::term::Term;

#[derive(Default)]
struct Graph {
    lines: Vec<String>,
}

impl Graph {
    fn node(&mut self, id: &str, label: &str, shape: &str) {
        let escape = |c: char| match c {
            '"' | '\\' => format!("\\{c}"),
            _ if c.is_control() => " ".into(),
            _ => c.into(),
        };
        let label: String = label.chars().map(escape).collect();
        self.lines.push(format!("  {id} [label=\"{label}\", shape={shape}];\n"));
    }

    fn edge(&mut self, from: &str, to: &str) {
        self.lines.push(format!("  {from} -> {to};\n"));
    }

    fn term(&mut self, term: &Term<LoopId>, labels: &Labels, stage: &Stage, consumer: &str) {
        let id = format!("stream{}", self.lines.len());
        self.node(&id, &labels.head(term), "ellipse");
        self.edge(&id, consumer);
        if let Some(read) = term.as_read() {
            self.edge(&tensor(stage.inputs[read.tensor]), &id);
        }
        term.args.iter().for_each(|arg| self.term(arg, labels, stage, &id));
    }
}

fn tensor(slot: Slot) -> String {
    format!("tensor{}", slot.0)
}

pub(crate) fn dot(plan: &Plan, names: &Names) -> String {
    let mut graph = Graph::default();
    for slot in (0..=plan.result().0).map(Slot) {
        graph.node(&tensor(slot), &name(plan, names, slot), "box");
    }
    for stage in &plan.stages {
        let (Some(launch), None) = (&stage.kernel, &stage.adaptive) else {
            stage
                .inputs
                .values()
                .for_each(|&source| graph.edge(&tensor(source), &tensor(stage.target)));
            continue;
        };
        let nest = &launch.nest;
        let body = nest.body.clone().contract(&nest.algebra, nest.store.scattered.iter().collect());
        graph.term(&body, &labels(plan, names, stage, launch), stage, &tensor(stage.target));
    }
    format!("digraph plan {{\n{}}}\n", graph.lines.concat())
}
