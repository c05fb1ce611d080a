//! One expression with its operands: choosing how to run it, running it, and reporting a failure.

use super::domains::Domain;
use super::results::Destination;
use crate::support::choices::{attempt, trace};
use crate::support::{
    Arena, Bindings, Choices, Data, Holder, cpus, engine_for, parse, plain_engine,
};
use einstream::semiring::Element;
use einstream::{Operand, Statement, Tensor, reference};
use std::any::type_name;
use std::collections::BTreeMap;
use std::fmt::Write;

#[derive(Debug)]
pub enum Source<T> {
    Stored(Holder, Data<T>),
    /// Of another element type, whatever `T` is.
    Mask(Holder, Data<i16>),
    /// The domain's implicit matrix.
    Implicit,
}

pub struct Case<T> {
    pub domain: Domain<T>,
    pub text: String,
    /// Every index name in the text.
    pub extents: BTreeMap<char, usize>,
    /// Whether an index may have no tensor to give its extent.
    pub states_extents: bool,
    pub output: Vec<char>,
    pub operands: Vec<(String, Source<T>)>,
}

impl<T: Element> Case<T> {
    pub fn new(domain: Domain<T>) -> Self {
        let (text, extents, output, operands) = Default::default();
        Self { domain, text, extents, states_extents: false, output, operands }
    }

    pub fn shape(&self, indices: &[char]) -> Vec<usize> {
        indices.iter().map(|index| self.extents[index]).collect()
    }

    pub fn run(&self, choices: &mut Choices) -> Result<(), String> {
        let (cpu, threads) = (choices.pick(&cpus()), choices.pick(&[1, 1, 2, 3, 8]));
        let destination = Destination::choose(choices, &self.shape(&self.output));
        let (arena, mut random) = (Arena::new(choices.one_in(4)), choices.random());
        let order = choices.one_in(3).then(|| choices.shuffled(self.extents.keys()));
        let (fused, plain) = (choices.one_in(5), choices.one_in(4));

        let mut report = format!("{}\nextents {:?}\n", self.text, self.extents);
        writeln!(report, "over {} at {}", self.domain.semiring, type_name::<T>()).unwrap();
        writeln!(report, "into {destination:?}, order {order:?}, fused {fused}").unwrap();
        writeln!(report, "CPU {cpu:?}, {threads} threads, plain {plain}").unwrap();
        for (name, source) in &self.operands {
            writeln!(report, "{name} = {source:?}").unwrap();
        }
        trace(|| report.clone());

        let held: Vec<_> =
            self.operands.iter().map(|(_, source)| self.hold(source, &arena)).collect();
        let names = self.operands.iter().map(|(name, _)| name.as_str());
        let bindings: Vec<_> = names.zip(held.iter().map(|operand| &**operand)).collect();
        let engine = if plain { plain_engine(cpu) } else { engine_for(cpu, threads) };
        let outcome = attempt(|| {
            let mut statement = self.statement();
            let expected = expected(&statement, &bindings)?;
            if let Some(order) = &order {
                statement = statement.with_order(order.iter().map(ToString::to_string));
            }
            if fused {
                statement = statement.fused();
            }
            let run = super::results::Run { engine, bindings: &bindings, domain: &self.domain };
            run.compare(statement, &destination, &expected, &mut random, &mut report)
        });
        outcome.map_err(|fault| format!("{fault}\n{report}"))
    }

    pub fn statement(&self) -> Statement {
        let statement = parse(&self.text).over(self.domain.semiring.clone());
        let stated = self.extents.iter().filter(|_| self.states_extents);
        stated.fold(statement, |statement, (index, &extent)| {
            statement.with_extent(index.to_string(), extent)
        })
    }

    fn hold<'a>(&self, source: &Source<T>, arena: &'a Arena) -> Box<dyn Operand + 'a> {
        match source {
            Source::Stored(holder, data) => {
                holder.hold(data, [self.domain.zero, self.domain.junk], arena)
            }
            Source::Mask(holder, data) => holder.hold(data, [0, 111], arena),
            Source::Implicit => Box::new(self.domain.implicit.clone().unwrap()),
        }
    }
}

/// Exactly the entries to which something contributed.
pub fn expected<T: Element>(statement: &Statement, bindings: &Bindings) -> Result<Data<T>, String> {
    let tensor: Tensor<T> = reference::evaluate(statement, bindings)
        .map_err(|error| format!("the reference refused: {error}"))?;
    Ok(Data::of(&tensor))
}
