//! A plan's stream graphs in Graphviz's language.

use super::explain::{Labels, Names};
use super::term::{Op, Term};
use super::{Plan, Stage};
use crate::stream::ranks::members;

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

    fn term(&mut self, term: &Term, labels: &Labels, stage: &Stage, consumer: &str) {
        let id = format!("stream{}", self.lines.len());
        let label = match term.args.is_empty() {
            true => labels.leaf(term),
            false => format!("{} {}", term.op.name(), labels.list(term.indices.iter().copied())),
        };
        self.node(&id, label.trim_end(), "ellipse");
        self.edge(&id, consumer);
        if let Op::Read(read) = term.op {
            self.edge(&format!("tensor{}", stage.inputs[read.slot]), &id);
        }
        term.args.iter().for_each(|arg| self.term(arg, labels, stage, &id));
    }
}

impl Plan {
    pub(crate) fn dot(&self, names: &Names) -> String {
        let mut graph = Graph::default();
        for slot in 0..=self.result() {
            graph.node(&format!("tensor{slot}"), &self.slot_name(names, slot), "box");
        }
        for stage in &self.stages {
            let target = format!("tensor{}", stage.target);
            match &stage.kernel {
                Some(launch) => {
                    let body = launch
                        .step
                        .body
                        .clone()
                        .sum(members(launch.step.output.scattered).collect());
                    graph.term(&body, &Labels::new(self, names, stage, launch), stage, &target);
                }
                None => graph.edge(&format!("tensor{}", stage.inputs[0]), &target),
            }
        }
        format!("digraph plan {{\n{}}}\n", graph.lines.concat())
    }
}
