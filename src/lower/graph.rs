//! Builds the stream graph of a nest. Each level format is named here once.

use super::panel::Packed;
use super::parameters::Parameters;
use super::scan::RunningSums;
use super::slices;
use super::top::Top;
use super::workspace::Workspace;
use crate::ir::ids::{InputId, LoopId};
use crate::ir::nest::Nest;
use crate::ir::scan::Scan;
use crate::ir::storage::LevelFormat;
use crate::ir::term::{Binding, Op, Read, Term};
use crate::runtime::scratch::Part;
use crate::runtime::signature::Parameter;
use crate::semiring::algebra::Algebra;
use crate::semiring::element::{ElementBytes, Laid};
use crate::stream::Node;
use crate::stream::adapters::buffered::Buffered;
use crate::stream::adapters::probe_table::{ProbeTable, Probed};
use crate::stream::emit::address::Address;
use crate::stream::emit::array::Array;
use crate::stream::emit::context::Context;
use crate::stream::emit::element::Entry;
use crate::stream::emit::lanes::At;
use crate::stream::levels::access::{Access, Level};
use crate::stream::levels::compressed::Compressed;
use crate::stream::levels::coordinate::Coordinate;
use crate::stream::levels::custom::Custom;
use crate::stream::levels::dense::Dense;
use crate::stream::levels::unchecked::UncheckedLevel;
use crate::stream::ops::compare::Compare;
use crate::stream::ops::contract::Contract;
use crate::stream::ops::form::Form;
use crate::stream::ops::implicit::Implicit;
use crate::stream::ops::pointwise::pointwise;
use crate::stream::ops::product::Product;
use crate::stream::ops::region::Region;
use crate::stream::ops::subscript::Subscript;
use crate::stream::ops::sum::Sum;
use llvm_codegen::Value;
use std::rc::Rc;
use std::sync::Arc;

pub(super) struct Graph<'a> {
    nest: &'a Nest,
    parameters: Rc<Parameters>,
    tables: Vec<Rc<ProbeTable>>,
    /// The range of a vector loop in which each of its subscripts is inside its extent.
    pub(super) interiors: Vec<(LoopId, [Value; 2])>,
}

impl<'a> Graph<'a> {
    pub(super) fn new(nest: &'a Nest, parameters: Rc<Parameters>) -> Self {
        Self { nest, parameters, tables: Vec::new(), interiors: Vec::new() }
    }

    /// Leaves the scratch memory as it was found.
    pub(super) fn finish(self, f: &Context) {
        self.tables.iter().for_each(|table| table.clear(f));
    }

    /// `algebra` is the term's semiring.
    pub(super) fn node(
        &mut self,
        f: &Context,
        term: &Term<LoopId>,
        algebra: &Arc<Algebra>,
    ) -> Node {
        if let Op::Subscript(binding) = term.op {
            return self.subscript(f, term, binding, algebra);
        }
        if let Some(scan) = Scan::of(term).filter(|scan| f.plan(scan.index).scans) {
            let factors = scan.factors.iter().map(|factor| self.node(f, factor, algebra)).collect();
            let parts = [Rc::new(Product { factors }), self.node(f, scan.bound, algebra)];
            let (f, order) = (&f.in_semiring(algebra), (scan.index, scan.is_suffix));
            return Rc::new(RunningSums::new(f, order, parts, &self.parameters));
        }
        let args = term.args.iter().enumerate();
        let mut args: Vec<_> =
            args.map(|(n, arg)| self.node(f, arg, term.algebra_of(n, algebra))).collect();
        match &term.op {
            Op::Read(read) => self.read(f, *read, &term.indices),
            Op::Constant(value) => Rc::new(Entry::new(f.bool(true), f.element(value))),
            Op::Implicit(formula) => {
                let modes = term.indices.iter().map(|&index| (index, None)).collect();
                Rc::new(Implicit { formula: formula.clone(), modes })
            }
            Op::Compare(comparison) => Rc::new(Compare {
                form: Form::new(f, comparison, &term.indices, args),
                sign: comparison.sign,
            }),
            Op::Top => {
                self.parameters.select(algebra.zero[0].kind());
                Rc::new(Top {
                    index: term.indices[0],
                    count: args.remove(1),
                    body: args.remove(0),
                    parameters: self.parameters.clone(),
                })
            }
            Op::Region(logic) => Rc::new(Region::new(f, logic, &term.indices)),
            Op::Product | Op::Subscript(_) => Rc::new(Product { factors: args }),
            // The verifier leaves no temporary, which would in any case be its argument.
            Op::Sum | Op::Temporary(_) => Rc::new(Sum { addends: args }),
            Op::Contract(_) => term
                .indices
                .iter()
                .rfold(args.remove(0), |body, &index| Rc::new(Contract { index, body })),
            Op::Workspace(algebra) => Rc::new(Workspace::new(
                &f.in_semiring(algebra),
                term,
                args.remove(0),
                &self.parameters,
            )),
            Op::Buffer => {
                let scratch = self.parameters.new_scratch(
                    term.indices[0],
                    None,
                    ElementBytes::new(algebra.layout, &[]),
                );
                let address = |part| self.parameters.address(Parameter::Scratch(scratch, part));
                Rc::new(Buffered {
                    body: args.remove(0),
                    arrays: [Part::List, Part::Values].map(address),
                })
            }
            Op::Pointwise(rule) => pointwise(rule, args),
        }
    }

    fn subscript(
        &mut self,
        f: &Context,
        term: &Term<LoopId>,
        binding: Binding,
        algebra: &Arc<Algebra>,
    ) -> Node {
        let (index, equation, body) =
            (term.indices[0], &term.args[0], self.node(f, &term.args[1], algebra));
        let Op::Compare(comparison) = &equation.op else { return body };
        let values = equation.args.iter().map(|value| self.node(f, value, algebra)).collect();
        let form = Form::new(f, comparison, &equation.indices, values).solved_for(f, index);
        let subscript = Subscript::new(index, binding, form, body);
        let lanes = equation.indices.iter().filter(|&&other| f.plan(other).vectors.is_some());
        self.interiors
            .extend(lanes.filter_map(|&other| Some((other, subscript.interior(f, other)?))));
        Rc::new(subscript)
    }

    fn read(&mut self, f: &Context, read: Read<InputId>, indices: &[LoopId]) -> Node {
        let (id, parameters) = (read.tensor, &self.parameters);
        let input = &self.nest.inputs[id];
        let ordered = input.ordered_levels();
        let levels = (0..ordered).map(|n| (indices[n], self.level(f, id, n, indices[n])));
        let axes = (ordered..indices.len()).map(|n| match input.levels[n] {
            LevelFormat::Dense { contiguous: true } => (indices[n], f.int(1)),
            _ => (indices[n], parameters.number(Parameter::Stride(id, n))),
        });
        let values = parameters.address(Parameter::Values(id));
        let has_blocks = 0 < ordered && ordered < indices.len();
        let tensor = Access {
            levels: levels.collect(),
            position: At::One(f.int(0)),
            values: Address::new(input.layout, values, axes.collect()).constant(),
            block: if has_blocks { parameters.number(Parameter::Block(id)) } else { f.int(1) },
            valued: read.valued,
            large: input.large,
            jumped: None,
        };
        let tensor = Rc::new(slices::read(self.nest, parameters, id, tensor));
        if let Some(tile) = self.nest.store.loops().last().filter(|_| read.packed) {
            let is_contiguous = indices.iter().zip(&input.levels).any(|(&index, &level)| {
                index == tile && level == LevelFormat::Dense { contiguous: true }
            });
            return Rc::new(Packed::new(
                f,
                (tensor, input.layout),
                (tile, is_contiguous),
                parameters,
            ));
        }
        let Some(&last) = indices.last().filter(|_| read.probed) else { return tensor };
        let scratch = parameters.new_scratch(last, None, ElementBytes::new(input.layout, &[]));
        let array = |layout, part| {
            Address::new(layout, parameters.address(Parameter::Scratch(scratch, part)), Vec::new())
        };
        let values = read.valued.then(|| array(input.layout, Part::Values));
        let table = Rc::new(ProbeTable::new(f, array(u8::LAYOUT, Part::Flags), values));
        self.tables.push(table.clone());
        Rc::new(Probed { tensor, table, is_scattered: false })
    }

    fn level(&self, f: &Context, id: InputId, depth: usize, index: LoopId) -> Rc<dyn Level> {
        let (levels, extent) = (&self.nest.inputs[id].levels, f.window(index).extent);
        let array = |parameter: fn(InputId, usize) -> Parameter, width| Array {
            address: self.parameters.address(parameter(id, depth)),
            width,
            limit: self.parameters.number(Parameter::Positions(id, depth)),
            constant: true,
            large: self.nest.inputs[id].large,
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
                let Some(check) = self.nest.inputs[id].check else { return Rc::new(level) };
                let first = match check.is_slice {
                    true => self.parameters.number(Parameter::FirstPosition(id, depth)),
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
                let words = Box::new(move |n| parameters.number(Parameter::Word(id, depth, n)));
                Rc::new(Custom { code, words, extent })
            }
        }
    }
}
