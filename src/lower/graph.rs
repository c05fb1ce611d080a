//! Builds the stream graph of a step. Each level format is named here once.

use super::parameters::Parameters;
use super::workspace::Workspace;
use crate::plan::step::{LevelFormat, Step};
use crate::plan::term::{Op, Read, Term};
use crate::runtime::scratch::Part;
use crate::runtime::signature::Parameter;
use crate::semiring::element::Laid;
use crate::stream::Node;
use crate::stream::access::{Access, Level};
use crate::stream::array::Array;
use crate::stream::buffered::Buffered;
use crate::stream::compare::Compare;
use crate::stream::compressed::Compressed;
use crate::stream::context::Context;
use crate::stream::contract::Contract;
use crate::stream::coordinate::Coordinate;
use crate::stream::custom::Custom;
use crate::stream::dense::Dense;
use crate::stream::element::Entry;
use crate::stream::implicit::Implicit;
use crate::stream::lanes::At;
use crate::stream::marker::{Marker, Marks};
use crate::stream::place::Place;
use crate::stream::product::Product;
use crate::stream::ranks::Index;
use crate::stream::region::Region;
use crate::stream::unchecked::UncheckedLevel;
use crate::stream::union::Union;
use std::rc::Rc;

pub(super) struct Graph<'a> {
    step: &'a Step,
    parameters: Rc<Parameters>,
    marks: Vec<Rc<Marks>>,
}

impl<'a> Graph<'a> {
    pub(super) fn new(step: &'a Step, parameters: Rc<Parameters>) -> Self {
        Self { step, parameters, marks: Vec::new() }
    }

    /// Leaves the scratch memory as it was found.
    pub(super) fn finish(self, f: &Context) {
        self.marks.iter().for_each(|marks| marks.clear(f));
    }

    pub(super) fn node(&mut self, f: &Context, term: &Term) -> Node {
        let mut args: Vec<_> = term.args.iter().map(|arg| self.node(f, arg)).collect();
        match &term.op {
            Op::Read(read) => self.read(f, *read, &term.indices),
            Op::Constant(value) => Rc::new(Entry::new(f.bool(true), f.element(value))),
            Op::Implicit(formula) => {
                let modes = term.indices.iter().map(|&index| (index, None)).collect();
                Rc::new(Implicit { formula: formula.clone(), modes })
            }
            Op::Compare(comparison) => Rc::new(Compare::new(f, comparison, &term.indices)),
            Op::Region(logic) => Rc::new(Region::new(f, logic, &term.indices)),
            Op::Product => Rc::new(Product { factors: args, operator: None }),
            Op::Union => Rc::new(Union { addends: args }),
            Op::Sum => term
                .indices
                .iter()
                .rfold(args.remove(0), |body, &index| Rc::new(Contract { index, body })),
            Op::Scatter => Rc::new(Workspace::new(f, term, args.remove(0), &self.parameters)),
            Op::Buffer(index) => {
                let scratch = self.parameters.new_scratch(*index, None);
                let address = |part| self.parameters.address(Parameter::Scratch(scratch, part));
                Rc::new(Buffered {
                    body: args.remove(0),
                    arrays: [Part::List, Part::Values].map(address),
                })
            }
            Op::Combine(combinator) => combinator.node(f, args),
        }
    }

    fn read(&mut self, f: &Context, read: Read, indices: &[Index]) -> Node {
        let (slot, parameters) = (read.slot, &self.parameters);
        let input = &self.step.inputs[slot];
        let ordered = input.ordered_levels();
        let levels = (0..ordered).map(|n| (indices[n], self.level(f, slot, n, indices[n])));
        let axes = (ordered..indices.len()).map(|n| match input.levels[n] {
            LevelFormat::Dense { contiguous: true } => (indices[n], f.int(1)),
            _ => (indices[n], parameters.number(Parameter::Stride(slot, n))),
        });
        let values = parameters.address(Parameter::Values(slot));
        let has_blocks = 0 < ordered && ordered < indices.len();
        let tensor = Rc::new(Access {
            levels: levels.collect(),
            position: At::One(f.int(0)),
            values: Place::new(input.layout, values, axes.collect()).constant(),
            block: if has_blocks { parameters.number(Parameter::Block(slot)) } else { f.int(1) },
            valued: read.valued,
            large: input.large,
            jumped: None,
        });
        let Some(&last) = indices.last().filter(|_| read.marked) else { return tensor };
        let scratch = parameters.new_scratch(last, None);
        let array = |layout, part| {
            Place::new(layout, parameters.address(Parameter::Scratch(scratch, part)), Vec::new())
        };
        let values = read.valued.then(|| array(input.layout, Part::Values));
        let marks = Rc::new(Marks::new(f, array(u8::LAYOUT, Part::Flags), values));
        self.marks.push(marks.clone());
        Rc::new(Marker { tensor, marks, is_marked: false })
    }

    fn level(&self, f: &Context, slot: usize, depth: usize, index: Index) -> Rc<dyn Level> {
        let (levels, extent) = (&self.step.inputs[slot].levels, f.window(index).extent);
        let array = |parameter: fn(usize, usize) -> Parameter, width| Array {
            address: self.parameters.address(parameter(slot, depth)),
            width,
            limit: self.parameters.number(Parameter::Positions(slot, depth)),
            constant: true,
            large: self.step.inputs[slot].large,
            largest: None,
            is_sorted: true,
        };
        match levels[depth] {
            LevelFormat::Dense { .. } => Rc::new(Dense { extent }),
            LevelFormat::Compressed { offsets, coordinates } => {
                let level = Compressed {
                    offsets: offsets.map(|width| array(Parameter::Offsets, width)),
                    coordinates: array(Parameter::Coordinates, coordinates),
                };
                let Some(check) = self.step.inputs[slot].check else { return Rc::new(level) };
                let first = match check.is_slice {
                    true => self.parameters.number(Parameter::FirstPosition(slot, depth)),
                    false => f.int(0),
                };
                Rc::new(UncheckedLevel::new(f, level, (first, extent), check.fibres))
            }
            LevelFormat::Coordinate { coordinates } => Rc::new(Coordinate {
                coordinates: array(Parameter::Coordinates, coordinates),
                is_last: depth + 1 == levels.len(),
            }),
            LevelFormat::Custom(code) => {
                let parameters = self.parameters.clone();
                let words = Box::new(move |n| parameters.number(Parameter::Word(slot, depth, n)));
                Rc::new(Custom { code, words, extent })
            }
        }
    }
}
